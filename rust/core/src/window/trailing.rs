//! `Ŷₜ = ĥ⁻¹(k·(Nₜ − Nₜ₋w)/N)`: the rank of the count in the window that ends at `t`.

use std::hint::black_box;

use fearless_simd::{Simd, dispatch, i64x8, prelude::*};

use super::ranks::{Ranks, Ties};
use super::time::{CHUNK, Time, check_rows, check_times, count_up_to};
use crate::{Result, Runner};

/// A job fills one huge page, so that threads never wait for each other's page faults.
const BYTES_PER_JOB: usize = 1 << 21;
const ROWS_PER_JOB: usize = BYTES_PER_JOB / size_of::<f64>();
/// Rows whose counts stay in the first-level cache.
const BLOCK: usize = 1024;

/// `Ŷ` at each event, from the events up to it; NaN until `window` has passed since `start`.
pub fn fraction_at_events<T: Time>(
    runner: &Runner,
    times: &[T],
    [start, window]: [T; 2],
    (ranks, ties): (&Ranks, Ties),
    out: &mut [f64],
) -> Result<()> {
    let lookup = ranks.clone().lookup(ties);
    let head = out.as_ptr().align_offset(BYTES_PER_JOB).min(ROWS_PER_JOB).min(out.len());
    let (before, pages) = out.split_at_mut(head);
    let pages = (head..).step_by(ROWS_PER_JOB).zip(pages.chunks_mut(ROWS_PER_JOB));
    let jobs: Vec<_> = [(0, before)].into_iter().chain(pages).collect();
    runner.for_each(jobs.into_iter(), |(first_of_job, out)| {
        let mut counts = [0; BLOCK];
        for (block, out) in out.chunks_mut(BLOCK).enumerate() {
            let first = first_of_job + block * BLOCK;
            let (rows, counts) = (first..first + out.len(), &mut counts[..out.len()]);
            let done = dispatch!(runner.level, simd => count_by_eights(simd, times, first, window, counts));
            // Checked second: counting hides the wait for memory, and survives any input.
            dispatch!(runner.level, _ => check_rows(times, rows.clone()))?;
            count_singly(times, first + done, window, &mut counts[done..]);
            dispatch!(runner.level, _ => lookup.fill(counts, out));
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

/// The count in the window of each row from `first` on, by two pointers.
///
/// This is the scalar form. It mispredicts a branch at almost every event.
fn count_singly<T: Time>(times: &[T], first: usize, window: T, counts: &mut [i64]) {
    let mut expired = if counts.is_empty() { 0 } else { expired_at(times, first, window) };
    for (row, count) in (first..).zip(counts) {
        while expired < row && times[expired] <= times[row].earlier_by(window) {
            expired += 1;
        }
        *count = (row + 1 - expired) as i64;
    }
}

/// [`count_singly`] with no branch to mispredict: each pointer stands on eight events, all 64 pairs
/// are compared, and the eight that end first make way. It says how many rows it finished.
#[inline(always)]
fn count_by_eights<S: Simd, T: Time>(
    simd: S,
    times: &[T],
    first: usize,
    window: T,
    counts: &mut [i64],
) -> usize {
    let expired = expired_at(times, first, window);
    let (new, _) = times[first..first + counts.len()].as_chunks::<8>();
    let (old, _) = times[expired..].as_chunks::<8>();
    // Each step waits for the one before to say who makes way, and integers say so soonest.
    let mut last_edges = [0; BLOCK / 8];
    for (key, new) in last_edges.iter_mut().zip(new) {
        *key = new[7].earlier_by(window).sort_key();
    }
    let (last_edges, counts) =
        (&last_edges[..new.len()], &mut counts.as_chunks_mut::<8>().0[..new.len()]);
    let ahead =
        &times[(first + BLOCK).min(times.len() - 8 * new.len())..].as_chunks::<8>().0[..new.len()];
    // The counts of the next eight rows before any comparison, and of these rows so far.
    let mut fresh = i64x8::from_fn(simd, |lane| (first + lane + 1 - expired) as i64);
    let mut inside = fresh;
    let (mut done, mut passed) = (0, 0);
    while let (Some(new), Some(old)) = (new.get(done), old.get(passed)) {
        let all_left = old[7].sort_key() <= last_edges[done];
        let edges = T::Lanes::<S>::from_slice(simd, new) - window;
        for &time in old {
            inside += T::Lanes::<S>::splat(simd, time).simd_le(edges).to_vector();
        }
        counts[done] = inside.to_array();
        // A read that does nothing but have the next block fetched from memory meanwhile.
        black_box(ahead[done][0]);
        passed += usize::from(all_left);
        done += usize::from(!all_left);
        let keep = i64x8::splat(simd, -i64::from(all_left));
        fresh += (keep << 4) + 8;
        inside = ((inside ^ fresh) & keep) ^ fresh;
    }
    8 * done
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
