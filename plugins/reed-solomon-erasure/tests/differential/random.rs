//! Random arguments, of which about a third are wrong in some way.

use fastrand::Rng;

pub type Shards<E> = Vec<Vec<E>>;

pub trait Element: Copy {
    fn random(rng: &mut Rng) -> Self;
}

impl Element for u8 {
    fn random(rng: &mut Rng) -> Self {
        rng.u8(..)
    }
}

impl Element for [u8; 2] {
    fn random(rng: &mut Rng) -> Self {
        [rng.u8(..), rng.u8(..)]
    }
}

pub fn shard<E: Element>(rng: &mut Rng, len: usize) -> Vec<E> {
    (0..len).map(|_| E::random(rng)).collect()
}

pub fn shards<E: Element>(rng: &mut Rng, count: usize, len: usize) -> Shards<E> {
    (0..count).map(|_| shard(rng, len)).collect()
}

/// A copy with any number of mistakes, so that it also shows which error comes first.
pub fn spoiled<E: Element>(rng: &mut Rng, shards: &[Vec<E>]) -> Shards<E> {
    let mut shards = shards.to_vec();
    while !shards.is_empty() && rng.u8(..3) == 0 {
        let (victim, any) = (rng.usize(..shards.len()), E::random(rng));
        match rng.u8(..8) {
            0 => drop(shards.pop()),
            1 => shards.push(shards[victim].clone()),
            2 => shards[victim].push(any),
            3 => shards[victim].clear(),
            4 => shards[0].clear(),
            5 => shards.iter_mut().for_each(|shard| shard.push(any)),
            6 if rng.u8(..4) == 0 => shards.clear(),
            _ => rng.choice(&mut shards[victim]).into_iter().for_each(|element| *element = any),
        }
    }
    shards
}

/// For each shard, whether it is present. Up to `m + 1` are not.
pub fn presence(rng: &mut Rng, count: usize, m: usize) -> Vec<bool> {
    let lost = [rng.usize(..=m), m, m + 1, 1][rng.usize(..4)];
    let mut flags: Vec<_> = (0..count).map(|shard| shard >= lost).collect();
    rng.shuffle(&mut flags);
    flags
}
