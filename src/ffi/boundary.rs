//! Errors, panics and handles on their way to C.

use std::cell::Cell;
use std::ffi::{CStr, CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use once_cell::race::OnceBox;

use crate::{Backend, Error, ErrorKind};

/// The result of a function that returns int. The numbers never change; later releases may add some.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum regrow_status {
    /// Success.
    REGROW_OK = 0,
    /// A pointer that is needed is NULL.
    REGROW_ERROR_NULL = -1,
    /// The profile is malformed, or names a code that cannot exist.
    REGROW_ERROR_PROFILE = -2,
    /// The code has too many rows, or too many points for its field.
    REGROW_ERROR_LIMIT = -3,
    /// REGROW_BACKEND names a backend that is unknown or that this CPU lacks.
    REGROW_ERROR_BACKEND = -4,
    /// A shard number, count or option is out of range or repeated.
    REGROW_ERROR_ARGUMENT = -5,
    /// A length is not a valid one, or overflows.
    REGROW_ERROR_LENGTH = -6,
    /// An output overlaps an input or another output.
    REGROW_ERROR_OVERLAP = -7,
    /// Too few shards are present.
    REGROW_ERROR_TOO_FEW_SHARDS = -8,
    /// The shards or messages contradict each other beyond what can be corrected.
    REGROW_ERROR_CORRUPT = -9,
    /// A table or working buffer could not be allocated.
    REGROW_ERROR_MEMORY = -10,
    /// A bug in regrow.
    REGROW_ERROR_INTERNAL = -11,
}

/// Its message is already kept for `regrow_last_error`.
pub(super) struct Failure(regrow_status);

impl Failure {
    #[cold]
    pub fn new(status: regrow_status, message: std::fmt::Arguments<'_>) -> Self {
        keep_message(&message.to_string());
        Self(status)
    }
}

pub(super) type Outcome<T = ()> = Result<T, Failure>;

impl From<Error> for Failure {
    #[cold]
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Profile => regrow_status::REGROW_ERROR_PROFILE,
            ErrorKind::Limit => regrow_status::REGROW_ERROR_LIMIT,
            ErrorKind::Backend => regrow_status::REGROW_ERROR_BACKEND,
            ErrorKind::Argument => regrow_status::REGROW_ERROR_ARGUMENT,
            ErrorKind::Length => regrow_status::REGROW_ERROR_LENGTH,
            ErrorKind::TooFewShards => regrow_status::REGROW_ERROR_TOO_FEW_SHARDS,
            ErrorKind::Corrupt => regrow_status::REGROW_ERROR_CORRUPT,
            ErrorKind::OutOfMemory => regrow_status::REGROW_ERROR_MEMORY,
        };
        Self::new(status, format_args!("{error}"))
    }
}

/// The room for a message and its NUL.
const LAST_ERROR_LEN: usize = 1024;

thread_local! {
    /// It needs no destructor, so it neither leaks nor fails while the thread exits.
    static LAST_ERROR: Cell<[u8; LAST_ERROR_LEN]> = const { Cell::new([0; LAST_ERROR_LEN]) };
}

/// A message that is too long loses its middle: the cause comes first, and the advice last.
#[cold]
fn keep_message(message: &str) {
    let (half, mut kept) = (LAST_ERROR_LEN / 2 - 4, [0; LAST_ERROR_LEN]);
    let text = if message.len() < LAST_ERROR_LEN {
        message.into()
    } else {
        let head: String =
            message.char_indices().take_while(|(at, _)| at + 4 <= half).map(|(_, letter)| letter).collect();
        let tail =
            message.char_indices().find(|(at, _)| message.len() - at <= half).map_or("", |(at, _)| &message[at..]);
        format!("{head} ... {tail}")
    };
    kept[..text.len()].copy_from_slice(text.as_bytes());
    LAST_ERROR.set(kept);
}

/// The one panic boundary.
#[inline(always)]
fn guard<T>(body: impl FnOnce() -> Outcome<T>) -> Result<T, regrow_status> {
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Failure::new(
            regrow_status::REGROW_ERROR_INTERNAL,
            format_args!("a bug in regrow: {}", message.unwrap_or("panic")),
        ))
    });
    outcome.map_err(|Failure(status)| status)
}

