//! `family=reed-solomon` against the real libraries whose bytes it promises. Run it through `tests/peers/run`.

mod checks;
mod codec;
mod peers;
mod regrow;
mod samples;

use std::process::ExitCode;

use sha2::{Digest, Sha256};

use checks::{CHECKS, Pair};
use codec::Shape;
use peers::PEERS;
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

fn test() -> ExitCode {
    let (mut passed, mut failed) = (0, 0);
    for peer in &PEERS {
        for shape in samples::shapes() {
            let (ours, theirs) = (Regrow::new(shape, peer.matrix), (peer.codec)(shape));
            for check in &CHECKS {
                let ours = ours.as_ref().map_err(String::clone);
                match ours.and_then(|ours| (check.run)(&Pair { shape, ours, theirs: &*theirs })) {
                    Ok(()) => passed += 1,
                    Err(why) => {
                        println!("{}: {}: {why}", profile(shape, peer.matrix), check.name);
                        failed += 1;
                    }
                }
            }
        }
    }
    println!("{passed} passed, {failed} failed");
    if failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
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
