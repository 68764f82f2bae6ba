//! Carries a law across a gap: it diffuses, and is damped where events should have come.
//!
//! The two alternate in short steps (Strang splitting). Every weight is positive, so that a law
//! stays one, and the variance is exact.

use fearless_simd::Simd;

use super::cells::{Cells, Lanes};
use super::rates::{Hazard, Sight};

/// The most steps across a gap.
pub const MOST_STEPS: usize = 48;
/// The most that damping alone asks for. The steepest rates lie where the price hardly ever is.
const MOST_DAMPING_STEPS: f32 = 8.0;
/// The variance, in cells², of the weights ¼, ½, ¼.
pub const FULL_STEP: f32 = 0.5;
/// Where the steps cannot hold the variance, each also reaches so many cells away.
const STRIDE: usize = 3;
const STRIDE_SQUARED: f32 = (STRIDE * STRIDE) as f32;
/// About one tick², by when the price within a tick is forgotten.
const LARGEST_VARIANCE: f32 = MOST_STEPS as f32 * FULL_STEP * (1.0 + STRIDE_SQUARED);
/// Added to each cell, so that no silence is impossible and no number subnormal.
const FLOOR: f32 = 1e-18;

/// What the grid cannot resolve of the price's crossings of a quote.
#[derive(Clone, Copy, Default)]
pub struct Crossing {
    /// The chance to cross from the cell beside it, as the gap starts.
    pub at_once: f32,
    /// The share by which crossings outnumber other changes of cell.
    pub pull: f32,
}

/// All that the law needs to know of a gap and of the row that ends it.
#[derive(Clone, Copy, Default)]
pub struct Passage {
    pub sight: Sight,
    /// The stream of the event before.
    pub last: usize,
    /// What the price gains, in cells².
    pub variance: f32,
    /// What the clock gains, in events.
    pub elapsed: f32,
    pub crossing: Crossing,
}

/// The steps across one gap.
pub struct Silence<S: Simd> {
    simd: S,
    variance: f32,
    pub steps: usize,
    /// The weights of a neighbour one cell away, and `STRIDE` cells away.
    near: f32,
    far: f32,
    crossing: Crossing,
    /// The chance of no event in half a step, relative to that at the least hazard.
    damping: Lanes<S>,
}

impl<S: Simd> Silence<S> {
    #[inline(always)]
    pub fn new(simd: S, hazard: &Hazard, passage: &Passage) -> Self {
        let Passage { variance, elapsed, crossing, .. } = *passage;
        // Splitting is accurate while neighbours differ by under one expected event a step.
        let by_damping = elapsed * hazard.contrast;
        // Most gaps take one step. Predicting that spares each row a long chain of divisions.
        let (steps, share, near, far) = if variance < FULL_STEP && by_damping < 1.0 {
            (1, 1.0, 0.5 * variance, 0.0)
        } else {
            let needed = (variance / FULL_STEP).max(by_damping.min(MOST_DAMPING_STEPS - 1.0));
            let steps = (needed as u32 as usize).min(MOST_STEPS - 1) + 1;
            let share = 1.0 / steps as f32;
            let each = variance.min(LARGEST_VARIANCE) * share;
            let far = (each - FULL_STEP).max(0.0) * (0.5 / STRIDE_SQUARED);
            (steps, share, 0.5 * each.min(FULL_STEP), far)
        };
        let damping = (hazard.excess.load(simd) * (0.5 * elapsed * share)).decay();
        Self { simd, variance, steps, near, far, crossing, damping }
    }

    #[inline(always)]
    fn spread<const BY: usize>(&self, law: Lanes<S>, weight: f32) -> Lanes<S> {
        let kept = law * (1.0 - 2.0 * weight);
        law.neighbours::<BY>().mul_add(Lanes::splat(self.simd, weight), kept)
    }

    #[inline(always)]
    fn damp(&self, law: Lanes<S>) -> Lanes<S> {
        law.mul_add(self.damping, Lanes::splat(self.simd, FLOOR))
    }

    #[inline(always)]
    fn diffuse(&self, law: Lanes<S>) -> Lanes<S> {
        let law = self.spread::<1>(law, self.near);
        if self.far > 0.0 { self.spread::<STRIDE>(law, self.far) } else { law }
    }

    /// The law at the end of the gap, times the chance of the silence. `path` gets the law
    /// before each step, as far as it has room.
    #[inline(always)]
    pub fn carry(&self, mut law: Lanes<S>, path: &mut [Cells]) -> Lanes<S> {
        // A price that crosses back does so at once, and then meets the rates of the other side.
        law = law.swap_at_quotes(self.simd, self.crossing.at_once);
        let (mut step, pull) = (0, self.crossing.pull * self.near);
        loop {
            if let Some(slot) = path.get_mut(step) {
                *slot = law.store();
            }
            law = self.damp(self.diffuse(self.damp(law)).swap_at_quotes(self.simd, pull));
            step += 1;
            if step == self.steps {
                return law;
            }
        }
    }

    /// The adjoint of [`Self::carry`], which went along `path` to `end`. `future` is the
    /// likelihood of what follows the gap, scaled so that its mean under `end` is 1.
    #[inline(always)]
    pub fn carry_back(&self, mut future: Lanes<S>, path: &[Cells], end: Lanes<S>) -> Adjoint<S> {
        let simd = self.simd;
        let mut occupancy = future * end;
        let mut by_weight = Lanes::splat(simd, 0.0);
        for (step, before) in path[..self.steps].iter().enumerate().rev() {
            let before = before.load(simd);
            let damped = self.damp(before);
            future = future * self.damping;
            let spread = self.spread::<1>(damped, self.near);
            if self.far == 0.0 {
                let change = future.swap_at_quotes(simd, self.crossing.pull) + future * -1.0;
                by_weight = change.mul_add(spread, by_weight);
            }
            future = future.swap_at_quotes(simd, self.crossing.pull * self.near);
            let curvature = if self.far > 0.0 {
                (spread.neighbours::<STRIDE>() + spread * -2.0) * (1.0 / STRIDE_SQUARED)
            } else {
                damped.neighbours::<1>() + damped * -2.0
            };
            by_weight = future.mul_add(curvature, by_weight);
            future = self.diffuse(future) * self.damping;
            occupancy = (future * before)
                .mul_add(Lanes::splat(simd, if step == 0 { 1.0 } else { 2.0 }), occupancy);
        }
        let half_step = 0.5 / self.steps as f32;
        let by_variance = f32::from(self.variance < LARGEST_VARIANCE) * half_step * by_weight.sum();
        let future = future.swap_at_quotes(simd, self.crossing.at_once);
        Adjoint { future, occupancy: occupancy * half_step, by_variance }
    }
}

/// What hindsight says of a gap.
pub struct Adjoint<S: Simd> {
    /// The likelihood of the gap and all after it, given the price at its start.
    pub future: Lanes<S>,
    /// The share of the gap that the price spent in each cell.
    pub occupancy: Lanes<S>,
    /// The derivative of the log-likelihood by the gap's variance.
    pub by_variance: f32,
}
