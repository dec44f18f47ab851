//! Opens the files that may be shards, and sorts them by what their headers say.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::sync::Arc;

use crate::files::paths::{follow_links, means_absent};
use crate::files::reader::Reader;
use crate::format::header::{Encoding, Header, Unreadable};
use crate::format::header_vote::{DamagedHeader, LONGEST_HEADER, piece_together};
use crate::format::layout::shard_named_by;
use crate::plumbing::failure::{Failure, failure};
use crate::plumbing::report::{Ignored, abridge, details};
use crate::shards::member::{Member, RAW_ADVICE};
use crate::shards::places::{Candidate, Folder, Hidden, Obstacle, Places, blocked_by};

/// The shards of one encoding.
#[derive(Default)]
pub struct Group {
    pub members: Vec<Member>,
    /// Whether the command line names any of them, or its folder.
    pub was_named: bool,
}

#[derive(Default)]
pub struct Findings {
    pub folders: Vec<Folder>,
    pub groups: BTreeMap<Encoding, Group>,
    /// These have a shard's name, but no header to go by, so they may belong to any encoding.
    pub headless: Group,
    pub ignored: Vec<Ignored>,
    /// By shard: the folder in which its name leads to no file, or to one that we cannot open.
    pub traces: BTreeMap<usize, usize>,
    pub unopened: Vec<Obstacle>,
    /// Whether some file does not start as regrow's do.
    has_foreign_files: bool,
}

impl Findings {
    pub fn of(Places { folders, candidates, obstacles, .. }: Places) -> Self {
        // If the shards take every descriptor that we may have, these leave some for the output.
        let _reserve: Vec<_> = (0..4).filter_map(|_| File::open("/dev/null").ok()).collect();
        let mut findings = Self { folders, unopened: obstacles, ..Self::default() };
        for candidate in &candidates {
            match Reader::open(&candidate.path) {
                Ok(Some(file)) => findings.examine(candidate, file),
                Ok(None) => findings.ignore(candidate, "it is not a regular file"),
                Err(why) => findings.note_unopened(candidate, &why),
            }
        }
        findings.vote_on_damaged_headers();
        findings
    }

    fn ignore(&mut self, candidate: &Candidate, why: impl ToString) {
        self.ignored.push(Ignored { path: candidate.path.clone(), why: why.to_string() });
    }

    fn examine(&mut self, candidate: &Candidate, file: Reader) {
        let header = Header::read(&mut file.start()).unwrap_or(Err(Unreadable::Damaged));
        if let Some(message) = file.trouble() {
            return self.note_obstacle(candidate, message);
        }
        self.has_foreign_files |= header == Err(Unreadable::NoMagic);
        let (group, shard, header_intact) = match (header, shard_named_by(&candidate.path)) {
            (Ok(Header { delivery: Some(_), .. }), _) => return self.ignore(candidate, "it is a repair message"),
            (Ok(Header { encoding, shard, .. }), _) => (self.groups.entry(encoding).or_default(), shard, true),
            (Err(Unreadable::Empty | Unreadable::NoMagic | Unreadable::Damaged), Some(shard)) => {
                (&mut self.headless, shard, false)
            }
            (Err(why), _) => return self.ignore(candidate, file.damage_warning().unwrap_or(why.to_string())),
        };
        group.members.push(Member { file: Arc::new(file), folder: candidate.folder, shard, header_intact });
        group.was_named |= candidate.was_named;
    }

    fn note_obstacle(&mut self, Candidate { path, folder, .. }: &Candidate, message: String) {
        let shard = shard_named_by(path);
        self.traces.extend(shard.map(|shard| (shard, *folder)));
        self.unopened.push(Obstacle { path: path.clone(), hides: shard.map_or(Hidden::File, Hidden::Shard), message });
    }

    fn note_unopened(&mut self, candidate: &Candidate, why: &std::io::Error) {
        let path = &candidate.path;
        if !means_absent(why) {
            return self.note_obstacle(candidate, format!("cannot open {}: {why}", path.display()));
        }
        self.traces.extend(shard_named_by(path).map(|shard| (shard, candidate.folder)));
        if path.is_symlink() {
            self.ignore(candidate, format!("it leads to {}, which is gone", follow_links(path).display()));
        } else {
            self.ignore(candidate, "it is gone");
        }
    }

    /// Adds the encodings that only damaged headers name. Each folder also votes alone, so that another cannot outvote it.
    fn vote_on_damaged_headers(&mut self) {
        let read = |member: &Member| {
            let mut bytes = Vec::new();
            _ = member.file.start().take(LONGEST_HEADER as u64).read_to_end(&mut bytes);
            DamagedHeader { shard: member.shard, bytes }
        };
        let mut by_folder = BTreeMap::<_, Vec<_>>::new();
        for member in &self.headless.members {
            by_folder.entry(member.folder).or_default().push(read(member));
        }
        let mut encodings: Vec<_> = by_folder.values().filter_map(|headers| piece_together(headers)).collect();
        if by_folder.len() > 1 {
            encodings.extend(piece_together(&Vec::from_iter(by_folder.into_values().flatten())));
        }
        for encoding in encodings {
            self.groups.entry(encoding).or_default().was_named |= self.headless.was_named;
        }
    }

    /// Why there is no encoding in these places.
    pub fn no_shard(&self, places: &str) -> Failure {
        if !self.unopened.is_empty() {
            return blocked_by(&self.unopened, &format!("cannot read any shard in {places}"));
        }
        let damaged = |member: &Member| {
            let unread = member.file.damage_warning();
            unread.unwrap_or_else(|| format!("{}: {}", member.path().display(), Unreadable::Damaged))
        };
        let others = self.ignored.iter().map(|Ignored { path, why }| format!("{}: {why}", path.display()));
        let mut reasons = abridge(self.headless.members.iter().map(damaged).chain(others).collect());
        reasons.extend(self.has_foreign_files.then(|| RAW_ADVICE.into()));
        let vote = if self.headless.members.is_empty() { "" } else { ", and no header can be pieced together" };
        failure!(Unrecoverable, "{places} holds no shard with a readable header{vote}{}", details(reasons))
    }
}
