//! The choice of kernels.

use std::io::{Write, stderr};
use std::sync::Once;

use regrow::Backend;

/// This API has no error for a bad `REGROW_BACKEND`, so that is reported once on standard error and passed over.
pub(crate) fn backend() -> Backend {
    Backend::current().unwrap_or_else(|why| {
        static REPORT: Once = Once::new();
        let fastest = Backend::available().pop().expect("the portable backend runs everywhere");
        // `eprintln!` would panic if standard error cannot be written.
        REPORT.call_once(|| drop(writeln!(stderr(), "regrow: {why}; using {fastest}")));
        fastest
    })
}
