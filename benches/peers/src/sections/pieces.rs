//! Pieces of 16 KiB at random places in 1 MiB shards, whose cost must not depend on the shard or the place.

use crate::contestants::Work;
use crate::contestants::c_api::{CCode, Piece};
use crate::contestants::isal::ISAL;
use crate::random::Random;
use crate::stripe::{KIB, MIB, Stripe};
use crate::table::{Row, header};
use crate::timing::{Pair, in_turn};

const SHARD_LEN: usize = MIB;
const PIECE_LEN: usize = 16 * KIB;
const DECODE_TARGET: f64 = 0.5;

/// Many, so that keeping something for each offset does not pay where there is a choice.
const PIECES: usize = 256;

/// The same in every run.
fn random_pieces(alignment: usize) -> Vec<Piece> {
    let places = (SHARD_LEN - PIECE_LEN) / alignment + 1;
    let mut random = Random::new();
    (0..PIECES).map(|_| Piece { shard_len: SHARD_LEN, offset: random.below(places) * alignment }).collect()
}

/// Every piece arrives in the same buffers, as from a disk.
fn print(row: Row, alignment: usize, ours: impl Fn(Piece) -> Work, peer: &Work) {
    row.print_with(|stripe: &Stripe| {
        let ours = random_pieces(alignment).into_iter().map(|piece| ours(piece)(stripe)).collect();
        Pair { ours: in_turn(ours), peer: in_turn((0..PIECES).map(|_| peer(stripe)).collect()) }.race()
    });
}

pub fn pieces() {
    header();
    for profile in ["k=10 m=4 s=2", "k=4 m=2 s=2", "k=10 m=4", "family=reed-solomon k=10 m=4 matrix=cauchy"] {
        let code = CCode::new(profile);
        let (k, m) = (code.k, code.m);
        let row = |work: &str| Row::new(format!("`{profile}` {work}"), k, m, PIECE_LEN);
        for lost in [vec![0], (1..=m).collect()] {
            let (ours, isal) = (|piece| code.decode_piece(piece, &lost), ISAL.decode(k, k + m, &lost));
            let work = format!("decode {} of a piece", lost.len());
            print(row(&work).target(DECODE_TARGET), PIECE_LEN, ours, &isal);
            print(row(&format!("{work} at any byte")), 1, ours, &isal);
        }
        print(row("encode a piece"), PIECE_LEN, |piece| code.encode_piece(piece), &ISAL.encode(k, m));
        let row = row("update a piece").against("XOR and ISA-L").counting(PIECE_LEN);
        print(row, PIECE_LEN, |piece| code.update_piece(piece), &ISAL.update(k, m));
    }
}
