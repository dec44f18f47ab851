//! Checks every stripe of every shard in a folder, and says what is wrong.

use crate::format::layout::Digest;
use crate::plumbing::failure::{Failure, Result, failure};
use crate::plumbing::pipeline::Pipeline;
use crate::plumbing::report::{ignored_files, list};
use crate::shards::folder::{Folder, Member, Stripe};

/// Some stripes. However many there are, only the first few numbers are kept.
#[derive(Clone, Default)]
pub struct Stripes {
    pub count: u64,
    pub first: Vec<u64>,
}

impl Stripes {
    const KEPT: usize = 8;

    fn add(&mut self, stripes: std::ops::Range<u64>) {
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
    pub folder: &'a Folder,
    /// By member.
    pub damaged: Vec<Stripes>,
    /// Those with fewer than `k` good chunks.
    pub beyond_repair: Stripes,
    /// The shards that the first of those lacks.
    lacking: Vec<usize>,
}

impl<'a> Survey<'a> {
    pub fn take(folder: &'a Folder) -> Result<Self> {
        let (layout, damaged) = (&folder.layout, vec![Stripes::default(); folder.members.len()]);
        let mut survey = Self { folder, damaged, beyond_repair: Stripes::default(), lacking: Vec::new() };
        let longest = folder.members.iter().map(|member| member.len).max().unwrap_or(0);
        let (mut digest, mut read) = (Digest::default(), 0);
        Pipeline::over(layout, "checking").run(
            |_: &mut Stripe, number| Ok(number < layout.stripes() && layout.offset(number) < longest),
            |stripe, number| {
                folder.read(number, usize::MAX, stripe);
                Ok(())
            },
            |stripe, number| {
                digest.add(&stripe.table);
                read = number + 1;
                survey.record(number..read, &stripe.intact, stripe.missing());
                Ok(())
            },
        )?;
        survey.record(read..layout.stripes(), &vec![false; folder.members.len()], (0..layout.n()).collect());
        if survey.beyond_repair.count == 0 {
            digest.check(&layout.encoding)?;
        }
        Ok(survey)
    }

    fn record(&mut self, stripes: std::ops::Range<u64>, intact: &[bool], missing: Vec<usize>) {
        self.damaged
            .iter_mut()
            .zip(intact)
            .filter(|(_, intact)| !**intact)
            .for_each(|(damaged, _)| damaged.add(stripes.clone()));
        if missing.len() > self.folder.layout.code.parity_shards() {
            if self.beyond_repair.count == 0 {
                self.lacking = missing;
            }
            self.beyond_repair.add(stripes);
        }
    }

    /// What is wrong with a member's file; nothing if it is intact.
    pub fn faults(&self, index: usize) -> Vec<String> {
        let (member, expected) = (&self.folder.members[index], self.folder.layout.shard_file_len());
        let length = if member.len < expected { "truncated" } else { "too long" };
        [
            (!member.header_intact).then(|| "damaged header".into()),
            (member.len != expected).then(|| format!("{length}: {} bytes instead of {expected}", member.len)),
            (self.damaged[index].count > 0).then(|| format!("damaged in {}", self.damaged[index])),
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    /// A shard's files, each with its number among the members.
    pub fn copies(&self, shard: usize) -> impl Iterator<Item = (usize, &'a Member)> + use<'a> {
        self.folder.members.iter().enumerate().filter(move |(_, member)| member.shard == shard)
    }

    pub fn intact_copy(&self, shard: usize) -> Option<&'a Member> {
        self.copies(shard).find(|&(index, _)| self.faults(index).is_empty()).map(|copy| copy.1)
    }

    /// The shards without an intact file.
    pub fn broken(&self) -> Vec<usize> {
        (0..self.folder.layout.n()).filter(|&shard| self.intact_copy(shard).is_none()).collect()
    }

    /// A line for each shard that is missing, each file with a fault or another name, and each ignored file.
    pub fn findings(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for shard in 0..self.folder.layout.n() {
            lines.extend(self.copies(shard).next().is_none().then(|| format!("shard {shard}: missing")));
            for (copy, (index, member)) in self.copies(shard).enumerate() {
                let mut remarks = self.faults(index);
                remarks
                    .extend((!member.has_its_name()).then(|| if copy > 0 { "a duplicate" } else { "renamed" }.into()));
                lines.extend(
                    (!remarks.is_empty())
                        .then(|| format!("shard {shard} ({}): {}", member.path.display(), remarks.join("; "))),
                );
            }
        }
        lines.extend(ignored_files(&self.folder.ignored).0);
        lines
    }

    /// Why the file cannot be recovered, if that is so.
    pub fn loss(&self) -> Option<String> {
        let (layout, first) = (&self.folder.layout, self.beyond_repair.first.first()?);
        let (good, lacking) = (layout.n() - self.lacking.len(), list(&self.lacking));
        Some(format!(
            "cannot recover {}: each needs {} good shards, and stripe {first} has {good}, lacking shards {lacking}",
            self.beyond_repair,
            layout.k(),
        ))
    }

    pub fn failure(&self) -> Option<Failure> {
        Some(failure!(Unrecoverable, "{}\n  {}", self.loss()?, self.findings().join("\n  ")))
    }
}
