//! Counts under an exponential kernel, the smoothing that the paper suggests in a footnote.

use super::time::{CHUNK, Time, check_times};
use crate::{Result, Runner};

/// `Σ exp(−(t − tⱼ)/decay)` over the events up to each event, or up to each sorted time in `at`.
pub fn smoothed_counts<T: Time>(
    runner: &Runner,
    (times, at): (&[T], Option<&[T]>),
    decay: f64,
    out: &mut [f64],
) -> Result<()> {
    check_times(runner, times)?;
    let faded = |sum: f64, then: T, now: T| sum * (-now.since(then) / decay).exp();
    let (mut sum, mut taken) = (0.0, 0);
    for (index, out) in out.iter_mut().enumerate() {
        let due = |taken| at.map_or(taken <= index, |at| times[taken] <= at[index]);
        while taken < times.len() && due(taken) {
            sum = 1.0 + faded(sum, times[taken.saturating_sub(1)], times[taken]);
            taken += 1;
            if taken % CHUNK == 0 {
                runner.poll()?;
            }
        }
        *out = match (at, taken.checked_sub(1)) {
            (Some(at), Some(last)) => faded(sum, times[last], at[index]),
            _ => sum,
        };
        if index % CHUNK == 0 {
            runner.poll()?;
        }
    }
    Ok(())
}
