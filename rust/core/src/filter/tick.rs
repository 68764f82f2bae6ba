//! Functions on the sixteen cells between bid and ask.

use std::ops::RangeInclusive;

use fearless_simd::{f32x4, f32x8, prelude::*};
use serde::{Deserialize, Serialize};

use super::cells::{CELLS_PER_TICK, Cells, centre};
use crate::pricing::Offset;

/// The first cell above the bid.
pub const FIRST: usize = CELLS_PER_TICK;
/// A share of the mass that single precision cannot show.
const NEGLIGIBLE: f64 = 3e-8;
/// Within these, a step neither overflows nor underflows.
const MASSES: RangeInclusive<f32> = 1e-17..=1e14;

/// The cells as two vectors. Each half of one has every other cell from a quote to the mid, so both
/// edges are in the first vector, and neighbours seldom lie in different halves.
#[inline(always)]
fn folded<T>(cells: [T; CELLS_PER_TICK]) -> [[T; 8]; 2] {
    let [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p] = cells;
    [[a, c, e, g, p, n, l, j], [b, d, f, h, o, m, k, i]]
}

#[inline(always)]
fn unfolded<T>(vectors: [[T; 8]; 2]) -> [T; CELLS_PER_TICK] {
    let [[a, c, e, g, p, n, l, j], [b, d, f, h, o, m, k, i]] = vectors;
    [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p]
}

/// A value for each cell, [`folded`]. As a law it is not scaled to 1.
///
/// Saved stream states hold it in this order.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[repr(align(32))]
pub struct Tick(pub [[f32; 8]; 2]);

impl Tick {
    /// The values between the quotes.
    #[inline(always)]
    pub fn cut_from(cells: &Cells) -> Self {
        Self(folded(cells.middle_tick()))
    }

    /// [`Self::cut_from`], if the values of all other cells are negligible.
    #[inline(always)]
    pub fn of<S: Simd>(simd: S, cells: &Cells) -> Option<Self> {
        let weight = |cell| if centre(cell).abs() < 0.5 { -NEGLIGIBLE } else { 1.0 };
        let fits = cells.load(simd).dot(Cells::from_fn(weight).load(simd)) <= 0.0;
        if fits { Some(Self::cut_from(cells)) } else { None }
    }

    /// The law on the whole grid, scaled to 1.
    #[inline(always)]
    pub fn cells<S: Simd>(&self, simd: S) -> Cells {
        let [outer, inner] = self.load(simd);
        let scale = (outer + inner).reduce_sum().recip();
        (Cells::with_middle_tick(&unfolded(self.0)).load(simd) * scale).store()
    }

