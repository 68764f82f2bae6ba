//! The law of the price at each row given all the rows, later ones included.

use fearless_simd::dispatch;

use super::cells::Cells;
use super::forward::Filter;
use super::silence::MOST_STEPS;
use crate::pricing::{Output, Rule};
use crate::tape::{Tape, TickSize};
use crate::{Result, Runner};

/// Only the state before each block is kept, and the block is filtered again on the way back.
const BLOCK: usize = 1024;

impl Filter {
    /// Writes the smoothed price and its interval at each row.
    pub fn smooth(
        &self,
        runner: &Runner,
        (tape, max_gap): (Tape, u64),
        tick_size: TickSize,
        out: Output,
    ) -> Result<()> {
        let (mut records, mut path) = (Vec::new(), [Cells::default(); MOST_STEPS]);
        let mut opening = 0;
        for open in tape.time.chunk_by(|&one, &next| next.abs_diff(one) <= max_gap) {
            let closing = opening + open.len();
            let mut state = self.start(&tape.row(opening));
            let mut blocks = Vec::new();
            for first in (opening..closing).step_by(BLOCK) {
                let rows = first..closing.min(first + BLOCK);
                blocks.push((state.clone(), rows.clone()));
                self.record(runner.level, &mut state, (tape, opening), rows, &mut records);
                runner.poll()?;
            }
            let mut future = Cells::from_fn(|_| 1.0);
            for (mut state, rows) in blocks.into_iter().rev() {
                self.record(runner.level, &mut state, (tape, opening), rows.clone(), &mut records);
                let mut filtered = state.law;
                for (index, record) in rows.zip(&records).rev() {
                    let offset = dispatch!(runner.level, simd => {
                        let later = future.load(simd);
                        future = self.look_back(simd, record, later, &mut path).gap.future.store();
                        self.summarise(simd, filtered.load(simd) * later, true)
                    });
                    let mid = tape.row(index).mid();
                    [out.price[index], out.lower[index], out.upper[index]] =
                        [offset.price, offset.lower, offset.upper]
                            .map(|ticks| tick_size.price(mid + ticks));
                    filtered = record.before;
                }
                runner.poll()?;
            }
            opening = closing;
        }
        Ok(())
    }
}
