//! Waiting until a disk has what was written.

use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;

use crate::plumbing::failure::{Context, Result};

fn means_unsupported(error: &std::io::Error) -> bool {
    const UNSUPPORTED: [i32; 6] =
        [libc::EINVAL, libc::ENOTSUP, libc::EOPNOTSUPP, libc::ENOTTY, libc::ENOSYS, libc::EBADF];
    error.raw_os_error().is_some_and(|number| UNSUPPORTED.contains(&number))
}

/// On macOS, `sync_all` is `F_FULLFSYNC`. SMB shares and some disks refuse that, and take a plain `fsync`.
pub fn sync_file(file: &File) -> std::io::Result<()> {
    match file.sync_all() {
        Err(why) if means_unsupported(&why) => Ok(rustix::io::retry_on_intr(|| rustix::fs::fsync(file))?),
        synced => synced,
    }
}

/// Does nothing where nothing can be done: in a folder that we may not read, or on a filesystem that syncs no folders.
pub fn sync_folder(folder: &Path) -> Result {
    match File::open(folder).and_then(|folder| sync_file(&folder)) {
        Err(why) if why.kind() == ErrorKind::PermissionDenied || means_unsupported(&why) => Ok(()),
        synced => synced.on("sync", folder),
    }
}
