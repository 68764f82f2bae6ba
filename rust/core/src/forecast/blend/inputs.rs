//! The blend's inputs. Each is one vector; all but the first have a time scale in each lane.
//!
//! Every input changes its sign when buying and selling swap, so any weighted sum of them does too.

use fearless_simd::{f32x8, prelude::*};
use serde::{Deserialize, Serialize};

use crate::filter::split_decay;
use crate::forecast::spread;
use crate::tape::{Row, SECONDS_PER_NANOSECOND};

/// The numbers in an input.
pub const LANES: usize = 8;
/// The inputs, in the order of [`Reading::inputs`].
pub const INPUTS: [&str; 10] = [
    "queues",
    "history",
    "drawdown",
    "moves",
    "churn",
    "last_move",
    "trades",
    "traded",
    "flow",
    "filter",
];
/// The vectors in [`Reading::unrest`].
pub const UNREST: usize = 2;
pub type Lanes = [f32; LANES];

/// One over each time scale, which is in rows at the usual pace.
const RATES: Lanes =
    [1. / 2., 1. / 6., 1. / 18., 1. / 54., 1. / 162., 1. / 486., 1. / 1458., 1. / 4374.];
/// The size at which a queue counts as half full in each lane of `queues`: so many usual depths,
/// so many recent depths, and so many times both queues as they stand.
const HALF_FULL: [Lanes; 3] = [
    [0.05, 0.2, 1.0, SMALLEST, SMALLEST, SMALLEST, SMALLEST, SMALLEST],
    [0.0, 0.0, 0.0, 0.05, 0.3, 2.0, 0.0, 0.0],
    [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.2, 4.0],
];
/// The range of sizes, in usual depths, whose products single precision holds.
const SMALLEST: f32 = 1e-6;
const LARGEST: f32 = 1e6;
/// A sum of such sizes stops growing well below this, for lack of precision.
const LARGEST_SUM: f32 = 1e15;
/// Orders come in clusters that one piece of news sets off. One that follows another row within
/// this share of the usual gap counts for less.
const CLUSTER: f32 = 0.25;
/// The sign of each event as a limit order or cancel, and as a trade.
const ORDER: Lanes = [1.0, -1.0, -1.0, 1.0, 0.0, 0.0, 0.0, 0.0];
const TRADE: Lanes = [0.0, 0.0, 0.0, 0.0, -1.0, 1.0, 0.0, 0.0];

/// What makes the inputs free of the instrument's units.
#[derive(Clone, Copy)]
pub struct Units {
    rows_per_nanosecond: f32,
    depths_per_size: f64,
}

impl Units {
    /// From the usual rows a second, and the usual size at a best quote.
    pub fn new(pace: f64, depth: f64) -> Self {
        let rows_per_nanosecond = (pace * SECONDS_PER_NANOSECOND) as f32;
        Self { rows_per_nanosecond, depths_per_size: depth.recip() }
    }

    /// A gap, in rows at the usual pace.
    #[inline(always)]
    pub fn gap(&self, from: i64, to: i64) -> f32 {
        to.saturating_sub(from) as f32 * self.rows_per_nanosecond
    }

    /// A size in usual depths; 0 if it is unknown.
    #[inline(always)]
    fn size(&self, size: f64) -> f32 {
        let size = (size * self.depths_per_size) as f32;
        let known = if size > SMALLEST { size } else { 0.0 };
        if known < LARGEST { known } else { LARGEST }
    }

    /// Both queues in usual depths. They count as usual unless both are known.
    #[inline(always)]
    fn queues(&self, row: &Row) -> [f32; 2] {
        match (row.bid_size + row.ask_size).is_nan() {
            true => [1.0; 2],
            false => [self.size(row.bid_size), self.size(row.ask_size)],
        }
    }
}

