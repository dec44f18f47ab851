//! Damage to a folder of shards.

use crate::support::{CHUNK, Scene, noise, shard};

const PROFILE: &str = "k=3 m=2 s=2";

/// Three stripes, the last one short.
fn scene() -> Scene {
    Scene::encoded(PROFILE, 7 * CHUNK)
}

fn flip(scene: &Scene, number: usize, stripe: usize) {
    scene.edit(&shard(number), |bytes| bytes[stripe * CHUNK + 5000] ^= 4);
}

/// Checks what `verify` says, that the file decodes, and that `repair` brings back every shard under its name.
#[track_caller]
fn assert_survives(damage: impl Fn(&Scene), exit: i32, findings: &[&str]) -> Scene {
    let scene = scene();
    let original = scene.snapshot("d");
    damage(&scene);
    scene.says(exit, "verify d", findings);
    scene.assert_decodes();
    scene.expect(0, "repair d");
    let repaired = scene.snapshot("d");
    assert!(original.iter().all(|(name, bytes)| repaired[name] == *bytes));
    scene.expect(0, "verify d");
    scene
}

#[test]
fn missing() {
    assert_survives(|scene| scene.remove(&[1, 4]), 3, &["shard 1: missing", "shard 4: missing"]);
}

#[test]
fn truncated_or_extended() {
    let damage = |scene: &Scene| {
        scene.edit(&shard(0), |bytes| bytes.truncate(CHUNK + 900));
        scene.edit(&shard(2), Vec::clear);
        scene.edit(&shard(3), |bytes| bytes.push(0));
    };
    assert_survives(damage, 3, &["truncated", "damaged in stripes 1, 2", "too long"]);
}

#[test]
fn bits_flipped_in_more_than_m_shards_but_few_in_each_stripe() {
    let damage = |scene: &Scene| {
        [(0, 0), (1, 0), (2, 1), (3, 1), (4, 2), (0, 2)]
            .iter()
            .for_each(|&(number, stripe)| flip(scene, number, stripe))
    };
    assert_survives(damage, 3, &["000.shard): damaged in stripes 0, 2", "004.shard): damaged in stripe 2"]);
}

#[test]
fn bits_flipped_in_all_headers_and_checksums_but_one() {
    let damage = |scene: &Scene| {
        (0..4).for_each(|number| scene.edit(&shard(number), |bytes| bytes[number * 9] ^= 1));
        (1..5).for_each(|number| {
            scene.edit(&shard(number), |bytes| *bytes.iter_mut().nth_back(number * 9).unwrap() ^= 1)
        });
    };
    assert_survives(damage, 3, &["damaged header", "damaged in stripe 2"]);
}

#[test]
fn every_byte_of_a_shard_is_covered() {
    let scene = Scene::encoded("k=2 m=1", 9);
    let original = scene.read(&shard(0));
    for at in 0..original.len() {
        scene.edit(&shard(0), |bytes| bytes[at] ^= 0x80);
        assert_eq!(scene.json(0, "repair d")["rebuilt_shards"][0], 0, "byte {at}");
        assert_eq!(scene.read(&shard(0)), original);
    }
}

#[test]
fn renamed() {
    let rotate =
        "cd d; mv 000.shard x; mv 001.shard 000.shard; mv x 001.shard; mv 002.shard 'old copy'; mv 003.shard 004.shard";
    let scene = assert_survives(|scene| scene.must(rotate), 3, &["shard 2 (d/old copy): renamed", "shard 4: missing"]);
    assert_eq!(scene.snapshot("d").len(), 5);
}

#[test]
fn duplicated() {
    assert_survives(
        |scene| scene.must("cp d/000.shard d/001.shard; cp d/000.shard d/again"),
        3,
        &["a duplicate", "shard 1: missing"],
    );

    // Copies do not count twice, but each may have the stripes that the other lacks.
    let scene = scene();
    scene.must("cp d/000.shard d/003.shard; rm d/004.shard");
    flip(&scene, 0, 0);
    flip(&scene, 3, 1);
    scene.assert_decodes();
    scene.remove(&[2]);
    scene.expect(4, "verify d");
}

