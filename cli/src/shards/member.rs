//! One file that holds a shard, or what is left of one.

use std::fs::{File, Metadata};
use std::io::ErrorKind;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::format::header::{Header, Unreadable};
use crate::format::layout::{Layout, shard_named_by};
use crate::format::table::Table;
use crate::plumbing::buffer::Buffer;
use crate::plumbing::failure::{Context, Result, ensure, failure};
use crate::shards::places::{Candidate, Hidden, Obstacle};

const SECTOR: u64 = 4096;

pub struct Member {
    pub path: PathBuf,
    /// Its folder's number.
    pub folder: usize,
    pub shard: usize,
    pub metadata: Metadata,
    /// If not, the file's name gave the shard number, and the other shards' checksums will confirm it.
    pub header_intact: bool,
    file: File,
    bytes_read: AtomicU64,
    /// The first read error that was no fault of the medium.
    refusal: OnceLock<String>,
}

/// Whether a read error means damage, rather than trouble such as a file server that is down.
fn means_damage(error: &std::io::Error) -> bool {
    // Filesystems with checksums have errors of their own.
    #[cfg(target_os = "linux")]
    const DAMAGE: &[i32] = &[libc::EIO, libc::EBADMSG, libc::EILSEQ, libc::ENODATA, libc::EUCLEAN];
    #[cfg(not(target_os = "linux"))]
    const DAMAGE: &[i32] = &[libc::EIO, libc::EBADMSG, libc::EILSEQ];
    error.kind() == ErrorKind::UnexpectedEof || error.raw_os_error().is_some_and(|number| DAMAGE.contains(&number))
}

/// Opens one shard or message that was asked for by name, and reads its header.
pub fn open_alone(path: &Path) -> Result<(File, Header)> {
    ensure!(!path.is_dir(), Io, "{} is a folder; name one shard file", path.display());
    let mut file = File::open(path).on("open", path)?;
    let why = match read_header(&mut file).on("read", path)? {
        Ok(header) => return Ok((file, header)),
        Err(why) => why,
    };
    Err(match why {
        Unreadable::Version(_) => failure!(Unrecoverable, "cannot use {}: {why}", path.display()),
        Unreadable::Empty | Unreadable::NoMagic if shard_named_by(path).is_none() => {
            failure!(Usage, "cannot use {}: {why}", path.display())
        }
        _ => failure!(Damaged, "cannot use {}: {}", path.display(), Unreadable::Damaged),
    })
}

/// The outer error is our own trouble; the inner one is the file's.
pub fn read_header(file: &mut File) -> std::io::Result<std::result::Result<Header, Unreadable>> {
    match Header::read(file) {
        Err(why) if means_damage(&why) => Ok(Err(Unreadable::Damaged)),
        read => read,
    }
}

impl Member {
    pub fn new(Candidate { path, folder, .. }: &Candidate, file: File, metadata: Metadata, shard: usize) -> Self {
        let (path, folder, bytes_read, refusal) = (path.clone(), *folder, AtomicU64::new(0), OnceLock::new());
        Self { path, folder, shard, metadata, header_intact: true, file, bytes_read, refusal }
    }

    pub fn without_header(self) -> Self {
        Self { header_intact: false, ..self }
    }

    pub fn has_its_name(&self) -> bool {
        shard_named_by(&self.path) == Some(self.shard)
    }

    pub fn file_len(&self) -> u64 {
        self.metadata.len()
    }

    /// Past the header.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Ordering::Relaxed)
    }

    pub fn obstacle(&self) -> Option<Obstacle> {
        let message = format!("cannot read {}: {}", self.path.display(), self.refusal.get()?);
        Some(Obstacle { path: self.path.clone(), hides: Hidden::Shard(self.shard), message })
    }

    /// Whether all the bytes could be read.
    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> bool {
        if offset + bytes.len() as u64 > self.file_len() {
            return false;
        }
        let read = self.file.read_exact_at(bytes, offset);
        match &read {
            Ok(()) => _ = self.bytes_read.fetch_add(bytes.len() as u64, Ordering::Relaxed),
            Err(why) if !means_damage(why) => _ = self.refusal.get_or_init(|| why.to_string()),
            Err(_) => {}
        }
        read.is_ok()
    }

    /// Empty if it cannot be read.
    pub fn read_table(&self, layout: &Layout, stripe: u64) -> Table {
        let mut bytes = vec![0; layout.table_len()];
        Table(if self.read_at(layout.table_offset(stripe), &mut bytes) { bytes } else { Vec::new() })
    }

    /// Reads some ranges of a chunk to their places in `chunk`. Empties it and returns false if they are not all there.
    pub fn read_ranges(
        &self,
        layout: &Layout,
        stripe: u64,
        ranges: impl IntoIterator<Item = Range<usize>>,
        chunk: &mut Buffer,
    ) -> Result<bool> {
        let (offset, len) = (layout.offset(stripe), layout.chunk_len(stripe));
        // The length comes first, so that a header alone cannot ask for memory.
        let read = offset + len as u64 <= self.file_len() && {
            let bytes = chunk.resize(len)?;
            ranges.into_iter().all(|range| self.read_at(offset + range.start as u64, &mut bytes[range]))
        };
        if !read {
            chunk.clear();
        }
        Ok(read)
    }

    /// Reads a chunk. Empties the buffer and returns false unless it has its checksum.
    pub fn read_good_chunk(&self, layout: &Layout, stripe: u64, table: &Table, chunk: &mut Buffer) -> Result<bool> {
        let whole = std::iter::once(0..layout.chunk_len(stripe));
        let is_good = self.read_ranges(layout, stripe, whole, chunk)? && table.matches(self.shard, chunk);
        if !is_good {
            chunk.clear();
        }
        Ok(is_good)
    }

    /// What can be read of a chunk, with zeros for bad sectors and past the end of the file. `None` if that is nothing.
    pub fn read_remains(&self, layout: &Layout, stripe: u64) -> Result<Option<Buffer>> {
        let (start, len) = (layout.offset(stripe), layout.chunk_len(stripe));
        let end = self.file_len().min(start + len as u64);
        if start >= end {
            return Ok(None);
        }
        let mut remains = Buffer::default();
        let bytes = &mut remains.resize(len)?[..(end - start) as usize];
        let mut at = if self.read_at(start, bytes) { end } else { start };
        while at < end && self.refusal.get().is_none() {
            let next = (at + 1).next_multiple_of(SECTOR).min(end);
            let sector = &mut bytes[(at - start) as usize..(next - start) as usize];
            if !self.read_at(at, sector) {
                sector.fill(0);
            }
            at = next;
        }
        Ok(remains.iter().any(|&byte| byte != 0).then_some(remains))
    }
}
