//! The code to pick. Most losses are of one shard, so it is one that makes those cheap, and is still quick to encode.

use indicatif::BinaryBytes;
use regrow::Family;

use super::candidates::Candidate;
use super::cost::figure;

/// With more rows, shards of the usual lengths have rows too short to encode or to read quickly.
pub const FEW_ROWS: usize = 256;
/// Above this, a code encodes at less than half the speed of Reed-Solomon.
pub const MOST_ENCODE_COST: f64 = 2.5;

/// Figures within this factor of the best count as good enough.
const TOLERANCE: f64 = 1.25;
/// The speed at an encode cost of 1, as a share of that of ISA-L's Reed-Solomon, both with AVX2.
const SPEED_AT_UNIT_COST: f64 = 1.25;
/// Rows of `clay` reach that speed at the first length, and two thirds of it at the second.
const LONG_ROW: usize = 4096;
const SHORT_ROW: usize = 256;

/// A candidate that repairs with less than Reed-Solomon, and whose encode cost is known.
#[derive(Clone, Copy)]
struct Choice<'a> {
    candidate: &'a Candidate,
    rows: usize,
    traffic: f64,
    encode_cost: f64,
}

impl<'a> Choice<'a> {
    fn all_of(family: Family, candidates: &'a [Candidate]) -> Vec<Self> {
        let choice = |candidate: &'a Candidate| {
            let (rows, traffic) = (candidate.code.rows(), candidate.traffic());
            let saves = traffic < candidate.code.data_shards() as f64;
            saves.then_some(Self { candidate, rows, traffic, encode_cost: candidate.encode_cost? })
        };
        candidates.iter().filter(|candidate| candidate.code.family() == family).filter_map(choice).collect()
    }

    fn is_quick(&self) -> bool {
        self.encode_cost <= MOST_ENCODE_COST
    }

    fn speed(&self) -> f64 {
        SPEED_AT_UNIT_COST / self.encode_cost
    }

    fn shard_with_rows_of(&self, row_len: usize) -> String {
        BinaryBytes(self.rows as u64 * row_len as u64).to_string().replace(".00", "")
    }

    fn costs(&self) -> String {
        let Self { candidate, rows, traffic, encode_cost } = *self;
        let (traffic, encode_cost) = (figure(traffic), figure(encode_cost));
        format!("  --profile '{}': {rows} rows, traffic {traffic}, encode cost {encode_cost}", candidate.profile)
    }
}

/// Those whose figure is near the least.
fn good_enough<'a>(mut choices: Vec<Choice<'a>>, figure: impl Fn(&Choice) -> f64) -> Vec<Choice<'a>> {
    let least = choices.iter().map(&figure).fold(f64::INFINITY, f64::min);
    choices.retain(|choice| figure(choice) <= TOLERANCE * least);
    choices
}

/// Of those that are quick to encode, or else of the least slow. Other rows than the default must save a lot.
fn best_coupled(candidates: &[Candidate]) -> Option<Choice<'_>> {
    let (quick, slow): (Vec<_>, _) =
        Choice::all_of(Family::Coupled, candidates).into_iter().partition(Choice::is_quick);
    let affordable = if quick.is_empty() { good_enough(slow, |choice| choice.encode_cost) } else { quick };
    let is_default = |choice: &Choice| !choice.candidate.profile.contains("rows=");
    good_enough(affordable, |choice| choice.traffic).into_iter().min_by_key(|choice| (!is_default(choice), choice.rows))
}

pub struct Recommendation {
    pub profile: String,
    /// For short shards and fewer seeks, or for quicker encoding.
    pub alternative: Option<String>,
    pub reasons: Vec<String>,
}

impl Recommendation {
    /// The first candidate is Reed-Solomon.
    pub fn among(candidates: &[Candidate]) -> Self {
        let coupled = best_coupled(candidates);
        let mut clays = Choice::all_of(Family::Clay, candidates);
        clays.retain(Choice::is_quick);
        clays.sort_by(|a, b| a.traffic.total_cmp(&b.traffic));
        // With all shards helping, no code moves less. With fewer, `coupled` may.
        let beats_coupled =
            |clay: &Choice| coupled.is_none_or(|other| !other.is_quick() || clay.traffic <= other.traffic);
        match (clays.iter().find(|clay| clay.rows <= FEW_ROWS && beats_coupled(clay)), coupled) {
            (Some(clay), _) => Self::clay(clay, coupled),
            (None, Some(coupled)) => Self::coupled(&coupled, clays.first()),
            (None, None) => Self::plain(candidates),
        }
    }

    fn of(choice: &Choice) -> Self {
        let (traffic, k) = (figure(choice.traffic), choice.candidate.code.data_shards());
        let reason = format!("It rebuilds a lost shard from {traffic} shards' worth, where Reed-Solomon needs {k}.");
        Self { profile: choice.candidate.profile.clone(), alternative: None, reasons: vec![reason] }
    }

    fn clay(clay: &Choice, coupled: Option<Choice>) -> Self {
        let mut this = Self::of(clay);
        let [long, short] = [LONG_ROW, SHORT_ROW].map(|row_len| clay.shard_with_rows_of(row_len));
        this.reasons.extend([
            format!(
                "Give it shards of {long} or more, which encode at about {:.1} of ISA-L's Reed-Solomon.",
                clay.speed()
            ),
            format!("Shards of {short} encode at about {:.1}.", clay.speed() * 2.0 / 3.0),
            "That is with AVX2. With GFNI, where ISA-L gains more, expect a tenth to a third less.".into(),
        ]);
        if let Some(coupled) = coupled.filter(|coupled| coupled.rows < clay.rows) {
            this.offer("For short shards and fewer seeks:", &coupled);
            this.warn_if_slow("that", &coupled);
        }
        this
    }

    fn coupled(coupled: &Choice, clay_with_many_rows: Option<&Choice>) -> Self {
        let mut this = Self::of(coupled);
        if coupled.is_quick() {
            this.reasons.push(format!(
                "By its cost, it encodes at about {:.1} of ISA-L's Reed-Solomon, with AVX2.",
                coupled.speed()
            ));
            return this;
        }
        this.warn_if_slow("it", coupled);
        this.reasons.push("No code with few rows is much quicker, except Reed-Solomon itself.".into());
        if let Some(clay) = clay_with_many_rows {
            this.offer(
                &format!("For quicker encoding, with shards of {} or more:", clay.shard_with_rows_of(LONG_ROW)),
                clay,
            );
        }
        this
    }

    fn plain(candidates: &[Candidate]) -> Self {
        let reason = match candidates.iter().all(|candidate| candidate.encode_cost.is_some()) {
            true => "That is plain Reed-Solomon: no code with few rows repairs with less at this k and m.",
            false => "That is plain Reed-Solomon: at this k and m, the others may take very long to set up.",
        };
        Self { profile: candidates[0].profile.clone(), alternative: None, reasons: vec![reason.into()] }
    }

    fn offer(&mut self, when: &str, alternative: &Choice) {
        self.alternative = Some(alternative.candidate.profile.clone());
        self.reasons.extend([when.into(), alternative.costs()]);
    }

    fn warn_if_slow(&mut self, subject: &str, choice: &Choice) {
        if !choice.is_quick() {
            let speed = choice.speed();
            self.reasons
                .push(format!("Warning: {subject} is slow to encode, at about {speed:.2} of ISA-L's Reed-Solomon."));
        }
    }
}
