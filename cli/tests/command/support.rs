//! A scratch folder to run the command in.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

use serde_json::Value;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_regrow");
/// The most that a shard takes of one stripe.
pub const CHUNK: usize = 1 << 20;
pub const BACKBLAZE: &str = "family=reed-solomon k=10 m=4 matrix=backblaze";
/// The arguments for the files of `Scene::raw` with that profile.
pub const RAW: &str = "--raw 'family=reed-solomon k=10 m=4 matrix=backblaze' v/{00..13}";
/// The user and the group that root becomes where permissions must count.
pub const NOBODY: u32 = 65_534;

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let states = std::iter::successors(Some(seed + 1), |state| {
        Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1))
    });
    states.skip(2).take(len).map(|state| (state >> 56) as u8).collect()
}

pub struct Scene {
    folder: tempfile::TempDir,
    program: PathBuf,
    /// Whom commands run as, if not as us.
    user: Option<u32>,
}

impl Scene {
    pub fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), program: PROGRAM.into(), user: None }
    }

    pub fn is_root(&self) -> bool {
        self.user.is_none() && self.path(".").metadata().unwrap().uid() == 0
    }

    /// From here on, commands run as a user whom permissions stop, and who owns the scene.
    pub fn without_privileges(self) -> Self {
        if !self.is_root() {
            return self;
        }
        // That user may be unable to reach the build folder.
        self.must(&format!("mkdir bin && cp '{PROGRAM}' bin/regrow && chown -R {NOBODY}:{NOBODY} ."));
        Self { program: self.path("bin/regrow"), user: Some(NOBODY), ..self }
    }

    /// With `file`, and its shards in `d`.
    pub fn encoded(profile: &str, len: usize) -> Self {
        let scene = Self::new();
        scene.encode(profile, &noise(1, len), "file", "d");
        scene
    }

    /// With another program's shard files, `v/00` and so on, whose data shards have so many bytes that are not zero.
    pub fn raw(profile: &str, shard_len: usize, written: impl Fn(usize) -> usize) -> Self {
        let (scene, code) = (Self::new(), regrow::Code::new(profile).unwrap());
        let mut shards = vec![vec![0; shard_len]; code.total_shards()];
        let (data, parity) = shards.split_at_mut(code.data_shards());
        for (number, bytes) in data.iter_mut().enumerate() {
            bytes[..written(number)].copy_from_slice(&noise(1000 * number as u64, written(number)));
        }
        code.encode(data, parity).unwrap();
        scene.must("mkdir v");
        shards.iter().enumerate().for_each(|(number, bytes)| scene.write(&raw_shard(number), bytes));
        scene
    }

    /// Changes every byte in a range of a file.
    pub fn garble(&self, name: &str, range: std::ops::Range<usize>) {
        let mask = noise(twox_hash::XxHash3_64::oneshot(name.as_bytes()) >> 1, range.len());
        self.edit(name, |bytes| bytes[range].iter_mut().zip(mask).for_each(|(byte, mask)| *byte ^= mask.max(1)));
    }

    pub fn encode(&self, profile: &str, bytes: &[u8], file: &str, dir: &str) {
        self.write(file, bytes);
        self.expect(0, &format!("encode --profile '{profile}' {file} {dir}"));
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn edit(&self, name: &str, edit: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.read(name);
        edit(&mut bytes);
        self.write(name, &bytes);
    }

    pub fn remove(&self, shards: &[usize]) {
        shards.iter().for_each(|&number| fs::remove_file(self.path(&shard(number))).unwrap());
    }

    /// Every file of a folder, by name.
    pub fn snapshot(&self, dir: &str) -> BTreeMap<String, Vec<u8>> {
        let files = fs::read_dir(self.path(dir)).unwrap().map(Result::unwrap).filter(|entry| entry.path().is_file());
        files.map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap())).collect()
    }

    /// The names in a folder, sorted.
    pub fn names(&self, dir: &str) -> Vec<String> {
        let names =
            fs::read_dir(self.path(dir)).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        BTreeSet::from_iter(names).into_iter().collect()
    }

    fn bash(&self, script: &str) -> Command {
        let mut bash = Command::new("bash");
        bash.args(["-c", script]).current_dir(self.folder.path());
        if let Some(user) = self.user {
            bash.uid(user).gid(user);
        }
        bash
    }

    /// Runs a line of bash, in which `regrow` is the program.
    pub fn shell(&self, line: &str) -> Output {
        let script = format!("set -o pipefail; regrow() {{ '{}' \"$@\"; }}; {line}", self.program.display());
        self.bash(&script).output().unwrap()
    }

    /// Starts the program after a line of bash, with pipes for its streams, and returns once it has begun to write in
    /// the empty folder `d`.
    #[allow(unsafe_code)]
    pub fn start_writing(&self, setup: &str, arguments: &str) -> Child {
        let mut bash = self.bash(&format!("{setup}; exec '{}' {arguments}", self.program.display()));
        // Tests that run in the background or under `nohup` inherit ignored signals, which bash cannot restore.
        let restore_signals = || {
            // SAFETY: the default action is valid for any number, and the call is allowed between fork and exec.
            (1..32).for_each(|signal| _ = unsafe { libc::signal(signal, libc::SIG_DFL) });
            Ok(())
        };
        // SAFETY: the closure neither allocates nor locks.
        unsafe { bash.pre_exec(restore_signals) };
        let mut child = bash.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        while self.names("d").is_empty() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(1));
        }
        child
    }

    #[track_caller]
    pub fn must(&self, line: &str) {
        let output = self.shell(line);
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    }

    /// Returns all that the command printed.
    #[track_caller]
    pub fn expect(&self, exit: i32, arguments: &str) -> String {
        let output = self.shell(&format!("regrow {arguments}"));
        let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert_eq!(output.status.code(), Some(exit), "regrow {arguments}: {printed}");
        printed
    }

    #[track_caller]
    pub fn says(&self, exit: i32, arguments: &str, words: &[&str]) {
        let printed = self.expect(exit, arguments);
        assert!(words.iter().all(|words| printed.contains(words)), "regrow {arguments}: {printed}");
    }

    /// As `says`, for a whole line of bash.
    #[track_caller]
    pub fn line_says(&self, exit: i32, line: &str, words: &[&str]) {
        let output = self.shell(line);
        let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(
            output.status.code() == Some(exit) && words.iter().all(|words| printed.contains(words)),
            "{line}: {}, {printed}",
            output.status
        );
    }

    /// For a command that fails, and so also prints its error as text.
    #[track_caller]
    pub fn json_of_failure(&self, exit: i32, arguments: &str) -> Value {
        let output = self.shell(&format!("regrow {arguments} --json"));
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!((output.status.code(), &report["exit_code"]), (Some(exit), &exit.into()), "{report}");
        report
    }

    #[track_caller]
    pub fn json(&self, exit: i32, arguments: &str) -> Value {
        serde_json::from_str(&self.expect(exit, &format!("{arguments} --json"))).unwrap()
    }

    #[track_caller]
    pub fn assert_decodes(&self) {
        self.expect(0, "decode --force d out");
        assert!(self.read("out") == self.read("file"));
    }

    /// After the damage, `verify` must call `d` repairable, the file must decode, and `repair` must undo it all.
    #[track_caller]
    pub fn assert_mends(&self, damage: impl FnOnce()) {
        let original = self.snapshot("d");
        damage();
        self.expect(3, "verify d");
        self.assert_decodes();
        self.expect(0, "repair d");
        assert!(self.snapshot("d") == original);
    }

    /// Loses each set of shards of `d` in turn. The file must decode, and `repair` with those options must restore them.
    #[track_caller]
    pub fn assert_survives(&self, losses: &[(&[usize], &str)], case: &str) {
        let original = self.snapshot("d");
        for (lost, options) in losses {
            self.remove(lost);
            self.assert_decodes();
            self.expect(0, &format!("repair {options} d"));
            assert!(self.snapshot("d") == original, "{case}, {lost:?}");
        }
    }

    /// Every other shard of the `n` sends, into `m/TO/`. Returns their reports.
    #[track_caller]
    pub fn send_all(&self, n: usize, lost: &[usize], options: &str, to: &str) -> Vec<Value> {
        let list = lost.iter().map(usize::to_string).collect::<Vec<_>>().join(",");
        self.must(&format!("mkdir -p m/{to}"));
        let send = |helper| self.json(0, &format!("send --lost {list} {options} {} > m/{to}/{helper}", shard(helper)));
        (0..n).filter(|helper| !lost.contains(helper)).map(send).collect()
    }

    /// A line of bash that runs the program under `strace`, whose options make some system calls fail.
    #[cfg(target_os = "linux")]
    pub fn with_faults(&self, options: &str, arguments: &str) -> String {
        self.must("command -v strace || { echo 'this test needs strace' >&2; false; }");
        format!("strace -f -o /dev/null {options} '{}' {arguments}", self.program.display())
    }
}

pub fn shard(number: usize) -> String {
    format!("d/{number:03}.shard")
}

pub fn raw_shard(number: usize) -> String {
    format!("v/{number:02}")
}

/// The length of a shard file's header.
pub fn header_len(shard: &[u8]) -> usize {
    u32::from_le_bytes(shard[12..16].try_into().unwrap()) as usize
}
