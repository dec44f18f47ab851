//! The shards in a folder, found by their headers rather than their names, and the good chunks of each stripe.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::format::header::{Encoding, Header, Unreadable};
use crate::format::layout::{Layout, Table, shard_named_by};
use crate::plumbing::arguments::FolderChoice;
use crate::plumbing::buffer::Buffer;
use crate::plumbing::failure::{Context, Result, ensure, failure};

/// A file that holds a shard of the encoding, or what is left of one.
pub struct Member {
    pub path: PathBuf,
    pub shard: usize,
    pub len: u64,
    /// If not, the file's name gave the shard number, and the other shards' checksums will confirm it.
    pub header_intact: bool,
    file: File,
}

impl Member {
    pub fn has_its_name(&self) -> bool {
        shard_named_by(&self.path) == Some(self.shard)
    }

    /// Empties the buffer unless all the bytes can be read: a read error is damage like any other.
    fn read(&self, offset: u64, len: usize, buffer: &mut Buffer) -> bool {
        let read = offset + len as u64 <= self.len && self.file.read_exact_at(buffer.resize(len), offset).is_ok();
        !buffer.resize(if read { len } else { 0 }).is_empty()
    }
}

pub struct Folder {
    pub layout: Layout,
    /// By shard, the one with the shard's name first.
    pub members: Vec<Member>,
    /// The other files, each with the reason.
    pub ignored: Vec<(PathBuf, String)>,
}

/// One stripe as it was found.
#[derive(Default)]
pub struct Stripe {
    /// Empty if no copy is intact.
    pub table: Table,
    /// By shard; empty where no good chunk was read.
    pub chunks: Vec<Buffer>,
    /// By member: whether its chunk and its table were read and right.
    pub intact: Vec<bool>,
    spare: Buffer,
}

impl Stripe {
    pub fn missing(&self) -> Vec<usize> {
        (0..self.chunks.len()).filter(|&shard| self.chunks[shard].is_empty()).collect()
    }
}

enum Entry {
    Shard(Encoding, Member),
    /// It has a shard's name, but no header to go by.
    Headless(Member),
    Other(String),
}

fn examine(path: &Path) -> std::io::Result<Entry> {
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Ok(Entry::Other("it is not a regular file".into()));
    }
    let mut file = File::open(path)?;
    let header = Header::read(&mut file);
    let member = |shard, header_intact| Member { path: path.into(), shard, len: metadata.len(), header_intact, file };
    Ok(match (header, shard_named_by(path)) {
        (Ok(Header { delivery: Some(_), .. }), _) => Entry::Other("it is a repair message".into()),
        (Ok(Header { encoding, shard, .. }), _) => Entry::Shard(encoding, member(shard, true)),
        (Err(Unreadable::Empty | Unreadable::NoMagic | Unreadable::Damaged), Some(shard)) => {
            Entry::Headless(member(shard, false))
        }
        (Err(why), _) => Entry::Other(why.to_string()),
    })
}

/// The encoding with the most shards, where one that has its name counts twice.
fn choose(found: &BTreeMap<Encoding, Vec<Member>>, choice: &FolderChoice) -> Result<Option<Encoding>> {
    let score = |members: &[Member]| {
        members.iter().map(|member| member.shard).collect::<BTreeSet<_>>().len()
            + members.iter().filter(|member| member.has_its_name()).count()
    };
    let id = |encoding: &Encoding| format!("{:032x}", encoding.id);
    let wanted = choice.encoding.as_deref().unwrap_or_default().to_ascii_lowercase();
    let mut ranked: Vec<_> = found.iter().filter(|(encoding, _)| id(encoding).starts_with(&wanted)).collect();
    ranked.sort_by_key(|(_, members)| std::cmp::Reverse(score(members)));
    let all = || {
        found.iter().map(|(encoding, members)| {
            format!("{} ({} bytes, {} shards)", id(encoding), encoding.file_len, members.len())
        })
    };
    let (dir, all) = (choice.dir.display(), all().collect::<Vec<_>>().join(", "));
    ensure!(found.is_empty() || !ranked.is_empty(), Usage, "{dir} has no encoding {wanted}; it has {all}");
    let tied = ranked.len() > 1 && score(ranked[0].1) == score(ranked[1].1);
    ensure!(!tied, Usage, "{dir} holds as many shards of one file as of another; choose with --encoding: {all}");
    Ok(ranked.first().map(|(encoding, _)| (*encoding).clone()))
}

