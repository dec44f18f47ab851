//! The header of shard and message files, as bytes. It stands alone, so that the fuzzer can include it.

use std::fmt;
use std::io::Read;
use std::ops::Range;

use twox_hash::XxHash3_64;

pub const MAGIC: [u8; 8] = *b"\x89regrow\n";
const VERSION: u16 = 1;
/// The magic, the version, the kind and the header's length. These and the final checksum are in every version.
const PREFIX_LEN: usize = 16;
pub const CHECKSUM_LEN: usize = 8;
pub const LEN_FIELD: Range<usize> = 12..PREFIX_LEN;
pub const SHARD_FIELD: Range<usize> = PREFIX_LEN..PREFIX_LEN + 4;
const MAX_LEN: usize = 1 << 20;
/// `Delivery::to` in a central repair.
const CENTER: u32 = u32::MAX;

/// What all shards of one file have in common.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Encoding {
    pub id: u128,
    pub profile: String,
    pub file_len: u64,
    /// Each shard's bytes of a full stripe.
    pub chunk_len: u64,
}

impl Encoding {
    /// Its ID, as reports show it.
    pub fn name(&self) -> String {
        format!("{:032x}", self.id)
    }
}

/// The repair that a message is part of, and its receiver.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Delivery {
    /// A newcomer, or `None` for the center.
    pub to: Option<usize>,
    pub max_errors: usize,
    pub lost: Vec<usize>,
    pub alive: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    pub encoding: Encoding,
    /// The file's shard, or a message's sender.
    pub shard: usize,
    /// Present in a message.
    pub delivery: Option<Delivery>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Unreadable {
    Empty,
    NoMagic,
    Damaged,
    Version(u16),
}

impl fmt::Display for Unreadable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => f.write_str("it is empty"),
            Self::NoMagic => f.write_str("it is not a regrow file"),
            Self::Damaged => f.write_str("its header is damaged"),
            Self::Version(version) => {
                write!(f, "it has format {version}, and this release reads only format {VERSION}")
            }
        }
    }
}

impl Header {
    pub fn to_bytes(&self) -> Vec<u8> {
        let Encoding { id, profile, file_len, chunk_len } = &self.encoding;
        let word = |number: usize| (number as u32).to_le_bytes();
        let kind = u16::from(self.delivery.is_some());
        let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes(), &kind.to_le_bytes(), &[0; 4]].concat();
        bytes.extend([self.shard, profile.len()].into_iter().flat_map(word));
        bytes.extend(
            [&file_len.to_le_bytes()[..], &chunk_len.to_le_bytes(), &id.to_le_bytes(), profile.as_bytes()].concat(),
        );
        if let Some(Delivery { to, max_errors, lost, alive }) = &self.delivery {
            let counts = [to.unwrap_or(CENTER as usize), *max_errors, lost.len(), alive.len()];
            bytes.extend(counts.iter().chain(lost).chain(alive).copied().flat_map(word));
        }
        let len = word(bytes.len() + CHECKSUM_LEN);
        bytes[LEN_FIELD].copy_from_slice(&len);
        bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());
        bytes
    }

    /// Reads no further than the header. It allocates no more than it has read, and believes nothing but the length
    /// until the checksum holds. The outer error is the reader's.
    pub fn read(reader: &mut impl Read) -> std::io::Result<Result<Self, Unreadable>> {
        let mut bytes = Vec::new();
        reader.take(PREFIX_LEN as u64).read_to_end(&mut bytes)?;
        if !bytes.starts_with(&MAGIC) {
            return Ok(Err(if bytes.is_empty() { Unreadable::Empty } else { Unreadable::NoMagic }));
        }
        let len = Fields(bytes.get(LEN_FIELD).unwrap_or_default()).word().unwrap_or(0);
        if !(PREFIX_LEN + CHECKSUM_LEN..=MAX_LEN).contains(&len) {
            return Ok(Err(Unreadable::Damaged));
        }
        reader.take((len - PREFIX_LEN) as u64).read_to_end(&mut bytes)?;
        Ok(if bytes.len() == len { Self::parse(&bytes) } else { Err(Unreadable::Damaged) })
    }

    /// From all its bytes, which start with the magic.
    fn parse(bytes: &[u8]) -> Result<Self, Unreadable> {
        let (body, checksum) = bytes.split_at(bytes.len() - CHECKSUM_LEN);
        if checksum != XxHash3_64::oneshot(body).to_le_bytes() {
            return Err(Unreadable::Damaged);
        }
        let mut fields = Fields(&body[MAGIC.len()..]);
        match fields.take().map(u16::from_le_bytes) {
            Some(VERSION) => fields.header().ok_or(Unreadable::Damaged),
            other => Err(Unreadable::Version(other.unwrap_or(0))),
        }
    }
}

struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn take<const LEN: usize>(&mut self) -> Option<[u8; LEN]> {
        self.0.split_off(..LEN)?.try_into().ok()
    }

    fn word(&mut self) -> Option<usize> {
        self.take().map(|bytes| u32::from_le_bytes(bytes) as usize)
    }

    /// What follows the version.
    fn header(&mut self) -> Option<Header> {
        let (kind, _len) = (self.take().map(u16::from_le_bytes)?, self.word()?);
        let (shard, profile_len) = (self.word()?, self.word()?);
        let (file_len, chunk_len) = (self.take().map(u64::from_le_bytes)?, self.take().map(u64::from_le_bytes)?);
        let id = self.take().map(u128::from_le_bytes)?;
        let profile = str::from_utf8(self.0.split_off(..profile_len)?).ok()?.into();
        let delivery = if kind == 1 { Some(self.delivery()?) } else { None };
        (kind <= 1 && self.0.is_empty()).then_some(Header {
            encoding: Encoding { id, profile, file_len, chunk_len },
            shard,
            delivery,
        })
    }

    fn delivery(&mut self) -> Option<Delivery> {
        let (to, max_errors, counts) = (self.word()?, self.word()?, [self.word()?, self.word()?]);
        let [lost, alive] = counts.map(|count| (0..count).map(|_| self.word()).collect::<Option<Vec<_>>>());
        Some(Delivery { to: (to != CENTER as usize).then_some(to), max_errors, lost: lost?, alive: alive? })
    }
}
