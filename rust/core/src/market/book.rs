//! A limit order book, kept by price level and, where the source has them, by order.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use rustc_hash::FxHashMap;

use super::record::{Quote, Side, Top};

#[derive(Clone, Copy)]
struct Order {
    side: Side,
    price: f64,
    size: f64,
}

#[derive(Clone, Copy)]
struct Level {
    price: f64,
    size: f64,
    /// A level ends with its last order, whatever rounding has left of its size.
    orders: usize,
}

/// Both sides of a book.
#[derive(Default)]
pub struct Book {
    /// The best level of each side is its last.
    levels: [BTreeMap<i64, Level>; 2],
    orders: FxHashMap<u64, Order>,
}

/// An integer that grows as the price gets better.
#[inline]
fn rank(side: Side, price: f64) -> i64 {
    // Adding zero makes one price of 0 and −0.
    let bits = (side.merit(price) + 0.0).to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

impl Book {
    /// The best quotes.
    #[inline]
    pub fn top(&self) -> Top {
        let quote = |level: &Level| Quote { price: level.price, size: level.size, venue: 0 };
        Side::BOTH.map(|side| {
            let best = self.levels[side as usize].last_key_value();
            best.map_or(Quote::EMPTY, |(_, level)| quote(level))
        })
    }

    /// Empties a side from its best price to `deepest`, or wholly if that is NaN.
    pub fn clear(&mut self, side: Side, deepest: f64) {
        let least = if deepest.is_nan() { i64::MIN } else { rank(side, deepest) };
        if !self.levels[side as usize].split_off(&least).is_empty() {
            self.orders.retain(|_, order| order.side != side || rank(side, order.price) < least);
        }
    }

    /// Gives a level its size; zero removes it.
    pub fn set_level(&mut self, side: Side, price: f64, size: f64) {
        let levels = &mut self.levels[side as usize];
        if size > 0.0 && !price.is_nan() {
            levels.insert(rank(side, price), Level { price, size, orders: 1 });
        } else {
            levels.remove(&rank(side, price));
        }
    }

    /// Puts an order in the book, and says whether it replaces one with the same id.
    #[inline]
    pub fn place(&mut self, id: u64, side: Side, price: f64, size: f64) -> bool {
        if !(size > 0.0 && price.is_finite()) {
            return self.cancel(id, f64::INFINITY);
        }
        let empty = Level { price, size: 0.0, orders: 0 };
        let level = self.levels[side as usize].entry(rank(side, price)).or_insert(empty);
        level.size += size;
        level.orders += 1;
        let replaced = self.orders.insert(id, Order { side, price, size });
        replaced.inspect(|old| self.withdraw(old, old.size)).is_some()
    }

    /// Takes up to `size` from an order, and says whether the book knew it.
    #[inline]
    pub fn cancel(&mut self, id: u64, size: f64) -> bool {
        let Some(order) = self.orders.remove(&id) else { return false };
        let size = size.clamp(0.0, order.size);
        if size < order.size {
            self.orders.insert(id, Order { size: order.size - size, ..order });
        }
        self.withdraw(&order, size.min(order.size));
        true
    }

    #[inline]
    fn withdraw(&mut self, order: &Order, size: f64) {
        let levels = &mut self.levels[order.side as usize];
        if let Entry::Occupied(mut entry) = levels.entry(rank(order.side, order.price)) {
            let level = entry.get_mut();
            level.size -= size;
            level.orders -= usize::from(size == order.size);
            if level.orders == 0 {
                entry.remove();
            }
        }
    }
}
