//! The API and the bytes of the crate `reed-solomon-erasure` 6, on regrow's kernels.
//!
//! ```
//! use regrow_reed_solomon_erasure::galois_8::ReedSolomon;
//!
//! let code = ReedSolomon::new(2, 2)?;
//! let mut stripe = [b"left".to_vec(), b"over".to_vec(), vec![0; 4], vec![0; 4]];
//! code.encode(&mut stripe)?;
//!
//! let mut damaged = stripe.clone().map(Some);
//! (damaged[0], damaged[3]) = (None, None);
//! code.reconstruct(&mut damaged)?;
//! assert_eq!(damaged, stripe.map(Some));
//! # Ok::<(), regrow_reed_solomon_erasure::Error>(())
//! ```
//!
//! It needs `std`, and has no fields but [`galois_8`] and [`galois_16`]. regrow is very slow unoptimised, so put this
//! in the manifest of your workspace:
//!
//! ```toml
//! [profile.dev.package.regrow]
//! opt-level = 3
//! ```
#![deny(missing_docs)]

mod backend;
mod checks;
mod engine;
mod errors;
mod field;
pub mod galois_16;
pub mod galois_8;
mod macros;
mod recent;
mod reconstruct_shard;
mod reed_solomon;
mod shard_by_shard;
mod wide;

pub use errors::{Error, SBSError};
pub use field::Field;
pub use reconstruct_shard::ReconstructShard;
pub use reed_solomon::ReedSolomon;
pub use shard_by_shard::ShardByShard;
