//! Encoding, verifying and updating against the reference, at all kinds of row width.

use proptest::prelude::*;
use regrow::{Family, Mode, Repair};

use crate::reference::Reference;
use crate::support::{SAMPLES, all_but, assert_decodes, assert_repairs, code, noise, on_every_backend, seeded, stripe};

#[test]
fn every_sample_satisfies_its_equations_and_the_reference_can_fail() {
    for profile in SAMPLES {
        let code = code(profile);
        let (reference, mut shards) = (Reference::new(code.profile(), code.rows()), stripe(&code, 3, 1));
        assert!(reference.accepts(&shards), "{profile}");
        *shards.last_mut().unwrap().last_mut().unwrap() ^= 1;
        assert!(!reference.accepts(&shards), "{profile}");
    }
}

#[test]
fn every_width_gives_the_same_bytes_on_every_backend() {
    for profile in
        ["k=5 m=3 s=2", "k=3 m=2 s=3", "k=2 m=2 s=4 field=16", "family=access k=4 m=3 s=2", "family=zigzag k=4 m=3 d=6"]
    {
        let codes: Vec<_> = on_every_backend(profile).collect();
        for symbols in (1..=130).chain([192, 255, 256, 257]) {
            let expected = stripe(&codes[0], symbols, 2);
            for code in &codes[1..] {
                assert!(stripe(code, symbols, 2) == expected, "{profile} on {} with {symbols} symbols", code.backend());
            }
        }
    }
}

/// Stripes this large are stored around the cache, which needs alignment that the caller's buffers may lack.
#[test]
fn large_stripes_encode_at_any_alignment() {
    for (profile, len) in
        [("k=1 m=3", (4 << 20) + 101), ("k=2 m=2 s=2", (4 << 20) + 16 * 77), ("k=10 m=4 s=2", 128 << 14)]
    {
        let expected = stripe(&code(profile), len / code(profile).rows(), 6);
        for (code, skew) in on_every_backend(profile).flat_map(|code| [(code.clone(), 0), (code, 17)]) {
            let (k, stride) = (code.data_shards(), len.next_multiple_of(64));
            let mut bytes = vec![0; code.parity_shards() * stride + 128];
            let start = bytes.as_ptr().align_offset(64) + skew;
            let mut parity: Vec<_> = bytes[start..].chunks_exact_mut(stride).map(|chunk| &mut chunk[..len]).collect();
            code.encode(&expected[..k], &mut parity).unwrap();
            assert!(parity == expected[k..] && code.verify(&expected).unwrap(), "{profile} on {}", code.backend());
        }
    }
}

#[test]
fn empty_shards_are_a_valid_stripe() {
    for code in SAMPLES.iter().map(|profile| code(profile)) {
        let mut shards = stripe(&code, 0, 0);
        assert!(code.verify(&shards).unwrap());
        code.update(0, 0, &[], &[], &mut shards[code.data_shards()..]).unwrap();
    }
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn random_shapes_satisfy_the_equations(
        family in prop::sample::select(vec!["diagonal", "diagonal copies=2", "access"]),
        (k, m, s) in (1..=5usize, 1..=4usize, 1..=4usize).prop_filter("few rows", |(k, m, s)| s.pow((k + m) as u32) <= 1024),
        field in prop::sample::select(vec![8, 16]),
        symbols in 1..=9usize,
        seed: u64,
    ) {
        for code in on_every_backend(&format!("family={family} k={k} m={m} s={s} field={field}")) {
            prop_assert!(Reference::new(code.profile(), code.rows()).accepts(&stripe(&code, symbols, seed)), "{}", code.backend());
        }
    }

    #[test]
    fn verify_finds_any_flipped_bit(profile in prop::sample::select(SAMPLES), symbols in 1..=80usize, at: usize, seed: u64) {
        for code in on_every_backend(profile) {
            let mut shards = stripe(&code, symbols, seed);
            prop_assert!(code.verify(&shards).unwrap());
            let (n, len) = (shards.len(), shards[0].len());
            shards[at % n][at / n % len] ^= 1 << (seed % 8);
            prop_assert!(!code.verify(&shards).unwrap());
        }
    }

    #[test]
    fn update_equals_encoding_again(
        profile in prop::sample::select(SAMPLES),
        symbols in prop_oneof![4 => 1..=80usize, 1 => 250..=600usize],
        (shard, start, len, seed) in any::<(usize, usize, usize, u64)>(),
        longest in prop::sample::select(vec![3, 300, usize::MAX]),
    ) {
        for code in on_every_backend(profile) {
            let mut shards = stripe(&code, symbols, seed);
            let (data, parity) = shards.split_at_mut(code.data_shards());
            let (shard, start) = (shard % data.len(), start % data[0].len());
            let new = noise(!seed, 1 + len % longest.min(data[0].len() - start));
            let changed = &mut data[shard][start..start + new.len()];
            code.update(shard, start, changed, &new, parity).unwrap();
            changed.copy_from_slice(&new);
            let mut expected = parity.to_vec();
            code.encode(data, &mut expected).unwrap();
            prop_assert!(parity == expected, "{}", code.backend());
        }
    }
}

