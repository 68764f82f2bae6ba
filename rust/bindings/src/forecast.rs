//! The baselines and the blend.

#[pyo3::pymodule(submodule)]
pub mod forecast {
    use numpy::PyReadonlyArray1;
    use pyo3::exceptions::PyValueError;
    use pyo3::prelude::*;
    use subtick_core::forecast::blend::{self as core, Blend};
    use subtick_core::forecast::{Microprice, UncertaintyZones, WeightedMid};
    use subtick_core::pricing::Rule;

    use crate::arrays::{Array, Columns, empty, finished};
    use crate::call::detached;
    use crate::pricing::Pricer;

    #[pymodule_export]
    const INPUTS: [&str; core::INPUTS.len()] = core::INPUTS;
    #[pymodule_export]
    const LANES: usize = core::LANES;
    #[pymodule_export]
    const UNREST: usize = core::UNREST;

    /// The pricer of the `blend` method.
    #[pyfunction]
    fn blend(parameters: &str, settings: &str) -> PyResult<Pricer> {
        Pricer::of::<Blend>(parameters, settings)
    }

    /// The blend's inputs and signs of unrest at each of the sorted times `at`, end to end.
    #[pyfunction]
    fn blend_sample<'py>(
        py: Python<'py>,
        parameters: &str,
        max_gap: u64,
        columns: Columns<'py>,
        at: PyReadonlyArray1<'py, i64>,
    ) -> PyResult<Array<'py, f32>> {
        let parameters = serde_json::from_str(parameters)
            .map_err(|error| PyValueError::new_err(format!("cannot sample the blend: {error}")))?;
        let (tape, at) = (columns.tape()?, at.as_slice()?);
        let mut sample = empty(py, at.len() * core::SAMPLE_WIDTH)?;
        let out = sample.as_slice_mut()?;
        detached(py, Some(1), |runner| {
            Blend::new(parameters, 0.5)?.sample(runner, tape, max_gap, at, out)
        })?;
        Ok(finished(sample))
    }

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
