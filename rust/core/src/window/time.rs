//! The two clocks: float seconds and integer nanoseconds.

use std::fmt::Display;
use std::ops::Range;

use fearless_simd::{Simd, dispatch, f64x4, i32x8, i64x4, mask32x8, prelude::*, u64x4};

use crate::memory::prefetch;
use crate::{Error, Result, Runner};

/// Events per job: small enough that a second pass finds them in cache.
pub(super) const CHUNK: usize = 1 << 14;
/// From here on floats count in ones, so their low bits are an integer.
const ONES: f64 = (1u64 << 52) as f64;

/// A time, or a length of time. Integers never pass through a float.
pub trait Time: Copy + PartialOrd + Display + Send + Sync {
    /// Four times in a vector.
    type Lanes<S: Simd>: SimdBase<S, Element = Self, Mask: SimdMask<S, Ints = i64x4<S>>>
        + std::ops::SubAssign<Self>;

    /// Gives the times of a stretch `i16` marks that never fall as time goes on.
    type Ruler: Copy;

    /// Whether this is neither NaN nor infinite.
    fn is_valid(self) -> bool;

    /// The ruler from `first` to `last`, unless the clock cannot hold them.
    fn ruler(first: Self, last: Self) -> Option<Self::Ruler>;

    /// Each time's mark, in the low 16 bits.
    fn marks<S: Simd>(times: Self::Lanes<S>, ruler: Self::Ruler) -> i64x4<S>;

    /// `self − length`.
    fn earlier_by(self, length: Self) -> Self;

    /// `self − origin`, in the clock's own unit.
    fn since(self, origin: Self) -> f64;

    /// The right edge of window `index`, counted from 1, of `windows` between `start` and `end`.
    fn edge(start: Self, end: Self, index: u32, windows: u32) -> Self;
}

impl Time for f64 {
    type Lanes<S: Simd> = f64x4<S>;
    /// A factor and a term.
    type Ruler = [f64; 2];

    #[inline(always)]
    fn is_valid(self) -> bool {
        self.is_finite()
    }

    #[inline(always)]
    fn ruler(first: Self, last: Self) -> Option<Self::Ruler> {
        // Marks no finer than the times keep all rounding within those to spare at each end.
        let factor = (65_500.0 / (last - first)).min(0.25 * ONES / first.abs()).min(1e300);
        (last - first).is_finite().then_some([factor, (ONES + 32_776.0) - first * factor])
    }

    #[inline(always)]
    fn marks<S: Simd>(times: f64x4<S>, [factor, term]: Self::Ruler) -> i64x4<S> {
        times.mul_add(factor, term).bitcast()
    }

    #[inline(always)]
    fn earlier_by(self, length: Self) -> Self {
        self - length
    }

    #[inline(always)]
    fn since(self, origin: Self) -> f64 {
        self - origin
    }

    #[inline(always)]
    fn edge(start: Self, end: Self, index: u32, windows: u32) -> Self {
        let edge = start + (end - start) * f64::from(index) / f64::from(windows);
        if index == windows { end } else { edge.min(end) }
    }
}

impl Time for i64 {
    type Lanes<S: Simd> = i64x4<S>;
    /// The time at mark 0, and the bits to drop.
    type Ruler = (i64, u32);

    #[inline(always)]
    fn is_valid(self) -> bool {
        true
    }

    #[inline(always)]
    fn ruler(first: Self, last: Self) -> Option<Self::Ruler> {
        let dropped = 48u32.saturating_sub(last.abs_diff(first).leading_zeros());
        (first > i64::MIN).then_some((first.wrapping_add(1 << 15 << dropped), dropped))
    }

    #[inline(always)]
    fn marks<S: Simd>(times: i64x4<S>, (first, dropped): Self::Ruler) -> i64x4<S> {
        ((times - first).bitcast::<u64x4<S>>() >> dropped).bitcast()
    }

    #[inline(always)]
    fn earlier_by(self, length: Self) -> Self {
        self.saturating_sub(length)
    }

    #[inline(always)]
    fn since(self, origin: Self) -> f64 {
        self.saturating_sub(origin) as f64
    }

