//! The same recursion on one tick's cells, for the rows that allow it.
//!
//! Under the paper's link, bid = ⌊P⌋, each row cuts the law to the tick that its quotes show. If the
//! next row comes soon and leaves the mid alone, as most do, the other two ticks need no work.

use fearless_simd::{Fallback, f32x8, prelude::*, u32x8};

use super::cells::CELLS_PER_TICK;
use super::damping::Damping;
use super::parameters::KINDS;
use super::rates::{Rates, STAY};
use super::silence::{FULL_STEP, Passage};
use super::tick::Tick;

/// The index of the one-tick spread.
const ONE_TICK: usize = 1;
/// Keeps a law's mass within single precision, whatever the parameters.
const LEAST_JUMP: f32 = 1e-15;
/// The lanes of the cells that touch a quote, which are in a [`Tick`]'s first vector.
const EDGES: [f32; 8] = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0];

/// The tables of [`Rates`], cut to the tick.
pub struct Within {
    /// For each kind of row that leaves the mid alone: its rate, and that of a jump to each cell.
    stays: [(Tick, f32); KINDS],
    /// By the last event.
    dampings: [Damping; KINDS],
}

impl Within {
    /// `None` if the price can lie outside the quotes, as under a soft link.
    pub fn new(rates: &Rates) -> Option<Self> {
        let stays = rates.outcomes[ONE_TICK].iter().map(|outcomes| {
            let jump = outcomes.jumps[0].max(LEAST_JUMP) / CELLS_PER_TICK as f32;
            Some((Tick::of(Fallback::new(), &outcomes.moves[STAY])?, jump))
        });
        let stays = stays.collect::<Option<Vec<_>>>()?.try_into().ok()?;
        Some(Self { stays, dampings: rates.hazards[ONE_TICK].each_ref().map(Damping::new) })
    }

    /// Whether a law within the tick can take this passage in one step, and stays there.
    #[inline(always)]
    pub fn holds(&self, Passage { sight, last, variance, elapsed, .. }: &Passage) -> bool {
        (*variance < FULL_STEP)
            & (*elapsed < self.dampings[*last].longest)
            & (sight.half_ticks == 0)
            & (sight.spread == ONE_TICK)
    }

    /// [`Damping::over`] the gap, if [`Self::holds`].
    #[inline(always)]
    pub fn damping<S: Simd>(&self, simd: S, passage: &Passage) -> [f32x8<S>; 3] {
        self.dampings[passage.last].over(simd, passage.elapsed)
    }

    /// The law after the gap, which has this damping, and the row.
    #[inline(always)]
    pub fn step<S: Simd>(
        &self,
        simd: S,
        law: &Tick,
        passage: &Passage,
        [inside @ .., beside]: [f32x8<S>; 3],
    ) -> Tick {
        let (rates, jump) = &self.stays[passage.sight.kind];
        let (law, rates, edges) =
            (law.load(simd), rates.load(simd), f32x8::load_array(simd, EDGES));
        let variance = f32x8::splat(simd, passage.variance);
        let (near, kept) = (variance * 0.5, -variance + 1.0);

        let [damped, inner] = [law[0] * inside[0], law[1] * inside[1]];

        // The mass after the silence only weighs the jumps, so its diffusion may be left out.
        let mass = damped.mul_add(inside[0], inner * inside[1]);
        let mass = mass + mass.rotate_elements_left::<4>();
        let mass = mass + mass.slide_within_blocks::<2>(mass);
        let mass = mass + mass.slide_within_blocks::<1>(mass);

        let crossed = edges * passage.crossing.at_once;
        let outer = (-crossed).mul_add(damped, damped);
        let beyond = law[0] * (crossed * beside);
        let outward = f32x8::splat(simd, 0.0).slide_within_blocks::<3>(inner);
        let spread = (inner + beyond + outward).mul_add(near, outer * kept);
        let returning = outer.mul_add(near, beyond * kept);
        let pull = edges * passage.crossing.pull * near;
        let diffused = [
            spread.mul_add(-pull + 1.0, returning * pull),
            (outer + outer.slide_within_blocks::<1>(inner.reverse())).mul_add(near, inner * kept),
        ];

        // A power of two that undoes the mass's keeps the law in range, much sooner than a quotient.
        let scale = (!mass.bitcast::<u32x8<S>>() & 0x7f80_0000).bitcast::<f32x8<S>>();
        let mut next = Tick::default();
        for (at, next) in next.0.iter_mut().enumerate() {
            *next = (diffused[at].mul_add(inside[at] * rates[at], mass * *jump) * scale).to_array();
        }
        next
    }
}
