//! Prints a profile.

use std::fmt;

use super::keys::{Asks, Profile};
use crate::family::Family;

impl Asks {
    fn text(&self) -> Option<String> {
        let words: Vec<_> = self.listed.iter().map(ToString::to_string).chain(self.all.then(|| "all".into())).collect();
        self.is_given().then(|| words.join(","))
    }
}

/// The keys that were set, in a form that parses back to the same profile. For the canonical form, which spells out
/// every key and is the one to store, see [`Code::profile`](crate::Code::profile).
///
/// ```
/// let profile = regrow::Profile::new(10, 4).family(regrow::Family::Clay).d(12);
/// assert_eq!(profile.to_string(), "family=clay k=10 m=4 d=12");
/// ```
impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = |value: Option<usize>| value.map(|value| value.to_string());
        let set = |shards: &Vec<usize>| shards.iter().map(usize::to_string).collect::<Vec<_>>().join("+");
        let sets = (!self.sets.is_empty()).then(|| self.sets.iter().map(set).collect::<Vec<_>>().join(","));
        let values = [
            ("family", (self.family != Family::Diagonal).then(|| self.family.to_string())),
            ("k", number(Some(self.k))),
            ("m", number(Some(self.m))),
            ("s", number(self.s)),
            ("copies", number(self.copies)),
            ("d", number(self.d)),
            ("digits", number(self.digits)),
            ("corners", number(self.corners)),
            ("rows", number(self.rows)),
            ("matrix", self.matrix.map(|matrix| matrix.to_string())),
            ("central", self.central.text()),
            ("coop", self.coop.text()),
            ("sets", sets),
            ("field", number(self.field.map(|field| field.bits()))),
        ];
        let words: Vec<_> = values.into_iter().filter_map(|(key, value)| Some(format!("{key}={}", value?))).collect();
        f.pad(&words.join(" "))
    }
}
