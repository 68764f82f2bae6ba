//! NumPy arrays, borrowed without a copy.

use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use pyo3::types::PySlice;
use subtick_core::HUGE_PAGE_BYTES;
use subtick_core::pricing::Output;
use subtick_core::tape::Tape;

use crate::call::exception;

/// Below this the allocator mostly reuses pages that are mapped already.
const PAGES_OF_A_LARGE_ARRAY: usize = 16;

/// A new array as Python receives it.
pub type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// An array for a kernel to fill.
///
/// NumPy allocates it, because NumPy asks for huge pages and raises `MemoryError` where Rust's
/// allocator would abort. A large one is a view that starts on a huge page and has room for its
/// last: small pages at its ends would take as long to map as several huge ones.
pub fn empty<T: Element>(py: Python<'_>, length: usize) -> PyResult<PyReadwriteArray1<'_, T>> {
    let page = HUGE_PAGE_BYTES / size_of::<T>();
    let spare = if length >= PAGES_OF_A_LARGE_ARRAY * page { 2 * page } else { 0 };
    let shape = (length.saturating_add(spare), T::get_dtype(py));
    let mut array = py.import("numpy")?.call_method1("empty", shape)?.cast_into::<PyArray1<T>>()?;
    if spare > 0 {
        let start = array.data().align_offset(HUGE_PAGE_BYTES).min(page);
        let part = PySlice::new(py, start as isize, (start + length) as isize, 1);
        array = array.get_item(part)?.cast_into()?;
    }
    Ok(array.try_readwrite()?)
}

/// Hands a filled array to Python.
pub fn finished<T: Element>(array: PyReadwriteArray1<'_, T>) -> Array<'_, T> {
    Bound::clone(&array)
}

/// The arrays of price, lower and upper, for a kernel to fill.
pub struct Estimates<'py>([PyReadwriteArray1<'py, f64>; 3]);

impl<'py> Estimates<'py> {
    /// Without an interval, lower and upper are empty.
    pub fn new(py: Python<'py>, length: usize, has_interval: bool) -> PyResult<Self> {
        let intervals = if has_interval { length } else { 0 };
        Ok(Self([empty(py, length)?, empty(py, intervals)?, empty(py, intervals)?]))
    }

    /// The arrays as slices.
    pub fn output(&mut self) -> PyResult<Output<'_>> {
        let [price, lower, upper] = self.0.each_mut().map(|array| array.as_slice_mut());
        Ok(Output { price: price?, lower: lower?, upper: upper? })
    }

    /// Hands the filled arrays to Python.
    pub fn finished(self) -> [Array<'py, f64>; 3] {
        self.0.map(finished)
    }
}

/// The arrays of a `subtick.columns.Columns`.
#[derive(FromPyObject)]
pub struct Columns<'py> {
    time: PyReadonlyArray1<'py, i64>,
    event: PyReadonlyArray1<'py, u8>,
    size: Option<PyReadonlyArray1<'py, f64>>,
    bid: PyReadonlyArray1<'py, i64>,
    ask: PyReadonlyArray1<'py, i64>,
    bid_size: Option<PyReadonlyArray1<'py, f64>>,
    ask_size: Option<PyReadonlyArray1<'py, f64>>,
}

impl Columns<'_> {
    /// The columns as slices.
    pub fn tape(&self) -> PyResult<Tape<'_>> {
        let tape = Tape {
            time: self.time.as_slice()?,
            event: self.event.as_slice()?,
            size: optional_slice(&self.size)?.unwrap_or_default(),
            bid: self.bid.as_slice()?,
            ask: self.ask.as_slice()?,
            bid_size: optional_slice(&self.bid_size)?.unwrap_or_default(),
            ask_size: optional_slice(&self.ask_size)?.unwrap_or_default(),
        };
        tape.checked().map_err(exception)
    }
}

/// The slice of an array that may be `None`.
pub fn optional_slice<'a, T: Element>(
    array: &'a Option<PyReadonlyArray1<'_, T>>,
) -> PyResult<Option<&'a [T]>> {
    Ok(array.as_ref().map(|array| array.as_slice()).transpose()?)
}
