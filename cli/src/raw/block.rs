//! The same range of bytes of every file of a raw stripe.

use std::collections::BTreeSet;
use std::ops::Range;

use regrow::{Code, ErrorKind};

use crate::plumbing::buffer::{Buffer, reset};
use crate::plumbing::failure::Result;
use crate::plumbing::windows::Windows;
use crate::raw::files::RawStripe;
use crate::raw::findings::Findings;
use crate::raw::fit::Column;

const LONGEST_WINDOW: usize = 1 << 16;
/// Next to a symbol that cannot be corrected, one that can has probably come near another codeword by chance. So its
/// whole sector is given up.
const SECTOR: usize = 512;

/// A part of a block in which the same shards have bytes.
struct Segment {
    bytes: Range<usize>,
    /// By shard.
    present: Vec<bool>,
}

impl Segment {
    /// The shards more than `k`, if there are `k`.
    fn spare(&self, code: &Code) -> Option<usize> {
        self.present.iter().filter(|&&present| present).count().checked_sub(code.data_shards())
    }

    fn absent(&self) -> impl Iterator<Item = usize> {
        (0..self.present.len()).filter(|&shard| !self.present[shard])
    }

    fn view<'a>(&self, shards: &'a [Buffer], bytes: &Range<usize>) -> Vec<Option<&'a [u8]>> {
        shards.iter().zip(&self.present).map(|(shard, present)| present.then(|| &shard[bytes.clone()])).collect()
    }

    fn view_mut<'a>(&self, shards: &'a mut [Buffer], bytes: &Range<usize>) -> Vec<Option<&'a mut [u8]>> {
        shards
            .iter_mut()
            .zip(&self.present)
            .map(|(shard, present)| present.then(|| &mut shard[bytes.clone()]))
            .collect()
    }
}

#[derive(Default)]
pub struct Block {
    offset: u64,
    /// By shard, with zeros for what is missing.
    stored: Vec<Buffer>,
    /// The same after `correct`.
    pub mended: Vec<Buffer>,
    segments: Vec<Segment>,
    /// Of this block alone.
    pub findings: Findings,
}

impl Block {
    pub fn read(&mut self, stripe: &RawStripe<'_>, offset: u64, len: usize) -> Result {
        let (n, symbol_len) = (stripe.files.len(), stripe.code.shard_unit());
        (self.offset, self.findings) = (offset, Findings::new(n));
        reset(&mut self.stored, n);
        let mut gaps = Vec::new();
        for (file, buffer) in stripe.files.iter().zip(&mut self.stored) {
            let bytes = buffer.resize(len)?;
            let missing = match file.reader() {
                Some(reader) => reader.read_around_damage(offset, bytes),
                None => std::iter::once(0..len).collect(),
            };
            gaps.push(Vec::from_iter(missing.into_iter().map(|gap| gap.start - gap.start % symbol_len..gap.end)));
        }
        let borders: BTreeSet<_> = gaps.iter().flatten().flat_map(|gap| [gap.start, gap.end]).chain([0, len]).collect();
        let segment = |(&start, &end): (&usize, &usize)| {
            let present = gaps.iter().map(|gaps| !gaps.iter().any(|gap| gap.contains(&start))).collect();
            Segment { bytes: start..end, present }
        };
        self.segments = borders.iter().zip(borders.iter().skip(1)).map(segment).collect();
        Ok(())
    }

    fn in_file(&self, bytes: &Range<usize>) -> Range<u64> {
        self.offset + bytes.start as u64..self.offset + bytes.end as u64
    }

    /// Notes what is missing, and where that leaves too few shards to check or to rebuild.
    pub fn note_gaps(&mut self, code: &Code) {
        for segment in &self.segments {
            let (bytes, spare) = (self.in_file(&segment.bytes), segment.spare(code));
            for shard in segment.absent() {
                self.findings.files[shard].missing.cover(bytes.clone());
                self.findings.files[shard].stays_incomplete |= spare.is_none();
            }
            match spare {
                None => self.findings.too_few.cover(bytes),
                Some(0) => self.findings.unchecked.cover(bytes),
                Some(_) => {}
            }
        }
    }

    fn checkable_segments(&self, code: &Code) -> impl Iterator<Item = &Segment> {
        self.segments.iter().filter(move |segment| segment.spare(code) > Some(0))
    }

