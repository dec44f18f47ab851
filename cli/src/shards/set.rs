//! The shards of one file in some places, found by their headers rather than their names.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::OnceLock;

use crate::format::header::Encoding;
use crate::format::layout::Layout;
use crate::plumbing::failure::{Exit, Failure, Result};
use crate::plumbing::report::{Ignored, abridge};
use crate::shards::findings::Findings;
use crate::shards::member::Member;
use crate::shards::places::{Folder, Hidden, Obstacle, blocked_by};

pub struct ShardSet {
    pub layout: Layout,
    /// By shard, the one with the shard's name first.
    pub members: Vec<Member>,
    pub folders: Vec<Folder>,
    pub ignored: Vec<Ignored>,
    /// By shard: the folder in which its name leads to no file, or to one that we cannot open.
    pub traces: BTreeMap<usize, usize>,
    /// If another encoding in the same places can be decoded too, this names both.
    pub rival_warning: Option<String>,
    /// The member whose tables decide where intact ones differ. It is looked for only once some do.
    pub witness: OnceLock<Option<usize>>,
    unopened: Vec<Obstacle>,
}

impl ShardSet {
    pub fn new(findings: &Findings, encoding: &Encoding) -> Result<Self> {
        let layout = Layout::new(encoding.clone())?;
        let (mut members, mut ignored) = (findings.headless.members.clone(), findings.ignored.clone());
        for (other, group) in &findings.groups {
            if other == encoding {
                members.extend_from_slice(&group.members);
            } else {
                let why = format!("it is a shard of another encoding, {}", other.name());
                ignored.extend(
                    group.members.iter().map(|member| Ignored { path: member.path().into(), why: why.clone() }),
                );
            }
        }
        for member in members.extract_if(.., |member| member.shard >= layout.n()) {
            ignored.push(Ignored {
                path: member.path().into(),
                why: format!("this encoding has no shard {}", member.shard),
            });
        }
        members.sort_by_key(|member| (member.shard, !member.has_its_name()));
        ignored.sort();
        let (folders, traces, unopened) =
            (findings.folders.clone(), findings.traces.clone(), findings.unopened.clone());
        Ok(Self { layout, members, folders, ignored, traces, rival_warning: None, witness: OnceLock::new(), unopened })
    }

    /// The numbers of a shard's members.
    pub fn copy_numbers(&self, shard: usize) -> std::ops::Range<usize> {
        let first_from = |shard: usize| self.members.partition_point(|member| member.shard < shard);
        first_from(shard)..first_from(shard + 1)
    }

    pub fn copies(&self, shard: usize) -> &[Member] {
        &self.members[self.copy_numbers(shard)]
    }

    /// How many shards have a file.
    pub fn shards_present(&self) -> usize {
        self.members.chunk_by(|a, b| a.shard == b.shard).count()
    }

    /// How many stripes are worth reading. A header may name far more than any file is long enough to hold, but a file
    /// from which bytes were removed still holds the last ones.
    pub fn stripes_in_reach(&self) -> u64 {
        let longest = self.members.iter().map(|member| member.file.len()).max().unwrap_or(0);
        self.layout.stripes_within(longest.saturating_mul(2))
    }

    /// A folder's place in the order of their paths, which is the same however they were named.
    pub fn folder_rank(&self, folder: usize) -> usize {
        self.folders.iter().filter(|other| other.path < self.folders[folder].path).count()
    }

    pub fn gone_folders(&self) -> Vec<PathBuf> {
        self.folders.iter().filter(|folder| folder.is_gone).map(|folder| folder.path.clone()).collect()
    }

    /// Headers count once, as they were read.
    pub fn bytes_read(&self) -> u64 {
        self.members.iter().map(|member| self.layout.header_len.min(member.file.len()) + member.file.bytes_read()).sum()
    }

    /// All that we have failed to open or read so far.
    pub fn obstacles(&self) -> Vec<Obstacle> {
        self.unopened.iter().cloned().chain(self.members.iter().filter_map(Member::obstacle)).collect()
    }

    /// Whether a shard may be well, behind an obstacle.
    pub fn may_hide(&self, shard: usize) -> bool {
        let copies = self.copies(shard);
        let hides_it = |obstacle: &Obstacle| {
            obstacle.hides == Hidden::Shard(shard) || (obstacle.hides == Hidden::Folder && copies.is_empty())
        };
        self.unopened.iter().any(hides_it) || copies.iter().any(|member| member.obstacle().is_some())
    }

    /// Data is not called lost while what we cannot read might hold enough of it.
    pub fn unless_hidden(&self, loss: Failure) -> Failure {
        let obstacles = self.obstacles();
        let might_suffice = self.shards_present() + obstacles.len() >= self.layout.k()
            || obstacles.iter().any(|obstacle| obstacle.hides == Hidden::Folder);
        match loss.exit == Exit::Unrecoverable && !obstacles.is_empty() && might_suffice {
            true => blocked_by(&obstacles, "too few shards can be read, though the data may well be intact"),
            false => loss,
        }
    }

    /// A line for another encoding that can be decoded, each folder that is gone, and each file with a read error.
    pub fn warnings(&self) -> Vec<String> {
        let gone = self.gone_folders().into_iter().map(|folder| format!("the folder {} is gone", folder.display()));
        let obstacles = self.obstacles().into_iter().map(|obstacle| obstacle.message);
        let read_errors = obstacles.chain(self.members.iter().filter_map(|member| member.file.damage_warning()));
        self.rival_warning.iter().cloned().chain(gone).chain(abridge(read_errors.collect())).collect()
    }
}
