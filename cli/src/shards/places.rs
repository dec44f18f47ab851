//! From the folders and files on the command line to the files that may be shards.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::files::folders::list_folder;
use crate::files::paths::{Identity, follow_links, means_absent, parent};
use crate::files::staged::is_temporary;
use crate::format::layout::shard_named_by;
use crate::plumbing::failure::{Context, Failure, Result, failure};
use crate::plumbing::report::{abridge, details};

#[derive(Clone)]
pub struct Folder {
    pub path: PathBuf,
    pub is_gone: bool,
}

pub struct Candidate {
    pub path: PathBuf,
    /// Its folder's number.
    pub folder: usize,
    /// If not, it only lies beside a file that was named.
    pub was_named: bool,
}

/// What a shard file on the command line stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Itself,
    /// Also the files beside it with shards' or temporary names. A repair would otherwise take those for missing.
    Neighbours,
}

/// Our own trouble with a file or a folder. It says nothing of the data there.
#[derive(Clone)]
pub struct Obstacle {
    pub path: PathBuf,
    pub hides: Hidden,
    /// A whole sentence, with the path and the cause.
    pub message: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hidden {
    Shard(usize),
    /// Probably no shard, since it has no shard's name.
    File,
    Folder,
}

/// A failure that is our own trouble, with its causes.
pub fn blocked_by(obstacles: &[Obstacle], consequence: &str) -> Failure {
    let causes = obstacles.iter().map(|obstacle| obstacle.message.clone()).collect();
    failure!(Io, "{consequence}:{}", details(abridge(causes)))
}

/// However often a folder or a file is named, it is here once.
#[derive(Default)]
pub struct Places {
    pub folders: Vec<Folder>,
    pub candidates: Vec<Candidate>,
    pub obstacles: Vec<Obstacle>,
    folder_numbers: BTreeMap<Identity, usize>,
    /// By folder.
    names: Vec<BTreeSet<OsString>>,
}

impl Places {
    pub fn gather(places: &[PathBuf], reach: Reach) -> Result<Self> {
        if let Some(first) = places.first().filter(|_| !places.iter().any(|place| place.exists())) {
            first.metadata().on(if is_file(first) { "open" } else { "list" }, first)?;
        }
        let mut gathered = Self::default();
        let mut folders_of_files = BTreeSet::new();
        for place in places {
            if is_file(place) {
                let folder = gathered.add_folder(parent(place));
                gathered.add_file(Candidate { path: place.clone(), folder, was_named: true });
                folders_of_files.insert(folder);
            } else {
                let folder = gathered.add_folder(place);
                for path in gathered.list(folder) {
                    gathered.add_file(Candidate { path, folder, was_named: true });
                }
            }
        }
        for folder in folders_of_files.into_iter().filter(|_| reach == Reach::Neighbours) {
            for path in
                gathered.list(folder).into_iter().filter(|path| shard_named_by(path).is_some() || is_temporary(path))
            {
                gathered.add_file(Candidate { path, folder, was_named: false });
            }
        }
        gathered.add_temporary_files_behind_links();
        Ok(gathered)
    }

    /// A shard whose name is a link is written beside the link's target. After a kill, new shards may lie only there.
    fn add_temporary_files_behind_links(&mut self) {
        let mut seen: BTreeSet<_> = self.folder_numbers.keys().copied().collect();
        let mut found = Vec::new();
        for link in self.candidates.iter().filter(|file| shard_named_by(&file.path).is_some() && file.path.is_symlink())
        {
            let target = follow_links(&link.path);
            if Identity::at(parent(&target)).is_some_and(|folder| seen.insert(folder)) {
                let temporary = list_folder(parent(&target)).into_iter().flatten().filter(|path| is_temporary(path));
                found.extend(temporary.map(|path| Candidate { path, ..*link }));
            }
        }
        found.into_iter().for_each(|file| self.add_file(file));
    }

    /// Returns its number.
    fn add_folder(&mut self, path: &Path) -> usize {
        let next = self.folders.len();
        let metadata = path.metadata();
        let number = match &metadata {
            Ok(metadata) => *self.folder_numbers.entry(Identity::of(metadata)).or_insert(next),
            Err(_) => self.folders.iter().position(|folder| folder.path == path).unwrap_or(next),
        };
        if number == next {
            let is_gone = metadata.map_or_else(|why| means_absent(&why), |metadata| !metadata.is_dir());
            self.folders.push(Folder { path: path.into(), is_gone });
            self.names.push(BTreeSet::new());
        }
        number
    }

    fn add_file(&mut self, file: Candidate) {
        if self.names[file.folder].insert(file.path.file_name().unwrap_or_default().into()) {
            self.candidates.push(file);
        }
    }

    fn list(&mut self, folder: usize) -> Vec<PathBuf> {
        let Folder { path, is_gone } = &self.folders[folder];
        let listed = if *is_gone { Ok(Vec::new()) } else { list_folder(path).on("list", path) };
        listed.unwrap_or_else(|failure| {
            self.obstacles.push(Obstacle { path: path.clone(), hides: Hidden::Folder, message: failure.message });
            Vec::new()
        })
    }
}

/// What cannot be looked at is judged by its name.
pub fn is_file(place: &Path) -> bool {
    place.metadata().map_or_else(|_| shard_named_by(place).is_some(), |metadata| !metadata.is_dir())
}
