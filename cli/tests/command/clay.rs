//! The `clay` family, in every command.

use serde_json::json;

use crate::support::{CHUNK, Scene, header_len, shard};

const CLAY: &str = "family=clay k=10 m=4";
const ROWS: usize = 256;
/// The file is one stripe, with rows of 64 bytes.
const CHUNK_LEN: usize = 64 * ROWS;

fn assert_rebuilt(scene: &Scene, lost: &[usize]) {
    lost.iter().for_each(|&number| scene.must(&format!("cmp new/{number:03}.shard {}", shard(number))));
}

#[test]
fn files_of_any_length_survive_losses() {
    for profile in [CLAY, "family=clay k=5 m=4 matrix=backblaze", "family=clay k=5 m=4 d=6"] {
        for len in [0, 1, 70_001] {
            let losses = [(&[0, 2, 3, 7][..], ""), (&[1, 6], "--coop"), (&[7], "--lost 7"), (&[0, 1], "--lost 0,1")];
            Scene::encoded(profile, len).assert_survives(&losses, &format!("{profile}, {len} bytes"));
        }
    }
}

#[test]
fn damage_in_several_stripes_is_found_and_mended() {
    let scene = Scene::encoded("family=clay k=4 m=2", 9 * CHUNK + 1);
    scene.expect(0, "verify d");
    scene.assert_mends(|| {
        scene.remove(&[4]);
        scene.garble(&shard(0), 1000..1100);
        scene.garble(&shard(2), CHUNK + 1000..CHUNK + 1100);
    });
}

/// No chunk has its checksum, but no two are wrong at the same offset within a row.
#[test]
fn rot_in_every_shard_is_corrected() {
    let scene = Scene::encoded(CLAY, 10 * CHUNK_LEN);
    scene.assert_mends(|| {
        for number in 0..14 {
            let at = header_len(&scene.read(&shard(number))) + number * (10 * 64 + 1);
            scene.garble(&shard(number), at..at + 1);
        }
    });
}

#[test]
fn five_losses_are_too_many() {
    let scene = Scene::encoded(CLAY, 70_001);
    scene.remove(&[0, 3, 6, 9, 12]);
    for command in ["verify d", "repair d", "decode d out"] {
        scene.expect(4, command);
    }
}

#[test]
fn a_named_loss_reads_a_quarter_of_each_other_shard() {
    let scene = Scene::encoded(CLAY, 10 * CHUNK_LEN);
    let original = scene.snapshot("d");
    let (planned, headers_and_one_table) = (13 * CHUNK_LEN / 4, 13 * header_len(&original["000.shard"]) + 120);
    for lost in 0..14 {
        scene.remove(&[lost]);
        let report = scene.json(0, &format!("repair --lost {lost} d"));
        assert_eq!(report["read_bytes"], planned + headers_and_one_table, "shard {lost}");
        assert!(report["traffic"]["moved_bytes"] == planned && scene.snapshot("d") == original);
    }
}

#[test]
fn each_helper_reads_and_sends_only_the_planned_rows() {
    let scene = Scene::encoded(CLAY, 10 * CHUNK_LEN);
    // Shard 6 is member 2 of the second group of four, which owns the second of a row's four digits.
    let is_planned = |row: usize| row / 16 % 4 == 2;
    for helper in (0..14).filter(|&helper| helper != 6) {
        scene.edit(&shard(helper), |bytes| {
            let start = header_len(bytes);
            let rows = bytes[start..start + CHUNK_LEN].chunks_mut(CHUNK_LEN / ROWS).enumerate();
            rows.filter(|&(row, _)| !is_planned(row)).for_each(|(_, bytes)| bytes.fill(7));
        });
    }
    for report in scene.send_all(14, &[6], "", "center") {
        assert!(report["read_bytes"] == CHUNK_LEN / 4 && report["sent_bytes"] == CHUNK_LEN / 4, "{report}");
    }
    assert_eq!(scene.json(0, "rebuild new m/center/*")["received_bytes"], 13 * CHUNK_LEN / 4);
    assert_rebuilt(&scene, &[6]);
}

#[test]
fn other_losses_are_repaired_across_hosts() {
    // Two of one group take half of each of 12 helpers, and so does one whose neighbour is down.
    // Two of different groups take whole shards.
    for (lost, options, shards_moved) in
        [(&[0, 1][..], "", 6), (&[0, 5], "", 10), (&[4], "--alive 0,1,2,3,6,7,8,9,10,11,12,13", 6)]
    {
        let scene = Scene::encoded(CLAY, 10 * CHUNK_LEN);
        scene.send_all(14, lost, options, "center");
        let moved = scene.json(0, "rebuild new m/center/*")["traffic"]["moved_bytes"].take();
        assert_eq!(moved, shards_moved * CHUNK_LEN, "{lost:?}");
        assert_rebuilt(&scene, lost);
    }
}

#[test]
fn two_newcomers_cooperate() {
    let scene = Scene::encoded(CLAY, 70_001);
    for to in ["001", "006"] {
        scene.send_all(14, &[1, 6], &format!("--coop --to {to}"), to);
        scene.expect(0, &format!("gather host{to} m/{to}/*"));
    }
    for to in ["001", "006"] {
        scene.expect(0, &format!("finish new host*/*-to-{to}.message"));
    }
    assert_rebuilt(&scene, &[1, 6]);
}

#[test]
fn a_rotten_helper_is_corrected() {
    let scene = Scene::encoded(CLAY, 70_001);
    scene.garble(&shard(5), 200..5000);
    scene.send_all(14, &[0], "--max-errors 1", "center");
    assert_eq!(scene.json(0, "rebuild new m/center/*")["faulty_helpers"], json!([5]));
    assert_rebuilt(&scene, &[0]);
}

#[test]
fn info_shows_the_whole_profile() {
    let info = Scene::encoded(CLAY, 70_001).json(0, &format!("info {}", shard(3)));
    assert_eq!(info["profile"], "family=clay k=10 m=4 d=13 matrix=jerasure field=8");
}

#[test]
fn a_code_with_too_many_rows_is_refused_with_another() {
    let scene = Scene::new();
    scene.write("file", b"data");
    scene.says(2, "encode --profile 'family=clay k=60 m=4' file d", &["family=coupled"]);
    assert!(!scene.path("d").exists());
}

#[test]
fn the_demo_repairs_one_shard_with_it() {
    let scene = Scene::new();
    scene.write("file", &[1; 10 * CHUNK_LEN]);
    let clay = scene.json(0, "demo file")["clay"].take();
    assert!(clay["profile"].as_str().unwrap().starts_with(CLAY));
    assert!(clay["read_bytes"] == 13 * CHUNK_LEN / 4 && clay["traffic"]["moved_bytes"] == clay["read_bytes"], "{clay}");
}
