//! Large stripes on cache lines, whose outputs may be streamed, and whose shards may collide in the caches.

use crate::contestants::c_api::CCode;
use crate::contestants::isal::ISAL;
use crate::stripe::MIB;
use crate::table::{Row, header};

pub fn aligned() {
    header();
    for (profile, len, target) in [
        ("k=10 m=4 s=2", 2 * MIB, Some(0.85)),
        ("k=10 m=4 s=2", 4 * MIB, Some(0.85)),
        ("k=20 m=12", 4 * MIB, Some(0.9)),
        ("k=12 m=8", MIB, Some(0.9)),
        // Other shapes, so that the targets are not met by tuning for their samples.
        ("k=8 m=4 s=2", 8 * MIB, None),
        ("k=16 m=6", 2 * MIB, None),
        ("k=8 m=8", 4 * MIB, None),
        ("family=coupled k=10 m=4", 4 * MIB, None),
        ("family=clay k=10 m=4", 4 * MIB, None),
    ] {
        let code = CCode::new(profile);
        let row = Row::new(format!("`{profile}` encode"), code.k, code.m, len).target(target);
        row.print(&code.encode(), &ISAL.encode(code.k, code.m));
    }
}
