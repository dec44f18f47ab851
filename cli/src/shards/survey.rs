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

/// The stripes that cannot be had.
#[derive(Default)]
pub struct Loss {
    pub stripes: Stripes,
    /// The shards that the first of them lacks.
    lacking: Vec<usize>,
}

impl Loss {
    fn add(&mut self, stripes: Range<u64>, lacking: Vec<usize>) {
        if self.stripes.count == 0 {
            self.lacking = lacking;
        }
        self.stripes.add(stripes);
    }
}

pub struct Survey<'a> {
    pub set: &'a ShardSet,
    /// By member.
    pub damaged: Vec<Stripes>,
    /// By member: whether it is damaged in a stripe that has `k` chunks with their checksums.
    has_mendable_damage: Vec<bool>,
    /// Those that have `k` good chunks only once their rot is corrected.
    pub corrected: Stripes,
    /// Those that have fewer even then.
    pub beyond_repair: Loss,
    /// Whether the tables add up to the encoding's ID.
    pub digest_check: Result,
}

impl<'a> Survey<'a> {
    pub fn take(set: &'a ShardSet) -> Result<Self> {
        let (layout, reach) = (&set.layout, set.stripes_in_reach());
        let mut survey = Self {
            set,
            damaged: vec![Stripes::default(); set.members.len()],
            has_mendable_damage: vec![false; set.members.len()],
            corrected: Stripes::default(),
            beyond_repair: Loss::default(),
            digest_check: Ok(()),
        };
        // What is beyond repair if the ID does not confirm the stripes that have no checksums left.
        let (mut digest, mut without_guesses) = (Digest::default(), Loss::default());
        layout.pipeline("checking").run(
            |_: &mut Stripe, number| Ok(number < reach),
            |stripe, number| stripe.read(set, number, usize::MAX),
            |stripe, number| {
                digest.add(&stripe.table);
                survey.record(stripe, number, &mut without_guesses);
                Ok(())
            },
        )?;
        for loss in [&mut survey.beyond_repair, &mut without_guesses] {
            loss.add(reach..layout.stripes(), (0..layout.n()).collect());
        }
        survey.damaged.iter_mut().for_each(|damaged| damaged.add(reach..layout.stripes()));
        survey.digest_check = digest.check(&layout.encoding);
        if survey.digest_check.is_err() {
            survey.beyond_repair = without_guesses;
        }
        Ok(survey)
    }

    fn record(&mut self, stripe: &Stripe, number: u64, without_guesses: &mut Loss) {
        let (this, mut lacking) = (number..number + 1, stripe.lacking());
        let is_lost = lacking.len() > self.set.layout.m();
        for member in (0..stripe.intact.len()).filter(|&member| !stripe.intact[member]) {
            self.damaged[member].add(this.clone());
            self.has_mendable_damage[member] |= !is_lost && !stripe.is_guess;
        }
        if is_lost {
            self.beyond_repair.add(this.clone(), lacking.clone());
            without_guesses.add(this, lacking);
        } else if stripe.is_guess {
            lacking.extend(&stripe.corrected);
            lacking.sort_unstable();
            without_guesses.add(this, lacking);
        } else if !stripe.corrected.is_empty() {
            self.corrected.add(this);
        }
    }

    /// What is wrong with a member's file; nothing if it is intact.
    pub fn faults(&self, index: usize) -> Vec<String> {
        let (member, damaged) = (&self.set.members[index], &self.damaged[index]);
        let (len, expected) = (member.file.len(), self.set.layout.shard_file_len());
        let length = if len < expected { "truncated" } else { "too long" };
        let has_read_error = member.obstacle().is_some() || member.file.damage().is_some();
        let state = if has_read_error { "unreadable or damaged" } else { "damaged" };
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

    /// The broken shards that a rewrite would improve, which is all of them unless some stripes are beyond repair.
    pub fn improvable(&self) -> Vec<usize> {
        let lost = self.beyond_repair.stripes.count;
        let is_mendable = |index: usize| self.has_mendable_damage[index] || !self.set.members[index].header_intact;
        let gains = |&shard: &usize| lost < self.set.layout.stripes() && self.set.copy_numbers(shard).all(is_mendable);
        self.broken().into_iter().filter(|shard| lost == 0 || gains(shard)).collect()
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
                    lines.push(format!("shard {shard} ({}): {}", member.path().display(), remarks.join("; ")));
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
        let (layout, Loss { stripes, lacking }) = (&self.set.layout, &self.beyond_repair);
        let first = stripes.first.first()?;
        let (good, lacking) = (layout.n() - lacking.len(), list(lacking));
        Some(self.set.unless_hidden(failure!(
            Unrecoverable,
            "cannot recover {stripes}: each needs {} good shards, and stripe {first} has {good}, lacking shards {lacking}",
            layout.k(),
        )))
    }

    /// Shards that seem lost may only be elsewhere.
    pub fn advice_on_loss(&self) -> Vec<String> {
        let (set, gone, mut advice) = (self.set, self.set.gone_folders(), Vec::new());
        if !gone.is_empty() {
            advice.push(format!("if you can, mount the disk of {}", list_paths(&gone)));
        } else if let Some(first) = set.members.first().filter(|_| set.shards_present() < set.layout.k()) {
            let path = first.path().display();
            advice.push(format!("name every folder that has shards; `regrow verify {path}` checks that shard alone"));
        }
        advice.push("`regrow decode --salvage` writes what is left".into());
        advice
    }

    pub fn loss_with_advice(&self) -> Option<Failure> {
        let Failure { exit, message } = self.loss()?;
        let advice = if exit == Exit::Unrecoverable { details(self.advice_on_loss()) } else { String::new() };
        Some(Failure { exit, message: message + &advice })
    }

    /// Fails with the loss and all that was found, unless the file can be had.
    pub fn require_recoverable(&self) -> Result {
        match self.loss() {
            Some(Failure { exit: Exit::Unrecoverable, message }) => {
                let lines = self.set.warnings().into_iter().chain(self.findings()).chain(self.advice_on_loss());
                Err(failure!(Unrecoverable, "{message}{}", details(lines)))
            }
            Some(trouble) => Err(trouble),
            None => self.digest_check.clone(),
        }
    }
}
