//! How well a window length serves, judged without the true price.
//!
//! An order's arrival is a draw from the true rate. So the better `Ŷ` tracks `Y`, the higher it is
//! just before orders of rising streams, and the lower just before those of falling streams.

use super::time::{CHUNK, Time};
use crate::{Result, Runner};

/// The correlation of `Ŷ` with the net rate of orders, up to a factor that `window` leaves alone.
///
/// `signs` is +1 for an order of a rising stream and −1 for one of a falling stream.
pub fn forecast_power<T: Time>(
    runner: &Runner,
    times: &[T],
    signs: &[i8],
    window: T,
) -> Result<f64> {
    let mut tally = Tally::default();
    let (mut net, mut expired, mut row) = (0, 0, 0);
    // The window's left edge, once it has passed the first event.
    let mut swept = None;
    for tied in times.chunk_by(T::eq) {
        let edge = tied[0].earlier_by(window);
        let warm = edge >= times[0];
        let mut from = swept.unwrap_or(times[0]);
        while warm && expired < row && times[expired] <= edge {
            tally.at(net).0 += times[expired].since(from);
            from = times[expired];
            net -= i64::from(signs[expired]);
            expired += 1;
        }
        // Tied orders cannot forecast each other.
        let arriving: i64 = signs[row..][..tied.len()].iter().map(|&sign| i64::from(sign)).sum();
        if warm {
            let (time, orders) = tally.at(net);
            *time += edge.since(from);
            *orders += arriving as f64;
            swept = Some(edge);
        }
        net += arriving;
        row += tied.len();
        if row % CHUNK < tied.len() {
            runner.poll()?;
        }
    }
    Ok(tally.correlation())
}

/// For each net count: the time spent at it, and the net orders that arrived at it.
#[derive(Default)]
struct Tally {
    /// Counts 0, −1, 1, −2, 2 and so on.
    cells: Vec<(f64, f64)>,
}

impl Tally {
    #[inline(always)]
    fn at(&mut self, net: i64) -> &mut (f64, f64) {
        let cell = ((net << 1) ^ (net >> 63)) as usize;
        if cell >= self.cells.len() {
            self.cells.resize(cell + 1, (0.0, 0.0));
        }
        &mut self.cells[cell]
    }

    fn correlation(&self) -> f64 {
        let total: f64 = self.cells.iter().map(|(time, _)| time).sum();
        let negative = self.cells.iter().skip(1).step_by(2).rev();
        let (mut below, mut covariance, mut variance) = (0.0, 0.0, 0.0);
        for (time, orders) in negative.chain(self.cells.iter().step_by(2)) {
            let centred_rank = (below + 0.5 * time) / total - 0.5;
            covariance += centred_rank * orders / total;
            variance += centred_rank * centred_rank * time / total;
            below += time;
        }
        if variance > 0.0 { covariance / variance.sqrt() } else { 0.0 }
    }
}
