//! The log-likelihood and its exact gradient.
//!
//! Every factor of a rate has the same derivative by its logarithm: the events that hindsight
//! puts down to it, less those that it should have brought.

use std::array::from_fn;
use std::ops::Range;

use fearless_simd::{dispatch, f32x8, prelude::*};

use super::cells::{CELLS, CELLS_PER_TICK, Cells, Lanes};
use super::forward::{Filter, Step};
use super::hindsight::{Hindsight, Record};
use super::parameters::{KINDS, MOVES, SCALES, SIZES, SPREADS, STREAMS};
use super::rates::{QUOTES_ONLY, STAY, WAYS, link, response_cell};
use super::silence::MOST_STEPS;
use crate::pricing::Rule;
use crate::tape::Tape;
use crate::{Error, Result, Runner};

/// Consecutive rows of open market. The filter starts afresh at the first.
pub type Stretch<'a> = (Tape<'a>, Range<usize>);

/// The derivative of the log-likelihood by the logarithm of each parameter of the same name; for
/// `threshold`, by the parameter itself.
#[derive(Default)]
pub struct Gradient {
    sigma: f64,
    mu: [f64; STREAMS],
    response: [[f64; CELLS_PER_TICK]; STREAMS],
    echo: [[f64; STREAMS]; STREAMS],
    moves: [[[f64; MOVES]; KINDS]; SPREADS],
    threshold: [[f64; SIZES - 1]; SPREADS],
    steepness: [[f64; SIZES - 1]; SPREADS],
    jumps: [[f64; SIZES]; SPREADS],
    variance: [f64; 3],
    baseline: [f64; 2],
    bursts: [f64; SCALES],
}

impl Gradient {
    /// Each parameter's name and derivatives, in row-major order.
    pub fn parts(&self) -> [(&'static str, &[f64]); 11] {
        [
            ("sigma", std::slice::from_ref(&self.sigma)),
            ("mu", &self.mu),
            ("response", self.response.as_flattened()),
            ("echo", self.echo.as_flattened()),
            ("moves", self.moves.as_flattened().as_flattened()),
            ("threshold", self.threshold.as_flattened()),
            ("steepness", self.steepness.as_flattened()),
            ("jumps", self.jumps.as_flattened()),
            ("variance", &self.variance),
            ("baseline", &self.baseline),
            ("bursts", &self.bursts),
        ]
    }
}

/// Sums over rows of what hindsight says.
#[derive(Default)]
struct Tally {
    followed: [[[Cells; MOVES]; KINDS]; SPREADS],
    jumped: [[[f32; SIZES]; KINDS]; SPREADS],
    /// Rows by the last event and their own kind.
    pairs: [[f32; KINDS]; KINDS],
    /// Time on the clock, by the spread and the last event.
    exposure: [[Cells; KINDS]; SPREADS],
    by_variance: [f32; 3],
    by_baseline: [f32; 2],
    by_bursts: [f32; SCALES],
}

type Links = [[[(f64, [f64; 2]); CELLS]; MOVES]; SPREADS];

impl Filter {
    /// The log-likelihood of the stretches, and the gradient's share from each `block` rows.
    /// The result is the same on any number of threads.
    pub fn score(
        &self,
        runner: &Runner,
        stretches: &[Stretch],
        block: usize,
    ) -> Result<(f64, Vec<Gradient>)> {
        if block == 0
            || stretches.iter().any(|(tape, rows)| rows.is_empty() || rows.end > tape.len())
        {
            return Err(Error::argument("stretches", "must hold rows of their tapes"));
        }
        let links: Links = from_fn(|spread| {
            from_fn(|index| from_fn(|cell| link(&self.parameters, spread, index, cell)))
        });
        let mut results: Vec<_> = stretches.iter().map(|_| (0.0, Vec::new())).collect();
        let jobs = stretches.iter().zip(&mut results);
        runner.for_each_with(jobs, Vec::new, |records, (stretch, result)| {
            *result = dispatch!(runner.level, simd => {
                self.score_stretch(simd, stretch, block, &links, records)
            });
            Ok(())
        })?;
        let total = results.iter().map(|(part, _)| part).sum();
        Ok((total, results.into_iter().flat_map(|(_, gradients)| gradients).collect()))
    }

    #[inline(always)]
    fn score_stretch<S: Simd>(
        &self,
        simd: S,
        (tape, rows): &Stretch,
        block: usize,
        links: &Links,
        records: &mut Vec<Record>,
    ) -> (f64, Vec<Gradient>) {
        let mut state = self.start(&tape.row(rows.start));
        self.record(simd.level(), &mut state, (*tape, rows.start), rows.clone(), records);
        let mut path = [Cells::default(); MOST_STEPS];
        let mut future = Lanes::splat(simd, 1.0);
        let (mut total, mut gradients) = (0.0, Vec::new());
        for records in records.rchunks(block) {
            let mut tally = Tally::default();
            for record in records.iter().rev() {
                let hindsight = self.look_back(simd, record, future, &mut path);
                self.count(simd, &mut tally, &record.step, &hindsight);
                future = hindsight.gap.future;
            }
            total += records.iter().map(|record| self.log_likelihood(&record.step)).sum::<f64>();
            gradients.push(self.gradient(&tally, links));
        }
        (total, gradients)
    }

