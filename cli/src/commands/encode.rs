//! `regrow encode`.

use std::io::{ErrorKind, Read};
use std::path::Path;

use regrow::Code;
use serde_json::json;

use crate::files::staged::{Staged, is_same_file, make_folder, sync_folder};
use crate::format::layout::{Digest, Layout, Table, shard_named_by, shard_path};
use crate::plumbing::arguments::{is_standard_stream, open_input};
use crate::plumbing::buffer::Buffer;
use crate::plumbing::failure::{Context, Result, ensure};
use crate::plumbing::pipeline::Pipeline;
use crate::plumbing::report::Report;

/// A stripe's chunks, end to end.
#[derive(Default)]
pub struct Fresh {
    bytes: Buffer,
    pub data_len: usize,
    table: Table,
}

impl Fresh {
    /// Reads as much of the file as a stripe holds.
    pub fn fill(&mut self, layout: &Layout, reader: &mut impl Read) -> std::io::Result<()> {
        let data = &mut self.bytes.resize(layout.n() * layout.encoding.chunk_len as usize)[..layout.stripe_capacity()];
        self.data_len = 0;
        while self.data_len < data.len() {
            match reader.read(&mut data[self.data_len..]) {
                Ok(0) => break,
                Ok(read) => self.data_len += read,
                Err(why) if why.kind() == ErrorKind::Interrupted => {}
                Err(why) => return Err(why),
            }
        }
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

pub fn encode(profile: &str, file: &Path, dir: &Path, force: bool) -> Result<Report> {
    let mut layout = Layout::fresh(&Code::new(profile)?)?;
    ensure!(!file.is_dir(), Io, "{} is a folder, not a file", file.display());
    let mut reader = open_input(file)?;
    make_folder(dir)?;
    let paths = std::fs::read_dir(dir).on("list", dir)?.flatten().map(|entry| entry.path());
    let old: Vec<_> = paths.filter_map(|path| Some((shard_named_by(&path)?, path))).collect();
    let source = if is_standard_stream(file) { Path::new("/dev/stdin") } else { file };
    let is_shard = old.iter().any(|old| is_same_file(&old.1, source));
    ensure!(!is_shard, Usage, "the input is one of the shards in {}, which this would replace", dir.display());
    ensure!(force || old.is_empty(), Io, "{} already holds shards; use --force to replace them", dir.display());
    let shards = (0..layout.n())
        .map(|shard| Staged::new(&shard_path(dir, shard), force, Some(source)))
        .collect::<Result<Vec<_>>>()?;

    let expected_len = source.metadata().ok().filter(|metadata| metadata.is_file()).map(|metadata| metadata.len());
    let (mut digest, mut file_len, mut ended) = (Digest::default(), 0, false);
    Pipeline::new(&layout, "encoding", expected_len).run(
        |fresh: &mut Fresh, _| {
            // Only the last stripe may be short, even if the file grows meanwhile.
            if ended {
                return Ok(false);
            }
            fresh.fill(&layout, &mut reader).on("read", file)?;
            ended = fresh.data_len < layout.stripe_capacity();
            Ok(fresh.data_len > 0)
        },
        |fresh, stripe| {
            let chunks = fresh.encode(&layout)?;
            let table = Table::new(stripe, &chunks);
            shards
                .iter()
                .zip(chunks)
                .try_for_each(|(shard, chunk)| shard.write_stripe(&layout, stripe, chunk, &table))?;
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
    shards.iter().enumerate().try_for_each(|(shard, staged)| staged.write_header(&layout, shard))?;
    Staged::commit(shards)?;
    old.iter()
        .filter(|old| old.0 >= layout.n())
        .try_for_each(|(_, path)| std::fs::remove_file(path).on("remove", path))?;
    sync_folder(dir)?;

    let (n, shard_len, profile) = (layout.n(), layout.shard_file_len(), layout.code.profile());
    let (k, m) = (layout.k(), n - layout.k());
    let done =
        format!("encoded {file_len} bytes into {n} shards of {shard_len} bytes in {}, with {profile}", dir.display());
    let hint = (layout.code.rows() == 1 && k.min(m) > 1)
        .then(|| format!("that is plain Reed-Solomon; `regrow plan k={k} m={m}` lists codes that repair with less"));
    Ok(Report::new(
        [done].into_iter().chain(hint),
        json!({ "encoding": layout.id(), "profile": profile, "file_bytes": file_len, "shards": n, "shard_bytes": shard_len }),
    ))
}
