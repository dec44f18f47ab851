//! `rusty_erasure`, whose API takes lists of slices, and plans that the caller keeps.

use std::array::from_fn;

use crate::contestants::{Call, MOST_SHARDS, on_stack};
use crate::work::{Stripe, Task, Work};

pub fn prepare(Work { k, m, task, .. }: Work) -> Call {
    let new = move || rusty_erasure::coder(rusty_erasure::compat::reed_solomon_erasure_matrix(k, m).unwrap()).unwrap();
    let (coder, mut plan) = (new(), None);
    let encode = move |coder: &rusty_erasure::Coder, shards: &mut [Vec<u8>]| {
        // Filling long lists would show in the time of a small code.
        if k + m <= 8 { encode_with::<8>(coder, shards) } else { encode_with::<MOST_SHARDS>(coder, shards) }
    };
    Box::new(move |Stripe { shards, is_present, .. }| match task {
        Task::Encode => encode(&coder, shards),
        Task::BuildAndEncode => encode(&new(), shards),
        Task::RebuildFirst(count) | Task::RebuildAny(count) => {
            if matches!(task, Task::RebuildAny(_)) {
                plan = None;
            }
            let lost: [_; MOST_SHARDS] = on_stack((0..k + m).filter(|&shard| !is_present[shard]));
            let plan = plan.get_or_insert_with(|| coder.decode_plan(is_present, &lost[..count]).unwrap());
            let (mut have, mut want) = ([None; MOST_SHARDS], from_fn::<&mut [u8], MOST_SHARDS, _>(|_| &mut []));
            let mut slots = want.iter_mut();
            for (shard, bytes) in shards.iter_mut().enumerate() {
                if is_present[shard] {
                    have[shard] = Some(&bytes[..]);
                } else {
                    *slots.next().unwrap() = bytes;
                }
            }
            coder.recover_with(plan, &have[..k + m], &mut want[..count]).unwrap();
        }
    })
}

fn encode_with<const MOST: usize>(coder: &rusty_erasure::Coder, shards: &mut [Vec<u8>]) {
    let (data, parity) = shards.split_at_mut(coder.k());
    let inputs: [_; MOST] = on_stack(data.iter().map(Vec::as_slice));
    let mut outputs: [_; MOST] = on_stack(parity.iter_mut().map(Vec::as_mut_slice));
    coder.encode(&inputs[..coder.k()], &mut outputs[..coder.p()]).unwrap();
}