/// Fading sums and averages of the past. Pairs are for the bid and the ask.
#[derive(Clone, Default, Serialize, Deserialize)]
#[repr(C, align(32))]
pub struct Memory {
    /// The lean of the book, averaged over rows.
    history: Lanes,
    /// How far the mid moved.
    moves: Lanes,
    /// How much the queues changed, as a share of their size.
    churn: Lanes,
    /// The sign of the mid's last move.
    last_move: Lanes,
    /// Buys less sells.
    trades: Lanes,
    /// Limit orders and cancels of the rising streams, less those of the falling ones.
    net_orders: Lanes,
    /// All limit orders and cancels.
    orders: Lanes,
    /// The size traded at each quote since it took its price.
    traded: [Lanes; 2],
    /// The fullest that each queue has been at its price.
    peaks: [Lanes; 2],
    /// The queues as they stand, and how full that is.
    queues: [f32; 2],
    full: [f32; 2],
    /// The mean of both queues, averaged over rows.
    depth: f32,
}

/// What the memory shows at one time.
pub struct Reading<S: Simd> {
    pub inputs: [f32x8<S>; INPUTS.len()],
    /// Signs that the mid may move either way, from which the interval takes its width.
    pub unrest: [f32x8<S>; UNREST],
}

#[inline(always)]
fn load<S: Simd>(simd: S, lanes: Lanes) -> f32x8<S> {
    f32x8::load_array(simd, lanes)
}

#[inline(always)]
fn add<S: Simd>(simd: S, sum: &mut Lanes, term: f32) {
    *sum = (load(simd, *sum) + term).to_array();
}

/// `sum · left`, rounded to 0 before it can turn subnormal and slow.
#[inline(always)]
fn fade<S: Simd>(sum: &mut Lanes, left: f32x8<S>) {
    *sum = (load(left.simd, *sum).mul_add(left, SMALLEST) - SMALLEST).to_array();
}

/// From 0, through ½ at `half`, toward 1.
#[inline(always)]
fn saturate<S: Simd>(simd: S, sum: Lanes, half: f32) -> f32x8<S> {
    load(simd, sum) / (load(simd, sum) + half)
}

/// How full each queue is, from 0 to 1. A small queue is about to go; a large one is just large.
#[inline(always)]
fn fullness([bid, ask]: [f32; 2]) -> [f32; 2] {
    [bid / (bid + 0.4), ask / (ask + 0.4)]
}

impl Memory {
    pub fn new(units: &Units, first: &Row) -> Self {
        let queues = units.queues(first);
        Self { queues, full: fullness(queues), depth: 1.0, ..Self::default() }
    }

    /// Whether rows could have led here, so that every reading is finite.
    pub fn is_sound(&self) -> bool {
        let signed = [self.history, self.last_move, self.trades, self.net_orders];
        let ([bid_traded, ask_traded], [bid_peak, ask_peak]) = (self.traded, self.peaks);
        let sums =
            [self.moves, self.churn, self.orders, bid_traded, ask_traded, bid_peak, ask_peak];
        let sizes = [self.queues[0], self.queues[1], self.depth];
        signed.as_flattened().iter().all(|sum| sum.abs() <= LARGEST_SUM)
            && sums.as_flattened().iter().all(|sum| (0.0..=LARGEST_SUM).contains(sum))
            && sizes.iter().all(|size| (0.0..=2.0 * LARGEST).contains(size))
            && self.full == fullness(self.queues)
    }

    /// Lets a gap pass with the book as it stands.
    #[inline(always)]
    pub fn wait<S: Simd>(&mut self, simd: S, gap: f32) {
        let (power, excess) = split_decay(load(simd, RATES) * gap);
        let left = power.mul_add(excess, power);
        fade(&mut self.moves, left);
        fade(&mut self.churn, left);
        fade(&mut self.last_move, left);
        fade(&mut self.trades, left);
        fade(&mut self.net_orders, left);
        fade(&mut self.orders, left);
        for (side, full) in self.full.into_iter().enumerate() {
            fade(&mut self.traded[side], left);
            add(simd, &mut self.peaks[side], -full);
            fade(&mut self.peaks[side], left);
            add(simd, &mut self.peaks[side], full);
        }
    }

