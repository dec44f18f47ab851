//! `regrow plan 10+4`: the practical codes side by side, and the one to pick.

use indicatif::BinaryBytes;
use serde_json::json;

use super::candidates::{Candidate, PRACTICAL_UNIT, candidates};
use super::cost::{Loss, Mean, figure};
use super::recommend::Recommendation;
use super::{SAMPLE_NOTE, describe};
use crate::plumbing::failure::Result;
use crate::plumbing::report::{Report, table};

fn row(candidate: &Candidate) -> Vec<String> {
    let encode_cost = candidate.encode_cost.map_or("?".into(), figure);
    let leading = [candidate.short_name(), candidate.code.rows().to_string(), encode_cost];
    leading.into_iter().chain(candidate.means.iter().map(Mean::cell)).collect()
}

fn notes(candidates: &[Candidate]) -> Vec<String> {
    let any_sampled = candidates.iter().flat_map(|candidate| &candidate.means).any(|mean| mean.is_sampled);
    let any_uncounted = candidates.iter().any(|candidate| candidate.encode_cost.is_none());
    let limit = BinaryBytes(PRACTICAL_UNIT as u64);
    let mut notes = vec![
        "\nFigures are traffic / disk reads, in shards: means over all losses, with all other shards alive.".into(),
    ];
    notes.extend(any_sampled.then(|| SAMPLE_NOTE.into()));
    notes.push("The cost is that of encoding. It counts multiplications, where Reed-Solomon's are 1.".into());
    notes.extend(any_uncounted.then(|| "? marks one that would take too long to count.".into()));
    notes.push(format!("A shard has at least a byte for each row. Codes that need over {limit} are left out."));
    notes
}

pub fn compare(k: usize, m: usize) -> Result<Report> {
    let candidates = candidates(k, m)?;
    let Recommendation { profile, alternative, reasons } = Recommendation::among(&candidates);

    let leading = [format!("k={k} m={m}, and"), "rows".into(), "cost".into()];
    let mut rows = vec![leading.into_iter().chain(Loss::usual(m).into_iter().map(Loss::title)).collect()];
    rows.extend(candidates.iter().map(row));
    let lines = [table(&rows), notes(&candidates), vec![format!("\nRecommended: --profile '{profile}'")], reasons];

    let described = |Candidate { code, encode_cost, means, .. }: &Candidate| {
        describe(code, *encode_cost, means.iter().map(Mean::json).collect())
    };
    let codes: Vec<_> = candidates.iter().map(described).collect();
    Ok(Report::new(lines.concat(), json!({ "codes": codes, "recommended": profile, "alternative": alternative })))
}
