//! `regrow rebuild`, `gather` and `finish`: the steps that start from messages.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::arguments::Inbox;
use crate::files::access::Access;
use crate::files::folders::{list_folder, make_folder};
use crate::files::staged::Staged;
use crate::format::layout::{shard_named_by, shard_path};
use crate::format::message::{Route, trailer};
use crate::format::table::Digest;
use crate::plumbing::buffer::{Buffer, inputs, outputs};
use crate::plumbing::failure::{Result, ensure, failure};
use crate::plumbing::report::{Ignored, Report, list_paths, name_shards, paths_json};
use crate::shards::writer::{Writer, commit_all};
use crate::transfer::mailbox::{Mailbox, Received, Senders};
use crate::transfer::traffic::Traffic;

#[derive(Default)]
struct Worker {
    received: Received,
    /// By shard.
    made: Vec<Buffer>,
    liars: Vec<usize>,
}

/// What a step saw.
#[derive(Default)]
struct Tally {
    received: u64,
    /// Of the whole repair, on all links.
    traffic: Traffic,
    liars: BTreeSet<usize>,
    ignored: Vec<Ignored>,
}

impl Tally {
    fn report(self, verb: &str, files: &[PathBuf]) -> Report {
        let liars = Vec::from_iter(self.liars);
        let mut lines: Vec<_> = self.ignored.iter().map(Ignored::line).collect();
        lines.push(format!("{verb} {}, from {} bytes of messages", list_paths(files), self.received));
        lines.push(format!("on all links and in all rounds, this repair {}", self.traffic.line("moves")));
        lines.extend(
            (!liars.is_empty()).then(|| format!("corrected wrong or missing data from {}", name_shards(&liars))),
        );
        let json = json!({
            "files": paths_json(files),
            "received_bytes": self.received,
            "faulty_helpers": liars,
            "ignored": Ignored::json(&self.ignored),
            "traffic": self.traffic.json(),
        });
        Report::new(lines, json)
    }
}

fn open(inbox: &Inbox, senders: impl Fn(&Route) -> Result<Senders>) -> Result<(Route, Mailbox)> {
    let dir = &inbox.dir;
    ensure!(dir.is_dir() || !dir.exists(), Usage, "{} is not a folder; name DIR before the messages", dir.display());
    Mailbox::open(&inbox.messages, senders)
}

fn helpers(Route { plan, .. }: &Route) -> Senders {
    Senders { shards: plan.helpers().to_vec(), tolerated: plan.max_errors() }
}

/// Runs `step` on each stripe of the messages, and then `store` on the stripes in order.
fn run(
    route: &Route,
    mut mailbox: Mailbox,
    step: impl Fn(&mut Worker, u64) -> Result + Sync,
    mut store: impl FnMut(&Worker, u64) -> Result + Send,
) -> Result<Tally> {
    let Route { layout, plan, .. } = route;
    let (mut digest, mut tally) = (Digest::default(), Tally::default());
    layout.pipeline("repairing").run(
        |worker: &mut Worker, stripe| mailbox.receive(route, stripe, &mut worker.received),
        |worker, stripe| {
            worker.made.resize_with(layout.n(), Buffer::default);
            step(worker, stripe)
        },
        |worker, stripe| {
            let Received { table, remote_len, damaged, .. } = &worker.received;
            let len = layout.chunk_len(stripe);
            digest.add(table);
            tally.received += *remote_len as u64;
            tally.traffic.add(Traffic::of(plan, len, plan.traffic(len)?)?);
            tally.liars.extend(worker.liars.iter().chain(damaged));
            store(worker, stripe)
        },
    )?;
    digest.check(&layout.encoding)?;
    Ok(Tally { ignored: mailbox.ignored, ..tally })
}

/// Messages carry no owner and no permissions, but a shard that is already in the folder does.
fn access_in(folder: &Path) -> Access {
    let shards = list_folder(folder).unwrap_or_default().into_iter().filter(|path| shard_named_by(path).is_some());
    let model = shards.filter_map(|path| path.metadata().ok()).find(|model| model.is_file());
    model.as_ref().map_or(Access::DEFAULT, Access::shared_with)
}

