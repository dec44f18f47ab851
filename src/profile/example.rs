//! Ends every refusal of a profile with a valid one, as like it as can be found.

use super::keys::{Asks, Profile};
use super::resolve::MAX_SHARDS;
use crate::family::{Ask, CoupledShape, Family, ParityMatrix};
use crate::field::Field;
use crate::support::error::Error;

/// For a profile whose own `k` and `m` are of no use.
const USUAL_STRIPE: (usize, usize) = (10, 4);

impl Profile {
    pub(super) fn with_example(&self, why: &Error) -> Error {
        let is_stripe = self.k > 0 && self.m > 0 && self.k.saturating_add(self.m) <= MAX_SHARDS;
        let (k, m) = if is_stripe { (self.k, self.m) } else { USUAL_STRIPE };
        let example = Self { k, m, ..self.clone() }.example();
        let is_named = |family: &Family| example.starts_with(&format!("family={family} "));
        let family = Family::ALL.into_iter().find(is_named).unwrap_or(Family::Diagonal);
        let warning = match family == self.family {
            true => String::new(),
            false => format!("; the example changes the family to {family}, which has other parity bytes"),
        };
        why.followed_by(format_args!("{warning}; a valid example: {example}"))
    }

    fn example(&self) -> String {
        let Self { k, m, .. } = *self;
        let has_coupled_keys = self.rows.or(self.digits).or(self.corners).is_some();
        let in_family = self.clay_equivalent().or_else(|| match self.family {
            Family::Coupled => None,
            Family::Diagonal if has_coupled_keys => self.coupled_as_given(),
            _ => self.mended().filter(|mended| mended.construct_or_refuse().is_ok()).map(|mended| mended.to_string()),
        });
        let wants_plain = self.family == Family::ReedSolomon
            || self.family == Family::Diagonal && self.s.is_none() && !has_coupled_keys && !self.asks_for_repairs();
        let coupled = || self.coupled_example().filter(|_| !wants_plain);
        in_family.or_else(coupled).unwrap_or_else(|| format!("k={k} m={m}"))
    }

    fn asks_for_repairs(&self) -> bool {
        self.central.is_given() || self.coop.is_given()
    }

    /// For `k m d` in a family without `d`: the `coupled` shape that repairs as Clay's code with those numbers does.
    pub(super) fn clay_equivalent(&self) -> Option<String> {
        let s = self
            .d
            .filter(|_| !matches!(self.family, Family::Zigzag | Family::Clay))?
            .checked_sub(self.k)?
            .checked_add(1)?;
        coupled_text(CoupledShape::new(self.k, self.m, s, (self.k + self.m).div_ceil(s), Some(s)).ok()?)
    }

    fn coupled_as_given(&self) -> Option<String> {
        coupled_text(CoupledShape::new(self.k, self.m, self.s?, self.digits?, self.corners).ok()?)
    }

    /// With about as many rows as were asked for. Four always allow a short proof.
    fn coupled_example(&self) -> Option<String> {
        let of_shape = || Some(self.s?.saturating_pow(self.digits?.try_into().ok()?));
        let rows = self.rows.or_else(of_shape).unwrap_or(CoupledShape::DEFAULT_ROWS);
        coupled_text(CoupledShape::with_at_most_rows(self.k, self.m, rows.max(4)).ok()?)
    }

    /// The family's main key, with the value that was given or one near it.
    fn mended(&self) -> Option<Self> {
        let (k, m) = (self.k, self.m);
        let mut mended = Self::new(k, m).family(self.family);
        match self.family {
            Family::Zigzag => mended.d = Some(self.d.unwrap_or(usize::MAX).max(k + 1).min(k + m - 1)),
            Family::Clay => {
                mended.d = self.d.map(|d| d.max(k + 1).min(k + m - 1));
                mended.matrix = self.matrix.filter(|&matrix| matrix != ParityMatrix::Cauchy);
            }
            Family::ReedSolomon => mended.matrix = Some(self.matrix.unwrap_or(ParityMatrix::Cauchy)),
            Family::Subset => {
                let ask = self.mended_ask(&self.coop).unwrap_or(Ask { h: 1, d: k + m - 1, e: 0 });
                (mended.coop.listed, mended.sets) = (vec![ask], vec![(0..ask.h).collect()]);
            }
            _ if self.asks_for_repairs() => {
                mended.central.listed.extend(self.mended_ask(&self.central));
                mended.coop.listed.extend(self.mended_ask(&self.coop));
            }
            _ => mended.s = Some(self.s.or((self.family == Family::Access).then_some(2))?.max(1)),
        }
        Some(mended)
    }

    fn mended_ask(&self, asks: &Asks) -> Option<Ask> {
        let Ask { h, d, e } = asks.listed.first().copied().or(asks.all.then_some(Ask { h: 1, d: 0, e: 0 }))?;
        let h = h.clamp(1, self.m);
        let (e, most) = (e.min((self.m - h) / 2), self.k + self.m - h);
        Some(Ask { h, d: if (self.k + 2 * e..=most).contains(&d) { d } else { most }, e })
    }
}

/// Choosing its points could take a while, and cannot fail if the larger field has enough.
fn coupled_text(shape: CoupledShape) -> Option<String> {
    (shape.n() * shape.s <= Field::Gf16.size()).then(|| format!("family=coupled k={} m={} {shape}", shape.k, shape.m))
}
