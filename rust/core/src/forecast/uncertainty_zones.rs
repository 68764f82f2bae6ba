//! The model with uncertainty zones of Robert and Rosenbaum (2011).

use fearless_simd::Simd;
use serde::{Deserialize, Serialize};

use super::require;
use crate::Result;
use crate::pricing::{Offset, Rule};
use crate::tape::{Event, Row};

/// When the trade price moves, the efficient price is `½ − η` ticks short of it.
#[derive(Deserialize)]
pub struct UncertaintyZones {
    eta: f64,
}

/// The last trade price, in ticks, and the sign of the move that reached it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct LastTrade {
    price: i64,
    direction: i8,
}

impl Rule for UncertaintyZones {
    type Parameters = Self;
    type State = Option<LastTrade>;
    const HAS_INTERVAL: bool = false;

    fn new(zones: Self, _level: f64) -> Result<Self> {
        require((0.0..=1.0).contains(&zones.eta), "eta must lie between 0 and 1")?;
        Ok(zones)
    }

    fn start(&self, _first: &Row) -> Self::State {
        None
    }

    #[inline(always)]
    fn update<S: Simd>(&self, _: S, state: &mut Self::State, previous: &Row, row: &Row) {
        // A row's own quotes are those that the trade left behind.
        let price = match row.event {
            Event::BuyMarket => previous.ask,
            Event::SellMarket => previous.bid,
            _ => return,
        };
        let last = state.get_or_insert(LastTrade { price, direction: 0 });
        if price != last.price {
            *last = LastTrade { price, direction: price.cmp(&last.price) as i8 };
        }
    }

    #[inline(always)]
    fn offset<S: Simd>(&self, _: S, state: &Self::State, last: &Row, _: i64, _: bool) -> Offset {
        Offset::point(match *state {
            Some(LastTrade { price, direction }) if direction != 0 => {
                price as f64 - last.mid() - f64::from(direction) * (0.5 - self.eta)
            }
            _ => 0.0,
        })
    }
}
