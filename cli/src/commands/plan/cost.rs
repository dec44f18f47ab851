//! What repairs cost, in shards.

use std::collections::BTreeSet;

use regrow::{CENTER, Code, Mode, Plan, Repair};
use serde_json::{Value, json};

use super::effort::cases_of_a_mean;
use crate::plumbing::failure::Result;

#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub traffic: f64,
    pub reads: f64,
    pub reed_solomon: f64,
}

impl Cost {
    pub fn of(code: &Code, plan: &Plan) -> Result<Self> {
        let len = code.shard_unit();
        let in_shards = |bytes: u64| bytes as f64 / len as f64;
        let reads = in_shards(bytes_read(plan, len)?);
        let (traffic, reed_solomon) =
            (in_shards(plan.traffic(len)? as u64), in_shards(plan.reed_solomon_traffic(len)? as u64));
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

/// What all helpers read of shards of this length. Ranges are listed only where they must be: there may be millions.
fn bytes_read(plan: &Plan, len: usize) -> Result<u64> {
    if plan.is_transfer() {
        return Ok(plan.helpers().len() as u64 * plan.read_len(len)? as u64);
    }
    let receiver = if plan.mode() == Mode::Central { Some(CENTER) } else { plan.coordinator() };
    let read_by = |&helper: &usize| match receiver.filter(|_| plan.helper_is_transfer(helper)) {
        Some(receiver) => plan.message_len(len, helper, receiver),
        None => Ok(plan.helper_ranges(len, helper)?.map(|range| range.len()).sum()),
    };
    plan.helpers().iter().map(|helper| Ok(read_by(helper)? as u64)).sum()
}

/// Whether it does not matter which shards are lost: there is one row, or every shard has a digit of the row number
/// to itself, and no repair is for particular shards.
fn shards_are_alike(code: &Code) -> bool {
    let has_a_digit_for_each = code.rows().ilog2() as usize >= code.total_shards();
    let is_for_any = |mode| code.patterns(mode, 0).iter().all(|pattern| pattern.only.is_none());
    code.rows() == 1 || has_a_digit_for_each && is_for_any(Mode::Central) && is_for_any(Mode::Coop)
}

/// Some sets of lost shards that stand for all of a kind. They are the same in every run.
pub struct Cases {
    pub sets: Vec<Vec<usize>>,
    pub is_sample: bool,
}

impl Cases {
    /// At most `most` of all the ways to lose `count` shards.
    pub fn of_any(code: &Code, count: usize, most: usize) -> Self {
        if shards_are_alike(code) {
            return Self { sets: vec![(0..count).collect()], is_sample: false };
        }
        let n = code.total_shards();
        let all = (0..count).map(|taken| (n - taken) as f64 / (taken + 1) as f64).product::<f64>().round();
        let (mut sets, mut random) = (BTreeSet::new(), fastrand::Rng::with_seed(1));
        while sets.len() < most.min(all as usize) {
            let mut set = BTreeSet::new();
            while set.len() < count {
                set.insert(random.u32(..n as u32) as usize);
            }
            sets.insert(Vec::from_iter(set));
        }
        Self { is_sample: (sets.len() as f64) < all, sets: Vec::from_iter(sets) }
    }

    /// At most `most` of the given ones, evenly spread.
    pub fn among(all: &[Vec<usize>], most: usize) -> Self {
        Self { sets: all.iter().step_by(all.len().div_ceil(most)).cloned().collect(), is_sample: all.len() > most }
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
        let cases = Cases::of_any(code, loss.count, cases_of_a_mean(code, loss.count));
        let cost = Cost::mean(code, cases.sets.iter().map(|lost| plan_for(lost)))?;
        Ok(Self { cost, is_sampled: cases.is_sample, example })
    }

    pub fn cell(&self) -> String {
        format!("{}{} / {}", sample_mark(self.is_sampled), figure(self.cost.traffic), figure(self.cost.reads))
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

pub fn sample_mark(is_sampled: bool) -> &'static str {
    if is_sampled { "~" } else { "" }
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
