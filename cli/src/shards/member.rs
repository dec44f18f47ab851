//! One file that holds a shard, or what is left of one.

use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::files::reader::{Reader, may_mean_damage};
use crate::format::header::{Header, Unreadable};
use crate::format::layout::{Layout, shard_named_by};
use crate::format::table::{Checksums, Table};
use crate::plumbing::buffer::Buffer;
use crate::plumbing::failure::{Context, Result, ensure, failure};
use crate::shards::places::{Hidden, Obstacle};

pub const RAW_ADVICE: &str =
    "for another program's shard files, which have no regrow header, use --raw with verify or repair";

/// How far bytes lie after their proper offsets, because others were inserted before them; negative after a removal.
pub type Shift = i64;

#[derive(Clone)]
pub struct Member {
    pub file: Arc<Reader>,
    /// Its folder's number.
    pub folder: usize,
    pub shard: usize,
    /// If not, the file's name gave the shard number, and the stripes' checksums will confirm it.
    pub header_intact: bool,
}

/// Opens one shard or message that was asked for by name, and reads its header.
pub fn open_alone(path: &Path) -> Result<(File, Header)> {
    ensure!(!path.is_dir(), Io, "{} is a folder; name one shard file", path.display());
    let mut file = File::open(path).on("open", path)?;
    let name = path.display();
    let why = match Header::read(&mut file) {
        Ok(Ok(header)) => return Ok((file, header)),
        Ok(Err(why)) => why,
        Err(why) if may_mean_damage(&why) && Reader::open(path).is_ok() => {
            return Err(failure!(Damaged, "cannot use {name}: {}: {why}", Unreadable::Damaged));
        }
        Err(why) => return Err(why).on("read", path),
    };
    Err(match why {
        Unreadable::Version(_) => failure!(Unrecoverable, "cannot use {name}: {why}"),
        Unreadable::Empty | Unreadable::NoMagic if shard_named_by(path).is_none() => {
            failure!(Usage, "cannot use {name}: {why}")
        }
        _ => failure!(Damaged, "cannot use {name}: {}", Unreadable::Damaged),
    })
}

impl Member {
    pub fn path(&self) -> &Path {
        &self.file.path
    }

    pub fn has_its_name(&self) -> bool {
        shard_named_by(self.path()) == Some(self.shard)
    }

    pub fn obstacle(&self) -> Option<Obstacle> {
        Some(Obstacle { path: self.path().into(), hides: Hidden::Shard(self.shard), message: self.file.trouble()? })
    }

    /// For a file of the wrong length: the shift of its last part, if one insertion or removal is the cause.
    pub fn end_shift(&self, layout: &Layout) -> Option<Shift> {
        Some(self.file.len() as Shift - layout.shard_file_len() as Shift).filter(|&shift| shift != 0)
    }

    /// As much of it as the file has.
    pub fn read_table(&self, layout: &Layout, stripe: u64, shift: Shift) -> Table {
        let Some(offset) = layout.table_offset(stripe).checked_add_signed(shift) else { return Table::default() };
        let mut bytes = vec![0; self.file.len().saturating_sub(offset).min(layout.table_len() as u64) as usize];
        self.file.read_around_damage(offset, &mut bytes);
        Table(bytes)
    }

    /// Reads some ranges of a chunk to their places in `chunk`. Empties it and returns false if they are not all there.
    pub fn read_ranges(
        &self,
        layout: &Layout,
        stripe: u64,
        shift: Shift,
        ranges: impl IntoIterator<Item = Range<usize>>,
        chunk: &mut Buffer,
    ) -> Result<bool> {
        let len = layout.chunk_len(stripe);
        // The length comes first, so that a header alone cannot ask for memory.
        let in_file = |offset: &u64| offset + len as u64 <= self.file.len();
        if let Some(offset) = layout.offset(stripe).checked_add_signed(shift).filter(in_file) {
            let bytes = chunk.resize(len)?;
            if ranges.into_iter().all(|range| self.file.read_at(offset + range.start as u64, &mut bytes[range])) {
                return Ok(true);
            }
        }
        chunk.clear();
        Ok(false)
    }

    /// Reads a chunk that has its checksum, and returns the shift at which it lay. Otherwise empties the buffer.
    pub fn read_good_chunk(
        &self,
        layout: &Layout,
        stripe: u64,
        checksums: &Checksums,
        chunk: &mut Buffer,
    ) -> Result<Option<Shift>> {
        for shift in [0].into_iter().chain(self.end_shift(layout)) {
            let whole = std::iter::once(0..layout.chunk_len(stripe));
            if self.read_ranges(layout, stripe, shift, whole, chunk)? && checksums.matches(self.shard, chunk) {
                return Ok(Some(shift));
            }
        }
        chunk.clear();
        Ok(None)
    }

    /// What can be read of a chunk, with zeros for bad sectors and outside the file. `None` if it is all outside.
    pub fn read_remains(&self, layout: &Layout, stripe: u64, shift: Shift) -> Result<Option<Buffer>> {
        let (start, len) = (layout.offset(stripe) as Shift + shift, layout.chunk_len(stripe));
        if start >= self.file.len() as Shift || start + len as Shift <= 0 {
            return Ok(None);
        }
        let (mut remains, before_file) = (Buffer::default(), (-start).max(0) as usize);
        self.file.read_around_damage(start.max(0) as u64, &mut remains.resize(len)?[before_file..]);
        Ok(Some(remains))
    }
}
