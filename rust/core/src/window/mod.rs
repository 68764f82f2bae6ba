//! The paper's estimator.
//!
//! Cut the sample into `k` windows and count the orders in each. `Y` is uniform and `h` increases,
//! so the sorted counts trace `h`, and the rank of the latest window's count estimates `Y`.

mod choice;
mod counts;
mod expiry;
mod intervals;
mod marks;
mod ranks;
mod rule;
mod smooth;
mod time;
mod trailing;

pub use choice::forecast_power;
pub use counts::{Windows, window_counts};
pub use intervals::{Intervals, QUANTILES};
pub use ranks::{Ranks, Ties};
pub use rule::WindowRule;
pub use smooth::smoothed_counts;
pub use time::{Time, check_times, last_rows};
pub use trailing::{fraction_at, fraction_at_events};
