//! `Ŷₜ = ĥ⁻¹(k·(Nₜ − Nₜ₋w)/N)`: the rank of the count in the window that ends at `t`.

use std::ops::Range;

use fearless_simd::{Simd, dispatch, i64x8, prelude::*};

use super::ranks::{Lookup, Ranks, Ties};
use super::time::{CHUNK, Time, check_rows, check_times, count_up_to};
use crate::{Result, Runner};

/// A job fills two huge pages, so that threads seldom wait for each other's page faults.
const ROWS_PER_JOB: usize = 1 << 19;
/// Events that leave the window are compared this many at a time.
const STRIDE: usize = 16;

/// `Ŷ` at each event, from the events up to it; NaN until `window` has passed since `start`.
pub fn fraction_at_events<T: Time>(
    runner: &Runner,
    times: &[T],
    [start, window]: [T; 2],
    (ranks, ties): (&Ranks, Ties),
    out: &mut [f64],
) -> Result<()> {
    let lookup = ranks.clone().lookup(ties);
    runner.for_each(out.chunks_mut(ROWS_PER_JOB).enumerate(), |(job, out)| {
        for (chunk, out) in out.chunks_mut(CHUNK).enumerate() {
            let first = job * ROWS_PER_JOB + chunk * CHUNK;
            let rows = first..first + out.len();
            let early = times[rows.clone()].partition_point(|time| time.earlier_by(window) < start);
            let (warming_up, out) = out.split_at_mut(early);
            warming_up.fill(f64::NAN);
            let warm = first + early..rows.end;
            dispatch!(runner.level, simd => sweep(simd, times, warm, window, &lookup, out));
            // Checked second: the sweep hides the wait for memory, and survives any input.
            dispatch!(runner.level, _ => check_rows(times, rows))?;
        }
        Ok(())
    })
}

/// Two pointers, eight events a step.
///
/// The scalar form, in the second loop, mispredicts a branch at almost every event. Here eight
/// left edges meet the next sixteen old events at once, and the comparisons are simply added up.
#[inline(always)]
fn sweep<S: Simd, T: Time>(
    simd: S,
    times: &[T],
    Range { start: mut row, end }: Range<usize>,
    window: T,
    lookup: &Lookup,
    mut out: &mut [f64],
) {
    let Some(earliest) = times.get(row) else { return };
    let mut expired = times[..row].partition_point(|&time| time <= earliest.earlier_by(window));
    let lanes = i64x8::from_fn(simd, |lane| lane as i64);
    'vectors: while row + 8 <= end {
        let edges = T::Lanes::<S>::from_slice(simd, &times[row..row + 8]) - window;
        let last_edge = times[row + 7].earlier_by(window);
        let mut inside = lanes + (row as i64 + 1 - expired as i64);
        let mut compared = expired;
        loop {
            let Some(old) = times[compared..].first_chunk::<STRIDE>() else { break 'vectors };
            // The next step waits only for this short count, not for the long sum below.
            let mut leaving = 0;
            for half in old.chunks_exact(8) {
                let half = T::Lanes::<S>::from_slice(simd, half);
                leaving += half.simd_le(last_edge).to_bitmask().count_ones() as usize;
            }
            for &time in old {
                inside += T::Lanes::<S>::splat(simd, time).simd_le(edges).to_vector();
            }
            compared += leaving;
            if leaving < STRIDE {
                break;
            }
        }
        let Some((now, later)) = std::mem::take(&mut out).split_first_chunk_mut() else { return };
        lookup.fill(inside, now);
        (out, row, expired) = (later, row + 8, compared);
    }
    for (row, out) in (row..end).zip(out) {
        while expired < row && times[expired] <= times[row].earlier_by(window) {
            expired += 1;
        }
        *out = lookup.fraction(row as i64 + 1 - expired as i64);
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
