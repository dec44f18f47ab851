//! A member of coupled words: a shard, or in a repair, a part of one.

use std::sync::Arc;

use crate::kernel::BufferId;
use crate::schedule::Row;

/// Where a shard stands.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position {
    pub digit: usize,
    /// From 0 to `s`. No word's digit is `s`, so a shard there has just one row in each.
    pub corner: usize,
}

impl Position {
    /// From one value of its digit to the next, in rows.
    pub fn stride(self, s: usize) -> usize {
        s.pow(self.digit as u32)
    }

    /// Its digit of a row's or a word's number.
    pub fn digit_of(self, s: usize, number: usize) -> usize {
        number / self.stride(s) % s
    }

    /// The rows that a shard here has in one of so many `words`, ascending. With one digit, word `s` is the sum of
    /// the others: rows that are in two of those cancel.
    pub fn rows_in_word(self, s: usize, words: usize, word: usize) -> impl Iterator<Item = usize> + use<> {
        let (stride, digit) = (self.stride(s), if word == words { s } else { self.digit_of(s, word) });
        let (first, count) = match digit {
            _ if digit == self.corner => (word - digit * stride, s),
            _ if digit == s => (self.corner, 1),
            _ => (word, 1),
        };
        (0..count).map(move |step| first + step * stride)
    }
}

/// Where a member's rows are.
#[derive(Clone)]
pub(crate) struct MemberRows {
    pub buffer: BufferId,
    /// For each of the member's rows, that of the buffer. Those that no word has may be anything.
    pub rows: Arc<[usize]>,
}

impl MemberRows {
    pub(super) fn row(&self, row: usize) -> Row {
        Row::new(self.buffer, self.rows[row])
    }
}

#[derive(Clone)]
pub(crate) enum Standing {
    Known(MemberRows),
    /// Given, but treated as unknown.
    Suspect(MemberRows),
    /// With its rows if it is wanted.
    Unknown(Option<MemberRows>),
}

#[derive(Clone)]
pub(crate) struct Member {
    pub shard: usize,
    /// `None` for a member that has one point, and one row in each word.
    pub position: Option<Position>,
    /// For each value of its digit.
    pub points: Vec<u16>,
    pub standing: Standing,
}

impl Member {
    pub(super) fn is_unknown(&self) -> bool {
        !matches!(self.standing, Standing::Known(_))
    }

    pub(super) fn corner(&self) -> Option<usize> {
        self.position.map(|position| position.corner)
    }

    pub(super) fn is_on(&self, digit: usize) -> bool {
        self.position.is_some_and(|position| position.digit == digit)
    }

    pub(super) fn point(&self, s: usize, row: usize) -> u16 {
        self.points[self.position.map_or(0, |position| position.digit_of(s, row))]
    }

    pub(super) fn rows_in_word(&self, s: usize, words: usize, word: usize) -> impl Iterator<Item = usize> + use<> {
        self.position.unwrap_or(Position { digit: 0, corner: s }).rows_in_word(s, words, word)
    }

    /// Its points in the `View` that has these values of the digits.
    pub(super) fn points_in_view(&self, s: usize, values: &[usize]) -> &[u16] {
        let Some(Position { digit, corner }) = self.position else { return &self.points };
        match values[digit] {
            value if value == corner => &self.points,
            value if value == s => &self.points[corner..=corner],
            value => &self.points[value..=value],
        }
    }

    /// For one digit: renumbers the member as if the sum of all words took the place of `word`.
    pub(super) fn replace_word_by_sum(&mut self, s: usize, word: usize) {
        let Some(Position { corner, .. }) = &mut self.position else { return };
        if *corner == word || *corner == s {
            *corner = word + s - *corner;
            return;
        }
        // The sum has its row `corner`, so its row `word` is now only in its own word.
        self.points.swap(*corner, word);
        if let Standing::Known(given) | Standing::Suspect(given) | Standing::Unknown(Some(given)) = &mut self.standing {
            let mut rows = given.rows.to_vec();
            rows.swap(*corner, word);
            given.rows = rows.into();
        }
    }
}
