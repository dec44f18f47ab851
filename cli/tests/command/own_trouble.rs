//! What stops the command, or ends it, is never taken for lost data and leaves nothing behind.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::os::unix::process::ExitStatusExt;
use std::time::SystemTime;

use serde_json::json;

use crate::support::{NOBODY, Scene, shard};

const READERS: [&str; 5] = ["verify d", "repair d", "repair --lost 0 d", "decode d out", "decode d -"];

#[test]
fn shards_that_may_not_be_opened_are_not_called_lost() {
    let scene = Scene::encoded("k=3 m=2", 999).without_privileges();
    let original = scene.snapshot("d");
    for (lock, cause) in [
        ("chmod 0 d/*", "cannot open d/001.shard"),
        ("chmod 0 d/00[1-3].shard", "cannot open d/001.shard"),
        ("chmod 600 d", "cannot open d/001.shard"),
        ("chmod 300 d", "cannot list d"),
    ] {
        scene.must(lock);
        READERS.iter().for_each(|command| scene.says(1, command, &[cause, "Permission denied"]));
        scene.must("chmod 700 d && chmod 600 d/*");
        assert!(scene.snapshot("d") == original && !scene.path("out").exists(), "{lock}");
    }
    scene.must("chmod 0 d/00[1-3].shard");
    scene.says(1, "decode --salvage d out", &["Permission denied"]);
    scene.says(1, "verify d/001.shard", &["Permission denied"]);
}

#[test]
fn an_unopened_shard_decides_only_the_verdicts_that_depend_on_it() {
    let scene = Scene::encoded("k=3 m=2", 999).without_privileges();
    let original = scene.snapshot("d");
    scene.must("echo private > d/notes; chmod 0 d/notes; regrow verify d && rm -f d/notes; chmod 0 d/001.shard");
    let report = scene.json_of_failure(1, "verify d");
    assert_eq!((&report["broken_shards"], &report["unreadable"]), (&json!([]), &json!(["d/001.shard"])));
    scene.assert_decodes();
    scene.says(1, "repair --force --lost 1 d", &["left shard 1 alone"]);

    scene.remove(&[4]);
    scene.says(3, "verify d", &["shard 4 must be rebuilt", "cannot open d/001.shard"]);
    scene.says(1, "repair --force d", &["rebuilt shard 4", "left shard 1 alone"]);
    scene.must("chmod 600 d/001.shard");
    assert!(scene.snapshot("d") == original);

    scene.must("chmod 0 d/001.shard");
    scene.remove(&[2, 3, 4]);
    scene.says(4, "verify d", &["cannot recover"]);
}

#[test]
fn a_folder_that_may_not_be_listed_does_not_have_its_shards_rebuilt_elsewhere() {
    let scene = Scene::encoded("k=2 m=2", 999).without_privileges();
    scene.must("regrow encode --profile 'k=2 m=2' file a b && chmod 0 b");
    scene.says(1, "verify a b", &["cannot list b"]);
    scene.says(1, "repair a b", &["left shards 1, 3 alone"]);
    scene.must("regrow decode a b - | cmp - file && chmod 700 b");
    assert_eq!(scene.names("a"), ["000.shard", "002.shard"]);
}

#[test]
fn the_limit_on_open_files_is_raised_or_named() {
    let scene = Scene::encoded("k=50 m=20", 9999);
    let original = scene.snapshot("d");
    scene.must("ulimit -Sn 30; regrow encode --force --profile 'k=50 m=20' file d && regrow verify d");
    for command in ["verify d", "repair d"] {
        for limit in [30, 68] {
            scene.line_says(1, &format!("ulimit -n {limit}; regrow {command}"), &["Too many open files"]);
        }
    }
    scene.must("(ulimit -n 68; regrow decode d out) && cmp file out");
    scene.line_says(1, "ulimit -n 30; regrow encode --force --profile 'k=50 m=20' file d", &["Too many open files"]);
    assert!(scene.snapshot("d") == original);
}

