//! Gets shards their names without harming whatever has those names now.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::files::folders::sync_folder;
use crate::files::paths::{exists, follow_links, gone_folder_behind, parent, set_aside};
use crate::files::staged::{Access, Staged};
use crate::format::layout::shard_path;
use crate::plumbing::failure::{Context, Result};
use crate::shards::member::Member;
use crate::shards::set::ShardSet;
use crate::shards::writer::Writer;

pub struct Move {
    pub from: PathBuf,
    pub to: PathBuf,
}

/// Collects the renames that a repair needs, and makes them once its shards are written.
pub struct Names<'a> {
    set: &'a ShardSet,
    /// Whether files that are no shards of the set may be overwritten.
    force: bool,
    /// Intact shards that lack their names.
    strays: Vec<&'a Member>,
    /// The names whose holders must be set aside.
    to_free: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

impl<'a> Names<'a> {
    pub fn new(set: &'a ShardSet, force: bool) -> Self {
        Self { set, force, strays: Vec::new(), to_free: Vec::new(), warnings: Vec::new() }
    }

    fn name_in(&self, folder: usize, shard: usize) -> PathBuf {
        shard_path(&self.set.folders[folder].path, shard)
    }

    /// Whether something has this shard's name that must be kept. A damaged copy of the shard need not be.
    fn is_taken(&self, folder: usize, shard: usize) -> bool {
        let path = self.name_in(folder, shard);
        let has_the_name = |member: &&Member| member.folder == folder && member.path.file_name() == path.file_name();
        match self.set.members.iter().find(has_the_name) {
            Some(holder) => holder.shard != shard,
            None => exists(&path) && !(self.force && path.is_file()),
        }
    }

    /// Will give an intact shard its name back, in its own folder, unless a file that we cannot read has that name.
    pub fn restore(&mut self, member: &'a Member) {
        if member.has_its_name() || self.set.may_hide(member.shard) {
            return;
        }
        if self.is_taken(member.folder, member.shard) {
            self.to_free.push(self.name_in(member.folder, member.shard));
        }
        self.strays.push(member);
    }

    /// Starts a shard's new file. If its name is a link to a lost file, it goes where the link leads.
    pub fn stage(&mut self, folder: usize, shard: usize) -> Result<(PathBuf, Writer)> {
        let (path, access) = (self.name_in(folder, shard), self.access_in(folder, shard));
        let gone = gone_folder_behind(&path);
        let leads_to_lost_file = path.is_symlink() && gone.is_none() && !exists(&follow_links(&path));
        let file = if self.is_taken(folder, shard) && !leads_to_lost_file {
            self.to_free.push(path.clone());
            Staged::displacing(&path, access)?
        } else {
            Staged::new(&path, true, access)?
        };
        self.warnings.extend(gone.map(|gone| {
            let (path, gone, here) = (path.display(), gone.display(), parent(&path).display());
            format!("{path} led into {gone}, which is gone, so shard {shard} is now in {here} itself; move it to its own disk")
        }));
        Ok((path, Writer { shard, file }))
    }

    /// That of another shard, in the same folder if there is one.
    fn access_in(&self, folder: usize, shard: usize) -> Access {
        let models = self.set.members.iter().filter(|member| member.header_intact);
        let model = models.min_by_key(|member| (member.shard == shard, member.folder != folder));
        model.map_or(Access::DEFAULT, |model| Access::shared_with(&model.metadata))
    }

    /// Shards are found under any name, so this can stop at any point.
    pub fn rename(&self) -> Result<Vec<Move>> {
        let park = |path: &Path| set_aside(path).on("rename", path);
        // First out of one another's way, in case they swapped names.
        let parked = self.strays.iter().map(|stray| park(&stray.path)).collect::<Result<Vec<_>>>()?;
        let mut moves = Vec::new();
        for path in self.to_free.iter().filter(|path| exists(path)) {
            moves.push(Move { from: path.clone(), to: park(path)? });
        }
        for (stray, parked) in self.strays.iter().zip(parked) {
            let name = self.name_in(stray.folder, stray.shard);
            std::fs::rename(&parked, &name).on("rename", &parked)?;
            moves.push(Move { from: stray.path.clone(), to: name });
        }
        let folders: BTreeSet<_> = moves.iter().map(|renamed| parent(&renamed.to)).collect();
        folders.into_iter().try_for_each(sync_folder)?;
        Ok(moves)
    }
}
