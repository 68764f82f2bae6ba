//! Turns the candidates of one block into orders.

use fearless_simd::{Level, Simd, dispatch, f32x8, i32x8, prelude::*};

use super::arrivals::Room;
use super::candidates::{CLOCK_UNITS_PER_GAP, Candidates};
use super::flow::Stream;
use super::random::{Scalars, child_seed};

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
    /// Writes the block's orders to the front of `room`, and says how many they are.
    pub fn run(
        &self,
        level: Level,
        block: Block,
        scratch: &mut Candidates,
        room: &mut Room,
    ) -> usize {
        match self.streams.len() {
            1 => dispatch!(level, simd => self.thin::<_, false>(simd, block, scratch, room)),
            _ => dispatch!(level, simd => self.thin::<_, true>(simd, block, scratch, room)),
        }
    }

    /// Every store writes a whole group, packed to the left, so no branch depends on a draw.
    #[inline(always)]
    fn thin<S: Simd, const LABELLED: bool>(
        &self,
        simd: S,
        Block { seed, times: [start, end], prices: [open, close] }: Block,
        candidates: &mut Candidates,
        room: &mut Room,
    ) -> usize {
        let seconds_per_unit = 1.0 / (self.rate * CLOCK_UNITS_PER_GAP);
        let length = (end - start) / seconds_per_unit;
        let last = candidates.draw(simd, seed, length);

        // A drift that takes the free motion to the block's last price makes it a Brownian bridge.
        let rest = ((length - last.clock) / CLOCK_UNITS_PER_GAP).sqrt();
        let walk_at_end = last.walk + rest * Scalars::new(child_seed(seed, 0)).normal();
        let drift = (close - open - self.step * walk_at_end) / length;

        let streams = if LABELLED { &self.streams } else { &self.streams[..1] };
        let groups = &candidates.groups[..candidates.count.div_ceil(8)];
        let mut written = 0;
        for (group, origin) in groups.iter().zip(&candidates.origins) {
            let base = open + self.step * origin.walk + drift * origin.clock;
            let clock = i32x8::load_array_ref(simd, &group.clock);
            let moved = f32x8::load_array_ref(simd, &group.walk) * self.step as f32
                + clock.to_float::<f32x8<S>>() * drift as f32;
            let within_tick = moved + (base - base.floor()) as f32;
            let fraction = within_tick - within_tick.floor();

            let mut lot = f32x8::load_array_ref(simd, &group.lot);
            let mut label = i32x8::splat(simd, 0);
            for (stream, weight) in streams {
                lot -= stream.weighted(fraction, *weight);
                label -= lot.simd_gt(0.0).to_vector();
            }
            let kept = lot.simd_le(0.0);

            let (time, price) = (&mut room.time[written..][..8], &mut room.price[written..][..8]);
            for (time, clock) in time.iter_mut().zip(clock.compress(kept).to_array()) {
                *time = start + (origin.clock + f64::from(clock)) * seconds_per_unit;
            }
            for (price, moved) in price.iter_mut().zip(moved.compress(kept).to_array()) {
                *price = base + f64::from(moved);
            }
            if LABELLED {
                let labels = label.compress(kept).to_array().map(|label| label as u8);
                room.stream[written..][..8].copy_from_slice(&labels);
            }
            written += kept.to_bitmask().count_ones() as usize;
        }
        if let Some(latest) = room.time[..written].last_mut() {
            *latest = latest.min(end);
        }
        written
    }
}