#[test]
fn update_handles_rows_wider_than_a_slice() {
    let coupled = ["family=coupled k=3 m=2", "family=coupled k=2 m=4 s=2 digits=2 field=16"];
    for profile in
        ["k=3 m=2", "k=2 m=2 s=2", "family=access k=2 m=2 s=2", "family=zigzag k=2 m=2 d=3"].into_iter().chain(coupled)
    {
        let code = code(profile);
        let (k, mut shards) = (code.data_shards(), stripe(&code, 20_001, 3));
        let (start, new) = (4000, noise(4, shards[0].len() - 4100));
        let old = shards[1][start..start + new.len()].to_vec();
        let before = shards[k].clone();
        code.update(1, start, &old, &new, &mut shards[k..]).unwrap();
        shards[1][start..start + new.len()].copy_from_slice(&new);
        assert!(code.verify(&shards).unwrap(), "{profile}");
        assert!(code.family() != Family::Diagonal || before[..start] == shards[k][..start]);
    }
}

/// Rows this wide are run as a list of products, and narrow ones as tiles. Each column is a codeword by itself, so
/// both must give the same symbols.
#[test]
fn wide_rows_agree_with_narrow_ones() {
    for code in SAMPLES.iter().map(|profile| code(profile)).filter(|code| code.rows() <= 256) {
        let (k, n, symbols) = (code.data_shards(), code.total_shards(), 4099);
        let mut shards = stripe(&code, symbols, 7);
        let width = shards[0].len() / code.rows();
        let last_columns = |shard: &Vec<u8>| shard.chunks(width).flat_map(|row| row[width - 4..].to_vec()).collect();
        assert!(code.verify(&shards.iter().map(last_columns).collect::<Vec<Vec<u8>>>()).unwrap(), "{code:?}");
        assert_decodes(&code, &shards, &(n - k..n).collect::<Vec<_>>(), &(0..n - k).collect::<Vec<_>>());
        for (mode, lost) in [(Mode::Central, &[0][..]), (Mode::Central, &[0, 1]), (Mode::Coop, &[0, 1])] {
            assert_repairs(&code, &code.plan(&Repair::new(mode, lost, &all_but(&code, lost))).unwrap(), &shards);
        }

        let (start, (data, parity)) = (width / 2 + 1, shards.split_at_mut(k));
        let new = noise(8, (2 * width + 2).min(data[0].len() - start));
        let changed = &mut data[k - 1][start..start + new.len()];
        code.update(k - 1, start, changed, &new, parity).unwrap();
        changed.copy_from_slice(&new);
        *shards[1].last_mut().unwrap() ^= 1;
        assert_eq!(code.find_corrupt(&shards).unwrap(), [1], "{code:?}");
    }
}
