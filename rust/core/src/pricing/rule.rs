//! What a method must define.

use fearless_simd::Simd;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::Result;
use crate::tape::{Row, Tape};

/// The rows that [`Rule::update_batch`] takes.
pub const BATCH: usize = 64;

/// An estimate and its interval, in ticks above the mid. In the paper's terms, `Ŷ − ½`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Offset {
    /// The estimate.
    pub price: f64,
    /// The lower end of the interval, or NaN.
    pub lower: f64,
    /// The upper end of the interval, or NaN.
    pub upper: f64,
}

impl Offset {
    /// An estimate without an interval.
    #[inline(always)]
    pub fn point(price: f64) -> Self {
        Self { price, lower: f64::NAN, upper: f64::NAN }
    }
}

/// The [`Offset`]s of a batch, field by field and in single precision.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "the fields are those of `Offset`")]
pub struct Offsets {
    pub price: [f32; BATCH],
    pub lower: [f32; BATCH],
    pub upper: [f32; BATCH],
}

impl Offsets {
    /// Zero at every row.
    pub const ZERO: Self = Self { price: [0.0; BATCH], lower: [0.0; BATCH], upper: [0.0; BATCH] };

    /// The price, the lower ends and the upper ends.
    #[inline(always)]
    pub fn columns(&mut self) -> [&mut [f32; BATCH]; 3] {
        [&mut self.price, &mut self.lower, &mut self.upper]
    }

    /// Sets one row.
    #[inline(always)]
    pub fn set(&mut self, row: usize, Offset { price, lower, upper }: Offset) {
        (self.price[row], self.lower[row], self.upper[row]) =
            (price as f32, lower as f32, upper as f32);
    }

    #[inline(always)]
    pub(super) fn get(&self, row: usize) -> Offset {
        let (price, lower, upper) = (self.price[row], self.lower[row], self.upper[row]);
        Offset { price: price.into(), lower: lower.into(), upper: upper.into() }
    }
}

/// A causal pricing method.
///
/// Mark `update` and `offset` `#[inline(always)]`, so that they compile at the driver's SIMD level.
pub trait Rule: Sized + Send + Sync + 'static {
    /// What fitting found, as a saved model holds it.
    type Parameters: DeserializeOwned;

    /// All that the rule remembers of past rows, in bounded memory. It is saved as JSON, which has
    /// no NaN or infinity.
    type State: Clone + Send + Sync + Serialize + DeserializeOwned;

    /// Whether the method gives intervals. One that does not saves two output arrays.
    const HAS_INTERVAL: bool = true;

    /// Checks the parameters, which may come from a damaged file, and prepares intervals that
    /// cover with probability `level`.
    fn new(parameters: Self::Parameters, level: f64) -> Result<Self>;

    /// The state as the market opens. `first` then goes to [`Self::update`] as both rows.
    fn start(&self, first: &Row) -> Self::State;

    /// Whether a state read from a file has the shape that this rule indexes.
    fn accepts(&self, _state: &Self::State) -> bool {
        true
    }

    /// Takes in `row`, which is no earlier than `previous`.
    fn update<S: Simd>(&self, simd: S, state: &mut Self::State, previous: &Row, row: &Row);

    /// [`Self::update`] and [`Self::offset`] for each of [`BATCH`] rows, after a previous one, if
    /// the rule has a faster way to the very same bits. It says whether it took the rows.
    #[inline(always)]
    fn update_batch<S: Simd>(
        &self,
        _simd: S,
        _state: &mut Self::State,
        _rows: (Row, &Tape),
        _offsets: &mut Offsets,
        _with_interval: bool,
    ) -> bool {
        false
    }

    /// The estimate at `time`, when nothing has happened since `last`. Its interval may be left
    /// out unless `with_interval`.
    fn offset<S: Simd>(
        &self,
        simd: S,
        state: &Self::State,
        last: &Row,
        time: i64,
        with_interval: bool,
    ) -> Offset;
}

/// The mid: the baseline that every other method must beat.
#[derive(Deserialize)]
pub struct Mid {}

impl Rule for Mid {
    type Parameters = Self;
    type State = ();
    const HAS_INTERVAL: bool = false;

    fn new(parameters: Self, _level: f64) -> Result<Self> {
        Ok(parameters)
    }

    fn start(&self, _first: &Row) {}

    #[inline(always)]
    fn update<S: Simd>(&self, _: S, (): &mut (), _previous: &Row, _row: &Row) {}

    #[inline(always)]
    fn offset<S: Simd>(&self, _: S, (): &(), _last: &Row, _time: i64, _: bool) -> Offset {
        Offset::point(0.0)
    }
}
