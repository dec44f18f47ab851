//! What repairs cost, in shards.

use std::collections::BTreeSet;

use regrow::{Code, Family, Mode, Plan, Repair};
use serde_json::{Value, json};

use crate::plumbing::failure::Result;

/// Where there are more ways to lose so many shards, a mean is taken over a sample.
const MOST_CASES: usize = 400;
/// Plans for several losses take long in wide codes, whose samples are therefore smaller.
const WIDEST_WITH_MOST_CASES: usize = 100;
const FEWEST_CASES: usize = 16;

#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub traffic: f64,
    pub reads: f64,
    pub reed_solomon: f64,
}

impl Cost {
    pub fn of(code: &Code, plan: &Plan) -> Result<Self> {
        let len = code.shard_unit();
        let in_shards = |bytes: usize| bytes as f64 / len as f64;
        let mut reads = 0.0;
        for &helper in plan.helpers() {
            // Where all helpers read alike, their ranges need not be listed, and there may be millions.
            reads += in_shards(match plan.is_transfer() {
                true => plan.read_len(len)?,
                false => plan.helper_ranges(len, helper)?.map(|range| range.len()).sum(),
            });
        }
        let (traffic, reed_solomon) = (in_shards(plan.traffic(len)?), in_shards(plan.reed_solomon_traffic(len)?));
        Ok(Self { traffic, reads, reed_solomon })
    }

    pub fn mean(code: &Code, plans: impl ExactSizeIterator<Item = regrow::Result<Plan>>) -> Result<Self> {
        let (count, mut sum) = (plans.len() as f64, Self::default());
        for plan in plans {
            let cost = Self::of(code, &plan?)?;
            sum.traffic += cost.traffic;
            sum.reads += cost.reads;
            sum.reed_solomon += cost.reed_solomon;
        }
        Ok(Self { traffic: sum.traffic / count, reads: sum.reads / count, reed_solomon: sum.reed_solomon / count })
    }

    pub fn json(self, plan: &Plan) -> Value {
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

/// A kind of loss, of which there are many cases.
#[derive(Clone, Copy)]
pub struct Loss {
    pub mode: Mode,
    pub count: usize,
}

impl Loss {
    /// Those that codes are compared by, as far as `m` parities survive them.
    pub fn usual(m: usize) -> Vec<Self> {
        let central = (1..=3).map(|count| Self { mode: Mode::Central, count });
        central.chain([Self { mode: Mode::Coop, count: 2 }]).filter(|loss| loss.count <= m).collect()
    }

    pub fn title(self) -> String {
        format!("{} lost{}", self.count, if self.mode == Mode::Coop { ", coop" } else { "" })
    }

    fn case_count(self, n: usize) -> f64 {
        (0..self.count).map(|taken| (n - taken) as f64 / (taken + 1) as f64).product::<f64>().round()
    }

    /// All sets of so many shards, or a sample that is the same in every run.
    fn cases(self, n: usize) -> BTreeSet<Vec<usize>> {
        let (mut cases, mut random) = (BTreeSet::new(), fastrand::Rng::with_seed(1));
        let affordable = if self.count == 1 { MOST_CASES } else { MOST_CASES * WIDEST_WITH_MOST_CASES / n };
        while cases.len() < affordable.clamp(FEWEST_CASES, MOST_CASES).min(self.case_count(n) as usize) {
            let case: BTreeSet<_> = (0..self.count).map(|_| random.u32(..n as u32) as usize).collect();
            if case.len() == self.count {
                cases.insert(Vec::from_iter(case));
            }
        }
        cases
    }
}

/// The mean cost of a kind of loss, with all other shards alive.
pub struct Mean {
    pub cost: Cost,
    pub is_sampled: bool,
    /// For losing the first shards.
    example: Plan,
}

impl Mean {
    pub fn of(code: &Code, loss: Loss) -> Result<Self> {
        let plan_for = |lost: &[usize]| code.plan(&repair(code, loss.mode, lost));
        let example = plan_for(&Vec::from_iter(0..loss.count))?;
        let shards_are_alike = code.rows() == 1 || matches!(code.family(), Family::Diagonal | Family::Access);
        if shards_are_alike {
            return Ok(Self { cost: Cost::of(code, &example)?, is_sampled: false, example });
        }
        let cases = loss.cases(code.total_shards());
        let cost = Cost::mean(code, cases.iter().map(|lost| plan_for(lost)))?;
        Ok(Self { cost, is_sampled: (cases.len() as f64) < loss.case_count(code.total_shards()), example })
    }

    pub fn cell(&self) -> String {
        format!("{}{} / {}", if self.is_sampled { "~" } else { "" }, figure(self.cost.traffic), figure(self.cost.reads))
    }

    pub fn json(&self) -> Value {
        let mut json = self.cost.json(&self.example);
        json["sampled"] = self.is_sampled.into();
        json
    }
}

pub fn repair(code: &Code, mode: Mode, lost: &[usize]) -> Repair {
    Repair::new(mode, lost, &(0..code.total_shards()).filter(|shard| !lost.contains(shard)).collect::<Vec<_>>())
}

pub fn mode_name(mode: Mode) -> &'static str {
    if mode == Mode::Coop { "coop" } else { "central" }
}

/// To three digits, so that tables stay narrow.
pub fn figure(shards: f64) -> String {
    let scale = match shards {
        ..10.0 => 100.0,
        ..100.0 => 10.0,
        _ => 1.0,
    };
    ((shards * scale).round() / scale).to_string()
}
