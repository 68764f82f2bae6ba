//! The kernels of `subtick`, in plain Rust.
//!
//! An efficient price `P` moves between the quotes, and orders arrive at a rate `μ·h(Y)` that
//! depends on its fractional part `Y`. This crate simulates that model and inverts it.

pub mod error;
pub mod experiment;
pub mod filter;
pub mod forecast;
pub mod market;
mod memory;
pub mod price_file;
pub mod pricing;
pub mod runner;
pub mod simulation;
pub mod tape;
pub mod window;

pub use error::{Error, Result};
pub use memory::HUGE_PAGE_BYTES;
pub use runner::Runner;
