//! Checking stripes with shards missing.

use regrow::{Code, ErrorKind, Result};

use crate::support::{SAMPLES, Shards, code, noise, only, shuffled, stripe};

fn scrub(code: &Code, shards: &mut Shards, present: &[usize]) -> Result<Vec<usize>> {
    let entries =
        shards.iter_mut().enumerate().map(|(shard, bytes)| present.contains(&shard).then_some(&mut bytes[..]));
    code.scrub_present(&mut entries.collect::<Vec<_>>())
}

#[test]
fn spare_shards_detect_as_many_errors_and_correct_half_as_many() {
    for (code, seed) in SAMPLES.iter().map(|profile| code(profile)).zip(0..) {
        let (k, good, order) = (code.data_shards(), stripe(&code, 4, seed), shuffled(seed, code.total_shards()));
        for spare in 1..=code.parity_shards() {
            let (present, context) = (&order[..k + spare], format!("{code:?}, {spare} spare"));
            let with_noise = |count: usize| {
                let mut shards = good.clone();
                present[..count].iter().for_each(|&shard| shards[shard] = noise(1000 + shard as u64, good[0].len()));
                shards
            };
            assert!(code.verify_present(&only(&good, present)).unwrap(), "{context}");
            assert!(!code.verify_present(&only(&with_noise(spare), present)).unwrap(), "{context}");

            let (mut shards, mut corrupt) = (with_noise(spare / 2), present[..spare / 2].to_vec());
            corrupt.sort_unstable();
            assert_eq!(code.find_corrupt_present(&only(&shards, present)).unwrap(), corrupt, "{context}");
            assert!(scrub(&code, &mut shards, present).unwrap() == corrupt && shards == good, "{context}");

            let mut hopeless = with_noise(spare / 2 + 1);
            assert_eq!(scrub(&code, &mut hopeless, present).unwrap_err().kind(), ErrorKind::Corrupt, "{context}");
            assert!(hopeless == with_noise(spare / 2 + 1), "{context}");
        }
    }
}

#[test]
fn with_only_k_shards_nothing_can_be_checked() {
    let code = code("k=3 m=2 s=2");
    let mut shards = stripe(&code, 1, 1);
    for present in [&[0, 2, 4][..], &[1], &[]] {
        let verified = code.verify_present(&only(&shards, present)).unwrap_err();
        let located = code.find_corrupt_present(&only(&shards, present)).unwrap_err();
        for why in [verified, located, scrub(&code, &mut shards, present).unwrap_err()] {
            assert!(
                why.kind() == ErrorKind::TooFewShards && why.to_string().contains("nothing can be checked"),
                "{why}"
            );
        }
    }
}
