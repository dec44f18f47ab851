//! The shards of one file in some places, found by their headers rather than their names.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::path::PathBuf;

use crate::arguments::Selection;
use crate::files::paths::{follow_links, means_absent};
use crate::format::header::{Encoding, Header, Unreadable};
use crate::format::layout::{Layout, shard_named_by};
use crate::plumbing::failure::{Exit, Failure, Result, ensure, failure};
use crate::plumbing::report::{Ignored, abridge, details, list, list_paths};
use crate::shards::member::{Member, read_header};
use crate::shards::places::{Candidate, Folder, Hidden, Obstacle, Places, Reach};

pub struct ShardSet {
    pub layout: Layout,
    /// By shard, the one with the shard's name first.
    pub members: Vec<Member>,
    pub folders: Vec<Folder>,
    pub ignored: Vec<Ignored>,
    /// By shard: the folder in which its name leads to no file, or to one that we cannot open.
    pub traces: BTreeMap<usize, usize>,
    unopened: Vec<Obstacle>,
}

/// The shards of one encoding.
#[derive(Default)]
struct Group {
    members: Vec<Member>,
    was_named: bool,
}

impl Group {
    /// A shard that has its name counts twice.
    fn score(&self) -> usize {
        let shards: BTreeSet<_> = self.members.iter().map(|member| member.shard).collect();
        shards.len() + self.members.iter().filter(|member| member.has_its_name()).count()
    }
}

/// All candidates, sorted by what they are.
#[derive(Default)]
struct Findings {
    groups: BTreeMap<Encoding, Group>,
    /// These have a shard's name, but no header to go by.
    headless: Vec<Member>,
    ignored: Vec<Ignored>,
    traces: BTreeMap<usize, usize>,
    unopened: Vec<Obstacle>,
}

impl Findings {
    fn of(candidates: &[Candidate], obstacles: Vec<Obstacle>) -> Self {
        // If the shards take every descriptor that we may have, these leave some for the output.
        let _reserve: Vec<_> = (0..4).filter_map(|_| File::open("/dev/null").ok()).collect();
        let mut findings = Self { unopened: obstacles, ..Self::default() };
        for candidate in candidates {
            if let Err(why) = findings.examine(candidate) {
                findings.note_unopened(candidate, &why);
            }
        }
        findings
    }

    fn ignore(&mut self, candidate: &Candidate, why: impl ToString) {
        self.ignored.push(Ignored { path: candidate.path.clone(), why: why.to_string() });
    }

    fn examine(&mut self, candidate: &Candidate) -> std::io::Result<()> {
        let metadata = candidate.path.metadata()?;
        if !metadata.is_file() {
            self.ignore(candidate, "it is not a regular file");
            return Ok(());
        }
        let mut file = File::open(&candidate.path)?;
        match (read_header(&mut file)?, shard_named_by(&candidate.path)) {
            (Ok(Header { delivery: Some(_), .. }), _) => self.ignore(candidate, "it is a repair message"),
            (Ok(Header { encoding, shard, .. }), _) => {
                let group = self.groups.entry(encoding).or_default();
                group.members.push(Member::new(candidate, file, metadata, shard));
                group.was_named |= candidate.was_named;
            }
            (Err(Unreadable::Empty | Unreadable::NoMagic | Unreadable::Damaged), Some(shard)) => {
                self.headless.push(Member::new(candidate, file, metadata, shard).without_header());
            }
            (Err(why), _) => self.ignore(candidate, why),
        }
        Ok(())
    }

    fn note_unopened(&mut self, candidate: &Candidate, why: &std::io::Error) {
        let (path, shard) = (&candidate.path, shard_named_by(&candidate.path));
        self.traces.extend(shard.map(|shard| (shard, candidate.folder)));
        if !means_absent(why) {
            let message = format!("cannot open {}: {why}", path.display());
            self.unopened.push(Obstacle {
                path: path.clone(),
                hides: shard.map_or(Hidden::File, Hidden::Shard),
                message,
            });
        } else if path.is_symlink() {
            self.ignore(candidate, format!("it leads to {}, which is gone", follow_links(path).display()));
        } else {
            self.ignore(candidate, "it is gone");
        }
    }

