//! `regrow verify --raw` and `regrow repair --raw`.

mod diagnosis;

use std::path::PathBuf;

use serde_json::json;

use crate::files::access::Access;
use crate::files::staged::Staged;
use crate::plumbing::failure::{Exit, Failure, Result, failure};
use crate::plumbing::report::{Report, list_paths, name_shards, paths_json};
use crate::raw::files::RawStripe;
use crate::raw::passes::{rewrite, survey};
use diagnosis::{Diagnosis, report_misfit};

pub fn verify_raw(profile: &str, paths: &[PathBuf]) -> Result<Report> {
    let stripe = RawStripe::open(profile, paths)?;
    let diagnosis = match survey(&stripe)? {
        Ok(findings) => Diagnosis { stripe: &stripe, findings },
        Err(misfit) => return Ok(report_misfit(&stripe, &misfit)),
    };
    let (mut lines, mut json, broken) = (diagnosis.lines(), diagnosis.json(), diagnosis.broken());
    json["files"] = diagnosis.files_json();
    let (exit, status, line) = match (diagnosis.loss(), diagnosis.left_unchecked()) {
        (Some(Failure { exit: exit @ Exit::Unrecoverable, message }), _) => (exit, "unrecoverable", message),
        (None, _) if !broken.is_empty() => {
            let line = format!("{} must be rebuilt, which `regrow repair --raw` can do", name_shards(&broken));
            (Exit::Damaged, "repairable", line)
        }
        (None, None) => (Exit::Success, "intact", format!("all {} shards are intact", paths.len())),
        (Some(trouble), _) | (None, Some(trouble)) => {
            json["status"] = "unknown".into();
            return Ok(Report::new(lines, json).warning_of(diagnosis.warnings()).ending_in(Some(trouble)));
        }
    };
    json["status"] = status.into();
    lines.push(line);
    Ok(Report { exit, ..Report::new(lines, json) }.warning_of(diagnosis.warnings()))
}

/// What came of the shards that were to be rebuilt.
#[derive(Default)]
struct Done {
    rebuilt: Vec<usize>,
    /// Each original's name, and the one that it has now.
    kept: Vec<(PathBuf, PathBuf)>,
    failures: Vec<Failure>,
}

fn mend(diagnosis: &Diagnosis<'_>) -> Result<Done> {
    let (stripe, mut done, mut files) = (diagnosis.stripe, Done::default(), Vec::new());
    let not_rebuilt = |shard: usize, why: &str| failure!(Io, "did not rebuild shard {shard}: {why}");
    let access = stripe.readers().next().map_or(Access::DEFAULT, |model| Access::shared_with(&model.metadata));
    for shard in diagnosis.broken() {
        // Without checksums, nothing would tell its program that some of the file is made up.
        if diagnosis.findings.files[shard].stays_incomplete {
            done.failures.push(not_rebuilt(shard, "some of the bytes that it lacks cannot be recovered"));
            continue;
        }
        let own_access = stripe.files[shard].reader().map(|own| Access::shared_with(&own.metadata));
        match Staged::new(&stripe.paths[shard], true, own_access.unwrap_or(access)) {
            Ok(file) => files.push((shard, file)),
            Err(failure) => done.failures.push(not_rebuilt(shard, &failure.message)),
        }
    }
    let incomplete = rewrite(stripe, &files)?;
    for (shard, file) in files {
        if incomplete.contains(&shard) {
            done.failures.push(not_rebuilt(shard, "too few of the other files could be read a second time"));
            continue;
        }
        let name = file.destination().to_owned();
        match file.commit_keeping_original() {
            Ok(aside) => {
                done.rebuilt.push(shard);
                done.kept.extend(aside.map(|aside| (name, aside)));
            }
            Err(failure) => done.failures.push(not_rebuilt(shard, &failure.message)),
        }
    }
    Ok(done)
}

pub fn repair_raw(profile: &str, paths: &[PathBuf]) -> Result<Report> {
    let stripe = RawStripe::open(profile, paths)?;
    let diagnosis = match survey(&stripe)? {
        Ok(findings) => Diagnosis { stripe: &stripe, findings },
        Err(misfit) => return Ok(report_misfit(&stripe, &misfit)),
    };
    let Done { rebuilt, kept, failures } = mend(&diagnosis)?;
    let shortfall = Failure::all_of(diagnosis.loss().into_iter().chain(failures).chain(diagnosis.left_unchecked()));
    let files: Vec<_> = rebuilt.iter().map(|&shard| paths[shard].clone()).collect();

    let mut lines = diagnosis.lines();
    lines.extend(kept.iter().map(|(from, to)| format!("kept the original {} as {}", from.display(), to.display())));
    if !rebuilt.is_empty() {
        lines.push(format!("rebuilt {}: {}", name_shards(&rebuilt), list_paths(&files)));
    } else if shortfall.is_none() {
        lines.push(format!("all {} shards are intact", paths.len()));
    }
    let mut json = diagnosis.json();
    json["found"] = diagnosis.files_json();
    json["rebuilt_shards"] = rebuilt.into();
    json["files"] = paths_json(&files);
    json["renamed"] =
        kept.iter().map(|(from, to)| json!({ "from": from.to_string_lossy(), "to": to.to_string_lossy() })).collect();
    json["read_bytes"] = stripe.readers().map(|reader| reader.bytes_read()).sum::<u64>().into();
    Ok(Report::new(lines, json).warning_of(diagnosis.warnings()).ending_in(shortfall))
}
