//! The crate `reed-solomon-erasure`.

use reed_solomon_erasure::galois_8::ReedSolomon;

use crate::codec::{Codec, Shape, Stripe};

pub struct Erasure(ReedSolomon);

impl Erasure {
    pub fn new(Shape { k, m }: Shape) -> Self {
        Self(ReedSolomon::new(k, m).expect("the crate takes up to 256 shards"))
    }
}

impl Codec for Erasure {
    fn encode(&self, stripe: &mut Stripe) -> Result<(), String> {
        self.0.encode(stripe).map_err(|why| why.to_string())
    }

    fn decode(&self, stripe: &mut Stripe, lost: &[usize]) -> Result<(), String> {
        let mut marked: Vec<_> =
            stripe.iter_mut().zip(0..).map(|(bytes, shard)| (bytes, !lost.contains(&shard))).collect();
        self.0.reconstruct(&mut marked).map_err(|why| why.to_string())
    }
}
