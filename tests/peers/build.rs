//! Links to the release build of regrow's C library.

fn main() {
    println!("cargo::rustc-link-search=native={}/../../target/release", env!("CARGO_MANIFEST_DIR"));
}
