//! Headers and tables of which no copy is whole, and chunks that are not where they should be.

use serde_json::json;

use crate::support::{CHUNK, Scene, header_len, noise, shard};

const PROFILES: [&str; 3] = ["k=10 m=4 central=2:12", "family=coupled k=10 m=4", "10+4"];
const LEN: usize = 300_000;
const TABLE_LEN: usize = 8 * 15;

#[test]
fn every_shard_may_lose_part_or_all_of_its_last_table() {
    for (profile, len) in PROFILES.map(|profile| (profile, LEN)).into_iter().chain([("10+4", 3)]) {
        let scene = Scene::encoded(profile, len);
        for cut in [1, 9, 70, TABLE_LEN] {
            scene.assert_mends(|| scene.must(&format!("truncate -s -{cut} d/*")));
        }
    }
}

#[test]
fn a_lost_table_is_recomputed_despite_other_damage() {
    let scene = Scene::encoded("10+4", LEN);
    let cut_tables = || scene.must(&format!("truncate -s -{TABLE_LEN} d/*"));
    scene.assert_mends(|| {
        cut_tables();
        scene.remove(&[0, 3, 7, 12]);
    });
    scene.assert_mends(|| {
        cut_tables();
        (0..14).for_each(|number| scene.edit(&shard(number), |bytes| bytes[1000 + 999 * number] ^= 1));
    });
    cut_tables();
    assert_eq!(scene.json(0, "decode --salvage --force d out")["lost_ranges"], json!([]));
    scene.must("rm d/003.shard && regrow repair --lost 3 d && regrow verify d/003.shard");
}

#[test]
fn a_table_is_not_recomputed_from_chunks_that_are_wrong_alike() {
    let scene = Scene::encoded("2+2", 3 * CHUNK);
    (0..4).for_each(|number| {
        scene.edit(&shard(number), |bytes| bytes.iter_mut().rev().take(5000).for_each(|byte| *byte = 0))
    });
    let before = scene.snapshot("d");
    for command in ["verify d", "repair d", "repair --lost 0 d", "decode d out", "decode d -"] {
        scene.says(4, command, &["cannot recover stripe 1"]);
    }
    assert!(scene.snapshot("d") == before && !scene.path("out").exists());

    let (report, last_stripe) =
        (scene.json_of_failure(4, "decode --salvage d out"), json!([{ "offset": 2 * CHUNK, "length": CHUNK }]));
    assert!(report["lost_ranges"] == last_stripe && report["unconfirmed_ranges"] == last_stripe, "{report}");
    assert!(scene.read("out")[..2 * CHUNK + 500_000] == scene.read("file")[..2 * CHUNK + 500_000]);
}

#[test]
fn every_header_may_have_a_flipped_bit() {
    for (profile, n) in [("10+4", 14), ("2+1", 3), ("1+1", 2)] {
        let scene = Scene::encoded(profile, 9999);
        let len = header_len(&scene.read(&shard(0)));
        for (first, step) in (0..len).step_by(13).flat_map(|first| [0, 1, 7].map(|step| (first, step))) {
            let flip = |number: usize| scene.edit(&shard(number), |bytes| bytes[(first + step * number) % len] ^= 4);
            scene.assert_mends(|| (0..n).for_each(flip));
        }
    }
}

#[test]
fn the_shards_of_an_empty_file_may_be_cut_short_too() {
    let scene = Scene::encoded("3+2", 0);
    scene.assert_mends(|| scene.must("truncate -s -1 d/*"));
}

#[test]
fn damaged_headers_outweigh_a_stray_shard_of_another_file() {
    let scene = Scene::encoded("3+2", 9999);
    scene.encode("2+1", b"other", "other", "e");
    (0..5).for_each(|number| scene.edit(&shard(number), |bytes| bytes[20 + 9 * number..][..9].fill(0xFF)));
    scene.must("cp e/000.shard d/stray");
    scene.assert_decodes();
}

#[test]
fn without_any_header_the_error_says_so() {
    let scene = Scene::encoded("3+2", 9999);
    (0..5)
        .for_each(|number| scene.edit(&shard(number), |bytes| bytes[..90].copy_from_slice(&noise(number as u64, 90))));
    scene.says(4, "decode d out", &["no header can be pieced together"]);
}

#[test]
fn every_copy_of_a_table_may_have_a_flipped_bit() {
    for (profile, n) in [("10+4", 14), ("1+1", 2)] {
        let scene = Scene::encoded(profile, 9999);
        let flip_all = |step: usize| {
            let flip = |bytes: &mut Vec<u8>, at: usize| *bytes.iter_mut().nth_back(at % (8 * n + 8)).unwrap() ^= 1;
            (0..n).for_each(|number| scene.edit(&shard(number), |bytes| flip(bytes, 10 + step * number)));
        };
        [0, 1, 8, 11].into_iter().for_each(|step| scene.assert_mends(|| flip_all(step)));
    }
}

#[test]
fn damaged_tables_are_voted_on_across_hosts_too() {
    let scene = Scene::encoded("3+1", 9999);
    (1..4).for_each(|number| scene.edit(&shard(number), |bytes| *bytes.iter_mut().nth_back(9 * number).unwrap() ^= 1));
    scene.must("for n in 1 2 3; do regrow send --lost 0 d/00$n.shard > m$n; done");
    scene.must("regrow rebuild new m? && cmp new/000.shard d/000.shard");
}

/// Inserts so many bytes at an offset of a shard's file, or removes them if the count is negative.
fn shift(scene: &Scene, number: usize, at: usize, count: isize) {
    let (removed, inserted) = ((-count).max(0) as usize, noise(number as u64, count.max(0) as usize));
    scene.edit(&shard(number), |bytes| drop(bytes.splice(at..at + removed, inserted)));
}

#[test]
fn five_shards_may_each_gain_or_lose_bytes() {
    for profile in PROFILES {
        let scene = Scene::encoded(profile, LEN);
        for count in [1, -100, 4096] {
            scene.assert_mends(|| (0..5).for_each(|number| shift(&scene, 2 * number, 3000 + 5003 * number, count)));
        }
        for (at, count) in [(0, 3), (0, -3), (20_000, 1), (20_000, 5000), (20_000, -1)] {
            scene.assert_mends(|| (0..5).for_each(|number| shift(&scene, number, at, count)));
        }
        scene.assert_mends(|| (0..14).for_each(|number| shift(&scene, number, 20_000, 10)));
    }
}

#[test]
fn where_rows_are_independent_every_shard_may() {
    for profile in [PROFILES[0], PROFILES[2]] {
        let scene = Scene::encoded(profile, LEN);
        let count = |number: usize| [7, -1, -300, 999][number % 4];
        scene.assert_mends(|| (0..14).for_each(|number| shift(&scene, number, 2000 + 1901 * number, count(number))));
    }
}

#[test]
fn the_stripes_after_a_shift_are_read_from_the_end() {
    let scene = Scene::encoded("2+1", 4 * CHUNK + 10);
    scene.assert_mends(|| {
        (0..3).for_each(|number| shift(&scene, number, number / 2 * CHUNK + 5000 + 999 * number, -50))
    });
}
