//! The blend: a weighted sum of what the book, the trades and the order flow say of the mid.

mod inputs;
mod news;

use fearless_simd::{dispatch, f32x8, prelude::*};
use serde::{Deserialize, Serialize};

use self::inputs::{Flow, Lanes, OF_QUEUES, Queues, left_after, strain};
pub use self::inputs::{INPUTS, LANES, UNREST};
use self::news::{BatchNews, Units};
use super::{LARGEST_PARAMETER as LARGEST, require};
use crate::filter::{self, Filter};
use crate::pricing::{BATCH, Offset, Offsets, Rule};
use crate::tape::{Row, Tape};
use crate::{Result, Runner};

/// The numbers that [`Blend::sample`] writes for each time: the inputs, then the signs of unrest.
pub const SAMPLE_WIDTH: usize = (INPUTS.len() + UNREST) * LANES;
const ROWS_BETWEEN_POLLS: usize = 1 << 14;

/// What a saved `blend` model holds.
#[derive(Deserialize)]
pub struct Parameters {
    /// The usual rows a second.
    pace: f64,
    /// The usual size at a best quote.
    depth: f64,
    /// Absent if the filter added nothing, which saves running it.
    filter: Option<filter::Parameters>,
    weights: [Lanes; INPUTS.len()],
    /// No offset is larger than the largest in training, whatever the market does.
    limit: f32,
    /// Absent if the data was too short to give an interval.
    errors: Option<Errors>,
}

/// How far the mid at the horizon lay from held-out forecasts.
#[derive(Deserialize)]
struct Errors {
    /// The usual error is a weighted sum of the signs of unrest and of the forecast's own size.
    by_unrest: [Lanes; UNREST],
    by_offset: f32,
    /// Increasing probabilities, and the multiple of the usual error that held so many.
    levels: Vec<f64>,
    multiples: Vec<f64>,
}

impl Errors {
    fn multiple(&self, level: f64) -> Result<f64> {
        let Self { levels, multiples, .. } = self;
        let weights = self.by_unrest.as_flattened().iter().chain([&self.by_offset]);
        let numbers = weights.map(|&weight| f64::from(weight)).chain(multiples.iter().copied());
        require(
            levels.len() == multiples.len()
                && levels.is_sorted_by(|a, b| a < b)
                && (levels.first(), levels.last()) == (Some(&0.0), Some(&1.0))
                && numbers.into_iter().all(|number| (0.0..=LARGEST).contains(&number)),
            "errors must hold a multiple for each level from 0 to 1, and no negative number",
        )?;
        let above = levels.partition_point(|&known| known < level).clamp(1, levels.len() - 1);
        let share = (level - levels[above - 1]) / (levels[above] - levels[above - 1]);
        Ok(multiples[above - 1] + share * (multiples[above] - multiples[above - 1]))
    }
}

/// The blend for one horizon.
pub struct Blend {
    units: Units,
    filter: Option<Filter>,
    weights: [Lanes; INPUTS.len()],
    /// False after a fit on quotes without sizes. Batches then keep no history of the queues.
    weighs_queues: bool,
    limit: f32,
    by_unrest: [Lanes; UNREST],
    by_offset: f32,
    /// The interval's half-width in usual errors, or NaN.
    multiple: f32,
}

/// All that the blend remembers.
#[derive(Clone, Serialize, Deserialize)]
pub struct State {
    queues: Queues,
    flow: Flow,
    filter: Option<filter::State>,
}

/// The sum of the weighted values, lane by lane.
#[inline(always)]
fn weighted<S: Simd, const N: usize>(
    simd: S,
    values: [f32x8<S>; N],
    weights: &[Lanes],
) -> f32x8<S> {
    // Two sums halve the chain of additions that the result waits for.
    let (mut sum, mut other) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, 0.0));
    for (value, weight) in values.into_iter().zip(weights) {
        (sum, other) = (other, value.mul_add(f32x8::load_array_ref(simd, weight), sum));
    }
    sum + other
}

