//! The sorted counts: `ĥ` one way, and `ĥ⁻¹` the other.

use serde::Deserialize;

use crate::{Error, Result};

/// A table over this many counts is always worth its memory.
const SMALL_TABLE: u64 = 1 << 14;
/// The counts that a byte can tell apart.
pub(super) const RUN: usize = 256;

/// The rank of a count that some windows share.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Ties {
    /// Above all of them, which is the paper's `≤`.
    Right,
    /// In their middle, which stays unbiased when many windows are empty.
    Mid,
}

/// The distinct counts in increasing order, and how many windows have each or less.
#[derive(Debug, Clone, Deserialize)]
pub struct Ranks {
    /// The distinct counts.
    pub counts: Vec<i64>,
    /// The windows with at most each count; the last is `k`.
    pub windows: Vec<i64>,
}

impl Ranks {
    /// Sorts the counts: by a histogram, unless they are far more spread out than numerous.
    pub fn of(counts: &[i64]) -> Result<Self> {
        let (least, most) = counts.iter().fold((i64::MAX, i64::MIN), |(least, most), &count| {
            (least.min(count), most.max(count))
        });
        let tallies: Vec<(i64, usize)> = if most.abs_diff(least) < 4 * counts.len() as u64 {
            let mut histogram = vec![0; most.abs_diff(least) as usize + 1];
            counts.iter().for_each(|count| histogram[count.abs_diff(least) as usize] += 1);
            (least..=most).zip(histogram).filter(|&(_, windows)| windows > 0).collect()
        } else {
            let mut sorted = counts.to_vec();
            sorted.sort_unstable();
            sorted.chunk_by(i64::eq).map(|run| (run[0], run.len())).collect()
        };
        let mut so_far = 0;
        let cumulate = |(count, windows)| {
            so_far += windows as i64;
            (count, so_far)
        };
        let (counts, windows) = tallies.into_iter().map(cumulate).unzip();
        Self { counts, windows }.checked()
    }

    /// The ranks, if they are well formed.
    pub fn checked(self) -> Result<Self> {
        let increasing = |values: &[i64]| values.is_sorted_by(|a, b| a < b);
        let well_formed = self.counts.len() == self.windows.len()
            && self.windows.first().is_some_and(|&windows| windows > 0)
            && increasing(&self.counts)
            && increasing(&self.windows);
        let damaged = || Error::argument("model", "has window counts that are empty or unsorted");
        well_formed.then_some(self).ok_or_else(damaged)
    }

    /// The share of windows that have one of the first `distinct` counts.
    fn share(&self, distinct: usize) -> f64 {
        let windows = distinct.checked_sub(1).map_or(0, |last| self.windows[last]);
        windows as f64 / self.total()
    }

    fn total(&self) -> f64 {
        self.windows[self.windows.len() - 1] as f64
    }

    /// `θ̂ = k·count/N`, for `N` events.
    fn theta(&self, count: i64, events: f64) -> f64 {
        count as f64 * self.total() / events
    }

    /// `ĥ(u) = θ̂₍⌊uk⌋+1₎`, and the largest `θ̂` at `u = 1`.
    ///
    /// It compares `u` with the shares that `ĥ⁻¹` returns, so rounding cannot part the two.
    pub fn response(&self, u: f64, events: f64) -> f64 {
        let passed = self.windows.partition_point(|&windows| windows as f64 / self.total() <= u);
        self.theta(self.counts[passed.min(self.counts.len() - 1)], events)
    }

    /// `ĥ⁻¹(x) = #{θ̂ⱼ ≤ x}/k`.
    pub fn inverse_response(&self, x: f64, events: f64) -> f64 {
        self.share(self.counts.partition_point(|&count| self.theta(count, events) <= x))
    }

    /// `Ŷ` for a window with this count.
    pub fn fraction(&self, count: i64, ties: Ties) -> f64 {
        let up_to = self.share(self.counts.partition_point(|&other| other <= count));
        match ties {
            Ties::Right => up_to,
            Ties::Mid => up_to.midpoint(self.share(self.counts.partition_point(|&c| c < count))),
        }
    }

    /// [`Self::fraction`] as a table.
    pub(super) fn lookup(self, ties: Ties) -> Lookup {
        let (least, most) = (self.counts[0], self.counts[self.counts.len() - 1]);
        let spread = most.abs_diff(least).saturating_add(1);
        let fits = spread <= SMALL_TABLE + 4 * self.counts.len() as u64;
        // A margin on each side, so that a new day's counts seldom fall outside.
        let margin = spread.saturating_add(RUN as u64);
        let length = if fits { spread + 2 * margin } else { 0 };
        let least = least.saturating_sub_unsigned(margin);
        let counts = (0..length).map(|place| least.saturating_add_unsigned(place));
        let table = counts.map(|count| self.fraction(count, ties)).collect();
        Lookup { ranks: self, ties, least, table }
    }
}

/// `Ŷ` by count. Without a table, which could outgrow `k`, it searches.
pub(super) struct Lookup {
    ranks: Ranks,
    ties: Ties,
    least: i64,
    table: Vec<f64>,
}

impl Lookup {
    #[inline(always)]
    pub fn fraction(&self, count: i64) -> f64 {
        match self.table.len().checked_sub(1) {
            Some(last) => {
                self.table[(count.max(self.least).abs_diff(self.least) as usize).min(last)]
            }
            None => self.ranks.fraction(count, self.ties),
        }
    }

    /// [`Self::fraction`] of the counts from `least` on, if the table has them.
    #[inline(always)]
    pub fn run_from(&self, least: i64) -> Option<&[f64; RUN]> {
        // A count below the table wraps to a place far beyond it.
        self.table
            .get(usize::try_from(least.wrapping_sub(self.least) as u64).ok()?..)?
            .first_chunk()
    }
}
