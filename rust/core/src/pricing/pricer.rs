//! What every method offers its callers, whatever its rule.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use serde::Deserialize;

use super::Offset;
use crate::tape::{Row, Tape, TickSize};
use crate::{Error, Result, Runner};

/// A rule with its state. A call that refuses its arguments leaves the state as it was.
pub trait Pricer: Send + Sync {
    /// The model's settings.
    fn settings(&self) -> &Settings;

    /// Whether the method gives intervals.
    fn has_interval(&self) -> bool;

    /// The time of the last row taken in.
    fn last_time(&self) -> Option<i64>;

    /// Takes in the tape. It writes an estimate for each of the sorted times, and for each row if
    /// there is room for them. An interrupted run stops part-way: to undo it, run a [`Self::copy`].
    fn run(
        &mut self,
        runner: &Runner,
        rows: (Tape, Option<Output>),
        times: (&[i64], Output),
    ) -> Result<()>;

    /// Takes in one row and gives its price.
    fn update(&mut self, level: Level, row: &Row) -> Result<f64>;

    /// The price and its interval at `time`, which is no earlier than the last row. That is NaN
    /// before any row, and the last mid while the market is closed.
    fn read(&self, level: Level, time: i64) -> [f64; 3];

    /// A pricer with the same rule and a state of its own.
    fn copy(&self) -> Box<dyn Pricer>;

    /// The state, as JSON.
    fn state(&self) -> Result<String>;

    /// Goes back to a [`Self::state`], which may come from a damaged file.
    fn restore(&mut self, state: &str) -> Result<()>;

    /// Refuses a time before the last row. `name` is the argument that holds it.
    #[inline(always)]
    fn check_order(&self, name: &'static str, time: i64) -> Result<()> {
        match self.last_time() {
            Some(last) if time < last => Err(back_in_time(name, time, last)),
            _ => Ok(()),
        }
    }
}

#[cold]
fn back_in_time(name: &'static str, time: i64, last: i64) -> Error {
    let gap = last.abs_diff(time);
    let problem = format!(
        "goes back in time: {time} is {gap} ns before the stream's last event; \
         keep to time order, or start a new stream"
    );
    Error::argument(name, problem)
}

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

impl Settings {
    /// Whether a silence from `last` to the later `time` means that the market closed.
    #[inline(always)]
    pub(super) fn closed(&self, last: i64, time: i64) -> bool {
        time.wrapping_sub(last) as u64 > self.max_gap
    }

    /// The estimate and its interval, in ticks.
    #[inline(always)]
    pub(super) fn ticks(&self, mid: f64, offset: Offset) -> [f64; 3] {
        // The interval is for the efficient price, which scaling does not move. It only widens
        // to hold the estimate; a NaN fails both comparisons and stays.
        let price = self.scale * offset.price;
        let lower = if price < offset.lower { price } else { offset.lower };
        let upper = if price > offset.upper { price } else { offset.upper };
        [mid + price, mid + lower, mid + upper]
    }
}

/// Where estimates go, in the instrument's currency.
///
/// The three are equally long, or `lower` and `upper` are empty and the interval is left out.
#[allow(missing_docs, reason = "the fields are those of `Offset`")]
pub struct Output<'a> {
    pub price: &'a mut [f64],
    pub lower: &'a mut [f64],
    pub upper: &'a mut [f64],
}

impl Output<'_> {
    #[inline(always)]
    pub(super) fn part(&mut self, rows: Range<usize>) -> Output<'_> {
        Output {
            price: &mut self.price[rows.clone()],
            lower: self.lower.get_mut(rows.clone()).unwrap_or_default(),
            upper: self.upper.get_mut(rows).unwrap_or_default(),
        }
    }

    #[inline(always)]
    pub(super) fn write(&mut self, index: usize, [price, lower, upper]: [f64; 3]) {
        self.price[index] = price;
        if let (Some(low), Some(high)) = (self.lower.get_mut(index), self.upper.get_mut(index)) {
            (*low, *high) = (lower, upper);
        }
    }

    /// A pass of its own, because here the divisions vectorise and in a rule's loop they cannot.
    pub(super) fn ticks_to_prices(self, level: Level, tick_size: TickSize) {
        let TickSize { numerator, denominator } = tick_size;
        // With a tick such as 0.25 or 1/256, a product gives the very same bits as the quotient.
        let is_binary = (denominator as u64).is_power_of_two();
        for column in [self.price, self.lower, self.upper] {
            dispatch!(level, _ => match is_binary {
                true => column.iter_mut().for_each(|value| *value *= numerator / denominator),
                false => column.iter_mut().for_each(|value| *value = tick_size.price(*value)),
            });
        }
    }
}
