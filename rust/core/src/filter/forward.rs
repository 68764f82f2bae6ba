//! The forward recursion.
//!
//! Large kernels with several callers take a [`Level`] and are never inlined, here and in the other
//! modules, so that each is compiled only once for each level.

use std::hint::select_unpredictable;

use fearless_simd::{Level, Simd, dispatch};
use serde::{Deserialize, Serialize};

use super::cells::{CELLS, CELLS_PER_TICK, Cells, Lanes, centre};
use super::clock::{Clock, LIVE, Lapse, MOST_EVENTS, capped, gap};
use super::parameters::{KINDS, Parameters, SCALES};
use super::rates::{QUOTES_ONLY, Rates, Sight};
use super::silence::{Crossing, Passage, Silence};
use super::tick::Tick;
use super::within::Within;
use crate::Result;
use crate::pricing::Offset;
use crate::tape::Row;

/// Added to the mass that jumps, so that the law always has a mass to divide by.
const FLOOR: f32 = 1e-30;

/// The filter for one set of parameters.
pub struct Filter {
    pub(super) parameters: Parameters,
    pub(super) clock: Clock,
    pub(super) rates: Box<Rates>,
    /// The uniform law within half a tick of the mid.
    pub(super) fresh: Cells,
    centres: Cells,
    pub(super) tails: [f32; 2],
    pub(super) crossing: Crossing,
    pub(super) within: Option<Box<Within>>,
}

/// All that the filter remembers.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct State {
    /// The law of the price, relative to the last mid.
    pub(super) law: Cells,
    /// Stands in for `law` while that lies within one tick. Only pricing sets it.
    pub(super) tick: Option<Tick>,
    /// The clock's stores.
    pub(super) stores: [f32; SCALES],
    /// The stream of the last event.
    pub(super) last: usize,
    /// The time since the row before the last move of the mid, in events at the usual pace.
    pub(super) settled: f32,
    /// The nanoseconds of dead time that are left.
    pub(super) dead: i64,
}

/// How one row went through the filter.
#[derive(Clone, Copy, Default)]
pub(super) struct Step {
    pub sight: Sight,
    /// The stream of the event before.
    pub last: usize,
    pub lapse: Lapse,
    /// [`State::settled`] at the start of the gap.
    pub settled: f32,
    /// The mass that the law had before it was scaled back to 1.
    pub evidence: f32,
}

/// [`State::last`] and [`State::settled`] after a row, which ends a gap of so many `usual` events.
///
/// The caller caps the time, which keeps that out of the chain from row to row.
#[inline(always)]
pub(super) fn remembered((last, settled): (usize, f32), sight: Sight, usual: f32) -> (usize, f32) {
    (
        select_unpredictable(sight.kind == QUOTES_ONLY, last, sight.kind),
        if sight.half_ticks == 0 { settled + usual } else { usual },
    )
}

impl Filter {
    #[inline(always)]
    pub(super) fn passage(&self, &Step { sight, last, lapse, settled, .. }: &Step) -> Passage {
        let variance = self.clock.spread(&lapse, sight.kind != QUOTES_ONLY);
        // A price that has just crossed a quote is far nearer to it than a cell can show. It is
        // likely to cross back, unless it has had time to settle; such flicker must not inflate σ.
        let unsettled = lapse.usual / (lapse.usual + settled + f32::MIN_POSITIVE);
        let crossing = Crossing { at_once: self.crossing.at_once * unsettled, ..self.crossing };
        Passage { sight, last, variance, elapsed: lapse.elapsed, crossing }
    }

    #[inline(always)]
    pub(super) fn silence<S: Simd>(&self, simd: S, passage: &Passage) -> Silence<S> {
        Silence::new(simd, &self.rates.hazards[passage.sight.spread][passage.last], passage)
    }

    /// Takes in a row.
    #[inline(never)]
    pub(super) fn step(&self, level: Level, state: &mut State, before: &Row, row: &Row) -> Step {
        dispatch!(level, simd => {
            let step = self.run_clock(simd, state, before, row);
            Step { evidence: self.move_law(simd, &mut state.law, &self.passage(&step)), ..step }
        })
    }

    /// The part of a step that does not depend on the price.
    #[inline(always)]
    pub(super) fn run_clock<S: Simd>(
        &self,
        simd: S,
        state: &mut State,
        before: &Row,
        row: &Row,
    ) -> Step {
        let (mut sight, gap) = (Sight::of_quotes(before, row), gap(before.time, row.time));
        let kind = self.rates.kind(row);
        let (live, is_live) = self.clock.pass_dead_time(&mut state.dead, gap, kind != QUOTES_ONLY);
        sight.kind = if is_live { kind } else { QUOTES_ONLY };
        let steady = self.clock.steady(gap, live, self.clock.season(before.time));
        let is_event = sight.kind != QUOTES_ONLY;
        let lapse = self.clock.with_bursts(simd, &mut state.stores, steady, is_event);
        let step = Step { sight, last: state.last, lapse, settled: state.settled, evidence: 0.0 };
        (state.last, state.settled) = remembered((state.last, state.settled), sight, lapse.usual);
        state.settled = capped(state.settled);
        step
    }

