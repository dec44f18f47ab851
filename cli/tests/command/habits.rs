//! Defaults, hints and the options that people expect.

use std::os::unix::fs::MetadataExt;

use serde_json::{Value, json};

use crate::support::{CHUNK, Scene, noise, shard};

#[test]
fn without_a_profile_a_small_file_gets_plain_reed_solomon() {
    const SMALLEST_STRIPE: usize = 10 * 16_384;
    let scene = Scene::new();
    for (len, s) in [(0, 1), (5000, 1), (SMALLEST_STRIPE - 1, 1), (SMALLEST_STRIPE, 2), (SMALLEST_STRIPE + 1, 2)] {
        scene.write("file", &noise(1, len));
        let report = scene.json(0, "encode --force file d");
        assert_eq!(report["profile"], format!("family=diagonal k=10 m=4 s={s} copies=1 field=8"), "{len} bytes");
        assert!(report["warnings"].is_null() && report["shard_bytes"].as_u64().unwrap() < len as u64 / 5 + 300);
        scene.must("cat file | regrow encode --force - piped");
        assert!(scene.snapshot("piped") == scene.snapshot("d"));
        scene.assert_decodes();
    }
}

#[test]
fn padding_that_doubles_the_shards_gets_a_warning() {
    let scene = Scene::new();
    for (profile, len, warns) in [("s=2", 5000, true), ("s=2", 80_000, true), ("s=2", 83_000, false), ("", 1, false)] {
        scene.write("file", &noise(1, len));
        let printed = scene.expect(0, &format!("encode --force --profile 'k=10 m=4 {profile}' file d"));
        assert_eq!(printed.contains("warning: padding"), warns, "{printed}");
    }
}

#[test]
fn plan_gives_means_over_all_losses() {
    let codes = Scene::new().json(0, "plan k=78 m=3")["codes"].take();
    let is_subset = |code: &&Value| code["profile"].as_str().unwrap().contains("sets=0+1");
    let one_lost = &codes.as_array().unwrap().iter().find(is_subset).unwrap()["repairs"][0];
    // Shards 0 and 1 get two thirds of each of 79 helpers; the other 79 get Reed-Solomon.
    let mean = (2.0 * 79.0 * 2.0 / 3.0 + 79.0 * 78.0) / 81.0;
    assert!((one_lost["traffic_shards"].as_f64().unwrap() - mean).abs() < 1e-9, "{one_lost}");
}

#[test]
fn plans_fit_a_hundred_columns() {
    let scene = Scene::new();
    for profile in ["k=10 m=4", "k=300 m=3", "family=zigzag k=16 m=2 d=17", "k=10 m=4 coop=2:12"] {
        let printed = scene.expect(0, &format!("plan {profile}"));
        assert!(printed.lines().all(|line| line.chars().count() <= 100), "{printed}");
    }
}

#[test]
fn info_shows_a_header() {
    let scene = Scene::encoded("k=2 m=2", 2 * CHUNK + 1);
    let (info, set) = (scene.json(0, "info d/003.shard"), scene.json(0, "verify d"));
    assert!(["encoding", "profile", "file_bytes", "stripes"].iter().all(|key| info[key] == set[key]));
    assert_eq!((&info["shard"], &info["shard_bytes"]), (&json!(3), &json!(scene.read(&shard(3)).len())));
    scene.says(0, "info -q d/003.shard", &["3 (parity)", "2097153 bytes"]);
    scene.must("regrow send --lost 0 d/001.shard > message");
    scene.says(0, "info message", &["to the center, for rebuilding shard 0"]);
    scene.says(2, "info file", &["not a regrow file"]);
    scene.says(1, "info d", &["is a folder"]);
}

#[test]
fn quiet_speaks_only_of_what_is_wrong() {
    let scene = Scene::encoded("k=2 m=1", 100);
    scene.remove(&[0]);
    let damaged = scene.shell("regrow verify --quiet d");
    assert!(damaged.stdout.is_empty() && String::from_utf8_lossy(&damaged.stderr).contains("shard 0: missing"));
    for command in ["decode d out", "repair d", "verify d", "encode file e", "send --lost 0 d/001.shard > message"] {
        assert_eq!(scene.expect(0, &format!("--quiet {command}")), "");
    }
}

#[test]
fn any_number_of_threads_gives_the_same_shards() {
    let scene = Scene::encoded("k=1 m=1", 5 * CHUNK);
    for threads in [1, 7] {
        scene.expect(0, &format!("encode --force --threads {threads} --profile 'k=1 m=1' file e"));
        assert!(scene.snapshot("e") == scene.snapshot("d"));
    }
    scene.says(2, "verify --threads 0 d", &["--threads"]);
}

#[cfg(target_os = "linux")]
#[test]
fn so_many_threads_are_started() {
    use std::io::Write;

    for threads in [1, 3] {
        let scene = Scene::new();
        scene.must("mkdir d");
        let mut child = scene.start_writing(":", &format!("encode --threads {threads} --profile 'k=1 m=1' - d"));
        // More than a pipe holds, so the workers are at work once it is taken.
        child.stdin.as_ref().unwrap().write_all(&vec![0; 8 * CHUNK]).unwrap();
        let tasks = || std::fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().count();
        let mut counts = (0..5000).map(|_| (std::thread::sleep(std::time::Duration::from_millis(1)), tasks()).1);
        assert_eq!(counts.find(|&count| count >= threads), Some(threads));
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn usage_errors_are_json_too() {
    let scene = Scene::new();
    for (arguments, cause) in
        [("verify", "<PLACE>"), ("verfy d", "verfy"), ("repair --lost x d", "'x'"), ("decode d", "FILE")]
    {
        assert!(scene.json_of_failure(2, arguments)["error"].as_str().unwrap().contains(cause), "{arguments}");
    }
    let send = scene.shell("regrow --json send d/000.shard");
    assert!(send.stdout.is_empty() && serde_json::from_slice::<Value>(&send.stderr).unwrap()["exit_code"] == 2);
    scene.says(0, "--json --help", &["Exit codes"]);
}

#[test]
fn completions_and_the_man_page_know_the_options() {
    let scene = Scene::new();
    let complete = "COMP_WORDS=(regrow decode --sal); COMP_CWORD=2; _regrow regrow --sal decode; echo ${COMPREPLY[*]}";
    scene.line_says(0, &format!("regrow completions bash > script; . ./script; {complete}"), &["--salvage"]);
    scene.says(0, "completions zsh", &["#compdef regrow"]);
    scene.says(
        0,
        "man",
        &[".TH regrow 1", "REGROW DECODE", "salvage", "threads", "EXIT STATUS", "cannot be recovered"],
    );
}

#[test]
fn a_folder_as_the_file_gets_a_hint_that_works() {
    let scene = Scene::encoded("k=2 m=1", 100);
    scene.says(1, "encode d e", &["d is a folder", "`tar -cf - d | regrow encode - DIR`"]);
    scene.must("tar -cf - d | regrow encode - e && mkdir x && regrow decode e - | tar -xf - -C x");
    assert!(scene.snapshot("x/d") == scene.snapshot("d"));
}

#[test]
fn the_executable_bit_is_not_stored() {
    let scene = Scene::new();
    scene.write("file", b"program");
    scene.must("umask 022; chmod 755 file; regrow encode file d && regrow decode d out");
    assert_eq!(scene.path("out").metadata().unwrap().mode() & 0o7777, 0o644);
}
