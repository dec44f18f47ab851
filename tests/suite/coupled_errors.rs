//! Locating wrong shards in the `coupled` family, where a shard has several symbols in some words.

use regrow::{Code, ErrorKind};

use crate::support::{code, noise, only, shuffled, stripe};

fn coupled(shape: &str) -> Code {
    code(&format!("family=coupled {shape}"))
}

/// Each changes a shard, in a way that depends on a seed.
const DAMAGES: [fn(&mut [u8], usize); 5] = [
    |shard, seed| shard[seed * 37 % shard.len()] ^= 4,
    |shard, _| shard[0] ^= 1,
    |shard, seed| shard.copy_from_slice(&noise(seed as u64, shard.len())),
    |shard, _| shard.fill(0),
    |shard, _| shard.iter_mut().for_each(|byte| *byte = !*byte),
];

/// With each damage, in as many shards as the code can locate.
fn assert_locates(shape: &str, width: usize, missing: usize, seeds: u64) {
    let code = coupled(shape);
    let (good, n) = (stripe(&code, width, 4), code.total_shards());
    for seed in 0..seeds {
        let order = shuffled(seed, n);
        let (present, rotten) = (&order[..n - missing], &order[..(code.parity_shards() - missing) / 2]);
        for (number, damage) in DAMAGES.iter().enumerate() {
            let mut shards = good.clone();
            rotten.iter().for_each(|&shard| damage(&mut shards[shard], 1000 + shard + n * seed as usize));
            let wrong: Vec<_> = (0..n).filter(|&shard| shards[shard] != good[shard]).collect();
            assert_eq!(code.find_corrupt_present(&only(&shards, present)), Ok(wrong), "{shape}: {seed}, {number}");
        }
    }
}

/// Going through every set of suspects would take years here.
#[test]
fn wide_stripes_show_their_wrong_shards() {
    for (shape, missing) in [("k=100 m=10", 0), ("k=100 m=20", 0), ("k=60 m=12 s=2 digits=5", 2), ("k=200 m=8", 1)] {
        assert_locates(shape, 1, missing, 8);
    }
}

/// With one digit and one column, shards at every corner put too many errors in each word.
#[test]
fn errors_that_no_word_can_locate_are_found_by_elimination() {
    for (shape, missing) in [("k=4 m=6 rows=2", 0), ("k=4 m=8 rows=2", 2), ("k=5 m=7 rows=3", 3)] {
        assert_locates(shape, 1, missing, 20);
    }
}

#[test]
fn wide_stripes_are_scrubbed() {
    for (shape, corrupt) in [("k=96 m=4 rows=64", 2), ("k=100 m=20", 10), ("k=60 m=12 s=2 digits=5", 5)] {
        let code = coupled(shape);
        let good = stripe(&code, 8, 4);
        let mut shards = good.clone();
        for (&shard, damage) in shuffled(5, code.total_shards())[..corrupt].iter().zip(DAMAGES.iter().cycle()) {
            damage(&mut shards[shard], 1000 + shard);
        }
        assert!(code.scrub(&mut shards).unwrap().len() == corrupt && shards == good, "{shape}");
    }
}

#[test]
fn one_wrong_shard_too_many_is_an_error_and_changes_nothing() {
    for (shape, says) in [("k=96 m=4 rows=64", "more than 2 of them"), ("k=40 m=20", "too many sets to try")] {
        let code = coupled(shape);
        let good = stripe(&code, 4, 4);
        for damage in DAMAGES {
            let mut shards = good.clone();
            (0..=code.parity_shards() / 2).for_each(|shard| damage(&mut shards[5 * shard], 1000 + shard));
            let before = shards.clone();
            let why = code.scrub(&mut shards).unwrap_err();
            assert!(why.kind() == ErrorKind::Corrupt && why.to_string().contains(says) && shards == before, "{why}");
        }
    }
}
