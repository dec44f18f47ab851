//! Filesystems that lack a call, or fail for a while. `strace` injects their errors.

use std::os::unix::fs::MetadataExt;

use serde_json::{Value, json};

use crate::support::{CHUNK, Scene, noise, shard};

const NO_ATOMIC_CREATE: &str = "-e inject=renameat2:error=EINVAL -e inject=/^link:error=EPERM";

/// Makes reads of these files fail with EIO: `when` counts them, over all the files.
fn failing_reads(scene: &Scene, shards: std::ops::Range<usize>, when: &str, arguments: &str) -> String {
    let paths: String = shards.map(|number| format!("-P \"$PWD/{}\" ", shard(number))).collect();
    scene.with_faults(
        &format!("{paths} -e inject=read,pread64:error=EIO:when={when}"),
        &format!("--threads 1 {arguments}"),
    )
}

#[test]
fn neither_hard_links_nor_an_atomic_create_are_needed() {
    let scene = Scene::encoded("3+2", 9999);
    scene.must(&scene.with_faults(NO_ATOMIC_CREATE, "encode --profile 3+2 file e"));
    scene.must(&scene.with_faults(NO_ATOMIC_CREATE, "decode e out"));
    assert!(scene.snapshot("e") == scene.snapshot("d") && scene.read("out") == scene.read("file"));
    scene.line_says(1, &scene.with_faults(NO_ATOMIC_CREATE, "decode e out"), &["out exists"]);
    assert_eq!(scene.names("."), ["d", "e", "file", "out"]);
}

#[test]
fn where_nothing_can_be_renamed_nothing_is_left() {
    let scene = Scene::new();
    scene.write("file", b"data");
    scene.line_says(
        1,
        &scene.with_faults("-e inject=/^rename,/^link:error=EPERM", "encode file d"),
        &["cannot create"],
    );
    assert!(scene.names("d").is_empty());
}

/// On Linux both calls are `fsync`, so every other one fails.
#[test]
fn a_sync_that_is_refused_is_tried_as_a_plain_fsync() {
    let scene = Scene::encoded("3+2", 9999);
    for error in ["ENOTTY", "EOPNOTSUPP"] {
        scene.must(&scene.with_faults(&format!("-e inject=fsync:error={error}:when=1+2"), "encode --force file d"));
    }
    scene.line_says(
        1,
        &scene.with_faults("-e inject=fsync:error=EIO:when=1", "encode --force file d"),
        &["Input/output"],
    );
}

#[test]
fn an_outage_is_our_trouble_whenever_it_begins() {
    let scene = Scene::encoded("3+2", 4 * CHUNK);
    let original = scene.snapshot("d");
    for first_failure in [1, 2, 9, 16, 19, 21] {
        for command in ["verify d", "repair d", "repair --lost 0 d", "decode d out"] {
            let line = failing_reads(&scene, 0..5, &format!("{first_failure}+"), command);
            scene.line_says(1, &line, &["Input/output error"]);
        }
    }
    scene.line_says(1, &failing_reads(&scene, 1..2, "1+", "verify d/001.shard"), &["Input/output error"]);
    let output = scene.shell(&failing_reads(&scene, 1..2, "4+", "verify --json d"));
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(report["status"] == "unknown" && report["broken_shards"] == json!([]), "{report}");
    assert!(scene.snapshot("d") == original && !scene.path("out").exists());
}

/// The fifth read is of the first chunk. The header is read after it, and then the chunk again.
#[test]
fn a_bad_sector_is_damage_and_is_named() {
    let scene = Scene::encoded("3+2", 9999);
    scene.must(&failing_reads(&scene, 1..2, "5", "verify d"));
    for (exit, command) in [(3, "verify d"), (0, "decode d out"), (0, "repair d")] {
        let line = failing_reads(&scene, 1..2, "5..7+2", command);
        scene.line_says(exit, &line, &["parts of d/001.shard cannot be read: Input/output error"]);
    }
    scene.remove(&[3, 4]);
    scene.line_says(4, &failing_reads(&scene, 1..2, "5+2", "verify d"), &["cannot recover", "Input/output error"]);
}

#[test]
fn a_rebuilt_shard_gets_the_permissions_of_the_others_under_any_umask() {
    let scene = Scene::encoded("2+2", 999);
    for mode in [0o644, 0o660, 0o444] {
        for rewrite in [
            "rm d/000.shard && truncate -s 500 d/001.shard && chmod $mode d/* && regrow repair d",
            "rm d/003.shard && chmod $mode d/* && regrow repair --lost 3 d",
            "rm d/000.shard && chmod $mode d/* && regrow rebuild d <(regrow send --lost 0 d/001.shard) <(regrow send --lost 0 d/002.shard)",
        ] {
            scene.must(&format!("umask 077; mode={mode:o}; chmod 600 d/* && {rewrite}"));
            let modes = [0, 1, 2, 3].map(|number| scene.path(&shard(number)).metadata().unwrap().mode() & 0o777);
            assert_eq!(modes, [mode; 4], "{rewrite}");
        }
    }
}

/// Runs a line of bash while `encode` is stopped, after it has read its first stripe.
fn encode_around(scene: &Scene, change: &str) -> String {
    let stop = "-e inject=pwrite64:signal=STOP:when=1";
    let encode = scene.with_faults(stop, "encode --threads 1 --profile 1+1 file d");
    let has_written = "[ -n \"$(find d -size +0 -type f)\" ]";
    let resume = "while kill -CONT $(cat /proc/$tracer/task/$tracer/children) 2>/dev/null; do sleep 0.02; done";
    format!(
        "mkdir d; {encode} & tracer=$!; until {has_written} || ! kill -0 $tracer; do sleep 0.01; done; {change}; {resume}; wait $tracer"
    )
}

#[test]
fn only_a_change_to_its_bytes_fails_the_encoding_of_a_file() {
    for change in ["ln file link", "ln file link; rm link", "chmod 600 file"] {
        let scene = Scene::new();
        scene.write("file", &noise(1, 3 * CHUNK));
        scene.must(&encode_around(&scene, change));
        scene.assert_decodes();
    }
    let scene = Scene::new();
    scene.write("file", &noise(1, 3 * CHUNK));
    let hidden_write = "touch -r file time; echo new | dd of=file conv=notrunc; touch -r time file";
    scene.line_says(1, &encode_around(&scene, hidden_write), &["changed while it was read"]);
    assert!(scene.names("d").is_empty());
}