/// Runs a step that makes whole chunks of `shards`, and writes their files if each has its original checksum.
fn make_shards(
    inbox: &Inbox,
    route: &Route,
    mailbox: Mailbox,
    shards: &[usize],
    step: impl Fn(&mut Worker, usize) -> Result + Sync,
) -> Result<Report> {
    let layout = &route.layout;
    make_folder(&inbox.dir)?;
    let paths: Vec<_> = shards.iter().map(|&shard| shard_path(&inbox.dir, shard)).collect();
    let access = access_in(&inbox.dir);
    let stage =
        |(&shard, path): (&usize, &PathBuf)| Ok(Writer { shard, file: Staged::new(path, inbox.force, access)? });
    let writers = shards.iter().zip(&paths).map(stage).collect::<Result<Vec<_>>>()?;
    let checked_step = |worker: &mut Worker, stripe| {
        step(worker, layout.chunk_len(stripe))?;
        let Worker { received: Received { table, .. }, made, .. } = worker;
        writers.iter().try_for_each(|writer| {
            let shard = writer.shard;
            ensure!(
                table.matches(shard, &made[shard]),
                Unrecoverable,
                "stripe {stripe} of shard {shard} does not have its original checksum, so a helper sent wrong data; \
                 verify the helpers, or send again with a higher --max-errors; if too many are damaged, only a full \
                 `regrow repair` can mend this"
            );
            writer.write_stripe(layout, stripe, &made[shard], table)
        })
    };
    let tally = run(route, mailbox, checked_step, |_, _| Ok(()))?;
    commit_all(layout, writers)?;
    Ok(tally.report("rebuilt", &paths))
}

fn newcomer(route: &Route) -> Result<usize> {
    route.delivery.to.ok_or_else(|| failure!(Usage, "these messages are of a central repair; use `regrow rebuild`"))
}

pub fn rebuild(inbox: &Inbox) -> Result<Report> {
    let (route, mailbox) = open(inbox, |route| {
        ensure!(route.delivery.to.is_none(), Usage, "these messages are of a cooperative repair; use `regrow gather`");
        Ok(helpers(route))
    })?;
    let plan = &route.plan;
    make_shards(inbox, &route, mailbox, plan.lost(), |Worker { received, made, liars }, len| {
        let mut chunks = outputs(made, |shard| if plan.lost().contains(&shard) { len } else { 0 })?;
        *liars = plan.rebuild(&inputs(&received.payloads), &mut chunks)?;
        Ok(())
    })
}

pub fn gather(inbox: &Inbox) -> Result<Report> {
    let (route, mailbox) = open(inbox, |route| newcomer(route).map(|_| helpers(route)))?;
    let (plan, me) = (&route.plan, newcomer(&route)?);
    make_folder(&inbox.dir)?;
    let paths: Vec<_> = plan.lost().iter().map(|to| inbox.dir.join(format!("{me:03}-to-{to:03}.message"))).collect();
    let files = paths.iter().map(|path| Staged::new(path, inbox.force, Access::DEFAULT)).collect::<Result<Vec<_>>>()?;
    plan.lost().iter().zip(&files).try_for_each(|(&to, file)| file.append(&route.header(me, Some(to))))?;
    let step = |Worker { received, made, liars }: &mut Worker, stripe| {
        let mut outgoing = outputs(made, |to| route.payload_len(route.layout.chunk_len(stripe), me, to))?;
        let chunk = outgoing[me].take().unwrap_or_default();
        // The step fills only part of it, and the rest must not carry an earlier stripe's bytes.
        chunk.fill(0);
        *liars = plan.gather(me, &inputs(&received.payloads), chunk, &mut outgoing)?;
        Ok(())
    };
    let store = |Worker { received, made, .. }: &Worker, _| {
        plan.lost().iter().zip(&files).try_for_each(|(&to, file)| {
            file.append(&made[to])?;
            file.append(&trailer(&made[to], &received.table))
        })
    };
    let tally = run(&route, mailbox, step, store)?;
    Staged::commit(files)?;
    Ok(tally.report("wrote", &paths))
}

pub fn finish(inbox: &Inbox) -> Result<Report> {
    let (route, mailbox) =
        open(inbox, |route| newcomer(route).map(|_| Senders { shards: route.plan.lost().to_vec(), tolerated: 0 }))?;
    let me = newcomer(&route)?;
    make_shards(inbox, &route, mailbox, &[me], |Worker { received, made, .. }, _| {
        made[me].assign(&received.payloads[me])?;
        Ok(route.plan.finish(me, &inputs(&received.payloads), &mut made[me])?)
    })
}
