//! Finds an option's value that the shell has split into several words. Clap would take all but the first for paths.

use std::ffi::OsString;
use std::path::Path;

use regrow::Profile;

use super::shard_list::ShardList;
use crate::files::paths::exists;

const SHARD_OPTIONS: [&str; 2] = ["--lost", "--alive"];
const PROFILE_OPTIONS: [&str; 2] = ["--profile", "--raw"];

/// What to type instead, if there is such a slip.
pub fn split_value(words: &[OsString]) -> Option<String> {
    let words: Vec<_> = words.iter().take_while(|&word| word != "--").map(|word| word.to_string_lossy()).collect();
    let words: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
    (0..words.len()).find_map(|at| {
        let (option, value, later) = match words[at].split_once('=') {
            Some((option, value)) => (option, value, &words[at + 1..]),
            None => (words[at], *words.get(at + 1)?, &words[at + 2..]),
        };
        let not_paths = later.iter().copied().take_while(|word| !word.starts_with('-') && !exists(Path::new(word)));
        if SHARD_OPTIONS.contains(&option) {
            split_shard_list(option, value, not_paths)
        } else if PROFILE_OPTIONS.contains(&option) {
            split_profile(option, value, not_paths)
        } else {
            None
        }
    })
}

fn split_shard_list<'a>(option: &str, value: &'a str, later: impl Iterator<Item = &'a str>) -> Option<String> {
    // In `--lost 3 003.shard`, the name is a place, which may well be gone.
    let is_name = |word: &str| word.contains(".shard");
    let continues =
        |word: &&str| *word == "," || (word.parse::<ShardList>().is_ok() && (is_name(value) || !is_name(word)));
    let rest: Vec<_> = later.take_while(continues).collect();
    let stray = rest.first()?;
    let all: Vec<_> =
        [value].iter().chain(&rest).map(|word| word.trim_matches(',')).filter(|word| !word.is_empty()).collect();
    Some(format!("there is no file or folder `{stray}`; to name several shards, write {option} {}", all.join(",")))
}

fn split_profile<'a>(option: &str, value: &str, later: impl Iterator<Item = &'a str>) -> Option<String> {
    let rest: Vec<_> = later.take_while(|word| word.contains('=') && !word.contains('/')).collect();
    let is_profile = |text: &str| text.parse::<Profile>().is_ok();
    let with_first = |count: usize| format!("{value} {}", rest[..count].join(" "));
    // The last words may be folders that are still to be made, such as `year=2030`.
    let valid = (1..=rest.len()).rev().map(with_first).find(|whole| is_profile(whole));
    let whole = valid.or_else(|| (!rest.is_empty() && !is_profile(value)).then(|| with_first(rest.len())))?;
    Some(format!("a profile of several words needs quotes: {option} '{whole}'"))
}