    /// Takes in a row.
    #[inline(always)]
    pub fn update<S: Simd>(&mut self, simd: S, units: &Units, previous: &Row, row: &Row) {
        let gap = units.gap(previous.time, row.time);
        self.wait(simd, gap);

        let (order, trade) = (ORDER[row.event as usize], TRADE[row.event as usize]);
        let order = order * if gap < CLUSTER { gap / CLUSTER } else { 1.0 };
        add(simd, &mut self.net_orders, order);
        add(simd, &mut self.orders, order.abs());
        add(simd, &mut self.trades, trade);
        let half_size = 0.5 * units.size(row.size);
        add(simd, &mut self.traded[0], half_size * (trade.abs() - trade));
        add(simd, &mut self.traded[1], half_size * (trade.abs() + trade));

        let ([old_bid, old_ask], [bid, ask]) = (self.queues, units.queues(row));
        (self.queues, self.full) = ([bid, ask], fullness([bid, ask]));
        self.depth += (0.5 * (bid + ask) + SMALLEST - self.depth) * RATES[6];
        let lean = bid / (bid + 0.2) - ask / (ask + 0.2);
        fade(&mut self.history, -load(simd, RATES) + 1.0);
        self.history = load(simd, RATES).mul_add(lean, load(simd, self.history)).to_array();

        let repriced = [row.bid != previous.bid, row.ask != previous.ask];
        for (side, full) in self.full.into_iter().enumerate() {
            if repriced[side] {
                (self.traded[side], self.peaks[side]) = Default::default();
            }
            self.peaks[side] = load(simd, self.peaks[side]).max(full).to_array();
        }
        if repriced == [false; 2] {
            let change = ((bid - old_bid) - (ask - old_ask)).abs();
            add(simd, &mut self.churn, change / ((bid + ask) + (old_bid + old_ask) + SMALLEST));
        } else if row.mid() != previous.mid() {
            let step = (row.mid() - previous.mid()) as f32;
            add(simd, &mut self.moves, step.abs().min(2.0));
            self.last_move = [step.signum(); LANES];
        }
    }

    /// The inputs, given the quotes at `last` and the filter's offset from the mid.
    #[inline(always)]
    pub fn read<S: Simd>(&self, simd: S, last: &Row, filter: f32) -> Reading<S> {
        let ([bid, ask], [bid_full, ask_full]) = (self.queues, self.full);
        let lean = bid_full - ask_full;
        let [usual, recent, present] = HALF_FULL;
        let half = load(simd, present).mul_add(bid + ask, load(simd, usual));
        let half = load(simd, recent).mul_add(self.depth, half);
        let [bid_peak, ask_peak] = [load(simd, self.peaks[0]), load(simd, self.peaks[1])];
        let [bid_peak, ask_peak] = [bid_peak + 1e-3, ask_peak + 1e-3];
        let moves = saturate(simd, self.moves, 1.0);
        let inputs = [
            half * (bid - ask) / ((half + bid) * (half + ask)),
            load(simd, self.history),
            (ask_peak * bid_full - bid_peak * ask_full) / (bid_peak * ask_peak),
            moves * lean,
            saturate(simd, self.churn, 2.0) * lean,
            load(simd, self.last_move) * (self.moves[5] / (self.moves[5] + 2.0)),
            load(simd, self.trades),
            saturate(simd, self.traded[1], ask + SMALLEST) * bid_full
                - saturate(simd, self.traded[0], bid + SMALLEST) * ask_full,
            load(simd, self.net_orders) / (load(simd, self.orders) + 2.0),
            moves.max(load(simd, [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])) * filter,
        ];
        let excess = (spread(last) as f32 - 1.0).clamp(0.0, LARGEST);
        let thin = 2.0 - (bid_full + ask_full);
        let book = [1.0, excess, excess.min(1.0), thin, thin * thin, lean.abs(), 0.0, 0.0];
        Reading { inputs, unrest: [load(simd, book), load(simd, self.moves).sqrt()] }
    }
}
