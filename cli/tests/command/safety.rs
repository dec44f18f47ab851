//! Nothing that exists is harmed: not by a slip, a kill, a full disk or a hostile header.

use std::os::unix::fs::MetadataExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use twox_hash::XxHash3_64;

use crate::support::{CHUNK, PROGRAM, Scene, noise, shard};

#[test]
fn nothing_is_overwritten_without_force() {
    let scene = Scene::encoded("k=3 m=2", 100);
    let original = scene.snapshot("d");
    scene.write("other", b"other");
    scene.says(1, "encode other d", &["--force"]);
    scene.says(1, "decode d other", &["--force"]);
    scene.says(2, "decode --force d d/000.shard", &["is one of the shards"]);
    scene.says(2, "encode --force d/000.shard d", &["is one of the shards"]);
    scene.says(2, "encode --force - d < d/004.shard", &["is one of the shards"]);
    scene.says(1, "decode d d", &["d is a folder"]);
    scene.says(1, "encode --force absent d", &["cannot open absent"]);
    assert!(scene.snapshot("d") == original && scene.read("other") == b"other");

    scene.expect(0, "encode --force --profile 'k=1 m=1' other d");
    assert_eq!(scene.snapshot("d").len(), 2);
    scene.must("regrow decode --force d file && cmp file other");
}

#[test]
fn a_shard_that_is_a_link_is_repaired_where_it_lies() {
    let scene = Scene::encoded("k=2 m=1", 100);
    let original = scene.read(&shard(1));
    scene.must("mkdir disk; mv d/001.shard disk/; ln -s ../disk/001.shard d/001.shard; truncate -s 130 disk/001.shard");
    scene.expect(0, "repair d");
    assert!(scene.path(&shard(1)).is_symlink() && scene.read("disk/001.shard") == original);
    scene.must("rm disk/001.shard; regrow repair d");
    assert!(scene.path(&shard(1)).is_symlink() && scene.read("disk/001.shard") == original);
    scene.must("rm -r disk; regrow repair d");
    assert!(scene.path("d/001.shard.aside1").is_symlink() && scene.read(&shard(1)) == original);

    scene.must("ln -sf 000.shard d/002.shard");
    scene.says(1, "encode --force --profile 'k=2 m=1' file d", &["several links lead to"]);
    scene.assert_decodes();
}

#[test]
fn a_private_file_stays_private() {
    let scene = Scene::new();
    scene.write("file", b"secret");
    scene.must("umask 022; chmod 640 file; regrow encode --profile 'k=2 m=1' file d && rm d/000.shard");
    scene.must("umask 022; regrow repair d && regrow decode d out");
    for file in [shard(0), shard(1), shard(2), "out".into()] {
        assert_eq!(scene.path(&file).metadata().unwrap().mode() & 0o7777, 0o640, "{file}");
    }
}

#[test]
fn an_interrupted_command_leaves_no_temporary_files() {
    let scene = Scene::new();
    scene.must("mkdir d");
    for (name, number) in [("INT", 2), ("TERM", 15)] {
        let mut child = scene.start_writing(":", "encode - d");
        let _open = child.stdin.take();
        scene.must(&format!("kill -{name} {}", child.id()));
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert!(scene.snapshot("d").is_empty());
    }
}

/// A file size limit fails writes just as a full disk does, and needs no mount.
#[test]
fn a_full_disk_leaves_everything_as_it_was() {
    let scene = Scene::encoded("k=2 m=2", 5 * CHUNK);
    scene.remove(&[0]);
    scene.edit(&shard(1), |bytes| bytes[999] ^= 1);
    scene.write("out", b"precious");
    let before = (scene.snapshot("d"), scene.snapshot("."));
    for (command, kib) in ["repair d", "encode --force --profile 'k=2 m=2' file d", "decode --force d out"]
        .iter()
        .flat_map(|command| [(command, 0), (command, 1500)])
    {
        let output = scene.shell(&format!("trap '' XFSZ; ulimit -f {kib}; regrow {command}"));
        assert!(
            output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("cannot write"),
            "{command}: {output:?}"
        );
        assert!((scene.snapshot("d"), scene.snapshot(".")) == before, "{command}");
    }
    #[cfg(target_os = "linux")]
    scene.says(1, "decode d - > /dev/full", &["No space left"]);
}

#[test]
fn a_kill_at_any_moment_leaves_a_whole_file() {
    let scene = Scene::encoded("k=2 m=2 s=2", 5 * CHUNK);
    let (old, new) = (scene.read("file"), noise(2, 5 * CHUNK));
    scene.write("new", &new);
    scene.remove(&[0]);
    scene.must("mv d start");
    for (delay, arguments) in (0..14).flat_map(|step| {
        [(step, &["repair", "d"][..]), (step, &["encode", "--force", "--profile", "k=2 m=2", "new", "d"])]
    }) {
        scene.must("rm -rf d; cp -r start d");
        let mut child =
            Command::new(PROGRAM).args(arguments).current_dir(scene.path(".")).stdout(Stdio::null()).spawn().unwrap();
        std::thread::sleep(Duration::from_micros(300 * delay * delay));
        child.kill().unwrap();
        child.wait().unwrap();
        scene.must("regrow repair d && regrow decode --force d out");
        assert!(scene.read("out") == old || (arguments[0] == "encode" && scene.read("out") == new));
    }
}

/// Headers with a valid checksum and impossible contents, under a memory limit.
#[test]
fn a_hostile_header_is_an_error() {
    for (at, value) in [
        (8, &[2][..]),
        (12, &[255; 4]),
        (16, &[255; 4]),
        (20, &[255; 4]),
        (24, &[255; 8]),
        (30, &[15]),
        (32, &[0; 8]),
        (37, &[9]),
        (56, b"x"),
    ] {
        let scene = Scene::encoded("k=2 m=1", 100);
        for number in 0..3 {
            scene.edit(&shard(number), |bytes| {
                let end = usize::from(bytes[12]) - 8;
                bytes[at..at + value.len()].copy_from_slice(value);
                let checksum = XxHash3_64::oneshot(&bytes[..end]);
                bytes[end..end + 8].copy_from_slice(&checksum.to_le_bytes());
            });
        }
        for command in ["verify d", "repair d", "decode d out", "send --lost 1 d/000.shard"] {
            let output = scene.shell(&format!("ulimit -d 200000; regrow {command}"));
            assert!(matches!(output.status.code(), Some(2 | 4)), "byte {at}, {command}: {output:?}");
        }
    }
}