impl Folder {
    pub fn open(choice: &FolderChoice) -> Result<Self> {
        let dir = &choice.dir;
        let entries = std::fs::read_dir(dir).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let paths: BTreeSet<_> = entries.on("list", dir)?;
        let (mut found, mut members, mut ignored) = (BTreeMap::<_, Vec<_>>::new(), Vec::new(), Vec::new());
        for path in paths {
            match examine(&path).unwrap_or_else(|why| Entry::Other(format!("it cannot be read: {why}"))) {
                Entry::Shard(encoding, member) => found.entry(encoding).or_default().push(member),
                Entry::Headless(member) => members.push(member),
                Entry::Other(why) => ignored.push((path, why)),
            }
        }
        let chosen = choose(&found, choice)?.ok_or_else(|| {
            let headless = members.iter().map(|member| (&member.path, "its header is damaged"));
            let files = headless.chain(ignored.iter().map(|(path, why)| (path, why.as_str())));
            let reasons: String = files.take(20).map(|(path, why)| format!("\n  {}: {why}", path.display())).collect();
            failure!(Unrecoverable, "{} holds no shard with a readable header{reasons}", dir.display())
        })?;
        members.extend(found.remove(&chosen).unwrap_or_default());
        for (encoding, foreign) in found {
            ignored.extend(
                foreign
                    .into_iter()
                    .map(|member| (member.path, format!("it is a shard of another encoding, {:032x}", encoding.id))),
            );
        }
        let layout = Layout::new(chosen)?;
        let beyond = members.extract_if(.., |member| member.shard >= layout.n());
        ignored.extend(beyond.map(|member| (member.path, format!("this encoding has no shard {}", member.shard))));
        members.sort_by_key(|member| (member.shard, !member.has_its_name()));
        ignored.sort();
        Ok(Self { layout, members, ignored })
    }

    /// The shard whose permissions new files take.
    pub fn model(&self) -> Option<&Path> {
        self.members.iter().find(|member| member.header_intact).map(|member| member.path.as_path())
    }

    /// Reads a stripe, the data shards first, until it has `enough` good chunks.
    pub fn read(&self, number: u64, enough: usize, stripe: &mut Stripe) {
        let (offset, len) = (self.layout.offset(number), self.layout.chunk_len(number));
        let Stripe { table, chunks, intact, spare } = stripe;
        let copy = |member: &Member| {
            member.read(offset + len as u64, self.layout.table_len(), spare);
            Table(spare.to_vec())
        };
        let copies: Vec<_> = self.members.iter().map(copy).collect();
        let vouched = self.members.iter().zip(&copies).filter(|(member, _)| member.header_intact).map(|(_, copy)| copy);
        *table = Table::elect(number, vouched).or_else(|| Table::elect(number, copies.iter())).unwrap_or_default();

        chunks.resize_with(self.layout.n(), Buffer::default);
        chunks.iter_mut().for_each(|chunk| _ = chunk.resize(0));
        *intact = vec![false; self.members.len()];
        let mut good = 0;
        for ((member, copy), intact) in self.members.iter().zip(&copies).zip(intact).filter(|_| !table.0.is_empty()) {
            if good >= enough {
                break;
            }
            let is_first = chunks[member.shard].is_empty();
            let buffer = if is_first { &mut chunks[member.shard] } else { &mut *spare };
            if member.read(offset, len, buffer) && table.matches(member.shard, buffer) {
                good += usize::from(is_first);
                *intact = copy == table;
            } else {
                buffer.resize(0);
            }
        }
    }
}
