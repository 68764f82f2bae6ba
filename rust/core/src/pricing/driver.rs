//! Feeds rows to a rule and turns its offsets into prices.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{Level, Simd, dispatch};
use serde::{Deserialize, Serialize};

use super::{BATCH, Offsets, Output, Pricer, Rule, Settings};
use crate::memory::prefetch;
use crate::tape::{MOST_SMALL, Row, Tape, small_to_float};
use crate::{Error, Result, Runner};

/// A block's estimates are still in the first-level cache when they are turned into prices.
const BLOCK: usize = 512;
const STEPS_BETWEEN_POLLS: usize = 32 * BLOCK;

/// A pricer for rule `R`, from the JSON of its parameters and of its [`Settings`].
pub fn pricer<R: Rule>(parameters: &str, settings: &str) -> Result<Box<dyn Pricer>> {
    let damaged = |error| Error::argument("model", format!("has damaged parameters: {error}"));
    let settings: Settings = serde_json::from_str(settings).map_err(damaged)?;
    let rule = R::new(serde_json::from_str(parameters).map_err(damaged)?, settings.level)?;
    Ok(Box::new(Driver { rule: Arc::new(rule), settings, memory: None }))
}

#[derive(Clone, Serialize, Deserialize)]
struct Memory<State> {
    last: Row,
    state: State,
}

struct Driver<R: Rule> {
    rule: Arc<R>,
    settings: Settings,
    memory: Option<Memory<R::State>>,
}

impl<R: Rule> Driver<R> {
    /// The memory that `row` updates: a fresh one if the market has been closed.
    #[inline(always)]
    fn open<'a>(
        rule: &R,
        settings: &Settings,
        memory: &'a mut Option<Memory<R::State>>,
        row: &Row,
    ) -> &'a mut Memory<R::State> {
        if memory.as_ref().is_some_and(|memory| settings.closed(memory.last.time, row.time)) {
            *memory = None;
        }
        memory.get_or_insert_with(|| Memory { state: rule.start(row), last: *row })
    }

    /// Takes in these rows. With `out`, it writes the estimate at each, in ticks.
    #[inline(never)]
    fn take(&mut self, level: Level, tape: &Tape, rows: Range<usize>, mut out: Option<Output>) {
        let Self { rule, settings, memory } = self;
        let (tape, mut done) = (tape.part(rows), 0);
        while done < tape.len() {
            let memory = Self::open(rule, settings, memory, &tape.row(done));
            done = dispatch!(level, simd => {
                take_batches(simd, &**rule, *settings, memory, tape, done, out.as_mut())
            });
            done = dispatch!(level, simd => {
                take_while_open(simd, &**rule, *settings, memory, tape, done, out.as_mut())
            });
        }
    }
}

/// Takes in whole batches from `first` on, if the rule can and while the market stays open, and
/// says where it stopped.
#[inline(always)]
fn take_batches<S: Simd, R: Rule>(
    simd: S,
    rule: &R,
    settings: Settings,
    Memory { last, state }: &mut Memory<R::State>,
    tape: Tape,
    mut first: usize,
    mut out: Option<&mut Output>,
) -> usize {
    let mut offsets = Offsets::ZERO;
    while first + BATCH <= tape.len() {
        let rows = tape.part(first..first + BATCH);
        let gaps = [last.time].into_iter().chain(rows.time.iter().copied()).zip(rows.time);
        let closes = |(from, &to)| settings.closed(from, to);
        if closes((last.time, &rows.time[BATCH - 1])) && gaps.into_iter().any(closes) {
            break;
        }
        // The rule's work then hides the waits for memory.
        for line in (first..first + BATCH).step_by(8) {
            for column in [tape.time, tape.bid, tape.ask] {
                prefetch(column, line + BATCH);
            }
            if let Some(Output { price, lower, upper }) = &out {
                for column in [price, lower, upper] {
                    prefetch(column, line);
                }
            }
        }
        let with_interval = out.as_ref().is_some_and(|out| !out.lower.is_empty());
        if !rule.update_batch(simd, state, (*last, &rows), &mut offsets, with_interval) {
            break;
        }
        if let Some(out) = &mut out {
            let mids = mids(&rows);
            let Output { price, lower, upper } = out.part(first..first + BATCH);
            let ticks = |index: usize| settings.ticks(mids[index], offsets.get(index));
            // A loop for each column, so that each vectorises.
            price.iter_mut().zip(0..BATCH).for_each(|(out, index)| *out = ticks(index)[0]);
            lower.iter_mut().zip(0..BATCH).for_each(|(out, index)| *out = ticks(index)[1]);
            upper.iter_mut().zip(0..BATCH).for_each(|(out, index)| *out = ticks(index)[2]);
        }
        (*last, first) = (rows.row(BATCH - 1), first + BATCH);
    }
    first
}