impl Blend {
    /// The queues, the flow and the filter's offset, when nothing has happened since `last`.
    #[inline(always)]
    fn at<S: Simd>(&self, simd: S, state: &State, last: &Row, time: i64) -> (Queues, Flow, f32) {
        let filtered = match (&self.filter, &state.filter) {
            (Some(filter), Some(law)) => filter.offset(simd, law, last, time, false).price as f32,
            _ => 0.0,
        };
        let (mut queues, mut flow) = (state.queues.clone(), state.flow.clone());
        if time != last.time {
            let left = left_after(simd, self.units.gap(last.time, time));
            queues.wait(simd, left);
            flow.wait(left);
        }
        (queues, flow, filtered)
    }

    /// The queues' part of the offset, still to be summed over its lanes.
    #[inline(always)]
    fn by_queues<S: Simd>(&self, simd: S, queues: &Queues) -> f32x8<S> {
        weighted(simd, queues.inputs(simd), &self.weights)
    }

    /// The flow's part of the offset and of the usual error, likewise.
    #[inline(always)]
    fn by_flow<S: Simd>(
        &self,
        simd: S,
        flow: &Flow,
        full: [f32; 2],
        filtered: f32,
    ) -> [f32x8<S>; 2] {
        let offset = weighted(simd, flow.inputs(simd, full, filtered), &self.weights[OF_QUEUES..]);
        [offset, flow.unrest(simd) * f32x8::load_array(simd, self.by_unrest[1])]
    }

    #[inline(always)]
    fn forecast(&self, offset: f32, mut error: f32, strain: Lanes) -> Offset {
        for (sign, weight) in strain.into_iter().zip(self.by_unrest[0]) {
            error += sign * weight;
        }
        let price = offset.max(-self.limit).min(self.limit);
        let reach = self.multiple * (error + self.by_offset * price.abs());
        Offset { price: price.into(), lower: (price - reach).into(), upper: (price + reach).into() }
    }

    /// Writes what a fit learns from, [`SAMPLE_WIDTH`] numbers for each of the sorted times `at`.
    ///
    /// As in pricing, a silence of more than `max_gap` nanoseconds means that the market closed.
    pub fn sample(
        &self,
        runner: &Runner,
        tape: Tape,
        max_gap: u64,
        at: &[i64],
        out: &mut [f32],
    ) -> Result<()> {
        out.fill(0.0);
        let mut samples = at.iter().zip(out.chunks_exact_mut(SAMPLE_WIDTH)).peekable();
        let mut open: Option<(State, Row)> = None;
        for index in 0..tape.len() {
            let row = tape.row(index);
            open.take_if(|(_, last)| last.time.abs_diff(row.time) > max_gap);
            let (state, last) = open.get_or_insert_with(|| (self.start(&row), row));
            dispatch!(runner.level, simd => self.update(simd, state, last, &row));
            *last = row;
            let next = tape.time.get(index + 1);
            while let Some((&time, out)) = samples.next_if(|(at, _)| next.is_none_or(|t| *at < t)) {
                if time >= row.time && time.abs_diff(row.time) <= max_gap {
                    dispatch!(runner.level, simd => {
                        let (queues, flow, filtered) = self.at(simd, state, &row, time);
                        let (first, second) = (queues.inputs(simd), flow.inputs(simd, queues.full, filtered));
                        let unrest = [f32x8::load_array(simd, strain(&row, queues.full)), flow.unrest(simd)];
                        for (lanes, out) in first.iter().chain(&second).chain(&unrest).zip(out.as_chunks_mut().0) {
                            *out = lanes.to_array();
                        }
                    });
                }
            }
            if index % ROWS_BETWEEN_POLLS == 0 {
                runner.poll()?;
            }
        }
        Ok(())
    }
}

impl Rule for Blend {
    type Parameters = Parameters;
    type State = State;

    fn new(parameters: Parameters, level: f64) -> Result<Self> {
        let Parameters { pace, depth, filter, weights, limit, errors } = parameters;
        require(
            [pace, depth].iter().all(|unit| (1.0 / LARGEST..=LARGEST).contains(unit)),
            "pace and depth must be positive",
        )?;
        require(
            weights.as_flattened().iter().all(|&weight| f64::from(weight).abs() <= LARGEST),
            "weights must be of moderate size",
        )?;
        require(limit >= 0.0, "limit must not be negative")?;
        Ok(Self {
            units: Units::new(pace, depth),
            filter: filter.map(|parameters| Filter::new(parameters, level)).transpose()?,
            weights,
            weighs_queues: weights[..OF_QUEUES] != [[0.0; LANES]; OF_QUEUES],
            limit,
            by_unrest: errors.as_ref().map(|errors| errors.by_unrest).unwrap_or_default(),
            by_offset: errors.as_ref().map_or(0.0, |errors| errors.by_offset),
            multiple: errors.map_or(Ok(f64::NAN), |errors| errors.multiple(level))? as f32,
        })
    }

