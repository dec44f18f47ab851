//! Stripes with too few good chunks: what is corrected, and what is salvaged.

use serde_json::json;

use crate::support::{CHUNK, Scene, header_len, noise, shard};

const DEFAULT: &str = "k=10 m=4 central=2:12";
/// One stripe with chunks of 128 KiB.
const LEN: usize = 10 << 17;
const SECTOR: usize = 4096;

/// Offsets are in the shard's file.
fn flip(scene: &Scene, number: usize, at: usize) {
    scene.edit(&shard(number), |bytes| bytes[at] ^= 0x41 + number as u8);
}

fn zero_sector(scene: &Scene, number: usize, sector: usize) {
    scene.edit(&shard(number), |bytes| bytes[sector * SECTOR..][..SECTOR].fill(0));
}

#[track_caller]
fn assert_corrects(scene: &Scene, damage: impl Fn(&Scene)) {
    let original = scene.snapshot("d");
    damage(scene);
    scene.says(3, "verify d", &["rot can be corrected"]);
    scene.assert_decodes();
    scene.expect(0, "repair d");
    assert!(scene.snapshot("d") == original);
}

/// What every code with 10 + 4 shards must outlast.
fn assert_outlasts_common_rot(profile: &str) {
    let scene = Scene::encoded(profile, LEN);
    assert_corrects(&scene, |scene| (0..5).for_each(|number| flip(scene, number, 1000 + 20_000 * number)));
    assert_corrects(&scene, |scene| (0..14).for_each(|number| flip(scene, number, 1000 + 9001 * number)));
    assert_corrects(&scene, |scene| (0..5).for_each(|number| zero_sector(scene, 3 * number, 1 + 5 * number)));
    assert_corrects(&scene, |scene| {
        scene.remove(&[2, 11]);
        (4..9).for_each(|number| flip(scene, number, 1000 + 9001 * number));
    });
}

#[test]
fn in_the_default_code() {
    assert_outlasts_common_rot(DEFAULT);
}

#[test]
fn in_coupled() {
    assert_outlasts_common_rot("family=coupled k=10 m=4");
    assert_outlasts_common_rot("family=coupled k=10 m=4 rows=4");
}

/// Each row is a sector here, so all damage meets in the same columns.
#[test]
fn in_the_same_columns_of_different_rows_of_coupled() {
    let scene = Scene::encoded("family=coupled k=10 m=4 rows=64", 10 * 64 * SECTOR);
    assert_corrects(&scene, |scene| (0..5).for_each(|number| flip(scene, number, 1000 + 11 * SECTOR * number)));
    assert_corrects(&scene, |scene| (0..5).for_each(|number| zero_sector(scene, number, 1 + 11 * number)));
}

#[test]
fn in_reed_solomon_over_both_fields() {
    assert_outlasts_common_rot("family=reed-solomon k=10 m=4 matrix=cauchy");
    assert_outlasts_common_rot("k=10 m=4 field=16");
}

#[test]
fn in_codes_whose_rows_depend_on_one_another() {
    for profile in ["family=zigzag k=4 m=2 d=5", "family=access k=3 m=3 s=2"] {
        let scene = Scene::encoded(profile, LEN);
        assert_corrects(&scene, |scene| (0..6).for_each(|number| flip(scene, number, 1000 + 9001 * number)));
        assert_corrects(&scene, |scene| (0..4).for_each(|number| zero_sector(scene, number, 1 + 7 * number)));
    }
}

#[test]
fn damage_at_the_same_place_in_as_many_shards_as_the_code_can_lose() {
    let scene = Scene::encoded(DEFAULT, LEN);
    assert_corrects(&scene, |scene| (0..12).for_each(|number| zero_sector(scene, number, 1 + number / 4)));
    assert_corrects(&scene, |scene| (0..5).for_each(|number| flip(scene, number, 1000 + 50 * (number / 4))));
    assert_corrects(&scene, |scene| {
        for number in 0..9 {
            let (garbage, at) = (noise(number as u64, SECTOR), (1 + number / 3 * 2) * SECTOR);
            scene.edit(&shard(number), |bytes| bytes[at..at + SECTOR].copy_from_slice(&garbage));
        }
    });
}

#[test]
fn dense_damage_is_corrected_symbol_by_symbol() {
    let scene = Scene::encoded("k=10 m=4", 99_999);
    assert_corrects(&scene, |scene| {
        for number in 0..14 {
            scene.edit(&shard(number), |bytes| {
                bytes[200 + number..9000].iter_mut().step_by(14).for_each(|byte| *byte ^= 1)
            });
        }
    });
}

