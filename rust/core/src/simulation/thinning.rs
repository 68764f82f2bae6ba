//! Turns the candidates of one block into orders.

use fearless_simd::{Level, Simd, dispatch, f32x8, i32x8, prelude::*};

use super::arrivals::Room;
use super::candidates::{BATCH, Batch, CLOCK_UNITS_PER_GAP, Candidates, GROUPS};
use super::flow::Stream;
use super::random::{Generator, Scalars, child_seed, uniform};
use crate::memory::prefetch;

/// A stretch of time whose first and last price are already drawn.
#[derive(Clone, Copy)]
pub struct Block {
    pub seed: u64,
    pub times: [f64; 2],
    pub prices: [f64; 2],
}

/// What all blocks of a simulation share.
pub struct Thinning {
    /// Each stream, with its `μ` over the candidates' rate.
    pub streams: Vec<(Stream, f32)>,
    /// Candidates a second.
    pub rate: f64,
    /// The standard deviation of the price's move over a mean gap, in ticks.
    pub step: f64,
}

impl Thinning {
    /// The share of the candidates that become orders, in the long run.
    pub fn share_kept(&self) -> f64 {
        self.streams.iter().map(|&(_, weight)| f64::from(weight)).sum()
    }

    /// Writes the block's orders to the front of `room`, and says how many they are.
    pub fn run(
        &self,
        level: Level,
        block: Block,
        scratch: &mut Candidates,
        room: &mut Room,
    ) -> usize {
        dispatch!(level, simd => self.thin(simd, block, scratch, room))
    }

    #[inline(always)]
    fn thin<S: Simd>(
        &self,
        simd: S,
        Block { seed, times: [start, end], prices: [open, close] }: Block,
        candidates: &mut Candidates,
        room: &mut Room,
    ) -> usize {
        let seconds_per_unit = 1.0 / (self.rate * CLOCK_UNITS_PER_GAP);
        let length = (end - start) / seconds_per_unit;
        let mut generator = Generator::new(simd, seed);
        let last = candidates.draw(&mut generator, length);

        // A drift that takes the free motion to the block's last price makes it a Brownian bridge.
        let rest = ((length - last.clock) / CLOCK_UNITS_PER_GAP).sqrt();
        let walk_at_end = last.walk + rest * Scalars::new(child_seed(seed, 0)).normal();
        let drift = (close - open - self.step * walk_at_end) / length;

        let zero = f32x8::splat(simd, 0.0);
        let (mut moves, mut fractions, mut lots) = ([zero; GROUPS], [zero; GROUPS], [zero; GROUPS]);
        let mut bits = [zero.bitcast(); GROUPS];
        let mut labels = [i32x8::splat(simd, 0); GROUPS];
        let mut kept = Kept::EMPTY;
        let (is_labelled, mut written) = (self.streams.len() > 1, 0);
        for (first, batch) in (0..candidates.count).step_by(BATCH).zip(&candidates.batches) {
            let Batch { clock, walk, origin } = batch;
            let base = open + self.step * origin.walk + drift * origin.clock;
            let above_bid = (base - base.floor()) as f32;
            let (times, prices) = (&room.time[written..], &room.price[written..]);
            generator.fill(&mut bits);
            for index in 0..GROUPS {
                let clock: f32x8<S> = i32x8::load_array_ref(simd, &clock[index]).to_float();
                let walk = f32x8::load_array_ref(simd, &walk[index]);
                moves[index] = walk * self.step as f32 + clock * drift as f32;
                let within_tick = moves[index] + above_bid;
                fractions[index] = within_tick - within_tick.floor();
                prefetch(times, BATCH + 4 * index);
            }
            for (index, lot) in lots.iter_mut().enumerate() {
                *lot = uniform(bits[index]);
                prefetch(prices, BATCH + 4 * index);
            }
            for beyond in candidates.count - first..BATCH {
                lots[beyond / 8][beyond % 8] = f32::INFINITY;
            }

            // Each stream takes its share of the lot; the one that uses it up gets the order.
            if is_labelled {
                labels.fill(i32x8::splat(simd, 0));
            }
            for (stream, weight) in &self.streams {
                stream.subtract_rate(&fractions, *weight, &mut lots);
                if is_labelled {
                    for (label, lot) in labels.iter_mut().zip(&lots) {
                        *label -= lot.simd_gt(0.0).to_vector();
                    }
                }
            }

            let taken = kept.pack(&lots, clock, &moves, is_labelled.then_some(&labels));
            // Whole vectors are quickest, and the next batch overwrites any beyond the count.
            let rows = written..written + taken.next_multiple_of(16);
            for (time, &clock) in room.time[rows.clone()].iter_mut().zip(&kept.clocks) {
                *time = start + (origin.clock + f64::from(clock)) * seconds_per_unit;
            }
            for (price, &moved) in room.price[rows.clone()].iter_mut().zip(&kept.moves) {
                *price = base + f64::from(moved);
            }
            if is_labelled {
                for (stream, &label) in room.stream[rows].iter_mut().zip(&kept.labels) {
                    *stream = label as u8;
                }
            }
            written += taken;
        }
        if let Some(latest) = room.time[..written].last_mut() {
            *latest = latest.min(end);
        }
        written
    }
}

/// The orders of one batch, still in single precision, so that only they are widened.
struct Kept {
    clocks: [i32; BATCH + 8],
    moves: [f32; BATCH + 8],
    labels: [i32; BATCH + 8],
}

impl Kept {
    const EMPTY: Self = Self { clocks: [0; _], moves: [0.0; _], labels: [0; _] };

    /// Takes the candidates whose lots are used up, and says how many they are.
    ///
    /// Every store writes a whole group, packed to the left, so no branch depends on a draw.
    #[inline(always)]
    fn pack<S: Simd>(
        &mut self,
        lots: &[f32x8<S>; GROUPS],
        clocks: &[[i32; 8]; GROUPS],
        moves: &[f32x8<S>; GROUPS],
        labels: Option<&[i32x8<S>; GROUPS]>,
    ) -> usize {
        let mut taken = 0;
        for (index, lot) in lots.iter().enumerate() {
            // The remainder changes nothing, and spares a check of the bounds.
            let (is_kept, place) = (lot.simd_le(0.0), taken % BATCH..taken % BATCH + 8);
            let clocks = i32x8::load_array_ref(lot.simd, &clocks[index]);
            self.clocks[place.clone()].copy_from_slice(clocks.compress(is_kept).as_slice());
            self.moves[place.clone()].copy_from_slice(moves[index].compress(is_kept).as_slice());
            if let Some(labels) = labels {
                self.labels[place].copy_from_slice(labels[index].compress(is_kept).as_slice());
            }
            taken += is_kept.to_bitmask().count_ones() as usize;
        }
        taken
    }
}
