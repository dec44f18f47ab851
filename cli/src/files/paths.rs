//! Questions about names and links.

use std::fs::Metadata;
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// What tells one file from another, under any name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Identity {
    device: u64,
    inode: u64,
}

impl Identity {
    pub fn of(metadata: &Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino() }
    }

    pub fn at(path: &Path) -> Option<Self> {
        path.metadata().ok().as_ref().map(Self::of)
    }
}

/// What tells one name from another, through all links. Nothing need be there.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    /// `None` if it is gone, and then `name` is the whole path.
    folder: Option<Identity>,
    name: PathBuf,
}

impl Location {
    pub fn of(path: &Path) -> Self {
        let end = follow_links(path);
        let folder = Identity::at(parent(&end));
        Self { folder, name: folder.and(end.file_name()).map_or(end.clone(), PathBuf::from) }
    }
}

pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Also true of a link that leads nowhere.
pub fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Whether an error says that nothing is there, rather than that we may not or cannot look.
pub fn means_absent(error: &std::io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) || error.raw_os_error() == Some(libc::ELOOP)
}

/// Where a path leads through all links. Nothing need be there.
pub fn follow_links(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(parent(link).join(link.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS).last().unwrap_or_default()
}

/// For a link to a file that cannot be made, because its folder is gone: that folder.
pub fn gone_folder_behind(link: &Path) -> Option<PathBuf> {
    let end = follow_links(link);
    let is_gone = parent(&end).metadata().map_or_else(|why| means_absent(&why), |folder| !folder.is_dir());
    (link.is_symlink() && is_gone).then(|| parent(&end).into())
}

/// The first of `NAME.aside1`, `NAME.aside2` and so on that nothing has.
pub fn free_aside_name(path: &Path) -> PathBuf {
    let name = |number: usize| {
        let mut name = path.as_os_str().to_owned();
        name.push(format!(".aside{number}"));
        PathBuf::from(name)
    };
    (1..).map(name).find(|name| !exists(name)).unwrap_or_default()
}

/// Renames a file to a free name beside it.
pub fn set_aside(path: &Path) -> std::io::Result<PathBuf> {
    let free = free_aside_name(path);
    std::fs::rename(path, &free)?;
    Ok(free)
}
