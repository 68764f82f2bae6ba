//! Exact simulation of the Brownian Cox process, with no time grid.
//!
//! Candidates arrive at a constant rate that bounds the flow. The price takes a Gaussian step from
//! one to the next, and each is kept with the ratio of the true rate to the bound.
//!
//! The price is first drawn at the ends of short blocks of time. Given those, the blocks are
//! independent Brownian bridges with seeds of their own, so threads cannot change the path.

mod arrivals;
mod candidates;
mod flow;
mod parallel;
mod random;
mod thinning;

pub use arrivals::Room;
pub use flow::{Response, Stream};
pub(crate) use random::child_seed;

use crate::{Error, Result, Runner};
use arrivals::Buffer;
use candidates::{Candidates, MEAN_PER_BLOCK, MOST_PER_BLOCK};
use random::Scalars;
use thinning::{Block, Thinning};

/// The paper's `p₀`, in ticks: high enough that prices stay positive in any usual run.
const FIRST_BID: f64 = 10_000.0;
/// Beyond this move between candidates, in ticks, single precision would blur `Y` by over 0.001.
const LARGEST_STEP: f64 = 100.0;
const MOST_CANDIDATES: f64 = 1e14;

/// One path, simulated piece by piece.
pub struct Simulator {
    thinning: Thinning,
    blocks: Blocks,
}

/// Buffers that a thread reuses from path to path.
pub(crate) struct Scratch(Candidates, Buffer);

impl Default for Scratch {
    fn default() -> Self {
        Self(Candidates::default(), Buffer::for_blocks(1))
    }
}

impl Simulator {
    /// The path that `seed` gives these streams over `duration` seconds, at volatility `sigma`.
    pub fn new(streams: &[Stream], sigma: f64, duration: f64, seed: u64) -> Result<Self> {
        // Any rate above the peak is exact. The floor keeps a mean gap within the duration.
        let rate = flow::peak_rate(streams).max(1.0 / duration);
        let step = sigma / rate.sqrt();
        if streams.is_empty() || streams.len() > usize::from(u8::MAX) {
            return Err(Error::argument("streams", "must name at least one stream"));
        }
        if !(0.5..=MOST_CANDIDATES).contains(&(rate * duration)) || rate > 1e200 {
            let problem = "and the response's peak make too many candidates; lower mu or duration";
            return Err(Error::argument("mu", problem));
        }
        if !(0.0..=LARGEST_STEP).contains(&step) {
            let problem = format!("moves the price by over {LARGEST_STEP} ticks between orders");
            return Err(Error::argument("sigma", problem + "; lower sigma or raise mu"));
        }
        let count = (rate * duration / MEAN_PER_BLOCK).ceil() as usize;
        let mut scalars = Scalars::new(child_seed(seed, u64::MAX));
        let price = FIRST_BID + scalars.uniform();
        let streams = streams.iter().map(|one| (one.clone(), (one.rate / rate) as f32)).collect();
        Ok(Self {
            thinning: Thinning { streams, rate, step },
            blocks: Blocks { seed, scalars, sigma, duration, count, next: 0, price },
        })
    }

    /// Whether the path is complete.
    pub fn is_finished(&self) -> bool {
        self.blocks.len() == 0
    }

    /// The room that [`Self::advance`] needs to make progress.
    pub const LEAST_ROOM: usize = MOST_PER_BLOCK;

    /// Writes the next arrivals until the path ends or room runs low, and says how many.
    pub fn advance(&mut self, runner: &Runner, mut room: Room) -> Result<usize> {
        let size = room.time.len();
        if runner.threads > 1 {
            parallel::advance(runner, &self.thinning, &mut self.blocks, &mut room)?;
        }
        let mut candidates = Candidates::default();
        while room.time.len() >= Self::LEAST_ROOM
            && let Some(block) = self.blocks.next()
        {
            let written = self.thinning.run(runner.level, block, &mut candidates, &mut room);
            room.split_off(written);
            runner.poll()?;
        }
        Ok(size - room.time.len())
    }

    /// Shows `visit` the arrival times block by block, in constant memory.
    pub(crate) fn visit_times(
        self,
        runner: &Runner,
        Scratch(candidates, buffer): &mut Scratch,
        mut visit: impl FnMut(&[f64]) -> Result<()>,
    ) -> Result<()> {
        for block in self.blocks {
            buffer.length = self.thinning.run(runner.level, block, candidates, &mut buffer.room());
            visit(buffer.times())?;
            runner.poll()?;
        }
        Ok(())
    }
}

/// The blocks in order, with the price at their ends.
struct Blocks {
    seed: u64,
    scalars: Scalars,
    sigma: f64,
    duration: f64,
    count: usize,
    next: usize,
    price: f64,
}

impl Iterator for Blocks {
    type Item = Block;

    fn next(&mut self) -> Option<Block> {
        let index = (self.next < self.count).then_some(self.next)?;
        let times = [index, index + 1].map(|edge| edge as f64 / self.count as f64 * self.duration);
        let open = self.price;
        self.price += self.sigma * (times[1] - times[0]).sqrt() * self.scalars.normal();
        self.next += 1;
        Some(Block { seed: child_seed(self.seed, index as u64), times, prices: [open, self.price] })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.count - self.next, Some(self.count - self.next))
    }
}

impl ExactSizeIterator for Blocks {}
