//! A test vector's parity, and then the loss of parts of its stripe.

use regrow::{Backend, CENTER, Code, Family, Mode};
use sha2::{Digest, Sha256};
use sha3::Shake128;
use sha3::digest::{ExtendableOutput, Update};

use crate::stripe::{Shards, Sparse, encoded, from_helpers, message, plan, room_for, survivors, views, views_mut};

type Restore = fn(&Code, &Shards, &[usize]) -> Sparse;

/// On every backend.
pub fn check_vector(line: &str) -> Family {
    let fields: Vec<_> = line.split('\t').collect();
    let [profile, rows, len, digest] = fields[..] else { panic!("the line does not have four fields") };
    let code = Code::new(profile).unwrap();
    assert_eq!((code.profile(), code.rows()), (profile, rows.parse().unwrap()));

    let (k, len) = (code.data_shards(), len.parse().unwrap());
    let data_shard = |number: u16| Shake128::default().chain(b"regrow").chain(number.to_le_bytes()).finalize_boxed(len);
    let data = (0..k as u16).map(|number| data_shard(number).into()).collect();
    for backend in Backend::available() {
        let code = Code::with_backend(&profile.parse().unwrap(), backend).unwrap();
        let stripe = encoded(&code, &data);
        assert_eq!(format!("{:x}", Sha256::digest(stripe[k..].concat())), digest, "the parity on {backend}");
        check_losses(&code, &stripe);
        check_rot(&code, &stripe);
    }
    code.family()
}

fn check_losses(code: &Code, stripe: &Shards) {
    let (n, m) = (code.total_shards(), code.parity_shards());
    let first = |count: usize| (0..count.min(m)).collect::<Vec<_>>();
    let cases: [(&str, Restore, Vec<usize>); _] = [
        ("decoding", decode, first(m)),
        ("decoding", decode, (0..m).map(|nth| n - 1 - nth * n / m).collect()),
        ("central repair", repair_centrally, first(1)),
        ("central repair", repair_centrally, vec![n - 1]),
        ("central repair", repair_centrally, first(2)),
        ("cooperative repair", repair_cooperatively, first(2)),
    ];
    for (name, restore, lost) in cases {
        let restored = restore(code, stripe, &lost);
        let is_right = lost.iter().all(|&shard| restored[shard].as_ref() == Some(&stripe[shard]));
        assert!(is_right, "{name} of {lost:?} on {} gave wrong bytes", code.backend());
    }
}

fn check_rot(code: &Code, stripe: &Shards) {
    let mut rotten = stripe.clone();
    *rotten[1].last_mut().unwrap() ^= 0x10;
    assert!(code.verify(stripe).unwrap() && !code.verify(&rotten).unwrap(), "verifying on {}", code.backend());
    if code.parity_shards() >= 2 {
        assert!(code.scrub(&mut rotten).unwrap() == [1] && rotten == *stripe, "scrubbing on {}", code.backend());
    }
}

fn decode(code: &Code, stripe: &Shards, lost: &[usize]) -> Sparse {
    let mut restored = room_for(stripe, lost);
    code.decode(&views(&survivors(stripe, lost)), &mut views_mut(&mut restored)).unwrap();
    restored
}

fn repair_centrally(code: &Code, stripe: &Shards, lost: &[usize]) -> Sparse {
    let (plan, mut restored) = (plan(code, Mode::Central, lost), room_for(stripe, lost));
    plan.rebuild_owned(stripe[0].len(), &from_helpers(&plan, stripe, CENTER), &mut restored).unwrap();
    restored
}

fn repair_cooperatively(code: &Code, stripe: &Shards, lost: &[usize]) -> Sparse {
    let (plan, mut restored) = (plan(code, Mode::Coop, lost), room_for(stripe, lost));
    let mut outboxes = vec![vec![None; stripe.len()]; stripe.len()];
    for &newcomer in lost {
        let (shard, outbox) = (restored[newcomer].as_mut().unwrap(), &mut outboxes[newcomer]);
        lost.iter().for_each(|&to| outbox[to] = message(&plan, stripe, newcomer, to));
        plan.gather_owned(newcomer, &from_helpers(&plan, stripe, newcomer), shard, outbox).unwrap();
    }
    for &newcomer in lost {
        let inbox: Vec<_> = outboxes.iter_mut().map(|outbox| outbox[newcomer].take()).collect();
        plan.finish_owned(newcomer, &inbox, restored[newcomer].as_mut().unwrap()).unwrap();
    }
    restored
}
