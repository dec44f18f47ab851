//! Pieces a header together from shards in which every header is damaged.
//!
//! The headers of a set differ only in the shard's number and in the checksum, so the rest can be voted on.

use twox_hash::XxHash3_64;

use crate::format::header::{CHECKSUM_LEN, Encoding, Header, LEN_FIELD, MAGIC, SHARD_FIELD};
use crate::format::vote::{plurality, readings};

/// How much of each file to pass in. Only a profile that lists hundreds of sets makes a header longer.
pub const LONGEST_HEADER: usize = 4096;
const MOST_VOTERS: usize = 32;
const MOST_LENGTHS: usize = 16;
/// A stored checksum may be damaged too. A wrong one comes this close once in 3 · 10^9 times.
const MOST_WRONG_BITS: u32 = 8;

/// The first bytes of a file, and the shard that its name says it is.
pub struct DamagedHeader {
    pub shard: usize,
    pub bytes: Vec<u8>,
}

impl DamagedHeader {
    /// Whether half of the magic is left.
    pub fn is_recognizable(&self) -> bool {
        2 * self.bytes.iter().zip(MAGIC).filter(|&(&byte, magic)| byte == magic).count() >= MAGIC.len()
    }

    /// `body` is a header without its checksum. Returns it as this shard's, if the stored checksum is about right.
    fn confirm(&self, body: &[u8]) -> Option<Encoding> {
        let mut header = body.to_vec();
        header.get_mut(SHARD_FIELD)?.copy_from_slice(&u32::try_from(self.shard).ok()?.to_le_bytes());
        let checksum = XxHash3_64::oneshot(&header);
        if !is_damaged_copy(self.bytes.get(body.len()..)?, checksum) {
            return None;
        }
        header.extend(checksum.to_le_bytes());
        let header = Header::read(&mut &header[..]).ok()?.ok()?;
        header.delivery.is_none().then_some(header.encoding)
    }
}

/// `stored` starts with what is left of a checksum. The shard of an empty file ends with it, and may be cut short there.
fn is_damaged_copy(stored: &[u8], checksum: u64) -> bool {
    match stored.first_chunk() {
        Some(&whole) => (u64::from_le_bytes(whole) ^ checksum).count_ones() <= MOST_WRONG_BITS,
        None => 2 * stored.len() >= CHECKSUM_LEN && checksum.to_le_bytes().starts_with(stored),
    }
}

/// The encoding that most of these files are of, if a vote gives a header whose checksum one of them has.
pub fn piece_together(headers: &[DamagedHeader]) -> Option<Encoding> {
    let mut voters: Vec<_> = headers.iter().collect();
    voters.sort_by_key(|voter| (!voter.is_recognizable(), voter.shard, &voter.bytes));
    let recognizable = voters.partition_point(|voter| voter.is_recognizable());
    // Headers that are all garbage would outvote the few that are not. But damage may also have hit every magic.
    voters.truncate(if recognizable > 0 { recognizable } else { voters.len() }.min(MOST_VOTERS));

    let length_fields: Vec<_> = voters.iter().filter_map(|voter| voter.bytes.get(LEN_FIELD)).collect();
    let lengths = likely_originals(&length_fields).filter_map(|field| Some(u32::from_le_bytes(field.try_into().ok()?)));
    let mut possible = lengths
        .map(|len| len as usize)
        .filter(|len| (SHARD_FIELD.end + CHECKSUM_LEN..=LONGEST_HEADER).contains(len))
        .take(MOST_LENGTHS);
    possible.find_map(|len| vote_on_body(&voters, len))
}

fn vote_on_body(voters: &[&DamagedHeader], header_len: usize) -> Option<Encoding> {
    let body_of = |voter: &&DamagedHeader| {
        let mut body = voter.bytes.get(..header_len - CHECKSUM_LEN)?.to_vec();
        body[..MAGIC.len()].copy_from_slice(&MAGIC);
        body[LEN_FIELD].copy_from_slice(&(header_len as u32).to_le_bytes());
        body[SHARD_FIELD].fill(0);
        Some(body)
    };
    let bodies: Vec<_> = voters.iter().filter_map(body_of).collect();
    let bodies: Vec<_> = bodies.iter().map(Vec::as_slice).collect();
    likely_originals(&bodies).find_map(|body| voters.iter().find_map(|voter| voter.confirm(&body)))
}

/// The outcomes of a vote, and then the likeliest with each of its bits flipped, for a flip that all copies share.
fn likely_originals(copies: &[&[u8]]) -> impl Iterator<Item = Vec<u8>> + use<> {
    const MOST_BITS: usize = 8 * 256;
    let likeliest = plurality(copies);
    let flips = (0..MOST_BITS.min(8 * likeliest.len())).map(move |bit| {
        let mut flipped = likeliest.clone();
        flipped[bit / 8] ^= 1 << (bit % 8);
        flipped
    });
    readings(copies).chain(flips)
}
