//! This crate against the real `reed-solomon-erasure`.

mod calls;
mod environment;
mod fields;
mod random;

/// Evaluates the same source with `krate` naming each crate in turn, and asserts that the results are equal.
macro_rules! assert_same {
    ($krate:ident => $result:expr, $($context:tt)+) => {{
        let theirs = {
            use original as $krate;
            $result
        };
        let ours = {
            use regrow_reed_solomon_erasure as $krate;
            $result
        };
        // Not `assert_eq!`, which would print whole stripes.
        assert!(ours == theirs, $($context)+);
    }};
}
use assert_same;
