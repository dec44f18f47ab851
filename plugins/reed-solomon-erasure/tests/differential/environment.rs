//! What a program may expect around the calls.

use std::process::Command;

use regrow_reed_solomon_erasure::{galois_8, galois_16};

#[test]
fn a_bad_backend_is_reported_once_and_passed_over() {
    let tests = ["calls::the_same_codes_exist", "calls::small_codes", "fields::the_trait_agrees_in_gf8"];
    let mut this_program = Command::new(std::env::current_exe().unwrap());
    let output = this_program.args(tests).env("REGROW_BACKEND", "mmx").output().unwrap();
    let (results, warnings) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(results.contains("ok. 3 passed"), "{results}");
    assert_eq!(warnings.matches("unknown backend `mmx`").count(), 1, "{warnings}");
}

#[test]
fn threads_can_share_and_own_codes() {
    let (narrow, wide) = (galois_8::ReedSolomon::new(1, 1).unwrap(), galois_16::ReedSolomon::new(1, 299).unwrap());
    std::thread::scope(|scope| {
        scope.spawn(|| assert_eq!(narrow.verify(&[[7], [7]]), Ok(true)));
        scope.spawn(move || assert_eq!(wide.verify(&[[[7, 9]]; 300]), Ok(true)));
    });
}

#[test]
fn a_code_can_move_into_catch_unwind() {
    let code = galois_8::ReedSolomon::new(1, 1).unwrap();
    assert_eq!(std::panic::catch_unwind(move || code.verify(&[[7], [8]])).unwrap(), Ok(false));
}
