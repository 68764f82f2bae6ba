//! The part of a stream that runs once an event, with no Python in between.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyString;
use subtick_core::pricing::{self as core, LiveEvent};

use super::Pricer;
use crate::call::guarded;

/// The base class of `subtick.Stream`.
#[pyclass(module = "subtick._core.pricing", subclass)]
pub struct Live(Box<dyn core::Pricer>);

#[pymethods]
impl Live {
    #[new]
    fn new(pricer: &Pricer) -> Self {
        Self(pricer.0.copy())
    }

    /// Take in one event and give the price after it.
    ///
    /// The arguments are a row of `tape.to_polars()`: nanoseconds, the event's name, its size, and
    /// the best quotes after it in the instrument's currency. Unknown sizes are None or NaN.
    /// An event that is refused leaves the stream as it was.
    #[pyo3(signature = (time, event, size, bid, ask, bid_size=None, ask_size=None))]
    #[allow(clippy::too_many_arguments, reason = "they are the columns of a tape")]
    fn update(
        &mut self,
        time: &Bound<PyAny>,
        event: &Bound<PyAny>,
        size: Option<&Bound<PyAny>>,
        bid: Option<&Bound<PyAny>>,
        ask: Option<&Bound<PyAny>>,
        bid_size: Option<&Bound<PyAny>>,
        ask_size: Option<&Bound<PyAny>>,
    ) -> PyResult<f64> {
        let Ok(name) = event.cast::<PyString>() else {
            return Err(wrong_type("event", "a name such as 'bid_limit'", event));
        };
        let event = LiveEvent {
            time: nanoseconds(time)?,
            event: name.to_str()?,
            size: number("size", size)?,
            bid: number("bid", bid)?,
            ask: number("ask", ask)?,
            bid_size: number("bid_size", bid_size)?,
            ask_size: number("ask_size", ask_size)?,
        };
        guarded(|runner| self.0.update(runner.level, &event.row(self.0.settings().tick_size)?))
    }

    /// The time of the last event, in nanoseconds; None before the first.
    #[getter]
    fn time(&self) -> Option<i64> {
        self.0.last_time()
    }

    /// Price, lower and upper at `time`, or at the last event.
    fn _read(&self, time: Option<&Bound<PyAny>>) -> PyResult<(f64, f64, f64)> {
        let time = time.map(nanoseconds).transpose()?.or(self.time()).unwrap_or_default();
        guarded(|runner| {
            self.0.check_order("time", time)?;
            Ok(self.0.read(runner.level, time).into())
        })
    }

    /// A pricer in the stream's state, on which work can fail without harm.
    fn _copy(&self) -> Pricer {
        Pricer(self.0.copy())
    }

    /// Takes on the pricer's state.
    fn _adopt(&mut self, pricer: &Pricer) {
        self.0 = pricer.0.copy();
    }
}

#[inline(always)]
fn nanoseconds(time: &Bound<PyAny>) -> PyResult<i64> {
    time.extract().or_else(|_| datetime_nanoseconds(time))
}

/// Datetimes, and the errors for anything else, are left to the check that `at=` goes through.
#[cold]
fn datetime_nanoseconds(time: &Bound<PyAny>) -> PyResult<i64> {
    if time.hasattr("__index__")? && !time.hasattr("__len__")? {
        return Err(PyValueError::new_err(format!("time {time} does not fit int64 nanoseconds")));
    }
    let times = time.py().import("subtick.times")?.call_method1("tape_times", ("time", time))?;
    if times.len()? != 1 {
        return Err(wrong_type("time", "one time (update_many takes a chunk)", time));
    }
    times.get_item(0)?.extract()
}

#[inline(always)]
fn number(name: &str, value: Option<&Bound<PyAny>>) -> PyResult<f64> {
    let Some(value) = value else { return Ok(f64::NAN) };
    value.extract().map_err(|_| wrong_type(name, "a number", value))
}

#[cold]
fn wrong_type(name: &str, expected: &str, value: &Bound<PyAny>) -> PyErr {
    match value.get_type().name() {
        Ok(kind) => PyTypeError::new_err(format!("{name} must be {expected}, not {kind}")),
        Err(error) => error,
    }
}
