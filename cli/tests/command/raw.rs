//! `--raw`: finding and mending damage in another program's shard files.

use std::os::unix::fs::MetadataExt;

use serde_json::{Value, json};

use crate::support::{BACKBLAZE, RAW, Scene, raw_shard};

/// Three blocks, the last one short.
const LEN: usize = 700_001;

fn volume() -> Scene {
    Scene::raw(BACKBLAZE, LEN, |_| LEN)
}

fn ranges(ranges: &[(usize, usize)]) -> Value {
    ranges.iter().map(|(offset, length)| json!({ "offset": offset, "length": length })).collect()
}

/// Returns the report of `verify`. The files must come back, and each one that was replaced must be kept.
#[track_caller]
fn assert_mends(scene: &Scene, arguments: &str, damage: impl FnOnce()) -> Value {
    let mut expected = scene.snapshot("v");
    damage();
    let damaged = scene.snapshot("v");
    let report = scene.json(3, &format!("verify {arguments}"));
    assert!(scene.snapshot("v") == damaged);
    scene.expect(0, &format!("repair {arguments}"));
    let replaced: Vec<_> = damaged.into_iter().filter(|(name, bytes)| expected[name] != *bytes).collect();
    expected.extend(replaced.into_iter().map(|(name, bytes)| (name + ".aside1", bytes)));
    assert!(scene.snapshot("v") == expected, "{report}");
    scene.must(&format!("rm -f v/*.aside1 && regrow verify {arguments}"));
    report
}

#[test]
fn intact_files_are_left_alone() {
    for len in [0, 1, LEN] {
        let scene = Scene::raw(BACKBLAZE, len, |_| len);
        let report = scene.json(0, &format!("verify {RAW}"));
        assert!(report["status"] == "intact" && report["shard_bytes"] == len && report["warnings"].is_null());
        scene.says(0, &format!("repair {RAW}"), &["all 14 shards are intact"]);
        assert_eq!(scene.names("v").len(), 14);
    }
}

#[test]
fn each_bad_file_is_named_with_its_ranges() {
    let scene = volume();
    let damage = || {
        scene.garble("v/03", 0..1);
        scene.garble("v/03", 300_000..310_000);
        scene.garble("v/12", LEN - 1..LEN);
        scene.says(
            3,
            &format!("verify {RAW}"),
            &["shard 3 (v/03): wrong in bytes 0-0, 300000-309999", "shard 12 (v/12)"],
        );
    };
    let report = assert_mends(&scene, RAW, damage);
    assert!(report["broken_shards"] == json!([3, 12]) && report["warnings"].is_null(), "{report}");
    assert_eq!(report["files"][3]["damaged_ranges"], ranges(&[(0, 1), (300_000, 10_000)]));
    assert_eq!(report["files"][3]["damaged_bytes"], 10_001);
}

#[test]
fn every_shard_may_be_hit_in_every_code_of_one_row() {
    let with_matrix = |matrix| format!("family=reed-solomon k=6 m=3 matrix={matrix}");
    for profile in [with_matrix("cauchy"), with_matrix("jerasure"), with_matrix("backblaze"), "6+3 field=16".into()] {
        let scene = Scene::raw(&profile, 9000, |_| 9000);
        let arguments = format!("--raw '{profile}' v/0{{0..8}}");
        for step in [2, 998] {
            assert_mends(&scene, &arguments, || {
                (0..9).for_each(|number| scene.garble(&raw_shard(number), number * step..(number + 1) * step))
            });
        }
        assert_mends(&scene, &arguments, || scene.must("truncate -s 4001 v/01 && rm v/07"));
        assert_mends(&scene, &arguments, || scene.garble("v/08", 0..9000));
    }
}

#[test]
fn the_survivors_are_checked_before_anything_is_rebuilt_from_them() {
    let scene = volume();
    let report = assert_mends(&scene, RAW, || {
        scene.must("rm v/02 && truncate -s 400000 v/11");
        scene.garble("v/00", 5..50);
        scene.garble("v/11", 60..70);
    });
    assert!(report["warnings"].is_null() && report["files"][2]["faults"] == json!(["missing"]), "{report}");
    assert_eq!(report["files"][11]["missing_ranges"], ranges(&[(400_000, LEN - 400_000)]));
}

