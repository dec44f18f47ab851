//! Files that appear whole or not at all: written under a temporary name, synced, and then renamed.

use std::collections::BTreeSet;
use std::ffi::CString;
use std::io::{ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use tempfile::{NamedTempFile, PersistError};

use crate::files::access::Access;
use crate::files::interrupt::with_unfinished_files;
use crate::files::paths::{exists, follow_links, free_aside_name, gone_folder_behind, parent};
use crate::files::sync::{sync_file, sync_folder};
use crate::plumbing::failure::{Context, Failure, Result, ensure, failure};

const PREFIX: &str = ".regrow-";
const SUFFIX: &str = ".tmp";

/// Whether a file has the name of one that is being written, or was when its writer was killed.
pub fn is_temporary(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_bytes().starts_with(PREFIX.as_bytes()))
}

/// Dropping it before `commit` removes it.
pub struct Staged {
    file: NamedTempFile,
    destination: PathBuf,
    overwrite: bool,
    access: Access,
    /// The first write that failed. Such a file is never committed.
    failure: OnceLock<Failure>,
}

impl Staged {
    /// Replacing a link replaces what it leads to.
    pub fn new(path: &Path, overwrite: bool, mut access: Access) -> Result<Self> {
        ensure!(!path.is_dir(), Io, "{} is a folder", path.display());
        ensure!(overwrite || !exists(path), Io, "{} exists; use --force to overwrite it", path.display());
        if let Some(folder) = gone_folder_behind(path) {
            let (path, folder) = (path.display(), folder.display());
            return Err(failure!(Io, "{path} leads into {folder}, which is gone; mount its disk, or remove the link"));
        }
        let destination = follow_links(path);
        if let Ok(old) = path.metadata() {
            access = access.replacing(&old);
        }
        if path.is_symlink() {
            access = access.through_link_into(parent(&destination));
        }
        Self::create(destination, overwrite, access)
    }

    /// For a name that the caller frees before `commit`. What has that name now does not matter.
    pub fn displacing(path: &Path, access: Access) -> Result<Self> {
        Self::create(path.into(), true, access)
    }

    fn create(destination: PathBuf, overwrite: bool, access: Access) -> Result<Self> {
        let mut builder = tempfile::Builder::new();
        builder.prefix(PREFIX).suffix(SUFFIX).permissions(access.initial_permissions());
        let file = with_unfinished_files(|unfinished| {
            let file = builder.tempfile_in(parent(&destination))?;
            unfinished.push(CString::new(file.path().as_os_str().as_bytes())?);
            Ok(file)
        });
        let file = file.on("create", &destination)?;
        access.give_owner(file.as_file());
        Ok(Self { file, destination, overwrite, access, failure: OnceLock::new() })
    }

    pub fn destination(&self) -> &Path {
        &self.destination
    }

    pub fn has_failed(&self) -> bool {
        self.failure.get().is_some()
    }

    /// After one failure, every later write fails in the same way.
    fn write(&self, write: impl FnOnce(&std::fs::File) -> std::io::Result<()>) -> Result {
        if let Some(failure) = self.failure.get() {
            return Err(failure.clone());
        }
        write(self.file.as_file()).on("write", &self.destination).inspect_err(|failure| {
            self.failure.get_or_init(|| failure.clone());
            // If the disk is full, another file may fit in the room that this frees.
            _ = self.file.as_file().set_len(0);
        })
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result {
        self.write(|file| file.write_all_at(bytes, offset))
    }

    pub fn append(&self, bytes: &[u8]) -> Result {
        self.write(|mut file| file.write_all(bytes))
    }

    /// Waits until the file is on the disk. `commit` does so too; this is for a caller that has more to do in between.
    pub fn sync(&self) -> Result {
        self.access.give_permissions(self.file.as_file());
        self.write(sync_file)
    }

    /// Renames the files once all are on the disk. After the first rename none is removed: shards are found under any
    /// name, so an interruption leaves the new set complete.
    pub fn commit(files: Vec<Self>) -> Result {
        let (mut folders, mut destinations) = (BTreeSet::new(), BTreeSet::new());
        for Self { destination, .. } in &files {
            let folder = parent(destination).canonicalize().on("create", destination)?;
            let is_new = destinations.insert(folder.join(destination.file_name().unwrap_or_default()));
            ensure!(is_new, Io, "several links lead to {}", destination.display());
            folders.insert(folder);
        }
        files.iter().try_for_each(Self::sync)?;
        folders.iter().try_for_each(|folder| sync_folder(folder))?;
        with_unfinished_files(|unfinished| Self::rename_all(files, unfinished))?;
        folders.iter().try_for_each(|folder| sync_folder(folder))
    }

    /// Commits it, and keeps the file that it replaces under a free name, which it returns.
    pub fn commit_keeping_original(self) -> Result<Option<PathBuf>> {
        self.sync()?;
        let original = self.destination.clone();
        if !exists(&original) {
            return Self::commit(vec![self]).map(|()| None);
        }
        let aside = free_aside_name(&original);
        // With a link, there is no moment at which the name leads nowhere.
        let kept = std::fs::hard_link(&original, &aside).or_else(|_| std::fs::rename(&original, &aside));
        kept.on("set aside", &original)?;
        Self::commit(vec![self]).map(|()| Some(aside))
    }

    fn rename_all(files: Vec<Self>, unfinished: &mut Vec<CString>) -> Result {
        let finished: BTreeSet<_> = files.iter().map(|staged| staged.file.path().as_os_str().as_bytes()).collect();
        unfinished.retain(|path| !finished.contains(path.as_bytes()));
        let mut files = files.into_iter();
        files.next().map_or(Ok(()), Self::rename)?;
        let mut rest: Vec<_> = files.collect();
        rest.iter_mut().for_each(|staged| staged.file.disable_cleanup(true));
        rest.into_iter().try_for_each(Self::rename).map_err(|Failure { message, .. }| {
            failure!(Io, "{message}; the files that were not renamed are whole, and are kept as {PREFIX}*{SUFFIX}")
        })
    }

    fn rename(self) -> Result {
        let Self { file, destination, overwrite, .. } = self;
        let renamed = if overwrite { file.persist(&destination) } else { persist_if_free(file, &destination) };
        renamed.map(drop).map_err(|failed| failed.error).on("create", &destination)
    }
}

/// Only `RENAME_NOREPLACE` or a hard link makes this atomic. A filesystem with neither gets a look, and then a rename.
fn persist_if_free(file: NamedTempFile, destination: &Path) -> std::result::Result<std::fs::File, PersistError> {
    file.persist_noclobber(destination).or_else(|failed| {
        let is_taken = failed.error.kind() == ErrorKind::AlreadyExists || exists(destination);
        if is_taken {
            return Err(PersistError { error: ErrorKind::AlreadyExists.into(), ..failed });
        }
        failed.file.persist(destination)
    })
}
