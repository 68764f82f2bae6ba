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

/// Four xoshiro256++ generators side by side (Blackman and Vigna, 2021).
pub struct Generator<S: Simd>([u64x4<S>; 4]);

impl<S: Simd> Generator<S> {
    #[inline(always)]
    pub fn new(simd: S, seed: u64) -> Self {
        let mut words = SplitMix64::seed_from_u64(seed);
        let words: [[u64; 4]; 4] = [(); 4].map(|()| [(); 4].map(|()| words.next_u64()));
        let [a, b, c, d] = words;
        Self([a.simd_into(simd), b.simd_into(simd), c.simd_into(simd), d.simd_into(simd)])
    }

    #[inline(always)]
    pub fn bits(&mut self) -> u32x8<S> {
        let [a, b, c, d] = &mut self.0;
        let sum = *a + *d;
        let result = ((sum << 23) | (sum >> 41)) + *a;
        let shifted = *b << 17;
        *c ^= *a;
        *d ^= *b;
        *b ^= *c;
        *a ^= *d;
        *c ^= shifted;
        *d = (*d << 45) | (*d >> 19);
        result.bitcast()
    }
}

/// Uniform on `(0, 1]`. Values near zero keep 31 bits, which the tails of the other laws need.
#[inline(always)]
pub fn uniform<S: Simd>(bits: u32x8<S>) -> f32x8<S> {
    ((bits >> 1) | 1).bitcast::<i32x8<S>>().to_float::<f32x8<S>>() * TWO_TO_MINUS_31
}

/// Exponential with mean 1, and below 21.5, in two stages that a caller can run as two loops.
///
/// The first writes a uniform as `m·2^e` with `m` in `[√½, √2)`, and gives `(m − 1)/(m + 1)`
/// and `−e·ln 2`.
#[inline(always)]
pub fn exponential_reduced<S: Simd>(bits: u32x8<S>) -> [f32x8<S>; 2] {
    let root_half = FRAC_1_SQRT_2.to_bits() as i32;
    let shifted = uniform(bits).bitcast::<i32x8<S>>() - root_half;
    let exponent: f32x8<S> = (shifted >> 23).to_float();
    let mantissa: f32x8<S> = ((shifted & 0x7f_ffff) + root_half).bitcast();
    [(mantissa - 1.0) / (mantissa + 1.0), exponent * -LN_2]
}

/// The second stage: `ln m = 2·atanh(s)`, by its series.
#[inline(always)]
pub fn exponential<S: Simd>([s, whole]: [f32x8<S>; 2]) -> f32x8<S> {
    let z = s * s;
    let (low, high) = (z * (2.0 / 3.0) + 2.0, z * (2.0 / 7.0) + 2.0 / 5.0);
    let squared = z * z;
    (whole - s * low) - (s * squared) * (squared * (2.0 / 9.0) + high)
}

/// `√2·(cos θ, sin θ)` for a uniform angle. Times the root of one exponential, these are two
/// independent standard normals (Box and Muller, 1958).
#[inline(always)]
pub fn direction<S: Simd>(bits: u32x8<S>) -> [f32x8<S>; 2] {
    // An angle within ±π/4 keeps the series short. The sum and difference turn it by π/4 into the
    // first quadrant, and the two lowest bits choose the signs.
    let x = bits.bitcast::<i32x8<S>>().to_float::<f32x8<S>>() * (FRAC_PI_4 * TWO_TO_MINUS_31);
    let z = x * x;
    let sine_tail = z * (z * (1.0 / 362_880.0) - 1.0 / 5040.0) + 1.0 / 120.0;
    let cosine_tail = z * (z * (1.0 / 40_320.0) - 1.0 / 720.0) + 1.0 / 24.0;
    let sine = x * (z * (z * sine_tail - 1.0 / 6.0) + 1.0);
    let cosine = z * (z * cosine_tail - 0.5) + 1.0;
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
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    fn lanes_match_the_published_generator<S: Simd>(simd: S) {
        let mut generator = Generator::new(simd, 7);
        let mut published = [0, 1, 2, 3].map(|lane| {
            let words = generator.0.map(|word| word[lane].to_le_bytes());
            Xoshiro256PlusPlus::from_seed(words.as_flattened().try_into().unwrap())
        });
        for _ in 0..100 {
            let expected = published.each_mut().map(|lane| lane.next_u64());
            assert_eq!(generator.bits().bitcast::<u64x4<S>>().to_array(), expected);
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
    fn the_generator_is_xoshiro256_plus_plus() {
        dispatch!(Level::new(), simd => lanes_match_the_published_generator(simd));
    }

    #[test]
    fn variates_have_single_precision() {
        dispatch!(Level::new(), simd => series_match_the_maths_library(simd));
    }
}