    fn start(&self, first: &Row) -> State {
        let filter = self.filter.as_ref().map(|filter| filter.start(first));
        State { queues: Queues::new(self.units.news(first, first)), flow: Flow::default(), filter }
    }

    fn accepts(&self, state: &State) -> bool {
        state.queues.is_sound()
            && state.flow.is_sound()
            && match (&self.filter, &state.filter) {
                (Some(filter), Some(law)) => filter.accepts(law),
                (filter, law) => filter.is_none() && law.is_none(),
            }
    }

    #[inline(always)]
    fn update<S: Simd>(&self, simd: S, state: &mut State, previous: &Row, row: &Row) {
        if let (Some(filter), Some(law)) = (&self.filter, &mut state.filter) {
            filter.update(simd, law, previous, row);
        }
        let (left, news) = (
            left_after(simd, self.units.gap(previous.time, row.time)),
            self.units.news(previous, row),
        );
        state.queues.wait(simd, left);
        state.queues.update(simd, news, previous, row);
        state.flow.wait(left);
        state.flow.update(simd, news, previous, row);
    }

    #[inline(always)]
    fn offset<S: Simd>(&self, simd: S, state: &State, last: &Row, time: i64, _: bool) -> Offset {
        let (queues, flow, filtered) = self.at(simd, state, last, time);
        let [offset, error] = self.by_flow(simd, &flow, queues.full, filtered);
        let offset = (self.by_queues(simd, &queues) + offset).reduce_sum();
        self.forecast(offset, error.reduce_sum(), strain(last, queues.full))
    }

    /// In stages, as the filter's, so that the processor can overlap the rows.
    #[inline(always)]
    fn update_batch<S: Simd>(
        &self,
        simd: S,
        state: &mut State,
        (previous, rows): (Row, &Tape),
        offsets: &mut Offsets,
        _: bool,
    ) -> bool {
        match (&self.filter, &mut state.filter) {
            (Some(filter), Some(law)) => {
                filter.update_batch(simd, law, (previous, rows), offsets, false);
            }
            _ => offsets.price.fill(0.0),
        }
        let mut news = BatchNews::EMPTY;
        news.fill(&self.units, &previous, rows);
        // Each row's second vector is what its gap leaves, until its error takes the place.
        let mut sums = [[f32x8::splat(simd, 0.0); 2]; BATCH];
        for ([_, left], &gap) in sums.iter_mut().zip(&news.gaps) {
            *left = left_after(simd, gap);
        }
        if self.weighs_queues {
            let (mut queues, mut before) = (state.queues.clone(), previous);
            for (index, [sum, left]) in sums.iter_mut().enumerate() {
                queues.wait(simd, *left);
                queues.update(simd, news.get(index), &before, &rows.row(index));
                (*sum, before) = (self.by_queues(simd, &queues), rows.row(index));
            }
            state.queues = queues;
        } else {
            state.queues = Queues::new(news.get(BATCH - 1));
        }
        let (mut flow, mut before) = (state.flow.clone(), previous);
        for (index, sums) in sums.iter_mut().enumerate() {
            flow.wait(sums[1]);
            flow.update(simd, news.get(index), &before, &rows.row(index));
            let [offset, error] =
                self.by_flow(simd, &flow, news.get(index).full, offsets.price[index]);
            (*sums, before) = ([sums[0] + offset, error], rows.row(index));
        }
        state.flow = flow;
        let mut errors = [0.0; BATCH];
        for (index, &[offset, error]) in sums.iter().enumerate() {
            (offsets.price[index], errors[index]) = (offset.reduce_sum(), error.reduce_sum());
        }
        for (index, error) in errors.into_iter().enumerate() {
            let strain = strain(&rows.row(index), news.get(index).full);
            offsets.set(index, self.forecast(offsets.price[index], error, strain));
        }
        true
    }
}
