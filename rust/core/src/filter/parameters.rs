//! What fitting finds, as a saved model holds it.

use serde::Deserialize;

use super::cells::CELLS_PER_TICK;
use crate::tape::Event;
use crate::{Error, Result};

pub const STREAMS: usize = Event::STREAMS;
/// Kinds of row: the streams, then any row that only shows the quotes.
pub const KINDS: usize = STREAMS + 1;
/// Spreads: none (a locked market), one tick, or wider.
pub const SPREADS: usize = 3;
/// Moves of the mid that the price can make by diffusion: −1, −½, 0, ½ and 1 tick.
pub const MOVES: usize = 5;
/// Sizes of a move: 0, ½ and 1 tick, then any larger.
pub const SIZES: usize = 4;
/// The time scales on which activity is remembered.
pub const SCALES: usize = 8;

/// No rate or factor exceeds this, so that their products fit single precision.
const LARGEST: f64 = 1e12;

/// The model, in ticks and seconds.
///
/// With the price `X` ticks above the mid, an event of stream `k` that moves the mid by `m` comes
/// at the rate `activity · echo · μₖ · hₖ(X − m + ½) · moves · link(X)`.
#[derive(Debug, Clone, Deserialize)]
pub struct Parameters {
    /// `σ`, in ticks per √second.
    pub sigma: f64,
    /// `μ` of each stream; 0 for one whose rows only show the quotes.
    pub mu: [f64; STREAMS],
    /// The increasing `h` of each stream, averaged over each cell.
    pub response: [[f64; CELLS_PER_TICK]; STREAMS],
    /// The factor on each stream's rate (inner) after an event of each stream (outer).
    pub echo: [[f64; STREAMS]; STREAMS],
    /// The weight of each move of the mid.
    pub moves: [[[f64; MOVES]; KINDS]; SPREADS],
    /// The `X` at which the logistic link is one half, for moves of 0, ½ and 1 tick.
    pub threshold: [[f64; SIZES - 1]; SPREADS],
    /// The slope of that logistic, per tick.
    pub steepness: [[f64; SIZES - 1]; SPREADS],
    /// The weight of a jump to anywhere within half a tick of the new mid, by the size of the move.
    pub jumps: [[f64; SIZES]; SPREADS],
    /// The shares of `σ²` that accrue with time, with activity, and at events.
    pub variance: [f64; 3],
    /// The shares of activity that are constant, and that follow the season.
    pub baseline: [f64; 2],
    /// The shares of activity that past events excite, on each time scale.
    pub bursts: [f64; SCALES],
    /// Those time scales.
    pub timescales: [f64; SCALES],
    /// The events a second at which activity is 1.
    pub pace: f64,
    /// An event that comes no later than this after the last only shows the quotes.
    pub dead_time: Option<f64>,
    /// Corrections for crossings of a quote within a cell: the chance to cross back at once, and
    /// the share by which crossings outnumber other changes of cell.
    pub crossing: [f64; 2],
    /// Activity by the time of day.
    pub season: Season,
}

/// Activity in equal bins of the time of day. It is 1 outside them.
#[derive(Debug, Clone, Deserialize)]
pub struct Season {
    /// Seconds from midnight UTC to the first bin.
    pub start: f64,
    /// The seconds in a bin.
    pub width: f64,
    /// The activity in each bin.
    pub levels: Vec<f64>,
}

impl Parameters {
    /// Fails unless every number lies in its range.
    pub(super) fn check(&self) -> Result<()> {
        let tiny = 1.0 / LARGEST;
        let ranges: [(&str, &[f64], f64); 17] = [
            ("sigma", &[self.sigma], 0.0),
            ("mu", &self.mu, 0.0),
            ("response", self.response.as_flattened(), 0.0),
            ("echo", self.echo.as_flattened(), 0.0),
            ("moves", self.moves.as_flattened().as_flattened(), 0.0),
            ("threshold", self.threshold.as_flattened(), -LARGEST),
            ("steepness", self.steepness.as_flattened(), 0.0),
            ("jumps", self.jumps.as_flattened(), 0.0),
            ("variance", &self.variance, 0.0),
            ("baseline", &self.baseline, 0.0),
            ("bursts", &self.bursts, 0.0),
            ("timescales", &self.timescales, tiny),
            ("pace", &[self.pace], tiny),
            ("dead_time", self.dead_time.as_slice(), 0.0),
            ("crossing", &self.crossing, 0.0),
            ("season", &[self.season.start, self.season.width], 0.0),
            ("season", &self.season.levels, 0.0),
        ];
        for (name, values, least) in ranges {
            if let Some(value) = values.iter().find(|value| !(least..=LARGEST).contains(value)) {
                let problem = format!("has damaged parameters: {name} holds {value}; fit it again");
                return Err(Error::argument("model", problem));
            }
        }
        Ok(())
    }
}
