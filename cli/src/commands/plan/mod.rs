//! `regrow plan`.

mod candidates;
mod compare;
mod cost;
mod effort;
mod recommend;
mod repairs;

use regrow::Code;
use serde_json::{Value, json};

use crate::plumbing::failure::Result;
use crate::plumbing::report::Report;

const SAMPLE_NOTE: &str = "~ marks a mean over a sample of the losses.";

fn describe(code: &Code, encode_cost: Option<f64>, repairs: Vec<Value>) -> Value {
    json!({
        "profile": code.profile(),
        "rows": code.rows(),
        "smallest_shard_bytes": code.shard_unit(),
        "encode_cost": encode_cost,
        "repairs": repairs,
    })
}

/// For a valid profile, however it is written: every key but `k` and `m` has some other letter.
fn gives_only_k_and_m(profile: &str) -> bool {
    let without_comments = profile.lines().flat_map(|line| line.chars().take_while(|&sign| sign != '#'));
    without_comments.filter(char::is_ascii_alphabetic).all(|letter| "kmKM".contains(letter))
}

pub fn plan(profile: &str) -> Result<Report> {
    let code = Code::new(profile)?;
    match gives_only_k_and_m(profile) {
        true => compare::compare(code.data_shards(), code.parity_shards()),
        false => repairs::list_repairs(&code),
    }
}
