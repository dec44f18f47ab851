//! `regrow plan` with a full profile: that code's repairs.

use regrow::{Code, Family, Mode, Pattern};
use serde_json::{Value, json};

use super::cost::{Cost, Loss, Mean, figure, mode_name, repair};
use super::describe;
use crate::plumbing::failure::Result;
use crate::plumbing::report::{Report, table};

/// A repair that meets the bound, as a table's row and as JSON.
struct Optimal {
    row: Vec<String>,
    json: Value,
}

impl Optimal {
    fn of(code: &Code, mode: Mode, errors: usize, pattern: &Pattern) -> Result<Self> {
        let plan_for =
            |lost: &Vec<usize>| code.plan(&repair(code, mode, lost).max_errors(errors).helpers(pattern.helpers));
        let cases = telling_cases(code, pattern);
        let (plan, cost) = (plan_for(&cases[0])?, Cost::mean(code, cases.iter().map(plan_for))?);
        let mut row = vec![mode_name(mode).to_owned()];
        row.extend([pattern.lost, pattern.helpers, errors].map(|count| count.to_string()));
        row.push(plan.scheme().name().into());
        row.extend([cost.traffic, cost.reed_solomon, cost.reads].map(figure));
        row.push(scope(pattern));
        let mut json = cost.json(&plan);
        json["only"] = json!(pattern.only);
        Ok(Self { row, json })
    }
}

/// One loss stands for all of a pattern's, except in `coupled`, where what helpers read depends on the shard.
fn telling_cases(code: &Code, pattern: &Pattern) -> Vec<Vec<usize>> {
    match (&pattern.only, code.family() == Family::Coupled && pattern.lost == 1) {
        (Some(sets), true) => sets.clone(),
        (None, true) => (0..code.total_shards()).map(|shard| vec![shard]).collect(),
        (Some(sets), false) => vec![sets[0].clone()],
        (None, false) => vec![(0..pattern.lost).collect()],
    }
}

/// The losses that a pattern holds for, as far as they fit a column.
fn scope(pattern: &Pattern) -> String {
    const WIDTH: usize = 20;
    let Some(sets) = &pattern.only else { return "any shards".into() };
    let name = |set: &Vec<usize>| set.iter().map(usize::to_string).collect::<Vec<_>>().join("+");
    let all = sets.iter().map(name).collect::<Vec<_>>().join(",");
    if all.len() <= WIDTH { all } else { format!("{} sets; see --json", sets.len()) }
}

fn optimal_repairs(code: &Code) -> Result<Vec<Optimal>> {
    let mut repairs = Vec::new();
    for mode in [Mode::Central, Mode::Coop] {
        for errors in 0.. {
            let patterns = code.patterns(mode, errors);
            if patterns.is_empty() {
                break;
            }
            for pattern in &patterns {
                repairs.push(Optimal::of(code, mode, errors, pattern)?);
            }
        }
    }
    Ok(repairs)
}

pub fn list_repairs(code: &Code) -> Result<Report> {
    let (k, m) = (code.data_shards(), code.parity_shards());
    let mut lines = vec![
        code.profile().into(),
        format!("rows: {}; bytes in the smallest shard: {}\n", code.rows(), code.shard_unit()),
    ];
    let losses = Loss::usual(m);
    let means = losses.iter().map(|&loss| Mean::of(code, loss)).collect::<Result<Vec<_>>>()?;
    let (rows, repairs): (Vec<_>, _) =
        optimal_repairs(code)?.into_iter().map(|repair| (repair.row, repair.json)).unzip();

    if code.rows() == 1 {
        lines.push(format!("It repairs as Reed-Solomon does; `regrow plan {k}+{m}` compares the other codes."));
    } else {
        let mut mean_rows =
            vec![["mean over all losses", "traffic / disk reads", "Reed-Solomon"].map(String::from).to_vec()];
        let row = |(loss, mean): (&Loss, &Mean)| vec![loss.title(), mean.cell(), figure(mean.cost.reed_solomon)];
        mean_rows.extend(losses.iter().zip(&means).map(row));
        lines.extend(table(&mean_rows));
        if !rows.is_empty() {
            let titles = ["mode", "lost", "helpers", "liars", "scheme", "traffic", "Reed-Solomon", "disk reads", "for"];
            lines.push("\nThese repairs meet the cut-set bound:".into());
            lines.extend(table(&[vec![titles.map(String::from).to_vec()], rows].concat()));
        }
        lines.push(
            "\nFigures are in shards. Left to choose its helpers, no repair moves more than Reed-Solomon's.".into(),
        );
    }
    let mut json = describe(code, repairs);
    json["means"] = means.iter().map(Mean::json).collect();
    Ok(Report::new(lines, json))
}
