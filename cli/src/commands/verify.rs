//! `regrow verify`.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::arguments::Selection;
use crate::files::reader::Reader;
use crate::format::header::Header;
use crate::plumbing::failure::{Exit, Failure, Result, ensure, failure};
use crate::plumbing::report::{Ignored, Report, name_shards, paths_json};
use crate::shards::choice::open_set;
use crate::shards::member::{RAW_ADVICE, open_alone};
use crate::shards::places::{Reach, blocked_by, is_file};
use crate::shards::survey::Survey;

enum Verdict {
    Known {
        exit: Exit,
        status: &'static str,
        line: String,
    },
    /// It depends on what we cannot read.
    Unknown(Failure),
}

impl Verdict {
    fn on_set(survey: &Survey<'_>) -> Self {
        let (set, broken, unchecked) = (survey.set, survey.broken(), survey.unchecked());
        let known = |exit, status, line| Self::Known { exit, status, line };
        match survey.loss() {
            Some(Failure { exit: Exit::Unrecoverable, message }) => {
                let advice = survey.advice_on_loss().join("\n");
                known(Exit::Unrecoverable, "unrecoverable", format!("{message}\n{advice}"))
            }
            Some(trouble) => Self::Unknown(trouble),
            None if !broken.is_empty() => {
                let line = format!("{} must be rebuilt, which `regrow repair` can do", name_shards(&broken));
                known(Exit::Damaged, "repairable", line)
            }
            None if !unchecked.is_empty() => {
                let consequence = format!("the file can be recovered, but {} went unchecked", name_shards(&unchecked));
                Self::Unknown(blocked_by(&set.obstacles(), &consequence))
            }
            None => known(Exit::Success, "intact", format!("all {} shards are intact", set.layout.n())),
        }
    }

    /// For a set of one file, judged by its own checksums.
    fn on_shard(survey: &Survey<'_>) -> Self {
        let (member, obstacles) = (&survey.set.members[0], survey.set.obstacles());
        let name = format!("shard {} ({})", member.shard, member.path().display());
        let faults = survey.faults(0);
        let faults = if faults.is_empty() {
            survey.digest_check.clone().err().map(|failure| failure.message)
        } else {
            Some(faults.join("; "))
        };
        match faults {
            _ if !obstacles.is_empty() => Self::Unknown(blocked_by(&obstacles, &format!("cannot check {name}"))),
            Some(faults) => Self::Known { exit: Exit::Damaged, status: "damaged", line: format!("{name}: {faults}") },
            None => Self::Known { exit: Exit::Success, status: "intact", line: format!("{name} is intact") },
        }
    }

    fn report(self, survey: &Survey<'_>, findings: Vec<String>, mut json: Value) -> Report {
        let (layout, problems) = (&survey.set.layout, survey.set.warnings());
        let title = format!("encoding {}: {} bytes, {}", layout.id(), layout.encoding.file_len, layout.code.profile());
        let lines = [title].into_iter().chain(findings);
        match self {
            Self::Known { exit, status, line } => {
                json["status"] = status.into();
                Report { exit, ..Report::new(lines.chain([line]), json) }.warning_of(problems)
            }
            Self::Unknown(trouble) => {
                json["status"] = "unknown".into();
                Report::new(lines, json).warning_of(problems).ending_in(Some(trouble))
            }
        }
    }
}

/// What holds for a whole set and for one shard alike.
fn describe(survey: &Survey<'_>) -> Value {
    let (set, layout) = (survey.set, &survey.set.layout);
    let files = set.members.iter().enumerate().map(|(index, member)| {
        let (path, damaged) = (member.path().to_string_lossy(), survey.damaged[index].count);
        json!({ "path": path, "shard": member.shard, "faults": survey.faults(index), "damaged_stripes": damaged })
    });
    json!({
        "encoding": layout.id(),
        "profile": layout.code.profile(),
        "file_bytes": layout.encoding.file_len,
        "stripes": layout.stripes(),
        "files": files.collect::<Vec<_>>(),
    })
}

fn header_read_error(path: &Path) -> Option<String> {
    let file = Reader::open(path).ok()??;
    _ = Header::read(&mut file.start());
    file.damage_warning()
}

fn verify_alone(path: &Path, selection: &Selection) -> Result<Report> {
    let header = match open_alone(path) {
        Err(Failure { exit: exit @ Exit::Damaged, .. }) => {
            let file = json!({ "path": path.to_string_lossy(), "faults": ["damaged header"] });
            let line = format!("{}: damaged header", path.display());
            let report = Report::new([line], json!({ "status": "damaged", "files": [file] }));
            return Ok(Report { exit, ..report }.warning_of(header_read_error(path)));
        }
        Err(Failure { exit: Exit::Usage, message }) => return Err(failure!(Usage, "{message}; {RAW_ADVICE}")),
        opened => opened?.1,
    };
    ensure!(header.delivery.is_none(), Usage, "{} is a message, not a shard", path.display());
    let set = open_set(selection, Reach::Itself)?;
    ensure!(
        !set.members.is_empty(),
        Damaged,
        "{} claims to be shard {} of {}",
        path.display(),
        header.shard,
        set.layout.n()
    );
    let survey = Survey::take(&set)?;
    Ok(Verdict::on_shard(&survey).report(&survey, Vec::new(), describe(&survey)))
}

pub fn verify(selection: &Selection) -> Result<Report> {
    if let [only] = &selection.places[..]
        && is_file(only)
    {
        return verify_alone(only, selection);
    }
    let set = open_set(selection, Reach::Itself)?;
    let survey = Survey::take(&set)?;
    if survey.beyond_repair.stripes.count == 0 {
        survey.digest_check.clone()?;
    }
    let unreadable: Vec<PathBuf> = set.obstacles().into_iter().map(|obstacle| obstacle.path).collect();
    let mut json = describe(&survey);
    json["unrecoverable_stripes"] = survey.beyond_repair.stripes.count.into();
    json["broken_shards"] = survey.broken().into();
    json["ignored"] = Ignored::json(&set.ignored);
    json["unreadable"] = paths_json(&unreadable);
    json["gone_folders"] = paths_json(&set.gone_folders());
    Ok(Verdict::on_set(&survey).report(&survey, survey.findings(), json))
}
