//! The crate's one error type.

/// Why a kernel stopped.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// An argument is wrong. The problem reads on from the name and says how to fix it.
    #[error("{name} {problem}")]
    Argument {
        /// The argument, as Python users spell it.
        name: &'static str,
        /// What is wrong with it.
        problem: String,
    },
    /// Market data is damaged or breaks its format.
    #[error("{cause}")]
    Data {
        /// The row or record at fault, counted from 1, if one is.
        row: Option<usize>,
        /// What is wrong with it.
        cause: String,
    },
    /// The user asked to stop.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// An [`Error::Argument`].
    pub fn argument(name: &'static str, problem: impl Into<String>) -> Self {
        let problem = problem.into();
        Self::Argument { name, problem }
    }
}

/// The result of a kernel.
pub type Result<T> = std::result::Result<T, Error>;
