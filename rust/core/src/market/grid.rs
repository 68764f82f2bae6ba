//! Puts quotes on the grid of whole ticks.

use rustc_hash::FxHashMap;

use crate::{Error, Result};

/// Enough different prices to tell the tick.
const MOST_PRICES: usize = 1 << 16;
/// A price this near a tick, in ticks, was rounded in print. It goes to the nearest one.
const NEAR: f64 = 0.05;
/// A price this near a tick is on it.
const EXACT: f64 = 1e-4;
/// Up to here, floats still tell half ticks apart.
const MOST_TICKS: f64 = (1u64 << 51) as f64;

/// The different prices in the columns, and the number of rows that show each.
pub fn price_counts(columns: [&[f64]; 2]) -> Vec<(f64, u64)> {
    let mut counts = FxHashMap::<u64, u64>::default();
    for run in columns.iter().flat_map(|column| column.chunk_by(|a, b| a == b)) {
        let bits = (run[0] + 0.0).to_bits();
        if counts.len() < MOST_PRICES || counts.contains_key(&bits) {
            *counts.entry(bits).or_default() += run.len() as u64;
        }
    }
    counts.into_iter().map(|(bits, rows)| (f64::from_bits(bits), rows)).collect()
}

/// How many quotes did not lie on a tick.
#[derive(Debug, Default, Clone, Copy)]
pub struct Strays {
    /// Those that were rounded in print.
    pub near: u64,
    /// Those between two ticks.
    pub off_grid: u64,
}

/// Prices as ticks, in their own memory.
///
/// `outward` rounds those off the grid: down for bids and up for asks, so that none gets better.
pub fn to_ticks(
    prices: Vec<f64>,
    tick: f64,
    outward: fn(f64) -> f64,
    strays: &mut Strays,
) -> Result<Vec<i64>> {
    let (mut inexact, mut off_grid, mut fits) = (0, 0, true);
    // Most rows repeat the price before them, and rounding is the slow part.
    let (mut last, mut ticks, mut error) = (f64::NAN, 0, 0.0);
    let convert = |price: f64| {
        if price != last {
            let exact = price / tick;
            (last, error) = (price, (exact - exact.round()).abs());
            error -= 4.0 * f64::EPSILON * exact.abs();
            fits &= exact.abs() < MOST_TICKS;
            ticks = if error < NEAR { exact.round() } else { outward(exact) } as i64;
        }
        inexact += u64::from(error > EXACT);
        off_grid += u64::from(error >= NEAR);
        ticks
    };
    let mut ticks: Vec<i64> = prices.into_iter().map(convert).collect();
    ticks.shrink_to_fit();
    strays.near += inexact - off_grid;
    strays.off_grid += off_grid;
    let cause = "a price is too many ticks from zero; check the prices and tick_size".into();
    fits.then_some(ticks).ok_or(Error::Data { row: None, cause })
}
