//! The rate of everything that a row can show, as a function of the price.
//!
//! Rates are per event on the clock. A row that only shows the quotes comes at a time that says
//! nothing, so its "rates" are the probabilities of the moves of the mid.

use std::array::from_fn;

use super::cells::{CELLS, CELLS_PER_TICK, Cells, centre};
use super::parameters::{KINDS, MOVES, Parameters, SIZES, SPREADS, STREAMS};
use crate::tape::{Event, Row};

/// The kind of a row that only shows the quotes. As the last event, it means none so far.
pub const QUOTES_ONLY: usize = STREAMS;
/// The index of no move among the moves.
pub const STAY: usize = MOVES / 2;
/// Keeps every row possible, whatever the parameters.
const LEAST_WEIGHT: f64 = 1e-9;
const LARGEST_RATE: f64 = 1e9;

/// What a row shows, as indices of the tables.
#[derive(Clone, Copy, Default)]
pub struct Sight {
    /// The spread before the row.
    pub spread: usize,
    pub kind: usize,
    /// The move of the mid, in half ticks, up to three either way.
    pub half_ticks: isize,
}

impl Sight {
    /// What the quotes alone show.
    #[inline(always)]
    pub fn of_quotes(previous: &Row, row: &Row) -> Self {
        let moved = row.bid.wrapping_sub(previous.bid);
        let moved = moved.wrapping_add(row.ask.wrapping_sub(previous.ask));
        let half_ticks = moved.clamp(1 - SIZES as i64, SIZES as i64 - 1) as isize;
        Self { spread: spread_of(previous), kind: QUOTES_ONLY, half_ticks }
    }

    /// The index of the move, unless only a jump can make it.
    #[inline(always)]
    pub fn near_move(self) -> Option<usize> {
        STAY.checked_add_signed(self.half_ticks).filter(|&index| index < MOVES)
    }

    #[inline(always)]
    pub fn size(self) -> usize {
        self.half_ticks.unsigned_abs()
    }
}

/// The rates of one kind of row at one spread.
pub struct Outcomes {
    /// For each move that follows the price.
    pub moves: [Cells; MOVES],
    /// For a jump, by the size of the move.
    pub jumps: [f32; SIZES],
    /// For all of them together.
    pub total: Cells,
}

/// The total rate of events, split so that damping by it seldom underflows.
pub struct Hazard {
    pub least: f32,
    pub excess: Cells,
    /// The largest difference between neighbouring cells.
    pub contrast: f32,
}

pub struct Rates {
    /// A bit for each stream that the model has.
    streams: u32,
    pub outcomes: [[Outcomes; KINDS]; SPREADS],
    /// By the last event, then by the kind of row.
    pub echo: [[f32; KINDS]; KINDS],
    /// By the spread, then by the last event.
    pub hazards: [[Hazard; KINDS]; SPREADS],
}

impl Rates {
    pub fn new(parameters: &Parameters) -> Self {
        let is_used = |kind: usize| parameters.mu.get(kind).is_some_and(|&mu| mu > 0.0);
        let outcomes: [[Outcomes; KINDS]; SPREADS] = from_fn(|spread| {
            let links = from_fn(|index| from_fn(|cell| link(parameters, spread, index, cell).0));
            from_fn(|kind| outcomes(parameters, spread, kind, &links))
        });
        let echo: [[f32; KINDS]; KINDS] = from_fn(|last| {
            let factors = parameters.echo.get(last);
            from_fn(|kind| factors.and_then(|row| row.get(kind)).map_or(1.0, |&echo| echo as f32))
        });
        let hazard = |spread: usize, last: usize| {
            let rate = |kind: usize, cell| {
                f64::from(echo[last][kind]) * outcomes[spread][kind].total.get(cell)
            };
            let total: [f64; CELLS] =
                from_fn(|cell| (0..STREAMS).map(|kind| rate(kind, cell)).sum());
            let least = total.into_iter().fold(f64::INFINITY, f64::min);
            let steps = total.windows(2).map(|pair| (pair[1] - pair[0]).abs());
            Hazard {
                least: least as f32,
                excess: Cells::from_fn(|cell| total[cell] - least),
                contrast: steps.fold(0.0, f64::max) as f32,
            }
        };
        let hazards = from_fn(|spread| from_fn(|last| hazard(spread, last)));
        let streams = (0..STREAMS).map(|kind| u32::from(is_used(kind)) << kind).sum();
        Self { streams, outcomes, echo, hazards }
    }

