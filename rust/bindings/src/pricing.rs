//! The driver that every method shares.

mod live;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use subtick_core::pricing::{self as core, Rule};

use crate::arrays::{Array, Columns, Estimates};
use crate::call::{detached, guarded};

/// A method's rule and what it remembers of the rows so far.
#[pyclass(module = "subtick._core.pricing")]
pub struct Pricer(Box<dyn core::Pricer>);

impl Pricer {
    /// A pricer for rule `R`, from the JSON of its parameters and settings.
    pub fn of<R: Rule>(parameters: &str, settings: &str) -> PyResult<Self> {
        guarded(|_| core::pricer::<R>(parameters, settings)).map(Self)
    }
}

#[pymethods]
impl Pricer {
    /// Takes in the rows. It gives price, lower and upper at each of the sorted times `at`, and
    /// then at each row if `each_row`. What a method or a call does not give is empty.
    fn run<'py>(
        &mut self,
        py: Python<'py>,
        columns: Columns<'py>,
        at: PyReadonlyArray1<'py, i64>,
        each_row: bool,
    ) -> PyResult<[[Array<'py, f64>; 3]; 2]> {
        let (tape, at, has_interval) = (columns.tape()?, at.as_slice()?, self.0.has_interval());
        let mut at_times = Estimates::new(py, at.len(), has_interval)?;
        let mut at_rows = Estimates::new(py, if each_row { tape.len() } else { 0 }, has_interval)?;
        let (rows, times) =
            ((tape, each_row.then_some(at_rows.output()?)), (at, at_times.output()?));
        detached(py, Some(1), |runner| self.0.run(runner, rows, times))?;
        Ok([at_times.finished(), at_rows.finished()])
    }

    /// The state, as JSON.
    fn state(&self) -> PyResult<String> {
        guarded(|_| self.0.state())
    }

    /// Goes back to a state.
    fn restore(&mut self, state: &str) -> PyResult<()> {
        guarded(|_| self.0.restore(state))
    }
}

/// The Parquet file of these times, named columns of prices, and keys with their values.
#[pyfunction]
fn price_file(
    py: Python<'_>,
    time: PyReadonlyArray1<i64>,
    prices: Vec<(String, PyReadonlyArray1<f64>)>,
    metadata: Vec<(String, String)>,
) -> PyResult<Vec<u8>> {
    let columns = prices.iter().map(|(name, column)| Ok((name.as_str(), column.as_slice()?)));
    let (time, prices) = (time.as_slice()?, columns.collect::<PyResult<Vec<_>>>()?);
    detached(py, Some(1), |runner| {
        subtick_core::price_file::price_file(runner, time, &prices, &metadata)
    })
}

#[pymodule(submodule)]
pub mod pricing {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{Pricer, live::Live, price_file};

    /// The pricer of the `mid` method.
    #[pyfunction]
    fn mid(parameters: &str, settings: &str) -> PyResult<Pricer> {
        Pricer::of::<subtick_core::pricing::Mid>(parameters, settings)
    }
}
