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

    /// `weight·h(u)`.
    #[inline(always)]
    fn weighted<S: Simd>(&self, u: f32x8<S>, weight: f32) -> f32x8<S> {
        let simd = u.simd;
        match self {
            &Self::WholePower(exponent) => {
                let mut power = u * (weight * (exponent + 1) as f32);
                for _ in 1..exponent {
                    power *= u;
                }
                power
            }
            &Self::Power(exponent) => {
                f32x8::from_fn(simd, |lane| u[lane].powf(exponent)) * (weight * (exponent + 1.0))
            }
            Self::Table(values) => {
                let position = u * (values.len() - 1) as f32;
                let last_cell = values.len() - 2;
                let cell = position.to_int::<i32x8<S>>().min(last_cell as i32);
                let (mut left, mut right) = ([0.0; 8], [0.0; 8]);
                for (lane, cell) in cell.to_array().into_iter().enumerate() {
                    let cell = (cell as usize).min(last_cell);
                    (left[lane], right[lane]) = (values[cell], values[cell + 1]);
                }
                let (left, right) = (f32x8::simd_from(simd, left), f32x8::simd_from(simd, right));
                (left + (right - left) * (position - cell.to_float::<f32x8<S>>())) * weight
            }
        }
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
    /// `weight·h` at `Y = fraction`, in the stream's orientation.
    #[inline(always)]
    pub(super) fn weighted<S: Simd>(&self, fraction: f32x8<S>, weight: f32) -> f32x8<S> {
        self.response.weighted(if self.rises { fraction } else { -fraction + 1.0 }, weight)
    }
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
            let peaks = stream.weighted(f32x8::from_fn(simd, edge), 1.0).to_array();
            for (total, peak) in totals.iter_mut().zip(peaks) {
                *total += stream.rate * f64::from(peak);
            }
        }
    }
    totals.into_iter().fold(0.0, f64::max)
}
