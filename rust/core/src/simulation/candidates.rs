//! The candidate arrivals of one block of time, and a free Brownian motion seen at them.
//!
//! Time here is counted in mean gaps. Candidates come in groups of eight: offsets inside a group
//! are single precision, which is what makes this fast, and all sums across groups are double.

use fearless_simd::{Simd, f32x8, i32x8, prelude::*, u32x8};

use super::random::{Generator, direction, exponential, uniform};

/// The most candidates that a block has on average. Its buffers then stay in the nearest caches.
pub const MEAN_PER_BLOCK: f64 = 4096.0;
/// Room for 20 standard deviations more: a block overflows with probability below 1e-78.
pub const MOST_PER_BLOCK: usize = 21 * BATCH * 8;
/// Offsets in time are integers, whose sums never go backwards as rounded floats can. Eight gaps
/// below 21.5 fit an `i32` at this scale.
pub const CLOCK_UNITS_PER_GAP: f64 = (1 << 23) as f64;

/// Groups drawn at once.
const BATCH: usize = 32;

/// Eight candidates.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Group {
    /// Clock units since the group's origin.
    pub clock: [i32; 8],
    /// The Brownian motion's change since the group's origin.
    pub walk: [f32; 8],
    /// Uniform on `(0, 1]`: decides which stream, if any, the candidate joins.
    pub lot: [f32; 8],
}

/// The clock and the Brownian motion at the last candidate before a group.
#[derive(Clone, Copy, Default)]
pub struct Origin {
    pub clock: f64,
    pub walk: f64,
}

/// Buffers that a thread reuses from block to block.
pub struct Candidates {
    pub groups: Vec<Group>,
    pub origins: Vec<Origin>,
    /// How many candidates fall inside the block.
    pub count: usize,
}

impl Default for Candidates {
    fn default() -> Self {
        let groups = MOST_PER_BLOCK / 8;
        Self {
            groups: vec![Group::default(); groups],
            origins: vec![Origin::default(); groups],
            count: 0,
        }
    }
}

impl Candidates {
    /// Draws the candidates of a block `length` clock units long, and gives the last one.
    #[inline(always)]
    pub fn draw<S: Simd>(&mut self, simd: S, seed: u64, length: f64) -> Origin {
        let mut generator = Generator::new(simd, seed);
        let mut origin = Origin::default();
        let mut drawn = 0;
        while origin.clock < length && drawn < self.groups.len() {
            let groups = &mut self.groups[drawn..drawn + BATCH];
            draw_batch(simd, &mut generator, groups);
            for (group, slot) in groups.iter().zip(&mut self.origins[drawn..]) {
                *slot = origin;
                origin.clock += f64::from(group.clock[7]);
                origin.walk += f64::from(group.walk[7]);
            }
            drawn += BATCH;
        }

        let last = self.origins[1..drawn].partition_point(|origin| origin.clock < length);
        let (group, mut origin) = (&mut self.groups[last], self.origins[last]);
        let inside = group.clock.partition_point(|&at| origin.clock + f64::from(at) < length);
        group.lot[inside..].fill(f32::INFINITY);
        self.count = 8 * last + inside;
        if let Some(lane) = inside.checked_sub(1) {
            origin.clock += f64::from(group.clock[lane]);
            origin.walk += f64::from(group.walk[lane]);
        }
        origin
    }
}

/// Three short loops, because the processor overlaps their turns and could not those of a long one.
#[inline(always)]
fn draw_batch<S: Simd>(simd: S, generator: &mut Generator<S>, groups: &mut [Group]) {
    const PAIRS: usize = BATCH / 2;
    let mut for_exponentials = [u32x8::splat(simd, 0); 3 * PAIRS];
    let mut for_angles = [u32x8::splat(simd, 0); PAIRS];
    for bits in &mut for_exponentials {
        *bits = generator.bits();
    }
    for (bits, pair) in for_angles.iter_mut().zip(groups.chunks_exact_mut(2)) {
        *bits = generator.bits();
        pair[0].lot = uniform(generator.bits()).to_array();
        pair[1].lot = uniform(generator.bits()).to_array();
    }

    let mut exponentials = [f32x8::splat(simd, 0.0); 3 * PAIRS];
    for (draw, &bits) in exponentials.iter_mut().zip(&for_exponentials) {
        *draw = exponential(bits);
    }

    let draws = exponentials.chunks_exact(3).zip(&for_angles);
    for (pair, (draws, &angle)) in groups.chunks_exact_mut(2).zip(draws) {
        let directions = direction(angle);
        for side in 0..2 {
            let (gap, radius_squared) = (draws[side], draws[2]);
            let units = (gap * CLOCK_UNITS_PER_GAP as f32).to_int::<i32x8<S>>() + 1;
            let step = (gap * radius_squared).sqrt() * directions[side];
            pair[side].clock = running_sum(units, 0).to_array();
            pair[side].walk = running_sum(step, 0.0).to_array();
        }
    }
}

#[inline(always)]
fn running_sum<S: Simd, V>(values: V, zero: V::Element) -> V
where
    V: SimdBase<S> + std::ops::Add<Output = V>,
{
    let values = values + values.shift_elements_right::<1>(zero);
    let values = values + values.shift_elements_right::<2>(zero);
    values + values.shift_elements_right::<4>(zero)
}
