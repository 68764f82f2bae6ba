//! Plays a source's records in time order, merged with the trades of a second file.

use super::clean::{Counts, Rows};
use super::feeds::{ByPrice, Depth, Events, Feed, Lean, Lobster, Quotes};
use super::flow::Flow;
use super::record::{Batch, Record};
use crate::{Error, Result, Runner};

const RECORDS_BETWEEN_POLLS: usize = 1 << 16;

/// Builds the rows of a tape from batches of records, the same however they are cut.
pub struct Replay {
    feed: Box<dyn Feed>,
    flow: Flow,
    time: i64,
}

impl Replay {
    /// A replay of the named kind of feed.
    pub fn new(kind: &str) -> Result<Self> {
        let (feed, sequenced): (Box<dyn Feed>, _) = match kind {
            "events" => (Box::new(Events), false),
            "quotes" | "table" => (Box::new(Quotes), false),
            "lean" => (Box::<Lean>::default(), false),
            "levels" => (Box::new(Depth::new(false)), false),
            "lobster" => (Box::<Lobster>::default(), true),
            "mbp" => (Box::new(ByPrice), true),
            "mbo" => (Box::new(Depth::new(true)), true),
            _ => return Err(Error::argument("kind", format!("{kind} is no feed"))),
        };
        let mut flow = Flow::new(sequenced);
        flow.keeps_repeats = kind == "table";
        Ok(Self { feed, flow, time: i64::MIN })
    }

    /// From now on, keeps only the rows within these sorted pairs of first and last time.
    pub fn keep_sessions(&mut self, sessions: Vec<[i64; 2]>) {
        self.flow.tape.keep_sessions(sessions);
    }

    /// The number of rows so far.
    pub fn rows(&self) -> usize {
        self.flow.tape.rows.time.len()
    }

    /// Plays the records and the trades. A trade goes before the records of its own time.
    pub fn play(&mut self, runner: &Runner, records: Batch, trades: Batch) -> Result<()> {
        self.flow.tape.rows.reserve(records.time.len());
        let mut trades = trades.records()?.peekable();
        for (index, record) in records.records()?.enumerate() {
            if index % RECORDS_BETWEEN_POLLS == 0 {
                runner.poll()?;
            }
            while let Some(trade) = trades.next_if(|trade| trade.time <= record.time) {
                self.trade(&trade)?;
            }
            self.advance(record.time)?;
            self.feed.push(&record, &mut self.flow);
        }
        trades.try_for_each(|trade| self.trade(&trade))
    }

    /// The rows, and how often each irregular case came up.
    pub fn finish(&mut self) -> (Rows, Counts) {
        self.settle();
        let tape = std::mem::take(&mut self.flow.tape);
        (tape.rows, tape.counts)
    }

    fn trade(&mut self, trade: &Record) -> Result<()> {
        self.advance(trade.time)?;
        self.flow.trade(trade, trade.id);
        Ok(())
    }

    /// Nothing is held back past its own time, so no row can depend on a later record.
    #[inline]
    fn advance(&mut self, time: i64) -> Result<()> {
        if time < self.time {
            return Err(Error::argument("records", "must be sorted by time"));
        }
        if time > self.time {
            self.settle();
            self.time = time;
        }
        Ok(())
    }

    #[inline]
    fn settle(&mut self) {
        self.feed.settle(self.time, &mut self.flow);
        self.flow.settle();
    }
}
