//! Shards that are dealt to several folders, or named one by one.

use std::collections::BTreeMap;

use serde_json::json;

use crate::support::{CHUNK, Scene, noise, shard};

const DISKS: [&str; 4] = ["d0", "d1", "d2", "d3"];

/// Ten shards on four disks, any one of which may fail.
fn dealt() -> Scene {
    let scene = Scene::new();
    scene.encode("k=6 m=4", &noise(1, 5000), "file", "d0 d1 d2 d3");
    scene
}

fn snapshots(scene: &Scene) -> [BTreeMap<String, Vec<u8>>; 4] {
    DISKS.map(|disk| scene.snapshot(disk))
}

#[test]
fn shards_are_dealt_in_turn_and_are_the_same_as_in_one_folder() {
    let scene = dealt();
    scene.expect(0, "encode --profile 'k=6 m=4' file d");
    assert_eq!(scene.names("d1"), ["001.shard", "005.shard", "009.shard"]);
    assert!(BTreeMap::from_iter(snapshots(&scene).into_iter().flatten()) == scene.snapshot("d"));
    scene.says(0, "verify d0 d1 d2 d3", &["all 10 shards are intact"]);
    scene.must("regrow decode d3 d0/*.shard d2 --force out && cmp file out");
}

#[test]
fn too_few_folders_get_a_warning() {
    let scene = dealt();
    scene.says(0, "encode -q --profile 'k=6 m=4' file a b", &["warning: losing a would lose the file", "at least 3"]);
    assert_eq!(scene.expect(0, "encode -q --profile 'k=6 m=4' file c e f"), "");
    scene.says(0, "encode --profile 'k=1 m=1' file g h i", &["warning: there are only 2 shards, so i got none"]);
    scene.says(2, "encode file j ./j/", &["are the same folder"]);
    scene.says(1, "encode file k file", &["file is not a folder"]);
    assert!(!scene.path("k").exists());
}

#[test]
fn a_rebuilt_shard_goes_back_to_its_own_folder() {
    let scene = dealt();
    let original = snapshots(&scene);
    for places in ["d0 d1 d2 d3", "d3 d1 d0 d2", "d2 d2/ d1 d0 d3", "d*/*.shard d1", "d0 d1 d2 d3 spare"] {
        scene.must("mkdir -p spare; rm d1/* d2/006.shard; echo >> d3/003.shard");
        assert_eq!(scene.json(0, &format!("repair {places}"))["rebuilt_shards"], json!([1, 3, 5, 6, 9]), "{places}");
        assert!(snapshots(&scene) == original && scene.names("spare").is_empty(), "{places}");
    }
}

#[test]
fn empty_folders_are_told_apart_by_their_order_or_their_numbers() {
    let scene = Scene::new();
    scene.encode("k=10 m=4", &noise(1, 5000), "file", "d{0..15}");
    for places in ["d*", "d{0..15}"] {
        scene.must(&format!("rm d2/* d9/* d10/* && regrow repair {places} && ls d2/002.* d9/009.* d10/010.*"));
    }
    scene.must("rm -r d2 d10/* d14 d15");
    scene.says(1, "repair d*", &["d10/010.shard", "did not rebuild shard 2"]);
    scene.must("mkdir new && regrow repair d* new && ls new/002.shard");
}

#[test]
fn a_loss_that_may_be_only_missing_folders_says_so() {
    let scene = dealt();
    scene.says(4, "verify d0", &["name every folder", "`regrow verify d0/000.shard` checks that shard alone"]);
    scene.must("rm -r d1 d2");
    for command in ["verify d0 d1 d2 d3", "decode d0 d1 d2 d3 out", "repair d0 d1 d2 d3"] {
        scene.says(4, command, &["mount the disk of d1, d2", "--salvage"]);
    }
}

#[test]
fn shards_that_were_spread_by_hand_are_kept_level() {
    let scene = Scene::encoded("k=3 m=3", 999);
    scene.must("mkdir e; mv d/00[345].shard e; rm e/004.shard d/000.shard; regrow repair d e");
    assert_eq!((scene.names("d").len(), scene.names("e").len()), (3, 3));
}

