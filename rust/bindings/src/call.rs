//! How Python calls a kernel: without the GIL, open to Ctrl-C, and with no panic escaping.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{LazyLock, OnceLock};
use std::time::Instant;
use std::{env, thread};

use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use subtick_core::{Error, Runner};

pyo3::import_exception!(subtick.errors, DataError);

/// Taking the GIL can wait on other Python threads, so signals are checked only this often.
const MILLISECONDS_BETWEEN_SIGNAL_CHECKS: u64 = 50;

static LEVELS: LazyLock<Vec<(&str, Runner)>> = LazyLock::new(|| {
    let levels = subtick_core::runner::simd_levels().into_iter();
    levels.map(|(name, level)| (name, Runner::new(level, 1))).collect()
});
static CHOSEN_LEVEL: AtomicUsize = AtomicUsize::new(usize::MAX);

fn chosen_level() -> (&'static str, Runner<'static>) {
    LEVELS[CHOSEN_LEVEL.load(Relaxed).min(LEVELS.len() - 1)]
}

/// The SIMD levels that this processor runs, the best last.
#[pyfunction]
pub fn simd_levels() -> Vec<&'static str> {
    LEVELS.iter().map(|(name, _)| *name).collect()
}

/// The SIMD level in use.
#[pyfunction]
pub fn simd_level() -> &'static str {
    chosen_level().0
}

/// Makes every later call dispatch to this level, for tests and benchmarks.
#[pyfunction]
pub fn use_simd_level(name: &str) -> PyResult<()> {
    let index = simd_levels().iter().position(|level| *level == name).ok_or_else(|| {
        PyValueError::new_err(format!("SIMD level must be one of {:?}", simd_levels()))
    })?;
    CHOSEN_LEVEL.store(index, Relaxed);
    Ok(())
}

/// `RAYON_NUM_THREADS`, or else every core.
fn default_threads() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));
    let chosen = env::var("RAYON_NUM_THREADS").ok().and_then(|count| count.parse().ok());
    chosen.filter(|&count| count > 0).unwrap_or(*CORES)
}

/// Runs a kernel with the GIL released, on `threads` threads or the default number.
pub fn detached<T: Send>(
    py: Python<'_>,
    threads: Option<usize>,
    kernel: impl FnOnce(&Runner) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let caller = thread::current().id();
    let started = Instant::now();
    let next_check = AtomicU64::new(MILLISECONDS_BETWEEN_SIGNAL_CHECKS);
    let raised = OnceLock::new();
    let should_stop = || {
        let now = started.elapsed().as_millis() as u64;
        if now >= next_check.load(Relaxed) && thread::current().id() == caller {
            next_check.store(now + MILLISECONDS_BETWEEN_SIGNAL_CHECKS, Relaxed);
            if let Some(Err(error)) = Python::try_attach(|py| py.check_signals()) {
                raised.get_or_init(|| error);
            }
        }
        raised.get().is_some()
    };
    let threads = threads.unwrap_or_else(default_threads);
    let result = py.detach(|| {
        guarded(|runner| kernel(&Runner { threads, should_stop: &should_stop, ..*runner }))
    });
    raised.into_inner().map_or(result, Err)
}

/// Runs a short kernel on this thread, and turns its error or panic into a Python exception.
#[inline]
pub fn guarded<T>(kernel: impl FnOnce(&Runner) -> Result<T, Error>) -> PyResult<T> {
    match catch_unwind(AssertUnwindSafe(|| kernel(&chosen_level().1))) {
        Ok(result) => result.map_err(exception),
        Err(_) => Err(PyRuntimeError::new_err("subtick has a bug: please report the lines above")),
    }
}

/// The Python exception for a kernel's error.
pub fn exception(error: Error) -> PyErr {
    match error {
        Error::Argument { .. } => PyValueError::new_err(error.to_string()),
        Error::Data { row, cause } => DataError::new_err((cause, None::<String>, row)),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
    }
}