#[test]
fn foreign_shards_are_ignored_and_kept() {
    let damage = |scene: &Scene| {
        scene.encode(PROFILE, &noise(2, 7 * CHUNK), "other", "e");
        scene.must("cp e/001.shard d/");
    };
    let scene = assert_survives(damage, 3, &["ignored d/001.shard: it is a shard of another encoding"]);
    assert!(scene.read("d/001.shard.aside1") == scene.read("e/001.shard"));
}

#[test]
fn a_foreign_stripe_inside_a_shard_is_damage() {
    let damage = |scene: &Scene| {
        scene.encode(PROFILE, &noise(2, 7 * CHUNK), "other", "e");
        scene.edit(&shard(0), |bytes| bytes[500..].copy_from_slice(&scene.read("e/000.shard")[500..]));
    };
    assert_survives(damage, 3, &["000.shard): damaged in stripes 0, 1, 2"]);
}

#[test]
fn a_stripe_that_is_foreign_in_every_shard_is_not_passed_off_as_the_file() {
    let scene = Scene::encoded("k=2 m=1", 100);
    scene.encode("k=2 m=1", &noise(2, 100), "other", "e");
    for number in 0..3 {
        let foreign = scene.read(&format!("e/{number:03}.shard"));
        scene.edit(&shard(number), |bytes| bytes[foreign.len() - 82..].copy_from_slice(&foreign[foreign.len() - 82..]));
    }
    scene.says(4, "decode d out", &["some are of another file"]);
    assert!(!scene.path("out").exists());
}

#[test]
fn two_whole_encodings_need_a_choice() {
    let scene = Scene::encoded("k=2 m=1", 100);
    let id = scene.json(0, "verify d")["encoding"].as_str().unwrap().to_owned();
    scene.encode("k=2 m=1", b"another", "other", "e");
    scene.must("for n in 0 1 2; do mv d/00$n.shard d/a$n; mv e/00$n.shard d/b$n; done");
    scene.says(2, "decode d out", &["choose with --encoding", &id]);
    scene.must(&format!("regrow decode --encoding {} d - | cmp - file", &id[..8]));
}

#[test]
fn stray_files() {
    let strays =
        "cd d; echo hello > notes.txt; : > empty; mkdir sub; mkfifo pipe; ln -s nowhere link; echo hi > 077.shard";
    let scene =
        assert_survives(|scene| scene.must(strays), 0, &["ignored d/notes.txt", "ignored d/pipe", "has no shard 77"]);
    assert_eq!(scene.read("d/notes.txt"), b"hello\n");
}

#[test]
fn what_cannot_be_recovered_is_explained_and_nothing_is_decoded() {
    let scene = scene();
    scene.remove(&[0, 3]);
    flip(&scene, 2, 2);
    let before = scene.snapshot("d");
    scene.must("cp -r d e");
    for command in ["verify d", "repair e", "decode d out"] {
        scene.says(
            4,
            command,
            &[
                "cannot recover stripe 2",
                "lacking shards 0, 2, 3",
                "shard 0: missing",
                "002.shard): damaged in stripe 2",
            ],
        );
    }
    assert!(scene.shell("regrow decode d -").stdout.is_empty());
    assert!(scene.snapshot("d") == before && scene.snapshot(".").into_keys().eq(["file"]));
    scene.must("mkdir empty");
    scene.says(4, "decode empty out", &["holds no shard"]);
    scene.says(1, "decode absent out", &["cannot list absent"]);
    let report: serde_json::Value = serde_json::from_slice(&scene.shell("regrow repair --json d").stdout).unwrap();
    assert!(report["exit_code"] == 4 && report["error"].as_str().unwrap().contains("cannot recover stripe 2"));
}
