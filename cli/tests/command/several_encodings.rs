//! Places that hold shards of more than one file: after a kill, or after one set was copied over another.

use crate::support::{CHUNK, Scene, header_len, noise, shard};

const LEN: usize = 30_000;

fn id(scene: &Scene, folder: &str) -> String {
    scene.json(0, &format!("verify {folder}"))["encoding"].as_str().unwrap().into()
}

/// `file` is in `d`, and `new` in `e`.
fn two_sets(old: &str, new: &str) -> Scene {
    let scene = Scene::encoded(old, LEN);
    scene.encode(new, &noise(2, LEN), "new", "e");
    scene
}

/// Kills `encode --force` before each of its calls of one kind in turn, after `setup` has made the old set.
#[cfg(target_os = "linux")]
fn assert_every_kill_leaves_a_version(setup: &str, new_profile: &str, folders: &str, calls: &str) {
    let scene = Scene::new();
    scene.write("old", &noise(1, LEN));
    scene.write("new", &noise(2, LEN));
    for call in 1.. {
        scene.must(&format!("rm -rf d* && {setup}"));
        let encode = format!("encode --force --threads 1 --profile '{new_profile}' new {folders}");
        if scene
            .shell(&scene.with_faults(&format!("-e inject={calls}:signal=KILL:when={call}"), &encode))
            .status
            .success()
        {
            assert!(call > 2, "{calls} is hardly called");
            return;
        }
        scene.must(&format!("regrow repair {folders} && find d* -name '.regrow-*' -delete && regrow verify {folders}"));
        scene.must(&format!("regrow decode --force {folders} out && (cmp out new || cmp out old)"));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_kill_before_any_rename_leaves_one_whole_version() {
    let coupled = "family=coupled 17+3";
    for (old, new, folders) in [
        (coupled, coupled, "d"),
        ("10+4", "4+2", "d"),
        ("4+8", "3+2", "d0 d1"),
        ("2+1", "9+1", "d0 d1 d2"),
        ("1+3", "1+3", "d"),
    ] {
        let setup = format!("regrow encode --profile '{old}' old {folders}");
        assert_every_kill_leaves_a_version(&setup, new, folders, "/^rename");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn so_does_a_kill_before_any_write_or_removal() {
    let setup = "regrow encode --profile 6+2 old d && rm d/000.shard";
    assert_every_kill_leaves_a_version(setup, "2+2", "d", "pwrite64");
    assert_every_kill_leaves_a_version(setup, "2+2", "d", "/^unlink");
}

#[cfg(target_os = "linux")]
#[test]
fn so_does_a_kill_where_the_shards_are_links() {
    let setup = "regrow encode --profile 5+1 old disk0 disk1 && mkdir d && ln -sr disk?/* d";
    assert_every_kill_leaves_a_version(setup, "5+1", "d", "/^rename");
}

#[cfg(target_os = "linux")]
#[test]
fn so_does_a_kill_of_the_repair_that_follows() {
    let scene = two_sets("5+1", "5+1");
    scene.must("for n in 0 1; do mv e/00$n.shard d; done; for n in 2 3 4; do mv e/00$n.shard d/.regrow-$n.tmp; done");
    for call in 1..=10 {
        scene.must("rm -rf x && cp -r d x");
        let killed = scene.with_faults(&format!("-e inject=/^rename:signal=KILL:when={call}"), "repair x");
        assert!(!scene.shell(&killed).status.success());
        scene.must("regrow repair x/* && regrow decode x/00?.shard - | cmp - new");
    }
}

#[test]
fn an_encoding_that_can_be_decoded_beats_one_with_more_shards() {
    let scene = two_sets("10+4", "4+2");
    scene.must("cp e/* d && rm d/00[05].shard");
    assert_eq!(scene.expect(0, "decode --quiet d out"), "");
    assert!(scene.read("out") == scene.read("new"));
}

#[test]
fn shards_count_only_if_their_stripes_are_there() {
    let scene = two_sets("4+8", "3+2");
    scene.must("cp e/* d && truncate -s 5000 d/00[0-4].shard");
    scene.assert_decodes();
}

#[test]
fn where_two_can_be_decoded_the_more_complete_is_used_and_both_are_named() {
    let scene = two_sets("4+8", "3+2");
    let (old, new) = (id(&scene, "d"), id(&scene, "e"));
    scene.must("cp e/* d");
    for command in ["decode --quiet d out", "verify d", "repair d"] {
        scene.says(0, command, &[&format!("using encoding {new}"), &old, "--encoding"]);
    }
    assert!(scene.read("out") == scene.read("new"));
    scene.must(&format!("regrow decode --encoding {old} d - | cmp - file"));
}

#[test]
fn force_does_not_overwrite_a_file_that_can_be_decoded() {
    let scene = two_sets("4+8", "2+10");
    let old = id(&scene, "d");
    scene.must("cp e/00[0-7].shard d && regrow repair --force d && regrow decode d - | cmp - new");
    scene.must(&format!("regrow decode --encoding {old} d - | cmp - file"));
}

/// Gives some shards of `d` the start of those in `e`, as a copy in place does that is interrupted.
fn overwrite_starts(scene: &Scene, shards: std::ops::Range<usize>, past_header: usize) {
    for number in shards {
        let new = scene.read(&format!("e/{number:03}.shard"));
        let len = header_len(&new) + past_header;
        scene.edit(&shard(number), |bytes| bytes[..len].copy_from_slice(&new[..len]));
    }
}

#[test]
fn new_headers_over_old_stripes_are_salvaged_with_a_warning() {
    let scene = Scene::encoded("2+1", 3 * CHUNK);
    scene.encode("2+1", &noise(2, 3 * CHUNK), "new", "e");
    overwrite_starts(&scene, 0..3, CHUNK + 32);
    let before = scene.snapshot("d");
    for command in ["decode d out", "repair d", "decode --salvage d out", "decode --salvage d - > piped"] {
        scene.says(4, command, &["some are of another file"]);
    }
    let expected = [&scene.read("new")[..2 * CHUNK], &scene.read("file")[2 * CHUNK..]].concat();
    assert!(scene.read("out") == expected && scene.read("piped") == expected && scene.snapshot("d") == before);
}

#[test]
fn old_stripes_do_not_outvote_those_that_the_headers_name() {
    let scene = two_sets("2+4", "2+4");
    overwrite_starts(&scene, 0..6, 0);
    scene.must("regrow decode d e - | cmp - new && regrow decode e d - | cmp - new");
    scene.must("cp e/00[45].shard d && regrow repair d && diff -r d e");
}
