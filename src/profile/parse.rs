//! The text form of a profile.

use std::str::FromStr;

use super::keys::Profile;
use crate::family::{Family, ParityMatrix};
use crate::field::Field;
use crate::repair::Mode;
use crate::support::error::{Error, Result, ensure, error};

const KEYS: [&str; 14] =
    ["family", "k", "m", "s", "copies", "d", "digits", "corners", "rows", "matrix", "field", "central", "coop", "sets"];
/// In the values of these, a comma does not end the word.
const LISTS: [&str; 3] = ["central=", "coop=", "sets="];
const QUOTES: [char; 7] = ['"', '\'', '`', '“', '”', '‘', '’'];

impl FromStr for Profile {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut profile = Self::new(0, 0);
        match profile.read(text) {
            Ok(()) => Ok(profile),
            Err(why) => Err(profile.with_example(&why)),
        }
    }
}

/// Splits a profile, as people type or save one, into `key=value` words in lower case.
fn words(text: &str) -> Vec<String> {
    // A profile read from a file may start with a byte-order mark.
    let lines = text.trim_start_matches('\u{FEFF}').lines();
    let without_comments: Vec<_> = lines.map(|line| line.split('#').next().unwrap_or_default()).collect();
    let mut text = without_comments.join(" ").to_ascii_lowercase().replace(QUOTES, " ");
    for sign in ["=", ",", "+", ":"] {
        text = text.split(sign).map(str::trim).collect::<Vec<_>>().join(sign);
    }
    let mut words = Vec::<String>::new();
    for word in text.split_whitespace() {
        let mut in_list = false;
        for piece in word.split(',').filter(|piece| !piece.is_empty()) {
            match words.last_mut() {
                Some(list) if in_list && !piece.contains('=') => *list += &format!(",{piece}"),
                _ => {
                    in_list = LISTS.iter().any(|key| piece.starts_with(key));
                    words.extend(spell_out_shorthand(piece));
                }
            }
        }
    }
    words
}

/// `10+4` is `k=10 m=4`.
fn spell_out_shorthand(word: &str) -> Vec<String> {
    match word.split_once('+') {
        Some((k, m)) if is_number(k) && is_number(m) => vec![format!("k={k}"), format!("m={m}")],
        _ => vec![word.into()],
    }
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

impl Profile {
    /// After an error, the profile holds every word that could be read, to make an example from.
    fn read(&mut self, text: &str) -> Result<()> {
        let (mut seen, mut outcome) = (Vec::new(), Ok(()));
        for word in words(text) {
            outcome = outcome.and(self.read_word(&word, &mut seen));
        }
        outcome?;
        ensure!(seen.contains(&"k"), Profile, "the key `k`, the number of data shards, is missing");
        ensure!(seen.contains(&"m"), Profile, "the key `m`, the number of parity shards, is missing");
        Ok(())
    }

    fn read_word(&mut self, word: &str, seen: &mut Vec<&str>) -> Result<()> {
        let (key, value) =
            word.split_once('=').ok_or_else(|| error!(Profile, "`{word}` is not of the form key=value"))?;
        let key = KEYS[choose("key", key, &KEYS)?];
        ensure!(!seen.contains(&key), Profile, "the key `{key}` is repeated");
        seen.push(key);
        *self = self.clone().with(key, value)?;
        Ok(())
    }

    fn with(self, key: &str, value: &str) -> Result<Self> {
        let number = |text: &str| {
            ensure!(is_number(text), Profile, "in {key}={value}, `{text}` is not a whole number");
            let number = text.parse::<u64>().map_err(|_| error!(Limit, "in {key}={value}, {text} is too large"))?;
            // On 32 bits, such a number then meets the same limit as elsewhere.
            Ok(usize::try_from(number).unwrap_or(usize::MAX))
        };
        let numbers = |text: &str, separator| text.split(separator).map(number).collect::<Result<Vec<_>>>();
        let mode = if key == "coop" { Mode::Coop } else { Mode::Central };
        Ok(match key {
            "family" => self.family(Family::ALL[choose("family", value, &Family::ALL.map(Family::name))?]),
            "k" => Self { k: number(value)?, ..self },
            "m" => Self { m: number(value)?, ..self },
            "s" => self.s(number(value)?),
            "copies" => self.copies(number(value)?),
            "d" => self.d(number(value)?),
            "digits" => self.digits(number(value)?),
            "corners" => self.corners(number(value)?),
            "rows" => self.rows(number(value)?),
            "matrix" => {
                self.matrix(ParityMatrix::ALL[choose("matrix", value, &ParityMatrix::ALL.map(ParityMatrix::name))?])
            }
            "field" => self.field(
                Field::from_bits(number(value)?).ok_or_else(|| error!(Profile, "field={value} is neither 8 nor 16"))?,
            ),
            "sets" => value.split(',').try_fold(self, |profile, set| Ok(profile.set(&numbers(set, '+')?)))?,
            _ => value.split(',').try_fold(self, |profile, ask| match ask {
                "all" => Ok(profile.all_repairs(mode)),
                _ => match numbers(ask, ':')?[..] {
                    [h, d] => Ok(profile.repair(mode, h, d, 0)),
                    [h, d, e] => Ok(profile.repair(mode, h, d, e)),
                    _ => Err(error!(Profile, "in {key}={value}, `{ask}` is none of h:d, h:d:e and all")),
                },
            })?,
        })
    }
}

/// The position of `word` among `choices`.
fn choose(what: &str, word: &str, choices: &[&str]) -> Result<usize> {
    choices.iter().position(|&choice| choice == word).ok_or_else(|| {
        let nearest = choices.iter().min_by_key(|choice| edit_distance(word, choice));
        let hint = nearest.filter(|nearest| 2 * edit_distance(word, nearest) <= word.len().max(nearest.len()));
        let hint = hint.map(|nearest| format!(" did you mean `{nearest}`?")).unwrap_or_default();
        error!(Profile, "unknown {what} `{word}`;{hint} the choices are {}", choices.join(", "))
    })
}

fn edit_distance(a: &str, b: &str) -> usize {
    let mut row: Vec<_> = (0..=b.len()).collect();
    for (i, x) in a.bytes().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], i + 1);
        for (j, y) in b.bytes().enumerate() {
            let best = (diagonal + usize::from(x != y)).min(row[j] + 1).min(row[j + 1] + 1);
            diagonal = std::mem::replace(&mut row[j + 1], best);
        }
    }
    row[b.len()]
}
