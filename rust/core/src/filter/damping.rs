//! The chance of no event in half of a short gap, from a table.
//!
//! Working out the exponentials would take as long as all the rest of a step within one tick.

use std::array::from_fn;

use fearless_simd::{f32x8, prelude::*};

use super::cells::CELLS;
use super::rates::Hazard;
use super::tick::{FIRST, Tick};

/// The most expected events in a gap that the table covers.
const MOST_EVENTS: f32 = 8.0;
/// So many parabolas follow the exponential to 6 in a million.
const PIECES: usize = 64;
/// Adding this rounds to an integer, and leaves it in the low bits.
const ROUNDER: f32 = (1 << 23) as f32;

/// For each vector of [`Damping::over`], the factors of the powers from 0 to 2 of the gap, which
/// is counted in pieces so that none overflows.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Piece([[[f32; 8]; 3]; 3]);

/// The table of one hazard.
pub struct Damping {
    /// The longest gap that one step can take, in events on the clock.
    pub longest: f32,
    pieces_per_event: f32,
    pieces: Box<[Piece; PIECES]>,
}

impl Damping {
    pub fn new(hazard: &Hazard) -> Self {
        let excess = |cell| hazard.excess.get(cell) as f32;
        let highest = (0..CELLS).map(excess).fold(0.0, f32::max);
        let pieces_per_event = highest / MOST_EVENTS * (PIECES - 1) as f32;
        let Tick([outer, inner]) = Tick::cut_from(&hazard.excess);
        let beside = from_fn(|lane| excess(if lane < 4 { FIRST - 1 } else { 2 * FIRST }));
        let half_piece = 0.5 / f64::from(pieces_per_event.max(f32::MIN_POSITIVE));
        let piece = |index: usize| {
            Piece([outer, inner, beside].map(|rates: [f32; 8]| {
                let lanes = rates.map(|rate| parabola(half_piece * f64::from(rate), index as f64));
                from_fn(|power| lanes.map(|factors| factors[power] as f32))
            }))
        };
        Self {
            longest: hazard.contrast.max(highest / MOST_EVENTS).recip(),
            pieces_per_event,
            pieces: Box::new(from_fn(piece)),
        }
    }

    /// The chances in the two vectors of a [`Tick`], then in the cell below the tick (four lanes)
    /// and the one above it. The gap must be under [`Self::longest`].
    #[inline(always)]
    pub fn over<S: Simd>(&self, simd: S, gap: f32) -> [f32x8<S>; 3] {
        let place = gap * self.pieces_per_event;
        let nearest = (place + ROUNDER).to_bits() as usize % PIECES;
        let mut chances = [f32x8::splat(simd, place); 3];
        for (chance, [constant, linear, square]) in chances.iter_mut().zip(&self.pieces[nearest].0)
        {
            let slope = chance
                .mul_add(f32x8::load_array_ref(simd, square), f32x8::load_array_ref(simd, linear));
            *chance = chance.mul_add(slope, f32x8::load_array_ref(simd, constant));
        }
        chances
    }
}

/// The factors of 1, `t` and `t²` in the Taylor parabola of `exp(−rate·t)` at `centre`.
fn parabola(rate: f64, centre: f64) -> [f64; 3] {
    let x = rate * centre;
    [1.0 + x + 0.5 * x * x, -rate * (1.0 + x), 0.5 * rate * rate].map(|factor| factor * (-x).exp())
}

#[cfg(test)]
mod tests {
    use fearless_simd::Fallback;

    use super::super::cells::Cells;
    use super::*;

    #[test]
    fn the_table_follows_the_exponential() {
        for scale in [0.0, 1e-30, 1e-6, 1.0, 1e22] {
            let excess = Cells::from_fn(|cell| scale * cell.min(FIRST) as f64);
            let damping = Damping::new(&Hazard { least: 0.0, excess, contrast: 0.0 });
            for step in 0..1000 {
                let gap = damping.longest.min(1e12) * step as f32 / 1000.0;
                let [outer, _, beside] = damping.over(Fallback::new(), gap);
                for (found, cell) in [(outer[0], FIRST), (beside[0], FIRST - 1)] {
                    let exact = (-0.5 * excess.get(cell) * f64::from(gap)).exp();
                    assert!((f64::from(found) / exact - 1.0).abs() < 1e-5);
                }
            }
        }
    }
}
