//! `regrow encode`.

use std::path::Path;

use regrow::Code;
use serde_json::json;

use crate::arguments::Encode;
use crate::arguments::{DEFAULT_PROFILE, SMALL_FILE_PROFILE};
use crate::files::access::Access;
use crate::files::input::Input;
use crate::files::paths::Identity;
use crate::files::staged::Staged;
use crate::format::layout::Layout;
use crate::format::table::{Digest, Table};
use crate::plumbing::buffer::Buffer;
use crate::plumbing::failure::{Result, ensure};
use crate::plumbing::report::{Report, list_paths, paths_json};
use crate::shards::dealing::Dealing;
use crate::shards::writer::{Writer, commit_all};

/// A stripe's chunks, end to end.
#[derive(Default)]
pub struct Fresh {
    bytes: Buffer,
    pub data_len: usize,
    table: Table,
}

impl Fresh {
    /// Reads as much of the file as a stripe holds.
    pub fn fill(&mut self, layout: &Layout, input: &mut Input) -> Result {
        let bytes = self.bytes.resize(layout.n() * layout.encoding.chunk_len as usize)?;
        self.data_len = input.fill(&mut bytes[..layout.stripe_capacity()])?;
        Ok(())
    }

    /// Pads the data with zeros, and returns all the chunks.
    pub fn encode(&mut self, layout: &Layout) -> Result<Vec<&mut [u8]>> {
        let chunk_len = layout.chunk_len_for(self.data_len.max(1));
        self.bytes[self.data_len..layout.k() * chunk_len].fill(0);
        let mut chunks: Vec<_> = self.bytes.chunks_exact_mut(chunk_len).take(layout.n()).collect();
        let (data, parity) = chunks.split_at_mut(layout.k());
        layout.code.encode(data, parity)?;
        Ok(chunks)
    }
}

/// Writes all stripes, and then knows the file's length and ID.
fn write_stripes(layout: &mut Layout, input: &mut Input, writers: &[Writer]) -> Result {
    let (mut digest, mut file_len) = (Digest::default(), 0);
    layout.pipeline_for("encoding", input.expected_len()).run(
        |fresh: &mut Fresh, _| {
            if input.is_used_up() {
                return Ok(false);
            }
            fresh.fill(layout, input)?;
            Ok(fresh.data_len > 0)
        },
        |fresh, stripe| {
            let chunks = fresh.encode(layout)?;
            let table = Table::new(stripe, &chunks);
            writers.iter().try_for_each(|writer| writer.write_stripe(layout, stripe, chunks[writer.shard], &table))?;
            fresh.table = table;
            Ok(())
        },
        |fresh, _| {
            digest.add(&fresh.table);
            file_len += fresh.data_len as u64;
            Ok(())
        },
    )?;
    layout.encoding.file_len = file_len;
    layout.encoding.id = digest.id(&layout.encoding);
    Ok(())
}

/// Reads the file a second time, writing nothing, and fails unless that gives the same ID.
fn confirm_unchanged(layout: &mut Layout, input: &mut Input, file: &Path) -> Result {
    let first_reading = layout.encoding.id;
    input.rewind()?;
    write_stripes(layout, input, &[])?;
    ensure!(layout.encoding.id == first_reading, Io, "{} changed while it was read", file.display());
    Ok(())
}

fn padding_warning(layout: &Layout) -> Option<String> {
    let (file_len, last) = (layout.encoding.file_len, layout.stripes().checked_sub(1)?);
    let padding = (layout.chunk_len(last) - layout.data_len(last).div_ceil(layout.k())) as u64;
    let (padded, smallest) = (layout.shard_file_len(), layout.k() * layout.code.shard_unit());
    (2 * padding > padded).then(|| {
        format!(
            "padding makes each shard {padded} bytes instead of {}: this code's smallest stripe holds {smallest} bytes, and the file has {file_len}; codes with fewer rows pad less",
            padded - padding
        )
    })
}

pub fn encode(Encode { profile, file, folders, force }: &Encode) -> Result<Report> {
    let mut layout = Layout::fresh(&Code::new(profile.as_deref().unwrap_or(DEFAULT_PROFILE))?)?;
    let mut input = Input::open(file)?;
    let dealing = Dealing::prepare(folders, Identity::of(&input.metadata), *force)?;
    let access = Access::derived_from(&input.metadata);
    let stage = |shard| Ok(Writer { shard, file: Staged::new(&dealing.path(shard), *force, access)? });
    let writers = (0..layout.n()).map(stage).collect::<Result<Vec<_>>>()?;

    let is_small = profile.is_none() && input.is_shorter_than(layout.k() * layout.code.shard_unit())?;
    if is_small {
        layout = Layout::fresh(&Code::new(SMALL_FILE_PROFILE)?)?;
    }
    write_stripes(&mut layout, &mut input, &writers)?;
    if input.was_touched()? {
        confirm_unchanged(&mut layout, &mut input, file)?;
    }
    commit_all(&layout, writers)?;
    dealing.remove_leftovers(layout.n())?;

    let (k, m, n, profile) = (layout.k(), layout.m(), layout.n(), layout.code.profile());
    let (file_len, shard_len) = (layout.encoding.file_len, layout.shard_file_len());
    let mut lines = Vec::new();
    if folders.len() > 1 && !dealing.made.is_empty() {
        lines.push(format!("made {}", list_paths(&dealing.made)));
    }
    let folders = list_paths(folders);
    lines.push(format!("encoded {file_len} bytes into {n} shards of {shard_len} bytes in {folders}, with {profile}"));
    if is_small {
        lines.push("that is plain Reed-Solomon, since the default code would pad so small a file".into());
    } else if layout.code.rows() == 1 && k.min(m) > 1 {
        lines.push(format!("that is plain Reed-Solomon; `regrow plan {k}+{m}` lists codes that repair with less"));
    }
    let json = json!({
        "encoding": layout.id(),
        "profile": profile,
        "file_bytes": file_len,
        "shards": n,
        "shard_bytes": shard_len,
        "made_folders": paths_json(&dealing.made),
    });
    Ok(Report::new(lines, json).warning_of(dealing.warning(&layout).into_iter().chain(padding_warning(&layout))))
}
