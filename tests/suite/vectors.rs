//! Format 1 against digests from an independent model, and from other libraries.

use sha2::{Digest, Sha256};
use sha3::Shake128;
use sha3::digest::{ExtendableOutput, Update};

use crate::support::on_every_backend;

fn data_shard(number: usize, len: usize) -> Vec<u8> {
    Shake128::default().chain(b"regrow").chain((number as u16).to_le_bytes()).finalize_boxed(len).into()
}

fn assert_matches(table: &str) -> usize {
    let lines = table.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>());
    let check = |line: Vec<&str>| {
        let [profile, rows, len, digest] = line[..] else { panic!("{line:?} does not have four fields") };
        let len = len.parse().unwrap();
        let mut data = Vec::new();
        for code in on_every_backend(profile) {
            assert_eq!((code.profile(), code.rows()), (profile, rows.parse().unwrap()));
            data.extend((data.len()..code.data_shards()).map(|number| data_shard(number, len)));
            let mut parity = vec![vec![0xFF; len]; code.parity_shards()];
            code.encode(&data, &mut parity).unwrap();
            assert_eq!(format!("{:x}", Sha256::digest(parity.concat())), digest, "{profile} on {}", code.backend());
        }
    };
    lines.map(check).count()
}

#[test]
fn parity_matches_on_every_backend() {
    assert_eq!(assert_matches(include_str!("../vectors.tsv")), 22);
}

#[test]
fn coupled_parity_matches_on_every_backend() {
    assert_eq!(assert_matches(include_str!("../vectors-coupled.tsv")), 13);
}

/// These digests are of what Ceph's Clay and `clay-codes` wrote.
#[test]
fn clay_parity_matches_on_every_backend() {
    assert_eq!(assert_matches(include_str!("../vectors-clay.tsv")), 26);
}

/// These digests are of what ISA-L, `reed-solomon-erasure` and Jerasure wrote.
#[test]
fn other_libraries_parity_matches_on_every_backend() {
    assert_eq!(assert_matches(include_str!("../vectors-reed-solomon.tsv")), 18);
}
