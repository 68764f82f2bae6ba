//! Many simulated paths, each reduced to its window counts.

use crate::simulation::{Scratch, Simulator, Stream, child_seed};
use crate::window::Windows;
use crate::{Result, Runner};

/// Equal groups of the sorted counts that [`shape_statistics`] averages.
const GROUPS: usize = 10;

/// What the paths of an experiment share.
#[derive(Debug, Clone, Copy)]
pub struct Design {
    /// `T`, in seconds.
    pub duration: f64,
    /// `k`.
    pub windows: usize,
    /// Path `i` of the experiment is the same however the runs are batched.
    pub seed: u64,
    /// The number of this batch's first path.
    pub first_run: u64,
}

impl Design {
    /// Simulates a path for each row of `out`, and lets `reduce` fill that row from its counts.
    fn run<'a>(
        self,
        runner: &Runner,
        market: impl Fn(usize) -> (&'a Stream, f64) + Sync,
        rows: std::slice::ChunksMut<f64>,
        reduce: impl Fn(&mut [i64], &mut [f64]) + Sync,
    ) -> Result<()> {
        let windows = Windows::new(0.0, self.duration, self.windows)?;
        let scratch = || (Scratch::default(), vec![0; self.windows]);
        runner.for_each_with(rows.enumerate(), scratch, |(scratch, counts), (run, row)| {
            let (stream, sigma) = market(run);
            let seed = child_seed(self.seed, self.first_run + run as u64);
            counts.fill(0);
            Simulator::new(std::slice::from_ref(stream), sigma, self.duration, seed)?.visit_times(
                runner,
                scratch,
                |times| windows.add(runner, times, counts),
            )?;
            reduce(counts, row);
            Ok(())
        })
    }

    /// Fills each row of `out` with the sorted `θ̂` of one path; NaN if the path has no event.
    pub fn responses(self, runner: &Runner, market: (&Stream, f64), out: &mut [f64]) -> Result<()> {
        self.run(
            runner,
            |_| market,
            out.chunks_mut(self.windows.max(1)),
            |counts, row| {
                counts.sort_unstable();
                let events = counts.iter().sum::<i64>() as f64;
                for (theta, &count) in row.iter_mut().zip(&*counts) {
                    *theta = count as f64 * self.windows as f64 / events;
                }
            },
        )
    }

    /// Fills a row of `out` with the [`shape_statistics`] of one path of each stream and `σ`.
    pub fn statistics(
        self,
        runner: &Runner,
        markets: &[(Stream, f64)],
        out: &mut [f64],
    ) -> Result<()> {
        let market = |run: usize| (&markets[run].0, markets[run].1);
        self.run(runner, market, out.chunks_mut(STATISTICS), shape_statistics)
    }
}

/// Window lengths that [`shape_statistics`] looks at, each twice the one before.
pub const SCALES: usize = 7;
/// The scales at which it also looks at the sorted counts.
const SORTED_SCALES: [usize; 2] = [2, 3];
/// How many numbers it gives.
pub const STATISTICS: usize = SCALES + SORTED_SCALES.len() * GROUPS;

/// What counts say of `h` and `σ`: the mean squared difference of neighbouring `θ̂`
/// beyond counting noise at each scale, and `ĥ` averaged over each tenth of `[0, 1]`.
///
/// There must be a multiple of `2^SCALES` counts, which it overwrites.
pub fn shape_statistics(mut counts: &mut [i64], out: &mut [f64]) {
    let events = counts.iter().sum::<i64>() as f64;
    let (roughness, mut responses) = out.split_at_mut(SCALES);
    for (scale, roughness) in roughness.iter_mut().enumerate() {
        let mean = events.max(1.0) / counts.len() as f64;
        let squares: f64 = counts.windows(2).map(|pair| ((pair[1] - pair[0]) as f64).powi(2)).sum();
        *roughness = (0.5 * squares / (counts.len() - 1) as f64 - mean) / (mean * mean);
        if SORTED_SCALES.contains(&scale) {
            group_means(counts, mean, responses.split_off_mut(..GROUPS).unwrap_or_default());
        }
        let halved = counts.len() / 2;
        (0..halved).for_each(|pair| counts[pair] = counts[2 * pair] + counts[2 * pair + 1]);
        counts = &mut counts[..halved];
    }
}

fn group_means(counts: &[i64], mean: f64, out: &mut [f64]) {
    let mut sorted = counts.to_vec();
    sorted.sort_unstable();
    for (group, out) in out.iter_mut().enumerate() {
        let members = &sorted[group * sorted.len() / GROUPS..(group + 1) * sorted.len() / GROUPS];
        *out = members.iter().sum::<i64>() as f64 / (members.len() as f64 * mean);
    }
}
