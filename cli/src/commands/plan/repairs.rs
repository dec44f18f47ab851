//! `regrow plan` with a full profile: that code's repairs.

use regrow::{Code, Mode, Pattern};
use serde_json::{Value, json};

use super::cost::{Cases, Cost, Loss, Mean, figure, mode_name, repair, sample_mark};
use super::effort::{self, STEPS_OF_AN_ENCODE_COST};
use super::{SAMPLE_NOTE, describe};
use crate::plumbing::failure::Result;
use crate::plumbing::report::{Report, table};

/// A repair that meets the bound.
struct Optimal {
    mode: Mode,
    errors: usize,
    pattern: Pattern,
}

/// One as a table's row and as JSON.
struct Listed {
    row: Vec<String>,
    json: Value,
    is_sampled: bool,
}

impl Optimal {
    /// Those that tolerate the fewest liars come first.
    fn all(code: &Code) -> impl Iterator<Item = Self> {
        let of_mode =
            |mode, errors| code.patterns(mode, errors).into_iter().map(move |pattern| Self { mode, errors, pattern });
        let with_errors =
            move |errors| Vec::from_iter(of_mode(Mode::Central, errors).chain(of_mode(Mode::Coop, errors)));
        (0..).map(with_errors).take_while(|repairs| !repairs.is_empty()).flatten()
    }

    /// All of a pattern's losses move the same, but what helpers read may depend on the loss.
    fn listed(&self, code: &Code, most_cases: usize) -> Result<Listed> {
        let &Self { mode, errors, ref pattern } = self;
        let plan_for =
            |lost: &Vec<usize>| code.plan(&repair(code, mode, lost).max_errors(errors).helpers(pattern.helpers));
        let Cases { sets, is_sample } = match &pattern.only {
            Some(sets) => Cases::among(sets, most_cases),
            None => Cases::of_any(code, pattern.lost, most_cases),
        };
        let (plan, cost) = (plan_for(&sets[0])?, Cost::mean(code, sets.iter().map(plan_for))?);
        let mut row = vec![mode_name(mode).to_owned()];
        row.extend([pattern.lost, pattern.helpers, errors].map(|count| count.to_string()));
        row.push(plan.scheme().to_string());
        row.extend([cost.traffic, cost.reed_solomon].map(figure));
        row.extend([format!("{}{}", sample_mark(is_sample), figure(cost.reads)), scope(pattern)]);
        let mut json = cost.json(&plan);
        json["only"] = json!(pattern.only);
        json["sampled"] = is_sample.into();
        Ok(Listed { row, json, is_sampled: is_sample })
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

/// As many as there is time for, and whether that is all.
fn optimal_repairs(code: &Code) -> Result<(Vec<Listed>, bool)> {
    let (mut all, plans) = (Optimal::all(code), effort::plans_of_a_list(code));
    let mut repairs: Vec<_> = all.by_ref().take(plans).collect();
    repairs.sort_by_key(|repair| repair.mode == Mode::Coop);
    let listed = repairs.iter().map(|repair| repair.listed(code, plans / repairs.len())).collect::<Result<_>>()?;
    Ok((listed, all.next().is_none()))
}

fn means_table(losses: &[Loss], means: &[Mean]) -> Vec<String> {
    let mut rows = vec![["mean over all losses", "traffic / disk reads", "Reed-Solomon"].map(String::from).to_vec()];
    let row = |(loss, mean): (&Loss, &Mean)| vec![loss.title(), mean.cell(), figure(mean.cost.reed_solomon)];
    rows.extend(losses.iter().zip(means).map(row));
    table(&rows)
}

fn repairs_table(repairs: &[Listed]) -> Vec<String> {
    let titles = ["mode", "lost", "helpers", "liars", "scheme", "traffic", "Reed-Solomon", "disk reads", "for"];
    let mut rows = vec![titles.map(String::from).to_vec()];
    rows.extend(repairs.iter().map(|repair| repair.row.clone()));
    table(&rows)
}

pub fn list_repairs(code: &Code) -> Result<Report> {
    let (k, m) = (code.data_shards(), code.parity_shards());
    let losses = Loss::usual(m);
    let means = losses.iter().map(|&loss| Mean::of(code, loss)).collect::<Result<Vec<_>>>()?;
    let (repairs, is_complete) = optimal_repairs(code)?;
    let mut steps = STEPS_OF_AN_ENCODE_COST;
    let encode_cost = effort::encode_cost(code, &mut steps);

    let mut lines = vec![
        code.profile().into(),
        format!("rows: {}; bytes in the smallest shard: {}", code.rows(), code.shard_unit()),
        match encode_cost {
            Some(cost) => format!("encode cost: {}, in multiplications, where Reed-Solomon's are 1\n", figure(cost)),
            None => "encode cost: it would take too long to count\n".into(),
        },
    ];
    if code.rows() == 1 {
        lines.push(format!("It repairs as Reed-Solomon does; `regrow plan {k}+{m}` compares the other codes."));
    } else {
        lines.extend(means_table(&losses, &means));
        if !repairs.is_empty() {
            lines.push("\nThese repairs meet the cut-set bound:".into());
            lines.extend(repairs_table(&repairs));
            lines.extend((!is_complete).then(|| "So do more, which would take too long to list.".into()));
        }
        lines.push(
            "\nFigures are in shards. Left to choose its helpers, no repair moves more than Reed-Solomon's.".into(),
        );
        let any_sampled = means.iter().any(|mean| mean.is_sampled) || repairs.iter().any(|repair| repair.is_sampled);
        lines.extend(any_sampled.then(|| SAMPLE_NOTE.into()));
    }
    let mut json = describe(code, encode_cost, repairs.into_iter().map(|repair| repair.json).collect());
    json["all_repairs_listed"] = is_complete.into();
    json["means"] = means.iter().map(Mean::json).collect();
    Ok(Report::new(lines, json))
}