#[inline]
pub(super) fn status(body: impl FnOnce() -> Outcome) -> c_int {
    guard(body).err().unwrap_or(regrow_status::REGROW_OK) as c_int
}

/// For functions without a status, which return zero on failure.
pub(super) fn value<T: Default>(body: impl FnOnce() -> Outcome<T>) -> T {
    guard(body).unwrap_or_default()
}

/// The one NULL check.
#[inline]
pub(super) fn present<T>(name: &str, pointer: *const T) -> Outcome {
    if pointer.is_null() { Err(is_null(name)) } else { Ok(()) }
}

#[cold]
pub(super) fn is_null(name: &str) -> Failure {
    Failure::new(regrow_status::REGROW_ERROR_NULL, format_args!("`{name}` is NULL"))
}

#[inline]
pub(super) unsafe fn handle<'a, T>(name: &str, pointer: *const T) -> Outcome<&'a T> {
    present(name, pointer)?;
    // SAFETY: a live handle, by the module's contract.
    Ok(unsafe { &*pointer })
}

pub(super) unsafe fn create<T>(out: *mut *mut T, build: impl FnOnce() -> Outcome<T>) -> c_int {
    status(|| {
        present("out", out)?;
        let made = Box::new(build()?);
        // SAFETY: writable, by the module's contract.
        unsafe { out.write(Box::into_raw(made)) };
        Ok(())
    })
}

pub(super) unsafe fn destroy<T>(pointer: *mut T) {
    if !pointer.is_null() {
        // SAFETY: from `create`, and freed only once.
        drop(unsafe { Box::from_raw(pointer) });
    }
}

/// Writes the first `capacity` items, and counts them all.
pub(super) unsafe fn list<T>(
    name: &str,
    items: impl Iterator<Item = T>,
    out: *mut T,
    capacity: usize,
    count: *mut usize,
) -> Outcome {
    present("count", count)?;
    if capacity > 0 {
        present(name, out)?;
    }
    let mut total = 0;
    for item in items {
        if total < capacity {
            // SAFETY: `out` has room for `capacity` items.
            unsafe { out.add(total).write(item) };
        }
        total += 1;
    }
    // SAFETY: writable, by the module's contract.
    unsafe { count.write(total) };
    Ok(())
}

/// This thread's last failure, in words, or "" if it has had none. Never NULL. The string belongs to the library,
/// and is valid until this thread's next failure or its exit.
#[unsafe(no_mangle)]
pub extern "C" fn regrow_last_error() -> *const c_char {
    LAST_ERROR.with(|last| last.as_ptr().cast_const().cast())
}

/// The name of the kernels in use, such as "avx512-gfni": those that the environment variable REGROW_BACKEND named
/// at the library's first use, or else the fastest. "none" if that variable is invalid. The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn regrow_backend() -> *const c_char {
    static NAME: OnceBox<CString> = OnceBox::new();
    let name = || {
        Backend::current().map(|backend| NAME.get_or_init(|| CString::new(backend.name()).unwrap_or_default().into()))
    };
    guard(|| Ok(name()?.as_c_str())).unwrap_or(c"none").as_ptr()
}

/// The library's version, such as "0.1.0". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn regrow_version() -> *const c_char {
    CStr::from_bytes_until_nul(concat!(env!("CARGO_PKG_VERSION"), "\0").as_bytes()).unwrap_or_default().as_ptr()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_a_message() {
        assert_eq!(status(|| panic!("out of {}", std::hint::black_box("luck"))), -11);
        // SAFETY: the string is valid until this thread's next failure.
        assert_eq!(unsafe { CStr::from_ptr(regrow_last_error()) }, c"a bug in regrow: out of luck");
        assert_eq!(value::<usize>(|| panic!("again")), 0);
    }

    #[test]
    fn a_long_message_keeps_both_ends() {
        keep_message(&format!("cause {} advice", "é".repeat(3000)));
        // SAFETY: the string is valid until this thread's next failure.
        let kept = unsafe { CStr::from_ptr(regrow_last_error()) }.to_str().unwrap();
        assert!(kept.starts_with("cause é") && kept.contains("é ... é") && kept.ends_with("é advice"), "{kept}");
    }
}
