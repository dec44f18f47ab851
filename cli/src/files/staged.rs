//! Files that appear whole or not at all: written under a temporary name, synced, and then renamed.

use std::collections::BTreeSet;
use std::fs::{File, Permissions};
use std::io::Write;
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::files::interrupt;
use crate::format::layout::{Layout, Table};
use crate::plumbing::failure::{Context, Result, ensure};

/// Dropping it before `commit` removes it.
pub struct Staged {
    file: NamedTempFile,
    destination: PathBuf,
    overwrite: bool,
}

fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Also true of a link that leads nowhere.
pub fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

pub fn is_same_file(a: &Path, b: &Path) -> bool {
    let identity = |path: &Path| path.metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()));
    identity(a).is_some_and(|a| Some(a) == identity(b))
}

/// Where a path leads through all links, if the folder there exists. The file need not.
pub fn resolve(path: &Path) -> Option<PathBuf> {
    const MOST_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(parent(link).join(link.read_link().ok()?));
    let end = std::iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS).find(|path| !path.is_symlink())?;
    Some(parent(&end).canonicalize().ok().filter(|folder| folder.is_dir())?.join(end.file_name()?))
}

pub fn make_folder(dir: &Path) -> Result {
    std::fs::create_dir_all(dir).on("make the folder", dir)?;
    sync_folder(parent(dir))
}

pub fn sync_folder(dir: &Path) -> Result {
    File::open(dir).and_then(|dir| dir.sync_all()).on("sync", dir)
}

impl Staged {
    /// Replacing a link replaces what it leads to. Others get the permissions that they had on the file replaced, or
    /// else on `model`, less the umask.
    pub fn new(path: &Path, overwrite: bool, model: Option<&Path>) -> Result<Self> {
        ensure!(!path.is_dir(), Io, "{} is a folder", path.display());
        ensure!(overwrite || !exists(path), Io, "{} exists; use --force to overwrite it", path.display());
        let destination = resolve(path).unwrap_or_else(|| path.into());
        let of_model = || model?.metadata().ok().filter(|model| model.is_file()).map(|model| model.mode() | 0o600);
        let mode = path.metadata().map_or_else(|_| of_model().unwrap_or(0o666) & 0o666, |old| old.mode());
        let mut unfinished = interrupt::unfinished_files();
        let file = tempfile::Builder::new()
            .prefix(".regrow-")
            .suffix(".tmp")
            .permissions(Permissions::from_mode(mode))
            .tempfile_in(parent(&destination))
            .on("create", path)?;
        unfinished.push(file.path().into());
        Ok(Self { file, destination, overwrite })
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result {
        self.file.as_file().write_all_at(bytes, offset).on("write", &self.destination)
    }

    pub fn append(&self, bytes: &[u8]) -> Result {
        self.file.as_file().write_all(bytes).on("write", &self.destination)
    }

    /// Writes one stripe of a shard.
    pub fn write_stripe(&self, layout: &Layout, stripe: u64, chunk: &[u8], table: &Table) -> Result {
        self.write_at(layout.offset(stripe), chunk)?;
        self.write_at(layout.offset(stripe) + chunk.len() as u64, &table.0)
    }

    /// Completes a shard. The header goes last, so that an unfinished file is not taken for a shard.
    pub fn write_header(&self, layout: &Layout, shard: usize) -> Result {
        self.write_at(0, &layout.header(shard))
    }

    pub fn sync(&self) -> Result {
        self.file.as_file().sync_all().on("write", &self.destination)
    }

    /// Renames the files once all are on the disk. From then on none is removed: shards are found under any name,
    /// so an interruption leaves the new set complete.
    pub fn commit(mut files: Vec<Self>) -> Result {
        let mut destinations = BTreeSet::new();
        for Self { destination, .. } in &files {
            ensure!(destinations.insert(destination), Io, "several links lead to {}", destination.display());
        }
        files.iter().try_for_each(Self::sync)?;
        let mut folders: Vec<_> = files.iter().map(|file| parent(&file.destination).to_owned()).collect();
        folders.dedup();
        folders.iter().try_for_each(|folder| sync_folder(folder))?;
        let mut unfinished = interrupt::unfinished_files();
        unfinished.retain(|path| files.iter().all(|staged| staged.file.path() != path));
        let several = files.len() > 1;
        files.iter_mut().for_each(|staged| staged.file.disable_cleanup(several));
        for Self { file, destination, overwrite } in files {
            let renamed = if overwrite { file.persist(&destination) } else { file.persist_noclobber(&destination) };
            renamed.map_err(|failed| failed.error).on("create", &destination)?;
        }
        folders.iter().try_for_each(|folder| sync_folder(folder))
    }
}
