//! `regrow plan`.

use indicatif::BinaryBytes;
use regrow::{Code, Mode, Plan, Repair};
use serde_json::{Value, json};

use crate::plumbing::failure::Result;
use crate::plumbing::report::{Report, table};

/// Codes whose smallest shard is longer are left out of the comparison.
const PRACTICAL_UNIT: usize = 16 << 20;
/// No practical code has a larger `s` and more than a few shards.
const LARGEST_S: usize = 8;

/// In shards.
struct Cost {
    traffic: f64,
    reads: f64,
    reed_solomon: f64,
}

impl Cost {
    fn of(code: &Code, plan: &Plan) -> Result<Self> {
        let len = code.shard_unit();
        let bytes = [plan.traffic(len)?, plan.helpers().len() * plan.read_len(len)?, plan.reed_solomon_traffic(len)?];
        let [traffic, reads, reed_solomon] = bytes.map(|bytes| bytes as f64 / len as f64);
        Ok(Self { traffic, reads, reed_solomon })
    }

    fn json(&self, plan: &Plan) -> Value {
        json!({
            "mode": mode_name(plan.mode()),
            "lost": plan.lost().len(),
            "helpers": plan.helpers().len(),
            "max_errors": plan.max_errors(),
            "scheme": plan.scheme().name(),
            "traffic_shards": self.traffic,
            "read_shards": self.reads,
            "reed_solomon_shards": self.reed_solomon,
        })
    }
}

fn mode_name(mode: Mode) -> &'static str {
    if mode == Mode::Coop { "coop" } else { "central" }
}

fn figure(shards: f64) -> String {
    format!("{}", (shards * 100.0).round() / 100.0)
}

fn repair(code: &Code, mode: Mode, lost: &[usize]) -> Repair {
    Repair::new(mode, lost, &(0..code.total_shards()).filter(|shard| !lost.contains(shard)).collect::<Vec<_>>())
}

fn describe(code: &Code, repairs: Vec<Value>) -> Value {
    json!({ "profile": code.profile(), "rows": code.rows(), "smallest_shard_bytes": code.shard_unit(), "repairs": repairs })
}

/// Reed-Solomon first, then each family's codes that are worth a look.
fn candidates(k: usize, m: usize) -> Vec<Code> {
    let radices = 2..=m.min(LARGEST_S);
    let repairs = (1..=m.min(3)).flat_map(|h| (k + 1..=k + m.min(LARGEST_S).saturating_sub(h)).map(move |d| (h, d)));
    let mut shapes = vec!["s=1".to_owned()];
    shapes.extend(repairs.clone().flat_map(|(h, d)| [format!("central={h}:{d}"), format!("coop={h}:{d}")]));
    shapes.extend(repairs.filter(|repair| repair.0 == 2).map(|(_, d)| format!("family=subset coop=2:{d} sets=0+1")));
    shapes.extend(radices.clone().map(|s| format!("family=access s={s}")));
    // Proving a zigzag code takes time, so those that are sure to be too large are not built.
    shapes.extend(
        radices
            .filter(|&s| (s as f64).powf(k as f64) <= PRACTICAL_UNIT as f64)
            .map(|s| format!("family=zigzag d={}", k + s - 1)),
    );
    let mut codes: Vec<Code> = Vec::new();
    for code in shapes.iter().filter_map(|shape| Code::new(&format!("k={k} m={m} {shape}")).ok()) {
        if code.shard_unit() <= PRACTICAL_UNIT && codes.iter().all(|known| known.profile() != code.profile()) {
            codes.push(code);
        }
    }
    codes.sort_by_key(|code| (code.family() as usize, code.rows()));
    codes
}

