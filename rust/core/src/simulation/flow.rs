//! The rates of the streams, as functions of `Y`.

use fearless_simd::{Fallback, Simd, f32x8, i32x8, prelude::*};

use crate::{Error, Result};

/// A response function `h`: increasing on `[0, 1]`, with integral 1.
#[derive(Debug, Clone)]
pub enum Response {
    /// `(p + 1)·uᵖ` for a small whole `p`, by multiplication.
    WholePower(u32),
    /// `(p + 1)·uᵖ`.
    Power(f32),
    /// Values at equally spaced points from 0 to 1, joined by straight lines.
    Table(Vec<f32>),
}

impl Response {
    /// `(p + 1)·uᵖ`.
    pub fn power(exponent: f64) -> Self {
        if exponent.fract() == 0.0 && (1.0..=16.0).contains(&exponent) {
            Self::WholePower(exponent as u32)
        } else {
            Self::Power(exponent as f32)
        }
    }

    /// The response through these values.
    pub fn table(values: &[f64]) -> Result<Self> {
        if values.len() < 2 {
            return Err(Error::argument("response", "needs at least two values"));
        }
        Ok(Self::Table(values.iter().map(|&value| value as f32).collect()))
    }
}

/// One stream of orders.
#[derive(Debug, Clone)]
pub struct Stream {
    /// `μ`, in events a second.
    pub rate: f64,
    /// `h`.
    pub response: Response,
    /// Whether the rate is `μ·h(Y)`, and not `μ·h(1 − Y)`.
    pub rises: bool,
}

impl Stream {
    /// Takes `weight·h` at each `Y` in `fractions`, in the stream's orientation, off `totals`.
    #[inline(always)]
    pub(super) fn subtract_rate<S: Simd>(
        &self,
        fractions: &[f32x8<S>],
        weight: f32,
        totals: &mut [f32x8<S>],
    ) {
        let (slope, offset) = if self.rises { (1.0, 0.0) } else { (-1.0, 1.0) };
        let pairs = totals.iter_mut().zip(fractions);
        match &self.response {
            Response::WholePower(1) => {
                let (slope, offset) = (2.0 * weight * slope, 2.0 * weight * offset);
                pairs.for_each(|(total, &fraction)| *total -= fraction * slope + offset);
            }
            &Response::WholePower(exponent) => {
                for (total, &fraction) in pairs {
                    let u = fraction * slope + offset;
                    let mut power = u * (weight * (exponent + 1) as f32);
                    for _ in 1..exponent {
                        power *= u;
                    }
                    *total -= power;
                }
            }
            &Response::Power(exponent) => {
                for (total, &fraction) in pairs {
                    let u = fraction * slope + offset;
                    let power = f32x8::from_fn(u.simd, |lane| u[lane].powf(exponent));
                    *total -= power * (weight * (exponent + 1.0));
                }
            }
            Response::Table(values) => {
                for (total, &fraction) in pairs {
                    *total -= interpolate(values, fraction * slope + offset) * weight;
                }
            }
        }
    }
}

#[inline(always)]
fn interpolate<S: Simd>(values: &[f32], u: f32x8<S>) -> f32x8<S> {
    let last_cell = values.len() - 2;
    let position = u * (last_cell + 1) as f32;
    let cell = position.to_int::<i32x8<S>>().min(last_cell as i32);
    let (mut left, mut right) = ([0.0; 8], [0.0; 8]);
    for (lane, cell) in cell.to_array().into_iter().enumerate() {
        let cell = (cell as usize).min(last_cell);
        (left[lane], right[lane]) = (values[cell], values[cell + 1]);
    }
    let (left, right) = (f32x8::simd_from(u.simd, left), f32x8::simd_from(u.simd, right));
    left + (right - left) * (position - cell.to_float::<f32x8<S>>())
}

/// An upper bound of the streams' total rate.
///
/// Rising and falling streams peak at opposite ends, so bounding cell by cell can halve the work.
pub(super) fn peak_rate(streams: &[Stream]) -> f64 {
    const CELLS: usize = 32;
    let simd = Fallback::new();
    let mut totals = [0.0; CELLS];
    for stream in streams {
        for (group, totals) in totals.chunks_exact_mut(8).enumerate() {
            let edge = |lane| (8 * group + lane + usize::from(stream.rises)) as f32 / CELLS as f32;
            let mut peaks = [f32x8::splat(simd, 0.0)];
            stream.subtract_rate(&[f32x8::from_fn(simd, edge)], -1.0, &mut peaks);
            for (total, peak) in totals.iter_mut().zip(peaks[0].to_array()) {
                *total += stream.rate * f64::from(peak);
            }
        }
    }
    totals.into_iter().fold(0.0, f64::max)
}
