//! Checks every stripe of every shard in a set, and says what is wrong.

use std::ops::Range;

use crate::format::table::Digest;
use crate::plumbing::failure::{Exit, Failure, Result, failure};
use crate::plumbing::report::{Ignored, details, list, list_paths};
use crate::shards::member::Member;
use crate::shards::set::ShardSet;
use crate::shards::stripe::Stripe;

/// Some stripes. However many there are, only the first few numbers are kept.
#[derive(Clone, Default)]
pub struct Stripes {
    pub count: u64,
    first: Vec<u64>,
}

impl Stripes {
    const KEPT: usize = 8;

    fn add(&mut self, stripes: Range<u64>) {
        self.count += stripes.end - stripes.start;
        self.first.extend(stripes.take(Self::KEPT - self.first.len()));
    }
}

impl std::fmt::Display for Stripes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "stripe{} {}", if self.count == 1 { "" } else { "s" }, list(&self.first))?;
        match self.count - self.first.len() as u64 {
            0 => Ok(()),
            more => write!(f, " and {more} more"),
        }
    }
}

pub struct Survey<'a> {
    pub set: &'a ShardSet,
    /// By member.
    pub damaged: Vec<Stripes>,
    /// Those that have `k` good chunks only once their rot is corrected.
    pub corrected: Stripes,
    /// Those that have fewer even then.
    pub beyond_repair: Stripes,
    /// The shards that the first of those lacks.
    lacking: Vec<usize>,
    /// Whether the tables add up to the encoding's ID.
    pub digest_check: Result,
}

impl<'a> Survey<'a> {
    pub fn take(set: &'a ShardSet) -> Result<Self> {
        let (layout, none) = (&set.layout, Stripes::default());
        let damaged = vec![none.clone(); set.members.len()];
        let mut survey = Self {
            set,
            damaged,
            corrected: none.clone(),
            beyond_repair: none,
            lacking: Vec::new(),
            digest_check: Ok(()),
        };
        let longest = set.members.iter().map(Member::file_len).max().unwrap_or(0);
        let (mut digest, mut read) = (Digest::default(), 0);
        layout.pipeline("checking").run(
            |_: &mut Stripe, number| Ok(number < layout.stripes() && layout.offset(number) < longest),
            |stripe, number| stripe.read(set, number, usize::MAX),
            |stripe, number| {
                digest.add(&stripe.table);
                read = number + 1;
                survey.record(number..read, &stripe.intact, stripe.lacking());
                if !stripe.corrected.is_empty() && stripe.lacking().len() <= layout.m() {
                    survey.corrected.add(number..read);
                }
                Ok(())
            },
        )?;
        survey.record(read..layout.stripes(), &vec![false; set.members.len()], (0..layout.n()).collect());
        survey.digest_check = digest.check(&layout.encoding);
        Ok(survey)
    }

    fn record(&mut self, stripes: Range<u64>, intact: &[bool], lacking: Vec<usize>) {
        for (damaged, _) in self.damaged.iter_mut().zip(intact).filter(|(_, intact)| !**intact) {
            damaged.add(stripes.clone());
        }
        if lacking.len() > self.set.layout.m() {
            if self.beyond_repair.count == 0 {
                self.lacking = lacking;
            }
            self.beyond_repair.add(stripes);
        }
    }

    /// What is wrong with a member's file; nothing if it is intact.
    pub fn faults(&self, index: usize) -> Vec<String> {
        let (member, damaged) = (&self.set.members[index], &self.damaged[index]);
        let (len, expected) = (member.file_len(), self.set.layout.shard_file_len());
        let length = if len < expected { "truncated" } else { "too long" };
        let state = if member.obstacle().is_some() { "unreadable or damaged" } else { "damaged" };
        [
            (!member.header_intact).then(|| "damaged header".into()),
            (len != expected).then(|| format!("{length}: {len} bytes instead of {expected}")),
            (damaged.count > 0).then(|| format!("{state} in {damaged}")),
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    pub fn intact_copy(&self, shard: usize) -> Option<&'a Member> {
        self.set.copy_numbers(shard).find(|&index| self.faults(index).is_empty()).map(|index| &self.set.members[index])
    }

    fn without_intact_copy(&self) -> impl Iterator<Item = usize> {
        (0..self.set.layout.n()).filter(|&shard| self.intact_copy(shard).is_none())
    }

    /// The shards that are known to be missing or damaged.
    pub fn broken(&self) -> Vec<usize> {
        self.without_intact_copy().filter(|&shard| !self.set.may_hide(shard)).collect()
    }

    /// The shards of which we cannot tell.
    pub fn unchecked(&self) -> Vec<usize> {
        self.without_intact_copy().filter(|&shard| self.set.may_hide(shard)).collect()
    }

    /// A line for each shard that is missing, each file with a fault or another name, and each ignored file.
    pub fn findings(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for shard in 0..self.set.layout.n() {
            let copies = self.set.copy_numbers(shard);
            if copies.is_empty() && !self.set.may_hide(shard) {
                lines.push(format!("shard {shard}: missing"));
            }
            for index in copies.clone() {
                let (member, mut remarks) = (&self.set.members[index], self.faults(index));
                if index > copies.start {
                    remarks.push("a duplicate".into());
                } else if !member.has_its_name() {
                    remarks.push("renamed".into());
                }
                if !remarks.is_empty() {
                    lines.push(format!("shard {shard} ({}): {}", member.path.display(), remarks.join("; ")));
                }
            }
        }
        lines.extend(self.set.ignored.iter().map(Ignored::line));
        if self.corrected.count > 0 {
            lines.push(format!("too few chunks are whole in {}, but their rot can be corrected", self.corrected));
        }
        lines
    }

    /// Why some stripes cannot be had, if that is so.
    pub fn loss(&self) -> Option<Failure> {
        let layout = &self.set.layout;
        let first = self.beyond_repair.first.first()?;
        let (good, lacking) = (layout.n() - self.lacking.len(), list(&self.lacking));
        Some(self.set.unless_hidden(failure!(
            Unrecoverable,
            "cannot recover {}: each needs {} good shards, and stripe {first} has {good}, lacking shards {lacking}",
            self.beyond_repair,
            layout.k(),
        )))
    }

    /// Shards that seem lost may only be elsewhere.
    pub fn advice_on_loss(&self) -> Vec<String> {
        let (set, gone, mut advice) = (self.set, self.set.gone_folders(), Vec::new());
        let present = (0..set.layout.n()).filter(|&shard| !set.copies(shard).is_empty()).count();
        if !gone.is_empty() {
            advice.push(format!("if you can, mount the disk of {}", list_paths(&gone)));
        } else if let Some(first) = set.members.first().filter(|_| present < set.layout.k()) {
            let path = first.path.display();
            advice.push(format!("name every folder that has shards; `regrow verify {path}` checks that shard alone"));
        }
        advice.push("`regrow decode --salvage` writes what is left".into());
        advice
    }

    /// Fails with the loss and all that was found, unless the file can be had.
    pub fn require_recoverable(&self) -> Result {
        match self.loss() {
            Some(Failure { exit: Exit::Unrecoverable, message }) => {
                let lines = self.set.access_problems().into_iter().chain(self.findings()).chain(self.advice_on_loss());
                Err(failure!(Unrecoverable, "{message}{}", details(lines)))
            }
            Some(trouble) => Err(trouble),
            None => self.digest_check.clone(),
        }
    }
}
