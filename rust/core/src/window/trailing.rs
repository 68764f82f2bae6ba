//! `Ŷₜ = ĥ⁻¹(k·(Nₜ − Nₜ₋w)/N)`: the rank of the count in the window that ends at `t`.

use fearless_simd::dispatch;

use super::expiry::{BLOCK, Sweep};
use super::ranks::{Lookup, Ranks, Ties};
use super::time::{CHUNK, Time, check_rows, check_times, count_up_to};
use crate::memory::huge_pages;
use crate::{Result, Runner};

/// `Ŷ` at each event, from the events up to it; NaN until `window` has passed since `start`.
pub fn fraction_at_events<T: Time>(
    runner: &Runner,
    times: &[T],
    [start, window]: [T; 2],
    (ranks, ties): (&Ranks, Ties),
    out: &mut [f64],
) -> Result<()> {
    let lookup = ranks.clone().lookup(ties);
    runner.for_each(huge_pages(out).into_iter(), |(first_of_job, out)| {
        let (mut sweep, mut known) = (Sweep::new(), None);
        for (block, out) in out.chunks_mut(BLOCK).enumerate() {
            let first = first_of_job + block * BLOCK;
            let rows = first..first + out.len();
            let from = (first, known.unwrap_or_else(|| expired_at(times, first, window)));
            known = dispatch!(runner.level, simd => sweep.run(simd, times, from, (window, &lookup), out));
            if known.is_none() {
                let with_next = first..times.len().min(rows.end + 1);
                dispatch!(runner.level, _ => check_rows(times, with_next))?;
                fraction_singly(times, from, window, &lookup, out);
            }
            if times[first].earlier_by(window) < start {
                let early = times[rows].partition_point(|time| time.earlier_by(window) < start);
                out[..early].fill(f64::NAN);
            }
        }
        Ok(())
    })
}

/// How many events have left the window that ends at `row`.
fn expired_at<T: Time>(times: &[T], row: usize, window: T) -> usize {
    let edge = times[row].earlier_by(window);
    let mut reach = 64;
    while reach < row && times[row - reach] > edge {
        reach *= 4;
    }
    let from = row.saturating_sub(reach);
    from + times[from..row].partition_point(|&time| time <= edge)
}

/// `Ŷ` at each row from `first` on, by two pointers, for the blocks that a [`Sweep`] gives up on.
fn fraction_singly<T: Time>(
    times: &[T],
    (first, mut expired): (usize, usize),
    window: T,
    lookup: &Lookup,
    out: &mut [f64],
) {
    for (row, out) in (first..).zip(out) {
        while expired < row && times[expired] <= times[row].earlier_by(window) {
            expired += 1;
        }
        *out = lookup.fraction((row + 1 - expired) as i64);
    }
}

/// `Ŷ` at each time in `at`, from the events up to it. Linear in both if `at` is sorted.
pub fn fraction_at<T: Time>(
    runner: &Runner,
    (times, at): (&[T], &[T]),
    [start, window]: [T; 2],
    (ranks, ties): (&Ranks, Ties),
    out: &mut [f64],
) -> Result<()> {
    check_times(runner, times)?;
    let lookup = ranks.clone().lookup(ties);
    runner.for_each(out.chunks_mut(CHUNK).zip(at.chunks(CHUNK)), |(out, at)| {
        let (mut arrived, mut expired, mut previous) = (0, 0, at[0]);
        dispatch!(runner.level, _ => for (out, &time) in out.iter_mut().zip(at) {
            if time < previous {
                (arrived, expired) = (0, 0);
            }
            let edge = time.earlier_by(window);
            arrived += count_up_to(&times[arrived..], time);
            expired += count_up_to(&times[expired..], edge);
            let count = arrived as i64 - expired as i64;
            *out = if edge < start { f64::NAN } else { lookup.fraction(count) };
            previous = time;
        });
        Ok(())
    })
}
