//! Checks a profile, and builds the construction that it names.

use std::sync::Arc;

use super::keys::{Asks, Profile};
use crate::family::{
    Access, Ask, Clay, Construction, Coupled, CoupledShape, Diagonal, Family, ParityMatrix, ReedSolomon, Subset, Zigzag,
};
use crate::support::error::{Result, ensure, error};

pub(super) const MAX_SHARDS: usize = 1 << 16;
/// `all` is a list of about `m² / 2` repairs.
const MAX_M_FOR_ALL: usize = 64;

impl Profile {
    pub(crate) fn construct(&self) -> Result<Arc<dyn Construction>> {
        self.construct_or_refuse().map_err(|why| self.with_example(&why))
    }

    pub(super) fn construct_or_refuse(&self) -> Result<Arc<dyn Construction>> {
        let Self { k, m, field, .. } = *self;
        for (key, value) in [("k", Some(k)), ("m", Some(m)), ("s", self.s), ("copies", self.copies)] {
            ensure!(value != Some(0), Profile, "{key}=0 is impossible; {key} is at least 1");
        }
        ensure!(
            k.saturating_add(m) <= MAX_SHARDS,
            Limit,
            "k={k} and m={m} are too many shards; the limit is {MAX_SHARDS} in all"
        );
        self.check_keys()?;
        let (central, coop) = (self.spell_out("central", &self.central)?, self.spell_out("coop", &self.coop)?);
        Ok(match self.family {
            Family::Diagonal => {
                let (s, copies) = Diagonal::shape_for(k, m, &central, &coop);
                Arc::new(Diagonal::new(k, m, self.s.unwrap_or(s), self.copies.unwrap_or(copies), field)?)
            }
            Family::Subset => {
                ensure!(!coop.is_empty(), Profile, "family=subset needs the key `coop`");
                Arc::new(Subset::new(k, m, &coop, &self.sorted_sets(&coop)?, field)?)
            }
            Family::Access => Arc::new(Access::new(k, m, self.s.unwrap_or(Access::s_for(k, &central)?), field)?),
            Family::Zigzag => Arc::new(Zigzag::new(k, m, self.helpers(None)?, field)?),
            Family::Coupled => Arc::new(Coupled::new(self.coupled_shape()?, field)?),
            Family::ReedSolomon => Arc::new(ReedSolomon::new(k, m, self.parity_matrix()?, field)?),
            Family::Clay => {
                let matrix = self.matrix.unwrap_or(ParityMatrix::Jerasure);
                Arc::new(Clay::new(k, m, self.helpers(Some(k + m - 1))?, matrix, field)?)
            }
        })
    }

    /// The key `d`.
    fn helpers(&self, default: Option<usize>) -> Result<usize> {
        let (family, least, most) = (self.family, self.k + 1, self.k + self.m - 1);
        ensure!(self.m > 1, Profile, "family={family} needs m of at least 2, not m={}", self.m);
        let d = self
            .d
            .or(default)
            .ok_or_else(|| error!(Profile, "family={family} needs the key `d`, from {least} to {most}"))?;
        let nearest = d.clamp(least, most);
        ensure!(d == nearest, Profile, "d={d} is not from {least} to {most}; the nearest is d={nearest}");
        Ok(d)
    }

    fn coupled_shape(&self) -> Result<CoupledShape> {
        let Self { k, m, .. } = *self;
        match (self.rows, self.s, self.digits, self.corners) {
            (None, Some(s), Some(digits), corners) => CoupledShape::new(k, m, s, digits, corners),
            (rows, None, None, None) => {
                CoupledShape::with_at_most_rows(k, m, rows.unwrap_or(CoupledShape::DEFAULT_ROWS))
            }
            (Some(_), ..) => {
                Err(error!(Profile, "`rows` chooses the shape, so `s`, `digits` and `corners` cannot be given too"))
            }
            (None, ..) => {
                Err(error!(Profile, "family=coupled needs both `s` and `digits`, or else `rows` and no `corners`"))
            }
        }
    }

    fn parity_matrix(&self) -> Result<ParityMatrix> {
        self.matrix.ok_or_else(|| {
            error!(
                Profile,
                "family=reed-solomon needs the key `matrix`, since a wrong guess decodes to garbage: cauchy for ISA-L's \
                 Cauchy matrix, backblaze for Backblaze and klauspost, or jerasure for Jerasure's with w=8"
            )
        })
    }

