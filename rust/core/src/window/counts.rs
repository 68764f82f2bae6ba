//! Orders per window.

use std::ops::Range;

use fearless_simd::{Simd, dispatch};

use super::time::{CHUNK, Time, check_rows, count_of_sixteen};
use crate::memory::prefetch;
use crate::{Error, Result, Runner};

const RUN: usize = 16;
/// The times that are checked and counted while the next ones come from memory.
const PIECE: usize = RUN * RUN;

/// `k` equal windows `(left, right]`. An event exactly at `start` joins the first.
#[derive(Debug, Clone, Copy)]
pub struct Windows<T> {
    start: T,
    end: T,
    count: u32,
}

impl<T: Time> Windows<T> {
    /// `count` windows from `start` to `end`.
    pub fn new(start: T, end: T, count: usize) -> Result<Self> {
        match u32::try_from(count) {
            Ok(count) if count > 0 => Ok(Self { start, end, count }),
            _ => Err(Error::argument("windows", format!("must be from 1 to {}", u32::MAX))),
        }
    }

    /// That of the last window, for any beyond it.
    #[inline(always)]
    fn right_edge(&self, window: usize) -> T {
        T::edge(self.start, self.end, (window + 1).min(self.count as usize) as u32, self.count)
    }

    /// The window that holds `time`, or the nearest one.
    fn holding(&self, time: T) -> usize {
        let (mut low, mut high) = (0, self.count as usize - 1);
        while low < high {
            let middle = low.midpoint(high);
            if self.right_edge(middle) < time { low = middle + 1 } else { high = middle }
        }
        low
    }

    /// Adds sorted `times` to `counts`, which has a place for each window.
    pub(crate) fn add(&self, runner: &Runner, times: &[T], counts: &mut [i64]) -> Result<()> {
        let first = times.first().map_or(0, |&earliest| self.holding(earliest));
        let (rows, counts) = (0..times.len(), &mut counts[first..]);
        dispatch!(runner.level, simd => self.add_rows(simd, runner, (times, rows), (first, counts)))?;
        Ok(())
    }

    /// Checks the `rows` and adds them to the windows from `first` on. It says how many lie
    /// beyond `counts`.
    #[inline(always)]
    fn add_rows<S: Simd>(
        &self,
        simd: S,
        runner: &Runner,
        (times, rows): (&[T], Range<usize>),
        (first, counts): (usize, &mut [i64]),
    ) -> Result<usize> {
        let (mut window, mut counted) = (0, rows.start);
        // An edge takes a division, so each is found a turn ahead of the branch that needs it.
        let (mut edge, mut next) = (self.right_edge(first), self.right_edge(first + 1));
        for start in rows.clone().step_by(PIECE) {
            let end = rows.end.min(start + PIECE);
            check_rows(times, start..end)?;
            let piece = Piece::new(&times[start..end]);
            while let Some(count) = counts.get_mut(window)
                && edge < times[end - 1]
            {
                // A few lines at a time: the processor drops hints that come all at once.
                (0..6).for_each(|line| prefetch(times, counted + 3 * PIECE + 8 * line));
                let up_to = start + piece.count_up_to(simd, edge);
                *count += (up_to - counted) as i64;
                (window, counted) = (window + 1, up_to);
                (edge, next) = (next, self.right_edge(first + window + 1));
                if window % CHUNK == 0 {
                    runner.poll()?;
                }
            }
        }
        let rest = rows.end - counted;
        let Some(count) = counts.get_mut(window) else { return Ok(rest) };
        *count += rest as i64;
        Ok(0)
    }
}

/// Sorted times with an index, so that no search branches or waits for the one before.
struct Piece<'a, T> {
    times: &'a [T],
    /// The last of each run of [`RUN`] times.
    ends: [T; RUN],
}

impl<'a, T: Time> Piece<'a, T> {
    #[inline(always)]
    fn new(times: &'a [T]) -> Self {
        let mut ends = [times[0]; RUN];
        if let Some(times) = times.first_chunk::<PIECE>() {
            for (end, run) in ends.iter_mut().zip(times.as_chunks::<RUN>().0) {
                *end = run[RUN - 1];
            }
        }
        Self { times, ends }
    }

    /// How many are at most `limit`, which lies before the last.
    #[inline(always)]
    fn count_up_to<S: Simd>(&self, simd: S, limit: T) -> usize {
        let Some(times) = self.times.first_chunk::<PIECE>() else {
            return self.times.partition_point(|&time| time <= limit);
        };
        let runs = count_of_sixteen(simd, &self.ends, limit) % RUN;
        RUN * runs + count_of_sixteen(simd, &times.as_chunks().0[runs], limit)
    }
}

/// Fills `counts` with the number of `times` in each of as many windows from `start` to `end`.
///
/// One pass over memory: each piece is counted while its check still has it in cache.
pub fn window_counts<T: Time>(
    runner: &Runner,
    times: &[T],
    [start, end]: [T; 2],
    counts: &mut [i64],
) -> Result<()> {
    let windows = Windows::new(start, end, counts.len())?;
    for part in counts.chunks_mut(1 << 20) {
        part.fill(0);
        runner.poll()?;
    }
    // A chunk owns the windows before that of the next chunk's first event, and hands on the rest.
    let mut handed_on = vec![(0, 0); times.len().div_ceil(CHUNK)];
    let (mut unowned, mut next_window) = (&mut *counts, 0);
    let jobs = handed_on.iter_mut().enumerate().map(|(chunk, handed_on)| {
        let rows = chunk * CHUNK..times.len().min((chunk + 1) * CHUNK);
        let first = next_window;
        next_window = windows.holding(times[rows.end.min(times.len() - 1)]).max(first);
        let owned = unowned.split_off_mut(..next_window - first).unwrap_or_default();
        (rows, first, owned, handed_on)
    });
    runner.for_each(jobs, |(rows, first, owned, handed_on)| {
        let next = first + owned.len();
        let beyond = dispatch!(runner.level, simd => windows.add_rows(simd, runner, (times, rows), (first, owned)));
        *handed_on = (next, beyond?);
        Ok(())
    })?;
    for (window, count) in handed_on {
        counts[window] += count as i64;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use fearless_simd::Level;

    use super::*;

    #[test]
    fn windows_are_closed_on_the_right_and_the_first_on_both_sides() {
        let mut counts = [0; 3];
        let times = [0, 0, 3, 4, 6, 7, 10];
        window_counts(&Runner::new(Level::new(), 1), &times, [0, 10], &mut counts).unwrap();
        assert_eq!(counts, [3, 2, 2]);
    }

    #[test]
    fn the_whole_integer_range_does_not_overflow() {
        let mut counts = [0; 2];
        let (times, span) = ([i64::MIN, -1, 0, i64::MAX], [i64::MIN, i64::MAX]);
        window_counts(&Runner::new(Level::new(), 1), &times, span, &mut counts).unwrap();
        assert_eq!(counts, [2, 2]);
    }
}