    pub fn parity_holds(&self, code: &Code) -> Result<bool> {
        for segment in self.checkable_segments(code) {
            if !code.verify_present(&segment.view(&self.stored, &segment.bytes))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The columns that can be checked, at the offsets of the files that are multiples of `stride`.
    pub fn columns(&self, code: &Code, stride: u64) -> Vec<Column> {
        let mut columns = Vec::new();
        for segment in self.checkable_segments(code) {
            let Range { start, end } = self.in_file(&segment.bytes);
            for offset in (start.div_ceil(stride)..end.div_ceil(stride)).map(|number| number * stride) {
                let at = (offset - self.offset) as usize;
                columns.push(Column::new(&segment.view(&self.stored, &(at..at + code.shard_unit()))));
            }
        }
        columns
    }

    /// Fills `mended`, and notes what it changed and what it could not.
    pub fn correct(&mut self, code: &Code) -> Result {
        reset(&mut self.mended, self.stored.len());
        self.mended.iter_mut().zip(&self.stored).try_for_each(|(mended, stored)| mended.assign(stored))?;
        let segments = std::mem::take(&mut self.segments);
        for segment in &segments {
            if let Some(spare @ 1..) = segment.spare(code) {
                let corrected = self.correct_segment(code, segment)?;
                self.note_corrections(segment, &corrected, code.shard_unit(), spare);
            }
        }
        self.segments = segments;
        Ok(())
    }

    /// Returns the shards that it may have changed.
    fn correct_segment(&mut self, code: &Code, segment: &Segment) -> Result<BTreeSet<usize>> {
        let (symbol_len, mut corrected) = (code.shard_unit(), BTreeSet::new());
        let mut windows =
            Windows::new(segment.bytes.start / symbol_len..segment.bytes.end / symbol_len, LONGEST_WINDOW);
        while let Some(symbols) = windows.current() {
            let bytes = symbols.start * symbol_len..symbols.end * symbol_len;
            match code.scrub_present(&mut segment.view_mut(&mut self.mended, &bytes)) {
                Ok(shards) => {
                    corrected.extend(shards);
                    windows.advance();
                }
                Err(why) if why.kind() != ErrorKind::Corrupt => return Err(why.into()),
                Err(_) if windows.narrow() => {}
                Err(_) => windows.skip_to(self.give_up_sector(segment, bytes.start) / symbol_len),
            }
        }
        Ok(corrected)
    }

    /// Leaves the sector around an offset as it is stored, and returns its end.
    fn give_up_sector(&mut self, segment: &Segment, at: usize) -> usize {
        let start = at - at % SECTOR;
        let sector = start.max(segment.bytes.start)..segment.bytes.end.min(start + SECTOR);
        for (mended, stored) in self.mended.iter_mut().zip(&self.stored) {
            mended[sector.clone()].copy_from_slice(&stored[sector.clone()]);
        }
        self.findings.unlocated.cover(self.in_file(&sector));
        segment.absent().for_each(|shard| self.findings.files[shard].stays_incomplete = true);
        sector.end
    }

    fn note_corrections(&mut self, segment: &Segment, corrected: &BTreeSet<usize>, symbol_len: usize, spare: usize) {
        if corrected.is_empty() {
            return;
        }
        // By symbol of the segment: how many shards were wrong.
        let mut errors = vec![0_u16; segment.bytes.len() / symbol_len];
        let start = self.in_file(&segment.bytes).start;
        for &shard in corrected {
            let (file, bytes) = (&mut self.findings.files[shard], &segment.bytes);
            for run in differing_runs(&self.stored[shard][bytes.clone()], &self.mended[shard][bytes.clone()]) {
                file.wrong.cover(start + run.start as u64..start + run.end as u64);
                file.wrong_bytes += run.len() as u64;
                errors[run.start / symbol_len..run.end.div_ceil(symbol_len)].iter_mut().for_each(|count| *count += 1);
            }
        }
        let mut at = start;
        for alike in errors.chunk_by(u16::eq) {
            let bytes = at..at + (alike.len() * symbol_len) as u64;
            at = bytes.end;
            if 2 * usize::from(alike[0]) == spare {
                self.findings.unconfirmed.cover(bytes);
            }
        }
    }

    /// Decodes what is missing from `mended`, wherever there are `k` shards.
    pub fn fill_gaps(&mut self, code: &Code) -> Result {
        for segment in self.segments.iter().filter(|segment| segment.spare(code).is_some()) {
            let (mut have, mut want) = (Vec::new(), Vec::new());
            for (shard, &present) in self.mended.iter_mut().zip(&segment.present) {
                let bytes = &mut shard[segment.bytes.clone()];
                let (given, wanted) = if present { (Some(&*bytes), None) } else { (None, Some(bytes)) };
                have.push(given);
                want.push(wanted);
            }
            code.decode(&have, &mut want)?;
        }
        Ok(())
    }
}

/// The longest ranges in which every byte of two slices of one length differs.
fn differing_runs(a: &[u8], b: &[u8]) -> Vec<Range<usize>> {
    let next = |from: usize, are_equal: bool| {
        let found = a[from..].iter().zip(&b[from..]).position(|(a, b)| (a == b) == are_equal);
        found.map_or(a.len(), |distance| from + distance)
    };
    let (mut runs, mut start) = (Vec::new(), next(0, false));
    while start < a.len() {
        let end = next(start, true);
        runs.push(start..end);
        start = next(end, false);
    }
    runs
}
