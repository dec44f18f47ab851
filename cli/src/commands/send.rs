//! `regrow send`.

use std::fs::File;
use std::io::IsTerminal;
use std::os::unix::fs::FileExt;
use std::path::Path;

use serde_json::json;

use crate::arguments::{Sending, ShardList};
use crate::files::stream::Stream;
use crate::format::header::{Delivery, Header};
use crate::format::layout::Layout;
use crate::format::message::{Route, trailer};
use crate::format::table::Table;
use crate::plumbing::buffer::Buffer;
use crate::plumbing::failure::{Context, Exit, Failure, Result, ensure, failure};
use crate::plumbing::report::{Report, list};
use crate::shards::member::open_alone;

const FULL_REPAIR: &str = "only a full `regrow repair`, with all the shards in reach, can mend";

#[derive(Default)]
struct Worker {
    chunk: Buffer,
    payload: Buffer,
    table: Table,
    /// How many bytes of the chunk it read.
    read: usize,
}

struct Helper<'a> {
    route: Route,
    shard: usize,
    file: File,
    path: &'a Path,
}

impl<'a> Helper<'a> {
    fn open(Sending { shard: path, lost, alive, to, max_errors, .. }: &'a Sending) -> Result<Self> {
        let (mut lost, alive) = (ShardList::join(lost), ShardList::join(alive));
        let (file, Header { encoding, shard, delivery }) =
            open_alone(path).map_err(|Failure { exit, message }| match exit {
                Exit::Damaged => failure!(
                    Unrecoverable,
                    "{message}; add it to --lost, or if that makes too many, {FULL_REPAIR} this"
                ),
                Exit::Usage => failure!(Unrecoverable, "{message}"),
                _ => Failure { exit, message },
            })?;
        ensure!(delivery.is_none(), Usage, "{} is a message, not a shard", path.display());
        ensure!(!lost.contains(&shard), Usage, "{} is shard {shard}, which --lost names", path.display());
        let layout = Layout::new(encoding)?;
        ensure!(shard < layout.n(), Unrecoverable, "{} claims to be shard {shard} of {}", path.display(), layout.n());

        lost.sort_unstable();
        let others = (0..layout.n()).filter(|other| !lost.contains(other));
        let alive = if alive.is_empty() { others.collect() } else { alive };
        let route = Route::new(layout, Delivery { to: *to, max_errors: *max_errors, lost, alive })?;
        let helper = Self { route, shard, file, path };
        if helper.file.metadata().on("read", path)?.len() < helper.route.layout.shard_file_len() {
            return Err(helper.damage("truncated"));
        }
        Ok(helper)
    }

    /// A repair across hosts can only drop a damaged shard whole. A full one uses its good stripes, and corrects rot.
    fn damage(&self, state: &str) -> Failure {
        let Self { route: Route { layout, delivery, .. }, shard, path, .. } = self;
        let others = delivery.alive.iter().filter(|&other| other != shard).count();
        let advice = match others.checked_sub(layout.k()) {
            Some(_) => format!("add shard {shard} to --lost; if that leaves too few helpers, {FULL_REPAIR} this"),
            None => format!("too few helpers are left without it, so {FULL_REPAIR} this"),
        };
        failure!(Unrecoverable, "{} is {state}; {advice}", path.display())
    }

    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result {
        self.file.read_exact_at(bytes, offset).on("read", self.path)
    }

    fn prepare(&self, Worker { chunk, payload, table, read }: &mut Worker, stripe: u64) -> Result {
        let Self { route: route @ Route { layout, plan, .. }, shard, .. } = self;
        let (offset, len) = (layout.offset(stripe), layout.chunk_len(stripe));
        table.0.resize(layout.table_len(), 0);
        self.read_at(layout.table_offset(stripe), &mut table.0)?;
        let payload = payload.resize(route.payload_len(len, *shard, route.receiver()))?;
        *read = 0;
        if payload.is_empty() {
            return Ok(());
        }
        let chunk = chunk.resize(len)?;
        for range in plan.helper_ranges(len, *shard)? {
            *read += range.len();
            self.read_at(offset + range.start as u64, &mut chunk[range])?;
        }
        // A part of a chunk cannot be checked here, but the receiver checks what it rebuilds. With spare helpers, it
        // also corrects a damaged chunk and names it.
        let must_check = *read == len && plan.max_errors() == 0 && table.is_intact(stripe);
        if must_check && !table.matches(*shard, chunk) {
            return Err(self.damage(&format!("damaged in stripe {stripe}")));
        }
        Ok(plan.send(*shard, route.receiver(), chunk, payload)?)
    }
}

pub fn send(arguments: &Sending) -> Result<Report> {
    let is_terminal = std::io::stdout().is_terminal();
    ensure!(!is_terminal, Usage, "a message is binary; redirect standard output to a file or a pipe");
    let helper = Helper::open(arguments)?;
    let (Route { layout, plan, .. }, shard) = (&helper.route, helper.shard);
    let output = Stream::open(Path::new("-"))?;
    output.append(&helper.route.header(shard, arguments.to))?;

    let (needed, mut sent, mut read) = (plan.helpers().contains(&shard), 0, 0);
    layout.pipeline("sending").run(
        |_, stripe| Ok(needed && stripe < layout.stripes()),
        |worker, stripe| helper.prepare(worker, stripe),
        |worker, _| {
            sent += worker.payload.len() as u64;
            read += worker.read as u64;
            output.append(&worker.payload)?;
            output.append(&trailer(&worker.payload, &worker.table))
        },
    )?;
    output.finish()?;
    let (scheme, helpers) = (plan.scheme().name(), plan.helpers());
    let line = match needed {
        true => format!("shard {shard} read {read} bytes and sent {sent}, by the {scheme} scheme"),
        false => {
            format!("shard {shard} is not needed, so its message is just a header; the helpers are {}", list(helpers))
        }
    };
    let json = json!({ "shard": shard, "read_bytes": read, "sent_bytes": sent, "scheme": scheme, "helpers": helpers });
    Ok(Report::new([line], json))
}
