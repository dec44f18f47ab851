//! Random calls give the same results, and leave the same elements in every buffer.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::random::{Shards, presence, shard, shards, spoiled};

const KINDS_OF_CALL: usize = 9;

/// The outcome of each call, as `Debug` prints it, with the buffers afterwards.
type Log<E> = Vec<(String, Vec<Option<Vec<E>>>)>;

/// Defines a function that makes the calls that follow from a seed, on one crate's code over one field.
macro_rules! define_calls {
    ($name:ident, $krate:ident, $field:ident, $element:ty) => {
        fn $name(&Case { k, m, len, calls, seed }: &Case) -> Log<$element> {
            let (rng, mut log) = (&mut Rng::with_seed(seed), Log::new());
            let code = $krate::$field::ReedSolomon::new(k, m).unwrap().clone();
            assert_eq!((code.data_shard_count(), code.parity_shard_count(), code.total_shard_count()), (k, m, k + m));
            let mut stepper = $krate::$field::ShardByShard::new(&code);
            let mut stripe: Shards<$element> = shards(rng, k + m, len);
            code.encode(&mut stripe).unwrap();

            for call in 0..calls {
                let stale = shards(rng, m, len);
                let (data, mut parity) = (spoiled(rng, &stripe[..k]), spoiled(rng, &stale));
                let (mut valid, mut unencoded) =
                    (spoiled(rng, &stripe), spoiled(rng, &[&stripe[..k], &stale].concat()));
                let (index, present) = (rng.usize(..=k), presence(rng, valid.len(), m));
                let mut optional = Vec::new();
                let outcome = match call % KINDS_OF_CALL {
                    0 => format!("{:?}", code.encode(&mut unencoded)),
                    1 => format!("{:?}", code.encode_sep(&data, &mut parity)),
                    2 => format!("{:?}", code.encode_single(index, &mut unencoded)),
                    3 => {
                        let single_len = len + usize::from(rng.u8(..8) == 0);
                        format!("{:?}", code.encode_single_sep(index, &shard(rng, single_len), &mut parity))
                    }
                    4 => format!("{:?}", code.verify(if rng.u8(..4) == 0 { &unencoded } else { &valid })),
                    5 => format!("{:?}", code.verify_with_buffer(&valid, &mut parity)),
                    6 => {
                        optional.extend(valid.iter().zip(present).map(|(shard, is)| is.then(|| shard.clone())));
                        let all = rng.bool();
                        let result =
                            if all { code.reconstruct(&mut optional) } else { code.reconstruct_data(&mut optional) };
                        format!("{result:?}")
                    }
                    7 => {
                        let mut flagged: Vec<_> = valid.iter_mut().zip(present).collect();
                        for (lost, _) in flagged.iter_mut().filter(|(_, is_present)| !is_present) {
                            **lost = shard(rng, lost.len());
                        }
                        let all = rng.bool();
                        let result =
                            if all { code.reconstruct(&mut flagged) } else { code.reconstruct_data(&mut flagged) };
                        format!("{result:?} {:?}", flagged.iter().map(|&(_, flag)| flag).collect::<Vec<_>>())
                    }
                    _ => {
                        let result = match rng.u8(..12) {
                            0 => Ok(stepper.reset_force()),
                            1 | 2 => stepper.reset(),
                            3..7 => stepper.encode_sep(&data, &mut parity),
                            _ => stepper.encode(&mut unencoded),
                        };
                        format!("{result:?} {} {}", stepper.cur_input_index(), stepper.parity_ready())
                    }
                };
                optional.extend([parity, valid, unencoded].into_iter().flatten().map(Some));
                log.push((outcome, optional));
            }
            log
        }
    };
}

define_calls!(theirs_8, original, galois_8, u8);
define_calls!(ours_8, regrow_reed_solomon_erasure, galois_8, u8);
define_calls!(theirs_16, original, galois_16, [u8; 2]);
define_calls!(ours_16, regrow_reed_solomon_erasure, galois_16, [u8; 2]);

#[derive(Debug)]
struct Case {
    k: usize,
    m: usize,
    len: usize,
    calls: usize,
    seed: u64,
}

/// Returns the different outcomes, without what follows the result.
fn compare<E: PartialEq>(cases: &[Case], ours: fn(&Case) -> Log<E>, theirs: fn(&Case) -> Log<E>) -> BTreeSet<String> {
    let mut outcomes = BTreeSet::new();
    for case in cases {
        for (call, (ours, theirs)) in ours(case).into_iter().zip(theirs(case)).enumerate() {
            assert_eq!(ours.0, theirs.0, "the outcome of call {call} of {case:?}");
            assert!(ours.1 == theirs.1, "the buffers after call {call} of {case:?}");
            outcomes.extend(ours.0.split(' ').next().map(String::from));
        }
    }
    outcomes
}

fn small_cases() -> Vec<Case> {
    let mut rng = Rng::with_seed(1);
    let case = |seed| Case { k: rng.usize(1..12), m: rng.usize(1..9), len: rng.usize(1..300), calls: 180, seed };
    (0..100).map(case).collect()
}

/// From `(k, m, len)`.
fn cases(shapes: &[(usize, usize, usize)]) -> Vec<Case> {
    shapes.iter().zip(0..).map(|(&(k, m, len), seed)| Case { k, m, len, calls: 10 * KINDS_OF_CALL, seed }).collect()
}

#[test]
fn small_codes_agree_on_every_outcome() {
    for outcomes in [compare(&small_cases(), ours_8, theirs_8), compare(&small_cases(), ours_16, theirs_16)] {
        let own: Vec<_> = outcomes.iter().filter(|outcome| !outcome.contains("RSError")).collect();
        // `Ok` with `()`, `true` and `false`, each `Error` but `InvalidShardFlags`, and two of `SBSError`.
        assert_eq!(own.len(), 3 + 12 + 2, "{own:?}");
        assert!(outcomes.contains("Err(RSError(EmptyShard))"));
    }
}

#[test]
fn long_shards_and_up_to_256_of_them_agree() {
    let cases = cases(&[(3, 2, 40_001), (32, 32, 100), (1, 255, 9), (100, 156, 5), (200, 3, 33)]);
    assert!(compare(&cases, ours_8, theirs_8).contains("Ok(true)"));
    assert!(compare(&cases, ours_16, theirs_16).contains("Ok(true)"));
}

#[test]
fn more_than_256_shards_agree() {
    let cases = cases(&[(1, 256, 3), (2, 1000, 2), (20, 280, 70), (100, 157, 5), (258, 2, 17)]);
    let outcomes = compare(&cases, ours_16, theirs_16);
    assert!(["Ok(())", "Ok(true)", "Ok(false)"].iter().all(|&outcome| outcomes.contains(outcome)));
}

#[test]
fn the_same_codes_exist() {
    for (k, m) in [(0, 0), (0, 1), (1, 0), (0, 70_000), (1, 255), (1, 256), (2, 65_534), (2, 65_535), (65_536, 1)] {
        crate::assert_same!(
            krate => format!(
                "{:?} {:?}",
                krate::galois_8::ReedSolomon::new(k, m).map(|code| code == krate::ReedSolomon::new(1, 255).unwrap()),
                krate::galois_16::ReedSolomon::new(k, m).map(|code| code.total_shard_count()),
            ),
            "{k}+{m}"
        );
    }
}

#[test]
fn a_count_that_overflows_is_too_many() {
    use regrow_reed_solomon_erasure::{Error, galois_8};
    assert_eq!(galois_8::ReedSolomon::new(usize::MAX, 2), Err(Error::TooManyShards));
}
