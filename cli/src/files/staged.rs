//! Files that appear whole or not at all: written under a temporary name, synced, and then renamed.

use std::collections::BTreeSet;
use std::ffi::CString;
use std::fs::{File, Metadata, Permissions};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::files::folders::sync_folder;
use crate::files::interrupt::with_unfinished_files;
use crate::files::paths::{exists, follow_links, gone_folder_behind, parent};
use crate::plumbing::failure::{Context, Result, ensure, failure};

#[derive(Clone, Copy)]
struct Owner {
    user: u32,
    group: u32,
}

impl Owner {
    fn of(file: &Metadata) -> Self {
        Self { user: file.uid(), group: file.gid() }
    }

    /// Only root may give a file away. Others can often keep the group, and some filesystems have neither.
    fn give(self, file: &File) {
        _ = fchown(file, Some(self.user), Some(self.group)).or_else(|_| fchown(file, None, Some(self.group)));
    }

    fn may_write_in(self, folder: &Path) -> bool {
        folder.metadata().is_ok_and(|folder| folder.uid() == self.user || folder.mode() & 0o022 != 0)
    }
}

/// Who may use a new file. The umask applies too.
#[derive(Clone, Copy)]
pub struct Access {
    mode: u32,
    owner: Option<Owner>,
}

impl Access {
    pub const DEFAULT: Self = Self { mode: 0o666, owner: None };

    /// For our own file that tells what `model` holds: others may read and write it as they may `model`.
    pub fn derived_from(model: &Metadata) -> Self {
        if model.is_file() { Self { mode: model.mode() & 0o666 | 0o600, owner: None } } else { Self::DEFAULT }
    }

    /// For a file that joins `model` in a set, and so gets its owner too.
    pub fn shared_with(model: &Metadata) -> Self {
        Self { owner: Some(Owner::of(model)), ..Self::derived_from(model) }
    }
}

/// Dropping it before `commit` removes it.
pub struct Staged {
    file: NamedTempFile,
    destination: PathBuf,
    overwrite: bool,
}

impl Staged {
    /// Replacing a link replaces what it leads to. A file that is replaced keeps its permissions, and its owner unless
    /// `access` has one.
    pub fn new(path: &Path, overwrite: bool, mut access: Access) -> Result<Self> {
        ensure!(!path.is_dir(), Io, "{} is a folder", path.display());
        ensure!(overwrite || !exists(path), Io, "{} exists; use --force to overwrite it", path.display());
        if let Some(folder) = gone_folder_behind(path) {
            let (path, folder) = (path.display(), folder.display());
            return Err(failure!(Io, "{path} leads into {folder}, which is gone; mount its disk, or remove the link"));
        }
        let destination = follow_links(path);
        if let Ok(old) = path.metadata() {
            access = Access { mode: old.mode() & 0o777, owner: access.owner.or(Some(Owner::of(&old))) };
        }
        // A user's link must not make root hand that user a file in somebody else's folder.
        access.owner = access.owner.filter(|owner| !path.is_symlink() || owner.may_write_in(parent(&destination)));
        Self::create(destination, overwrite, access)
    }

    /// For a name that the caller frees before `commit`. What has that name now does not matter.
    pub fn displacing(path: &Path, access: Access) -> Result<Self> {
        Self::create(path.into(), true, access)
    }

    fn create(destination: PathBuf, overwrite: bool, access: Access) -> Result<Self> {
        let mut builder = tempfile::Builder::new();
        builder.prefix(".regrow-").suffix(".tmp").permissions(Permissions::from_mode(access.mode));
        let file = with_unfinished_files(|unfinished| {
            let file = builder.tempfile_in(parent(&destination))?;
            unfinished.push(CString::new(file.path().as_os_str().as_bytes())?);
            Ok(file)
        });
        let file = file.on("create", &destination)?;
        if let Some(owner) = access.owner {
            owner.give(file.as_file());
        }
        Ok(Self { file, destination, overwrite })
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result {
        self.file.as_file().write_all_at(bytes, offset).on("write", &self.destination)
    }

    pub fn append(&self, bytes: &[u8]) -> Result {
        self.file.as_file().write_all(bytes).on("write", &self.destination)
    }

    /// Renames the files once all are on the disk. From then on none is removed: shards are found under any name,
    /// so an interruption leaves the new set complete.
    pub fn commit(files: Vec<Self>) -> Result {
        let (mut folders, mut destinations) = (BTreeSet::new(), BTreeSet::new());
        for Self { destination, .. } in &files {
            let folder = parent(destination).canonicalize().on("create", destination)?;
            let is_new = destinations.insert(folder.join(destination.file_name().unwrap_or_default()));
            ensure!(is_new, Io, "several links lead to {}", destination.display());
            folders.insert(folder);
        }
        files.iter().try_for_each(|staged| staged.file.as_file().sync_all().on("write", &staged.destination))?;
        folders.iter().try_for_each(|folder| sync_folder(folder))?;
        with_unfinished_files(|unfinished| Self::rename_all(files, unfinished))?;
        folders.iter().try_for_each(|folder| sync_folder(folder))
    }

    fn rename_all(mut files: Vec<Self>, unfinished: &mut Vec<CString>) -> Result {
        let finished: BTreeSet<_> = files.iter().map(|staged| staged.file.path().as_os_str().as_bytes()).collect();
        unfinished.retain(|path| !finished.contains(path.as_bytes()));
        let several = files.len() > 1;
        files.iter_mut().for_each(|staged| staged.file.disable_cleanup(several));
        for Self { file, destination, overwrite } in files {
            let renamed = if overwrite { file.persist(&destination) } else { file.persist_noclobber(&destination) };
            renamed.map_err(|failed| failed.error).on("create", &destination)?;
        }
        Ok(())
    }
}
