//! The extension module `subtick._core`: borrows arrays, releases the GIL and maps errors.

mod arrays;
mod call;
mod filter;
mod forecast;
mod market;
mod pricing;
mod simulation;
mod window;

/// The Rust kernels of subtick. Private: use the `subtick` package.
#[pyo3::pymodule]
mod _core {
    use subtick_core::tape::Event;

    #[pymodule_export]
    use crate::call::{simd_level, simd_levels, use_simd_level};
    #[pymodule_export]
    use crate::{filter::filter, forecast::forecast, market::market, pricing::pricing};
    #[pymodule_export]
    use crate::{simulation::simulation, window::window};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const EVENTS: [&str; 7] = Event::NAMES;
}