fn compare(k: usize, m: usize) -> Result<Report> {
    let losses = [(Mode::Central, 1), (Mode::Central, 2), (Mode::Central, 3), (Mode::Coop, 2)]
        .into_iter()
        .filter(|loss| loss.1 <= m);
    let titles = losses.clone().map(|(mode, h)| format!("{h} lost{}", if mode == Mode::Coop { ", coop" } else { "" }));
    let mut rows =
        vec![["profile", "rows", "smallest shard"].map(String::from).into_iter().chain(titles).collect::<Vec<_>>()];
    let mut described = Vec::new();
    for code in candidates(k, m) {
        let name = format!("{}{}", code.profile(), if code.rows() == 1 { " (Reed-Solomon)" } else { "" });
        let (mut row, mut repairs) =
            (vec![name, code.rows().to_string(), BinaryBytes(code.shard_unit() as u64).to_string()], Vec::new());
        for (mode, h) in losses.clone() {
            let plan = code.plan(&repair(&code, mode, &(0..h).collect::<Vec<_>>()))?;
            let cost = Cost::of(&code, &plan)?;
            row.push(format!("{} / {}", figure(cost.traffic), figure(cost.reads)));
            repairs.push(cost.json(&plan));
        }
        rows.push(row);
        described.push(describe(&code, repairs));
    }
    let notes = [
        String::new(),
        "Each loss gives traffic / disk reads, in shards, when the first shards are lost and all others are alive."
            .into(),
        "zigzag saves only on data shards, and subset only on its sets.".into(),
        format!("Codes whose smallest shard exceeds {} are left out.", BinaryBytes(PRACTICAL_UNIT as u64)),
    ];
    Ok(Report::new(table(&rows).into_iter().chain(notes), json!({ "codes": described })))
}

fn list_repairs(code: &Code) -> Result<Report> {
    let titles = ["mode", "lost", "helpers", "liars", "scheme", "traffic", "Reed-Solomon", "disk reads", "for"];
    let (mut rows, mut repairs) = (vec![titles.map(String::from).to_vec()], Vec::new());
    for mode in [Mode::Central, Mode::Coop] {
        let by_errors =
            (0..).map(|errors| (errors, code.patterns(mode, errors))).take_while(|(_, patterns)| !patterns.is_empty());
        for (errors, pattern) in
            by_errors.flat_map(|(errors, patterns)| patterns.into_iter().map(move |pattern| (errors, pattern)))
        {
            let lost = pattern.only.as_ref().map_or_else(|| (0..pattern.lost).collect(), |sets| sets[0].clone());
            let plan = code.plan(&repair(code, mode, &lost).max_errors(errors).helpers(pattern.helpers))?;
            let cost = Cost::of(code, &plan)?;
            let set = |set: &Vec<usize>| set.iter().map(usize::to_string).collect::<Vec<_>>().join("+");
            let scope = pattern
                .only
                .as_ref()
                .map_or("any shards".into(), |sets| sets.iter().map(set).collect::<Vec<_>>().join(","));
            let counts = [pattern.lost, pattern.helpers, errors].map(|count| count.to_string());
            let costs = [cost.traffic, cost.reed_solomon, cost.reads].map(figure);
            rows.push(
                [&[mode_name(mode).into()][..], &counts, &[plan.scheme().name().into()], &costs, &[scope]].concat(),
            );
            let mut json = cost.json(&plan);
            json["only"] = json!(pattern.only);
            repairs.push(json);
        }
    }
    let mut lines = vec![
        code.profile().into(),
        format!("rows: {}; bytes in the smallest shard: {}\n", code.rows(), code.shard_unit()),
    ];
    if !repairs.is_empty() {
        lines.extend(table(&rows));
        lines.push("\nThese repairs meet the cut-set bound; figures are in shards.".into());
        lines.push("No other repair moves more than Reed-Solomon's.".into());
    } else {
        let (k, m) = (code.data_shards(), code.parity_shards());
        lines.push(format!("It repairs as Reed-Solomon does; `regrow plan k={k} m={m}` compares the other codes."));
    }
    Ok(Report::new(lines, describe(code, repairs)))
}

pub fn plan(profile: &str) -> Result<Report> {
    let code = Code::new(profile)?;
    // A valid profile of two words has just k and m.
    if profile.split_whitespace().count() == 2 {
        compare(code.data_shards(), code.parity_shards())
    } else {
        list_repairs(&code)
    }
}
