//! Judges from a sample of columns whether the profile, and the order of the files, are those of the stripe.
//!
//! With the wrong matrix, good files look damaged, and "correcting" them would ruin them.

use regrow::{Code, ErrorKind, Family, ParityMatrix, Profile};

use crate::plumbing::failure::Result;

const MATRICES: [ParityMatrix; 3] = [ParityMatrix::Backblaze, ParityMatrix::Cauchy, ParityMatrix::Jerasure];
const MOST_JUDGED: usize = 256;

/// Every shard's symbol at one offset.
#[derive(Clone)]
pub struct Column {
    /// By shard. A symbol of one byte is followed by a zero, which fits any code.
    symbols: Vec<Option<[u8; 2]>>,
}

/// Why the stripe should not be corrected.
pub enum Misfit {
    /// This code has fewer errors in most columns.
    OtherCode(Code),
    /// Correcting would make each of these two shards the other.
    Swapped(usize, usize),
    /// Most columns have more errors than can be located.
    Unexplained,
}

impl Column {
    pub fn new(symbols: &[Option<&[u8]>]) -> Self {
        let padded = |symbol: &[u8]| [symbol[0], symbol.get(1).copied().unwrap_or(0)];
        Self { symbols: symbols.iter().map(|symbol| symbol.map(padded)).collect() }
    }

    /// Padding is all zeros, and those fit every code.
    fn is_blank(&self) -> bool {
        self.symbols.iter().flatten().all(|symbol| *symbol == [0; 2])
    }

    /// `None` if the errors cannot be located.
    fn corrected(&self, code: &Code) -> Result<Option<Correction>> {
        let mut column = self.clone();
        let mut symbols: Vec<_> =
            column.symbols.iter_mut().map(|symbol| symbol.as_mut().map(|bytes| &mut bytes[..])).collect();
        match code.scrub_present(&mut symbols) {
            Err(why) if why.kind() == ErrorKind::Corrupt => Ok(None),
            wrong => Ok(Some(Correction { wrong: wrong?, column })),
        }
    }
}

struct Correction {
    wrong: Vec<usize>,
    column: Column,
}

impl Correction {
    /// Two shards of which each gets what the other has stored.
    fn swap(&self, stored: &Column) -> Option<(usize, usize)> {
        let takes_from = |to: usize, from: usize| self.column.symbols[to] == stored.symbols[from];
        let mut pairs = self.wrong.iter().flat_map(|&a| self.wrong.iter().map(move |&b| (a, b)));
        pairs.find(|&(a, b)| a < b && takes_from(a, b) && takes_from(b, a))
    }
}

fn error_count(correction: &Option<Correction>) -> usize {
    correction.as_ref().map_or(usize::MAX, |correction| correction.wrong.len())
}

/// The other one-row codes of the same shape.
fn other_codes(code: &Code) -> impl Iterator<Item = Code> {
    let plain = Profile::new(code.data_shards(), code.parity_shards());
    let with_matrix = MATRICES.map(|matrix| plain.clone().family(Family::ReedSolomon).matrix(matrix));
    let codes = with_matrix.into_iter().chain([plain]).filter_map(|profile| Code::from_profile(&profile).ok());
    codes.filter(|other| other.profile() != code.profile())
}

pub fn misfit(code: &Code, sample: &[Column]) -> Result<Option<Misfit>> {
    let written: Vec<_> = sample.iter().filter(|column| !column.is_blank()).collect();
    let judged: Vec<_> = written.iter().step_by(written.len().div_ceil(MOST_JUDGED).max(1)).collect();
    let correct_all = |code: &Code| judged.iter().map(|column| column.corrected(code)).collect::<Result<Vec<_>>>();
    let is_most = |count: usize| 2 * count > judged.len();
    let ours = correct_all(code)?;
    let clean = ours.iter().filter(|correction| error_count(correction) == 0).count();
    if is_most(clean) {
        return Ok(None);
    }

    let mut rivals = Vec::new();
    for other in other_codes(code) {
        let theirs = correct_all(&other)?;
        if is_most(theirs.iter().zip(&ours).filter(|(theirs, ours)| error_count(theirs) < error_count(ours)).count()) {
            rivals.push((theirs.iter().map(error_count).fold(0, usize::saturating_add), other));
        }
    }
    if let Some((_, best)) = rivals.into_iter().min_by_key(|(errors, _)| *errors) {
        return Ok(Some(Misfit::OtherCode(best)));
    }

    let mut swaps: Vec<_> = ours.iter().zip(&judged).filter_map(|(ours, stored)| ours.as_ref()?.swap(stored)).collect();
    swaps.sort_unstable();
    if let Some(&[(a, b), ..]) = swaps.chunk_by(PartialEq::eq).find(|same| is_most(same.len())) {
        return Ok(Some(Misfit::Swapped(a, b)));
    }

    // In a stripe that is mostly padding, a little damage may outweigh the data. Then some data that fits is proof enough.
    let unlocated = ours.iter().filter(|correction| correction.is_none()).count();
    let is_proven = 2 * written.len() < sample.len() && 32 * clean > judged.len();
    Ok((is_most(unlocated) && !is_proven).then_some(Misfit::Unexplained))
}
