//! `regrow repair`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use regrow::Mode;
use serde_json::json;

use crate::arguments::{Repair, ShardList};
use crate::files::staged::Staged;
use crate::plumbing::failure::{Exit, Failure, Result, ensure, failure};
use crate::plumbing::report::{Report, list_paths, name_shards, paths_json};
use crate::shards::homes::homes;
use crate::shards::member::Member;
use crate::shards::names::{Move, Names};
use crate::shards::places::Reach;
use crate::shards::rewrite::{Outcome, Rewrite};
use crate::shards::set::{ShardSet, blocked_by};
use crate::shards::survey::Survey;
use crate::shards::writer::seal;

/// What is to be done, from a survey or from `--lost`.
struct Diagnosis<'a> {
    broken: Vec<usize>,
    /// The shards to leave alone because we cannot read them.
    unchecked: Vec<usize>,
    /// By shard: the file that is believed to be intact.
    trusted: Vec<Option<&'a Member>>,
    findings: Vec<String>,
    was_surveyed: bool,
}

impl<'a> Diagnosis<'a> {
    fn by_survey(set: &'a ShardSet) -> Result<Self> {
        let survey = Survey::take(set)?;
        survey.require_recoverable()?;
        let trusted = (0..set.layout.n()).map(|shard| survey.intact_copy(shard)).collect();
        let (broken, unchecked, findings) = (survey.broken(), survey.unchecked(), survey.findings());
        Ok(Self { broken, unchecked, trusted, findings, was_surveyed: true })
    }

    /// Goes by the other shards' headers and lengths alone.
    fn as_told(set: &'a ShardSet, lost: &[usize]) -> Result<Self> {
        let (layout, lost) = (&set.layout, BTreeSet::from_iter(lost.iter().copied()));
        for shard in &lost {
            ensure!(*shard < layout.n(), Usage, "--lost names shard {shard}, but the last is {}", layout.n() - 1);
        }
        let looks_whole = |member: &&Member| member.header_intact && member.file_len() == layout.shard_file_len();
        let trust = |shard| set.copies(shard).iter().find(looks_whole).filter(|_| !lost.contains(&shard));
        let trusted = (0..layout.n()).map(trust).collect();
        let (unchecked, broken) = lost.iter().partition(|&&shard| set.may_hide(shard));
        Ok(Self { broken, unchecked, trusted, findings: Vec::new(), was_surveyed: false })
    }
}

struct Done {
    rebuilt: Vec<usize>,
    files: Vec<PathBuf>,
    /// The broken shards whose folders are gone.
    homeless: Vec<usize>,
    moves: Vec<Move>,
    outcome: Outcome,
    warnings: Vec<String>,
}

fn mend(set: &ShardSet, diagnosis: &Diagnosis<'_>, Repair { coop, force, .. }: &Repair) -> Result<Done> {
    let (homes, mut names) = (homes(set), Names::new(set, *force));
    let (mut rebuilt, mut homeless, mut files, mut writers) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for &shard in &diagnosis.broken {
        let Some(home) = homes[shard].filter(|&home| !set.folders[home].is_gone) else {
            homeless.push(shard);
            continue;
        };
        let (file, writer) = names.stage(home, shard)?;
        rebuilt.push(shard);
        files.push(file);
        writers.push(writer);
    }
    let mut doubted = Vec::new();
    if diagnosis.was_surveyed {
        diagnosis.trusted.iter().flatten().for_each(|member| names.restore(member));
        doubted.extend(set.members.iter().filter(|member| diagnosis.trusted[member.shard].is_none()));
    }

    let outcome = Rewrite {
        set,
        mode: if *coop { Mode::Coop } else { Mode::Central },
        trusted: diagnosis.trusted.clone(),
        doubted,
        writers: &writers,
    }
    .run();
    if outcome.as_ref().is_err_and(|failure| failure.exit == Exit::Unrecoverable) {
        Survey::take(set)?.require_recoverable()?;
    }
    let outcome = outcome?;
    let staged = seal(&set.layout, writers)?;
    let moves = names.rename()?;
    Staged::commit(staged)?;
    Ok(Done { rebuilt, files, homeless, moves, outcome, warnings: names.warnings })
}

/// Why the repair is not complete, if so.
fn shortfall(set: &ShardSet, Diagnosis { unchecked, .. }: &Diagnosis<'_>, homeless: &[usize]) -> Option<Failure> {
    if !homeless.is_empty() {
        let (shards, gone) = (name_shards(homeless), set.gone_folders());
        return Some(match gone.is_empty() {
            true => failure!(
                Io,
                "did not rebuild {shards}, whose folder is gone or was not named; name it too, even if empty"
            ),
            false => failure!(
                Io,
                "did not rebuild {shards}: {} is gone; mount its disk, or make the folder anew",
                list_paths(&gone)
            ),
        });
    }
    (!unchecked.is_empty()).then(|| blocked_by(&set.obstacles(), &format!("left {} alone", name_shards(unchecked))))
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
    let set = ShardSet::open(&arguments.selection, Reach::Neighbours)?;
    let diagnosis = match &ShardList::join(&arguments.lost)[..] {
        [] => Diagnosis::by_survey(&set)?,
        lost => Diagnosis::as_told(&set, lost)?,
    };
    let read_to_check = set.bytes_read();
    let Done { rebuilt, files, homeless, moves, outcome, mut warnings } = mend(&set, &diagnosis, arguments)?;
    let (read, shortfall) = (set.bytes_read(), shortfall(&set, &diagnosis, &homeless));
    warnings.extend(set.access_problems());
    warnings.extend(other_damage(&set, &diagnosis, &outcome));

    let mut lines = diagnosis.findings;
    lines.extend(moves.iter().map(|Move { from, to }| format!("renamed {} to {}", from.display(), to.display())));
    if !rebuilt.is_empty() {
        lines.push(format!("rebuilt {}: {}", name_shards(&rebuilt), list_paths(&files)));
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
        "files": paths_json(&files),
        "renamed": moves.collect::<Vec<_>>(),
        "read_bytes": read,
        "traffic": outcome.traffic.json(),
        "gone_folders": paths_json(&set.gone_folders()),
    });
    Ok(Report::new(lines, json).warning_of(warnings).ending_in(shortfall))
}
