//! `repair --lost`, which reads only what its plan names, and what each repair says that it read.

use serde_json::json;

use crate::support::{CHUNK, Scene, header_len, shard};

/// For shard 1, three helpers read the first half of each chunk.
fn two_stripes() -> Scene {
    Scene::encoded("family=zigzag k=2 m=2 d=3", 4 * CHUNK)
}

fn bytes_read(report: &serde_json::Value) -> usize {
    report["read_bytes"].as_u64().unwrap() as usize
}

#[test]
fn only_the_planned_ranges_are_read() {
    let scene = two_stripes();
    let original = scene.read(&shard(1));
    scene.remove(&[1]);
    for helper in [0, 2, 3] {
        scene.edit(&shard(helper), |bytes| bytes[header_len(&original) + CHUNK / 2..][..CHUNK / 2].fill(7));
    }
    let report = scene.json(0, "repair --lost 1 d");
    assert_eq!(bytes_read(&report), 3 * CHUNK + 3 * header_len(&original) + 2 * 40);
    assert!(report["traffic"]["moved_bytes"] == 3 * CHUNK && scene.read(&shard(1)) == original);
}

#[test]
fn a_full_repair_counts_its_survey() {
    let scene = two_stripes();
    scene.remove(&[1]);
    let surveyed = 3 * scene.read(&shard(0)).len();
    assert_eq!(bytes_read(&scene.json(0, "repair d")), surveyed + 3 * CHUNK + 2 * 40);
    scene.remove(&[1]);
    scene.says(0, "repair d", &[&format!("{surveyed} of them to find the damage"), "the network would carry 3145728"]);
}

#[test]
fn a_stripe_whose_ranges_are_damaged_is_read_whole() {
    let scene = two_stripes();
    let original = scene.read(&shard(1));
    scene.remove(&[1]);
    scene.edit(&shard(2), |bytes| bytes[CHUNK + 5000] ^= 1);
    let report = scene.json(0, "repair --lost 1 d");
    assert!(scene.read(&shard(1)) == original && (6 * CHUNK..6 * CHUNK + 4096).contains(&bytes_read(&report)));
    assert!(report["traffic"]["moved_bytes"] == 5 * CHUNK && report["traffic"]["reed_solomon_bytes"] == 4 * CHUNK);
    assert!(report["warnings"][0].as_str().unwrap().contains("also missing or damaged: shard 2"));
    assert_eq!(scene.json(3, "verify d")["broken_shards"], json!([2]));

    scene.remove(&[1, 3]);
    let before = scene.snapshot("d");
    scene.says(4, "repair --lost 1 d", &["cannot recover stripe 1"]);
    assert!(scene.snapshot("d") == before);
}

#[test]
fn just_the_named_shards_are_written() {
    let scene = Scene::encoded("k=3 m=3 coop=2:4", 9999);
    let original = scene.snapshot("d");
    for mode in ["", "--coop"] {
        scene.remove(&[0, 5]);
        scene.edit(&shard(2), |bytes| bytes[300] ^= 1);
        scene.says(0, &format!("repair {mode} --lost 2,0,2 d"), &["rebuilt shards 0, 2", "damaged: shard 5"]);
        assert!(!scene.path(&shard(5)).exists());
        scene.expect(0, "repair --lost 5 d");
        assert!(scene.snapshot("d") == original);
    }
    scene.says(2, "repair --lost 6 d", &["the last is 5"]);
}

#[test]
fn another_shard_under_the_name_is_kept() {
    let scene = Scene::encoded("k=2 m=1", 100);
    let original = scene.snapshot("d");
    scene.must("mv d/001.shard d/000.shard; regrow repair --force --lost 0 d");
    assert!(
        scene.read(&shard(0)) == original["000.shard"] && scene.read("d/000.shard.aside1") == original["001.shard"]
    );
}
