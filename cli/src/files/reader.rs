//! Reads a file that may have bad sectors, and tells those from trouble of our own, such as a file server that is down.

use std::fs::{File, Metadata};
use std::io::ErrorKind;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

const SECTOR: u64 = 4096;

pub struct Reader {
    pub path: PathBuf,
    /// As it was when it was opened.
    pub metadata: Metadata,
    file: File,
    /// A byte that could be read when the file was opened: the first, unless its sector is bad.
    readable_offset: u64,
    bytes_read: AtomicU64,
    /// The first read error that was the medium's fault.
    damage: OnceLock<String>,
    /// The first that was not.
    trouble: OnceLock<String>,
}

/// Whether a bad sector gives this error. So does an outage of a soft NFS mount.
pub fn may_mean_damage(error: &std::io::Error) -> bool {
    // Filesystems with checksums have errors of their own.
    #[cfg(target_os = "linux")]
    const DAMAGE: &[i32] = &[libc::EIO, libc::EBADMSG, libc::EILSEQ, libc::ENODATA, libc::EUCLEAN];
    #[cfg(not(target_os = "linux"))]
    const DAMAGE: &[i32] = &[libc::EIO, libc::EBADMSG, libc::EILSEQ];
    error.kind() == ErrorKind::UnexpectedEof || error.raw_os_error().is_some_and(|number| DAMAGE.contains(&number))
}

/// Fails if no part of the file reads.
fn find_readable_offset(file: &File, len: u64) -> std::io::Result<u64> {
    let mut outcome = Ok(0);
    for offset in [0, len / 2, len.saturating_sub(1)] {
        outcome = file.read_at(&mut [0], offset).map(|_| offset);
        if !outcome.as_ref().is_err_and(may_mean_damage) {
            break;
        }
    }
    outcome
}

impl Reader {
    /// `None` if it is not a regular file. Opening a pipe could wait for ever.
    pub fn open(path: &Path) -> std::io::Result<Option<Self>> {
        if !path.metadata()?.is_file() {
            return Ok(None);
        }
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let readable_offset = find_readable_offset(&file, metadata.len())?;
        let (bytes_read, damage, trouble) = Default::default();
        Ok(Some(Self { path: path.into(), metadata, file, readable_offset, bytes_read, damage, trouble }))
    }

    pub fn len(&self) -> u64 {
        self.metadata.len()
    }

    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Ordering::Relaxed)
    }

    /// The system's words for the first bad sector.
    pub fn damage(&self) -> Option<&str> {
        self.damage.get().map(String::as_str)
    }

    /// That as a sentence.
    pub fn damage_warning(&self) -> Option<String> {
        Some(format!("parts of {} cannot be read: {}", self.path.display(), self.damage()?))
    }

    /// A sentence on the first read error that says nothing of the data.
    pub fn trouble(&self) -> Option<String> {
        Some(format!("cannot read {}: {}", self.path.display(), self.trouble.get()?))
    }

    /// Whether all the bytes could be read.
    pub fn read_at(&self, offset: u64, bytes: &mut [u8]) -> bool {
        let was_read = self.read_uncounted(offset, bytes);
        if was_read {
            self.bytes_read.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        }
        was_read
    }

    /// As `read_at`, but not part of `bytes_read`.
    pub fn read_uncounted(&self, offset: u64, bytes: &mut [u8]) -> bool {
        if offset + bytes.len() as u64 > self.len() {
            return false;
        }
        let Err(mut why) = self.file.read_exact_at(bytes, offset) else { return true };
        let mut is_damage = false;
        if may_mean_damage(&why) && self.still_answers() {
            // An outage may have ended just now.
            let Err(again) = self.file.read_exact_at(bytes, offset) else { return true };
            is_damage = may_mean_damage(&again) && self.still_answers();
            why = again;
        }
        if is_damage { &self.damage } else { &self.trouble }.get_or_init(|| why.to_string());
        false
    }

    /// Whether a byte that could be read still can.
    fn still_answers(&self) -> bool {
        // The page cache would answer for a server that is down.
        #[cfg(target_os = "linux")]
        let _ = rustix::fs::fadvise(&self.file, 0, None, rustix::fs::Advice::DontNeed);
        self.file.read_at(&mut [0], self.readable_offset).is_ok()
    }

    /// Reads what it can, with zeros for bad sectors and past the end of the file. Returns where in `bytes` those are.
    pub fn read_around_damage(&self, offset: u64, bytes: &mut [u8]) -> Vec<Range<usize>> {
        let in_file = self.len().saturating_sub(offset).min(bytes.len() as u64) as usize;
        let mut gaps = Vec::new();
        let mut at = if self.read_at(offset, &mut bytes[..in_file]) { in_file } else { 0 };
        while at < in_file && self.trouble.get().is_none() {
            let to_next_sector = SECTOR - (offset + at as u64) % SECTOR;
            let sector = at..in_file.min(at + to_next_sector as usize);
            at = sector.end;
            if !self.read_at(offset + sector.start as u64, &mut bytes[sector.clone()]) {
                gaps.push(sector);
            }
        }
        gaps.extend((at < bytes.len()).then_some(at..bytes.len()));
        gaps.iter().for_each(|gap| bytes[gap.clone()].fill(0));
        gaps
    }

    /// The file from its start, for a parser. It ends at the first read error.
    pub fn start(&self) -> impl std::io::Read {
        Cursor { reader: self, offset: 0 }
    }
}

struct Cursor<'a> {
    reader: &'a Reader,
    offset: u64,
}

impl std::io::Read for Cursor<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> std::io::Result<usize> {
        let len = (self.reader.len() - self.offset).min(bytes.len() as u64) as usize;
        let read = if self.reader.read_uncounted(self.offset, &mut bytes[..len]) { len } else { 0 };
        self.offset += read as u64;
        Ok(read)
    }
}
