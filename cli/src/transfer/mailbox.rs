//! Reads the messages of one step. One that is absent, cut short or damaged counts as a helper that lies.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use crate::files::input::open_file;
use crate::format::header::{Delivery, Encoding, Header};
use crate::format::layout::Layout;
use crate::format::message::Route;
use crate::format::table::{Election, Table, checksum};
use crate::plumbing::buffer::Buffer;
use crate::plumbing::failure::{Failure, Result, ensure, failure};
use crate::plumbing::report::{Ignored, name_shards};

/// Whose messages a step needs.
pub struct Senders {
    pub shards: Vec<usize>,
    /// How many of them it can correct.
    pub tolerated: usize,
}

/// What all messages of one step have in common.
#[derive(Clone, PartialEq)]
struct Subject {
    encoding: Encoding,
    delivery: Delivery,
}

/// A file that is past its header.
struct Message {
    path: PathBuf,
    from: usize,
    repair: Subject,
    reader: File,
}

/// The messages of one step, positioned at their first stripes.
pub struct Mailbox {
    messages: Vec<Message>,
    tolerated: usize,
    /// The senders that nothing more will come from.
    silent: Vec<usize>,
    pub ignored: Vec<Ignored>,
}

/// One stripe of each message.
#[derive(Default)]
pub struct Received {
    /// By sender.
    pub payloads: Vec<Buffer>,
    pub table: Table,
    /// The payload bytes that came from other machines.
    pub remote_len: usize,
    /// The senders whose payloads are absent or do not match their checksums.
    pub damaged: Vec<usize>,
}

impl Message {
    /// The inner error says why the file is no message.
    fn open(path: &Path) -> Result<std::result::Result<Self, String>> {
        let mut reader = open_file(path)?;
        let Header { encoding, shard, delivery } = match Header::read(&mut reader) {
            Ok(Ok(header)) => header,
            Ok(Err(why)) => return Ok(Err(why.to_string())),
            Err(why) => return Ok(Err(format!("it cannot be read: {why}"))),
        };
        let delivery = delivery.ok_or_else(|| {
            failure!(Usage, "{} is a shard, not a message; make one with `regrow send`", path.display())
        })?;
        Ok(Ok(Self { path: path.into(), from: shard, repair: Subject { encoding, delivery }, reader }))
    }

    /// Why it does not belong with `usual`.
    fn difference(&self, usual: &Self) -> String {
        let how = match (&self.repair, &usual.repair) {
            (ours, theirs) if ours.encoding != theirs.encoding => "is about another file than",
            (ours, theirs) if ours.delivery.to != theirs.delivery.to => "is for another receiver than",
            _ => "was made with a different --lost, --alive or --max-errors than",
        };
        format!("it {how} {}", usual.path.display())
    }

    /// Returns the stripe's table, and whether the payload has its checksum.
    fn read(&mut self, payload: &mut [u8], table_len: usize) -> std::io::Result<(Table, bool)> {
        let (mut table, mut sum) = (vec![0; table_len], [0; 8]);
        [&mut *payload, &mut table, &mut sum].into_iter().try_for_each(|bytes| self.reader.read_exact(bytes))?;
        Ok((Table(table), sum == checksum(payload).to_le_bytes()))
    }
}

fn reasons(ignored: &[Ignored]) -> String {
    ignored.iter().map(|Ignored { path, why }| format!("\n  cannot use {}: {why}", path.display())).collect()
}

impl Mailbox {
    /// Goes by the repair that most messages are of. Those from senders that the step does not need are left out.
    pub fn open(paths: &[PathBuf], senders: impl Fn(&Route) -> Result<Senders>) -> Result<(Route, Self)> {
        let (mut messages, mut ignored) = (Vec::new(), Vec::new());
        for path in paths {
            match Message::open(path)? {
                Ok(message) => messages.push(message),
                Err(why) => ignored.push(Ignored { path: path.clone(), why }),
            }
        }
        let support = |message: &&Message| messages.iter().filter(|other| other.repair == message.repair).count();
        let usual = messages.iter().rev().max_by_key(support);
        let usual = usual.ok_or_else(|| failure!(Unrecoverable, "there is no message{}", reasons(&ignored)))?;
        let foreign = messages.iter().filter(|message| message.repair != usual.repair);
        let foreign: Vec<_> =
            foreign.map(|message| Ignored { path: message.path.clone(), why: message.difference(usual) }).collect();
        let repair = usual.repair.clone();
        let route = Route::new(Layout::new(repair.encoding.clone())?, repair.delivery.clone())?;
        let Senders { shards, tolerated } = senders(&route)?;
        ensure!(foreign.len() <= tolerated, Usage, "the messages do not belong together{}", reasons(&foreign));
        ignored.extend(foreign);

        messages.retain(|message| message.repair == repair && shards.contains(&message.from));
        messages.sort_by_key(|message| message.from);
        messages.dedup_by_key(|message| message.from);
        // Even where every payload is empty, some message must bring the checksums.
        let needed = |from: usize| {
            messages.is_empty() || route.payload_len(route.layout.code.shard_unit(), from, route.receiver()) > 0
        };
        let absent = |&from: &usize| needed(from) && messages.iter().all(|message| message.from != from);
        let silent: Vec<_> = shards.into_iter().filter(absent).collect();
        ensure!(
            silent.len() <= tolerated,
            Unrecoverable,
            "there is no message from {}{}",
            name_shards(&silent),
            reasons(&ignored)
        );
        Ok((route, Self { messages, tolerated, silent, ignored }))
    }

    /// Reads the next stripe, unless it is past the last.
    pub fn receive(&mut self, route: &Route, stripe: u64, received: &mut Received) -> Result<bool> {
        let (layout, me) = (&route.layout, route.receiver());
        if stripe >= layout.stripes() {
            return Ok(false);
        }
        let len = |from| route.payload_len(layout.chunk_len(stripe), from, me);
        received.payloads.resize_with(layout.n(), Buffer::default);
        for &from in &self.silent {
            received.payloads[from].resize(len(from))?.fill(0);
        }
        (received.damaged, received.remote_len) = (self.silent.clone(), 0);
        let mut election = Election::new(stripe);
        for message in &mut self.messages {
            let from = message.from;
            if self.silent.contains(&from) {
                continue;
            }
            let fault = match message.read(received.payloads[from].resize(len(from))?, layout.table_len()) {
                Ok((table, intact)) => {
                    election.vote(&table, 1);
                    received.remote_len += if from == me { 0 } else { len(from) };
                    if intact {
                        continue;
                    }
                    failure!(Unrecoverable, "is damaged")
                }
                Err(why) => {
                    self.silent.push(from);
                    match why.kind() {
                        ErrorKind::UnexpectedEof => failure!(Unrecoverable, "is truncated"),
                        _ => failure!(Io, "cannot be read ({why})"),
                    }
                }
            };
            if received.damaged.len() >= self.tolerated {
                let (path, earlier) = (message.path.display(), &received.damaged);
                let besides =
                    if earlier.is_empty() { String::new() } else { format!("; {} failed too", name_shards(earlier)) };
                let message = format!("{path}, from shard {from}, {} in stripe {stripe}{besides}", fault.message);
                return Err(Failure { message, ..fault });
            }
            received.damaged.push(from);
        }
        received.table = election
            .winner()
            .ok_or_else(|| failure!(Unrecoverable, "no message has intact checksums for stripe {stripe}"))?;
        Ok(true)
    }
}
