//! A column of prices as its different values and each row's index.

use rustc_hash::FxHashMap;

/// Beyond these first values, at most one row in [`ROWS_A_VALUE`] may bring a new one.
const FREE_VALUES: usize = 1 << 12;
const ROWS_A_VALUE: usize = 4;

/// Both hold little-endian bytes.
pub struct Dictionary {
    pub values: Vec<[u8; 8]>,
    pub indices: Vec<[u8; 2]>,
}

impl Dictionary {
    /// `None`, and soon, if too many prices differ for a dictionary to pay.
    pub fn of(prices: &[f64]) -> Option<Self> {
        let (mut known, mut values) = (FxHashMap::default(), Vec::new());
        let mut indices = vec![[0; 2]; prices.len()];
        let (mut last, mut index) = (!prices.first()?.to_bits(), 0u16);
        for (row, (price, out)) in prices.iter().zip(&mut indices).enumerate() {
            if price.to_bits() != last {
                last = price.to_bits();
                // Round prices differ in their high bits alone, and the hash spreads only low ones.
                let key = last ^ last >> 32;
                index = match known.get(&key) {
                    Some(&index) => index,
                    None if values.len() > FREE_VALUES + row / ROWS_A_VALUE => return None,
                    None => {
                        let index = u16::try_from(values.len()).ok()?;
                        values.push(price.to_le_bytes());
                        *known.entry(key).or_insert(index)
                    }
                };
            }
            *out = index.to_le_bytes();
        }
        Some(Self { values, indices })
    }
}
