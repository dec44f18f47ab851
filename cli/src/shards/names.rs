//! Gets shards their names without harming whatever has those names now. A shard that fails does not stop the others.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::files::access::Access;
use crate::files::paths::{Identity, Location, exists, follow_links, gone_folder_behind, parent, set_aside};
use crate::files::staged::Staged;
use crate::files::sync::sync_folder;
use crate::format::layout::shard_path;
use crate::plumbing::failure::{Context, Failure, Result, ensure, failure};
use crate::shards::member::Member;
use crate::shards::set::ShardSet;
use crate::shards::writer::Writer;

pub struct Move {
    pub from: PathBuf,
    pub to: PathBuf,
}

/// What came of it all.
#[derive(Default)]
pub struct Placed {
    pub rebuilt: Vec<usize>,
    /// In the same order.
    pub files: Vec<PathBuf>,
    pub moves: Vec<Move>,
    pub warnings: Vec<String>,
    pub failures: Vec<Failure>,
}

/// Collects the renames that a repair needs, and makes them once its shards are written.
pub struct Names<'a> {
    set: &'a ShardSet,
    /// Whether files that are no shards of the set may be overwritten.
    force: bool,
    /// Intact shards that lack their names.
    strays: Vec<Move>,
    /// By shard: the name of its new file.
    staged: BTreeMap<usize, PathBuf>,
    /// Where the new files go.
    destinations: BTreeSet<Location>,
    /// The names whose holders must be set aside.
    to_free: BTreeSet<PathBuf>,
    placed: Placed,
}

impl<'a> Names<'a> {
    pub fn new(set: &'a ShardSet, force: bool) -> Self {
        let (strays, staged, destinations, to_free, placed) = Default::default();
        Self { set, force, strays, staged, destinations, to_free, placed }
    }

    fn name_in(&self, folder: usize, shard: usize) -> PathBuf {
        shard_path(&self.set.folders[folder].path, shard)
    }

    /// Whether something has this shard's name that must be kept. A damaged copy of the shard need not be.
    fn is_taken(&self, folder: usize, shard: usize) -> bool {
        let path = self.name_in(folder, shard);
        let has_the_name = |member: &&Member| member.folder == folder && member.path().file_name() == path.file_name();
        match self.set.members.iter().find(has_the_name) {
            Some(holder) => holder.shard != shard,
            None => exists(&path) && !(self.force && path.is_file()),
        }
    }

    /// Will give an intact shard its name back, in its own folder, unless a file that we cannot read has that name.
    pub fn restore(&mut self, member: &Member) {
        if member.has_its_name() || self.set.may_hide(member.shard) {
            return;
        }
        let lies_beside = |name: &PathBuf| Identity::at(parent(name)) == Identity::at(parent(member.path()));
        let own_name = self.name_in(member.folder, member.shard);
        if lies_beside(&own_name) {
            if self.is_taken(member.folder, member.shard) {
                self.to_free.insert(own_name.clone());
            }
            return self.strays.push(Move { from: member.path().into(), to: own_name });
        }
        // It was found beside the target of a link, and takes that target's place.
        let mut targets = (0..self.set.folders.len()).map(|folder| follow_links(&self.name_in(folder, member.shard)));
        if let Some(target) = targets.find(lies_beside) {
            self.to_free.insert(target.clone());
            self.strays.push(Move { from: member.path().into(), to: target });
        }
    }

    /// Starts a shard's new file, or notes why it cannot.
    pub fn stage(&mut self, folder: usize, shard: usize) -> Option<Writer> {
        let file = self.create(folder, shard).map_err(|failure| self.note_failure(shard, &failure)).ok()?;
        self.staged.insert(shard, self.name_in(folder, shard));
        Some(Writer { shard, file })
    }

    /// If the shard's name is a link to a lost file, the new one goes where the link leads.
    fn create(&mut self, folder: usize, shard: usize) -> Result<Staged> {
        let (path, access) = (self.name_in(folder, shard), self.access_in(folder, shard));
        let gone = gone_folder_behind(&path);
        let leads_to_lost_file = path.is_symlink() && gone.is_none() && !exists(&follow_links(&path));
        let file = if self.is_taken(folder, shard) && !leads_to_lost_file {
            self.to_free.insert(path.clone());
            Staged::displacing(&path, access)?
        } else {
            Staged::new(&path, true, access)?
        };
        let end = file.destination();
        let is_new = self.destinations.insert(Location::of(end));
        ensure!(is_new, Io, "several links lead to {}", end.display());
        self.placed.warnings.extend(gone.map(|gone| {
            let (path, gone, here) = (path.display(), gone.display(), parent(&path).display());
            format!("{path} led into {gone}, which is gone, so shard {shard} is now in {here} itself; move it to its own disk")
        }));
        Ok(file)
    }

    /// That of another shard, in the same folder if there is one.
    fn access_in(&self, folder: usize, shard: usize) -> Access {
        let unlikeness = |member: &&Member| (!member.header_intact, member.shard == shard, member.folder != folder);
        let model = self.set.members.iter().min_by_key(unlikeness);
        model.map_or(Access::DEFAULT, |model| Access::shared_with(&model.file.metadata))
    }

    fn note_failure(&mut self, shard: usize, Failure { message, .. }: &Failure) {
        self.placed.failures.push(failure!(Io, "did not rebuild shard {shard}: {message}"));
    }

    /// Makes all renames. Shards are found under any name, so this can stop at any point. The file that a new shard
    /// replaces is set aside if `keeps_old` says so.
    pub fn finish(mut self, writers: Vec<Writer>, keeps_old: impl Fn(usize) -> bool) -> Placed {
        let mut whole = Vec::new();
        for writer in writers {
            let shard = writer.shard;
            match writer.seal(&self.set.layout).and_then(|file| file.sync().map(|()| file)) {
                Ok(file) => whole.push((shard, file)),
                Err(failure) => self.note_failure(shard, &failure),
            }
        }
        self.rename_strays();
        for (shard, file) in whole {
            if let Err(failure) = self.commit(shard, file, keeps_old(shard)) {
                self.note_failure(shard, &failure);
            }
        }
        self.placed
    }

    fn rename_strays(&mut self) {
        // First out of one another's way, in case they swapped names.
        let park = |stray: Move| set_aside(&stray.from).on("rename", &stray.from).map(|parked| (stray, parked));
        let parked: Vec<_> = std::mem::take(&mut self.strays).into_iter().map(park).collect();
        for stray in parked {
            let renamed = stray.and_then(|(stray, parked)| {
                self.free(&stray.to)?;
                std::fs::rename(&parked, &stray.to).on("rename", &parked)?;
                sync_folder(parent(&stray.to))?;
                self.placed.moves.push(stray);
                Ok(())
            });
            self.placed.failures.extend(renamed.err());
        }
    }

    fn free(&mut self, name: &Path) -> Result {
        if self.to_free.remove(name) && exists(name) {
            self.placed.moves.push(Move { from: name.into(), to: set_aside(name).on("rename", name)? });
        }
        Ok(())
    }

    fn commit(&mut self, shard: usize, file: Staged, keeps_old: bool) -> Result {
        let (name, destination) = (self.staged[&shard].clone(), file.destination().to_owned());
        self.free(&name)?;
        if keeps_old {
            let aside = file.commit_keeping_original()?;
            self.placed.moves.extend(aside.map(|to| Move { from: destination, to }));
        } else {
            Staged::commit(vec![file])?;
        }
        self.placed.rebuilt.push(shard);
        self.placed.files.push(name);
        Ok(())
    }
}
