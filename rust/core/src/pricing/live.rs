//! One event of a live feed, checked as a tape's rows are.

use crate::tape::{Event, Row, TickSize};
use crate::{Error, Result};

/// Beyond this, a float cannot hold a fraction of a tick.
const MOST_TICKS: f64 = (1u64 << 52) as f64;

/// An event as a user gives it, with prices in the instrument's currency.
#[allow(missing_docs, reason = "the fields are those of `Row`")]
pub struct LiveEvent<'a> {
    pub time: i64,
    pub event: &'a str,
    pub size: f64,
    pub bid: f64,
    pub ask: f64,
    pub bid_size: f64,
    pub ask_size: f64,
}

impl LiveEvent<'_> {
    /// The event as a row, if a tape could hold it.
    #[inline]
    pub fn row(&self, tick_size: TickSize) -> Result<Row> {
        let row = Row {
            time: self.time,
            event: event(self.event)?,
            size: size("size", self.size)?,
            bid: ticks("bid", self.bid, tick_size)?,
            ask: ticks("ask", self.ask, tick_size)?,
            bid_size: size("bid_size", self.bid_size)?,
            ask_size: size("ask_size", self.ask_size)?,
        };
        if row.bid > row.ask {
            let Self { bid, ask, .. } = self;
            let problem = format!("{bid:?} is above ask {ask:?}; leave out crossed quotes");
            return Err(Error::argument("bid", problem));
        }
        Ok(row)
    }
}

#[inline(always)]
fn event(name: &str) -> Result<Event> {
    let code = Event::NAMES.iter().position(|known| *known == name);
    code.map(|code| Event::ALL[code]).ok_or_else(|| {
        let known = Event::NAMES.join(", ");
        Error::argument("event", format!("must be one of {known}, not {name:?}"))
    })
}

#[inline(always)]
fn size(name: &'static str, size: f64) -> Result<f64> {
    if size < 0.0 || size == f64::INFINITY {
        let problem = format!("must be finite and at least 0, or None if unknown, not {size:?}");
        return Err(Error::argument(name, problem));
    }
    Ok(size)
}

#[inline(always)]
fn ticks(name: &'static str, price: f64, tick_size: TickSize) -> Result<i64> {
    let ticks = price * tick_size.denominator / tick_size.numerator;
    // `round` would be a library call on processors that the wheel must also run on.
    let whole = (ticks + 0.5f64.copysign(ticks)) as i64;
    // A price that passed through a float32 is off by up to one part in 2²⁴.
    let tolerance = (ticks.abs() * f64::from(f32::EPSILON)).clamp(1e-6, 0.05);
    if ticks.abs() < MOST_TICKS && (ticks - whole as f64).abs() <= tolerance {
        Ok(whole)
    } else {
        Err(bad_price(name, price, tick_size.price(1.0)))
    }
}

#[cold]
fn bad_price(name: &'static str, price: f64, tick: f64) -> Error {
    let problem = if !price.is_finite() {
        format!("must be a finite price, not {price}; leave out events without both quotes")
    } else if (price / tick).abs() >= MOST_TICKS {
        format!("{price:?} is too large for a tick of {tick}; give it in the model's currency")
    } else {
        format!("{price:?} is no multiple of the model's tick, {tick}; round it or leave it out")
    };
    Error::argument(name, problem)
}
