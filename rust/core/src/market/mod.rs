//! Order books and vendor feeds, turned into the rows of a tape.
//!
//! A reader gives [`Record`]s to a [`Replay`]. Its feed works out the best quotes and the trades,
//! `flow` turns their changes into events, and `clean` keeps the rows that a tape may hold.

mod book;
mod cells;
mod clean;
pub mod databento;
mod feeds;
pub mod fields;
mod flow;
pub mod grid;
pub mod lines;
mod numbers;
mod record;
mod replay;
pub mod unpack;

pub use clean::{Counts, Rows};
pub use record::{Batch, Record};
pub use replay::Replay;
