//! The paper's estimator. Times are float64 seconds or int64 nanoseconds throughout a call.

#[pyo3::pymodule(submodule)]
pub mod window {
    use numpy::PyReadonlyArray1;
    use pyo3::prelude::*;
    use subtick_core::window::{self as core, Intervals, Ties, WindowRule};
    use subtick_core::{Error, Runner};

    use crate::arrays::{Array, empty, finished, optional_slice};
    use crate::call::{detached, guarded};
    use crate::pricing::Pricer;

    #[pymodule_export]
    const QUANTILES: usize = core::QUANTILES;

    #[derive(FromPyObject)]
    enum Times<'py> {
        Seconds(PyReadonlyArray1<'py, f64>),
        Nanoseconds(PyReadonlyArray1<'py, i64>),
    }

    /// Compiles `$body` once for each clock, with `$times` as a slice.
    macro_rules! on_either_clock {
        ($times:ident => $body:expr) => {
            match &$times {
                Times::Seconds(array) => {
                    let $times = array.as_slice()?;
                    $body
                }
                Times::Nanoseconds(array) => {
                    let $times = array.as_slice()?;
                    $body
                }
            }
        };
    }

    /// A new array that `kernel` fills with the GIL released.
    fn filled<'py, T: numpy::Element>(
        py: Python<'py>,
        (length, threads): (usize, Option<usize>),
        kernel: impl FnOnce(&Runner, &mut [T]) -> Result<(), Error> + Send,
    ) -> PyResult<Array<'py, T>> {
        let mut array = empty(py, length)?;
        let out = array.as_slice_mut()?;
        detached(py, threads, |runner| kernel(runner, out))?;
        Ok(finished(array))
    }

    /// `function` of each value.
    fn mapped<'py>(
        values: &PyReadonlyArray1<'py, f64>,
        function: impl Fn(f64) -> f64 + Sync,
    ) -> PyResult<Array<'py, f64>> {
        const CHUNK: usize = 1 << 16;
        let (py, values) = (values.py(), values.as_slice()?);
        filled(py, (values.len(), None), |runner, out| {
            runner.for_each(out.chunks_mut(CHUNK).zip(values.chunks(CHUNK)), |(out, values)| {
                out.iter_mut().zip(values).for_each(|(out, &value)| *out = function(value));
                Ok(())
            })
        })
    }

    /// Fails unless the times are finite and sorted.
    #[pyfunction]
    fn check_times(py: Python<'_>, times: Times) -> PyResult<()> {
        on_either_clock!(times => detached(py, None, |runner| core::check_times(runner, times)))
    }

    /// The orders in each of `windows` equal windows over `span`, a start and an end.
    #[pyfunction]
    fn counts<'py>(
        times: Times,
        span: Bound<'py, PyAny>,
        windows: usize,
        threads: Option<usize>,
    ) -> PyResult<Array<'py, i64>> {
        on_either_clock!(times => {
            let (py, span) = (span.py(), span.extract()?);
            filled(py, (windows, threads), |runner, out| core::window_counts(runner, times, span, out))
        })
    }

    /// The index of the last of the sorted `times` at or before each of `at`, or −1.
    #[pyfunction]
    fn last_rows<'py>(
        times: PyReadonlyArray1<'py, i64>,
        at: PyReadonlyArray1<'py, i64>,
    ) -> PyResult<Array<'py, i64>> {
        let (py, times, at) = (at.py(), times.as_slice()?, at.as_slice()?);
        filled(py, (at.len(), Some(1)), |runner, out| core::last_rows(runner, times, at, out))
    }

    /// Counts under an exponential kernel, at each event or at the sorted times `at`.
    #[pyfunction]
    fn smoothed_counts<'py>(
        times: Times,
        at: Bound<'py, PyAny>,
        decay: f64,
    ) -> PyResult<Array<'py, f64>> {
        on_either_clock!(times => {
            let (py, at) = (at.py(), at.extract()?);
            let at = optional_slice(&at)?;
            let length = at.unwrap_or(times).len();
            filled(py, (length, None), |runner, out| core::smoothed_counts(runner, (times, at), decay, out))
        })
    }

    /// How well Ŷ over this window forecasts the signed orders.
    #[pyfunction]
    fn forecast_power(
        times: Times,
        signs: PyReadonlyArray1<i8>,
        window: Bound<PyAny>,
    ) -> PyResult<f64> {
        let (py, signs) = (window.py(), signs.as_slice()?);
        on_either_clock!(times => {
            let window = window.extract()?;
            detached(py, None, |runner| core::forecast_power(runner, times, signs, window))
        })
    }

    /// The sorted counts.
    #[pyclass(frozen, module = "subtick._core.window")]
    struct Ranks(core::Ranks);

    #[pymethods]
    impl Ranks {
        #[new]
        fn new(counts: PyReadonlyArray1<i64>) -> PyResult<Self> {
            let (py, counts) = (counts.py(), counts.as_slice()?);
            detached(py, None, |_| core::Ranks::of(counts)).map(Self)
        }

        /// The distinct counts, and the windows with at most each.
        fn table(&self) -> (Vec<i64>, Vec<i64>) {
            (self.0.counts.clone(), self.0.windows.clone())
        }

        /// ĥ, for a sample of so many events.
        fn response<'py>(
            &self,
            u: PyReadonlyArray1<'py, f64>,
            events: f64,
        ) -> PyResult<Array<'py, f64>> {
            mapped(&u, |u| self.0.response(u, events))
        }

        /// ĥ⁻¹, for a sample of so many events.
        fn inverse_response<'py>(
            &self,
            x: PyReadonlyArray1<'py, f64>,
            events: f64,
        ) -> PyResult<Array<'py, f64>> {
            mapped(&x, |x| self.0.inverse_response(x, events))
        }

        /// Ŷ at each event or at `at`. `clock` is the start and the window's length.
        fn fraction<'py>(
            &self,
            times: Times,
            at: Bound<'py, PyAny>,
            clock: Bound<'py, PyAny>,
            mid_ranks: bool,
            threads: Option<usize>,
        ) -> PyResult<Array<'py, f64>> {
            let (py, ranks) = (at.py(), (&self.0, if mid_ranks { Ties::Mid } else { Ties::Right }));
            on_either_clock!(times => {
                let (at, clock) = (at.extract()?, clock.extract()?);
                let at = optional_slice(&at)?;
                filled(py, (at.unwrap_or(times).len(), threads), |runner, out| match at {
                    Some(at) => core::fraction_at(runner, (times, at), clock, ranks, out),
                    None => core::fraction_at_events(runner, times, clock, ranks, out),
                })
            })
        }
    }

    /// The lower and upper ends of the interval for Y at each Ŷ, from Y's law by bin of Ŷ.
    #[pyfunction]
    fn intervals<'py>(
        laws: Vec<Vec<f64>>,
        level: f64,
        fraction: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<(Array<'py, f64>, Array<'py, f64>)> {
        let intervals = guarded(|_| Intervals::new(&laws, level))?;
        let end = |side: usize| mapped(&fraction, |fraction| intervals.around(fraction)[side]);
        Ok((end(0)?, end(1)?))
    }

    /// The pricer of the `window` method.
    #[pyfunction]
    fn pricer(parameters: &str, settings: &str) -> PyResult<Pricer> {
        Pricer::of::<WindowRule>(parameters, settings)
    }
}