    /// The encoding with the best score. Files that were named count before their neighbours.
    fn choose(&self, Selection { places, encoding: wanted }: &Selection) -> Result<Encoding> {
        let places = list_paths(places);
        if self.groups.is_empty() {
            return Err(self.no_shard(&places));
        }
        let describe = |(encoding, group): (&Encoding, &Group)| {
            format!("{} ({} bytes, {} shards)", encoding.name(), encoding.file_len, group.members.len())
        };
        let all = list(&self.groups.iter().map(describe).collect::<Vec<_>>());
        let wanted = wanted.as_deref().unwrap_or_default().to_ascii_lowercase();
        let rank = |encoding: &Encoding| (self.groups[encoding].was_named, self.groups[encoding].score());
        let mut ranked: Vec<_> = self.groups.keys().filter(|encoding| encoding.name().starts_with(&wanted)).collect();
        ranked.sort_by_cached_key(|encoding| rank(encoding));
        let best = ranked.pop().ok_or_else(|| {
            let absent = failure!(Usage, "{places} has no encoding {wanted}; it has {all}");
            if self.unopened.is_empty() { absent } else { blocked_by(&self.unopened, "cannot find that encoding") }
        })?;
        let tied = ranked.last().is_some_and(|second| rank(second) == rank(best));
        ensure!(!tied, Usage, "{places} holds as many shards of one file as of another; choose with --encoding: {all}");
        Ok(best.clone())
    }

    fn no_shard(&self, places: &str) -> Failure {
        if !self.unopened.is_empty() {
            return blocked_by(&self.unopened, &format!("cannot read any shard in {places}"));
        }
        let headless = self.headless.iter().map(|member| format!("{}: {}", member.path.display(), Unreadable::Damaged));
        let others = self.ignored.iter().map(|Ignored { path, why }| format!("{}: {why}", path.display()));
        let reasons = details(abridge(headless.chain(others).collect()));
        failure!(Unrecoverable, "{places} holds no shard with a readable header{reasons}")
    }
}

/// A failure that is our own trouble, with its causes.
pub fn blocked_by(obstacles: &[Obstacle], consequence: &str) -> Failure {
    let causes = obstacles.iter().map(|obstacle| obstacle.message.clone()).collect();
    failure!(Io, "{consequence}:{}", details(abridge(causes)))
}

impl ShardSet {
    pub fn open(selection: &Selection, reach: Reach) -> Result<Self> {
        let Places { folders, candidates, obstacles, .. } = Places::gather(&selection.places, reach)?;
        let findings = Findings::of(&candidates, obstacles);
        let chosen = findings.choose(selection)?;
        let Findings { mut groups, headless: mut members, mut ignored, traces, unopened } = findings;
        members.extend(groups.remove(&chosen).unwrap_or_default().members);
        for (encoding, foreign) in groups {
            let why = format!("it is a shard of another encoding, {}", encoding.name());
            ignored.extend(foreign.members.into_iter().map(|member| Ignored { path: member.path, why: why.clone() }));
        }
        let layout = Layout::new(chosen)?;
        for Member { path, shard, .. } in members.extract_if(.., |member| member.shard >= layout.n()) {
            ignored.push(Ignored { path, why: format!("this encoding has no shard {shard}") });
        }
        members.sort_by_key(|member| (member.shard, !member.has_its_name()));
        ignored.sort();
        Ok(Self { layout, members, folders, ignored, traces, unopened })
    }

    /// The numbers of a shard's members.
    pub fn copy_numbers(&self, shard: usize) -> std::ops::Range<usize> {
        let first_from = |shard: usize| self.members.partition_point(|member| member.shard < shard);
        first_from(shard)..first_from(shard + 1)
    }

    pub fn copies(&self, shard: usize) -> &[Member] {
        &self.members[self.copy_numbers(shard)]
    }

    pub fn gone_folders(&self) -> Vec<PathBuf> {
        self.folders.iter().filter(|folder| folder.is_gone).map(|folder| folder.path.clone()).collect()
    }

    /// Headers count once, as they were read.
    pub fn bytes_read(&self) -> u64 {
        self.members.iter().map(|member| self.layout.header_len.min(member.file_len()) + member.bytes_read()).sum()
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
        let seen = (0..self.layout.n()).filter(|&shard| !self.copies(shard).is_empty()).count();
        let might_suffice = seen + obstacles.len() >= self.layout.k()
            || obstacles.iter().any(|obstacle| obstacle.hides == Hidden::Folder);
        match loss.exit == Exit::Unrecoverable && !obstacles.is_empty() && might_suffice {
            true => blocked_by(&obstacles, "too few shards can be read, though the data may well be intact"),
            false => loss,
        }
    }

    /// A line for each folder that is gone, and for each obstacle.
    pub fn access_problems(&self) -> Vec<String> {
        let gone = self.gone_folders().into_iter().map(|folder| format!("the folder {} is gone", folder.display()));
        gone.chain(abridge(self.obstacles().into_iter().map(|obstacle| obstacle.message).collect())).collect()
    }
}