    fn check_keys(&self) -> Result<()> {
        let allowed: &[_] = match self.family {
            Family::Diagonal => &["s", "copies", "central", "coop"],
            Family::Subset => &["coop", "sets"],
            Family::Access => &["s", "central"],
            Family::Zigzag => &["d"],
            Family::Coupled => &["rows", "s", "digits", "corners"],
            Family::ReedSolomon => &["matrix"],
            Family::Clay => &["d", "matrix"],
        };
        let given = self.given_keys();
        if let Some(key) = given.iter().find(|key| !allowed.contains(key)) {
            let hint = if *key == "d" && self.clay_equivalent().is_some() {
                "; Clay's code with this `d` is family=clay, and family=coupled repairs alike"
            } else {
                ""
            };
            return Err(error!(
                Profile,
                "family={} has no key `{key}`; it takes {}{hint}",
                self.family.name(),
                allowed.join(", ")
            ));
        }
        let first_of = |keys: [&'static str; 2]| keys.into_iter().find(|key| given.contains(key));
        match (first_of(["s", "copies"]), first_of(["central", "coop"])) {
            (Some(shape), Some(repair)) => {
                Err(error!(Profile, "`{repair}` chooses the shape, so `{shape}` cannot be given too"))
            }
            _ => Ok(()),
        }
    }

    /// Of the keys that only some families have.
    fn given_keys(&self) -> Vec<&'static str> {
        let keys = [
            ("s", self.s.is_some()),
            ("copies", self.copies.is_some()),
            ("central", self.central.is_given()),
            ("coop", self.coop.is_given()),
            ("d", self.d.is_some()),
            ("sets", !self.sets.is_empty()),
            ("digits", self.digits.is_some()),
            ("corners", self.corners.is_some()),
            ("rows", self.rows.is_some()),
            ("matrix", self.matrix.is_some()),
        ];
        keys.into_iter().filter_map(|(key, is_given)| is_given.then_some(key)).collect()
    }

    /// The repairs of one key: checked, sorted, and each once.
    fn spell_out(&self, key: &str, asks: &Asks) -> Result<Vec<Ask>> {
        let (k, m) = (self.k, self.m);
        let mut listed = asks.listed.clone();
        for &ask in &listed {
            let Ask { h, d, e } = ask;
            ensure!(
                (1..=m).contains(&h),
                Profile,
                "{key}={ask}: h must be from 1 to m={m}; the nearest is h={}",
                h.clamp(1, m)
            );
            ensure!(e <= (m - h) / 2, Profile, "{key}={ask}: h + 2e exceeds m={m}; e can be at most {}", (m - h) / 2);
            let (least, most) = (k + 2 * e, k + m - h);
            // With too few helpers, the nearest number would save nothing over Reed-Solomon.
            let advice = if d < least && least < most { "the least traffic is with" } else { "the nearest is" };
            ensure!(
                (least..=most).contains(&d),
                Profile,
                "{key}={ask}: d must be from k + 2e = {least} to n − h = {most}; {advice} d={most}"
            );
        }
        if asks.all {
            ensure!(m <= MAX_M_FOR_ALL, Limit, "{key}=all needs too many rows at m={m}; list the repairs instead");
            // A subset code's name leaves out `d = k`, which adds nothing to it, unless there is nothing else.
            let fewest = k + usize::from(self.family == Family::Subset && m > 1);
            listed.extend((1..=m).flat_map(|h| (fewest..=k + m - h).map(move |d| Ask { h, d, e: 0 })));
        }
        listed.sort_unstable();
        listed.dedup();
        Ok(listed)
    }

    /// The sets in factor order: by size, then colexicographically.
    fn sorted_sets(&self, asks: &[Ask]) -> Result<Vec<Vec<usize>>> {
        let (mut sets, n) = (self.sets.clone(), self.k + self.m);
        for set in &mut sets {
            crate::family::stripe::check_shard_numbers("a set of `sets`", set, n)
                .map_err(|why| error!(Profile, "{why}"))?;
            let size = set.len();
            ensure!(
                asks.iter().any(|ask| ask.h == size),
                Profile,
                "`sets` names {set:?}, but `coop` has no repair of {size} shards"
            );
            set.sort_unstable();
        }
        sets.sort_unstable_by(|a, b| a.len().cmp(&b.len()).then_with(|| a.iter().rev().cmp(b.iter().rev())));
        sets.dedup();
        Ok(sets)
    }
}
