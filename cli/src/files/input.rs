//! A file or standard input, read from start to end.

use std::fs::{File, Metadata};
use std::io::{Cursor, ErrorKind, Read, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::files::paths::is_standard_stream;
use crate::plumbing::failure::{Context, Result, ensure};

pub struct Input {
    file: File,
    path: PathBuf,
    /// As it was when it was opened.
    pub metadata: Metadata,
    /// Where the reading began, which for standard input need not be 0.
    start: u64,
    /// What `is_shorter_than` has read.
    ahead: Cursor<Vec<u8>>,
    ended: bool,
}

/// `-` is standard input.
pub fn open_file(path: &Path) -> Result<File> {
    match is_standard_stream(path) {
        true => std::io::stdin().as_fd().try_clone_to_owned().map(File::from).on("open", path),
        false => File::open(path).on("open", path),
    }
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = open_file(path)?;
        let metadata = file.metadata().on("read", path)?;
        ensure!(
            !metadata.is_dir(),
            Io,
            "{0} is a folder, not a file; pack it first, as in `tar -cf - {0} | regrow encode - DIR`",
            path.display()
        );
        let start = file.stream_position().unwrap_or(0);
        Ok(Self { file, path: path.into(), metadata, start, ahead: Cursor::default(), ended: false })
    }

    /// Unknown for a pipe.
    pub fn expected_len(&self) -> Option<u64> {
        self.metadata.is_file().then_some(self.metadata.len())
    }

    /// Whether it is known that nothing more will come.
    pub fn is_used_up(&self) -> bool {
        self.ended && self.ahead.position() == self.ahead.get_ref().len() as u64
    }

    /// Reads ahead to find out, so that a pipe gets the same answer as a file.
    pub fn is_shorter_than(&mut self, len: usize) -> Result<bool> {
        let mut ahead = vec![0; len];
        let read = self.fill(&mut ahead)?;
        ahead.truncate(read);
        self.ahead = Cursor::new(ahead);
        Ok(read < len)
    }

    /// Returns how many bytes it read: fewer than fit only at the end. Fails if the file has changed since it was
    /// opened, since the bytes would then be of no one version.
    pub fn fill(&mut self, bytes: &mut [u8]) -> Result<usize> {
        let mut filled = self.ahead.read(bytes).on("read", &self.path)?;
        while filled < bytes.len() && !self.ended {
            match self.file.read(&mut bytes[filled..]) {
                Ok(0) => self.ended = true,
                Ok(read) => filled += read,
                Err(why) if why.kind() == ErrorKind::Interrupted => {}
                Err(why) => return Err(why).on("read", &self.path),
            }
        }
        self.check_unchanged()?;
        Ok(filled)
    }

    fn check_unchanged(&self) -> Result {
        if !self.metadata.is_file() {
            return Ok(());
        }
        let (before, now) = (&self.metadata, &self.file.metadata().on("read", &self.path)?);
        let path = self.path.display();
        ensure!(
            now.len() == before.len(),
            Io,
            "{path} changed from {} to {} bytes while it was read",
            before.len(),
            now.len()
        );
        let modified = |file: &Metadata| (file.mtime(), file.mtime_nsec());
        ensure!(modified(now) == modified(before), Io, "{path} changed while it was read");
        Ok(())
    }

    /// Whether its status has changed since it was opened. A writer that sets the modification time back does that,
    /// but so does a new hard link or a `chmod`. Only a second reading tells them apart.
    pub fn was_touched(&self) -> Result<bool> {
        let status_changed = |file: &Metadata| (file.ctime(), file.ctime_nsec());
        let now = self.file.metadata().on("read", &self.path)?;
        Ok(now.is_file() && status_changed(&now) != status_changed(&self.metadata))
    }

    pub fn rewind(&mut self) -> Result {
        self.file.seek(SeekFrom::Start(self.start)).on("read", &self.path)?;
        (self.ahead, self.ended) = (Cursor::default(), false);
        Ok(())
    }
}