#[test]
fn with_one_chunk_to_spare_the_checksums_place_the_damage() {
    let scene = Scene::encoded("k=4 m=1", 99_999);
    assert_corrects(&scene, |scene| (0..3).for_each(|number| flip(scene, number, 1000 + 5000 * number)));
    assert_corrects(&scene, |scene| (0..5).for_each(|number| zero_sector(scene, number, 1 + number)));
}

#[test]
fn with_one_chunk_to_spare_each_shard_may_have_several_flips() {
    for profile in [DEFAULT, "family=coupled k=10 m=4"] {
        let scene = Scene::encoded(profile, LEN);
        for (shards, flips) in [(2, 6), (5, 3), (11, 2)] {
            assert_corrects(&scene, |scene| {
                scene.remove(&[11, 12, 13]);
                (0..shards * flips).for_each(|count| flip(scene, count % shards, 1000 + 5003 * count));
            });
        }
    }
}

#[test]
fn a_file_of_zeros_is_not_mistaken_for_zeroed_sectors() {
    let scene = Scene::new();
    scene.encode(DEFAULT, &vec![0; LEN], "file", "d");
    assert_corrects(&scene, |scene| (0..6).for_each(|number| flip(scene, number, 1000 + 9001 * number)));
}

#[test]
fn what_is_left_of_truncated_shards_and_of_their_first_sectors_is_used() {
    let scene = Scene::encoded("k=3 m=2", 99_999);
    assert_corrects(&scene, |scene| {
        (0..2).for_each(|number| scene.edit(&shard(number), |bytes| bytes.truncate(20_000)));
        (2..4).for_each(|number| zero_sector(scene, number, 0));
    });
}

#[test]
fn a_named_loss_is_rebuilt_through_rot() {
    let scene = Scene::encoded("k=4 m=3", 99_999);
    let original = scene.read(&shard(6));
    scene.remove(&[6]);
    (0..4).for_each(|number| flip(&scene, number, 1000 + 5000 * number));
    scene.expect(0, "repair --lost 6 d");
    assert!(scene.read(&shard(6)) == original);
}

/// The code takes the last two cases for a sound stripe, or nearly one. Only the checksums know better.
#[test]
fn nothing_is_accepted_without_its_checksum() {
    for zeroed in [5, 13, 14] {
        let scene = Scene::encoded("k=10 m=4", 99_999);
        (0..zeroed).for_each(|number| zero_sector(&scene, number, 1));
        let before = scene.snapshot("d");
        for command in ["verify d", "repair d", "decode d out"] {
            scene.says(4, command, &["cannot recover stripe 0", "--salvage"]);
        }
        assert!(scene.snapshot("d") == before && !scene.path("out").exists());
    }
}

#[test]
fn salvage_writes_all_good_chunks_and_lists_the_rest() {
    let scene = Scene::encoded("k=3 m=1", 6 * CHUNK + 3000);
    assert_eq!(scene.json(0, "decode --salvage d whole")["lost_ranges"], json!([]));
    scene.remove(&[2]);
    let second_stripe = header_len(&scene.read(&shard(0))) + CHUNK + 40;
    scene.edit(&shard(0), |bytes| bytes.truncate(second_stripe));

    let lost = [3 * CHUNK..4 * CHUNK, 5 * CHUNK..6 * CHUNK + 1000, 6 * CHUNK + 2000..6 * CHUNK + 3000];
    let mut expected = scene.read("file");
    lost.iter().for_each(|range| expected[range.clone()].fill(0));
    let listed = lost.map(|range| json!({ "offset": range.start, "length": range.len() }));
    assert_eq!(scene.json_of_failure(4, "decode --salvage d out")["lost_ranges"], json!(listed));
    assert!(scene.read("out") == expected && scene.read("whole") == scene.read("file"));
    scene.says(4, "decode --salvage --quiet d - > piped", &["lost bytes 3145728-4194303", "2099152 of 6294456"]);
    assert!(scene.read("piped") == expected);
}

#[test]
fn send_says_when_only_a_full_repair_will_do() {
    let scene = Scene::encoded("k=2 m=2", 9999);
    flip(&scene, 2, 1000);
    scene.says(4, "send --lost 0 d/002.shard > /dev/null", &["add shard 2 to --lost"]);
    scene.says(
        4,
        "send --lost 0,1 d/002.shard > /dev/null",
        &["too few helpers are left", "only a full `regrow repair`"],
    );
    scene.edit(&shard(2), |bytes| bytes.truncate(500));
    scene.says(4, "send --lost 0,1 d/002.shard", &["truncated", "only a full `regrow repair`"]);
    flip(&scene, 2, 30);
    scene.says(4, "send --lost 0,1 d/002.shard", &["header is damaged", "only a full `regrow repair`"]);
}
