//! The baselines and the blend.

#[pyo3::pymodule(submodule)]
pub mod forecast {
    use pyo3::prelude::*;
    use subtick_core::forecast::{Microprice, UncertaintyZones, WeightedMid};

    use crate::pricing::Pricer;

    /// The pricer of the `weighted_mid` method.
    #[pyfunction]
    fn weighted_mid(parameters: &str, settings: &str) -> PyResult<Pricer> {
        Pricer::of::<WeightedMid>(parameters, settings)
    }

    /// The pricer of the `microprice` method.
    #[pyfunction]
    fn microprice(parameters: &str, settings: &str) -> PyResult<Pricer> {
        Pricer::of::<Microprice>(parameters, settings)
    }

    /// The pricer of the `uncertainty_zones` method.
    #[pyfunction]
    fn uncertainty_zones(parameters: &str, settings: &str) -> PyResult<Pricer> {
        Pricer::of::<UncertaintyZones>(parameters, settings)
    }
}
