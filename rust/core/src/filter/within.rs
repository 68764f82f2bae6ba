//! The same recursion on one tick's cells, for the rows that allow it.
//!
//! Under the paper's link, bid = ⌊P⌋, each row cuts the law to the tick that its quotes show. If the
//! next row comes soon and leaves the mid alone, as most do, the other two ticks need no work.

use std::array::from_fn;

use fearless_simd::{Fallback, f32x8, prelude::*, u32x8};

use super::cells::{CELLS, CELLS_PER_TICK};
use super::parameters::KINDS;
use super::rates::{Rates, STAY};
use super::silence::{FULL_STEP, Passage};
use super::tick::{FIRST, Tick};

/// The index of the one-tick spread.
const ONE_TICK: usize = 1;
/// The most expected events in a gap that [`decay`] can take.
const MOST_DAMPING: f32 = 8.0;
/// Keeps a law's mass within single precision, whatever the parameters.
const LEAST_JUMP: f32 = 1e-15;
/// The lanes of the even and of the odd cells that touch a quote.
const EDGES: Tick =
    Tick([[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]]);

/// The tables of [`Rates`], cut to the tick.
pub struct Within {
    /// For each kind of row that leaves the mid alone: its rate, and that of a jump to each cell.
    stays: [(Tick, f32); KINDS],
    /// By the last event: the hazard, and the longest gap that one step can take.
    hazards: [(Damping, f32); KINDS],
}

/// A value for each cell of the tick and for the cells beside it, in the lanes of [`EDGES`].
#[derive(Clone, Copy)]
pub struct Damping {
    inside: Tick,
    beside: [f32; 8],
}

impl Within {
    /// `None` if the price can lie outside the quotes, as under a soft link.
    pub fn new(rates: &Rates) -> Option<Self> {
        let stays = rates.outcomes[ONE_TICK].iter().map(|outcomes| {
            let jump = outcomes.jumps[0].max(LEAST_JUMP) / CELLS_PER_TICK as f32;
            Some((Tick::of(Fallback::new(), &outcomes.moves[STAY])?, jump))
        });
        let stays = stays.collect::<Option<Vec<_>>>()?.try_into().ok()?;
        let hazards = rates.hazards[ONE_TICK].each_ref().map(|hazard| {
            let excess = |cell| hazard.excess.get(cell) as f32;
            let highest = (0..CELLS).map(excess).fold(0.0, f32::max);
            let beside = from_fn(|lane| excess(if lane < 4 { FIRST - 1 } else { 2 * FIRST }));
            let longest = hazard.contrast.max(highest / MOST_DAMPING).recip();
            (Damping { inside: Tick::cut_from(&hazard.excess), beside }, longest)
        });
        Some(Self { stays, hazards })
    }

    /// Whether a law within the tick can take this passage in one step, and stays there.
    #[inline(always)]
    pub fn holds(&self, Passage { sight, last, variance, elapsed, .. }: &Passage) -> bool {
        (*variance < FULL_STEP)
            & (*elapsed < self.hazards[*last].1)
            & (sight.half_ticks == 0)
            & (sight.spread == ONE_TICK)
    }

    /// The chance of no event in half of the gap, if [`Self::holds`].
    #[inline(always)]
    pub fn damping<S: Simd>(&self, simd: S, passage: &Passage) -> Damping {
        let (Damping { inside: Tick([even, odd]), beside }, _) = &self.hazards[passage.last];
        let half = f32x8::splat(simd, 0.5 * passage.elapsed);
        Damping { inside: Tick([decay(even, half), decay(odd, half)]), beside: decay(beside, half) }
    }

    /// The law after the gap and the row.
    #[inline(always)]
    pub fn step<S: Simd>(&self, simd: S, law: &Tick, passage: &Passage, damping: &Damping) -> Tick {
        let (rates, jump) = &self.stays[passage.sight.kind];
        let ([even, odd], rates, edges) = (law.load(simd), rates.load(simd), EDGES.load(simd));
        let (inside, beside) = (damping.inside.load(simd), f32x8::load_array(simd, damping.beside));
        let (near, crossing) = (0.5 * passage.variance, passage.crossing);

        // The mass after the silence only weighs the jumps, so its diffusion may be left out.
        let mass = even.mul_add(inside[0] * inside[0], odd * (inside[1] * inside[1])).reduce_sum();
        // A power of two keeps the law in range, and comes much sooner than a quotient.
        let mass = f32x8::splat(simd, mass);
        let exponent = mass.bitcast::<u32x8<S>>() & 0x7f80_0000;
        let scale: f32x8<S> = (u32x8::splat(simd, 0x7f00_0000) - exponent).bitcast();

        let crossed = [edges[0] * crossing.at_once, edges[1] * crossing.at_once];
        let inner = [
            even * (-crossed[0]).mul_add(inside[0], inside[0]),
            odd * (-crossed[1]).mul_add(inside[1], inside[1]),
        ];
        let outer = [even * (crossed[0] * beside), odd * (crossed[1] * beside)];
        let shifted =
            [inner[1].shift_elements_right::<1>(0.0), inner[0].shift_elements_left::<1>(0.0)];
        let mut next = Tick::default();
        for (at, next) in next.0.iter_mut().enumerate() {
            let (kept, pull) = (1.0 - 2.0 * near, edges[at] * (crossing.pull * near));
            let unshifted = (inner[1 - at] + outer[at]).mul_add(near, inner[at] * kept);
            let spread = shifted[at].mul_add(near, unshifted);
            let returning = inner[at].mul_add(near, outer[at] * kept) * pull;
            let law = spread.mul_add(-pull + 1.0, returning);
            *next = (mass.mul_add(*jump, law * (inside[at] * rates[at])) * scale).to_array();
        }
        next
    }
}

/// `exp(−hazard·time)` up to 4, as the fourth power of a polynomial. It errs by 4 in a million.
#[inline(always)]
fn decay<S: Simd>(hazard: &[f32; 8], time: f32x8<S>) -> [f32; 8] {
    let x = f32x8::load_array_ref(time.simd, hazard) * time;
    let mut root = x.mul_add(-4.926_559e-6, 1.492_633e-4);
    for coefficient in [-2.576_817e-3, 3.122_484e-2, -0.249_992_2, 1.0] {
        root = root.mul_add(x, coefficient);
    }
    let square = root * root;
    (square * square).to_array()
}
