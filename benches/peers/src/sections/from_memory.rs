//! Stripes that are in no cache, which is how most data arrives.

use crate::contestants::Work;
use crate::contestants::c_api::CCode;
use crate::contestants::isal::ISAL;
use crate::contestants::rust_api::{self as ours, code, plan};
use crate::report;
use crate::stripe::{KIB, MIB, Stripe};
use crate::table::{Row, header, size};
use crate::timing::through_pool;

/// Four times the last-level cache if Linux tells its size, and at least 256 MiB.
fn pool_len() -> usize {
    let kibibytes = |level: usize| -> Option<usize> {
        let text = std::fs::read_to_string(format!("/sys/devices/system/cpu/cpu0/cache/index{level}/size")).ok()?;
        text.trim().strip_suffix('K')?.parse().ok()
    };
    (0..5).filter_map(kibibytes).map(|cache| 4 * cache * KIB).fold(256 * MIB, usize::max)
}

fn print(row: &Row, ours: &Work, isal: &Work) {
    row.print_placed(|placement| {
        let pool = Stripe::pool(pool_len().div_ceil(14 * row.len()), 14, row.len(), placement);
        through_pool(pool.iter().map(ours).collect(), pool.iter().map(isal).collect()).race()
    });
}

pub fn from_memory() {
    report::heading(&format!("The stripes take turns in a pool of {}.\n", size(pool_len())));
    header();
    let (isal_encode, isal_decode) = (ISAL.encode(10, 4), ISAL.decode(10, 14, &[0]));
    for (profile, lens) in [
        ("k=10 m=4", &[4 * KIB, 64 * KIB, MIB][..]),
        ("k=10 m=4 s=2", &[16 * KIB, MIB]),
        ("family=coupled k=10 m=4 rows=4", &[64 * KIB, MIB]),
        ("family=coupled k=10 m=4 rows=16", &[64 * KIB, MIB]),
        ("family=coupled k=10 m=4 rows=256", &[MIB]),
    ] {
        let encode = CCode::new(profile).encode();
        for &len in lens {
            print(&Row::new(format!("`{profile}` encode"), 10, 4, len), &encode, &isal_encode);
        }
        let row = Row::new(format!("`{profile}` rebuild shard 0"), 10, 4, MIB).counting(MIB);
        print(&row, &ours::rebuild(plan(&code(profile), &[0], 0)), &isal_decode);
    }
}
