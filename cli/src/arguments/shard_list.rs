//! Shards as people name them: `3`, `003`, `003.shard` or `disk/003.shard`, with commas or spaces between them.

use std::path::Path;
use std::str::FromStr;

use crate::format::layout::shard_named_by;

/// The value of one option. It is never empty.
#[derive(Clone)]
pub struct ShardList(Vec<usize>);

pub fn shard_number(word: &str) -> Result<usize, String> {
    let number = word.parse().ok().or_else(|| shard_named_by(Path::new(word)));
    number.ok_or_else(|| format!("`{word}` is neither a shard's number, such as 3, nor its name, such as 003.shard"))
}

impl FromStr for ShardList {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let words = text.split(',').flat_map(str::split_whitespace);
        let shards = words.map(shard_number).collect::<Result<Vec<_>, _>>();
        match shards {
            Ok(shards) if shards.is_empty() => Err("it names no shard".into()),
            Ok(shards) => Ok(Self(shards)),
            // It may be one path with a space in it.
            Err(why) => shard_number(text).map(|shard| Self(vec![shard])).map_err(|_| why),
        }
    }
}

impl ShardList {
    /// The shards of an option that may be repeated, in the order given.
    pub fn join(lists: &[Self]) -> Vec<usize> {
        lists.iter().flat_map(|list| &list.0).copied().collect()
    }
}
