//! Listing, making and syncing folders.

use std::path::{Path, PathBuf};

use crate::files::paths::{follow_links, parent};
use crate::files::sync::sync_folder;
use crate::plumbing::failure::{Context, Result, ensure};

/// The paths of a folder's entries, sorted.
pub fn list_folder(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut paths = std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// The folders that must be made for `folder` to exist, the outermost first. A dead link on the way is an error: its
/// disk is probably not mounted.
pub fn folders_to_make(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut absent = Vec::new();
    // Collecting drops a final slash, through which a link would not be seen.
    for path in folder.components().collect::<PathBuf>().ancestors() {
        if path.as_os_str().is_empty() || path.exists() {
            break;
        }
        ensure!(
            !path.is_symlink(),
            Io,
            "{} leads to {}, which is gone or out of reach; mount its disk, or remove the link",
            path.display(),
            follow_links(path).display()
        );
        absent.insert(0, path.to_owned());
    }
    Ok(absent)
}

/// Makes a folder and its parents, so that they outlast a power cut.
pub fn make_folder(folder: &Path) -> Result {
    for path in folders_to_make(folder)? {
        // Another process may make it first.
        std::fs::create_dir(&path)
            .or_else(|why| if path.is_dir() { Ok(()) } else { Err(why) })
            .on("make the folder", &path)?;
        sync_folder(parent(&path))?;
    }
    Ok(())
}
