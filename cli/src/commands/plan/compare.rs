//! `regrow plan 10+4`: the practical codes side by side, and the one to pick.

use indicatif::BinaryBytes;
use regrow::{Code, Mode};
use serde_json::json;

use super::cost::{Loss, MOST_LOSSES, Mean, figure};
use super::describe;
use crate::plumbing::failure::Result;
use crate::plumbing::report::{Report, table};

/// Codes whose smallest shard is longer are left out.
const PRACTICAL_UNIT: usize = 16 << 20;
/// No practical code has a larger `s` and more than a few shards.
const LARGEST_S: usize = 8;
const COUPLED_ROWS: [usize; 4] = [4, 16, 64, 256];

/// Each family's shapes that may be worth a look, as keys to add to `k` and `m`.
fn shapes(k: usize, m: usize) -> Vec<String> {
    let radices = 2..=m.min(LARGEST_S);
    let repairs = (1..=m.min(3)).flat_map(|h| (k + 1..=k + m.min(LARGEST_S).saturating_sub(h)).map(move |d| (h, d)));
    let mut shapes = vec!["s=1".to_owned()];
    shapes.extend(repairs.clone().flat_map(|(h, d)| [format!("central={h}:{d}"), format!("coop={h}:{d}")]));
    shapes.extend(repairs.filter(|&(h, _)| h == 2).map(|(_, d)| format!("family=subset coop=2:{d} sets=0+1")));
    shapes.extend(radices.clone().map(|s| format!("family=access s={s}")));
    // Proving a zigzag code takes time, so those that are sure to be too large are not built.
    let small_enough = radices.filter(|&s| (s as f64).powf(k as f64) <= PRACTICAL_UNIT as f64);
    shapes.extend(small_enough.map(|s| format!("family=zigzag d={}", k + s - 1)));
    shapes.extend(COUPLED_ROWS.map(|rows| format!("family=coupled rows={rows}")));
    shapes
}

/// Reed-Solomon first.
fn candidates(k: usize, m: usize) -> Vec<Code> {
    let mut codes: Vec<Code> = Vec::new();
    for code in shapes(k, m).iter().filter_map(|shape| Code::new(&format!("k={k} m={m} {shape}")).ok()) {
        if code.shard_unit() <= PRACTICAL_UNIT && codes.iter().all(|known| known.profile() != code.profile()) {
            codes.push(code);
        }
    }
    codes.sort_by_key(|code| (code.family() as usize, code.rows()));
    codes
}

/// The fewest keys that name a candidate, beside `k` and `m`.
fn short_name(code: &Code) -> String {
    if code.rows() == 1 {
        return "(Reed-Solomon)".into();
    }
    if code.family().name() == "coupled" {
        return format!("family=coupled rows={}", code.rows());
    }
    let is_implied =
        |key: &&str| ["k=", "m=", "field="].iter().any(|start| key.starts_with(start)) || *key == "copies=1";
    code.profile().split(' ').filter(|key| !is_implied(key)).collect::<Vec<_>>().join(" ")
}

/// Most losses are of one shard, and `coupled` makes those cheap with few rows.
fn recommend(k: usize, m: usize) -> Result<(String, String)> {
    let plain = format!("k={k} m={m}");
    let more_rows = COUPLED_ROWS.map(|rows| format!("family=coupled {plain} rows={rows}"));
    for profile in [format!("family=coupled {plain}")].into_iter().chain(more_rows) {
        let Ok(code) = Code::new(&profile) else { continue };
        let cost = Mean::of(&code, Loss { mode: Mode::Central, count: 1 })?.cost;
        if cost.traffic < cost.reed_solomon {
            let traffic = figure(cost.traffic);
            let reason =
                format!("It rebuilds a lost shard from {traffic} shards' worth, where Reed-Solomon needs {k}.");
            return Ok((profile, reason));
        }
    }
    Ok((plain, "That is plain Reed-Solomon: no code with few rows repairs with less at this k and m.".into()))
}

pub fn compare(k: usize, m: usize) -> Result<Report> {
    let losses = Loss::usual(m);
    let titles = [format!("k={k} m={m}, and"), "rows".into()].into_iter().chain(losses.iter().map(|loss| loss.title()));
    let (mut rows, mut described, mut any_sampled) = (vec![titles.collect::<Vec<_>>()], Vec::new(), false);
    for code in candidates(k, m) {
        let means = losses.iter().map(|&loss| Mean::of(&code, loss)).collect::<Result<Vec<_>>>()?;
        any_sampled |= means.iter().any(|mean| mean.is_sampled);
        rows.push(
            [short_name(&code), code.rows().to_string()].into_iter().chain(means.iter().map(Mean::cell)).collect(),
        );
        described.push(describe(&code, means.iter().map(Mean::json).collect()));
    }
    let (recommended, reason) = recommend(k, m)?;

    let mut lines = table(&rows);
    lines.push(
        "\nFigures are traffic / disk reads, in shards: means over all losses, with all other shards alive.".into(),
    );
    lines.extend(any_sampled.then(|| format!("~ marks a mean over a sample of {MOST_LOSSES} losses.")));
    let limit = BinaryBytes(PRACTICAL_UNIT as u64);
    lines.push(format!("A shard has at least a byte for each row. Codes that need over {limit} are left out."));
    lines.push(format!("\nRecommended: --profile '{recommended}'\n{reason}"));
    Ok(Report::new(lines, json!({ "codes": described, "recommended": recommended })))
}
