//! The folders that a new set of shards is dealt to.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::files::folders::{folders_to_make, list_folder, make_folder};
use crate::files::paths::{Identity, parent};
use crate::files::sync::sync_folder;
use crate::format::layout::{Layout, shard_named_by, shard_path};
use crate::plumbing::failure::{Context, Result, ensure, failure};
use crate::plumbing::report::list_paths;
use crate::shards::member::open_alone;

pub struct Dealing<'a> {
    folders: &'a [PathBuf],
    /// The files in them that already have shards' names.
    old: Vec<PathBuf>,
    /// The folders that did not exist.
    pub made: Vec<PathBuf>,
}

impl<'a> Dealing<'a> {
    /// Checks all folders, and only then makes those that do not exist.
    pub fn prepare(folders: &'a [PathBuf], input: Identity, force: bool) -> Result<Self> {
        let mut dealing = Self { folders, old: Vec::new(), made: Vec::new() };
        for folder in folders {
            if !folders_to_make(folder)?.is_empty() {
                dealing.made.push(folder.clone());
                continue;
            }
            ensure!(folder.is_dir(), Io, "{} is not a folder; name one FILE, and then folders", folder.display());
            let entries = list_folder(folder).on("list", folder)?;
            dealing.old.extend(entries.into_iter().filter(|path| shard_named_by(path).is_some()));
        }
        dealing.check_replaceable(input, force)?;
        dealing.made.iter().try_for_each(|folder| make_folder(folder))?;
        let mut seen = BTreeMap::new();
        for folder in folders {
            if let Some(earlier) = seen.insert(Identity::at(folder), folder) {
                return Err(failure!(Usage, "{} and {} are the same folder", earlier.display(), folder.display()));
            }
        }
        Ok(dealing)
    }

    fn check_replaceable(&self, input: Identity, force: bool) -> Result {
        if let Some(shard) = self.old.iter().find(|old| Identity::at(old) == Some(input)) {
            let folder = parent(shard).display();
            return Err(failure!(Usage, "the input is one of the shards in {folder}, which this would replace"));
        }
        if let Some(shard) = self.old.first().filter(|_| !force) {
            return Err(failure!(Io, "{} already holds shards; use --force to replace them", parent(shard).display()));
        }
        ensure!(
            self.made.is_empty() || !self.old_set_has_gaps(),
            Io,
            "{} is gone, and so are some of the old shards; mount its disk, or make the folder anew",
            list_paths(&self.made)
        );
        Ok(())
    }

    /// If so, a folder that does not exist is probably a lost one rather than a new one.
    fn old_set_has_gaps(&self) -> bool {
        let present: BTreeSet<_> = self.old.iter().filter_map(|path| shard_named_by(path)).collect();
        let layout_of = |path: &PathBuf| Layout::new(open_alone(path).ok()?.1.encoding).ok();
        self.old.iter().filter(|path| path.is_file()).find_map(layout_of).is_some_and(|old| present.len() < old.n())
    }

    pub fn path(&self, shard: usize) -> PathBuf {
        shard_path(&self.folders[shard % self.folders.len()], shard)
    }

    /// Removes the old shards that none of the `n` new ones has replaced.
    pub fn remove_leftovers(&self, n: usize) -> Result {
        let is_replaced = |path: &Path| shard_named_by(path).is_some_and(|shard| shard < n && self.path(shard) == path);
        let mut changed = BTreeSet::new();
        for path in self.old.iter().filter(|path| !is_replaced(path)) {
            std::fs::remove_file(path).on("remove", path)?;
            changed.insert(parent(path));
        }
        changed.into_iter().try_for_each(sync_folder)
    }

    /// One folder alone gets no warning: nobody expects it to outlast its disk.
    pub fn warning(&self, layout: &Layout) -> Option<String> {
        let (n, m, count) = (layout.n(), layout.m(), self.folders.len());
        let (most, first) = (n.div_ceil(count), self.folders[0].display());
        if count > n {
            return Some(format!("there are only {n} shards, so {} got none", list_paths(&self.folders[n..])));
        }
        (count > 1 && most > m).then(|| {
            format!(
                "losing {first} would lose the file: it has {most} shards, and the code can lose {m}; use at least {} folders, or a larger m",
                n.div_ceil(m)
            )
        })
    }
}
