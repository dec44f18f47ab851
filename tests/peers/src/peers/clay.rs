//! The crate `clay-codes`.

use clay_codes::ClayCode;

use crate::codec::{Codec, Messages, Shape, Stripe};

pub struct Clay(ClayCode);

impl Clay {
    pub fn new(Shape { k, m }: Shape, d: usize) -> Self {
        Self(ClayCode::new(k, m, d).expect("the crate takes any k < d < n"))
    }

    pub fn rows(&self) -> usize {
        self.0.sub_chunk_no
    }

    /// The rows that the crate asks each helper for, joined in its order.
    pub fn send(&self, stripe: &Stripe, lost: usize, alive: &[usize]) -> Result<Messages, String> {
        let row_len = stripe[0].len() / self.rows();
        let message = |(helper, rows): (usize, Vec<usize>)| {
            (helper, rows.iter().flat_map(|row| &stripe[helper][row * row_len..][..row_len]).copied().collect())
        };
        Ok(self.0.minimum_to_repair(lost, alive).map_err(|why| why.to_string())?.into_iter().map(message).collect())
    }

    pub fn rebuild(&self, messages: &Messages, lost: usize, shard_len: usize) -> Result<Vec<u8>, String> {
        self.0.repair(lost, &messages.clone().into_iter().collect(), shard_len).map_err(|why| why.to_string())
    }
}

impl Codec for Clay {
    fn encode(&self, stripe: &mut Stripe) -> Result<(), String> {
        *stripe = self.0.encode(&stripe[..self.0.k].concat());
        Ok(())
    }

    /// The crate decodes only the data, so lost parity is encoded again.
    fn decode(&self, stripe: &mut Stripe, lost: &[usize]) -> Result<(), String> {
        let alive = stripe.iter().cloned().enumerate().filter(|(shard, _)| !lost.contains(shard)).collect();
        *stripe = self.0.encode(&self.0.decode(&alive, lost).map_err(|why| why.to_string())?);
        Ok(())
    }
}