/// [`Row::mid`] of a batch's rows.
#[inline(always)]
fn mids(rows: &Tape) -> [f64; BATCH] {
    let (mut mids, mut are_small) = ([0.0; BATCH], true);
    for (index, mid) in mids.iter_mut().enumerate() {
        let Row { bid, ask, .. } = rows.row(index);
        are_small &= (-MOST_SMALL <= bid) & (ask <= MOST_SMALL);
        *mid = 0.5 * (small_to_float(bid) + small_to_float(ask));
    }
    if are_small { mids } else { std::array::from_fn(|index| rows.row(index).mid()) }
}

/// Takes in rows from `first` up to the next closure of the market, and says where it stopped.
///
/// This is every method's hot loop: it calls nothing, and the last row stays in registers.
#[inline(always)]
fn take_while_open<S: Simd, R: Rule>(
    simd: S,
    rule: &R,
    settings: Settings,
    Memory { last, state }: &mut Memory<R::State>,
    tape: Tape,
    first: usize,
    out: Option<&mut Output>,
) -> usize {
    let (mut previous, mut index) = (*last, first);
    let mut out = out.map(|out| out.part(0..tape.len()));
    while index < tape.len() && !settings.closed(previous.time, tape.time[index]) {
        let row = tape.row(index);
        rule.update(simd, state, &previous, &row);
        if let Some(out) = &mut out {
            let offset = rule.offset(simd, state, &row, row.time, R::HAS_INTERVAL);
            out.write(index, settings.ticks(row.mid(), offset));
        }
        previous = row;
        index += 1;
    }
    *last = previous;
    index
}

impl<R: Rule> Pricer for Driver<R> {
    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn has_interval(&self) -> bool {
        R::HAS_INTERVAL
    }

    fn last_time(&self) -> Option<i64> {
        self.memory.as_ref().map(|memory| memory.last.time)
    }

    fn run(
        &mut self,
        runner: &Runner,
        (tape, mut at_rows): (Tape, Option<Output>),
        (times, mut at_times): (&[i64], Output),
    ) -> Result<()> {
        tape.time.first().map_or(Ok(()), |&time| self.check_order("tape", time))?;
        times.first().map_or(Ok(()), |&time| self.check_order("at", time))?;
        let (mut taken, mut priced, mut written, mut next_poll) = (0, 0, 0, 0);
        while taken < tape.len() || written < times.len() {
            let until = times.get(written).copied().unwrap_or(i64::MAX);
            let block = &tape.time[taken..tape.len().min(taken + BLOCK)];
            let due = match block.last() {
                Some(&last) if last <= until => block.len(),
                _ => block.iter().take_while(|&&time| time <= until).count(),
            };
            if due > 0 {
                let rows = taken..taken + due;
                let out = at_rows.as_mut().map(|out| out.part(rows.clone()));
                self.take(runner.level, &tape, rows, out);
                taken += due;
            }
            if let Some(out) = &mut at_rows
                && taken >= tape.len().min(priced + BLOCK)
            {
                out.part(priced..taken).ticks_to_prices(runner.level, self.settings.tick_size);
                priced = taken;
            }
            if due < BLOCK && written < times.len() {
                at_times.write(written, self.read(runner.level, until));
                written += 1;
            }
            if taken + written >= next_poll {
                next_poll += STEPS_BETWEEN_POLLS;
                runner.poll()?;
            }
        }
        Ok(())
    }

    fn update(&mut self, level: Level, row: &Row) -> Result<f64> {
        self.check_order("time", row.time)?;
        let Self { rule, settings, memory } = self;
        let Memory { last, state } = Self::open(rule, settings, memory, row);
        let offset = dispatch!(level, simd => {
            rule.update(simd, state, last, row);
            rule.offset(simd, state, row, row.time, false)
        });
        *last = *row;
        Ok(settings.tick_size.price(settings.ticks(row.mid(), offset)[0]))
    }

    fn read(&self, level: Level, time: i64) -> [f64; 3] {
        let Self { rule, settings, memory } = self;
        let ticks = match memory {
            None => [f64::NAN; 3],
            Some(Memory { last, .. }) if settings.closed(last.time, time) => {
                [last.mid(), f64::NAN, f64::NAN]
            }
            Some(Memory { last, state }) => settings.ticks(
                last.mid(),
                dispatch!(level, simd => rule.offset(simd, state, last, time, R::HAS_INTERVAL)),
            ),
        };
        ticks.map(|ticks| settings.tick_size.price(ticks))
    }

    fn copy(&self) -> Box<dyn Pricer> {
        Box::new(Self { rule: Arc::clone(&self.rule), memory: self.memory.clone(), ..*self })
    }

    fn state(&self) -> Result<String> {
        serde_json::to_string(&self.memory)
            .map_err(|error| Error::argument("state", format!("cannot be saved: {error}")))
    }

    fn restore(&mut self, state: &str) -> Result<()> {
        let memory: Option<Memory<R::State>> = serde_json::from_str(state)
            .map_err(|error| Error::argument("state", format!("is damaged: {error}")))?;
        if let Some(Memory { last, state }) = &memory
            && !(last.bid <= last.ask && self.rule.accepts(state))
        {
            return Err(Error::argument("state", "is damaged: it does not fit the model"));
        }
        self.memory = memory;
        Ok(())
    }
}
