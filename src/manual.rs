//! The pages of the manual that a user of the library needs. The package's `docs` folder has them all, and the links
//! between pages work only there.

#[doc = include_str!("../docs/codes.md")]
pub mod codes {}

#[doc = include_str!("../docs/format.md")]
pub mod format {}

#[doc = include_str!("../docs/integration.md")]
pub mod integration {}

#[doc = include_str!("../docs/repair.md")]
pub mod repair {}
