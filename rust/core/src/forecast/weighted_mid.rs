//! The mid, weighted by the sizes at the best quotes.

use fearless_simd::Simd;
use serde::Deserialize;

use super::{imbalance, spread};
use crate::Result;
use crate::pricing::{Offset, Rule};
use crate::tape::Row;

/// `bid + I·spread`, where `I` is the bid's share of the size at the best quotes.
#[derive(Deserialize)]
pub struct WeightedMid {}

impl Rule for WeightedMid {
    type Parameters = Self;
    type State = ();
    const HAS_INTERVAL: bool = false;

    fn new(parameters: Self, _level: f64) -> Result<Self> {
        Ok(parameters)
    }

    fn start(&self, _first: &Row) {}

    #[inline(always)]
    fn update<S: Simd>(&self, _: S, (): &mut (), _previous: &Row, _row: &Row) {}

    #[inline(always)]
    fn offset<S: Simd>(&self, _: S, (): &(), last: &Row, _time: i64, _: bool) -> Offset {
        Offset::point(0.5 * imbalance(last) * spread(last))
    }
}
