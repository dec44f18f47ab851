//! Stripes, and the steps of decoding and repair on them.

use regrow::{Code, Mode, Plan, Repair};

pub type Shards = Vec<Vec<u8>>;

/// An entry for each shard of a stripe.
pub type Sparse = Vec<Option<Vec<u8>>>;

/// Outputs start with this, so that a byte that is not written shows.
pub const DIRT: u8 = 0xA5;

pub fn views(buffers: &Sparse) -> Vec<Option<&[u8]>> {
    buffers.iter().map(Option::as_deref).collect()
}

pub fn views_mut(buffers: &mut Sparse) -> Vec<Option<&mut [u8]>> {
    buffers.iter_mut().map(Option::as_deref_mut).collect()
}

pub fn encoded(code: &Code, data: &Shards) -> Shards {
    let mut parity = vec![vec![DIRT; data[0].len()]; code.parity_shards()];
    code.encode(data, &mut parity).unwrap();
    data.iter().cloned().chain(parity).collect()
}

pub fn survivors(stripe: &Shards, lost: &[usize]) -> Sparse {
    stripe.iter().enumerate().map(|(shard, bytes)| (!lost.contains(&shard)).then(|| bytes.clone())).collect()
}

pub fn room_for(stripe: &Shards, lost: &[usize]) -> Sparse {
    (0..stripe.len()).map(|shard| lost.contains(&shard).then(|| vec![DIRT; stripe[0].len()])).collect()
}

pub fn plan(code: &Code, mode: Mode, lost: &[usize]) -> Plan {
    let alive: Vec<_> = (0..code.total_shards()).filter(|shard| !lost.contains(shard)).collect();
    code.plan(&Repair::new(mode, lost, &alive)).unwrap()
}

/// Room for a message, if the plan has one.
pub fn message(plan: &Plan, stripe: &Shards, from: usize, to: usize) -> Option<Vec<u8>> {
    let len = plan.message_len(stripe[0].len(), from, to).unwrap();
    (len > 0).then(|| vec![DIRT; len])
}

/// What the helpers send to a newcomer, or to the center.
pub fn from_helpers(plan: &Plan, stripe: &Shards, to: usize) -> Sparse {
    let mut messages = vec![None; stripe.len()];
    for &helper in plan.helpers() {
        messages[helper] = message(plan, stripe, helper, to);
        if let Some(message) = &mut messages[helper] {
            plan.send(helper, to, &stripe[helper], message).unwrap();
        }
    }
    messages
}
