//! What regrow and each peer can do to a stripe.

use std::collections::BTreeMap;

/// All `k + m` shards, of one length.
pub type Stripe = Vec<Vec<u8>>;

/// What each helper sends in a repair, by its shard number.
pub type Messages = BTreeMap<usize, Vec<u8>>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shape {
    pub k: usize,
    pub m: usize,
}

impl Shape {
    pub fn n(self) -> usize {
        self.k + self.m
    }
}

pub trait Codec {
    /// Overwrites the parity shards.
    fn encode(&self, stripe: &mut Stripe) -> Result<(), String>;

    /// Overwrites the lost shards, whose numbers ascend.
    fn decode(&self, stripe: &mut Stripe, lost: &[usize]) -> Result<(), String>;
}

pub fn pointers(stripe: &mut Stripe) -> Vec<*mut u8> {
    stripe.iter_mut().map(|shard| shard.as_mut_ptr()).collect()
}
