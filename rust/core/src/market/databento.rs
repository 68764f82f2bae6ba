//! Decodes Databento's DBN files into columns, with the vendor's crate.

use std::path::Path;

use dbn::decode::dbn::fsm::{DbnFsm, ProcessResult};
use dbn::{BidAskPair, MboMsg, Mbp1Msg, Mbp10Msg, Metadata, RecordRef, UNDEF_PRICE};
use dbn::{VersionUpgradePolicy, rtype};

use super::unpack::Unpacked;
use crate::{Error, Result};

/// The most bytes of metadata. The symbols of a whole options market take a third of it.
const LARGEST_METADATA: u32 = 1 << 29;

/// Records column by column, as in `Batch`. Columns that the schema lacks stay empty.
#[derive(Debug, Default)]
#[allow(missing_docs, reason = "the fields are those of `Record`")]
pub struct Columns {
    pub time: Vec<i64>,
    pub action: Vec<u8>,
    pub side: Vec<u8>,
    pub flags: Vec<u8>,
    pub id: Vec<u64>,
    pub price: Vec<f64>,
    pub size: Vec<f64>,
    pub bid: Vec<f64>,
    pub ask: Vec<f64>,
    pub bid_size: Vec<f64>,
    pub ask_size: Vec<f64>,
    /// The instrument's id, with the publisher's in the bits above the lowest 32.
    pub instrument: Vec<u64>,
}

impl Columns {
    fn with_room(records: usize) -> Self {
        Self {
            time: Vec::with_capacity(records),
            action: Vec::with_capacity(records),
            side: Vec::with_capacity(records),
            flags: Vec::with_capacity(records),
            id: Vec::with_capacity(records),
            price: Vec::with_capacity(records),
            size: Vec::with_capacity(records),
            instrument: Vec::with_capacity(records),
            ..Self::default()
        }
    }
}

/// An open DBN file.
///
/// It drives the vendor's state machine, since the vendor's `Decoder` takes a truncated file for
/// a complete one.
pub struct Decoder {
    content: Unpacked,
    machine: DbnFsm,
    records: usize,
    /// The file's header.
    pub metadata: Metadata,
    /// The symbols that a live feed gave to instrument ids on the way.
    pub announced: Vec<(u32, String)>,
}

fn damaged(row: Option<usize>, cause: impl std::fmt::Display) -> Error {
    Error::Data { row, cause: format!("the file is truncated or damaged ({cause})") }
}

impl Decoder {
    /// Opens a file and reads its metadata.
    pub fn open(path: &Path) -> Result<Self> {
        let mut content = Unpacked::open(path, "")?;
        let builder = DbnFsm::builder().upgrade_policy(VersionUpgradePolicy::AsIs);
        let mut machine = builder.build().map_err(|error| damaged(None, error))?;
        let mut prelude = [0; 8];
        let filled = content.fill(&mut prelude)?;
        let [_, _, _, _, length @ ..] = prelude;
        if u32::from_le_bytes(length) > LARGEST_METADATA {
            return Err(damaged(None, "its header is too long"));
        }
        machine.write_all(&prelude[..filled]);
        loop {
            match machine.process() {
                ProcessResult::Metadata(metadata) => {
                    let announced = Vec::new();
                    return Ok(Self { content, machine, records: 0, metadata, announced });
                }
                ProcessResult::Err(error) => return Err(damaged(None, error)),
                _ if refill(&mut machine, &mut content)? => {}
                _ => return Err(damaged(None, "it ends inside its header")),
            }
        }
    }

    /// The next `most` book records, or fewer at the end of the file.
    pub fn next_batch(&mut self, most: usize) -> Result<Columns> {
        let mut columns = Columns::with_room(most);
        while columns.time.len() < most {
            let row = Some(self.records + 1);
            if let Some(record) = self.machine.next_buffered_record() {
                self.records += 1;
                append(record, &mut columns, &mut self.announced)
                    .map_err(|error| damaged(row, error))?;
                continue;
            }
            match self.machine.process_batch() {
                ProcessResult::Err(error) => return Err(damaged(row, error)),
                ProcessResult::Record(_) | ProcessResult::Metadata(_) => {}
                _ if refill(&mut self.machine, &mut self.content)? => {}
                _ if self.machine.data().is_empty() => break,
                _ => return Err(damaged(row, "it ends inside a record")),
            }
        }
        Ok(columns)
    }
}

/// The dataset that a publisher belongs to, which tells an export's exchange.
pub fn dataset_of(publisher: u16) -> Option<&'static str> {
    Some(dbn::Publisher::try_from(publisher).ok()?.dataset().as_str())
}

/// Gives the machine more bytes, and says whether there were any.
fn refill(machine: &mut DbnFsm, content: &mut Unpacked) -> Result<bool> {
    let filled = content.fill(machine.space())?;
    machine.fill(filled);
    Ok(filled > 0)
}

#[inline]
fn price(nanos: i64) -> f64 {
    if nanos == UNDEF_PRICE { f64::NAN } else { nanos as f64 / 1e9 }
}

#[inline]
fn append(record: RecordRef, to: &mut Columns, names: &mut Vec<(u32, String)>) -> dbn::Result<()> {
    macro_rules! append_message {
        ($kind:ty) => {{
            let message = record.try_get::<$kind>()?;
            let time = i64::try_from(message.ts_recv);
            to.time.push(time.map_err(|_| dbn::Error::decode("a record has no time"))?);
            to.action.push(message.action as u8);
            to.side.push(message.side as u8);
            to.flags.push(message.flags.raw());
            to.price.push(price(message.price));
            to.size.push(message.size.into());
            let publisher = u64::from(message.hd.publisher_id);
            to.instrument.push(publisher << 32 | u64::from(message.hd.instrument_id));
            message
        }};
    }
    let best: &BidAskPair = match record.header().rtype {
        rtype::MBO => {
            let order = append_message!(MboMsg).order_id;
            to.id.push(order);
            return Ok(());
        }
        rtype::MBP_1 => &append_message!(Mbp1Msg).levels[0],
        rtype::MBP_10 => &append_message!(Mbp10Msg).levels[0],
        rtype::SYMBOL_MAPPING => {
            let symbol = match record.try_get::<dbn::SymbolMappingMsg>() {
                Ok(mapping) => mapping.stype_out_symbol()?,
                Err(_) => record.try_get::<dbn::v1::SymbolMappingMsg>()?.stype_out_symbol()?,
            };
            names.push((record.header().instrument_id, symbol.to_owned()));
            return Ok(());
        }
        // Heartbeats, definitions and statistics say nothing of the book.
        _ => return record.header().rtype().map(drop),
    };
    to.bid.push(price(best.bid_px));
    to.ask.push(price(best.ask_px));
    to.bid_size.push(best.bid_sz.into());
    to.ask_size.push(best.ask_sz.into());
    Ok(())
}
