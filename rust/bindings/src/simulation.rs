//! The simulator, and experiments of many paths.

#[pyo3::pymodule(submodule)]
pub mod simulation {
    use numpy::{PyReadonlyArray1, PyReadwriteArray1};
    use pyo3::exceptions::PyValueError;
    use pyo3::prelude::*;
    use subtick_core::experiment::{self, Design};
    use subtick_core::simulation::{self as core, Response, Room, Stream};
    use subtick_core::tape::Event;

    use crate::arrays::{Array, empty, finished};
    use crate::call::{detached, exception, guarded};

    #[pymodule_export]
    const LEAST_ROOM: usize = core::Simulator::LEAST_ROOM;
    #[pymodule_export]
    const SCALES: usize = experiment::SCALES;

    /// A response: the exponent of a power, or a table.
    #[derive(FromPyObject)]
    enum Shape<'py> {
        Table(PyReadonlyArray1<'py, f64>),
        Power(f64),
    }

    fn stream(rate: f64, shape: &Shape, rises: bool) -> PyResult<Stream> {
        let response = match shape {
            Shape::Table(values) => Response::table(values.as_slice()?).map_err(exception)?,
            Shape::Power(exponent) => Response::power(*exponent),
        };
        Ok(Stream { rate, response, rises })
    }

    /// `μ`, `h` and `σ`.
    type Market<'py> = (f64, Shape<'py>, f64);

    fn bid_flow((rate, shape, sigma): &Market) -> PyResult<(Stream, f64)> {
        Ok((stream(*rate, shape, true)?, *sigma))
    }

    fn design_of((duration, windows, seed, first_run): (f64, usize, u64, u64)) -> Design {
        Design { duration, windows, seed, first_run }
    }

    /// Whether the stream with this event code has rate `μ·h(Y)`, and not `μ·h(1 − Y)`.
    #[pyfunction]
    fn rises_with_price(code: u8) -> bool {
        Event::from_code(code).is_some_and(Event::rises_with_price)
    }

    /// One path, simulated piece by piece.
    #[pyclass]
    struct Simulator(core::Simulator, usize);

    #[pymethods]
    impl Simulator {
        #[new]
        fn new(
            streams: Vec<(f64, Shape, bool)>,
            sigma: f64,
            duration: f64,
            seed: u64,
        ) -> PyResult<Self> {
            let streams = streams.iter().map(|(rate, shape, rises)| stream(*rate, shape, *rises));
            let streams = streams.collect::<PyResult<Vec<_>>>()?;
            let simulator = guarded(|_| core::Simulator::new(&streams, sigma, duration, seed))?;
            Ok(Self(simulator, streams.len()))
        }

        #[getter]
        fn finished(&self) -> bool {
            self.0.is_finished()
        }

        /// Writes the next arrivals to the arrays, and says how many.
        fn advance(
            &mut self,
            mut time: PyReadwriteArray1<f64>,
            mut price: PyReadwriteArray1<f64>,
            mut stream: PyReadwriteArray1<u8>,
            threads: Option<usize>,
        ) -> PyResult<usize> {
            let py = time.py();
            let room = Room {
                time: time.as_slice_mut()?,
                price: price.as_slice_mut()?,
                stream: if self.1 > 1 { stream.as_slice_mut()? } else { &mut [] },
            };
            detached(py, threads, |runner| self.0.advance(runner, room))
        }
    }

    /// Fills `out` with the sorted θ̂ of one path after another.
    #[pyfunction]
    fn responses(
        market: Market,
        design: (f64, usize, u64, u64),
        mut out: PyReadwriteArray1<f64>,
        threads: Option<usize>,
    ) -> PyResult<()> {
        let (py, (stream, sigma)) = (out.py(), bid_flow(&market)?);
        let (design, out) = (design_of(design), out.as_slice_mut()?);
        detached(py, threads, |runner| design.responses(runner, (&stream, sigma), out))
    }

    /// The shape statistics of one path of each market, row after row.
    #[pyfunction]
    fn simulated_statistics<'py>(
        py: Python<'py>,
        markets: Vec<Market>,
        design: (f64, usize, u64, u64),
    ) -> PyResult<Array<'py, f64>> {
        let design = design_of(design);
        check_scales(design.windows)?;
        let markets = markets.iter().map(bid_flow).collect::<PyResult<Vec<_>>>()?;
        let mut array = empty(py, markets.len() * experiment::STATISTICS)?;
        let out = array.as_slice_mut()?;
        detached(py, None, |runner| design.statistics(runner, &markets, out))?;
        Ok(finished(array))
    }

    /// The shape statistics of observed counts, which it overwrites.
    #[pyfunction]
    fn statistics<'py>(mut counts: PyReadwriteArray1<'py, i64>) -> PyResult<Array<'py, f64>> {
        let py = counts.py();
        let mut array = empty(py, experiment::STATISTICS)?;
        let (counts, out) = (counts.as_slice_mut()?, array.as_slice_mut()?);
        check_scales(counts.len())?;
        detached(py, None, |_| {
            experiment::shape_statistics(counts, out);
            Ok(())
        })?;
        Ok(finished(array))
    }

    fn check_scales(windows: usize) -> PyResult<()> {
        let fits = windows > 0 && windows.is_multiple_of(1 << SCALES);
        fits.then_some(()).ok_or_else(|| PyValueError::new_err("windows must halve at every scale"))
    }
}
