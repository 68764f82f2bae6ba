//! Feeds rows to a rule and turns its offsets into prices.

use fearless_simd::{Simd, dispatch};
use serde::{Deserialize, Serialize};

use super::Rule;
use crate::tape::{Row, Tape, TickSize};
use crate::{Error, Result, Runner};

const ROWS_BETWEEN_POLLS: usize = 1 << 14;

/// What every model has, whatever its method.
#[derive(Debug, Clone, Copy, Deserialize)]
pub struct Settings {
    /// The instrument's tick.
    pub tick_size: TickSize,
    /// The probability that an interval covers.
    pub level: f64,
    /// Multiplies the offset from the mid, to calibrate it to a horizon.
    pub scale: f64,
    /// After a longer silence, in nanoseconds, the market was closed and the rule starts afresh.
    pub max_gap: u64,
}

/// Where estimates go, in the instrument's currency. The three are equally long.
#[allow(missing_docs, reason = "the fields are those of `Offset`")]
pub struct Output<'a> {
    pub price: &'a mut [f64],
    pub lower: &'a mut [f64],
    pub upper: &'a mut [f64],
}

/// A rule with its state, whatever the method.
pub trait Pricer: Send + Sync {
    /// Takes in the tape, and writes an estimate for each row, or for each of the sorted times
    /// `at`. Times before the first row ever seen get NaN.
    fn run(&mut self, runner: &Runner, tape: Tape, at: Option<&[i64]>, out: Output) -> Result<()>;
}

/// A pricer for rule `R`, from the JSON of its parameters and of its [`Settings`].
pub fn pricer<R: Rule>(parameters: &str, settings: &str) -> Result<Box<dyn Pricer>> {
    let damaged = |error| Error::argument("model", format!("has damaged parameters: {error}"));
    let settings: Settings = serde_json::from_str(settings).map_err(damaged)?;
    let rule = R::new(serde_json::from_str(parameters).map_err(damaged)?, settings.level)?;
    Ok(Box::new(Driver { rule, settings, memory: None }))
}

#[derive(Clone, Serialize, Deserialize)]
struct Memory<State> {
    last: Row,
    state: State,
}

struct Driver<R: Rule> {
    rule: R,
    settings: Settings,
    memory: Option<Memory<R::State>>,
}

impl<R: Rule> Driver<R> {
    #[inline(always)]
    fn take<S: Simd>(&mut self, simd: S, row: Row) {
        let max_gap = self.settings.max_gap;
        let memory = match &mut self.memory {
            Some(memory) if row.time.abs_diff(memory.last.time) <= max_gap => memory,
            closed => closed.insert(Memory { state: self.rule.start(&row), last: row }),
        };
        self.rule.update(simd, &mut memory.state, &memory.last, &row);
        memory.last = row;
    }

    /// The price and its interval at `time`. While the market is closed, that is the last mid.
    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, time: i64, with_interval: bool) -> [f64; 3] {
        let Settings { tick_size, scale, max_gap, .. } = self.settings;
        let Some(Memory { last, state }) = &self.memory else { return [f64::NAN; 3] };
        if time.abs_diff(last.time) > max_gap {
            return [tick_size.price(last.mid()), f64::NAN, f64::NAN];
        }
        let offset = self.rule.offset(simd, state, last, time, with_interval);
        // The interval is for the efficient price, which scaling does not move.
        let ticks = [scale * offset.price, offset.lower, offset.upper];
        ticks.map(|ticks| tick_size.price(last.mid() + ticks))
    }

    #[inline(always)]
    fn run_at_level<S: Simd>(
        &mut self,
        simd: S,
        runner: &Runner,
        tape: Tape,
        at: Option<&[i64]>,
        out: Output,
    ) -> Result<()> {
        let times = at.unwrap_or(tape.time);
        let (mut taken, mut written) = (0, 0);
        // One loop with one `take` and one `read`, since each inlines the whole rule.
        while taken < tape.len() || written < times.len() {
            let estimate_is_due = match at {
                None => written < taken,
                Some(at) => at
                    .get(written)
                    .is_some_and(|time| tape.time.get(taken).is_none_or(|next| next > time)),
            };
            if estimate_is_due {
                [out.price[written], out.lower[written], out.upper[written]] =
                    self.read(simd, times[written], true);
                written += 1;
            } else {
                self.take(simd, tape.row(taken));
                taken += 1;
            }
            if (taken + written) % ROWS_BETWEEN_POLLS == 0 {
                runner.poll()?;
            }
        }
        Ok(())
    }
}

impl<R: Rule> Pricer for Driver<R> {
    fn run(&mut self, runner: &Runner, tape: Tape, at: Option<&[i64]>, out: Output) -> Result<()> {
        dispatch!(runner.level, simd => self.run_at_level(simd, runner, tape, at, out))
    }
}
