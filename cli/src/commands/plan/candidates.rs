//! The codes that are worth comparing at some `k` and `m`, each with its costs.

use regrow::{Code, Family};

use super::cost::{Loss, Mean};
use super::effort::{self, STEPS_OF_ALL_ENCODE_COSTS};
use super::recommend::{FEW_ROWS, MOST_ENCODE_COST};
use crate::plumbing::failure::Result;

/// Codes whose smallest shard is longer are left out.
pub const PRACTICAL_UNIT: usize = 16 << 20;
/// No practical code with a digit for each shard has a larger `s` and more than a few shards.
const LARGEST_S: usize = 8;

pub struct Candidate {
    pub code: Code,
    /// A short profile that names it.
    pub profile: String,
    /// `None` if counting it would take too long.
    pub encode_cost: Option<f64>,
    /// One for each of the usual losses.
    pub means: Vec<Mean>,
}

impl Candidate {
    /// The mean for one lost shard, in shards.
    pub fn traffic(&self) -> f64 {
        self.means[0].cost.traffic
    }

    /// The fewest keys that name it, beside `k` and `m`.
    pub fn short_name(&self) -> String {
        if self.code.rows() == 1 {
            return "(Reed-Solomon)".into();
        }
        if self.code.family() == Family::Coupled {
            return format!("family=coupled rows={}", self.code.rows());
        }
        let implied = ["k=", "m=", "field=", "matrix="];
        let is_implied = |key: &&str| implied.iter().any(|start| key.starts_with(start)) || *key == "copies=1";
        self.code.profile().split(' ').filter(|key| !is_implied(key)).collect::<Vec<_>>().join(" ")
    }
}

/// The `clay` code with the most helpers that has few rows and is cheap to encode. Its `s` is at most its rows.
fn clay_with_few_rows(k: usize, m: usize) -> Option<String> {
    let is_light =
        |code: Code| code.rows() <= FEW_ROWS && code.encode_cost().is_ok_and(|cost| cost <= MOST_ENCODE_COST);
    let mut profiles = (2..=m.min(FEW_ROWS)).rev().map(|s| format!("family=clay k={k} m={m} d={}", k + s - 1));
    profiles.find(|profile| Code::new(profile).is_ok_and(is_light))
}

/// Each family's shapes that may be worth a look. Where two name one code, the first is the better name.
fn profiles(k: usize, m: usize) -> Vec<String> {
    let of = |family: &str, keys: &str| format!("family={family} k={k} m={m} {keys}").trim_end().to_owned();
    let radices = 2..=m.min(LARGEST_S);
    let repairs = (1..=m.min(3)).flat_map(|h| (k + 1..=k + m.min(LARGEST_S).saturating_sub(h)).map(move |d| (h, d)));
    let pairs = repairs.clone().filter(|&(h, d)| h == 2 && d <= k + 2);
    // Proving a zigzag code takes time, so those that are sure to be too large are not built.
    let zigzag_radices = radices.clone().filter(|&s| (s as f64).powf(k as f64) <= PRACTICAL_UNIT as f64);

    let mut profiles = vec![format!("k={k} m={m}")];
    profiles
        .extend(repairs.flat_map(|(h, d)| ["central", "coop"].map(|mode| of("diagonal", &format!("{mode}={h}:{d}")))));
    profiles.extend(pairs.map(|(_, d)| of("subset", &format!("coop=2:{d} sets=0+1"))));
    profiles.extend(radices.map(|s| of("access", &format!("s={s}"))));
    profiles.extend(zigzag_radices.map(|s| of("zigzag", &format!("d={}", k + s - 1))));
    profiles.extend(["", "rows=4", "rows=64", "rows=256"].map(|rows| of("coupled", rows)));
    profiles.push(of("clay", ""));
    profiles.extend(clay_with_few_rows(k, m));
    profiles
}

/// Reed-Solomon first.
pub fn candidates(k: usize, m: usize) -> Result<Vec<Candidate>> {
    let mut candidates: Vec<Candidate> = Vec::new();
    for profile in profiles(k, m) {
        let Ok(code) = Code::new(&profile) else { continue };
        if code.shard_unit() <= PRACTICAL_UNIT && candidates.iter().all(|known| known.code.profile() != code.profile())
        {
            let means = Loss::usual(m).into_iter().map(|loss| Mean::of(&code, loss)).collect::<Result<_>>()?;
            candidates.push(Candidate { code, profile, encode_cost: None, means });
        }
    }
    // Those with few rows are the quickest to count, and the likeliest to be recommended.
    candidates.sort_by_key(|candidate| candidate.code.rows());
    let mut steps_left = STEPS_OF_ALL_ENCODE_COSTS;
    for candidate in &mut candidates {
        candidate.encode_cost = effort::encode_cost(&candidate.code, &mut steps_left);
    }
    candidates.sort_by_key(|candidate| candidate.code.family() as usize);
    Ok(candidates)
}
