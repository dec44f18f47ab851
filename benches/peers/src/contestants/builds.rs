//! Shared libraries: those of this repository, and others.

use std::process::Command;

use libloading::Library;

use crate::REPOSITORY;

pub fn load(path: &str) -> &'static Library {
    // SAFETY: the libraries that are loaded have no harmful constructors.
    let library =
        unsafe { Library::new(path) }.unwrap_or_else(|why| panic!("{path}: {why}; see the top of benches/compare"));
    Box::leak(Box::new(library))
}

/// Building a package compiles regrow a second time, so that should wait until a row needs it.
pub fn build_and_load(package: &str) -> &'static Library {
    let arguments = ["build", "--release", "--quiet", "--package", package, "--target-dir", "target"];
    let status = Command::new(env!("CARGO")).args(arguments).current_dir(REPOSITORY).status();
    assert!(status.is_ok_and(|status| status.success()), "cargo could not build {package}");
    load(&format!("{REPOSITORY}/target/release/lib{}.so", package.replace('-', "_")))
}
