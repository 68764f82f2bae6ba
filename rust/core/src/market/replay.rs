//! Plays a source's records in time order, merged with the trades of a second file.

use super::clean::{Counts, Rows};
use super::feeds::{ByPrice, Depth, Events, Feed, Lean, Lobster, Quotes};
use super::flow::Flow;
use super::record::Batch;
use crate::{Error, Result, Runner};

const RECORDS_BETWEEN_POLLS: usize = 1 << 16;

/// Builds the rows of a tape from batches of records, the same however they are cut.
pub struct Replay {
    feed: Box<dyn Player>,
    flow: Flow,
    time: i64,
}

impl Replay {
    /// A replay of the named kind of feed.
    pub fn new(kind: &str) -> Result<Self> {
        let (feed, sequenced): (Box<dyn Player>, _) = match kind {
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
        self.feed.play(runner, records, trades, &mut self.flow, &mut self.time)
    }

    /// The rows, and how often each irregular case came up.
    pub fn finish(&mut self) -> (Rows, Counts) {
        self.feed.close(self.time, &mut self.flow);
        let tape = std::mem::take(&mut self.flow.tape);
        (tape.rows, tape.counts)
    }
}

/// The loop is compiled for each feed, so that it loads only the columns that the feed reads.
trait Player: Send + Sync {
    fn play(
        &mut self,
        runner: &Runner,
        records: Batch,
        trades: Batch,
        flow: &mut Flow,
        now: &mut i64,
    ) -> Result<()>;

    /// Hands over all that was held back at `time`.
    fn close(&mut self, time: i64, flow: &mut Flow);
}

impl<F: Feed> Player for F {
    fn play(
        &mut self,
        runner: &Runner,
        records: Batch,
        trades: Batch,
        flow: &mut Flow,
        now: &mut i64,
    ) -> Result<()> {
        let (records, trades, mut traded) = (records.checked()?, trades.checked()?, 0);
        for (index, &time) in records.time.iter().enumerate() {
            if index % RECORDS_BETWEEN_POLLS == 0 {
                runner.poll()?;
            }
            while trades.time.get(traded).is_some_and(|&trade| trade <= time) {
                trade(self, flow, now, &trades, traded)?;
                traded += 1;
            }
            advance(self, flow, now, time)?;
            self.push(&records.record(index), flow);
        }
        (traded..trades.time.len()).try_for_each(|index| trade(self, flow, now, &trades, index))
    }

    #[inline(always)]
    fn close(&mut self, time: i64, flow: &mut Flow) {
        self.settle(time, flow);
        flow.settle();
    }
}

fn trade(
    feed: &mut impl Feed,
    flow: &mut Flow,
    now: &mut i64,
    trades: &Batch,
    index: usize,
) -> Result<()> {
    let trade = trades.record(index);
    advance(feed, flow, now, trade.time)?;
    flow.trade(&trade, trade.flags.into());
    Ok(())
}

/// Nothing is held back past its own time, so no row can depend on a later record.
#[inline(always)]
fn advance(feed: &mut impl Feed, flow: &mut Flow, now: &mut i64, time: i64) -> Result<()> {
    if time < *now {
        return Err(Error::argument("records", "must be sorted by time"));
    }
    if time > *now {
        feed.close(*now, flow);
        *now = time;
    }
    Ok(())
}
