//! Writes prices as Parquet: required columns, packed with zstd. Prices that repeat get a dictionary.
//!
//! No library serves. polars puts tied times in a dictionary, which takes as long as all the other
//! columns together, and the `parquet` crate writes files that polars 1.30 cannot open.
//! Times are stored bare: as deltas they would be quicker to write, but fastparquet misreads those.
//! Field numbers and codes are those of the format's `parquet.thrift`.

mod chunks;
mod dictionary;
mod thrift;

use self::chunks::{Chunks, DOUBLE, INT64};
use self::thrift::Value::{self, I32, I64, List, Struct};
use crate::{Error, Result, Runner};

const ROWS_IN_A_GROUP: usize = 1 << 19;
const MAGIC: &[u8] = b"PAR1";
const REQUIRED: i32 = 0;

/// The file of a column `time`, of named columns of as many prices, and of keys with their values.
pub fn price_file(
    runner: &Runner,
    time: &[i64],
    prices: &[(&str, &[f64])],
    metadata: &[(String, String)],
) -> Result<Vec<u8>> {
    if prices.iter().any(|(_, column)| column.len() != time.len()) {
        return Err(Error::argument("prices", "has columns of unequal length"));
    }
    // Low levels take half the time of the usual one, for a third more bytes.
    let (mut of_times, mut of_prices) = (Chunks::new(INT64, -5)?, Chunks::new(DOUBLE, 1)?);
    let (mut file, mut groups) = (MAGIC.to_vec(), Vec::new());
    for first in (0..time.len()).step_by(ROWS_IN_A_GROUP) {
        let rows = first..time.len().min(first + ROWS_IN_A_GROUP);
        let time = &time[rows.clone()];
        let mut chunks = vec![of_times.times(&mut file, time)?];
        for (name, column) in prices {
            chunks.push(of_prices.prices(&mut file, name, &column[rows.clone()])?);
        }
        let bytes = chunks.iter().map(|(_, unpacked)| unpacked).sum();
        let chunks = chunks.into_iter().map(|(chunk, _)| chunk).collect();
        groups.push(Struct(vec![(1, List(chunks)), (2, I64(bytes)), (3, I64(time.len()))]));
        runner.poll()?;
    }
    let length = footer(time.len(), prices, groups, metadata).write(&mut file);
    file.extend((length as u32).to_le_bytes());
    file.extend(MAGIC);
    Ok(file)
}

/// The `FileMetaData`.
fn footer(
    rows: usize,
    prices: &[(&str, &[f64])],
    groups: Vec<Value>,
    metadata: &[(String, String)],
) -> Value {
    let columns =
        || [("time", INT64)].into_iter().chain(prices.iter().map(|&(name, _)| (name, DOUBLE)));
    let root = Struct(vec![(4, Value::text("prices")), (5, I32(columns().count() as i32))]);
    let leaves = columns().map(|(name, kind)| {
        Struct(vec![(1, I32(kind)), (3, I32(REQUIRED)), (4, Value::text(name))])
    });
    let pairs = metadata
        .iter()
        .map(|(key, value)| Struct(vec![(1, Value::text(key)), (2, Value::text(value))]));
    // Without an order for each column, readers ignore the statistics.
    let orders = columns().map(|_| Struct(vec![(1, Struct(Vec::new()))]));
    Struct(vec![
        (1, I32(1)),
        (2, List([root].into_iter().chain(leaves).collect())),
        (3, I64(rows)),
        (4, List(groups)),
        (5, List(pairs.collect())),
        (6, Value::text(concat!("subtick version ", env!("CARGO_PKG_VERSION")))),
        (7, List(orders.collect())),
    ])
}
