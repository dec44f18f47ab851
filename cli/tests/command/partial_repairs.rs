//! `repair` does what it can, although a folder takes no files or a stripe is lost.

use serde_json::json;

use crate::support::{CHUNK, Scene, noise, shard};

fn flip(scene: &Scene, file: &str, stripe: usize) {
    scene.edit(file, |bytes| bytes[stripe * CHUNK + 5000] ^= 4);
}

/// Shards 0 and 4 are in `a` and `b`, and both need rebuilding.
fn two_folders_with_damage() -> Scene {
    let scene = Scene::new();
    scene.encode("3+3", &noise(1, 99_999), "file", "a b c");
    scene.must("mkdir whole && cp ?/* whole && rm b/004.shard");
    flip(&scene, "a/000.shard", 0);
    scene
}

#[test]
fn a_read_only_folder_does_not_stop_the_others() {
    let scene = two_folders_with_damage().without_privileges();
    scene.must("mv a/003.shard a/renamed && mv c/005.shard c/renamed && chmod 555 a");
    let before = scene.snapshot("a");
    let report = scene.json_of_failure(1, "repair a b c");
    let error = report["error"].as_str().unwrap();
    assert!(error.contains("did not rebuild shard 0") && error.contains("Permission denied"), "{error}");
    assert!(report["rebuilt_shards"] == json!([4]) && scene.snapshot("a") == before);
    scene.must("cmp b/004.shard whole/004.shard && cmp c/005.shard whole/005.shard && rm b/004.shard");
    scene.says(1, "repair --lost 0,4 a b c", &["rebuilt shard 4", "did not rebuild shard 0"]);
    scene.must("chmod 755 a");
}

#[cfg(target_os = "linux")]
#[test]
fn a_failure_to_write_sync_or_rename_one_shard_does_not_stop_the_others() {
    for fault in ["pwrite64:error=ENOSPC", "fsync:error=EDQUOT", "/^rename:error=EROFS"] {
        let scene = two_folders_with_damage();
        let before = scene.snapshot("a");
        let repair = scene.with_faults(&format!("-e inject={fault}:when=1"), "repair --threads 1 a b c");
        scene.line_says(1, &repair, &["rebuilt shard 4", "did not rebuild shard 0"]);
        assert!(scene.snapshot("a") == before && scene.read("b/004.shard") == scene.read("whole/004.shard"), "{fault}");
    }
}

#[test]
fn a_hopeless_stripe_does_not_keep_the_others_from_their_redundancy() {
    for hopeless in 0..3 {
        let scene = Scene::encoded("3+2", 8 * CHUNK);
        let (original, other) = (scene.snapshot("d"), (hopeless + 1) % 3);
        scene.remove(&[0, 3]);
        scene.edit(&shard(2), |bytes| bytes.push(0));
        flip(&scene, &shard(2), hopeless);
        scene.says(4, "repair --lost 0 d", &["without --lost"]);
        let report = scene.json_of_failure(4, "repair d");
        assert!(report["rebuilt_shards"] == json!([0, 3]) && report["incomplete_shards"] == json!([0, 3]), "{report}");

        let after = scene.snapshot("d");
        scene.says(4, "repair d", &[&format!("cannot recover stripe {hopeless}:")]);
        assert!(scene.snapshot("d") == after);
        [1, 4].iter().for_each(|&number| flip(&scene, &shard(number), other));
        assert_eq!(scene.json(4, "verify d")["unrecoverable_stripes"], 1);

        flip(&scene, &shard(2), hopeless);
        scene.expect(0, "repair d");
        assert!(scene.snapshot("d") == original);
    }
}

#[test]
fn what_is_left_of_a_hopeless_stripe_is_kept() {
    let scene = Scene::encoded("2+1", 4 * CHUNK);
    (0..3).for_each(|number| flip(&scene, &shard(number), 1));
    let expected = scene.snapshot("d");
    flip(&scene, &shard(1), 0);
    scene.says(4, "repair d", &["rebuilt shard 1"]);
    assert!(scene.snapshot("d") == expected);

    scene.edit(&shard(1), |bytes| drop(bytes.drain(5000..5100)));
    let shifted = scene.read(&shard(1));
    scene.says(4, "repair d", &["rebuilt shard 1"]);
    assert!(scene.read("d/001.shard.aside1") == shifted);
}