    #[inline(always)]
    fn count<S: Simd>(&self, simd: S, tally: &mut Tally, step: &Step, seen: &Hindsight<S>) {
        let Step { sight, last, lapse, .. } = *step;
        if let Some(index) = sight.near_move() {
            let followed = &mut tally.followed[sight.spread][sight.kind][index];
            *followed = (followed.load(simd) + seen.followed).store();
        }
        tally.jumped[sight.spread][sight.kind][sight.size()] += seen.jumped;
        tally.pairs[last][sight.kind] += 1.0;
        let exposure = &mut tally.exposure[sight.spread][last];
        let elapsed = Lanes::splat(simd, lapse.elapsed);
        *exposure = seen.gap.occupancy.mul_add(elapsed, exposure.load(simd)).store();

        let events = f32::from(sight.kind != QUOTES_ONLY);
        let hazard = &self.rates.hazards[sight.spread][last];
        let by_elapsed = seen.gap.by_variance * self.clock.variance[1]
            - (hazard.least + seen.gap.occupancy.dot(hazard.excess.load(simd)));
        let by_activity = events / lapse.activity;
        let by_baseline = by_elapsed * lapse.live + by_activity;
        tally.by_baseline[0] += by_baseline;
        tally.by_baseline[1] += by_baseline * lapse.season;
        let by_bursts = f32x8::load_array(simd, lapse.drained) * by_elapsed
            + f32x8::load_array(simd, lapse.draining) * by_activity;
        tally.by_bursts = (f32x8::load_array(simd, tally.by_bursts) + by_bursts).to_array();
        for (sum, amount) in tally.by_variance.iter_mut().zip([lapse.usual, lapse.elapsed, events])
        {
            *sum += seen.gap.by_variance * amount;
        }
    }

    fn gradient(&self, tally: &Tally, links: &Links) -> Gradient {
        let parameters = &self.parameters;
        let variance: [f64; 3] =
            from_fn(|part| f64::from(tally.by_variance[part] * self.clock.variance[part]));
        let mut gradient = Gradient {
            sigma: 2.0 * variance.iter().sum::<f64>(),
            variance,
            baseline: from_fn(|part| {
                f64::from(tally.by_baseline[part]) * parameters.baseline[part]
            }),
            bursts: from_fn(|scale| f64::from(tally.by_bursts[scale]) * parameters.bursts[scale]),
            echo: from_fn(|last| from_fn(|stream| f64::from(tally.pairs[last][stream]))),
            ..Gradient::default()
        };
        for (spread, links) in links.iter().enumerate() {
            for kind in (0..KINDS).filter(|&kind| parameters.mu.get(kind) != Some(&0.0)) {
                let (chances, jump_chances) = self.chances(tally, spread, kind, &mut gradient);
                let outcomes = &self.rates.outcomes[spread][kind];
                let mut surplus_of_kind = 0.0;
                for (index, links) in links.iter().enumerate() {
                    let (seen, rates) =
                        (&tally.followed[spread][kind][index], &outcomes.moves[index]);
                    let size = index.abs_diff(STAY);
                    for (cell, (_, [by_threshold, by_slope])) in links.iter().enumerate() {
                        let surplus = seen.get(cell) - chances[cell] * rates.get(cell);
                        surplus_of_kind += surplus;
                        gradient.moves[spread][kind][index] += surplus;
                        gradient.threshold[spread][size] += surplus * by_threshold;
                        gradient.steepness[spread][size] +=
                            surplus * by_slope * parameters.steepness[spread][size];
                        if let Some(response) = gradient.response.get_mut(kind) {
                            response[response_cell(kind, index, cell)] += surplus;
                        }
                    }
                }
                for (size, ways) in WAYS.into_iter().enumerate() {
                    let expected = jump_chances * ways * f64::from(outcomes.jumps[size]);
                    let surplus = f64::from(tally.jumped[spread][kind][size]) - expected;
                    surplus_of_kind += surplus;
                    gradient.jumps[spread][size] += surplus;
                }
                if let Some(mu) = gradient.mu.get_mut(kind) {
                    *mu += surplus_of_kind;
                }
            }
        }
        gradient
    }

    /// What multiplies a kind of row's rates into expected counts: in each cell, and for jumps.
    /// Takes the expected events off the gradient of `echo` on the way.
    fn chances(
        &self,
        tally: &Tally,
        spread: usize,
        kind: usize,
        gradient: &mut Gradient,
    ) -> ([f64; CELLS], f64) {
        let outcomes = &self.rates.outcomes[spread][kind];
        if kind == QUOTES_ONLY {
            let in_cell = |tables: &[Cells; MOVES], cell| -> f64 {
                tables.iter().map(|table| table.get(cell)).sum()
            };
            let rows: [f64; CELLS] = from_fn(|cell| in_cell(&tally.followed[spread][kind], cell));
            let jumped = f64::from(tally.jumped[spread][kind].iter().sum::<f32>());
            let chances = from_fn(|cell| rows[cell] / in_cell(&outcomes.moves, cell).max(1e-30));
            return (chances, rows.iter().sum::<f64>() + jumped);
        }
        let mut chances = [0.0; CELLS];
        for last in 0..KINDS {
            let (echo, mut expected) = (f64::from(self.rates.echo[last][kind]), 0.0);
            for (cell, chance) in chances.iter_mut().enumerate() {
                let exposure = echo * tally.exposure[spread][last].get(cell);
                *chance += exposure;
                expected += exposure * outcomes.total.get(cell);
            }
            if let Some(by_echo) = gradient.echo.get_mut(last) {
                by_echo[kind] -= expected;
            }
        }
        (chances, chances.iter().sum())
    }
}
