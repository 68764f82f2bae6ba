//! Forward passes that report more than a price: the law, the likelihood and the residuals.

use fearless_simd::{Level, dispatch};

use super::cells::{CELLS, Cells};
use super::forward::{Filter, State, Step};
use super::parameters::STREAMS;
use super::rates::QUOTES_ONLY;
use crate::pricing::Rule;
use crate::tape::{Row, Tape};
use crate::{Result, Runner};

const ROWS_BETWEEN_POLLS: usize = 1 << 12;

/// Where [`Filter::trace`] writes, for each row or each time asked for.
pub struct Trace<'a> {
    /// The log-likelihood of everything so far.
    pub log_likelihood: &'a mut [f64],
    /// The probabilities of the cells, or empty to leave them out. NaN while the market is closed.
    pub laws: &'a mut [f32],
}

/// How well the filter foresaw the order flow.
#[derive(Default)]
pub struct FlowCheck {
    /// The log-likelihood of the times and streams of the events, each given the rows before.
    pub log_likelihood: f64,
    /// The events of each stream, without those that came in a dead time.
    pub events: [u64; STREAMS],
    /// The time for which the market was open, without the dead time.
    pub seconds: f64,
}

impl Filter {
    /// The last row and the state that `row` goes on from: fresh ones if the market was closed.
    #[inline(always)]
    fn resume(&self, memory: Option<(Row, State)>, row: &Row, max_gap: u64) -> (Row, State) {
        let open = memory.filter(|(last, _)| row.time.abs_diff(last.time) <= max_gap);
        open.unwrap_or_else(|| (*row, self.start(row)))
    }

    /// Filters the tape, and reports at each row or at the sorted times `at`.
    pub fn trace(
        &self,
        runner: &Runner,
        (tape, max_gap): (Tape, u64),
        at: Option<&[i64]>,
        out: Trace,
    ) -> Result<()> {
        let (mut memory, mut taken, mut total) = (None, 0, 0.0);
        let mut laws = out.laws.chunks_exact_mut(CELLS);
        for (index, &time) in at.unwrap_or(tape.time).iter().enumerate() {
            let due = at.map_or(index + 1, |_| tape.time.partition_point(|&row| row <= time));
            while taken < due {
                let row = tape.row(taken);
                let (previous, mut state) = self.resume(memory, &row, max_gap);
                total += self.log_likelihood(&self.step(runner.level, &mut state, &previous, &row));
                memory = Some((row, state));
                taken += 1;
                if taken % ROWS_BETWEEN_POLLS == 0 {
                    runner.poll()?;
                }
            }
            let (law, silence) = match &memory {
                Some((last, state)) if time == last.time => (state.law, 0.0),
                Some((last, state)) if time.abs_diff(last.time) <= max_gap => {
                    let (law, step) = self.wait(runner.level, state, last, time);
                    (law, self.log_likelihood(&step))
                }
                _ => (Cells::from_fn(|_| f64::NAN), 0.0),
            };
            out.log_likelihood[index] = total + silence;
            for (cell, slot) in laws.next().into_iter().flatten().enumerate() {
                *slot = law.get(cell) as f32;
            }
            if index % ROWS_BETWEEN_POLLS == 0 {
                runner.poll()?;
            }
        }
        Ok(())
    }

    /// Writes for each event the number of its stream's events that were expected since the last
    /// one: a unit exponential if the model is right. Other rows, and first events, get NaN.
    pub fn check_flow(
        &self,
        runner: &Runner,
        (tape, max_gap): (Tape, u64),
        residuals: &mut [f64],
    ) -> Result<FlowCheck> {
        let (mut memory, mut check) = (None, FlowCheck::default());
        let mut expected = [f64::NAN; STREAMS];
        for (index, residual) in residuals.iter_mut().enumerate() {
            let row = tape.row(index);
            if index > 0 && row.time.abs_diff(tape.time[index - 1]) > max_gap {
                expected = [f64::NAN; STREAMS];
            }
            let (previous, mut state) = self.resume(memory, &row, max_gap);
            let (law, gap) = self.wait(runner.level, &state, &previous, row.time);
            let early = self.stream_rates(runner.level, &state.law, &gap);
            let late = self.stream_rates(runner.level, &law, &gap);
            // The silence gives all the expected events exactly; the rates at its ends share them.
            let all = (-self.log_likelihood(&gap)).max(0.0);
            let sum = early.iter().chain(&late).sum::<f64>().max(f64::MIN_POSITIVE);
            for stream in 0..STREAMS {
                expected[stream] += all * (early[stream] + late[stream]) / sum;
            }
            check.log_likelihood -= all;
            check.seconds += f64::from(gap.lapse.live) / self.parameters.pace;
            let kind = self.step(runner.level, &mut state, &previous, &row).sight.kind;
            *residual = f64::NAN;
            if kind != QUOTES_ONLY {
                let rate = late[kind] * f64::from(gap.lapse.activity) * self.parameters.pace;
                check.log_likelihood += rate.max(f64::MIN_POSITIVE).ln();
                check.events[kind] += 1;
                *residual = std::mem::take(&mut expected[kind]);
            }
            memory = Some((row, state));
            if index % ROWS_BETWEEN_POLLS == 0 {
                runner.poll()?;
            }
        }
        Ok(check)
    }

    /// The mean rate of each stream under a law, per event on the clock.
    fn stream_rates(&self, level: Level, law: &Cells, step: &Step) -> [f64; STREAMS] {
        std::array::from_fn(|stream| {
            let total = &self.rates.outcomes[step.sight.spread][stream].total;
            let mean = dispatch!(level, simd => law.load(simd).dot(total.load(simd)));
            f64::from(mean) * f64::from(self.rates.echo[step.last][stream])
        })
    }
}
