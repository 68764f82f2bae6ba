//! The passages of a batch of rows.

use fearless_simd::Simd;

use super::clock::{LIVE, Lapse, capped, gap};
use super::forward::{Filter, State, Step, remembered};
use super::rates::{QUOTES_ONLY, Sight};
use super::silence::{Crossing, Passage};
use crate::pricing::BATCH;
use crate::tape::{Row, Tape};

/// [`Passage`]s field by field, so that the loops which make them vectorise.
pub struct Passages {
    spread: [u32; BATCH],
    half_ticks: [i32; BATCH],
    kind: [u32; BATCH],
    last: [u32; BATCH],
    variance: [f32; BATCH],
    elapsed: [f32; BATCH],
    at_once: [f32; BATCH],
    pull: f32,
}

impl Passages {
    #[inline(always)]
    pub fn new(filter: &Filter) -> Self {
        Self {
            spread: [0; _],
            half_ticks: [0; _],
            kind: [0; _],
            last: [0; _],
            variance: [0.0; _],
            elapsed: [0.0; _],
            at_once: [0.0; _],
            pull: filter.crossing.pull,
        }
    }

    /// Fills in the passages of these rows.
    #[inline(always)]
    pub fn run_clock<S: Simd>(
        &mut self,
        simd: S,
        filter: &Filter,
        state: &mut State,
        (previous, rows): (Row, &Tape),
    ) {
        let Filter { clock, rates, .. } = filter;
        let mut gaps = [0; BATCH];
        gaps[0] = self.see_quotes(0, &previous, rows);
        for (index, gap) in (1..BATCH).zip(&mut gaps[1..]) {
            *gap = self.see_quotes(index, &rows.row(index - 1), rows);
        }
        for (index, kind) in self.kind.iter_mut().enumerate() {
            *kind = rates.kind(&rows.row(index)) as u32;
        }
        let (mut lives, mut seasons) = (gaps, [1.0; BATCH]);
        if clock.dead_time != LIVE {
            let mut dead = state.dead;
            for (live, kind) in lives.iter_mut().zip(&mut self.kind) {
                let is_live;
                (*live, is_live) =
                    clock.pass_dead_time(&mut dead, *live, *kind != QUOTES_ONLY as u32);
                *kind = if is_live { *kind } else { QUOTES_ONLY as u32 };
            }
            state.dead = dead;
        }
        if clock.has_season() {
            for (season, &from) in
                seasons.iter_mut().zip([&previous.time].into_iter().chain(rows.time))
            {
                *season = clock.season(from);
            }
        }
        let [mut usual, mut live, mut settled] = [[0.0; BATCH]; 3];
        for index in 0..BATCH {
            let lapse = clock.steady(gaps[index], lives[index], seasons[index]);
            (usual[index], live[index], self.elapsed[index]) =
                (lapse.usual, lapse.live, lapse.elapsed);
        }
        let mut memory = (state.last, state.settled);
        for index in 0..BATCH {
            (self.last[index], settled[index]) = (memory.0 as u32, memory.1);
            memory = remembered(memory, self.get(index).sight, usual[index]);
        }
        (state.last, state.settled) = (memory.0, capped(memory.1));
        if filter.clock.has_bursts {
            let mut stores = state.stores;
            for ((elapsed, live), kind) in self.elapsed.iter_mut().zip(live).zip(self.kind) {
                let steady = Lapse { live, elapsed: *elapsed, ..Lapse::default() };
                let is_event = kind != QUOTES_ONLY as u32;
                *elapsed = filter.clock.with_bursts(simd, &mut stores, steady, is_event).elapsed;
            }
            state.stores = stores;
        }
        for index in 0..BATCH {
            let Passage { sight, elapsed, .. } = self.get(index);
            let lapse = Lapse { usual: usual[index], elapsed, ..Lapse::default() };
            let passage = filter.passage(&Step {
                sight,
                lapse,
                settled: capped(settled[index]),
                ..Step::default()
            });
            (self.variance[index], self.at_once[index]) =
                (passage.variance, passage.crossing.at_once);
        }
    }

    /// Notes what the quotes show, and gives the gap.
    #[inline(always)]
    fn see_quotes(&mut self, index: usize, previous: &Row, rows: &Tape) -> i64 {
        let Sight { spread, half_ticks, .. } = Sight::of_quotes(previous, &rows.row(index));
        (self.spread[index], self.half_ticks[index]) = (spread as u32, half_ticks as i32);
        gap(previous.time, rows.time[index])
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Passage {
        Passage {
            sight: Sight {
                spread: self.spread[index] as usize,
                kind: self.kind[index] as usize,
                half_ticks: self.half_ticks[index] as isize,
            },
            last: self.last[index] as usize,
            variance: self.variance[index],
            elapsed: self.elapsed[index],
            crossing: Crossing { at_once: self.at_once[index], pull: self.pull },
        }
    }
}
