//! Many losses or lengths in turn on one code, which must cost at most 1.5 times what each does alone.

use super::losses;
use crate::contestants::Work;
use crate::contestants::c_api::CCode;
use crate::contestants::isal::ISAL;
use crate::stripe::{KIB, Stripe};
use crate::table::{Row, header};
use crate::timing::{self, Call, Pair, each_alone};

const TARGET: f64 = 1.0 / 1.5;

/// Every work at every length, on the starts of the same shards.
fn calls(works: &[Work], lens: &[usize], stripe: &Stripe) -> Vec<Call> {
    lens.iter().flat_map(|&len| works.iter().map(move |work| work(&stripe.cut_to(len)))).collect()
}

/// The row's shard is the longest.
fn print(work: String, code: &CCode, lens: &[usize], ours: &[Work], isal: &[Work]) {
    let (longest, mean) = (lens[lens.len() - 1], lens.iter().sum::<usize>() / lens.len());
    let row = Row::new(work, code.k, code.m, longest).counting(code.k * mean);
    let in_turn = |works, stripe: &Stripe| timing::in_turn(calls(works, lens, stripe));
    row.against("each alone")
        .target(TARGET)
        .print_with(|stripe| Pair { ours: in_turn(ours, stripe), peer: each_alone(calls(ours, lens, stripe)) }.race());
    row.against("ISA-L in turn")
        .print_with(|stripe| Pair { ours: in_turn(ours, stripe), peer: in_turn(isal, stripe) }.race());
}

pub fn in_turn() {
    header();
    for (profile, shortest, step) in [
        ("k=10 m=4", 4 * KIB, 40),
        ("k=10 m=4 s=2", 16 * KIB, 16 * KIB),
        ("k=4 m=2 s=2", 4 * KIB, 64),
        ("family=coupled k=10 m=4", 16 * KIB, 400),
    ] {
        let code = CCode::new(profile);
        let (k, n) = (code.k, code.k + code.m);
        let lens: Vec<_> = (0..64).map(|index| shortest + index * step).collect();

        let ours: Vec<_> = losses(n, 1).iter().map(|lost| code.decode(lost)).collect();
        let isal: Vec<_> = losses(n, 1).iter().map(|lost| ISAL.decode(k, n, lost)).collect();
        print(format!("`{profile}` decode, {n} losses"), &code, &lens[..1], &ours, &isal);
        print(format!("`{profile}` decode, {n} losses at 4 lengths"), &code, &lens[..4], &ours, &isal);
        print(format!("`{profile}` decode, 64 lengths"), &code, &lens, &ours[..1], &isal[..1]);
        print(format!("`{profile}` encode, 64 lengths"), &code, &lens, &[code.encode()], &[ISAL.encode(k, code.m)]);
    }
}
