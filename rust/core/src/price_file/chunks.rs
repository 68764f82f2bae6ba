//! The pages of one column in one row group.

use zstd::bulk::Compressor;

use super::dictionary::Dictionary;
use super::thrift::Value::{self, Bytes, I32, I64, List, Struct};
use super::thrift::write_varint;
use crate::{Error, Result};

const ROWS_IN_A_PAGE: usize = 1 << 15;

pub const INT64: i32 = 2;
pub const DOUBLE: i32 = 5;
const DATA_PAGE: i32 = 0;
const DICTIONARY_PAGE: i32 = 2;
const PLAIN: i32 = 0;
const RLE: i32 = 3;
const RLE_DICTIONARY: i32 = 8;
const ZSTD: i32 = 6;

/// Writes column chunks of one type.
pub struct Chunks {
    kind: i32,
    compressor: Compressor<'static>,
    page: Vec<u8>,
    packed: Vec<u8>,
    /// The bytes of the chunk so far, were it not packed.
    unpacked: usize,
}

/// A `ColumnChunk`, and its bytes were it not packed.
pub type Chunk = (Value, usize);

fn failure(error: std::io::Error) -> Error {
    Error::argument("prices", format!("cannot be packed: {error}"))
}

impl Chunks {
    /// For this physical type, at this level of zstd.
    pub fn new(kind: i32, level: i32) -> Result<Self> {
        let compressor = Compressor::new(level).map_err(failure)?;
        Ok(Self { kind, compressor, page: Vec::new(), packed: Vec::new(), unpacked: 0 })
    }

    /// Appends the column `time` to the file as one chunk.
    pub fn times(&mut self, file: &mut Vec<u8>, time: &[i64]) -> Result<Chunk> {
        let start = file.len();
        self.plain_pages(file, time, i64::to_le_bytes)?;
        let statistics = bounds(time).map(|bounds| (12, bounds));
        Ok(self.finish("time", time.len(), [start, start, file.len()], statistics))
    }

    /// The same for a column of prices.
    pub fn prices(&mut self, file: &mut Vec<u8>, name: &str, prices: &[f64]) -> Result<Chunk> {
        let start = file.len();
        let Some(Dictionary { values, indices }) = Dictionary::of(prices) else {
            self.plain_pages(file, prices, f64::to_le_bytes)?;
            return Ok(self.finish(name, prices.len(), [start, start, file.len()], None));
        };
        self.page.extend(values.as_flattened());
        let about = Struct(vec![(1, I32(values.len() as i32)), (2, I32(PLAIN))]);
        self.write_page(file, DICTIONARY_PAGE, (7, about))?;
        let data = file.len();
        for indices in indices.chunks(ROWS_IN_A_PAGE) {
            // One bit-packed run of 16-bit indices, in whole groups of eight.
            let groups = indices.len().div_ceil(8);
            self.page.push(16);
            write_varint(groups << 1 | 1, &mut self.page);
            let end = self.page.len() + 16 * groups;
            self.page.extend(indices.as_flattened());
            self.page.resize(end, 0);
            self.write_data_page(file, indices.len(), RLE_DICTIONARY)?;
        }
        Ok(self.finish(name, prices.len(), [start, data, file.len()], Some((11, I64(start)))))
    }

    fn plain_pages<T: Copy>(
        &mut self,
        file: &mut Vec<u8>,
        values: &[T],
        bytes: impl Fn(T) -> [u8; 8],
    ) -> Result<()> {
        values.chunks(ROWS_IN_A_PAGE).try_for_each(|values| {
            self.page.extend(values.iter().flat_map(|&value| bytes(value)));
            self.write_data_page(file, values.len(), PLAIN)
        })
    }

    fn write_data_page(&mut self, file: &mut Vec<u8>, rows: usize, encoding: i32) -> Result<()> {
        let about = vec![(1, I32(rows as i32)), (2, I32(encoding)), (3, I32(RLE)), (4, I32(RLE))];
        self.write_page(file, DATA_PAGE, (5, Struct(about)))
    }

    /// Moves the page to the file, after a `PageHeader` that ends in the field `about`.
    fn write_page(&mut self, file: &mut Vec<u8>, kind: i32, about: (u8, Value)) -> Result<()> {
        self.packed.clear();
        self.packed.reserve(zstd::zstd_safe::compress_bound(self.page.len()));
        self.compressor.compress_to_buffer(&self.page, &mut self.packed).map_err(failure)?;
        let [size, packed] = [&self.page, &self.packed].map(|bytes| I32(bytes.len() as i32));
        let header = Struct(vec![(1, I32(kind)), (2, size), (3, packed), about]);
        self.unpacked += header.write(file) + self.page.len();
        file.extend(&self.packed);
        self.page.clear();
        Ok(())
    }

    /// The chunk of the pages from `start` to `end`, whose values begin at `data`.
    fn finish(
        &mut self,
        name: &str,
        rows: usize,
        [start, data, end]: [usize; 3],
        last_field: Option<(u8, Value)>,
    ) -> Chunk {
        let unpacked = std::mem::take(&mut self.unpacked);
        let encodings = [PLAIN].into_iter().chain((data > start).then_some(RLE_DICTIONARY));
        let mut about = vec![
            (1, I32(self.kind)),
            (2, List(encodings.map(I32).collect())),
            (3, List(vec![Value::text(name)])),
            (4, I32(ZSTD)),
            (5, I64(rows)),
            (6, I64(unpacked)),
            (7, I64(end - start)),
            (9, I64(data)),
        ];
        about.extend(last_field);
        (Struct(vec![(2, I64(0)), (3, Struct(about))]), unpacked)
    }
}

/// The `Statistics` by which a query skips row groups.
fn bounds(time: &[i64]) -> Option<Value> {
    let bytes = |time: &i64| Bytes(time.to_le_bytes().into());
    let (least, most) = if time.is_sorted() {
        (time.first(), time.last())
    } else {
        (time.iter().min(), time.iter().max())
    };
    Some(Struct(vec![(3, I64(0)), (5, bytes(most?)), (6, bytes(least?))]))
}
