//! `regrow plan 10+4`: the practical codes side by side, and the one to pick.

use indicatif::BinaryBytes;
use regrow::{Code, Family, Mode};
use serde_json::json;

use super::cost::{Loss, Mean, figure};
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
    shapes.extend(
        repairs.filter(|&(h, d)| h == 2 && d <= k + 2).map(|(_, d)| format!("family=subset coop=2:{d} sets=0+1")),
    );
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
    if code.family() == Family::Coupled {
        return format!("family=coupled rows={}", code.rows());
    }
    let is_implied =
        |key: &&str| ["k=", "m=", "field="].iter().any(|start| key.starts_with(start)) || *key == "copies=1";
    code.profile().split(' ').filter(|key| !is_implied(key)).collect::<Vec<_>>().join(" ")
}

struct Recommendation {
    profile: String,
    /// The mean for one lost shard, in shards.
    traffic: f64,
}

impl Recommendation {
    /// Most losses are of one shard, and `coupled` makes those cheap. More rows than its default must save a lot.
    fn of(k: usize, m: usize) -> Result<Self> {
        const TOLERANCE: f64 = 1.25;
        let mut choices = Vec::new();
        for rows in ["", " rows=64", " rows=256"] {
            let profile = format!("family=coupled k={k} m={m}{rows}");
            if let Ok(code) = Code::new(&profile) {
                let traffic = Mean::of(&code, Loss { mode: Mode::Central, count: 1 })?.cost.traffic;
                choices.push(Self { profile, traffic });
            }
        }
        let plain = Self { profile: format!("k={k} m={m}"), traffic: k as f64 };
        let least = choices.iter().map(|choice| choice.traffic).fold(plain.traffic, f64::min);
        let is_good = |choice: &Self| choice.traffic < plain.traffic && choice.traffic <= TOLERANCE * least;
        Ok(choices.into_iter().find(is_good).unwrap_or(plain))
    }

    fn reason(&self, k: usize) -> String {
        let traffic = figure(self.traffic);
        match self.traffic < k as f64 {
            true => format!("It rebuilds a lost shard from {traffic} shards' worth, where Reed-Solomon needs {k}."),
            false => "That is plain Reed-Solomon: no code with few rows repairs with less at this k and m.".into(),
        }
    }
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
    let recommended = Recommendation::of(k, m)?;

    let mut lines = table(&rows);
    lines.push(
        "\nFigures are traffic / disk reads, in shards: means over all losses, with all other shards alive.".into(),
    );
    lines.extend(any_sampled.then(|| "~ marks a mean over a sample of the losses.".into()));
    let limit = BinaryBytes(PRACTICAL_UNIT as u64);
    lines.push(format!("A shard has at least a byte for each row. Codes that need over {limit} are left out."));
    lines.push(format!("\nRecommended: --profile '{}'\n{}", recommended.profile, recommended.reason(k)));
    Ok(Report::new(lines, json!({ "codes": described, "recommended": recommended.profile })))
}
