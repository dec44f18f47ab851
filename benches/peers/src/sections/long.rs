//! One long call, repeated on a stripe that stays in cache if it fits.

use regrow::{Backend, Code};

use super::losses;
use crate::contestants::isal::{ISAL, Isal};
use crate::contestants::others;
use crate::contestants::rust_api::{self as ours, code, code_on, plan};
use crate::stripe::{KIB, MIB};
use crate::table::{Row, header};
use crate::timing::{Pair, repeated, worst};

pub fn encode() {
    header();
    let [plain, msr] = ["k=10 m=4", "k=10 m=4 s=2"].map(|profile| ours::encode(&code(profile)));
    let (matrix, isal, tape) = (ours::matrix(10, 4), ISAL.encode(10, 4), others::tape_encode(10, 4));
    for (len, msr_target) in [(16 * KIB, 1.0), (MIB, 1.1), (16 * MIB, 1.1)] {
        let row = |work| Row::new(work, 10, 4, len);
        row("`s=2` encode").target(msr_target).print(&msr, &isal);
        row("`s=1` encode").target(1.25).print(&plain, &isal);
        row("`s=1` encode").against("tape").target(1.0).print(&plain, &tape);
        row("`Matrix::mul`").target(1.25).print(&matrix, &isal);
        row("`Matrix::mul`").against("tape").target(1.0).print(&matrix, &tape);
        row("the ISA-L drop-in").target(1.1).print_drop_in(|library| library.encode(10, 4));
        row("a loop that only XORs").print(&others::xor_only(10, 4), &isal);
    }
}

fn decode_four(msr: &Code, len: usize, target: f64) {
    let row = Row::new("decode, worst 4 losses", 10, 4, len).target(target);
    row.print_worst(&losses(14, 4), |lost| ours::decode(msr, lost), |lost| ISAL.decode(10, 14, lost));
}

fn rebuild_two(msr: &Code, len: usize, target: f64) {
    let row = Row::new("rebuild, worst pair", 10, 4, len).against("ISA-L, 2 from 10").counting(2 * len).target(target);
    row.print_worst(&losses(14, 2), |lost| ours::rebuild(plan(msr, lost, 0)), |lost| ISAL.decode(10, 14, lost));
}

pub fn repair() {
    header();
    let msr = code("k=10 m=4 s=2");
    for (len, decode, rebuild, send) in [(16 * KIB, 0.6, 0.7, None), (MIB, 0.9, 1.1, Some(0.8))] {
        decode_four(&msr, len, decode);
        rebuild_two(&msr, len, rebuild);
        let row = Row::new("send, worst pair", 1, 1, len).against("memcpy").target(send);
        row.print_worst(&losses(14, 2), |lost| ours::send(plan(&msr, lost, 0)), |_| others::memcpy());
    }
    rebuild_with_liars();
}

/// The rows of `k=10 m=4 s=2` whose targets are hardest to reach.
pub fn diagonal() {
    header();
    let msr = code("k=10 m=4 s=2");
    Row::new("`s=2` encode", 10, 4, 16 * KIB).target(1.0).print(&ours::encode(&msr), &ISAL.encode(10, 4));
    decode_four(&msr, 64 * KIB, 0.5);
    rebuild_two(&msr, 16 * KIB, 0.7);
    rebuild_two(&msr, MIB, 1.1);
}

fn rebuild_with_liars() {
    let code = code("k=8 m=6 s=2");
    let row = Row::new("rebuild 2 of 8+6, `e=1`", 8, 6, MIB).against("our `e=0`").counting(2 * MIB).target(0.6);
    row.print_with(|stripe| {
        let pair = |lost: [usize; 2]| {
            ours::encode(&code)(stripe)();
            ours::replace_with_messages(plan(&code, &lost, 1))(stripe)();
            let rebuild = |max_errors| repeated(ours::rebuild(plan(&code, &lost, max_errors))(stripe));
            Pair { ours: rebuild(1), peer: rebuild(0) }
        };
        worst([[0, 1], [3, 8], [12, 13]].into_iter().map(pair))
    });
}

pub fn backends() {
    header();
    for backend in Backend::available() {
        for (s, len, target) in [(1, MIB, 1.1), (2, MIB, 0.9), (2, 16 * KIB, 0.5)] {
            let code = code_on(backend, &format!("k=10 m=4 s={s}"));
            let row = Row::new(format!("`{backend}`, `s={s}`"), 10, 4, len).against("ISA-L, same ISA");
            let target = (backend.name() == "avx2").then_some(target);
            row.target(target).print(&ours::encode(&code), &Isal::like(backend).encode(10, 4));
        }
    }
}

pub fn field16() {
    header();
    for s in [1, 2] {
        let [narrow, wide] = [8, 16].map(|field| ours::encode(&code(&format!("k=10 m=4 s={s} field={field}"))));
        let row = Row::new(format!("`s={s} field=16` encode"), 10, 4, MIB);
        row.against("our `field=8`").target(0.4).print(&wide, &narrow);
        row.against("reed-solomon-simd").target(3.0).print(&wide, &others::simd_encode(10, 4, MIB));
        row.against("gf-complete").target(1.0).print(&wide, &others::gf_complete_encode(10, 4));
    }
}

pub fn transfer() {
    header();
    for (profile, target) in [("access k=8 m=4 s=2", 0.6), ("zigzag k=4 m=2 d=5", 0.7)] {
        let code = code(&format!("family={profile}"));
        let (k, m) = (code.data_shards(), code.parity_shards());
        let row = Row::new(format!("`{profile}` encode"), k, m, MIB);
        row.target(target).print(&ours::encode(&code), &ISAL.encode(k, m));
        row.against("clay-codes").target(5.0).print(&ours::encode(&code), &others::clay_encode(k, m, MIB));

        let row = Row::new(format!("`{profile}` rebuild, worst data shard"), k, m, MIB).counting(MIB);
        let rebuild = |lost: &Vec<usize>| ours::rebuild(plan(&code, lost, 0));
        row.print_worst(&losses(k, 1), rebuild, |lost| ISAL.decode(k, k + m, lost));
        let row = row.against("clay-codes").target(5.0);
        row.print_worst(&losses(k, 1), rebuild, |lost| others::clay_repair(k, m, lost[0]));
    }
}

pub fn shapes() {
    header();
    for (k, m) in [(4, 2), (6, 3), (8, 4)] {
        for (s, len) in [(1, 16 * KIB), (1, MIB), (2, 16 * KIB), (2, MIB)] {
            let row = Row::new(format!("{k}+{m}, `s={s}` encode"), k, m, len);
            row.print(&ours::encode(&code(&format!("k={k} m={m} s={s}"))), &ISAL.encode(k, m));
        }
    }
}
