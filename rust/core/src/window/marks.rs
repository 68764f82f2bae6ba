//! Times as 16-bit marks, sixteen to a vector.

use fearless_simd::{Simd, i16x8, i16x16, prelude::*, u32x8};

use super::time::Time;

pub const LANES: usize = 16;

/// The order of sixteen times in a vector of marks: the one that takes the fewest shuffles.
pub const ROW_IN_LANE: [i16; LANES] = [0, 4, 1, 5, 8, 12, 9, 13, 2, 6, 3, 7, 10, 14, 11, 15];
pub const LANE_OF_ROW: [usize; LANES] = [0, 2, 8, 10, 1, 3, 9, 11, 4, 6, 12, 14, 5, 7, 13, 15];

/// Sixteen times, in vectors of four.
#[inline(always)]
pub fn quarters<S: Simd, T: Time>(simd: S, times: &[T; LANES]) -> [T::Lanes<S>; 4] {
    let mut quarters = [T::Lanes::<S>::splat(simd, times[0]); 4];
    for (quarter, times) in quarters.iter_mut().zip(times.chunks(4)) {
        *quarter = T::Lanes::<S>::from_slice(simd, times);
    }
    quarters
}

/// Their marks. That of a time beyond the ruler means nothing.
#[inline(always)]
pub fn marks<S: Simd, T: Time>([a, b, c, d]: [T::Lanes<S>; 4], ruler: T::Ruler) -> i16x16<S> {
    let low = every_other::<S, 0>(T::marks(a, ruler).bitcast(), T::marks(c, ruler).bitcast());
    let high = every_other::<S, 0>(T::marks(b, ruler).bitcast(), T::marks(d, ruler).bitcast());
    ((low & 0xffff) | (high << 16)).bitcast()
}

/// The marks of 32 times, dealt in turn to four planes.
#[inline(always)]
pub fn dealt<S: Simd, T: Time>(
    simd: S,
    [early, late]: &[[T; LANES]; 2],
    ruler: T::Ruler,
) -> [i16x8<S>; 4] {
    let early = marks::<S, T>(quarters(simd, early), ruler).bitcast();
    let late = marks::<S, T>(quarters(simd, late), ruler).bitcast();
    let (zero, two) = every_other::<S, 0>(early, late).bitcast::<i16x16<S>>().split();
    let (one, three) = every_other::<S, 1>(early, late).bitcast::<i16x16<S>>().split();
    [zero, one, two, three]
}

/// Every other lane of two vectors, in each half of them apart.
#[inline(always)]
fn every_other<S: Simd, const FROM: usize>(a: u32x8<S>, b: u32x8<S>) -> u32x8<S> {
    let (i, j) = (FROM, FROM + 2);
    u32x8::load_array(a.simd, [a[i], a[j], b[i], b[j], a[i + 4], a[j + 4], b[i + 4], b[j + 4]])
}
