//! How much work `plan` spends on each figure, so that it answers within two seconds.
//!
//! Work is estimated from a code's numbers and never timed, so every machine prints the same figures. A *step* is
//! about a microsecond.

use regrow::{Code, Mode};

/// For a mean over one kind of loss.
const STEPS_OF_A_MEAN: usize = 125_000;
const MOST_CASES: usize = 400;
const FEWEST_CASES: usize = 2;

/// For the list of one code's optimal repairs.
const STEPS_OF_A_LIST: usize = 250_000;
const MOST_PLANS_OF_A_LIST: usize = 1000;

/// For the encode cost of a code by itself, and for those of all codes in a comparison.
pub const STEPS_OF_AN_ENCODE_COST: u64 = 700_000;
pub const STEPS_OF_ALL_ENCODE_COSTS: u64 = 400_000;

/// With more rows than this, the library describes a code by rules instead of row by row.
const MOST_LISTED_ROWS: usize = 4096;
/// The library limits its search for a repair to about this.
const LONGEST_SEARCH: usize = 10_000;

/// Planning a repair that needs no search, and adding up what its helpers read.
fn steps_of_a_plan(code: &Code) -> usize {
    2 * code.total_shards()
}

/// A code with no ready-made repair of several shards may search for one, for longer the more helpers it can spare.
fn steps_of_a_search(code: &Code, lost: usize) -> usize {
    let has_ready_made = || code.patterns(Mode::Central, 0).iter().any(|pattern| pattern.lost > 1);
    if lost == 1 || code.rows() > MOST_LISTED_ROWS || has_ready_made() {
        return 0;
    }
    let spare = code.parity_shards() - lost;
    let search = spare.saturating_pow(2).saturating_mul(15 * code.rows().min(16)).min(LONGEST_SEARCH);
    // With thousands of rows, listing those that each helper sends takes longer still.
    search * (1 + code.rows() / 2048)
}

/// How many ways to lose so many shards a mean can look at.
pub fn cases_of_a_mean(code: &Code, lost: usize) -> usize {
    (STEPS_OF_A_MEAN / (steps_of_a_plan(code) + steps_of_a_search(code, lost))).clamp(FEWEST_CASES, MOST_CASES)
}

/// How many plans the list of optimal repairs can make.
pub fn plans_of_a_list(code: &Code) -> usize {
    (STEPS_OF_A_LIST / steps_of_a_plan(code)).clamp(FEWEST_CASES, MOST_PLANS_OF_A_LIST)
}

/// Counting works out an encoding, which at worst solves for all the parity of each row.
fn steps_of_an_encode_cost(code: &Code) -> u64 {
    let [k, m, rows] = [code.data_shards(), code.parity_shards(), code.rows().min(MOST_LISTED_ROWS)].map(|n| n as u64);
    rows * m * (m * m + 4 * k) / 1000
}

/// [`Code::encode_cost`], if the steps that are left pay for it and memory allows.
pub fn encode_cost(code: &Code, steps_left: &mut u64) -> Option<f64> {
    // That is plain Reed-Solomon, the unit of the cost.
    if code.rows() == 1 {
        return Some(1.0);
    }
    *steps_left = steps_left.checked_sub(steps_of_an_encode_cost(code))?;
    code.encode_cost().ok()
}
