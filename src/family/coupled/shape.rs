//! The numbers of a `coupled` code: which are possible, where they put each shard, and which `rows=` picks.

use std::cmp::Ordering;
use std::fmt;

use crate::solver::Position;
use crate::support::counting::binomial;
use crate::support::error::{Result, ensure, error};

const MOST_ROWS: usize = 4096;
const MOST_PROOF_WORK: f64 = (1 << 28) as f64;

#[derive(Clone, Copy)]
pub(crate) struct CoupledShape {
    pub k: usize,
    pub m: usize,
    pub s: usize,
    pub digits: usize,
    pub corners: usize,
}

impl CoupledShape {
    pub const DEFAULT_ROWS: usize = 16;

    /// By default, the most corners with which no helper ever computes.
    pub fn new(k: usize, m: usize, s: usize, digits: usize, corners: Option<usize>) -> Result<Self> {
        check_parities(m)?;
        ensure!((2..=m).contains(&s), Profile, "s={s} is not from 2 to m={m}; the nearest is s={}", s.clamp(2, m));
        let corners = corners.unwrap_or(s + usize::from(digits == 1));
        ensure!(corners == s || corners == s + 1, Profile, "corners={corners} is neither s={s} nor s + 1");
        let most = (k + m).div_ceil(corners);
        ensure!(
            (1..=most).contains(&digits),
            Profile,
            "digits={digits} is not from 1 to ⌈n / corners⌉ = {most}; the nearest is digits={}",
            digits.clamp(1, most)
        );
        let within = s.checked_pow(digits as u32).is_some_and(|rows| rows <= MOST_ROWS);
        ensure!(
            within,
            Limit,
            "too many rows: s^digits = {s}^{digits}, and the limit of family=coupled is {MOST_ROWS}"
        );
        let shape = Self { k, m, s, digits, corners };
        ensure!(
            shape.has_short_proof(),
            Limit,
            "proving {shape} MDS would take too long with {} shards on a digit; use more digits or a smaller s",
            shape.n().div_ceil(digits)
        );
        Ok(shape)
    }

    /// Among the shapes with the default corners: the least mean traffic for one loss, the fewest rows, the smallest `s`.
    pub fn with_at_most_rows(k: usize, m: usize, rows: usize) -> Result<Self> {
        check_parities(m)?;
        ensure!(rows >= 2, Profile, "rows={rows} is too few; family=coupled has at least 2");
        let most = rows.min(MOST_ROWS);
        let with_radix =
            |s: usize| (1..=most.ilog(s) as usize).filter_map(move |digits| Self::new(k, m, s, digits, None).ok());
        let best = (2..=m.min(most)).flat_map(with_radix).min_by(Self::compare);
        best.ok_or_else(|| {
            error!(Limit, "with rows={rows}, proving a code of {} shards MDS would take too long; use more rows", k + m)
        })
    }

    fn compare(&self, other: &Self) -> Ordering {
        let traffic = (self.traffic_times_s() * other.s as u64).cmp(&(other.traffic_times_s() * self.s as u64));
        traffic.then((self.rows(), self.s).cmp(&(other.rows(), other.s)))
    }

    /// The shards that the repairs of all single losses move together, times `s`.
    fn traffic_times_s(&self) -> u64 {
        let (k, s) = (self.k as u64, self.s as u64);
        let of_position = |shards: u64| shards * (k * s).min(k + shards * (s - 1));
        self.shards_by_position().map(|shards| of_position(shards as u64)).sum()
    }

    fn has_short_proof(&self) -> bool {
        let (on_a_digit, mut work) = (self.n().div_ceil(self.digits), 0.0);
        let add = |size: usize| {
            work += binomial(on_a_digit, size) * (size as f64 * self.s as f64).powi(3);
            work <= MOST_PROOF_WORK
        };
        self.corners == 2 || (3..=self.m.min(on_a_digit)).all(add)
    }

    pub fn n(&self) -> usize {
        self.k + self.m
    }

    pub fn rows(&self) -> usize {
        self.s.pow(self.digits as u32)
    }

    fn shards_by_position(&self) -> impl Iterator<Item = usize> {
        let (n, places) = (self.n(), self.corners * self.digits);
        (0..places).map(move |place| n / places + usize::from(place >= places - n % places))
    }

    /// By shard.
    pub fn positions(&self) -> Vec<Position> {
        let position = |place: usize| Position { digit: place % self.digits, corner: place / self.digits };
        self.shards_by_position()
            .enumerate()
            .flat_map(|(place, shards)| std::iter::repeat_n(position(place), shards))
            .collect()
    }
}

fn check_parities(m: usize) -> Result<()> {
    ensure!(m >= 2, Profile, "family=coupled needs m of at least 2, not m={m}");
    Ok(())
}

/// Its keys in a profile.
impl fmt::Display for CoupledShape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "s={} digits={} corners={}", self.s, self.digits, self.corners)
    }
}