#[test]
fn a_folder_that_is_gone_is_reported_and_not_replaced() {
    let scene = dealt();
    let original = snapshots(&scene);
    scene.must("rm -r d1 d0/004.shard");
    assert_eq!(scene.json(3, "verify d0 d1 d2 d3")["gone_folders"], json!(["d1"]));
    scene.says(0, "decode d0 d1 d2 d3 out", &["the folder d1 is gone"]);
    scene.says(1, "encode --force file d0 d1 d2 d3", &["d1 is gone"]);
    scene.says(1, "repair d0 d1 d2 d3", &["rebuilt shard 4", "did not rebuild shards 1, 5, 9: d1 is gone"]);
    scene.says(1, "repair d?", &["did not rebuild shards 1, 5, 9", "not named"]);
    scene.says(1, "repair --lost 5 d0 d1 d2 d3", &["did not rebuild shard 5"]);
    assert!(!scene.path("d1").exists());
    scene.must("mkdir d1; regrow repair d?");
    assert!(snapshots(&scene) == original);
}

#[test]
fn a_dead_link_is_never_quietly_turned_into_a_local_file() {
    let scene = Scene::encoded("k=2 m=1", 100);
    scene.must("rm d/001.shard; ln -s ../disk/001.shard d/001.shard; ln -s unmounted/shards e; ln -s disk/out out");
    scene.says(1, "encode --force --profile 'k=2 m=1' file d", &["d/001.shard leads into", "disk, which is gone"]);
    scene.says(1, "encode file e", &["e leads to", "unmounted/shards"]);
    scene.says(1, "encode file new e/sub/", &["e leads to"]);
    scene.says(1, "decode --force d out", &["which is gone"]);
    assert_eq!(scene.names("."), ["d", "e", "file", "out"]);
    assert!(scene.path(&shard(1)).is_symlink() && scene.path("out").is_symlink() && scene.names("d").len() == 3);
    scene.says(0, "repair --quiet --force d", &["warning: d/001.shard led into", "which is gone"]);
    assert!(scene.path("d/001.shard.aside1").is_symlink());
}

#[test]
fn dealing_anew_leaves_no_old_shard_behind() {
    let scene = dealt();
    scene.says(1, "encode file new d3", &["d3 already holds shards"]);
    scene.says(0, "encode --force --profile 'k=4 m=1' file d3 d2 d1 d0 new", &["made new"]);
    assert_eq!(DISKS.map(|disk| scene.names(disk)), [3, 2, 1, 0].map(|number| [format!("00{number}.shard")]));
}

#[test]
fn shards_that_were_not_named_are_not_harmed() {
    let scene = Scene::encoded("k=2 m=2", 100);
    let original = scene.snapshot("d");
    scene.says(2, "decode --force d/*.shard", &["d/003.shard is one of the shards"]);
    scene.says(2, "decode d", &["FILE"]);
    scene.remove(&[3]);
    assert_eq!(scene.json(0, "repair d/000.shard d/001.shard")["rebuilt_shards"], json!([3]));
    assert!(scene.snapshot("d") == original);
}

#[test]
fn one_shard_is_checked_alone() {
    let scene = Scene::encoded("k=2 m=1", 2 * CHUNK + 50);
    scene.encode("k=2 m=1", &noise(2, 2 * CHUNK + 50), "other", "e");
    scene.remove(&[0, 2]);
    scene.says(0, "verify d/001.shard", &["shard 1 (d/001.shard) is intact"]);
    scene.says(4, "verify d", &["`regrow verify d/001.shard` checks that shard alone"]);

    let (original, foreign) = (scene.read(&shard(1)), scene.read("e/001.shard"));
    let flipped = [0, 30, 500, CHUNK + 120, original.len() - 40, original.len() - 1].map(|at| {
        let mut bytes = original.clone();
        bytes[at] ^= 1;
        bytes
    });
    let last_stripe = original.len() - 25 - 32;
    let spliced = [&original[..last_stripe], &foreign[last_stripe..]].concat();
    let resized = [Vec::new(), original[..CHUNK].to_vec(), [&original[..], b"x"].concat()];
    for damaged in flipped.iter().chain(&resized).chain([&spliced]) {
        scene.write(&shard(1), damaged);
        assert_eq!(scene.json(3, "verify d/001.shard")["status"], "damaged");
    }
    scene.says(2, "verify file", &["not a regrow file"]);
    scene.says(1, "verify d/000.shard", &["cannot open d/000.shard"]);
}
