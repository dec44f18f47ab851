//! The rules for shard numbers and lengths, with their error messages.

use std::ops::Range;

use crate::field::Field;
use crate::support::error::{Error, Result, ensure, error};

/// The sizes of a code.
#[derive(Clone, Copy)]
pub(crate) struct Stripe {
    pub k: usize,
    pub n: usize,
    pub rows: usize,
    pub field: Field,
    /// The longest shard: no sum of a stripe's lengths, or of a repair's, can overflow.
    longest: usize,
}

impl Stripe {
    pub fn new(k: usize, n: usize, rows: usize, field: Field) -> Self {
        let unit = rows * field.symbol_len();
        Self { k, n, rows, field, longest: isize::MAX as usize / n / unit * unit }
    }

    pub fn unit(&self) -> usize {
        self.rows * self.field.symbol_len()
    }

    /// The bytes of a row.
    #[inline]
    pub fn width(&self, shard_len: usize) -> Result<usize> {
        // A division would show in the time of a short call.
        let width =
            if self.rows.is_power_of_two() { shard_len >> self.rows.trailing_zeros() } else { shard_len / self.rows };
        if shard_len <= self.longest && width * self.rows == shard_len && self.field.is_whole_symbols(width) {
            Ok(width)
        } else {
            Err(self.bad_length(shard_len))
        }
    }

    #[inline]
    pub fn check_symbols(&self, shard_len: usize, bytes: &Range<usize>) -> Result<()> {
        check_range(shard_len, bytes)?;
        let (offset, len) = (bytes.start, bytes.len());
        ensure!(
            self.field.is_whole_symbols(offset | len),
            Length,
            "{len} bytes from offset {offset} are not whole 16-bit symbols; both numbers must be even"
        );
        Ok(())
    }

    #[cold]
    fn bad_length(&self, shard_len: usize) -> Error {
        if shard_len > self.longest {
            return error!(Length, "a shard of {shard_len} bytes is too long; the most is {}", self.longest);
        }
        let (unit, rows, bits) = (self.unit(), self.rows, self.field.bits());
        let nearest = match shard_len / unit * unit {
            0 => format!("length is {unit}"),
            below => format!("lengths are {below} and {}", below + unit),
        };
        error!(
            Length,
            "a shard of {shard_len} bytes is no multiple of {unit} ({rows} rows of {bits}-bit symbols); the nearest {nearest}"
        )
    }
}

/// Checks that the buffers of some shards are equally long.
#[derive(Default)]
pub(crate) struct CommonLen {
    first_shard: Option<usize>,
    len: usize,
}

impl CommonLen {
    #[inline]
    pub fn add(&mut self, shard: usize, len: usize) -> Result<()> {
        match self.first_shard {
            None => *self = Self { first_shard: Some(shard), len },
            Some(first) if len != self.len => return Err(unequal(shard, len, first, self.len)),
            Some(_) => {}
        }
        Ok(())
    }

    /// 0 if there was no buffer.
    pub fn get(&self) -> usize {
        self.len
    }
}

#[cold]
fn unequal(shard: usize, len: usize, first: usize, first_len: usize) -> Error {
    error!(Length, "shard {shard} has {len} bytes, but shard {first} has {first_len}")
}

#[inline]
pub(crate) fn check_count(what: &str, given: usize, expected: usize) -> Result<()> {
    ensure!(given == expected, Argument, "`{what}` has {given} entries instead of {expected}");
    Ok(())
}

pub(crate) fn check_shard_numbers(what: &str, shards: &[usize], n: usize) -> Result<()> {
    let mut seen = vec![false; n];
    for &shard in shards {
        ensure!(shard < n, Argument, "{what} names shard {shard}, but the last shard is {}", n - 1);
        ensure!(!std::mem::replace(&mut seen[shard], true), Argument, "{what} names shard {shard} twice");
    }
    Ok(())
}

/// For some sorted `lost` shards.
pub(crate) fn check_live_shards(stripe: &Stripe, lost: &[usize], alive: &[usize]) -> Result<()> {
    check_shard_numbers("`alive`", alive, stripe.n)?;
    if let Some(both) = alive.iter().find(|shard| lost.binary_search(shard).is_ok()) {
        return Err(error!(Argument, "shard {both} is both lost and alive"));
    }
    let (k, live) = (stripe.k, alive.len());
    ensure!(live >= k, TooFewShards, "a repair needs {k} live shards, but only {live} are alive");
    Ok(())
}

#[inline]
pub(crate) fn within_shard(shard_len: usize, offset: usize, len: usize) -> Result<Range<usize>> {
    ensure!(
        offset <= shard_len && len <= shard_len - offset,
        Length,
        "{len} bytes from offset {offset} pass the end of a shard of {shard_len}"
    );
    Ok(offset..offset + len)
}

#[inline]
pub(crate) fn check_range(shard_len: usize, bytes: &Range<usize>) -> Result<()> {
    ensure!(bytes.start <= bytes.end, Length, "the range {bytes:?} ends before it starts");
    within_shard(shard_len, bytes.start, bytes.len()).map(drop)
}
