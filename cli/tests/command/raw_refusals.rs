//! `--raw` with the wrong profile, the wrong files, or files that cannot be read.

use serde_json::json;

use crate::support::{BACKBLAZE, RAW, Scene};

const LEN: usize = 50_000;
const MATRICES: [&str; 3] = ["backblaze", "cauchy", "jerasure"];

#[test]
fn the_matrix_that_fits_is_named_and_nothing_is_changed() {
    for (k, m, is_small) in [(10, 4, false), (10, 4, true), (4, 2, false), (2, 2, false), (5, 1, false)] {
        let profile = |matrix: &str| format!("family=reed-solomon k={k} m={m} matrix={matrix}");
        for right in MATRICES {
            let written = |number: usize| if is_small { 3000 * usize::from(number == 0) } else { LEN };
            let scene = Scene::raw(&profile(right), LEN, written);
            scene.garble("v/01", 7..9);
            let before = scene.snapshot("v");
            // With one parity shard, some of the matrices are equal.
            for wrong in
                MATRICES.into_iter().filter(|&wrong| wrong != right && (m > 1 || [wrong, right].contains(&"cauchy")))
            {
                let report = scene.json_of_failure(2, &format!("repair --raw '{}' v/*", profile(wrong)));
                assert!(report["error"].as_str().unwrap().contains("the profile is probably wrong"));
                assert!(m == 1 || report["fitting_profile"] == profile(right) + " field=8", "{report}");
                assert!(scene.snapshot("v") == before);
            }
        }
    }
}

#[test]
fn the_matrix_is_named_despite_lost_and_damaged_files() {
    let scene = Scene::raw(BACKBLAZE, LEN, |_| LEN);
    scene.must("rm v/05");
    scene.garble("v/01", 0..LEN);
    scene.says(2, "verify --raw 10+4 v/{00..13}", &["matrix=backblaze"]);
}

#[test]
fn another_shape_or_order_changes_nothing() {
    let scene = Scene::raw(BACKBLAZE, LEN, |_| LEN);
    let before = scene.snapshot("v");
    scene.says(
        4,
        "repair --raw 'family=reed-solomon 8+6 matrix=backblaze' v/*",
        &["probably wrong", "no other matrix"],
    );
    scene.says(4, &format!("repair --raw '{BACKBLAZE}' v/{{01..13}} v/00"), &["the order of the files"]);
    scene.says(2, &format!("repair --raw '{BACKBLAZE}' v/01 v/00 v/{{02..13}}"), &["v/01 and v/00 swapped"]);
    assert!(scene.snapshot("v") == before);
}

#[test]
fn wrong_arguments_are_explained() {
    let scene = Scene::raw(BACKBLAZE, 100, |_| 100);
    scene.must("regrow encode v/00 d");
    for (exit, arguments, cause) in [
        (2, "--raw 10+4 v/0*", "exactly 14 paths, not 10"),
        (2, "--raw 10+4 v", "exactly 14 paths"),
        (2, "--raw '10+4 s=2' v/*", "only codes of one row"),
        (2, "--raw k=10 m=4 v/*", "--raw 'k=10 m=4'"),
        (2, "--raw 1+1 v/00 ./v/00", "are the same file"),
        (2, "--raw 1+1 v/00 d", "d is not a regular file"),
        (2, "--raw 10+4 d/*", "leave out --raw"),
        (2, "--raw 10+4 --encoding 0 v/*", "cannot be used with"),
        (1, "--raw 1+1 x y", "neither x nor"),
        (4, "v", "use --raw"),
        (4, "v/*", "use --raw"),
    ] {
        ["verify", "repair"].iter().for_each(|command| scene.says(exit, &format!("{command} {arguments}"), &[cause]));
    }
    scene.says(2, "verify v/00", &["use --raw"]);
    scene.says(2, &format!("repair --force {RAW}"), &["cannot be used with"]);
}

#[test]
fn too_few_bytes_are_never_made_up() {
    let scene = Scene::raw(BACKBLAZE, LEN, |_| LEN);
    scene.must("echo more >> v/06");
    let before = scene.snapshot("v");
    scene.says(4, &format!("repair {RAW}"), &["cannot recover bytes 50000-50004", "if v/06 is too long"]);
    assert!(scene.snapshot("v") == before);
    scene.must("rm v/0[2-6]");
    scene.says(4, &format!("repair {RAW}"), &["fewer than 10 shards"]);
    assert_eq!(scene.names("v").len(), 9);
}

#[test]
fn a_file_that_may_not_be_opened_is_neither_called_lost_nor_touched() {
    let scene = Scene::raw(BACKBLAZE, LEN, |_| LEN).without_privileges();
    let original = scene.snapshot("v");
    scene.must("chmod 0 v/01");
    let report = scene.json_of_failure(1, &format!("verify {RAW}"));
    assert!(report["status"] == "unknown" && report["unreadable"] == json!(["v/01"]), "{report}");
    scene.must("rm v/02");
    scene.says(3, &format!("verify {RAW}"), &["cannot open v/01"]);
    scene.says(1, &format!("repair {RAW}"), &["rebuilt shard 2", "shard 1 went unchecked"]);
    for locked in ["v/0[0-5]", "v/*"] {
        scene.must(&format!("chmod 0 {locked}"));
        scene.says(1, &format!("repair {RAW}"), &["may well be intact"]);
    }
    scene.must("chmod 600 v/*");
    assert!(scene.snapshot("v") == original);
}

/// The third read is of the file's bytes. Its first byte is read after that, and then they are again.
#[cfg(target_os = "linux")]
#[test]
fn a_bad_sector_is_rebuilt_and_an_outage_is_not() {
    let scene = Scene::raw(BACKBLAZE, LEN, |_| LEN);
    let original = scene.snapshot("v");
    let failing = |when: &str, command: &str| {
        scene.with_faults(
            &format!("-P \"$PWD/v/05\" -e inject=pread64:error=EIO:when={when}"),
            &format!("{command} --threads 1 {RAW}"),
        )
    };
    scene.line_says(1, &failing("3+", "repair"), &["shard 5 went unchecked", "Input/output error"]);
    assert!(scene.snapshot("v") == original);
    scene.line_says(3, &failing("3..9+2", "verify"), &["cannot give bytes 0-4095: Input/output error"]);
    scene.line_says(0, &failing("3..9+2", "repair"), &["rebuilt shard 5"]);
    assert!(scene.read("v/05") == original["05"]);
}
