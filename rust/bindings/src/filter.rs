//! The Bayes filter.

#[pyo3::pymodule(submodule)]
pub mod filter {}
