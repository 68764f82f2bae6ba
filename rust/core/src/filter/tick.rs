//! Functions on the sixteen cells between bid and ask.

use std::ops::RangeInclusive;

use fearless_simd::{f32x8, prelude::*};
use serde::{Deserialize, Serialize};

use super::cells::{CELLS_PER_TICK, Cells, centre};
use crate::pricing::Offset;

/// The first cell above the bid.
pub const FIRST: usize = CELLS_PER_TICK;
/// A share of the mass that single precision cannot show.
const NEGLIGIBLE: f64 = 3e-8;
/// Within these, a step neither overflows nor underflows.
const MASSES: RangeInclusive<f32> = 1e-17..=1e14;

/// A value for each even cell, then for each odd one. As a law it is not scaled to 1.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[repr(align(32))]
pub struct Tick(pub [[f32; 8]; 2]);

impl Tick {
    /// The values between the quotes.
    #[inline(always)]
    pub fn cut_from(cells: &Cells) -> Self {
        let mut tick = Self::default();
        for cell in 0..CELLS_PER_TICK {
            tick.0[cell % 2][cell / 2] = cells.get(FIRST + cell) as f32;
        }
        tick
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
        let [even, odd] = self.load(simd);
        let scale = (even + odd).reduce_sum().recip();
        (Cells::with_middle_tick(&self.0).load(simd) * scale).store()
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
        for (cell, masses) in cells.iter_mut().enumerate() {
            *masses = f32x8::splat(simd, self.0[cell % 2][cell / 2]);
        }
        summarise_lanes(simd, &cells, tails)[0]
    }

    /// [`Self::summarise`] of eight laws, bit for bit. With a law in each lane, no sum crosses lanes.
    #[inline(always)]
    pub fn summarise_eight<S: Simd>(
        simd: S,
        laws: &[Self; 8],
        tails: Option<[f32; 2]>,
    ) -> [Offset; 8] {
        let mut cells = [f32x8::splat(simd, 0.0); CELLS_PER_TICK];
        for odd in 0..2 {
            let mut rows = [cells[0]; 8];
            for (row, law) in rows.iter_mut().zip(laws) {
                *row = law.load(simd)[odd];
            }
            // Three perfect shuffles transpose eight rows.
            for (pair, masses) in shuffle(shuffle(shuffle(rows))).into_iter().enumerate() {
                cells[2 * pair + odd] = masses;
            }
        }
        summarise_lanes(simd, &cells, tails)
    }
}

#[inline(always)]
fn shuffle<S: Simd>(rows: [f32x8<S>; 8]) -> [f32x8<S>; 8] {
    let mut mixed = rows;
    for row in 0..4 {
        (mixed[2 * row], mixed[2 * row + 1]) = rows[row].interleave(rows[row + 4]);
    }
    mixed
}

#[inline(always)]
fn summarise_lanes<S: Simd>(
    simd: S,
    cells: &[f32x8<S>; CELLS_PER_TICK],
    tails: Option<[f32; 2]>,
) -> [Offset; 8] {
    let zero = f32x8::splat(simd, 0.0);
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
    let mut offsets = [Offset::point(0.0); 8];
    for (lane, offset) in offsets.iter_mut().enumerate() {
        (offset.price, offset.lower, offset.upper) =
            (price[lane].into(), lower[lane].into(), upper[lane].into());
    }
    offsets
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
