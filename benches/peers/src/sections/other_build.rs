//! This build against another, such as the last release. Both are shared libraries, so that calls cost the same.

use std::sync::LazyLock;

use super::losses;
use crate::contestants::Work;
use crate::contestants::builds::{build_and_load, load};
use crate::contestants::c_api::CCode;
use crate::contestants::c_functions::Functions;
use crate::settings;
use crate::stripe::{KIB, MIB};
use crate::table::{Row, header};

/// No slower, within the noise of a race.
const TARGET: f64 = 0.95;

const CODES: &[(&str, &[usize])] = &[
    ("k=10 m=4", &[256, 4 * KIB, 64 * KIB, MIB]),
    ("k=4 m=2", &[KIB, 64 * KIB]),
    ("k=10 m=4 field=16", &[64 * KIB]),
    ("family=reed-solomon k=10 m=4 matrix=cauchy", &[4 * KIB, MIB]),
    ("k=10 m=4 s=2", &[16 * KIB, MIB]),
    ("family=coupled k=10 m=4", &[4 * KIB, 64 * KIB, MIB]),
    ("family=coupled k=10 m=4 rows=256", &[MIB]),
    ("family=access k=8 m=4 s=2", &[MIB]),
    ("family=zigzag k=4 m=2 d=5", &[MIB]),
    ("family=clay k=10 m=4", &[64 * KIB, MIB]),
];

fn race(profile: &str, len: usize, ours: &LazyLock<CCode, impl FnOnce() -> CCode>, theirs: &CCode) {
    let (k, m) = (theirs.k, theirs.m);
    let row = |work: &str| Row::new(format!("`{profile}` {work}"), k, m, len).against("other build").target(TARGET);
    let print = |row: Row, work: &dyn Fn(&CCode) -> Work| row.print_made(|| [work(ours), work(theirs)]);
    let most: Vec<_> = (0..m).collect();
    print(row("encode"), &CCode::encode);
    print(row("decode 1"), &|code| code.decode(&[0]));
    print(row(&format!("decode {m}")), &|code| code.decode(&most));
    print(row("update").counting(len), &CCode::update);
    row("rebuild, mean").counting(len).print_mean(
        &losses(k + m, 1),
        |lost| ours.rebuild(lost),
        |lost| theirs.rebuild(lost),
    );
}

pub fn other_build() {
    let Some(path) = &settings::get().other_build else {
        return println!("\nSkipped the section other-build: set OTHER_BUILD to the path of another libregrow.so.");
    };
    let (this, other) = (LazyLock::new(|| Functions::of(build_and_load("regrow"))), Functions::of(load(path)));
    header();
    for &(profile, lens) in CODES {
        match CCode::in_build(other, profile) {
            Ok(theirs) => {
                let ours = LazyLock::new(|| CCode::in_build(*this, profile).unwrap());
                lens.iter().for_each(|&len| race(profile, len, &ours, &theirs));
            }
            Err(why) => eprintln!("No rows for `{profile}`, which the other build refuses: {why}"),
        }
    }
}
