//! `regrow decode`.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::json;

use crate::arguments::Decode;
use crate::files::access::Access;
use crate::files::paths::Identity;
use crate::files::staged::Staged;
use crate::files::stream::{Stream, is_disk, is_stream};
use crate::format::layout::Layout;
use crate::format::table::Digest;
use crate::plumbing::buffer::{Buffer, inputs, outputs, reset};
use crate::plumbing::failure::{Exit, Failure, Result, ensure, failure};
use crate::plumbing::ranges::Ranges;
use crate::plumbing::report::{Report, name_shards};
use crate::shards::choice::open_set;
use crate::shards::member::open_alone;
use crate::shards::places::Reach;
use crate::shards::set::ShardSet;
use crate::shards::stripe::Stripe;
use crate::shards::survey::Survey;

#[derive(Default)]
struct Worker {
    stripe: Stripe,
    /// By shard: the data chunks that the stripe lacks, unless they are lost.
    decoded: Vec<Buffer>,
}

impl Worker {
    fn decode(&mut self, layout: &Layout, number: u64) -> Result {
        let Self { stripe, decoded } = self;
        let lacking = stripe.lacking();
        ensure!(lacking.len() <= layout.m(), Unrecoverable, "stripe {number} lacks {}", name_shards(&lacking));
        let len = |shard| if shard < layout.k() && !stripe.has(shard) { layout.chunk_len(number) } else { 0 };
        layout.code.decode(&inputs(&stripe.chunks), &mut outputs(decoded, len)?)?;
        for shard in lacking.into_iter().filter(|&shard| shard < layout.k()) {
            let is_right = stripe.table.matches(shard, &decoded[shard]);
            ensure!(is_right, Unrecoverable, "stripe {number} of shard {shard} decodes to the wrong checksum");
        }
        Ok(())
    }

    fn was_read_with_its_checksum(&self, shard: usize) -> bool {
        self.stripe.has(shard) && !self.stripe.corrected.contains(&shard)
    }

    /// Empty if it is lost.
    fn data_chunk(&self, shard: usize) -> &[u8] {
        if self.stripe.has(shard) { &self.stripe.chunks[shard] } else { &self.decoded[shard] }
    }
}

#[derive(Default)]
struct Restored {
    /// The data shards that had to be decoded or corrected somewhere.
    decoded: BTreeSet<usize>,
    /// What zeros stand in for.
    zeroed: Ranges,
    /// What was written as it was found, without a checksum or the ID to confirm it.
    unconfirmed: Ranges,
    /// If every stripe has its checksums, and yet they do not add up to the ID.
    mismatch: Option<Failure>,
}

impl Restored {
    fn loss(&self, set: &ShardSet) -> Option<Failure> {
        let (zeroed, unconfirmed, all) =
            (self.zeroed.total_len(), self.unconfirmed.total_len(), set.layout.encoding.file_len);
        let causes = [
            (zeroed > 0).then(|| format!("{zeroed} of {all} bytes are lost, and zeros stand in for them")),
            (unconfirmed > 0).then(|| format!("{unconfirmed} bytes have lost their checksums, and may be wrong")),
            self.mismatch.as_ref().map(|cause| format!("{}, so any part of the output may be wrong", cause.message)),
        ];
        let causes: Vec<_> = causes.into_iter().flatten().collect();
        (!causes.is_empty()).then(|| set.unless_hidden(failure!(Unrecoverable, "{}", causes.join("; "))))
    }
}

