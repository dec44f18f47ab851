//! Erasure codes that rebuild a lost shard with a fraction of Reed-Solomon's traffic.
//!
//! `clay` moves the least that is possible for one loss. `coupled` has few rows at any stripe width, for a little more
//! traffic. Both encode long shards at about 0.8 of the speed of ISA-L's plain Reed-Solomon. `diagonal` is as fast as
//! ISA-L, and moves the least for several losses too, but needs many more rows. [Codes and profiles](manual::codes)
//! compares them, and [`manual`] has the other pages.
//!
//! A [`Code`] turns `k` data shards into `m` parity shards, and any `k` shards give back the others:
//!
//! ```
//! let (code, object) = (regrow::Code::new("family=clay k=10 m=4")?, b"of any length");
//! let mut shards: Vec<_> = code.split(object)?.into_iter().map(Some).collect();
//! shards[0] = None;
//! code.reconstruct(&mut shards)?;
//! assert_eq!(code.join(&shards, object.len())?, object);
//! # Ok::<(), regrow::Error>(())
//! ```
//!
//! A [`Plan`] rebuilds lost shards from short messages: here one from 3.25 shards' worth, where Reed-Solomon moves 10.
//!
//! ```
//! use regrow::{CENTER, Code, Mode, Repair};
//!
//! let code = Code::new("family=clay k=10 m=4")?;
//! let shards = code.split(b"of any length")?;
//! let len = shards[0].len();
//!
//! // Shard 0 is lost. Every machine makes the same plan.
//! let alive: Vec<usize> = (1..14).collect();
//! let plan = code.plan(&Repair::new(Mode::Central, &[0], &alive))?;
//! assert_eq!(plan.traffic(len)?, 13 * len / 4);
//!
//! // On each helper.
//! let mut messages = vec![None; 14];
//! for &helper in plan.helpers() {
//!     messages[helper] = Some(plan.send_owned(helper, CENTER, &shards[helper])?);
//! }
//!
//! // At the center.
//! let mut rebuilt = vec![None; 14];
//! plan.rebuild_owned(len, &messages, &mut rebuilt)?;
//! assert_eq!(rebuilt[0].as_ref(), Some(&shards[0]));
//! # Ok::<(), regrow::Error>(())
//! ```
//!
//! | to | use |
//! |---|---|
//! | work on buffers of your own | [`Code::encode`], [`Code::decode`], [`Plan::send`], [`Plan::rebuild`] |
//! | read a little of a lost shard | [`Code::plan_read`] |
//! | overwrite a little of a data shard | [`Code::plan_write`] |
//! | encode or decode shards as they arrive | [`Decoder::add`] |
//! | find and mend a corrupt shard | [`Code::find_corrupt`], [`Code::scrub`] |
#![deny(missing_docs)]
// Unit tests leave out the vector backends, and so whatever only those use.
#![cfg_attr(test, allow(dead_code, unused_imports, unused_macros))]

mod code;
mod family;
#[cfg(feature = "capi")]
mod ffi;
mod field;
mod kernel;
#[cfg(doc)]
pub mod manual;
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
