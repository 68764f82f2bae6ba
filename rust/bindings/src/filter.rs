//! The Bayes filter.

#[pyo3::pymodule(submodule)]
pub mod filter {
    use numpy::{IntoPyArray, PyReadonlyArray1};
    use pyo3::exceptions::PyValueError;
    use pyo3::prelude::*;
    use subtick_core::filter::{self as core, Filter, Gradient, Trace};
    use subtick_core::pricing::Rule;
    use subtick_core::tape::TickSize;

    use crate::arrays::{Array, Columns, Estimates, empty, finished, optional_slice};
    use crate::call::{detached, guarded};
    use crate::pricing::Pricer;

    #[pymodule_export]
    const CELLS: usize = core::CELLS;
    #[pymodule_export]
    const CELLS_PER_TICK: usize = core::CELLS_PER_TICK;

    fn build(parameters: &str, level: f64) -> PyResult<Filter> {
        let damaged =
            |error| PyValueError::new_err(format!("model has damaged parameters: {error}"));
        let parameters = serde_json::from_str(parameters).map_err(damaged)?;
        guarded(|_| Filter::new(parameters, level))
    }

    /// The pricer of the `filter` method.
    #[pyfunction]
    fn pricer(parameters: &str, settings: &str) -> PyResult<Pricer> {
        Pricer::of::<Filter>(parameters, settings)
    }

    /// The name and size of each part of a gradient.
    #[pyfunction]
    fn gradient_layout() -> Vec<(&'static str, usize)> {
        Gradient::default().parts().map(|(name, part)| (name, part.len())).to_vec()
    }

    /// The log-likelihood of stretches of rows, and one gradient for each `block` rows, end to end.
    #[pyfunction]
    fn score<'py>(
        py: Python<'py>,
        parameters: &str,
        stretches: Vec<(Columns<'py>, usize, usize)>,
        block: usize,
        threads: Option<usize>,
    ) -> PyResult<(f64, Array<'py, f64>)> {
        let filter = build(parameters, 0.5)?;
        let stretches = stretches
            .iter()
            .map(|(columns, start, stop)| Ok((columns.tape()?, *start..*stop)))
            .collect::<PyResult<Vec<_>>>()?;
        let (total, gradients) =
            detached(py, threads, |runner| filter.score(runner, &stretches, block))?;
        let parts = gradients.iter().flat_map(Gradient::parts);
        let flat: Vec<f64> = parts.flat_map(|(_, part)| part).copied().collect();
        Ok((total, flat.into_pyarray(py)))
    }

    /// The smoothed price, lower and upper at each row.
    #[pyfunction]
    fn smooth<'py>(
        py: Python<'py>,
        parameters: &str,
        max_gap: u64,
        columns: Columns<'py>,
        tick: (f64, f64),
        level: f64,
    ) -> PyResult<[Array<'py, f64>; 3]> {
        let (filter, tape) = (build(parameters, level)?, columns.tape()?);
        let tick_size = TickSize { numerator: tick.0, denominator: tick.1 };
        let mut estimates = Estimates::new(py, tape.len(), true)?;
        let out = estimates.output()?;
        detached(py, Some(1), |runner| filter.smooth(runner, (tape, max_gap), tick_size, out))?;
        Ok(estimates.finished())
    }

    /// The running log-likelihood and, if asked for, the laws end to end: at each row, or at the
    /// sorted times `at`.
    #[pyfunction]
    fn trace<'py>(
        py: Python<'py>,
        parameters: &str,
        max_gap: u64,
        columns: Columns<'py>,
        at: Option<PyReadonlyArray1<'py, i64>>,
        with_laws: bool,
    ) -> PyResult<(Array<'py, f64>, Array<'py, f32>)> {
        let (filter, tape, at) = (build(parameters, 0.5)?, columns.tape()?, optional_slice(&at)?);
        let length = at.map_or(tape.len(), <[i64]>::len);
        let mut totals = empty(py, length)?;
        let mut laws = empty(py, if with_laws { length * CELLS } else { 0 })?;
        let out = Trace { log_likelihood: totals.as_slice_mut()?, laws: laws.as_slice_mut()? };
        detached(py, Some(1), |runner| filter.trace(runner, (tape, max_gap), at, out))?;
        Ok((finished(totals), finished(laws)))
    }

    /// Each row's residual, the log-likelihood of the flow, and its events and seconds.
    #[pyfunction]
    fn check_flow<'py>(
        py: Python<'py>,
        parameters: &str,
        max_gap: u64,
        columns: Columns<'py>,
    ) -> PyResult<(Array<'py, f64>, f64, Vec<u64>, f64)> {
        let (filter, tape) = (build(parameters, 0.5)?, columns.tape()?);
        let mut residuals = empty(py, tape.len())?;
        let out = residuals.as_slice_mut()?;
        let check =
            detached(py, Some(1), |runner| filter.check_flow(runner, (tape, max_gap), out))?;
        Ok((finished(residuals), check.log_likelihood, check.events.to_vec(), check.seconds))
    }
}
