//! The one error type.

use std::fmt;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The profile is malformed, or names a code that cannot exist.
    Profile,
    /// The code exceeds a limit: too many rows, or too many points for the field.
    Limit,
    /// The backend is unknown, or this CPU lacks it.
    Backend,
    /// A shard number, count or option is out of range, repeated or missing.
    Argument,
    /// A buffer has the wrong length.
    Length,
    /// Too few shards or messages are present.
    TooFewShards,
    /// The shards or messages hold more errors than can be corrected.
    Corrupt,
    /// A table or working buffer could not be allocated.
    OutOfMemory,
}

/// A failure, with a message that names its cause.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(Box<Details>);

/// Boxed, so that a result fits in registers: on short shards, copying results shows in the speed.
#[derive(Clone, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    message: String,
}

/// The result of a fallible operation of this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: fmt::Arguments<'_>) -> Self {
        Self(Box::new(Details { kind, message: message.to_string() }))
    }

    /// The same error, with more words at its end.
    pub(crate) fn followed_by(&self, more: fmt::Arguments<'_>) -> Self {
        Self::new(self.0.kind, format_args!("{self}{more}"))
    }

    /// The kind, for programs. The message, through `Display`, is for people and may change.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Error").field("kind", &self.0.kind).field("message", &self.0.message).finish()
    }
}

impl std::error::Error for Error {}

/// Builds an [`Error`] from a kind and a format string.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::support::error::Error::new($crate::support::error::ErrorKind::$kind, format_args!($($message)+))
    };
}

/// Returns an [`Error`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $kind:ident, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::support::error::error!($kind, $($message)+).into());
        }
    }};
}

pub(crate) use {ensure, error};