    /// The stream of a row, or [`QUOTES_ONLY`] if the model has none for it.
    #[inline(always)]
    pub fn kind(&self, row: &Row) -> usize {
        if self.streams >> row.event as u32 & 1 == 1 { row.event as usize } else { QUOTES_ONLY }
    }
}

#[inline(always)]
fn spread_of(row: &Row) -> usize {
    (row.ask.wrapping_sub(row.bid) as u64).min(SPREADS as u64 - 1) as usize
}

/// How many moves of each size there are.
pub const WAYS: [f64; SIZES] = [1.0, 2.0, 2.0, 2.0];

fn outcomes(
    parameters: &Parameters,
    spread: usize,
    kind: usize,
    links: &[[f64; CELLS]; MOVES],
) -> Outcomes {
    let mut jumps = parameters.jumps[spread].map(|weight| weight.max(LEAST_WEIGHT));
    let any_jump: f64 = (0..SIZES).map(|size| WAYS[size] * jumps[size]).sum();
    let mut moves: [[f64; CELLS]; MOVES] =
        from_fn(|index| links[index].map(|link| link * parameters.moves[spread][kind][index]));
    let scale = parameters.mu.get(kind).map_or(1.0 / (1.0 + any_jump), |mu| mu / parameters.pace);
    for cell in 0..CELLS {
        let any_move = moves.iter().map(|weights| weights[cell]).sum::<f64>().max(1e-300);
        for (index, weights) in moves.iter_mut().enumerate() {
            let factor = match parameters.response.get(kind) {
                Some(response) => response[response_cell(kind, index, cell)],
                None => 1.0 / any_move,
            };
            let rate = (weights[cell] * factor * scale).min(LARGEST_RATE);
            // Zero is as good as a tiny rate, and no product of it is subnormal.
            weights[cell] = if rate < 1e-18 { 0.0 } else { rate };
        }
    }
    jumps = jumps.map(|weight| (weight * scale).min(LARGEST_RATE));
    let jumping: f64 = (0..SIZES).map(|size| WAYS[size] * jumps[size]).sum();
    Outcomes {
        total: Cells::from_fn(|cell| moves.iter().map(|rates| rates[cell]).sum::<f64>() + jumping),
        moves: moves.map(|rates| Cells::from_fn(|cell| rates[cell])),
        jumps: jumps.map(|rate| rate as f32),
    }
}

/// The cell that the price is in after a move, if that is on the grid.
fn cell_after(index: usize, cell: usize) -> Option<usize> {
    let half_tick = CELLS_PER_TICK / 2;
    (cell + STAY * half_tick).checked_sub(index * half_tick).filter(|&cell| cell < CELLS)
}

/// Where a stream reads its `h`: at the price after the move, held at the quote beyond it.
pub fn response_cell(stream: usize, index: usize, cell: usize) -> usize {
    let after = cell_after(index, cell).unwrap_or(0);
    let within = after.saturating_sub(CELLS_PER_TICK).min(CELLS_PER_TICK - 1);
    if Event::ALL[stream].rises_with_price() { within } else { CELLS_PER_TICK - 1 - within }
}

/// How ready the mid is to make a move, with the derivatives of the logarithm of that by the
/// threshold and by the steepness.
pub fn link(parameters: &Parameters, spread: usize, index: usize, cell: usize) -> (f64, [f64; 2]) {
    let size = index.abs_diff(STAY);
    let (threshold, slope) =
        (parameters.threshold[spread][size], parameters.steepness[spread][size]);
    let logistic = |excess: f64| 1.0 / (1.0 + (-slope * excess).exp());
    let x = centre(cell);
    if index == STAY {
        let (up, down) = (logistic(threshold - x), logistic(threshold + x));
        let by_slope = (1.0 - up) * (threshold - x) + (1.0 - down) * (threshold + x);
        return (up * down, [slope * (2.0 - up - down), by_slope]);
    }
    let excess = if index > STAY { x } else { -x } - threshold;
    let ready = cell_after(index, cell).map_or(0.0, |_| logistic(excess));
    (ready, [-slope * (1.0 - ready), excess * (1.0 - ready)])
}
