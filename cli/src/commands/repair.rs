//! `regrow repair`.

use std::collections::BTreeSet;

use regrow::Mode;
use serde_json::json;

use crate::arguments::{Repair, ShardList};
use crate::plumbing::failure::{Exit, Failure, Result, ensure, failure};
use crate::plumbing::report::{Report, details, list_paths, name_shards, paths_json};
use crate::shards::choice::open_set;
use crate::shards::homes::homes;
use crate::shards::member::Member;
use crate::shards::names::{Move, Names, Placed};
use crate::shards::places::{Reach, blocked_by};
use crate::shards::rewrite::{Gaps, Outcome, Rewrite};
use crate::shards::set::ShardSet;
use crate::shards::survey::Survey;

/// What is to be done, from a survey or from `--lost`.
struct Diagnosis<'a> {
    broken: Vec<usize>,
    /// The shards to leave alone because we cannot read them.
    unchecked: Vec<usize>,
    /// By shard: the file that is believed to be intact.
    trusted: Vec<Option<&'a Member>>,
    findings: Vec<String>,
    was_surveyed: bool,
    gaps: Gaps,
    /// Why some stripes cannot be had, and what to try.
    loss: Option<Failure>,
}

impl<'a> Diagnosis<'a> {
    fn by_survey(set: &'a ShardSet) -> Result<Self> {
        let survey = Survey::take(set)?;
        let (broken, loss) = (survey.improvable(), survey.loss_with_advice());
        if loss.is_none() || broken.is_empty() {
            survey.require_recoverable()?;
        }
        let id_is_confirmed = survey.digest_check.is_ok();
        let gaps = if loss.is_some() { Gaps::CarryOver { id_is_confirmed } } else { Gaps::Refuse };
        let trusted = (0..set.layout.n()).map(|shard| survey.intact_copy(shard)).collect();
        let (unchecked, findings) = (survey.unchecked(), survey.findings());
        Ok(Self { broken, unchecked, trusted, findings, was_surveyed: true, gaps, loss })
    }

    /// Goes by the other shards' headers and lengths alone.
    fn as_told(set: &'a ShardSet, lost: &[usize]) -> Result<Self> {
        let (layout, lost) = (&set.layout, BTreeSet::from_iter(lost.iter().copied()));
        for shard in &lost {
            ensure!(*shard < layout.n(), Usage, "--lost names shard {shard}, but the last is {}", layout.n() - 1);
        }
        let looks_whole = |member: &&Member| member.header_intact && member.file.len() == layout.shard_file_len();
        let trust = |shard| set.copies(shard).iter().find(looks_whole).filter(|_| !lost.contains(&shard));
        let trusted = (0..layout.n()).map(trust).collect();
        let (unchecked, broken) = lost.iter().partition(|&&shard| set.may_hide(shard));
        Ok(Self {
            broken,
            unchecked,
            trusted,
            findings: Vec::new(),
            was_surveyed: false,
            gaps: Gaps::Refuse,
            loss: None,
        })
    }
}

struct Done {
    placed: Placed,
    /// The broken shards whose folders are gone.
    homeless: Vec<usize>,
    outcome: Outcome,
}

fn mend(set: &ShardSet, diagnosis: &Diagnosis<'_>, Repair { coop, force, .. }: &Repair) -> Result<Done> {
    // Not even --force overwrites the shards of a file that can still be decoded.
    let (homes, mut names) = (homes(set), Names::new(set, *force && set.rival_warning.is_none()));
    let (mut homeless, mut writers) = (Vec::new(), Vec::new());
    for &shard in &diagnosis.broken {
        match homes[shard].filter(|&home| !set.folders[home].is_gone) {
            Some(home) => writers.extend(names.stage(home, shard)),
            None => homeless.push(shard),
        }
    }
    let mut doubted = Vec::new();
    if diagnosis.was_surveyed {
        diagnosis.trusted.iter().flatten().for_each(|member| names.restore(member));
        doubted.extend(set.members.iter().filter(|member| diagnosis.trusted[member.shard].is_none()));
    }

    let (mode, gaps) = (if *coop { Mode::Coop } else { Mode::Central }, diagnosis.gaps);
    let outcome = Rewrite { set, mode, trusted: diagnosis.trusted.clone(), doubted, writers: &writers, gaps }.run();
    if outcome.as_ref().is_err_and(|failure| failure.exit == Exit::Unrecoverable) {
        let survey = Survey::take(set)?;
        let advice = (!survey.improvable().is_empty())
            .then(|| "without --lost, `regrow repair` rebuilds the other stripes".into());
        let advice = details(advice.filter(|_| !diagnosis.was_surveyed && survey.loss().is_some()));
        survey.require_recoverable().map_err(|loss| Failure { message: loss.message + &advice, ..loss })?;
    }
    let outcome = outcome?;
    let placed = names.finish(writers, |shard| holds_more_than_its_rewrite(set, shard, gaps, &outcome));
    Ok(Done { placed, homeless, outcome })
}

