//! The filter as a pricing rule: the forward recursion, with the short cut within one tick.

use fearless_simd::{Level, dispatch, prelude::*};

use super::forward::{Filter, State};
use super::parameters::Parameters;
use super::passages::Passages;
use super::silence::Passage;
use super::tick::Tick;
use super::within::Within;
use crate::Result;
use crate::pricing::{BATCH, Offset, Offsets, Rule};
use crate::tape::{Row, Tape};

impl Filter {
    #[inline(never)]
    fn take_row(&self, level: Level, state: &mut State, previous: &Row, row: &Row) {
        dispatch!(level, simd => {
            let passage = self.passage(&self.run_clock(simd, state, previous, row));
            match (&mut state.tick, &self.within) {
                (Some(law), Some(within)) if within.holds(&passage) => {
                    *law = within.step(simd, law, &passage, within.damping(simd, &passage));
                }
                _ => self.pass_on_the_grid(simd, state, &passage),
            }
        });
    }

    /// One row's work is a chain too long for the processor to overlap with the next row's. Stage
    /// by stage, only the recursion itself has to wait for the row before.
    #[inline(never)]
    fn take_batch(
        &self,
        level: Level,
        state: &mut State,
        (previous, rows): (Row, Tape),
        (offsets, with_interval): (&mut Offsets, bool),
    ) {
        dispatch!(level, simd => {
            let mut passages = Passages::new(self);
            passages.run_clock(simd, self, state, (previous, &rows.part(0..BATCH)));
            if let Some(within) = &self.within {
                return self.pass_batch(simd, within, state, &passages, (offsets, with_interval));
            }
            for row in 0..BATCH {
                self.move_law(simd, &mut state.law, &passages.get(row));
                offsets.set(row, self.summarise(simd, state.law.load(simd), with_interval));
            }
        });
    }

    #[inline(never)]
    fn read(
        &self,
        level: Level,
        state: &State,
        last: &Row,
        time: i64,
        with_interval: bool,
    ) -> Offset {
        dispatch!(level, simd => {
            let law = match &state.tick {
                _ if time > last.time => self.wait(level, state, last, time).0.load(simd),
                Some(tick) => return tick.summarise(simd, with_interval.then_some(self.tails)),
                None => state.law.load(simd),
            };
            self.summarise(simd, law, with_interval)
        })
    }

    /// Takes a passage on the whole grid, and goes back to one tick if the law allows.
    #[inline(always)]
    fn pass_on_the_grid<S: Simd>(&self, simd: S, state: &mut State, passage: &Passage) {
        if let Some(tick) = &state.tick {
            state.law = tick.cells(simd);
        }
        self.move_law(simd, &mut state.law, passage);
        if self.within.is_some() {
            state.tick = Tick::of(simd, &state.law);
        }
    }

    #[inline(always)]
    fn pass_batch<S: Simd>(
        &self,
        simd: S,
        within: &Within,
        state: &mut State,
        passages: &Passages,
        (offsets, with_interval): (&mut Offsets, bool),
    ) {
        // In a tuple, the array would be made first and then copied.
        let mut laws = [Tick::default(); BATCH];
        let (mut on_the_grid, mut row) = (0u64, 0);
        while row < BATCH {
            if let Some(mut law) = state.tick {
                let mut damping = within.damping(simd, &passages.get(row));
                while row < BATCH && within.holds(&passages.get(row)) {
                    // The next row's damping fills the time in which the step waits for its sums.
                    let next = within.damping(simd, &passages.get((row + 1) % BATCH));
                    law = within.step(simd, &law, &passages.get(row), damping);
                    damping = next;
                    laws[row] = law;
                    row += 1;
                }
                state.tick = Some(law);
            }
            if row == BATCH {
                break;
            }
            self.pass_on_the_grid(simd, state, &passages.get(row));
            if let Some(law) = state.tick {
                laws[row] = law;
            } else {
                offsets.set(row, self.summarise(simd, state.law.load(simd), with_interval));
                on_the_grid |= 1 << row;
            }
            row += 1;
        }
        for (first, eight) in (0..BATCH).step_by(8).zip(laws.as_chunks().0) {
            let found = Tick::summarise_eight(simd, eight, with_interval.then_some(self.tails));
            let done = (on_the_grid >> first) as u8;
            for (column, found) in offsets.columns().into_iter().zip(found) {
                let column = &mut column[first..first + 8];
                match done {
                    0 => found.store_slice(column),
                    _ => (0..8)
                        .filter(|row| done >> row & 1 == 0)
                        .for_each(|row| column[row] = found[row]),
                }
            }
        }
    }
}

impl Rule for Filter {
    type Parameters = Parameters;
    type State = State;

    fn new(parameters: Parameters, level: f64) -> Result<Self> {
        Self::at_level(parameters, level)
    }

    fn start(&self, first: &Row) -> State {
        self.opening_state(first)
    }

    fn accepts(&self, state: &State) -> bool {
        self.can_resume(state)
    }

    #[inline(always)]
    fn update<S: Simd>(&self, simd: S, state: &mut State, previous: &Row, row: &Row) {
        self.take_row(simd.level(), state, previous, row);
    }

    #[inline(always)]
    fn update_batch<S: Simd>(
        &self,
        simd: S,
        state: &mut State,
        (previous, rows): (Row, &Tape),
        offsets: &mut Offsets,
        with_interval: bool,
    ) -> bool {
        // With a copy, the compiler still knows the lengths of the caller's columns afterwards.
        self.take_batch(simd.level(), state, (previous, *rows), (offsets, with_interval));
        true
    }

    #[inline(always)]
    fn offset<S: Simd>(
        &self,
        simd: S,
        state: &State,
        last: &Row,
        time: i64,
        with_interval: bool,
    ) -> Offset {
        self.read(simd.level(), state, last, time, with_interval)
    }
}
