//! The candidate arrivals of one block of time, and a free Brownian motion seen at them.
//!
//! Time here is counted in mean gaps. Candidates come in batches: offsets inside a batch are single
//! precision, which is what makes this fast, and all sums across batches are double.

use fearless_simd::{Simd, f32x8, i32x8, prelude::*, u8x32, u32x8, u64x4};

use super::random::{Generator, direction, exponential, exponential_reduced};

/// The most candidates that a block has on average. Its buffers then stay in the nearest caches.
pub const MEAN_PER_BLOCK: f64 = 4096.0;
/// Room for 20 standard deviations more: a block overflows with probability below 1e-78.
pub const MOST_PER_BLOCK: usize = 21 * BATCH;
/// Offsets in time are integers, whose sums never go backwards as rounded floats can. A batch fits
/// an `i32` unless it takes twice its mean time, which has a probability below 1e-34.
pub const CLOCK_UNITS_PER_GAP: f64 = (1 << 22) as f64;

/// Candidates drawn at once.
pub const BATCH: usize = 256;
/// Vectors in a batch.
pub const GROUPS: usize = BATCH / 8;

/// Consecutive candidates, eight to a group.
#[derive(Clone)]
#[repr(C, align(64))]
pub struct Batch {
    /// Clock units since the origin.
    pub clock: [[i32; 8]; GROUPS],
    /// The Brownian motion's change since the origin.
    pub walk: [[f32; 8]; GROUPS],
    /// The last candidate before the batch.
    pub origin: Point,
}

impl Batch {
    fn point(&self, index: usize) -> Point {
        Point {
            clock: self.origin.clock + f64::from(self.clock.as_flattened()[index]),
            walk: self.origin.walk + f64::from(self.walk.as_flattened()[index]),
        }
    }
}

/// The clock and the Brownian motion at a candidate.
#[derive(Clone, Copy, Default)]
pub struct Point {
    pub clock: f64,
    pub walk: f64,
}

/// Buffers that a thread reuses from block to block.
pub struct Candidates {
    pub batches: Vec<Batch>,
    /// How many candidates fall inside the block.
    pub count: usize,
}

impl Default for Candidates {
    fn default() -> Self {
        let zeros = [[0.0; 8]; GROUPS];
        let batch = Batch { clock: [[0; 8]; GROUPS], walk: zeros, origin: Point::default() };
        Self { batches: vec![batch; MOST_PER_BLOCK / BATCH], count: 0 }
    }
}

impl Candidates {
    /// Draws the candidates of a block `length` clock units long, and gives the last one.
    #[inline(always)]
    pub fn draw<S: Simd>(&mut self, generator: &mut Generator<S>, length: f64) -> Point {
        let mut last = Point::default();
        let mut stages = Stages::new(generator.simd());
        self.count = 0;
        for batch in &mut self.batches {
            batch.origin = last;
            stages.draw(generator, batch);
            let clocks = batch.clock.as_flattened();
            let is_inside = |&clock: &i32| last.clock + f64::from(clock) < length;
            let is_whole = is_inside(&clocks[BATCH - 1]);
            let inside = if is_whole { BATCH } else { clocks.partition_point(is_inside) };
            last = inside.checked_sub(1).map_or(last, |index| batch.point(index));
            self.count += inside;
            if !is_whole {
                break;
            }
        }
        last
    }
}

const PAIRS: usize = GROUPS / 2;

/// The values between the stages of drawing one batch.
struct Stages<S: Simd> {
    bits: [u32x8<S>; 4 * PAIRS],
    reduced: [[f32x8<S>; 2]; 3 * PAIRS],
    /// A gap for each group, then a squared radius for each pair of groups.
    exponentials: [f32x8<S>; 3 * PAIRS],
    steps: [[f32x8<S>; 2]; PAIRS],
}

impl<S: Simd> Stages<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        let zero = f32x8::splat(simd, 0.0);
        Self {
            bits: [zero.bitcast(); 4 * PAIRS],
            reduced: [[zero; 2]; 3 * PAIRS],
            exponentials: [zero; 3 * PAIRS],
            steps: [[zero; 2]; PAIRS],
        }
    }

    /// Many short loops, because the processor overlaps their turns and could not those of a long one.
    #[inline(always)]
    fn draw(&mut self, generator: &mut Generator<S>, batch: &mut Batch) {
        let simd = generator.simd();
        generator.fill(&mut self.bits);
        let (for_exponentials, for_angles) = self.bits.split_at(3 * PAIRS);
        for (reduced, &bits) in self.reduced.iter_mut().zip(for_exponentials) {
            *reduced = exponential_reduced(bits);
        }
        for (draw, &reduced) in self.exponentials.iter_mut().zip(&self.reduced) {
            *draw = exponential(reduced);
        }
        for (steps, &bits) in self.steps.iter_mut().zip(for_angles) {
            *steps = direction(bits);
        }
        let (gaps, radii) = self.exponentials.split_at(GROUPS);
        for ((steps, gaps), &radius) in
            self.steps.iter_mut().zip(gaps.as_chunks::<2>().0).zip(radii)
        {
            *steps = [steps[0] * (gaps[0] * radius).sqrt(), steps[1] * (gaps[1] * radius).sqrt()];
        }
        let mut total = i32x8::splat(simd, 0);
        for (clock, &gap) in batch.clock.iter_mut().zip(gaps) {
            let units = (gap * CLOCK_UNITS_PER_GAP as f32).to_int::<i32x8<S>>() + 1;
            *clock = running_sum(units, &mut total).to_array();
        }
        let mut total = f32x8::splat(simd, 0.0);
        for (walk, &step) in batch.walk.iter_mut().zip(self.steps.as_flattened()) {
            *walk = running_sum(step, &mut total).to_array();
        }
    }
}

/// Sums on from `total`, which every lane holds. Shuffles are the limit, and this needs only three.
#[inline(always)]
fn running_sum<S: Simd, V>(values: V, total: &mut V) -> V
where
    V: SimdBase<S, ByteVector = u8x32<S>> + std::ops::Add<Output = V> + std::ops::AddAssign,
{
    let pairs = values + (values.bitcast::<u64x4<S>>() << 32).bitcast::<V>();
    let halves = pairs + pick(pairs, [8, 8, 1, 1, 8, 8, 5, 5]);
    let own = pick(halves, [3, 3, 3, 3, 7, 7, 7, 7]);
    let other = pick(own, [4, 5, 6, 7, 0, 1, 2, 3]);
    let sums = *total + (halves + pick(other, [8, 8, 8, 8, 4, 5, 6, 7]));
    *total += own + other;
    sums
}

/// The values in these lanes, where lane 8 holds zero.
#[inline(always)]
fn pick<S: Simd, V: SimdBase<S, ByteVector = u8x32<S>>>(values: V, lanes: [usize; 8]) -> V {
    let words = values.bitcast::<u32x8<S>>().to_array();
    u32x8::from_fn(values.token(), |lane| words.get(lanes[lane]).copied().unwrap_or(0)).bitcast()
}
