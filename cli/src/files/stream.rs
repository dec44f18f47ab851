//! Output that cannot be taken back: standard output, a pipe or a device.

use std::fs::File;
use std::io::Write;
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use crate::files::paths::is_standard_stream;
use crate::files::sync::sync_file;
use crate::plumbing::failure::{Context, Result};

pub struct Stream {
    file: File,
    name: PathBuf,
}

pub fn is_stream(path: &Path) -> bool {
    is_standard_stream(path) || path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

pub fn is_disk(path: &Path) -> bool {
    !is_standard_stream(path) && path.metadata().is_ok_and(|metadata| metadata.file_type().is_block_device())
}

impl Stream {
    pub fn open(path: &Path) -> Result<Self> {
        let file = match is_standard_stream(path) {
            true => std::io::stdout().as_fd().try_clone_to_owned().map(File::from),
            false => File::options().write(true).open(path),
        };
        let name = if is_standard_stream(path) { Path::new("standard output") } else { path };
        Ok(Self { file: file.on("open", name)?, name: name.into() })
    }

    pub fn append(&self, bytes: &[u8]) -> Result {
        (&self.file).write_all(bytes).on("write", &self.name)
    }

    /// Waits until a disk has it all. Standard output may be one too.
    pub fn finish(self) -> Result {
        let is_disk = self.file.metadata().on("write", &self.name)?.file_type().is_block_device();
        if is_disk { sync_file(&self.file).on("write", &self.name) } else { Ok(()) }
    }
}