    /// Carries the law through a gap and a row, and gives their evidence.
    #[inline(always)]
    pub(super) fn move_law<S: Simd>(&self, simd: S, stored: &mut Cells, passage: &Passage) -> f32 {
        let (sight, law) =
            (passage.sight, self.silence(simd, passage).carry(stored.load(simd), &mut []));
        let outcomes = &self.rates.outcomes[sight.spread][sight.kind];
        let jumped = law.sum() * outcomes.jumps[sight.size()] + FLOOR;
        let followed = match sight.near_move() {
            Some(index) => law * outcomes.moves[index].load(simd),
            None => Lanes::splat(simd, 0.0),
        };
        let evidence = followed.sum() + jumped;
        let followed = followed.shifted(sight.half_ticks);
        let law = self.fresh.load(simd).mul_add(Lanes::splat(simd, jumped), followed);
        *stored = (law * evidence.recip()).store();
        evidence
    }

    /// The law at `time`, when nothing has happened since `last`, and the step that leads there.
    #[inline(never)]
    pub(super) fn wait(&self, level: Level, state: &State, last: &Row, time: i64) -> (Cells, Step) {
        let sight = Sight::of_quotes(last, last);
        let (gap, mut stores, mut dead) = (gap(last.time, time), state.stores, state.dead);
        let (live, _) = self.clock.pass_dead_time(&mut dead, gap, false);
        let steady = self.clock.steady(gap, live, self.clock.season(last.time));
        let (last, settled) = (state.last, state.settled);
        dispatch!(level, simd => {
            let lapse = self.clock.with_bursts(simd, &mut stores, steady, false);
            let step = Step { sight, last, lapse, settled, evidence: 0.0 };
            let law = if let Some(tick) = &state.tick { tick.cells(simd) } else { state.law };
            let law = self.silence(simd, &self.passage(&step)).carry(law.load(simd), &mut []);
            let evidence = law.sum();
            ((law * evidence.recip()).store(), Step { evidence, ..step })
        })
    }

    /// The logarithm of a step's probability, with a density per second for the time of an event.
    #[inline(always)]
    pub(super) fn log_likelihood(&self, step: &Step) -> f64 {
        let Step { sight, last, lapse, evidence, .. } = step;
        let mut density = f64::from(*evidence);
        if sight.kind != QUOTES_ONLY {
            let echo = f64::from(self.rates.echo[*last][sight.kind]).max(1e-12);
            density *= echo * f64::from(lapse.activity) * self.parameters.pace;
        }
        let least = self.rates.hazards[sight.spread][*last].least;
        density.ln() - f64::from(least) * f64::from(lapse.elapsed)
    }

    /// The mean of a law, and its interval if asked for.
    #[inline(always)]
    pub(super) fn summarise<S: Simd>(&self, simd: S, law: Lanes<S>, with_interval: bool) -> Offset {
        let price = f64::from(law.dot(self.centres.load(simd)));
        if !with_interval {
            return Offset::point(price);
        }
        let [lower, upper] = law.quantiles(simd, self.tails);
        Offset { price, lower: lower.into(), upper: upper.into() }
    }

    pub(super) fn at_level(parameters: Parameters, level: f64) -> Result<Self> {
        parameters.check()?;
        // Single precision cannot tell a thinner tail from none.
        let tail = (0.5 * (1.0 - level)).max(1e-6);
        let inside = |cell| f64::from(centre(cell).abs() < 0.5);
        let [at_once, pull] = parameters.crossing.map(|share| share.min(1.0) as f32);
        let rates = Box::new(Rates::new(&parameters));
        Ok(Self {
            within: Within::new(&rates).map(Box::new),
            crossing: Crossing { at_once, pull },
            clock: Clock::new(&parameters),
            rates,
            parameters,
            fresh: Cells::from_fn(|cell| inside(cell) / CELLS_PER_TICK as f64),
            centres: Cells::from_fn(centre),
            tails: [tail as f32, (1.0 - tail) as f32],
        })
    }

    pub(super) fn opening_state(&self, first: &Row) -> State {
        let last = self.rates.kind(first);
        State {
            law: self.fresh,
            tick: None,
            stores: self.clock.usual_stores(),
            last,
            settled: MOST_EVENTS,
            dead: LIVE,
        }
    }

    pub(super) fn can_resume(&self, state: &State) -> bool {
        let masses = (0..CELLS).map(|cell| state.law.get(cell));
        state.last < KINDS
            && state.tick.is_none_or(|tick| self.within.is_some() && tick.is_sound())
            && (LIVE..=self.clock.dead_time).contains(&state.dead)
            && (0.0..=MOST_EVENTS).contains(&state.settled)
            && state.stores.iter().all(|store| (0.0..=2.0 * MOST_EVENTS).contains(store))
            && masses.clone().all(|mass| mass >= 0.0)
            && (0.99..1.01).contains(&masses.sum::<f64>())
    }
}