/// Passes the file to `write` in order. With `salvage`, a chunk that cannot be had becomes zeros.
fn restore(set: &ShardSet, salvage: bool, mut write: impl FnMut(&[u8]) -> Result + Send) -> Result<Restored> {
    let layout = &set.layout;
    let (mut digest, mut restored, mut written) = (Digest::default(), Restored::default(), 0);
    let (mut zeros, mut has_all_tables) = (Buffer::default(), true);
    layout.pipeline("decoding").run(
        |_: &mut Worker, number| Ok(number < layout.stripes()),
        |worker, number| {
            worker.stripe.read(set, number, layout.k())?;
            reset(&mut worker.decoded, layout.n());
            match worker.decode(layout, number) {
                Err(Failure { exit: Exit::Unrecoverable, .. }) if salvage => reset(&mut worker.decoded, layout.n()),
                decoded => decoded?,
            }
            Ok(())
        },
        |worker, number| {
            digest.add(&worker.stripe.table);
            has_all_tables &= !worker.stripe.table.0.is_empty() && !worker.stripe.is_guess;
            for shard in 0..layout.k() {
                let len = (layout.encoding.file_len - written).min(layout.chunk_len(number) as u64);
                let chunk = worker.data_chunk(shard);
                if !worker.was_read_with_its_checksum(shard) {
                    restored.decoded.insert(shard);
                }
                let bytes = written..written + len;
                if chunk.is_empty() {
                    write(zeros.resize(len as usize)?)?;
                    restored.zeroed.add(bytes);
                } else {
                    write(&chunk[..len as usize])?;
                    if worker.stripe.is_guess && !worker.was_read_with_its_checksum(shard) {
                        restored.unconfirmed.add(bytes);
                    }
                }
                written += len;
            }
            Ok(())
        },
    )?;
    match digest.check(&layout.encoding) {
        Ok(()) => restored.unconfirmed = Ranges::default(),
        Err(mismatch) if !salvage => return Err(mismatch),
        Err(mismatch) => restored.mismatch = has_all_tables.then_some(mismatch),
    }
    Ok(restored)
}

fn restore_to_stream(set: &ShardSet, Decode { file, force, salvage, .. }: &Decode) -> Result<Restored> {
    ensure!(*force || !is_disk(file), Io, "{} is a disk; use --force to overwrite it", file.display());
    if !salvage {
        // A stream cannot be taken back, so everything is checked before its first byte.
        Survey::take(set)?.require_recoverable()?;
    }
    let stream = Stream::open(file)?;
    let restored = restore(set, *salvage, |bytes| stream.append(bytes))?;
    stream.finish()?;
    Ok(restored)
}

/// Also true of a shard that was not named as a place: `decode shards/*` takes the last one for FILE.
fn is_shard_of(set: &ShardSet, file: &Path) -> bool {
    let identity = Identity::at(file);
    set.members.iter().any(|member| Some(Identity::of(&member.file.metadata)) == identity)
        || open_alone(file).is_ok_and(|(_, header)| header.encoding == set.layout.encoding)
}

fn restore_to_file(set: &ShardSet, Decode { file, force, salvage, .. }: &Decode) -> Result<Restored> {
    ensure!(!is_shard_of(set, file), Usage, "{} is one of the shards; name the FILE to write last", file.display());
    let model = set.members.iter().min_by_key(|member| !member.header_intact);
    let staged =
        Staged::new(file, *force, model.map_or(Access::DEFAULT, |model| Access::derived_from(&model.file.metadata)))?;
    let restored = restore(set, *salvage, |bytes| staged.append(bytes));
    if restored.as_ref().is_err_and(|failure| failure.exit == Exit::Unrecoverable) {
        Survey::take(set)?.require_recoverable()?;
    }
    let restored = restored?;
    Staged::commit(vec![staged])?;
    Ok(restored)
}

pub fn decode(arguments: &Decode) -> Result<Report> {
    let (set, file) = (open_set(&arguments.selection, Reach::Itself)?, &arguments.file);
    let restored =
        if is_stream(file) { restore_to_stream(&set, arguments)? } else { restore_to_file(&set, arguments)? };

    let (file_len, decoded) = (set.layout.encoding.file_len, Vec::from_iter(restored.decoded.iter().copied()));
    let loss = restored.loss(&set);
    let verb = if loss.is_none() { "decoded" } else { "wrote" };
    let mut lines = vec![format!("{verb} {file_len} bytes to {}", file.display())];
    lines.extend(restored.zeroed.spelt_out().map(|range| format!("lost bytes {range}")));
    lines.extend(restored.unconfirmed.spelt_out().map(|range| format!("unconfirmed bytes {range}")));
    let damaged: Vec<_> = decoded.iter().copied().filter(|&shard| !set.may_hide(shard)).collect();
    if loss.is_none() && !damaged.is_empty() {
        lines.push(format!("had to do without {}; run `regrow repair`", name_shards(&damaged)));
    }
    let json = json!({
        "encoding": set.layout.id(),
        "file_bytes": file_len,
        "decoded_shards": decoded,
        "lost_ranges": restored.zeroed.union(&restored.unconfirmed).json(),
        "unconfirmed_ranges": restored.unconfirmed.json(),
    });
    Ok(Report::new(lines, json).warning_of(set.warnings()).ending_in(loss))
}