#[test]
fn what_cannot_be_confirmed_gets_a_warning() {
    let scene = volume();
    let report = assert_mends(&scene, RAW, || {
        scene.garble("v/01", 1000..2000);
        scene.garble("v/13", 1500..2500);
        scene.says(3, &format!("verify {RAW}"), &["bytes 1500-1999 uses all spare shards"]);
    });
    assert_eq!(report["unconfirmed_ranges"], ranges(&[(1500, 500)]));
    let report = assert_mends(&scene, RAW, || scene.must("rm v/0[0-2] && truncate -s 1000 v/12"));
    assert_eq!(report["unchecked_ranges"], ranges(&[(1000, LEN - 1000)]));
    scene.must("rm v/1?");
    scene.says(0, &format!("repair --quiet {RAW}"), &["warning: no spare shard is left"]);
}

#[test]
fn what_cannot_be_located_is_left_as_it_is_and_the_rest_is_mended() {
    let scene = volume();
    ["v/01", "v/05", "v/10"].iter().for_each(|name| scene.garble(name, 4096..65_536));
    let expected = scene.snapshot("v");
    scene.garble("v/07", 500_000..500_001);
    assert_eq!(scene.json(4, &format!("verify {RAW}"))["unrecoverable_ranges"], ranges(&[(4096, 61_440)]));
    assert_eq!(scene.json_of_failure(4, &format!("repair {RAW}"))["rebuilt_shards"], json!([7]));
    scene.must("rm v/07.aside1");
    assert!(scene.snapshot("v") == expected);

    scene.must("rm v/13");
    scene.says(4, &format!("repair {RAW}"), &["did not rebuild shard 13"]);
    assert_eq!(scene.names("v").len(), 13);
    scene.must(&format!("rm v/01 v/05 v/10 && regrow repair {RAW}"));
    assert!(scene.snapshot("v") == volume().snapshot("v"));
}

#[test]
fn a_little_damage_to_a_volume_that_is_mostly_padding_is_not_blamed_on_the_profile() {
    let scene = Scene::raw(BACKBLAZE, LEN, |number| if number == 0 { 3000 } else { 0 });
    assert_mends(&scene, RAW, || scene.garble("v/04", 0..LEN));
    ["v/01", "v/05", "v/10"].iter().for_each(|name| scene.garble(name, 8192..16_384));
    scene.says(4, &format!("verify {RAW}"), &["cannot recover bytes 8192-16383"]);
}

#[test]
fn the_report_stays_short_however_many_bytes_are_wrong() {
    let scene = volume();
    let report = assert_mends(&scene, RAW, || {
        scene.edit("v/06", |bytes| bytes.iter_mut().step_by(100).for_each(|byte| *byte ^= 1))
    });
    let listed = report["files"][6]["damaged_ranges"].as_array().unwrap();
    assert!(listed.len() == 1000 && report["files"][6]["damaged_bytes"] == 7001);
    assert_eq!(listed[999], json!({ "offset": 99_900, "length": LEN - 99_900 }));
}

#[test]
fn originals_links_and_permissions_are_kept() {
    let scene = Scene::raw(BACKBLAZE, 999, |_| 999);
    let original = scene.read("v/03");
    scene
        .must("chmod 644 v/* && mkdir disk && mv v/03 disk && ln -s ../disk/03 v/03 && echo precious > disk/03.aside1");
    scene.garble("v/03", 5..6);
    scene.must(&format!("rm v/04 && umask 077 && regrow repair {RAW} && test -L v/03"));
    assert!(scene.read("v/03") == original && scene.read("disk/03.aside1") == b"precious\n");
    assert_eq!(scene.names("disk"), ["03", "03.aside1", "03.aside2"]);
    assert_eq!(["v/03", "v/04"].map(|name| scene.path(name).metadata().unwrap().mode() & 0o777), [0o644; 2]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_kill_or_a_full_disk_loses_nothing() {
    let scene = Scene::raw(BACKBLAZE, 999, |_| 999);
    scene.must("cp -r v whole");
    ["v/01", "v/02"].iter().for_each(|name| scene.garble(name, 5..50));
    scene.must("mv v damaged");
    for fault in
        ["/^rename:signal=KILL:when=1", "/^rename:signal=KILL:when=2", "/^link:signal=KILL", "pwrite64:error=ENOSPC"]
    {
        scene.must("rm -rf v && cp -r damaged v");
        assert!(
            !scene.shell(&scene.with_faults(&format!("-e inject={fault}"), &format!("repair {RAW}"))).status.success()
        );
        scene.must(&format!(
            "ls v/{{00..13}} && regrow repair {RAW} && diff -x '*.*' v whole && cmp v/01.aside1 damaged/01"
        ));
    }
    scene.must("rm -rf v && cp -r damaged v");
    scene.must(&scene.with_faults("-e inject=/^link:error=EPERM", &format!("repair {RAW}")));
    scene.must("diff -x '*.aside1' v whole && cmp v/02.aside1 damaged/02");
}
