//! Orders per window.

use std::hint::black_box;

use fearless_simd::dispatch;

use super::time::{CHUNK, Time, check_rows, count_up_to};
use crate::{Error, Result, Runner};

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

    #[inline(always)]
    fn right_edge(&self, window: usize) -> T {
        T::edge(self.start, self.end, window as u32 + 1, self.count)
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
    pub(crate) fn add(&self, runner: &Runner, times: &[T], counts: &mut [i64]) {
        if let Some(&earliest) = times.first() {
            let first = self.holding(earliest);
            dispatch!(runner.level, _ => self.add_from(first, times, &mut counts[first..]));
        }
    }

    /// Adds `times` to the windows from `first` on, and says how many lie beyond `counts`.
    #[inline(always)]
    fn add_from(&self, first: usize, mut times: &[T], counts: &mut [i64]) -> usize {
        for (window, count) in (first..).zip(counts) {
            if times.is_empty() {
                break;
            }
            // Each window waits for the one before, so have memory fetched ahead of them.
            if let Some(ahead) = times.get(512..576) {
                black_box([ahead[0], ahead[16], ahead[32]]);
            }
            let inside = count_up_to(times, self.right_edge(window));
            *count += inside as i64;
            times = &times[inside..];
        }
        times.len()
    }
}

/// Fills `counts` with the number of `times` in each of as many windows from `start` to `end`.
///
/// One pass over memory: each chunk is checked while counting still has it in cache.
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
        let mut rest = &times[rows.clone()];
        for (part, owned) in owned.chunks_mut(CHUNK).enumerate() {
            let first = first + part * CHUNK;
            let beyond = dispatch!(runner.level, _ => windows.add_from(first, rest, owned));
            rest = &rest[rest.len() - beyond..];
            runner.poll()?;
        }
        *handed_on = (first + owned.len(), rest.len());
        dispatch!(runner.level, _ => check_rows(times, rows))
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
