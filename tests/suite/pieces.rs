//! Pieces of shards against the whole stripe, and the columns that stand in for them in the other families.

use std::ops::Range;

use proptest::prelude::*;
use regrow::{Code, ErrorKind, Family};

use crate::support::{
    SAMPLES, Shards, all_but, buffers, code, noise, on_every_backend, only, seeded, shuffled, stripe, views, views_mut,
};

fn has_pieces(code: &Code) -> bool {
    matches!(code.family(), Family::Diagonal | Family::Subset | Family::ReedSolomon)
}

fn cut(shards: &Shards, piece: &Range<usize>) -> Shards {
    shards.iter().map(|shard| shard[piece.clone()].to_vec()).collect()
}

fn all_present(shards: &mut Shards) -> Vec<Option<&mut [u8]>> {
    shards.iter_mut().map(|shard| Some(&mut shard[..])).collect()
}

fn assert_piece_works(code: &Code, shards: &Shards, piece: Range<usize>, seed: u64) {
    let (k, n, shard_len, offset) = (code.data_shards(), code.total_shards(), shards[0].len(), piece.start);
    let (good, order) = (cut(shards, &piece), shuffled(seed, n));
    let context = format!("{code:?} on {}: {piece:?} of {shard_len}", code.backend());

    let mut parity = vec![vec![0xA5; piece.len()]; n - k];
    code.encode_range(shard_len, offset, &good[..k], &mut parity).unwrap();
    assert!(parity == good[k..], "{context}");

    let wanted = &order[k - 1..k + 1 + seed as usize % (n - k)];
    let mut decoded = buffers(n, |shard| if wanted.contains(&shard) { piece.len() } else { 0 });
    code.decode_range(shard_len, offset, &only(&good, &order[..k]), &mut views_mut(&mut decoded)).unwrap();
    assert!(views(&decoded) == only(&good, wanted), "{context}");

    let mut rotten = good.clone();
    rotten[order[0]][seed as usize % piece.len()] ^= 1;
    assert_eq!(code.scrub_range(shard_len, offset, &mut all_present(&mut rotten)).unwrap(), [order[0]], "{context}");
    assert!(rotten == good, "{context}");

    let (changed, new, mut updated) = (order[0] % k, noise(!seed, piece.len()), shards.clone());
    code.update_range(shard_len, changed, offset, &good[changed], &new, &mut parity).unwrap();
    updated[changed][piece.clone()].copy_from_slice(&new);
    updated[k..].iter_mut().zip(&parity).for_each(|(whole, part)| whole[piece.clone()].copy_from_slice(part));
    assert!(code.verify(&updated).unwrap(), "{context}");
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn any_piece_agrees_with_the_whole_on_every_backend(
        profile in prop::sample::select(SAMPLES.iter().filter(|profile| has_pieces(&code(profile))).collect::<Vec<_>>()),
        symbols in prop_oneof![1..=8usize, 1..=100usize],
        (start, len, seed) in any::<(usize, usize, u64)>(),
        longest in prop::sample::select(vec![3, 300, usize::MAX]),
    ) {
        for code in on_every_backend(profile) {
            let (shards, symbol) = (stripe(&code, symbols, seed), code.field().bits() / 8);
            let (total, start) = (symbols * code.rows(), start % (symbols * code.rows()));
            let len = 1 + len % longest.min(total - start);
            assert_piece_works(&code, &shards, start * symbol..(start + len) * symbol, seed);
        }
    }
}

#[test]
fn pieces_of_wide_rows_may_start_and_end_anywhere() {
    for code in ["k=2 m=2 s=2", "k=1 m=3 s=2 copies=2 field=16", "family=subset k=3 m=3 coop=2:4 sets=0+1"].map(code) {
        let shards = stripe(&code, 9000, 1);
        let (len, row) = (shards[0].len(), shards[0].len() / code.rows());
        for piece in [0..len, 2..8, row - 2..row + 2, row..2 * row, 10..2 * row + 4, 4..2 * row + 10, row + 6..len] {
            assert_piece_works(&code, &shards, piece, 2);
        }
    }
}

