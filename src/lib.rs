//! Erasure codes that repair with the least possible traffic, at the speed of Reed-Solomon.
//!
//! A [`Code`] turns `k` data shards into `m` parity shards, and any `k` shards give back the others. When shards are
//! lost, a [`Plan`] rebuilds them from short messages: here one from 3.25 shards' worth, where Reed-Solomon moves 10.
//!
//! ```
//! use regrow::{CENTER, Code, Mode, Repair};
//!
//! let code = Code::new("family=coupled k=10 m=4")?;
//! let len = code.shard_unit();
//! let mut shards: Vec<Vec<u8>> = (0..14).map(|shard| vec![1 + shard; len]).collect();
//! let (data, parity) = shards.split_at_mut(10);
//! code.encode(data, parity)?;
//!
//! // Shard 0 is lost. Every machine makes the same plan.
//! let alive: Vec<usize> = (1..14).collect();
//! let plan = code.plan(&Repair::new(Mode::Central, &[0], &alive))?;
//! assert_eq!(plan.traffic(len)?, 13 * len / 4);
//!
//! // On each helper.
//! let mut messages = vec![None; 14];
//! for &helper in plan.helpers() {
//!     let message = messages[helper].insert(vec![0; plan.message_len(len, helper, CENTER)?]);
//!     plan.send(helper, CENTER, &shards[helper], message)?;
//! }
//!
//! // At the center.
//! let mut rebuilt = vec![None; 14];
//! rebuilt[0] = Some(vec![0; len]);
//! plan.rebuild(
//!     &messages.iter().map(Option::as_deref).collect::<Vec<_>>(),
//!     &mut rebuilt.iter_mut().map(Option::as_deref_mut).collect::<Vec<_>>(),
//! )?;
//! assert_eq!(rebuilt[0].as_ref(), Some(&shards[0]));
//! # Ok::<(), regrow::Error>(())
//! ```
//!
//! `coupled` suits most engines. Where several losses at once, cooperation or lying helpers matter, take a `diagonal`
//! code such as `k=10 m=4 s=2`. The package's `docs` folder is the manual.
#![deny(missing_docs)]
// Unit tests leave out the vector backends, and so whatever only those use.
#![cfg_attr(test, allow(dead_code, unused_imports, unused_macros))]

mod code;
mod family;
#[cfg(feature = "capi")]
mod ffi;
mod field;
mod kernel;
mod matrix;
mod profile;
mod repair;
mod schedule;
mod solver;
mod support;

pub use code::{Code, Decoder, ReadPlan, WritePlan};
pub use family::{Family, ParityMatrix, Scheme};
pub use field::Field;
pub use kernel::Backend;
#[doc(hidden)]
pub use kernel::RawProduct;
pub use matrix::{Matrix, mul_add_region, mul_region};
pub use profile::Profile;
pub use repair::{CENTER, Mode, Pattern, Plan, Repair};
pub use support::error::{Error, ErrorKind, Result};
