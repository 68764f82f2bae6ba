//! Functions on the grid of prices: a ring of three ticks, centred on the mid.
//!
//! Cell `i` is lane `i / 6` of vector `i % 6`. A cell's neighbours are then the same lane of other
//! vectors, so that a step of diffusion needs two shuffles instead of twelve.

use std::ops::{Add, Mul};

use fearless_simd::{f32x8, prelude::*, u32x8};
use serde::{Deserialize, Serialize};

/// The resolution of the grid.
pub const CELLS_PER_TICK: usize = 16;
/// The size of the grid.
pub const CELLS: usize = 3 * CELLS_PER_TICK;
const VECTORS: usize = CELLS / 8;

/// The centre of a cell, in ticks above the mid.
pub const fn centre(cell: usize) -> f64 {
    (cell as f64 + 0.5 - 0.5 * CELLS as f64) / CELLS_PER_TICK as f64
}

/// A value for each cell, in memory.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[repr(align(32))]
pub struct Cells([[f32; 8]; VECTORS]);

/// Unrolls an expression over the vectors. A closure might not inline at the SIMD level.
macro_rules! each {
    ($index:ident => $value:expr) => {
        each!($index => $value; 0 1 2 3 4 5)
    };
    ($index:ident => $value:expr; $($number:literal)*) => {
        [$({ let $index: usize = $number; $value }),*]
    };
}

impl Cells {
    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> f64) -> Self {
        Self(each!(j => std::array::from_fn(|lane| value(lane * VECTORS + j) as f32)))
    }

    #[inline(always)]
    pub fn get(&self, cell: usize) -> f64 {
        f64::from(self.0[cell % VECTORS][cell / VECTORS])
    }

    /// The values between the quotes.
    #[inline(always)]
    pub fn middle_tick(&self) -> [f32; CELLS_PER_TICK] {
        each!(cell => self.0[cell % VECTORS][cell / VECTORS]; 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31)
    }

    /// Zero but in the middle tick, which has these values.
    #[inline(always)]
    pub fn with_middle_tick(values: &[f32; CELLS_PER_TICK]) -> Self {
        let value = |cell: usize| match cell.checked_sub(CELLS_PER_TICK) {
            Some(cell @ ..CELLS_PER_TICK) => values[cell],
            _ => 0.0,
        };
        Self(each!(j => each!(lane => value(lane * VECTORS + j); 0 1 2 3 4 5 6 7)))
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Lanes<S> {
        Lanes(each!(j => f32x8::load_array_ref(simd, &self.0[j])))
    }
}

