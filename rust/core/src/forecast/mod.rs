//! Forecasts of the mid: the baselines and the blend.

pub mod blend;
mod microprice;
mod uncertainty_zones;
mod weighted_mid;

pub use microprice::Microprice;
pub use uncertainty_zones::UncertaintyZones;
pub use weighted_mid::WeightedMid;

use crate::tape::Row;
use crate::{Error, Result};

/// No fit gives a larger parameter, and sums of products of such numbers stay finite.
const LARGEST_PARAMETER: f64 = 1e18;

/// The book's imbalance, `2I − 1`: from −1 with no bid to 1 with no ask, and 0 without sizes.
#[inline(always)]
fn imbalance(row: &Row) -> f64 {
    let imbalance = (row.bid_size - row.ask_size) / (row.bid_size + row.ask_size);
    if imbalance.abs() <= 1.0 { imbalance } else { 0.0 }
}

/// The spread, in ticks.
#[inline(always)]
fn spread(row: &Row) -> f64 {
    row.ask as f64 - row.bid as f64
}

/// Whether all of these could come from a fit.
fn moderate<'a>(parameters: impl IntoIterator<Item = &'a f64>) -> bool {
    parameters.into_iter().all(|parameter| parameter.abs() <= LARGEST_PARAMETER)
}

/// Refuses parameters from a damaged file.
fn require(holds: bool, rule: &str) -> Result<()> {
    let damaged = || Error::argument("model", format!("has damaged parameters: {rule}"));
    holds.then_some(()).ok_or_else(damaged)
}
