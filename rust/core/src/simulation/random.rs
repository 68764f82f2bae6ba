//! Random variates, eight at a time.
//!
//! No step uses a fused multiply-add or the system's maths library, so every SIMD level gives the
//! very same bits.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_4, LN_2};

use fearless_simd::{Simd, f32x8, i32x8, prelude::*, u32x8, u64x4};
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

const TWO_TO_MINUS_31: f32 = 1.0 / (1u32 << 31) as f32;

/// The seed of the independent stream number `index` under `seed`.
pub fn child_seed(seed: u64, index: u64) -> u64 {
    let mix = |value| SplitMix64::seed_from_u64(value).next_u64();
    mix(mix(seed).wrapping_add(index))
}

/// Four of Doty-Humphrey's SFC64 generators side by side: nine instructions a draw.
pub struct Generator<S: Simd>([u64x4<S>; 4]);

impl<S: Simd> Generator<S> {
    #[inline(always)]
    pub fn new(simd: S, seed: u64) -> Self {
        let mut words = SplitMix64::seed_from_u64(seed);
        let [a, b, c] = [(); 3].map(|()| [(); 4].map(|()| words.next_u64()));
        Self([a.simd_into(simd), b.simd_into(simd), c.simd_into(simd), u64x4::splat(simd, 1)])
    }

    #[inline(always)]
    pub fn simd(&self) -> S {
        self.0[0].simd
    }

    /// Kept apart from its callers, so that the state stays in vector registers.
    #[inline(never)]
    pub fn fill<const N: usize>(&mut self, out: &mut [u32x8<S>; N]) {
        self.simd().vectorize(
            #[inline(always)]
            || {
                let mut local = Self(self.0);
                for bits in out {
                    *bits = local.bits();
                }
                *self = local;
            },
        );
    }

    #[inline(always)]
    fn bits(&mut self) -> u32x8<S> {
        let [a, b, c, counter] = self.0;
        let result = a + b + counter;
        self.0 = [b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + result, counter + 1];
        result.bitcast()
    }
}

/// Uniform on `(0, 2³¹]`. Values near zero keep 31 bits, which the tails of the other laws need.
#[inline(always)]
fn large_uniform<S: Simd>(bits: u32x8<S>) -> f32x8<S> {
    ((bits >> 1) | 1).bitcast::<i32x8<S>>().to_float()
}

/// Uniform on `(0, 1]`.
#[inline(always)]
pub fn uniform<S: Simd>(bits: u32x8<S>) -> f32x8<S> {
    large_uniform(bits) * TWO_TO_MINUS_31
}

/// Exponential with mean 1, and below 21.5, in two stages that a caller can run as two loops.
///
/// The first writes a uniform as `m·2^e` with `m` in `[√½, √2)`, and gives `(m − 1)/(m + 1)`
/// and `e`.
#[inline(always)]
pub fn exponential_reduced<S: Simd>(bits: u32x8<S>) -> [f32x8<S>; 2] {
    let root_half = FRAC_1_SQRT_2.to_bits() as i32;
    let shifted = large_uniform(bits).bitcast::<i32x8<S>>() - (root_half + (31 << 23));
    let mantissa: f32x8<S> = ((shifted & 0x7f_ffff) + root_half).bitcast();
    [(mantissa - 1.0) / (mantissa + 1.0), (shifted >> 23).to_float()]
}

/// The second stage: `ln m = 2·atanh(s)`, interpolated at Chebyshev points.
#[inline(always)]
pub fn exponential<S: Simd>([s, exponent]: [f32x8<S>; 2]) -> f32x8<S> {
    let z = s * s;
    (exponent * -LN_2 - s * 2.000_000_2) - (s * z) * (z * 0.412_949_1 + 0.666_522_7)
}

/// `√2·(cos θ, sin θ)` for a uniform angle. Times the root of one exponential, these are two
/// independent standard normals (Box and Muller, 1958).
#[inline(always)]
pub fn direction<S: Simd>(bits: u32x8<S>) -> [f32x8<S>; 2] {
    // An angle of x·π/4 keeps the polynomial short. The sum and difference turn it by π/4 into the
    // first quadrant, and the two lowest bits choose the signs.
    let x = bits.bitcast::<i32x8<S>>().to_float::<f32x8<S>>() * TWO_TO_MINUS_31;
    let z = x * x;
    let (low, high) = (z * -8.074_544e-2 + FRAC_PI_4, z * -3.595_429e-5 + 2.490_007e-3);
    let sine = x * (low + (z * z) * high);
    let cosine = (f32x8::splat(x.simd, 1.0) - sine * sine).sqrt();
    [
        ((cosine - sine).bitcast::<u32x8<S>>() ^ (bits << 31)).bitcast(),
        ((cosine + sine).bitcast::<u32x8<S>>() ^ ((bits >> 1) << 31)).bitcast(),
    ]
}

/// The few variates that are needed one at a time, in double precision.
#[derive(Clone)]
pub struct Scalars(SplitMix64);

impl Scalars {
    pub fn new(seed: u64) -> Self {
        Self(SplitMix64::seed_from_u64(seed))
    }

    /// Uniform on `[0, 1)`.
    pub fn uniform(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Standard normal.
    pub fn normal(&mut self) -> f64 {
        let radius = (-2.0 * (1.0 - self.uniform()).ln()).sqrt();
        radius * (std::f64::consts::TAU * self.uniform()).cos()
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    /// The numbers are those of `numpy.random.SFC64` from the same state.
    fn lanes_match_numpy<S: Simd>(simd: S) {
        let mut generator = Generator([1, 2, 3, 1].map(|word| u64x4::splat(simd, word)));
        let draws: Vec<_> = (0..1000).map(|_| generator.bits().bitcast::<u64x4<S>>()).collect();
        for (index, expected) in [(0, 4), (1, 31), (999, 13_040_020_703_513_267_202)] {
            assert_eq!(draws[index].to_array(), [expected; 4]);
        }
    }

    fn series_match_the_maths_library<S: Simd>(simd: S) {
        let mut generator = Generator::new(simd, 1);
        let extremes = [0, 1, 2, u32::MAX, 1 << 31, (1 << 31) - 1, 1000, u32::MAX - 300];
        let random = (0..10_000).map(|_| generator.bits());
        for bits in random.chain([extremes.simd_into(simd)]) {
            let (draw, [x, y]) = (exponential(exponential_reduced(bits)), direction(bits));
            for lane in 0..8 {
                let exact = -f64::from(uniform(bits)[lane]).ln();
                assert!((f64::from(draw[lane]) - exact).abs() <= 4e-7 * exact);
                let turn = 1.0 + f64::from(bits[lane] as i32) / 2f64.powi(31);
                let (sine, cosine) = (turn * std::f64::consts::FRAC_PI_4).sin_cos();
                assert!((f64::from(x[lane].abs()) - 2f64.sqrt() * cosine).abs() < 4e-7);
                assert!((f64::from(y[lane].abs()) - 2f64.sqrt() * sine).abs() < 4e-7);
            }
        }
    }

    #[test]
    fn the_generator_is_sfc64() {
        dispatch!(Level::new(), simd => lanes_match_numpy(simd));
    }

    #[test]
    fn variates_have_single_precision() {
        dispatch!(Level::new(), simd => series_match_the_maths_library(simd));
    }
}
