//! The Bayes filter of the efficient price.
//!
//! The state is the law of `X = P − mid` on a grid. Between rows it diffuses and is damped by the
//! total rate of events (`silence`). At a row it is multiplied by the rate of what the row shows
//! (`rates`), and shifted by the move of the mid. Both run on a clock that follows activity
//! (`clock`). A backward pass (`hindsight`) gives the smoother and the gradient of the likelihood.
//! Pricing takes a short cut where the law lies `within` one tick.

mod causal;
mod cells;
mod clock;
mod damping;
mod forward;
mod hindsight;
mod parameters;
mod passages;
mod rates;
mod score;
mod silence;
mod smoother;
mod tick;
mod trace;
mod within;

pub(crate) use cells::split_decay;
pub use cells::{CELLS, CELLS_PER_TICK};
pub use forward::{Filter, State};
pub use parameters::Parameters;
pub use score::{Gradient, Stretch};
pub use trace::{FlowCheck, Trace};
