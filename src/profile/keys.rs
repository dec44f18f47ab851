//! The keys of a profile, and their builder.

use crate::family::{Ask, Family, ParityMatrix};
use crate::field::Field;
use crate::repair::Mode;

/// A typed description of a code. It has a method for each key of a profile string, and parses from one.
///
/// Nothing is checked until [`Code::from_profile`](crate::Code::from_profile).
///
/// ```
/// use regrow::{Code, Mode, Profile};
///
/// let code = Code::from_profile(&Profile::new(10, 4).repair(Mode::Central, 2, 12, 0))?;
/// assert_eq!(code.profile(), "family=diagonal k=10 m=4 s=2 copies=1 field=8");
/// # Ok::<(), regrow::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Profile {
    pub(crate) family: Family,
    pub(crate) k: usize,
    pub(crate) m: usize,
    pub(super) s: Option<usize>,
    pub(super) copies: Option<usize>,
    pub(super) d: Option<usize>,
    pub(super) digits: Option<usize>,
    pub(super) corners: Option<usize>,
    pub(super) rows: Option<usize>,
    pub(super) matrix: Option<ParityMatrix>,
    pub(super) field: Option<Field>,
    pub(super) central: Asks,
    pub(super) coop: Asks,
    pub(super) sets: Vec<Vec<usize>>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Asks {
    pub(super) listed: Vec<Ask>,
    pub(super) all: bool,
}

impl Asks {
    pub(super) fn is_given(&self) -> bool {
        self.all || !self.listed.is_empty()
    }
}

impl Profile {
    /// `k` data and `m` parity shards. With nothing more, this is Reed-Solomon.
    pub fn new(k: usize, m: usize) -> Self {
        let (s, copies, d, digits, corners, rows, matrix, field, central, coop, sets) = Default::default();
        Self { family: Family::Diagonal, k, m, s, copies, d, digits, corners, rows, matrix, field, central, coop, sets }
    }

    /// The key `family`.
    pub fn family(self, family: Family) -> Self {
        Self { family, ..self }
    }

    /// The key `s` of `diagonal`, `access` and `coupled`: the radix of the row number.
    pub fn s(self, s: usize) -> Self {
        Self { s: Some(s), ..self }
    }

    /// The key `copies` of `diagonal`.
    pub fn copies(self, copies: usize) -> Self {
        Self { copies: Some(copies), ..self }
    }

    /// The key `d` of `clay` and `zigzag`: the number of helpers.
    pub fn d(self, d: usize) -> Self {
        Self { d: Some(d), ..self }
    }

    /// The key `digits` of `coupled`, which then has `s^digits` rows.
    pub fn digits(self, digits: usize) -> Self {
        Self { digits: Some(digits), ..self }
    }

    /// The key `corners` of `coupled`: `s` or `s + 1`.
    pub fn corners(self, corners: usize) -> Self {
        Self { corners: Some(corners), ..self }
    }

    /// The key `rows` of `coupled`: the most rows, instead of `s` and `digits`.
    pub fn rows(self, rows: usize) -> Self {
        Self { rows: Some(rows), ..self }
    }

    /// The key `matrix` of `clay` and `reed-solomon`.
    pub fn matrix(self, matrix: ParityMatrix) -> Self {
        Self { matrix: Some(matrix), ..self }
    }

    /// The key `field`. Without it, the code uses GF(2^8) if it fits.
    pub fn field(self, field: Field) -> Self {
        Self { field: Some(field), ..self }
    }

    /// Adds `lost:helpers:max_errors` to the key `central` or `coop`.
    pub fn repair(mut self, mode: Mode, lost: usize, helpers: usize, max_errors: usize) -> Self {
        self.asks(mode).listed.push(Ask { h: lost, d: helpers, e: max_errors });
        self
    }

    /// `central=all` or `coop=all`.
    pub fn all_repairs(mut self, mode: Mode) -> Self {
        self.asks(mode).all = true;
        self
    }

    /// Adds a set of shards to the key `sets` of `subset`.
    pub fn set(mut self, shards: &[usize]) -> Self {
        self.sets.push(shards.to_vec());
        self
    }

    fn asks(&mut self, mode: Mode) -> &mut Asks {
        match mode {
            Mode::Central => &mut self.central,
            Mode::Coop => &mut self.coop,
        }
    }
}
