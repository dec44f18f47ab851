//! `regrow rebuild`, `gather` and `finish`: the steps that start from messages.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde_json::json;

use crate::files::staged::{Staged, make_folder};
use crate::format::layout::{Digest, shard_path};
use crate::format::message::{Route, trailer};
use crate::plumbing::arguments::Inbox;
use crate::plumbing::buffer::{Buffer, inputs, outputs};
use crate::plumbing::failure::{Result, ensure, failure};
use crate::plumbing::mailbox::{Mailbox, Received, Senders};
use crate::plumbing::pipeline::Pipeline;
use crate::plumbing::report::{Report, Traffic, ignored_files, list, name_shards};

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
    ignored: Vec<(PathBuf, String)>,
}

impl Tally {
    fn report(self, verb: &str, files: &[PathBuf]) -> Report {
        let files: Vec<_> = files.iter().map(|path| path.to_string_lossy()).collect();
        let (liars, (mut lines, ignored)) = (Vec::from_iter(self.liars), ignored_files(&self.ignored));
        lines.push(format!("{verb} {}, from {} bytes of messages", list(&files), self.received));
        lines.push(format!("on all links and in all rounds, this repair {}", self.traffic.line("moves")));
        lines.extend(
            (!liars.is_empty()).then(|| format!("corrected wrong or missing data from {}", name_shards(&liars))),
        );
        let json = json!({
            "files": files,
            "received_bytes": self.received,
            "faulty_helpers": liars,
            "ignored": ignored,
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
    (route, mut mailbox): (&Route, Mailbox),
    step: impl Fn(&mut Worker, u64) -> Result + Sync,
    mut store: impl FnMut(&Worker, u64) -> Result + Send,
) -> Result<Tally> {
    let Route { layout, plan, .. } = route;
    let (mut digest, mut tally) = (Digest::default(), Tally::default());
    Pipeline::over(layout, "repairing").run(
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

/// Runs a step that makes whole chunks of `shards`, and writes their files if each has its original checksum.
fn make_shards(
    inbox: &Inbox,
    source: (&Route, Mailbox),
    shards: &[usize],
    step: impl Fn(&mut Worker, usize) -> Result + Sync,
) -> Result<Report> {
    let layout = &source.0.layout;
    make_folder(&inbox.dir)?;
    let paths: Vec<_> = shards.iter().map(|&shard| shard_path(&inbox.dir, shard)).collect();
    let files = paths.iter().map(|path| Staged::new(path, inbox.force, None)).collect::<Result<Vec<_>>>()?;
    let checked_step = |worker: &mut Worker, stripe| {
        step(worker, layout.chunk_len(stripe))?;
        let Worker { received: Received { table, .. }, made, .. } = worker;
        shards.iter().zip(&files).try_for_each(|(&shard, file)| {
            ensure!(
                table.matches(shard, &made[shard]),
                Unrecoverable,
                "stripe {stripe} of shard {shard} does not have its original checksum, so a helper sent wrong data; \
                 verify the helpers, or send again with a higher --max-errors"
            );
            file.write_stripe(layout, stripe, &made[shard], table)
        })
    };
    let tally = run(source, checked_step, |_, _| Ok(()))?;
    shards.iter().zip(&files).try_for_each(|(&shard, file)| file.write_header(layout, shard))?;
    Staged::commit(files)?;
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
    make_shards(inbox, (&route, mailbox), plan.lost(), |Worker { received, made, liars }, len| {
        let mut chunks = outputs(made, |shard| if plan.lost().contains(&shard) { len } else { 0 });
        *liars = plan.rebuild(&inputs(&received.payloads), &mut chunks)?;
        Ok(())
    })
}

pub fn gather(inbox: &Inbox) -> Result<Report> {
    let (route, mailbox) = open(inbox, |route| newcomer(route).map(|_| helpers(route)))?;
    let (plan, me) = (&route.plan, newcomer(&route)?);
    make_folder(&inbox.dir)?;
    let paths: Vec<_> = plan.lost().iter().map(|to| inbox.dir.join(format!("{me:03}-to-{to:03}.message"))).collect();
    let files = paths.iter().map(|path| Staged::new(path, inbox.force, None)).collect::<Result<Vec<_>>>()?;
    plan.lost().iter().zip(&files).try_for_each(|(&to, file)| file.append(&route.header(me, Some(to))))?;
    let step = |Worker { received, made, liars }: &mut Worker, stripe| {
        let mut outgoing = outputs(made, |to| route.payload_len(route.layout.chunk_len(stripe), me, to));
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
    let tally = run((&route, mailbox), step, store)?;
    Staged::commit(files)?;
    Ok(tally.report("wrote", &paths))
}

pub fn finish(inbox: &Inbox) -> Result<Report> {
    let (route, mailbox) =
        open(inbox, |route| newcomer(route).map(|_| Senders { shards: route.plan.lost().to_vec(), tolerated: 0 }))?;
    let me = newcomer(&route)?;
    make_shards(inbox, (&route, mailbox), &[me], |Worker { received, made, .. }, len| {
        made[me].resize(len).copy_from_slice(&received.payloads[me]);
        Ok(route.plan.finish(me, &inputs(&received.payloads), &mut made[me])?)
    })
}