/// Only root can give files to another user. Anybody else gives them to another of their groups.
#[test]
fn new_shards_get_the_owner_of_the_others() {
    let scene = Scene::encoded("k=2 m=2", 999);
    let owner = if scene.is_root() { format!("{NOBODY}:{NOBODY}") } else { ":$(id -G | awk '{ print $NF }')".into() };
    scene.must(&format!("chown {owner} d/*"));
    let owner_of = |number| scene.path(&shard(number)).metadata().map(|file| (file.uid(), file.gid())).unwrap();
    let expected = owner_of(0);
    for rewrite in [
        "rm d/000.shard; echo >> d/001.shard; regrow repair d",
        "rm d/003.shard; regrow repair --lost 3 d",
        "rm d/000.shard; regrow rebuild d <(regrow send --lost 0 d/001.shard) <(regrow send --lost 0 d/002.shard)",
        "regrow encode --force --profile 'k=2 m=2' file d",
    ] {
        scene.must(rewrite);
        assert_eq!([0, 1, 2, 3].map(owner_of), [expected; 4], "{rewrite}");
    }
}

#[test]
fn a_file_that_changes_while_it_is_read_fails_the_encoding() {
    let changes: [fn(&File); 3] = [
        |file| file.set_len(1000).unwrap(),
        |file| file.set_len(9 << 30).unwrap(),
        |file| file.write_all_at(b"new", 5).unwrap(),
    ];
    for (change, arguments) in changes.iter().zip(["encode big d", "encode - d < big", "encode big d"]) {
        let scene = Scene::new();
        scene.must("mkdir d");
        // It is all a hole, and so large that the change comes long before its end.
        let big = File::create(scene.path("big")).unwrap();
        big.set_len(8 << 30).and_then(|()| big.set_modified(SystemTime::UNIX_EPOCH)).unwrap();
        let child = scene.start_writing(":", arguments);
        change(&big);
        let output = child.wait_with_output().unwrap();
        assert!(
            output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("changed"),
            "{output:?}"
        );
        assert!(scene.names("d").is_empty());
    }
}

/// macOS does not enforce this limit.
#[cfg(target_os = "linux")]
#[test]
fn a_stripe_too_large_for_memory_is_an_error() {
    let scene = Scene::new();
    scene.write("file", b"small");
    scene.must("mkdir d");
    scene.line_says(
        1,
        "ulimit -v 2000000; regrow encode --profile 'k=10 m=4 central=1:13' file d",
        &["not enough memory"],
    );
    assert!(scene.names("d").is_empty());
}

#[test]
fn every_fatal_signal_cleans_up() {
    use libc::{SIGABRT, SIGALRM, SIGHUP, SIGQUIT, SIGSEGV, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};
    let scene = Scene::new();
    scene.must("mkdir d");
    for signal in [SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU, SIGXFSZ, SIGABRT, SIGSEGV] {
        let mut child = scene.start_writing("ulimit -c 0", "encode - d");
        let _open = child.stdin.take();
        scene.must(&format!("kill -{signal} {}", child.id()));
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert!(scene.names("d").is_empty(), "signal {signal}");
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let scene = Scene::new();
    scene.must("mkdir d");
    let mut child = scene.start_writing("trap '' HUP INT TERM", "encode - d");
    scene.must(&format!("for name in HUP INT TERM; do kill -$name {}; done", child.id()));
    child.stdin.take().unwrap().write_all(b"all of it").unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(scene.shell("regrow decode d -").stdout, b"all of it");
}

#[test]
fn a_parent_that_may_not_be_read_is_no_obstacle() {
    let scene = Scene::encoded("k=2 m=1", 100).without_privileges();
    scene.must("mkdir -p parent/old && chmod 311 parent");
    scene.must("regrow encode file parent/old && regrow encode file parent/new/deeper");
    scene.must("regrow decode parent/new/deeper parent/out && cmp file parent/out && chmod 700 parent");
}