#[test]
fn flips_in_every_shard_are_corrected_piece_by_piece() {
    let code = code("k=10 m=4 s=2");
    let (good, piece_len) = (stripe(&code, 1, 3), 1024);
    let mut shards = good.clone();
    shards.iter_mut().enumerate().for_each(|(shard, bytes)| bytes[shard * 1100] ^= 0x20);
    assert_eq!(code.scrub(&mut shards).unwrap_err().kind(), ErrorKind::Corrupt);
    for offset in (0..good[0].len()).step_by(piece_len) {
        let mut pieces: Vec<_> = shards.iter_mut().map(|shard| Some(&mut shard[offset..offset + piece_len])).collect();
        code.scrub_range(good[0].len(), offset, &mut pieces).unwrap();
    }
    assert!(shards == good);
}

#[test]
fn bad_pieces_are_refused() {
    let code = code("k=2 m=2 s=2 field=16");
    let refusal = |shard_len, offset, len| {
        let mut parity = vec![vec![7; len]; 2];
        let why = code.encode_range(shard_len, offset, &vec![vec![1; len]; 2], &mut parity).unwrap_err();
        assert_eq!((why.kind(), parity), (ErrorKind::Length, vec![vec![7; len]; 2]));
        why.to_string()
    };
    assert!(refusal(64, 60, 6).contains("pass the end") && refusal(64, usize::MAX, 2).contains("pass the end"));
    assert!(refusal(64, 1, 2).contains("16-bit") && refusal(64, 2, 3).contains("16-bit"));
    assert!(refusal(48, 0, 2).contains("no multiple of 32"));
    let why = code.update_range(64, 0, 0, &[0; 4], &[1; 4], &mut [[0; 64]; 2]).unwrap_err();
    assert!(why.to_string().contains("each piece of `parity` has 64"), "{why}");
    code.encode_range(64, 64, &[[0; 0]; 2], &mut [[0; 0]; 2]).unwrap();
}

/// The same `columns` of all rows of each shard.
fn columns_of(code: &Code, shards: &Shards, columns: &Range<usize>) -> Shards {
    let width = shards[0].len() / code.rows();
    shards.iter().map(|shard| shard.chunks(width).flat_map(|row| &row[columns.clone()]).copied().collect()).collect()
}

#[test]
fn other_families_refuse_and_the_same_columns_are_a_stripe_in_all() {
    for code in SAMPLES.iter().map(|profile| code(profile)) {
        let (k, shards) = (code.data_shards(), stripe(&code, 10, 4));
        assert!(code.verify(&columns_of(&code, &shards, &(2..6))).unwrap(), "{code:?}");
        let mut parity = shards[k..].to_vec();
        match code.encode_range(shards[0].len(), 0, &shards[..k], &mut parity) {
            Ok(()) => assert!(has_pieces(&code)),
            Err(why) => assert!(
                !has_pieces(&code) && why.kind() == ErrorKind::Argument && why.to_string().contains("same columns")
            ),
        }
    }
}

/// The recipe of `docs/integration.md`: 4 KiB of a lost shard of 1 MiB.
#[test]
fn a_small_degraded_read_of_a_coupled_shard() {
    let code = code("family=coupled k=10 m=4");
    let (width, lost, wanted) = (1 << 16, 3, 300_000..304_096);
    let shards = stripe(&code, width, 5);
    let (row, columns) = (wanted.start / width, wanted.start % width..wanted.end % width);
    let narrow = columns_of(&code, &shards, &columns);

    let plan = code.plan(&regrow::Repair::new(regrow::Mode::Central, &[lost], &all_but(&code, &[lost]))).unwrap();
    let fetch = |helper: usize| {
        let ranges = plan.helper_ranges(narrow[0].len(), helper).ok()?;
        Some(ranges.flat_map(|bytes| &narrow[helper][bytes]).copied().collect())
    };
    let messages: Vec<Option<Vec<u8>>> = (0..14).map(fetch).collect();
    let mut rebuilt = buffers(14, |shard| if shard == lost { narrow[0].len() } else { 0 });
    plan.rebuild(&views(&messages), &mut views_mut(&mut rebuilt)).unwrap();

    assert!(rebuilt[lost].as_ref().unwrap()[row * 4096..][..4096] == shards[lost][wanted]);
    assert_eq!(messages.iter().flatten().map(Vec::len).sum::<usize>(), 256 << 10);
}
