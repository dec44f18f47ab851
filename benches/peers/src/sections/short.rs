//! Short shards, where the cost of a call shows. regrow is called through each of its two interfaces.

use crate::contestants::Work;
use crate::contestants::c_api::CCode;
use crate::contestants::isal::ISAL;
use crate::contestants::rust_api::{self as rust, code};
use crate::stripe::KIB;
use crate::table::{Row, header};

/// `row` makes a row from the name of the interface.
fn print_both(row: impl Fn(&str) -> Row, from_c: Work, from_rust: Work, isal: Work) {
    row("C").print(&from_c, &isal);
    row("Rust").print(&from_rust, &isal);
}

fn encode(profile: &str, len: usize, target: impl Into<Option<f64>> + Copy) {
    let c = CCode::new(profile);
    let row = |from: &str| Row::new(format!("`{profile}` encode, {from}"), c.k, c.m, len).target(target);
    print_both(row, c.encode(), rust::encode(&code(profile)), ISAL.encode(c.k, c.m));
}

fn decode(profile: &str, lost: &[usize], target: impl Into<Option<f64>> + Copy) {
    let (c, count) = (CCode::new(profile), lost.len());
    let row = |from: &str| Row::new(format!("`{profile}` decode {count}, {from}"), c.k, c.m, 4 * KIB).target(target);
    print_both(row, c.decode(lost), rust::decode_unprepared(&code(profile), lost), ISAL.decode(c.k, c.k + c.m, lost));
}

fn update(profile: &str, target: impl Into<Option<f64>> + Copy) {
    let c = CCode::new(profile);
    let row = |from: &str| {
        let row = Row::new(format!("`{profile}` update, {from}"), c.k, c.m, 4 * KIB);
        row.against("XOR and ISA-L").counting(4 * KIB).target(target)
    };
    print_both(row, c.update(), rust::update(&code(profile)), ISAL.update(c.k, c.m));
}

/// The rows of any plain Reed-Solomon code, whose profile `of_shape` writes around `k` and `m`.
pub fn plain(of_shape: impl Fn(&str) -> String) {
    let [ten_four, four_two] = ["k=10 m=4", "k=4 m=2"].map(of_shape);
    encode(&ten_four, 256, 0.6);
    encode(&ten_four, KIB, 0.9);
    encode(&ten_four, 4 * KIB, 1.15);
    decode(&ten_four, &[0], 0.8);
    update(&ten_four, 0.8);
    encode(&four_two, KIB, 0.6);
    encode(&four_two, 4 * KIB, 0.85);
}

pub fn short() {
    header();
    plain(str::to_owned);
    encode("k=4 m=2 s=2", 4 * KIB, 0.7);

    // Other shapes, so that the targets are not met by tuning for their samples.
    decode("k=10 m=4", &[1, 4, 7, 12], None);
    decode("k=4 m=2", &[0], None);
    update("k=4 m=2", None);
    encode("k=10 m=4", 1001, None);
    for profile in ["k=2 m=1", "k=6 m=3", "k=17 m=3", "k=8 m=8", "k=10 m=4 field=16"] {
        encode(profile, 4 * KIB, None);
    }
}
