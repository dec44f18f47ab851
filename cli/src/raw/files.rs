//! The files of a raw stripe, in shard order.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use regrow::Code;

use crate::files::paths::{Location, means_absent};
use crate::files::reader::Reader;
use crate::format::header::Header;
use crate::plumbing::failure::{Result, ensure, failure};

pub enum RawFile {
    Open(Box<Reader>),
    Absent,
    /// With a sentence on why. It says nothing of the data.
    Unopened(String),
}

impl RawFile {
    fn open(path: &Path) -> Result<Self> {
        match Reader::open(path) {
            Ok(Some(reader)) => Ok(Self::Open(Box::new(reader))),
            Ok(None) => Err(failure!(Usage, "{} is not a regular file; --raw takes each shard's file", path.display())),
            Err(why) if means_absent(&why) => Ok(Self::Absent),
            Err(why) => Ok(Self::Unopened(format!("cannot open {}: {why}", path.display()))),
        }
    }

    pub fn reader(&self) -> Option<&Reader> {
        if let Self::Open(reader) = self { Some(reader) } else { None }
    }

    /// Why we cannot tell whether it is intact, if so.
    pub fn trouble(&self) -> Option<String> {
        match self {
            Self::Open(reader) => reader.trouble(),
            Self::Absent => None,
            Self::Unopened(why) => Some(why.clone()),
        }
    }
}

pub struct RawStripe<'a> {
    pub code: Code,
    /// Both by shard.
    pub paths: &'a [PathBuf],
    pub files: Vec<RawFile>,
    /// That of the longest file, in whole symbols.
    pub shard_len: u64,
}

impl<'a> RawStripe<'a> {
    pub fn open(profile: &str, paths: &'a [PathBuf]) -> Result<Self> {
        let code = Code::new(profile)?;
        let (profile, rows, n) = (code.profile(), code.rows(), code.total_shards());
        ensure!(rows == 1, Usage, "--raw takes only codes of one row, such as Reed-Solomon; {profile} has {rows}");
        ensure!(
            paths.len() == n,
            Usage,
            "{profile} needs exactly {n} paths, not {}: name each shard's file in order, also one that is lost, as in \
             NAME{{00..{:02}}}",
            paths.len(),
            n - 1
        );
        let mut seen = BTreeMap::new();
        for path in paths {
            if let Some(earlier) = seen.insert(Location::of(path), path) {
                return Err(failure!(Usage, "{} and {} are the same file", earlier.display(), path.display()));
            }
        }
        let files = paths.iter().map(|path| RawFile::open(path)).collect::<Result<Vec<_>>>()?;
        let all_absent = files.iter().all(|file| matches!(file, RawFile::Absent));
        ensure!(!all_absent, Io, "neither {} nor any of the other files exists", paths[0].display());

        let longest = files.iter().filter_map(RawFile::reader).map(Reader::len).max().unwrap_or(0);
        let stripe = Self { shard_len: longest.next_multiple_of(code.shard_unit() as u64), code, paths, files };
        ensure!(!stripe.has_regrow_headers(), Usage, "these are regrow's own shards; leave out --raw");
        Ok(stripe)
    }

    /// One header alone may be part of the data.
    fn has_regrow_headers(&self) -> bool {
        let has_header = |reader: &&Reader| matches!(Header::read(&mut reader.start()), Ok(Ok(_)));
        2 * self.readers().filter(has_header).count() > self.readers().count().max(2)
    }

    pub fn readers(&self) -> impl Iterator<Item = &Reader> {
        self.files.iter().filter_map(RawFile::reader)
    }

    pub fn troubles(&self) -> Vec<String> {
        self.files.iter().filter_map(RawFile::trouble).collect()
    }

    /// Fails if a file has been written, replaced or made since they were opened: what was read is then of no one stripe.
    pub fn check_unchanged(&self) -> Result {
        let state = |file: &std::fs::Metadata| (file.len(), file.modified().ok());
        for (path, file) in self.paths.iter().zip(&self.files).filter(|(_, file)| file.trouble().is_none()) {
            let before = file.reader().map(|reader| state(&reader.metadata));
            let is_same = before == path.metadata().ok().as_ref().map(state);
            ensure!(is_same, Io, "{} changed while it was read; stop the program that writes it", path.display());
        }
        Ok(())
    }
}
