//! Stoikov's micro-price (2018): the expected mid in the long run, given imbalance and spread.

use fearless_simd::Simd;
use serde::Deserialize;

use super::{imbalance, moderate, require, spread};
use crate::Result;
use crate::pricing::{Offset, Rule};
use crate::tape::Row;

/// The offset of each state whose bid is the larger side. The others are their mirror images.
#[derive(Deserialize)]
pub struct Microprice {
    /// The upper edge of each bucket of the imbalance's size, but the last.
    imbalance_edges: Vec<f64>,
    /// The upper edge of each bucket of the spread, but the last.
    spread_edges: Vec<f64>,
    /// Ticks above the mid, by spread and then by imbalance.
    offsets: Vec<Vec<f64>>,
}

#[inline(always)]
fn bucket(edges: &[f64], value: f64) -> usize {
    edges.iter().filter(|&&edge| edge < value).count()
}

impl Rule for Microprice {
    type Parameters = Self;
    type State = ();
    const HAS_INTERVAL: bool = false;

    fn new(table: Self, _level: f64) -> Result<Self> {
        let whole = |row: &Vec<f64>| row.len() == table.imbalance_edges.len() + 1 && moderate(row);
        require(
            table.offsets.len() == table.spread_edges.len() + 1 && table.offsets.iter().all(whole),
            "offsets must hold one number for each bucket of spread and imbalance",
        )?;
        Ok(table)
    }

    fn start(&self, _first: &Row) {}

    #[inline(always)]
    fn update<S: Simd>(&self, _: S, (): &mut (), _previous: &Row, _row: &Row) {}

    #[inline(always)]
    fn offset<S: Simd>(&self, _: S, (): &(), last: &Row, _time: i64, _: bool) -> Offset {
        let imbalance = imbalance(last);
        let side = if imbalance == 0.0 { 0.0 } else { imbalance.signum() };
        let by_imbalance = &self.offsets[bucket(&self.spread_edges, spread(last))];
        Offset::point(side * by_imbalance[bucket(&self.imbalance_edges, imbalance.abs())])
    }
}
