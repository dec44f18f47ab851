//! Another program's shard files, which have no header and no checksums. Each offset is one codeword, so only the
//! parity can tell which file is wrong there.

mod block;
pub mod files;
pub mod findings;
pub mod fit;
pub mod passes;