    /// Whether this is a law that the recursion can go on from.
    pub fn is_sound(&self) -> bool {
        let masses = self.0.as_flattened();
        masses.iter().all(|&mass| mass >= 0.0) && MASSES.contains(&masses.iter().sum())
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> [f32x8<S>; 2] {
        [f32x8::load_array_ref(simd, &self.0[0]), f32x8::load_array_ref(simd, &self.0[1])]
    }

    /// The mean of the law, and its quantiles at `tails` if asked for.
    #[inline(always)]
    pub fn summarise<S: Simd>(&self, simd: S, tails: Option<[f32; 2]>) -> Offset {
        let mut cells = [f32x8::splat(simd, 0.0); CELLS_PER_TICK];
        for (masses, mass) in cells.iter_mut().zip(unfolded(self.0)) {
            *masses = f32x8::splat(simd, mass);
        }
        let [price, lower, upper] = summarise_lanes(simd, &cells, tails);
        Offset { price: price[0].into(), lower: lower[0].into(), upper: upper[0].into() }
    }

    /// [`Self::summarise`] of eight laws, bit for bit. With a law in each lane, no sum crosses lanes.
    #[inline(always)]
    pub fn summarise_eight<S: Simd>(
        simd: S,
        laws: &[Self; 8],
        tails: Option<[f32; 2]>,
    ) -> [f32x8<S>; 3] {
        let cells = unfolded([transposed(simd, laws, 0), transposed(simd, laws, 1)]);
        summarise_lanes(simd, &cells, tails)
    }
}

/// Each lane of one vector of the laws, with a law in each lane.
#[inline(always)]
fn transposed<S: Simd>(simd: S, laws: &[Tick; 8], vector: usize) -> [f32x8<S>; 8] {
    // Loads put the halves in place, so no shuffle has to cross them, which is slow.
    let mut rows = [f32x8::splat(simd, 0.0); 8];
    for (index, row) in rows.iter_mut().enumerate() {
        let half = |law: usize| &laws[law].0[vector][index & 4..][..4];
        let [low, high] = [half(index % 4), half(index % 4 + 4)];
        *row = f32x4::from_slice(simd, low).combine(f32x4::from_slice(simd, high));
    }
    for [a, b, c, d] in rows.as_chunks_mut().0 {
        let ([ac_low, ac_high], [bd_low, bd_high]) = (zip_halves(*a, *c), zip_halves(*b, *d));
        ([*a, *b], [*c, *d]) = (zip_halves(ac_low, bd_low), zip_halves(ac_high, bd_high));
    }
    rows
}

/// Interleaves two vectors within each half.
#[inline(always)]
fn zip_halves<S: Simd>(a: f32x8<S>, b: f32x8<S>) -> [f32x8<S>; 2] {
    let (low, high) = a.interleave(b);
    let (low, high) = (low.split(), high.split());
    [low.0.combine(high.0), low.1.combine(high.1)]
}

#[inline(always)]
fn summarise_lanes<S: Simd>(
    simd: S,
    cells: &[f32x8<S>; CELLS_PER_TICK],
    tails: Option<[f32; 2]>,
) -> [f32x8<S>; 3] {
    // Adding to −0 changes nothing, so the compiler drops the first of each run of sums.
    let zero = f32x8::splat(simd, -0.0);
    let (mut below, mut moments) = ([zero; CELLS_PER_TICK + 1], [zero; 4]);
    for quarter in 0..4 {
        let mut sum = zero;
        for cell in 4 * quarter..4 * quarter + 4 {
            sum += cells[cell];
            below[cell + 1] = below[4 * quarter] + sum;
            moments[quarter] = cells[cell].mul_add(centre(FIRST + cell) as f32, moments[quarter]);
        }
    }
    let mass = below[CELLS_PER_TICK];
    let price = ((moments[0] + moments[1]) + (moments[2] + moments[3])) / mass;
    let [lower, upper] = match tails {
        Some([low, high]) => [quantile(&below, mass * low), quantile(&below, mass * high)],
        None => [f32x8::splat(simd, f32::NAN); 2],
    };
    [price, lower, upper]
}

/// Where the mass `below` each cell's edge reaches `target`, by a binary search in every lane.
#[inline(always)]
fn quantile<S: Simd>(below: &[f32x8<S>; CELLS_PER_TICK + 1], target: f32x8<S>) -> f32x8<S> {
    let mut cell = f32x8::splat(target.simd, 0.0);
    let below: [_; 9] = half_with(target, below, &mut cell);
    let below: [_; 5] = half_with(target, &below, &mut cell);
    let below: [_; 3] = half_with(target, &below, &mut cell);
    let [left, right] = half_with(target, &below, &mut cell);
    let part = (target - left) / (right - left).max(f32::MIN_POSITIVE);
    (cell + part) * (1.0 / CELLS_PER_TICK as f32) - 0.5
}

/// The `EDGES` of the half of some cells that holds `target`. `cell` moves to its first.
#[inline(always)]
fn half_with<S: Simd, const EDGES: usize>(
    target: f32x8<S>,
    below: &[f32x8<S>],
    cell: &mut f32x8<S>,
) -> [f32x8<S>; EDGES] {
    let (cells, mut half) = (EDGES - 1, [target; EDGES]);
    let is_higher = below[cells].simd_le(target);
    *cell = is_higher.select(*cell + cells as f32, *cell);
    for edge in 0..EDGES {
        half[edge] = is_higher.select(below[edge + cells], below[edge]);
    }
    half
}