    /// Rounded down, which no integer time can tell from the exact edge.
    #[inline(always)]
    fn edge(start: Self, end: Self, index: u32, windows: u32) -> Self {
        let (span, index, windows) = (end.abs_diff(start), u64::from(index), u64::from(windows));
        start.wrapping_add_unsigned(span / windows * index + span % windows * index / windows)
    }
}

/// Fails unless the times are finite and sorted.
pub fn check_times<T: Time>(runner: &Runner, times: &[T]) -> Result<()> {
    runner.for_each((0..times.len()).step_by(CHUNK), |first| {
        let rows = first..times.len().min(first + CHUNK);
        dispatch!(runner.level, _ => check_rows(times, rows))
    })
}

/// Checks `rows`, and their order after the row before them.
#[inline(always)]
pub(super) fn check_rows<T: Time>(times: &[T], rows: Range<usize>) -> Result<()> {
    let first = rows.start.saturating_sub(1);
    let part = &times[first..rows.end];
    let (Some(earliest), Some(latest)) = (part.first(), part.last()) else { return Ok(()) };
    // No early exit, so the loop vectorises. NaN fails `<=`, and an infinity sorts to an end.
    let in_order: usize = part.iter().zip(&part[1..]).map(|(a, b)| usize::from(a <= b)).sum();
    if in_order == part.len() - 1 && earliest.is_valid() && latest.is_valid() {
        return Ok(());
    }
    Err(Error::argument("times", describe_fault(part, first)))
}

#[cold]
fn describe_fault<T: Time>(part: &[T], first: usize) -> String {
    if let Some(at) = part.iter().position(|time| !time.is_valid()) {
        return format!("holds {} at index {}; remove such values", part[at], first + at);
    }
    let at = 1 + part.windows(2).position(|pair| pair[0] > pair[1]).unwrap_or_default();
    let (index, time, before) = (first + at, part[at], part[at - 1]);
    format!("must be sorted, but index {index} has {time} after {before}; use np.sort(times)")
}

/// The index of the last of the sorted `times` at or before each of `at`, or −1.
///
/// Each search starts where the last one ended, so sorted `at` cost one pass.
pub fn last_rows(runner: &Runner, times: &[i64], at: &[i64], rows: &mut [i64]) -> Result<()> {
    let (mut passed, mut before) = (0, i64::MIN);
    for (at, rows) in at.chunks(CHUNK).zip(rows.chunks_mut(CHUNK)) {
        dispatch!(runner.level, simd => for (&time, row) in at.iter().zip(&mut *rows) {
            passed = if time < before { 0 } else { passed };
            prefetch(times, passed + 256);
            passed += match times[passed..].first_chunk::<16>() {
                Some(near @ [.., last]) if *last > time => count_of_sixteen(simd, near, time),
                _ => count_up_to(&times[passed..], time),
            };
            (*row, before) = (passed as i64 - 1, time);
        });
        runner.poll()?;
    }
    Ok(())
}

/// How many of the sorted `times` are at most `limit`, in time logarithmic in that number.
#[inline(always)]
pub(super) fn count_up_to<T: Time>(times: &[T], limit: T) -> usize {
    let (mut passed, mut stride) = (0, 64);
    while times.get(passed + stride).is_some_and(|&time| time <= limit) {
        passed += stride;
        stride *= 2;
    }
    let rest = &times[passed..times.len().min(passed + stride)];
    match rest.first_chunk::<64>() {
        Some(near) if passed == 0 => near.iter().map(|&time| usize::from(time <= limit)).sum(),
        _ => passed + rest.partition_point(|&time| time <= limit),
    }
}

/// How many of the `times` are at most `limit`.
#[inline(always)]
pub(super) fn count_of_sixteen<S: Simd, T: Time>(simd: S, times: &[T; 16], limit: T) -> usize {
    let mut count = 0;
    for eight in times.chunks(8) {
        let [low, high]: [i32x8<S>; 2] = [
            T::Lanes::<S>::from_slice(simd, &eight[..4]).simd_le(limit).to_vector().bitcast(),
            T::Lanes::<S>::from_slice(simd, &eight[4..]).simd_le(limit).to_vector().bitcast(),
        ];
        // Half of each answer is enough, so two vectors of them fit in one.
        let both = i32x8::from_fn(simd, |lane| [low, high][lane % 2][lane]);
        count += mask32x8::from_vector(both).to_bitmask().count_ones();
    }
    count as usize
}
