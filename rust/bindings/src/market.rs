//! Order books and vendor feeds.

#[pyo3::pymodule(submodule)]
pub mod market {}
