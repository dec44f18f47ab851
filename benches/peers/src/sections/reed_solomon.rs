//! The `reed-solomon` family, which has the targets of `diagonal` with `s=1`.

use super::short;
use crate::contestants::isal::ISAL;
use crate::contestants::others;
use crate::contestants::rust_api::{self as ours, code};
use crate::stripe::{KIB, MIB};
use crate::table::{Row, header};

fn profile(matrix: &str) -> String {
    format!("family=reed-solomon k=10 m=4 matrix={matrix}")
}

pub fn reed_solomon() {
    header();
    for matrix in ["cauchy", "backblaze", "jerasure"] {
        short::plain(|shape| format!("family=reed-solomon {shape} matrix={matrix}"));
        let encode = ours::encode(&code(&profile(matrix)));
        for len in [16 * KIB, MIB, 16 * MIB] {
            let row = Row::new(format!("`{}` encode", profile(matrix)), 10, 4, len);
            row.target(1.25).print(&encode, &ISAL.encode(10, 4));
            row.against("tape").target(1.0).print(&encode, &others::tape_encode(10, 4));
        }
    }

    // The same bytes as the crate's.
    let (profile, lost) = (profile("backblaze"), [0, 3, 6, 9]);
    let code = code(&profile);
    for len in [4 * KIB, MIB] {
        let row = |work| Row::new(format!("`{profile}` {work}"), 10, 4, len).against("reed-solomon-erasure");
        row("encode").print(&ours::encode(&code), &others::erasure_encode(10, 4));
        row("decode 4").print(&ours::decode(&code, &lost), &others::erasure_decode(10, 4, &lost));
    }
}
