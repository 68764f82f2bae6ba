//! The baselines and the blend.

#[pyo3::pymodule(submodule)]
pub mod forecast {}
