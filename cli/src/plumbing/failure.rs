//! Failures, and the exit code of each kind.

use regrow::ErrorKind;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Exit {
    #[default]
    Success = 0,
    Io = 1,
    Usage = 2,
    Damaged = 3,
    Unrecoverable = 4,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub exit: Exit,
    pub message: String,
}

impl Failure {
    /// One failure with every message, a line each, and the first one's exit code.
    pub fn all_of(failures: impl IntoIterator<Item = Self>) -> Option<Self> {
        failures.into_iter().reduce(|all, next| Self { message: all.message + "\n  " + &next.message, ..all })
    }
}

pub type Result<T = ()> = std::result::Result<T, Failure>;

/// Builds a [`Failure`] from an exit code's name and a format string.
macro_rules! failure {
    ($exit:ident, $($message:tt)+) => {
        $crate::plumbing::failure::Failure { exit: $crate::plumbing::failure::Exit::$exit, message: format!($($message)+) }
    };
}

/// Returns a [`Failure`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $exit:ident, $($message:tt)+) => {
        if !$condition {
            return Err($crate::plumbing::failure::failure!($exit, $($message)+));
        }
    };
}

pub(crate) use {ensure, failure};

impl From<regrow::Error> for Failure {
    fn from(error: regrow::Error) -> Self {
        let exit = match error.kind() {
            ErrorKind::TooFewShards | ErrorKind::Corrupt => Exit::Unrecoverable,
            ErrorKind::OutOfMemory => Exit::Io,
            _ => Exit::Usage,
        };
        Self { exit, message: error.to_string() }
    }
}

pub trait Context<T> {
    /// Says what was being done when the system refused.
    fn context(self, doing: impl FnOnce() -> String) -> Result<T>;

    /// For "cannot `verb` `path`".
    fn on(self, verb: &str, path: &std::path::Path) -> Result<T>
    where
        Self: Sized,
    {
        self.context(|| format!("cannot {verb} {}", path.display()))
    }
}

impl<T> Context<T> for std::io::Result<T> {
    fn context(self, doing: impl FnOnce() -> String) -> Result<T> {
        self.map_err(|why| failure!(Io, "{}: {why}", doing()))
    }
}