/// A value for each cell, in registers.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>([f32x8<S>; VECTORS]);

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self([f32x8::splat(simd, value); VECTORS])
    }

    #[inline(always)]
    pub fn store(self) -> Cells {
        Cells(each!(j => self.0[j].to_array()))
    }

    /// `self · factor + term`.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(each!(j => self.0[j].mul_add(factor.0[j], term.0[j])))
    }

    #[inline(always)]
    pub fn sum(self) -> f32 {
        let [a, b, c, d, e, f] = self.0;
        ((a + b) + (c + d) + (e + f)).reduce_sum()
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> f32 {
        let ([a, b, c, d, e, f], [u, v, w, x, y, z]) = (self.0, other.0);
        (a.mul_add(u, b.mul_add(v, c * w)) + d.mul_add(x, e.mul_add(y, f * z))).reduce_sum()
    }

    /// `exp(−self)`, for values that are not negative.
    #[inline(always)]
    pub fn decay(self) -> Self {
        Self(each!(j => {
            let (power, excess) = split_decay(self.0[j]);
            power.mul_add(excess, power)
        }))
    }

    /// The sum of the two cells that lie `STRIDE` away on the ring.
    #[inline(always)]
    pub fn neighbours<const STRIDE: usize>(self) -> Self {
        Self(each!(j => {
            let above = self.0[(j + STRIDE) % VECTORS];
            let below = self.0[(j + VECTORS - STRIDE) % VECTORS];
            let above = if j + STRIDE < VECTORS { above } else { above.rotate_elements_left::<1>() };
            above + if j >= STRIDE { below } else { below.rotate_elements_right::<1>() }
        }))
    }

    /// The values as seen from a mid that is higher by so many half ticks; zero where none comes.
    /// Only a jump moves the mid by more than a tick, and that leaves nothing.
    #[inline(always)]
    pub fn shifted(self, half_ticks: isize) -> Self {
        match half_ticks {
            0 => self,
            -2 => self.shifted_by::<-2>(),
            -1 => self.shifted_by::<-1>(),
            1 => self.shifted_by::<1>(),
            2 => self.shifted_by::<2>(),
            _ => Self::splat(self.0[0].simd, 0.0),
        }
    }

    #[inline(always)]
    fn shifted_by<const HALF_TICKS: isize>(self) -> Self {
        // All cells of a vector come from one other vector, some lanes along.
        Self(each!(j => {
            let source = j as isize + HALF_TICKS * CELLS_PER_TICK as isize / 2;
            let lanes = self.0[source.rem_euclid(VECTORS as isize) as usize];
            let lane = |lane: usize| lane.wrapping_add_signed(source.div_euclid(VECTORS as isize));
            let values = lanes.to_array();
            f32x8::from_fn(lanes.simd, |at| values.get(lane(at)).copied().unwrap_or(0.0))
        }))
    }

    /// Swaps a `share` of the two cells that meet half a tick below the mid, and half a tick above.
    #[inline(always)]
    pub fn swap_at_quotes(mut self, simd: S, share: f32) -> Self {
        for cell in [CELLS_PER_TICK - 1, 2 * CELLS_PER_TICK - 1] {
            let (j, mut lane) = (cell % VECTORS, [0.0; 8]);
            lane[cell / VECTORS] = 1.0;
            let flow = (self.0[j + 1] - self.0[j]) * (f32x8::load_array(simd, lane) * share);
            self.0[j] += flow;
            self.0[j + 1] -= flow;
        }
        self
    }

    /// The quantiles of a law that is uniform within each cell, in ticks above the mid.
    ///
    /// Each is the sum over the cells of the part that lies below it, which needs no branch.
    #[inline(always)]
    pub fn quantiles(self, simd: S, mut ends: [f32; 2]) -> [f32; 2] {
        let [a, b, c, d, e, f] = self.0;
        let (two, four) = (a + b, (a + b) + (c + d));
        let (zero, one) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, 1.0));
        let within = [zero, a, two, two + c, four, four + e];
        let mut below = (four + (e + f)).shift_elements_right::<1>(0.0);
        below += below.shift_elements_right::<1>(0.0);
        below += below.shift_elements_right::<2>(0.0);
        below += below.shift_elements_right::<4>(0.0);
        let inverse = each!(j => one / self.0[j].max(f32::MIN_POSITIVE));
        for end in &mut ends {
            let left = f32x8::splat(simd, *end) - below;
            let parts = Self(each!(j => ((left - within[j]) * inverse[j]).max(zero).min(one)));
            *end = (parts.sum() - 0.5 * CELLS as f32) / CELLS_PER_TICK as f32;
        }
        ends
    }
}

impl<S: Simd> Add for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(each!(j => self.0[j] + other.0[j]))
    }
}

impl<S: Simd> Mul for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self(each!(j => self.0[j] * other.0[j]))
    }
}

impl<S: Simd> Mul<f32> for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        Self(each!(j => self.0[j] * factor))
    }
}

/// `exp(−x)` as `power · (1 + excess)`, from which `1 − exp(−x)` follows without cancellation.
///
/// It stops falling at `x = 40`, well before products of it become subnormal and slow.
#[inline(always)]
pub fn split_decay<S: Simd>(x: f32x8<S>) -> (f32x8<S>, f32x8<S>) {
    use std::f32::consts::{LN_2, LOG2_E};
    // Adding this rounds to an integer, and leaves it in the low bits with the exponent's bias.
    const ROUNDER: f32 = 12_582_912.0 + 127.0;
    let x = x.min(40.0);
    let rounded = x.mul_add(-LOG2_E, ROUNDER);
    let r = (rounded - ROUNDER).mul_sub(-LN_2, x);
    let power = (rounded.bitcast::<u32x8<S>>() << 23).bitcast();
    // A Chebyshev fit of (eʳ − 1)/r for |r| ≤ ln(2)/2.
    let square = r * r;
    let tail = square.mul_add(0.008_363_175, r.mul_add(0.041_833_8, 0.166_665_77));
    (power, tail.mul_add(square, r.mul_add(0.499_997_5, 1.0)) * r)
}
