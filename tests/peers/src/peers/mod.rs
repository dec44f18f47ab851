//! The libraries whose parity regrow reads and writes.

mod clay;
mod erasure;
mod isal;
mod jerasure;

pub use clay::Clay;

use crate::codec::{Codec, Shape};

/// A peer of `family=reed-solomon`.
pub struct Peer {
    /// The value of `matrix=` that stands for this library's bytes.
    pub matrix: &'static str,
    pub codec: fn(Shape) -> Box<dyn Codec>,
}

pub const PEERS: [Peer; 3] = [
    Peer { matrix: "cauchy", codec: |shape| Box::new(isal::Isal::new(shape)) },
    Peer { matrix: "backblaze", codec: |shape| Box::new(erasure::Erasure::new(shape)) },
    Peer { matrix: "jerasure", codec: |shape| Box::new(jerasure::Jerasure::new(shape)) },
];
