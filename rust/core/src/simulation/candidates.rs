//! The candidate arrivals of one block of time, and a free Brownian motion seen at them.
//!
//! Time here is counted in mean gaps. Candidates come in groups of eight: offsets inside a group
//! are single precision, which is what makes this fast, and all sums across groups are double.

use fearless_simd::{Simd, f32x8, i32x8, prelude::*, u32x8};

use super::random::{Generator, direction, exponential, exponential_reduced};

/// The most candidates that a block has on average. Its buffers then stay in the nearest caches.
pub const MEAN_PER_BLOCK: f64 = 4096.0;
/// Room for 20 standard deviations more: a block overflows with probability below 1e-78.
pub const MOST_PER_BLOCK: usize = 21 * BATCH * 8;
/// Offsets in time are integers, whose sums never go backwards as rounded floats can. Eight gaps
/// below 21.5 fit an `i32` at this scale.
pub const CLOCK_UNITS_PER_GAP: f64 = (1 << 23) as f64;

/// Groups drawn at once.
pub const BATCH: usize = 32;

/// Eight candidates.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Group {
    /// Clock units since the group's origin.
    pub clock: [i32; 8],
    /// The Brownian motion's change since the group's origin.
    pub walk: [f32; 8],
    /// Random bits that decide which stream, if any, the candidate joins.
    pub lot: [u32; 8],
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
        let mut stages = Stages::new(simd);
        while origin.clock < length && drawn < self.groups.len() {
            let groups = &mut self.groups[drawn..drawn + BATCH];
            stages.draw(&mut generator, groups);
            for (group, slot) in groups.iter().zip(&mut self.origins[drawn..]) {
                *slot = origin;
                origin.clock += f64::from(group.clock[7]);
                origin.walk += f64::from(group.walk[7]);
            }
            drawn += BATCH;
        }

        let last = self.origins[1..drawn].partition_point(|origin| origin.clock < length);
        let (group, mut origin) = (&self.groups[last], self.origins[last]);
        let inside = group.clock.partition_point(|&at| origin.clock + f64::from(at) < length);
        self.count = 8 * last + inside;
        if let Some(lane) = inside.checked_sub(1) {
            origin.clock += f64::from(group.clock[lane]);
            origin.walk += f64::from(group.walk[lane]);
        }
        origin
    }
}

const PAIRS: usize = BATCH / 2;

/// The values between the stages of drawing one batch.
struct Stages<S: Simd> {
    bits: [u32x8<S>; 4 * PAIRS],
    reduced: [[f32x8<S>; 2]; 3 * PAIRS],
    /// A gap for each group, then a squared radius for each pair of groups.
    exponentials: [f32x8<S>; 3 * PAIRS],
    steps: [f32x8<S>; BATCH],
}

impl<S: Simd> Stages<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        let zero = f32x8::splat(simd, 0.0);
        Self {
            bits: [zero.bitcast(); 4 * PAIRS],
            reduced: [[zero; 2]; 3 * PAIRS],
            exponentials: [zero; 3 * PAIRS],
            steps: [zero; BATCH],
        }
    }

    /// Many short loops, because the processor overlaps their turns and could not those of a long one.
    #[inline(always)]
    fn draw(&mut self, generator: &mut Generator<S>, groups: &mut [Group]) {
        for (bits, group) in self.bits.chunks_exact_mut(2).zip(&mut *groups) {
            (bits[0], bits[1]) = (generator.bits(), generator.bits());
            group.lot = generator.bits().to_array();
        }
        let (for_exponentials, for_angles) = self.bits.split_at(3 * PAIRS);
        for (reduced, &bits) in self.reduced.iter_mut().zip(for_exponentials) {
            *reduced = exponential_reduced(bits);
        }
        for (draw, &reduced) in self.exponentials.iter_mut().zip(&self.reduced) {
            *draw = exponential(reduced);
        }
        for (steps, &bits) in self.steps.chunks_exact_mut(2).zip(for_angles) {
            steps.copy_from_slice(&direction(bits));
        }
        let (gaps, radii) = self.exponentials.split_at(BATCH);
        for (index, (step, &gap)) in self.steps.iter_mut().zip(gaps).enumerate() {
            *step *= (gap * radii[index / 2]).sqrt();
        }
        for (group, &gap) in groups.iter_mut().zip(gaps) {
            let units = (gap * CLOCK_UNITS_PER_GAP as f32).to_int::<i32x8<S>>() + 1;
            group.clock = running_sum(units, i32x8::splat(units.simd, 0)).to_array();
        }
        for (group, &step) in groups.iter_mut().zip(&self.steps) {
            group.walk = running_sum(step, f32x8::splat(step.simd, 0.0)).to_array();
        }
    }
}

/// Sums within each half first, since shuffles across the halves are slow.
#[inline(always)]
fn running_sum<S: Simd, V>(values: V, zero: V) -> V
where
    V: SimdBase<S> + std::ops::Add<Output = V>,
{
    let values = values + zero.slide_within_blocks::<3>(values);
    let values = values + zero.slide_within_blocks::<2>(values);
    let (carry, nothing) = (values.as_slice()[3], zero.as_slice()[0]);
    values + V::from_fn(values.token(), |lane| if lane < 4 { nothing } else { carry })
}
