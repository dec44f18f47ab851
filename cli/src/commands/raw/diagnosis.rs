//! What is wrong with a raw stripe, in words and as JSON.

use serde_json::{Value, json};

use crate::plumbing::failure::{Failure, failure};
use crate::plumbing::report::{Report, abridge, details, list_paths, name_shards, paths_json};
use crate::raw::files::{RawFile, RawStripe};
use crate::raw::findings::{FileFindings, Findings};
use crate::raw::fit::Misfit;

pub struct Diagnosis<'a> {
    pub stripe: &'a RawStripe<'a>,
    pub findings: Findings,
}

impl Diagnosis<'_> {
    /// Nothing for a file that is intact, or of which we cannot tell.
    fn faults(&self, shard: usize) -> Vec<String> {
        let FileFindings { missing, wrong, .. } = &self.findings.files[shard];
        let reader = match &self.stripe.files[shard] {
            RawFile::Absent => return vec!["missing".into()],
            RawFile::Open(reader) if reader.trouble().is_none() => reader,
            _ => return Vec::new(),
        };
        let lack = match reader.damage() {
            Some(why) => format!("cannot give {missing}: {why}"),
            None => format!("truncated: lacks {missing}"),
        };
        let faults = [(!missing.is_empty()).then_some(lack), (!wrong.is_empty()).then(|| format!("wrong in {wrong}"))];
        faults.into_iter().flatten().collect()
    }

    fn shards_where(&self, holds: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.stripe.files.len()).filter(|&shard| holds(shard)).collect()
    }

    pub fn broken(&self) -> Vec<usize> {
        self.shards_where(|shard| !self.faults(shard).is_empty())
    }

    fn unreadable(&self) -> Vec<usize> {
        self.shards_where(|shard| self.stripe.files[shard].trouble().is_some())
    }

    /// A title, and a line for each bad file.
    pub fn lines(&self) -> Vec<String> {
        let RawStripe { code, paths, shard_len, .. } = self.stripe;
        let line =
            |shard: usize| format!("shard {shard} ({}): {}", paths[shard].display(), self.faults(shard).join("; "));
        let title = format!("raw shards of {shard_len} bytes, {}", code.profile());
        [title].into_iter().chain(self.broken().into_iter().map(line)).collect()
    }

    pub fn warnings(&self) -> Vec<String> {
        let Findings { unchecked, unconfirmed, .. } = &self.findings;
        let mut warnings = abridge(self.stripe.troubles());
        if !unchecked.is_empty() {
            warnings.push(format!(
                "no spare shard is left to check {unchecked} with: damage there, or a wrong profile, goes unnoticed and \
                 spreads into what is rebuilt"
            ));
        }
        if !unconfirmed.is_empty() {
            warnings.push(format!(
                "locating the damage in {unconfirmed} uses all spare shards, so the correction can be wrong if more \
                 shards are damaged there; check the data before you delete any original"
            ));
        }
        warnings
    }

    /// Why some bytes cannot be had, if that is so. They are not called lost while files that we cannot read may hold them.
    pub fn loss(&self) -> Option<Failure> {
        let (stripe, Findings { too_few, unlocated, .. }) = (self.stripe, &self.findings);
        let (k, troubles) = (stripe.code.data_shards(), stripe.troubles());
        let existing = stripe.files.iter().filter(|file| !matches!(file, RawFile::Absent)).count();
        let has_loss = !too_few.is_empty() || !unlocated.is_empty() || stripe.readers().count() == 0;
        if has_loss && !troubles.is_empty() && existing >= k {
            let causes = details(abridge(troubles));
            return Some(failure!(Io, "too few shards can be read, though the data may well be intact:{causes}"));
        }
        let lacking = (!too_few.is_empty()).then(|| {
            failure!(Unrecoverable, "cannot recover {too_few}: fewer than {k} shards have them{}", self.length_advice())
        });
        let contradicting = (!unlocated.is_empty()).then(|| {
            failure!(
                Unrecoverable,
                "cannot recover {unlocated}: more shards are wrong there than the spare ones can locate"
            )
        });
        Failure::all_of(lacking.into_iter().chain(contradicting))
    }

    /// The longest file sets the length, so one that is too long makes all the others look cut short.
    fn length_advice(&self) -> String {
        let mut lens: Vec<_> = self.stripe.readers().map(|reader| reader.len()).collect();
        lens.sort_unstable();
        let is_usual = |same: &&[u64]| same.len() >= self.stripe.code.data_shards() && 2 * same.len() > lens.len();
        let Some(&[usual, ..]) = lens.chunk_by(u64::eq).find(is_usual) else { return String::new() };
        let longer: Vec<_> =
            self.stripe.readers().filter(|reader| reader.len() > usual).map(|reader| reader.path.clone()).collect();
        if longer.is_empty() {
            return String::new();
        }
        format!(
            "; most files have {usual} bytes, so if {} is too long instead, cut a copy of it to that",
            list_paths(&longer)
        )
    }

    pub fn left_unchecked(&self) -> Option<Failure> {
        let (shards, causes) = (self.unreadable(), details(abridge(self.stripe.troubles())));
        (!shards.is_empty()).then(|| failure!(Io, "{} went unchecked:{causes}", name_shards(&shards)))
    }

    pub fn files_json(&self) -> Value {
        let describe = |(shard, file): (usize, &FileFindings)| {
            json!({
                "path": self.stripe.paths[shard].to_string_lossy(),
                "shard": shard,
                "faults": self.faults(shard),
                "damaged_bytes": file.wrong_bytes,
                "damaged_ranges": file.wrong.json(),
                "missing_ranges": file.missing.json(),
            })
        };
        self.findings.files.iter().enumerate().map(describe).collect()
    }

    pub fn json(&self) -> Value {
        let unreadable: Vec<_> = self.unreadable().into_iter().map(|shard| self.stripe.paths[shard].clone()).collect();
        json!({
            "profile": self.stripe.code.profile(),
            "shard_bytes": self.stripe.shard_len,
            "broken_shards": self.broken(),
            "unreadable": paths_json(&unreadable),
            "unrecoverable_ranges": self.findings.unrecoverable().json(),
            "unchecked_ranges": self.findings.unchecked.json(),
            "unconfirmed_ranges": self.findings.unconfirmed.json(),
        })
    }
}

pub fn report_misfit(stripe: &RawStripe<'_>, misfit: &Misfit) -> Report {
    const FAILS: &str = "most of the stripe fails its parity, so";
    let mut json = json!({ "profile": stripe.code.profile(), "status": "mismatch" });
    let failure = match misfit {
        Misfit::OtherCode(code) => {
            json["fitting_profile"] = code.profile().into();
            failure!(Usage, "{FAILS} the profile is probably wrong; the files fit '{}'", code.profile())
        }
        Misfit::Swapped(a, b) => {
            let (a, b) = (stripe.paths[*a].display(), stripe.paths[*b].display());
            failure!(Usage, "{FAILS} the files are probably out of order; it fits with {a} and {b} swapped")
        }
        Misfit::Unexplained => failure!(
            Unrecoverable,
            "{FAILS} the profile is probably wrong, though no other matrix fits; check k, m and the order of the files, \
             and if you know which files are damaged, move them away"
        ),
    };
    let failure = Failure { message: failure.message + "; nothing was changed", ..failure };
    Report::new([], json).warning_of(abridge(stripe.troubles())).ending_in(Some(failure))
}