/// Whether a shard's old file must be kept: it may be another encoding's, or have bytes of a lost stripe that were not
/// carried over.
fn holds_more_than_its_rewrite(set: &ShardSet, shard: usize, gaps: Gaps, outcome: &Outcome) -> bool {
    let was_copied_in_part =
        |old: &Member| old.end_shift(&set.layout).is_some() || old.file.damage().is_some() || old.obstacle().is_some();
    let may_be_a_rivals = set.rival_warning.is_some() && set.copies(shard).iter().any(|old| !old.header_intact);
    // Without the ID, even a stripe that has its checksums may be another file's.
    gaps == (Gaps::CarryOver { id_is_confirmed: false })
        || may_be_a_rivals
        || (outcome.with_gaps.contains(&shard) && set.copies(shard).iter().any(was_copied_in_part))
}

fn homeless_failure(set: &ShardSet, homeless: &[usize]) -> Failure {
    let (shards, gone) = (name_shards(homeless), set.gone_folders());
    if gone.is_empty() {
        return failure!(
            Io,
            "did not rebuild {shards}, whose folder is gone or was not named; name it too, even if empty"
        );
    }
    failure!(Io, "did not rebuild {shards}: {} is gone; mount its disk, or make the folder anew", list_paths(&gone))
}

/// Why the repair is not complete, if so. Lost data comes first.
fn shortfall(set: &ShardSet, Diagnosis { unchecked, loss, .. }: &Diagnosis<'_>, done: &Done) -> Option<Failure> {
    let homeless = (!done.homeless.is_empty()).then(|| homeless_failure(set, &done.homeless));
    let left_alone = (!unchecked.is_empty())
        .then(|| blocked_by(&set.obstacles(), &format!("left {} alone", name_shards(unchecked))));
    Failure::all_of(loss.iter().chain(&done.placed.failures).cloned().chain(homeless).chain(left_alone))
}

/// For `--lost`: what it saw to be wrong with the other shards.
fn other_damage(set: &ShardSet, diagnosis: &Diagnosis<'_>, outcome: &Outcome) -> Option<String> {
    let is_bad = |shard: usize| diagnosis.trusted[shard].is_none() || outcome.surprises.contains(&shard);
    let is_other = |shard: usize| !diagnosis.broken.contains(&shard) && !set.may_hide(shard);
    let others: Vec<_> = (0..set.layout.n()).filter(|&shard| is_other(shard) && is_bad(shard)).collect();
    (!others.is_empty())
        .then(|| format!("also missing or damaged: {}; run `regrow repair` without --lost", name_shards(&others)))
}

pub fn repair(arguments: &Repair) -> Result<Report> {
    let set = open_set(&arguments.selection, Reach::Neighbours)?;
    let diagnosis = match &ShardList::join(&arguments.lost)[..] {
        [] => Diagnosis::by_survey(&set)?,
        lost => Diagnosis::as_told(&set, lost)?,
    };
    let read_to_check = set.bytes_read();
    let done = mend(&set, &diagnosis, arguments)?;
    let (read, shortfall) = (set.bytes_read(), shortfall(&set, &diagnosis, &done));
    let Done { placed: Placed { rebuilt, files, moves, mut warnings, .. }, outcome, .. } = done;
    let with_gaps: Vec<_> = rebuilt.iter().copied().filter(|shard| outcome.with_gaps.contains(shard)).collect();
    warnings.extend(set.warnings());
    warnings.extend(other_damage(&set, &diagnosis, &outcome).filter(|_| diagnosis.loss.is_none()));

    let mut lines = diagnosis.findings;
    lines.extend(moves.iter().map(|Move { from, to }| format!("renamed {} to {}", from.display(), to.display())));
    if !rebuilt.is_empty() {
        lines.push(format!("rebuilt {}: {}", name_shards(&rebuilt), list_paths(&files)));
        if !with_gaps.is_empty() {
            lines
                .push(format!("the stripes that cannot be recovered are still damaged in {}", name_shards(&with_gaps)));
        }
        lines.push(match (diagnosis.was_surveyed, outcome.fallbacks) {
            (true, _) => format!("read {read} bytes, {read_to_check} of them to find the damage, which --lost skips"),
            (false, 0) => format!("read {read} bytes"),
            (false, stripes) => {
                format!("read {read} bytes; the planned ranges did not do for {stripes} of the stripes")
            }
        });
        lines.push(format!("across hosts, the network {}", outcome.traffic.line("would carry")));
    } else if shortfall.is_none() {
        lines.push(format!("all {} shards are intact; read {read} bytes", set.layout.n()));
    }
    let moves =
        moves.iter().map(|Move { from, to }| json!({ "from": from.to_string_lossy(), "to": to.to_string_lossy() }));
    let json = json!({
        "encoding": set.layout.id(),
        "rebuilt_shards": rebuilt,
        "incomplete_shards": with_gaps,
        "files": paths_json(&files),
        "renamed": moves.collect::<Vec<_>>(),
        "read_bytes": read,
        "traffic": outcome.traffic.json(),
        "gone_folders": paths_json(&set.gone_folders()),
    });
    Ok(Report::new(lines, json).warning_of(warnings).ending_in(shortfall))
}
