//! `regrow send`.

use std::fs::File;
use std::io::{IsTerminal, Write};
use std::os::unix::fs::FileExt;

use serde_json::json;

use crate::format::header::{Delivery, Header};
use crate::format::layout::{Layout, Table};
use crate::format::message::{Route, trailer};
use crate::plumbing::arguments::Sending;
use crate::plumbing::buffer::Buffer;
use crate::plumbing::failure::{Context, Result, ensure, failure};
use crate::plumbing::pipeline::Pipeline;
use crate::plumbing::report::{Report, list};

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
    path: &'a std::path::Path,
}

impl Helper<'_> {
    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result {
        self.file.read_exact_at(bytes, offset).on("read", self.path)
    }

    fn prepare(&self, Worker { chunk, payload, table, read }: &mut Worker, stripe: u64) -> Result {
        let Self { route: route @ Route { layout, plan, .. }, shard, .. } = self;
        let (offset, len) = (layout.offset(stripe), layout.chunk_len(stripe));
        table.0.resize(layout.table_len(), 0);
        self.read_at(offset + len as u64, &mut table.0)?;
        let mut payload = payload.resize(route.payload_len(len, *shard, route.receiver()));
        *read = if plan.is_transfer() || payload.is_empty() { payload.len() } else { len };
        if payload.is_empty() {
            return Ok(());
        }
        if plan.is_transfer() && *read < len {
            // A part of a chunk cannot be checked here. The receiver checks what it rebuilds.
            return plan.read_ranges(len)?.try_for_each(|range| {
                self.read_at(offset + range.start as u64, payload.split_off_mut(..range.len()).unwrap_or_default())
            });
        }
        self.read_at(offset, chunk.resize(len))?;
        // With spare helpers, the receiver corrects a damaged chunk and names it.
        let passable = plan.max_errors() > 0 || !table.is_intact(stripe) || table.matches(*shard, chunk);
        ensure!(
            passable,
            Unrecoverable,
            "{} is damaged in stripe {stripe}; add shard {shard} to --lost",
            self.path.display()
        );
        Ok(plan.send(*shard, route.receiver(), chunk, payload)?)
    }
}

pub fn send(Sending { shard: path, lost, alive, to, max_errors, .. }: &Sending) -> Result<Report> {
    let mut output = std::io::stdout();
    ensure!(!output.is_terminal(), Usage, "a message is binary; redirect standard output to a file or a pipe");
    ensure!(!path.is_dir(), Io, "{} is a folder; name one shard file", path.display());
    let mut file = File::open(path).on("open", path)?;
    let Header { encoding, shard, delivery } =
        Header::read(&mut file).map_err(|why| failure!(Unrecoverable, "cannot use {}: {why}", path.display()))?;
    ensure!(delivery.is_none(), Usage, "{} is a message, not a shard", path.display());
    ensure!(!lost.contains(&shard), Usage, "{} is shard {shard}, which --lost names", path.display());
    let layout = Layout::new(encoding)?;
    ensure!(shard < layout.n(), Unrecoverable, "{} claims to be shard {shard} of {}", path.display(), layout.n());
    let len = file.metadata().on("read", path)?.len();
    ensure!(
        len >= layout.shard_file_len(),
        Unrecoverable,
        "{} is truncated; add shard {shard} to --lost",
        path.display()
    );

    let mut lost = lost.clone();
    lost.sort_unstable();
    let alive =
        if alive.is_empty() { (0..layout.n()).filter(|other| !lost.contains(other)).collect() } else { alive.clone() };
    let helper = Helper {
        route: Route::new(layout, Delivery { to: *to, max_errors: *max_errors, lost, alive })?,
        shard,
        file,
        path,
    };
    let Route { layout, plan, .. } = &helper.route;
    let mut write = |bytes: &[u8]| {
        output.write_all(bytes).and_then(|()| output.flush()).context(|| "cannot write the message".into())
    };
    write(&helper.route.header(shard, *to))?;

    let (needed, mut sent, mut read) = (plan.helpers().contains(&shard), 0, 0);
    Pipeline::over(layout, "sending").run(
        |_, stripe| Ok(needed && stripe < layout.stripes()),
        |worker, stripe| helper.prepare(worker, stripe),
        |worker, _| {
            sent += worker.payload.len() as u64;
            read += worker.read as u64;
            write(&worker.payload)?;
            write(&trailer(&worker.payload, &worker.table))
        },
    )?;
    let line = match needed {
        true => format!("shard {shard} read {read} bytes and sent {sent}, by the {} scheme", plan.scheme().name()),
        false => {
            format!(
                "shard {shard} is not needed, so its message is just a header; the helpers are {}",
                list(plan.helpers())
            )
        }
    };
    let json = json!({ "shard": shard, "read_bytes": read, "sent_bytes": sent, "scheme": plan.scheme().name(), "helpers": plan.helpers() });
    Ok(Report::new([line], json))
}
