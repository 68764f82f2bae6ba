//! The rows of a tape: order-flow events, each with the best quotes after it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// Tape times are nanoseconds; rates and durations that users see are in seconds.
pub const SECONDS_PER_NANOSECOND: f64 = 1e-9;

/// What happened at a row. The discriminant is the code that a tape stores.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[repr(u8)]
pub enum Event {
    /// A limit order joins the best bid.
    BidLimit,
    /// A limit order joins the best ask.
    AskLimit,
    /// An order leaves the best bid.
    BidCancel,
    /// An order leaves the best ask.
    AskCancel,
    /// A market order hits the bid.
    SellMarket,
    /// A market order lifts the ask.
    BuyMarket,
    /// The best quotes change in some other way.
    Quote,
}

impl Event {
    /// How many events are streams of order flow: all but [`Event::Quote`], which comes last.
    pub const STREAMS: usize = 6;

    /// Every event, in the order of its code.
    pub const ALL: [Self; 7] = [
        Self::BidLimit,
        Self::AskLimit,
        Self::BidCancel,
        Self::AskCancel,
        Self::SellMarket,
        Self::BuyMarket,
        Self::Quote,
    ];

    /// The names that users see, in the order of [`Self::ALL`].
    pub const NAMES: [&str; 7] = [
        "bid_limit",
        "ask_limit",
        "bid_cancel",
        "ask_cancel",
        "sell_market",
        "buy_market",
        "quote",
    ];

    /// The event with this code.
    #[inline(always)]
    pub fn from_code(code: u8) -> Option<Self> {
        // Unlike a table, this compiles to one comparison.
        Some(match code {
            0 => Self::BidLimit,
            1 => Self::AskLimit,
            2 => Self::BidCancel,
            3 => Self::AskCancel,
            4 => Self::SellMarket,
            5 => Self::BuyMarket,
            6 => Self::Quote,
            _ => return None,
        })
    }

    /// Whether the stream's rate is `μ·h(Y)`, rising with the price, and not `μ·h(1 − Y)`.
    #[inline(always)]
    pub fn rises_with_price(self) -> bool {
        matches!(self, Self::BidLimit | Self::AskCancel | Self::BuyMarket)
    }
}

/// One event, and the best quotes after it. Sizes that the source lacks are NaN.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Row {
    /// Nanoseconds.
    pub time: i64,
    /// What happened.
    pub event: Event,
    /// The size of the order.
    #[serde(deserialize_with = "null_as_nan")]
    pub size: f64,
    /// The best bid, in ticks.
    pub bid: i64,
    /// The best ask, in ticks; never below the bid.
    pub ask: i64,
    /// The size at the best bid.
    #[serde(deserialize_with = "null_as_nan")]
    pub bid_size: f64,
    /// The size at the best ask.
    #[serde(deserialize_with = "null_as_nan")]
    pub ask_size: f64,
}

impl Row {
    /// The mid, in ticks.
    #[inline(always)]
    pub fn mid(&self) -> f64 {
        0.5 * (self.bid as f64 + self.ask as f64)
    }
}

/// The largest size of a number that [`small_to_float`] takes.
pub const MOST_SMALL: i64 = (1 << 51) - 1;

/// The number as a float, in a way that vectorises without AVX-512.
#[inline(always)]
pub fn small_to_float(number: i64) -> f64 {
    const CARRIER: f64 = (3u64 << 51) as f64;
    f64::from_bits(CARRIER.to_bits().wrapping_add_signed(number)) - CARRIER
}

/// Reads back a float that may be NaN, which JSON writes as null.
pub fn null_as_nan<'de, D: serde::Deserializer<'de>>(
    json: D,
) -> std::result::Result<f64, D::Error> {
    Ok(Option::deserialize(json)?.unwrap_or(f64::NAN))
}

/// A tape's columns, borrowed. A size column that the source lacks is empty.
#[derive(Debug, Clone, Copy)]
#[allow(missing_docs, reason = "the fields are those of `Row`")]
pub struct Tape<'a> {
    pub time: &'a [i64],
    pub event: &'a [u8],
    pub size: &'a [f64],
    pub bid: &'a [i64],
    pub ask: &'a [i64],
    pub bid_size: &'a [f64],
    pub ask_size: &'a [f64],
}

impl<'a> Tape<'a> {
    /// The tape, if its columns are equally long.
    pub fn checked(self) -> Result<Self> {
        let required = [self.event.len(), self.bid.len(), self.ask.len()];
        let optional = [self.size.len(), self.bid_size.len(), self.ask_size.len()];
        let fits = required.iter().all(|&rows| rows == self.len())
            && optional.iter().all(|&rows| rows == self.len() || rows == 0);
        fits.then_some(self).ok_or_else(|| Error::argument("tape", "has columns of unequal length"))
    }

    /// The number of rows.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.time.len()
    }

    /// Whether there are no rows.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.time.is_empty()
    }

    /// These rows of the tape.
    #[inline(always)]
    pub fn part(&self, rows: Range<usize>) -> Self {
        let sizes = |column: &'a [f64]| column.get(rows.clone()).unwrap_or_default();
        Self {
            time: &self.time[rows.clone()],
            event: &self.event[rows.clone()],
            size: sizes(self.size),
            bid: &self.bid[rows.clone()],
            ask: &self.ask[rows.clone()],
            bid_size: sizes(self.bid_size),
            ask_size: sizes(self.ask_size),
        }
    }

    /// The row at `index`.
    #[inline(always)]
    pub fn row(&self, index: usize) -> Row {
        let size_in = |column: &[f64]| column.get(index).copied().unwrap_or(f64::NAN);
        Row {
            time: self.time[index],
            event: Event::from_code(self.event[index]).unwrap_or(Event::Quote),
            size: size_in(self.size),
            bid: self.bid[index],
            ask: self.ask[index],
            bid_size: size_in(self.bid_size),
            ask_size: size_in(self.ask_size),
        }
    }
}

/// A tick size as a fraction, so that 1388 ticks of 0.01 are 13.88 and not 13.880000000000001.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct TickSize {
    /// A whole number.
    pub numerator: f64,
    /// A whole number.
    pub denominator: f64,
}

impl TickSize {
    /// The price, in the instrument's currency, of so many ticks.
    #[inline(always)]
    pub fn price(self, ticks: f64) -> f64 {
        ticks * self.numerator / self.denominator
    }
}
