//! The one shape in which every source hands over its messages.

use crate::memory::prefetch;
use crate::{Error, Result};

const RECORDS_AHEAD: usize = 32;

/// What a record does. The letters are Databento's, where it has one.
pub mod action {
    /// An order enters the book.
    pub const ADD: u8 = b'A';
    /// An order loses `size`.
    pub const CANCEL: u8 = b'C';
    /// An order leaves the book, whatever its size.
    pub const DELETE: u8 = b'D';
    /// An order gets a new price or size.
    pub const MODIFY: u8 = b'M';
    /// The book is emptied: all of it, or one side down to `price`.
    pub const CLEAR: u8 = b'R';
    /// A trade, whose side is the aggressor's.
    pub const TRADE: u8 = b'T';
    /// A price level gets a new size.
    pub const LEVEL: u8 = b'L';
    /// A price level of a snapshot that replaces the book.
    pub const SNAPSHOT_LEVEL: u8 = b'S';
    /// New best quotes, on one side or both.
    pub const QUOTE: u8 = b'Q';
    /// An auction, which changes the book and is no order flow.
    pub const CROSS: u8 = b'X';
    /// Nothing that the visible book shows.
    pub const NONE: u8 = b'N';
    /// Trading stops.
    pub const HALT: u8 = b'H';
    /// Trading resumes.
    pub const RESUME: u8 = b'O';
}

/// The bits of [`Record::flags`], which are Databento's.
pub mod flag {
    /// The last record of an event: only now is the book consistent.
    pub const LAST: u8 = 128;
    /// The record replaces the best quote of its side.
    pub const TOP_OF_BOOK: u8 = 64;
    /// The record describes the book, and is no order flow.
    pub const SNAPSHOT: u8 = 32;
}

/// The side of a trade that the source leaves to be judged by the quotes.
pub const UNKNOWN_SIDE: u8 = b'?';

/// A side of the book. It indexes pairs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Bid,
    Ask,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Bid, Self::Ask];

    pub fn from_letter(letter: u8) -> Option<Self> {
        match letter {
            b'B' => Some(Self::Bid),
            b'A' => Some(Self::Ask),
            _ => None,
        }
    }

    pub fn opposite(self) -> Self {
        if self == Self::Bid { Self::Ask } else { Self::Bid }
    }

    /// The price with the sign that makes a better one larger.
    pub fn merit(self, price: f64) -> f64 {
        if self == Self::Bid { price } else { -price }
    }
}

/// The best quote of one side. An empty side has a NaN price, and an unknown size is NaN.
#[derive(Debug, Clone, Copy)]
pub struct Quote {
    /// In the source's own unit.
    pub price: f64,
    /// The size shown.
    pub size: f64,
    /// Whose size is shown; 0 where the source has one venue.
    pub venue: u64,
}

impl Quote {
    /// A side without orders.
    pub const EMPTY: Self = Self { price: f64::NAN, size: f64::NAN, venue: 0 };
}

/// The best bid and the best ask.
pub type Top = [Quote; 2];

/// One message of a source. A feed reads only the fields that its source has.
#[derive(Debug, Clone, Copy)]
pub struct Record {
    /// Nanoseconds.
    pub time: i64,
    /// A letter of `action`, or an event's code if the source names its events.
    pub action: u8,
    /// `B` for a bid or a buyer, `A` for an ask or a seller.
    pub side: u8,
    /// Bits of `flag`, or the venue in a feed of several.
    pub flags: u8,
    /// The order.
    pub id: u64,
    /// The price of the order, level or trade.
    pub price: f64,
    /// Its size.
    pub size: f64,
    /// The best quotes that the record shows.
    pub top: Top,
}

/// Consecutive records, column by column. A column that the source lacks is empty.
#[derive(Debug, Clone, Copy)]
#[allow(missing_docs, reason = "the fields are those of `Record`")]
pub struct Batch<'a> {
    pub time: &'a [i64],
    pub action: &'a [u8],
    pub side: &'a [u8],
    pub flags: &'a [u8],
    pub id: &'a [u64],
    pub price: &'a [f64],
    pub size: &'a [f64],
    pub bid: &'a [f64],
    pub ask: &'a [f64],
    pub bid_size: &'a [f64],
    pub ask_size: &'a [f64],
}

impl Batch<'_> {
    /// The batch, if its columns are equally long.
    pub fn checked(self) -> Result<Self> {
        let letters = [self.action, self.side, self.flags].map(<[u8]>::len);
        let numbers = [self.price, self.size, self.bid, self.ask, self.bid_size, self.ask_size];
        let mut lengths = numbers.map(<[f64]>::len).into_iter().chain(letters);
        let fits = |length: usize| length == 0 || length == self.time.len();
        let is_even = lengths.all(fits) && fits(self.id.len());
        let uneven = || Error::argument("batch", "has columns of unequal length");
        is_even.then_some(self).ok_or_else(uneven)
    }

    /// The record at `index`. Inlined, it loads only the fields that its caller uses.
    #[inline(always)]
    pub fn record(&self, index: usize) -> Record {
        // Another core has often just written the columns, and they come slowly from its cache.
        // A missing column has no address, and a hint for it would cost a walk of the page tables.
        if !self.price.is_empty() {
            prefetch(self.price, index + RECORDS_AHEAD);
            prefetch(self.size, index + RECORDS_AHEAD);
        }
        if !self.id.is_empty() {
            prefetch(self.id, index + RECORDS_AHEAD);
        }
        let letter = |column: &[u8]| column.get(index).copied().unwrap_or(0);
        let number = |column: &[f64]| column.get(index).copied().unwrap_or(f64::NAN);
        let quote = |price, size| Quote { price: number(price), size: number(size), venue: 0 };
        Record {
            time: self.time[index],
            action: letter(self.action),
            side: letter(self.side),
            flags: letter(self.flags),
            id: self.id.get(index).copied().unwrap_or(0),
            price: number(self.price),
            size: number(self.size),
            top: [quote(self.bid, self.bid_size), quote(self.ask, self.ask_size)],
        }
    }
}
