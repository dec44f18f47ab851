//! `family=reed-solomon` and `clay` against the real libraries whose bytes they promise. Run it through `tests/peers/run`.

mod checks;
mod codec;
mod peers;
mod regrow;
mod repairs;
mod samples;

use std::process::ExitCode;

use sha2::{Digest, Sha256};

use checks::{CHECKS, Pair};
use codec::Shape;
use peers::{Clay, PEERS};
use regrow::{Regrow, profile};

fn main() -> ExitCode {
    match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => test(),
        [option] if option == "--vectors" => print_vectors(),
        _ => {
            eprintln!("usage: tests/peers/run [--vectors]");
            ExitCode::FAILURE
        }
    }
}

#[derive(Default)]
struct Tally {
    passed: usize,
    failed: usize,
}

impl Tally {
    fn record(&mut self, profile: &str, check: &str, outcome: Result<(), String>) {
        match outcome {
            Ok(()) => self.passed += 1,
            Err(why) => {
                println!("{profile}: {check}: {why}");
                self.failed += 1;
            }
        }
    }

    fn check_stripes(&mut self, profile: &str, pair: &Pair) {
        CHECKS.iter().for_each(|check| self.record(profile, check.name, (check.run)(pair)));
    }
}

fn test() -> ExitCode {
    let mut status = ExitCode::SUCCESS;
    for (family, Tally { passed, failed }) in [("reed-solomon", test_reed_solomon()), ("clay", test_clay())] {
        println!("family={family}: {passed} passed, {failed} failed");
        if failed > 0 {
            status = ExitCode::FAILURE;
        }
    }
    status
}

fn test_reed_solomon() -> Tally {
    let mut tally = Tally::default();
    for peer in &PEERS {
        for shape in samples::shapes() {
            let (profile, theirs) = (profile(shape, peer.matrix), &*(peer.codec)(shape));
            match &Regrow::new(shape, &profile) {
                Ok(ours) => {
                    tally.check_stripes(&profile, &Pair { shape, shard_len: samples::shard_len(shape), ours, theirs })
                }
                Err(why) => tally.record(&profile, "a new code", Err(why.clone())),
            }
        }
    }
    tally
}

fn test_clay() -> Tally {
    let mut tally = Tally::default();
    for (shape, d) in samples::clay_shapes() {
        let profile = format!("family=clay k={} m={} d={d} matrix=backblaze", shape.k, shape.m);
        let theirs = &Clay::new(shape, d);
        match &Regrow::new(shape, &profile) {
            Ok(ours) => {
                for row_len in samples::clay_row_lens(theirs.rows()) {
                    let pair = Pair { shape, shard_len: theirs.rows() * row_len, ours, theirs };
                    let label = format!("{profile}, rows of {row_len} bytes");
                    tally.check_stripes(&label, &pair);
                    // With one data shard the crate's messages add up to a whole shard, so regrow asks one helper.
                    if shape.k > 1 {
                        tally.record(&label, "repair messages", repairs::exchange_all(&pair, theirs));
                    }
                }
            }
            Err(why) => tally.record(&profile, "a new code", Err(why.clone())),
        }
    }
    tally
}

/// The peers' own parity, in the form of `tests/vectors.tsv`. regrow has no part in it.
fn print_vectors() -> ExitCode {
    println!("profile\trows\tshard_len\tparity_sha256");
    for peer in &PEERS {
        for (k, m, len) in [(1, 3, 40), (5, 1, 72), (6, 3, 1048), (10, 4, 4104), (17, 3, 264), (200, 56, 136)] {
            let shape = Shape { k, m };
            let mut stripe = samples::unencoded(shape, len);
            (peer.codec)(shape).encode(&mut stripe).expect("the peer takes this shape");
            println!("{}\t1\t{len}\t{:x}", profile(shape, peer.matrix), Sha256::digest(stripe[k..].concat()));
        }
    }
    ExitCode::SUCCESS
}
