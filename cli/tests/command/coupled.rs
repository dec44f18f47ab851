//! The `coupled` family, whose helpers differ in what they read and send, and `reed-solomon`.

use serde_json::{Value, json};

use crate::support::{Scene, header_len, shard};

const COUPLED: &str = "family=coupled k=10 m=4";
/// The file is one stripe, with 16 rows of 1 KiB in each chunk.
const CHUNK_LEN: usize = 16 << 10;

fn number(value: &Value) -> usize {
    value.as_u64().unwrap() as usize
}

#[test]
fn files_of_any_length_survive_losses() {
    for profile in [
        COUPLED,
        "family=coupled k=4 m=4 rows=4 field=16",
        "family=coupled k=10 m=4 s=4 digits=2 corners=5",
        "family=reed-solomon k=5 m=4 matrix=cauchy",
        "family=reed-solomon k=5 m=4 matrix=backblaze",
        "family=reed-solomon k=5 m=4 matrix=jerasure",
    ] {
        for len in [0, 70_001] {
            let losses = [(&[0, 2, 3, 7][..], ""), (&[1, 6], "--coop"), (&[7], "--lost 7"), (&[0, 5], "--lost 0,5")];
            Scene::encoded(profile, len).assert_survives(&losses, &format!("{profile}, {len} bytes"));
        }
    }
}

/// Shards 0 and 1 have a place to themselves, and each of the others has one sibling, which sends everything.
#[test]
fn a_named_loss_reads_a_third_of_what_reed_solomon_reads() {
    let scene = Scene::encoded(COUPLED, 10 * CHUNK_LEN);
    let original = scene.snapshot("d");
    let headers_and_one_table = 13 * header_len(&original["000.shard"]) + 120;
    for lost in 0..14 {
        scene.remove(&[lost]);
        let report = scene.json(0, &format!("repair --lost {lost} d"));
        let planned = if lost < 2 { 13 } else { 16 } * CHUNK_LEN / 4;
        assert_eq!(report["read_bytes"], planned + headers_and_one_table, "shard {lost}");
        assert!(report["traffic"]["moved_bytes"] == planned && scene.snapshot("d") == original);
    }
}

#[test]
fn each_helper_reads_and_sends_only_its_own_ranges() {
    let scene = Scene::encoded(COUPLED, 10 * CHUNK_LEN);
    // Shard 2 is at corner 1 of digit 0, so all but its sibling, shard 3, need only rows 1, 5, 9 and 13.
    for helper in (0..14).filter(|helper| ![2, 3].contains(helper)) {
        scene.edit(&shard(helper), |bytes| {
            let start = header_len(bytes);
            let rows = bytes[start..start + CHUNK_LEN].chunks_mut(CHUNK_LEN / 16).enumerate();
            rows.filter(|(row, _)| row % 4 != 1).for_each(|(_, bytes)| bytes.fill(7));
        });
    }
    for report in scene.send_all(14, &[2], "", "center") {
        let expected = if report["shard"] == 3 { CHUNK_LEN } else { CHUNK_LEN / 4 };
        assert_eq!([number(&report["read_bytes"]), number(&report["sent_bytes"])], [expected; 2], "{report}");
    }
    assert_eq!(scene.json(0, "rebuild new m/center/*")["received_bytes"], 4 * CHUNK_LEN);
    scene.must("cmp new/002.shard d/002.shard");
}

#[test]
fn every_kind_of_repair_works_across_hosts() {
    let computing = "family=coupled k=10 m=4 s=4 digits=2 corners=5";
    for (profile, lost, options) in [
        (COUPLED, &[0, 5][..], ""),
        (COUPLED, &[4], "--alive 0,1,2,3,6,7,8,9,10,11,12,13"),
        (computing, &[13], ""),
        ("family=reed-solomon k=10 m=4 matrix=jerasure", &[3, 12], ""),
    ] {
        let scene = Scene::encoded(profile, 70_001);
        let sent: usize =
            scene.send_all(14, lost, options, "center").iter().map(|sender| number(&sender["sent_bytes"])).sum();
        assert_eq!(scene.json(0, "rebuild new m/center/*")["traffic"]["moved_bytes"], sent);
        assert!(lost.iter().all(|&number| scene.read(&format!("new/{number:03}.shard")) == scene.read(&shard(number))));
    }

    let scene = Scene::encoded(COUPLED, 70_001);
    for to in ["001", "006"] {
        scene.send_all(14, &[1, 6], &format!("--coop --to {to}"), to);
        scene.expect(0, &format!("gather host{to} m/{to}/*"));
    }
    for to in ["001", "006"] {
        scene.must(&format!("regrow finish host{to} host*/*-to-{to}.message && cmp host{to}/{to}.shard d/{to}.shard"));
    }
}

#[test]
fn a_rotten_helper_is_corrected() {
    let scene = Scene::encoded("family=coupled k=10 m=4 s=2 digits=7", 70_001);
    scene.edit(&shard(5), |bytes| bytes[200..5000].fill(0));
    scene.send_all(14, &[0], "--max-errors 1", "center");
    assert_eq!(scene.json(0, "rebuild new m/center/*")["faulty_helpers"], json!([5]));
    scene.must("cmp new/000.shard d/000.shard");
}

#[test]
fn plan_shows_it_and_offers_it_beside_clay() {
    let scene = Scene::new();
    let offer = "--profile 'family=coupled k=10 m=4'";
    scene.says(0, "plan 10+4", &["family=coupled rows=16", "3.89 / 3.89", "3.25 / 3.25", offer]);
    scene.says(0, &format!("plan {COUPLED}"), &["rows: 16", "3.89 / 3.89"]);
    assert_eq!(scene.json(0, "plan 4+1")["recommended"], "k=4 m=1");
    for typed in ["k=4,m=2", "K = 4 M = 2", "'\"4+2\"'", "'k=4 m=2 # for the archive'"] {
        assert_eq!(scene.json(0, &format!("plan {typed}"))["recommended"], "family=clay k=4 m=2", "{typed}");
    }
}

/// Eleven shards are repaired from reads of 3.25. For the last three, helpers on other digits XOR whole shards.
#[test]
fn plan_counts_the_reads_of_helpers_that_xor() {
    let plan = Scene::new().json(0, "plan family=coupled k=10 m=4 s=4 digits=3 corners=5");
    assert!(plan["repairs"][0]["read_shards"] == 4.75 && plan["means"][0]["read_shards"] == 4.75, "{plan}");
}

#[test]
fn the_demo_repairs_one_shard_with_it() {
    let scene = Scene::new();
    scene.write("file", &[1; 10 * CHUNK_LEN]);
    let coupled = scene.json(0, "demo file")["coupled"].take();
    assert!(coupled["profile"].as_str().unwrap().starts_with(COUPLED));
    assert_eq!([number(&coupled["read_bytes"]), number(&coupled["traffic"]["moved_bytes"])], [4 * CHUNK_LEN; 2]);
}
