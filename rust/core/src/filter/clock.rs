//! The clock of activity: a constant, a season, and bursts that past events excite.
//!
//! It counts expected events. Each event adds one unit to a store for each time scale, and the
//! stores drain exponentially into the clock, as in a Hawkes process. It stands still for a dead
//! time after each event, because what comes that soon is a reflex and says nothing new.

use fearless_simd::{f32x8, prelude::*};

use super::cells::{CELLS_PER_TICK, split_decay};
use super::parameters::{Parameters, SCALES};
use crate::tape::{MOST_SMALL, SECONDS_PER_NANOSECOND, small_to_float};

const NANOSECONDS_PER_DAY: i64 = 86_400_000_000_000;
/// Caps stores and gaps, in events, so that nothing overflows.
pub const MOST_EVENTS: f32 = 1e12;

/// The dead time that is left once it is over, or if there is none. At 0, a tie falls within it.
pub const LIVE: i64 = -1;

pub struct Clock {
    /// In nanoseconds.
    pub dead_time: i64,
    events_per_nanosecond: f32,
    baseline: [f32; 2],
    bursts: [f32; SCALES],
    pub has_bursts: bool,
    /// The rate at which each store drains, per event at the usual pace.
    drain: [f32; SCALES],
    /// Cells² for each event at the usual pace, each event on the clock, and each actual event.
    pub variance: [f32; 3],
    season_start: i64,
    bins_per_nanosecond: f64,
    levels: Vec<f32>,
}

/// What the clock did over a gap.
#[derive(Clone, Copy, Default)]
pub struct Lapse {
    /// The gap, in events at the usual pace.
    pub usual: f32,
    /// The part of that after the dead time.
    pub live: f32,
    /// That part, in events at the activity that there was.
    pub elapsed: f32,
    /// The activity at its end.
    pub activity: f32,
    /// The season's level at its start.
    pub season: f32,
    /// What each store gave up.
    pub drained: [f32; SCALES],
    /// The rate at which each store drains at the end.
    pub draining: [f32; SCALES],
}

impl Clock {
    pub fn new(parameters: &Parameters) -> Self {
        let Parameters { sigma, pace, season, .. } = parameters;
        let per_event = (sigma * CELLS_PER_TICK as f64).powi(2) / pace;
        let bounded = |value: f64| (value as f32).clamp(1.0 / MOST_EVENTS, MOST_EVENTS);
        let nanoseconds = |seconds: f64| (seconds / SECONDS_PER_NANOSECOND).round() as i64;
        Self {
            dead_time: parameters.dead_time.map_or(LIVE, nanoseconds),
            events_per_nanosecond: (pace * SECONDS_PER_NANOSECOND) as f32,
            baseline: parameters.baseline.map(|share| share as f32),
            bursts: parameters.bursts.map(|share| share as f32),
            has_bursts: parameters.bursts.iter().any(|&share| share > 0.0),
            drain: parameters.timescales.map(|seconds| bounded(1.0 / (seconds * pace))),
            variance: parameters.variance.map(|share| (share * per_event).min(1e12) as f32),
            season_start: nanoseconds(season.start) % NANOSECONDS_PER_DAY,
            bins_per_nanosecond: SECONDS_PER_NANOSECOND / season.width,
            levels: season.levels.iter().map(|&level| level as f32).collect(),
        }
    }

    /// The stores after a long time at the usual pace.
    pub fn usual_stores(&self) -> [f32; SCALES] {
        self.drain.map(f32::recip)
    }

    /// Whether activity depends on the time of day.
    #[inline(always)]
    pub fn has_season(&self) -> bool {
        !self.levels.is_empty()
    }

    /// The season's level at this time.
    #[inline(always)]
    pub fn season(&self, time: i64) -> f32 {
        if !self.has_season() {
            return 1.0;
        }
        let since = time.saturating_sub(self.season_start).rem_euclid(NANOSECONDS_PER_DAY);
        let bin = (since as f64 * self.bins_per_nanosecond) as u32;
        self.levels.get(bin as usize).copied().unwrap_or(1.0)
    }

    /// Runs the `dead` time that is left down over a gap, and restarts it if an event ends the gap.
    /// It gives the part of the gap after the dead time, and whether the event came after it too.
    #[inline(always)]
    pub fn pass_dead_time(&self, dead: &mut i64, gap: i64, is_event: bool) -> (i64, bool) {
        let before = *dead;
        *dead = if is_event { self.dead_time } else { before.wrapping_sub(gap).max(LIVE) };
        ((gap - before.max(0)).max(0), gap > before)
    }

    /// A [`gap`] and its `live` part, if there are no bursts.
    #[inline(always)]
    pub fn steady(&self, gap: i64, live: i64, season: f32) -> Lapse {
        let events = |gap| capped(small_to_float(gap) as f32 * self.events_per_nanosecond);
        let (usual, live) = (events(gap), events(live));
        let baseline = self.baseline[0] + self.baseline[1] * season;
        let (elapsed, activity) = (capped(baseline * live), baseline.max(1.0 / MOST_EVENTS));
        Lapse { usual, live, elapsed, activity, season, ..Lapse::default() }
    }

    /// Drains the stores into a steady lapse, and then adds the event that ends it, if one does.
    #[inline(always)]
    pub fn with_bursts<S: Simd>(
        &self,
        simd: S,
        stores: &mut [f32; SCALES],
        steady: Lapse,
        ends_in_event: bool,
    ) -> Lapse {
        if !self.has_bursts {
            return steady;
        }
        let (drain, full) = (f32x8::load_array(simd, self.drain), f32x8::load_array(simd, *stores));
        let bursts = f32x8::load_array(simd, self.bursts);
        let (power, excess) = split_decay(drain * steady.live);
        let drained = full * (-power).mul_add(excess, -power + 1.0);
        // The floor keeps a store from turning subnormal while no event comes.
        let left = (full * power.mul_add(excess, power)).max(1e-15);
        let draining = left * drain;
        *stores = (left + f32::from(ends_in_event)).to_array();
        Lapse {
            elapsed: capped(steady.elapsed + (bursts * drained).reduce_sum()),
            activity: steady.activity + (bursts * draining).reduce_sum(),
            drained: drained.to_array(),
            draining: draining.to_array(),
            ..steady
        }
    }

    /// The variance of the price over a gap, in cells².
    #[inline(always)]
    pub fn spread(&self, lapse: &Lapse, ends_in_event: bool) -> f32 {
        let [by_time, by_activity, by_event] = self.variance;
        by_time * lapse.usual + by_activity * lapse.elapsed + f32::from(ends_in_event) * by_event
    }
}

/// The nanoseconds between two times, up to 26 days, by when all is forgotten.
#[inline(always)]
pub fn gap(from: i64, to: i64) -> i64 {
    to.wrapping_sub(from).clamp(0, MOST_SMALL)
}

/// At most [`MOST_EVENTS`], in one instruction.
#[inline(always)]
pub fn capped(events: f32) -> f32 {
    if events < MOST_EVENTS { events } else { MOST_EVENTS }
}
