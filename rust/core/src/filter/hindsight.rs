//! The backward recursion: how likely all later rows are, given the price at a row.

use std::ops::Range;

use fearless_simd::{Level, Simd};

use super::cells::{Cells, Lanes};
use super::forward::{Filter, State, Step};
use super::silence::{Adjoint, MOST_STEPS};
use crate::tape::Tape;

/// What the backward pass needs to know of a row.
#[derive(Clone, Copy)]
pub struct Record {
    /// The law before the gap that ends at the row.
    pub before: Cells,
    pub step: Step,
}

/// Room for the laws within one gap.
pub type Path = [Cells; MOST_STEPS];

/// What all the rows say of one of them.
pub struct Hindsight<S: Simd> {
    /// The probability that the mid followed the price, which was in each cell.
    pub followed: Lanes<S>,
    /// The probability that the price jumped instead.
    pub jumped: f32,
    /// The gap before the row.
    pub gap: Adjoint<S>,
}

impl Filter {
    /// Takes in these rows and replaces `records` with theirs. The market opened at row `opening`.
    pub(super) fn record(
        &self,
        level: Level,
        state: &mut State,
        (tape, opening): (Tape, usize),
        rows: Range<usize>,
        records: &mut Vec<Record>,
    ) {
        records.clear();
        let mut previous = tape.row(rows.start.saturating_sub(1).max(opening));
        for index in rows {
            let (row, before) = (tape.row(index), state.law);
            records.push(Record { before, step: self.step(level, state, &previous, &row) });
            previous = row;
        }
    }

    /// Goes back over a row. `future` is the likelihood of the later rows given the price after
    /// it, scaled so that its mean under the filter's law is 1.
    #[inline(always)]
    pub(super) fn look_back<S: Simd>(
        &self,
        simd: S,
        Record { before, step }: &Record,
        future: Lanes<S>,
        path: &mut Path,
    ) -> Hindsight<S> {
        let silence = self.silence(simd, &self.passage(step));
        let law = silence.carry(before.load(simd), path);
        let sight = step.sight;
        let outcomes = &self.rates.outcomes[sight.spread][sight.kind];
        let scale = step.evidence.recip();
        let by_jump = future.dot(self.fresh.load(simd)) * (outcomes.jumps[sight.size()] * scale);
        let future = future.shifted(-sight.half_ticks);
        let by_move = match sight.near_move() {
            Some(index) => future * (outcomes.moves[index].load(simd) * scale),
            None => Lanes::splat(simd, 0.0),
        };
        let mut gap = silence.carry_back(by_move + Lanes::splat(simd, by_jump), path, law);
        // Rounding and the floors would let the scale drift.
        let mean = gap.future.dot(before.load(simd));
        gap.future = if mean > 1e-12 && mean < 2.0 {
            gap.future * mean.recip()
        } else {
            Lanes::splat(simd, 1.0)
        };
        Hindsight { followed: by_move * law, jumped: by_jump * law.sum(), gap }
    }
}
