//! `regrow repair`.

use std::path::{Path, PathBuf};

use regrow::{Mode, Plan, Repair};
use serde_json::json;

use crate::files::staged::{Staged, exists, resolve, sync_folder};
use crate::format::layout::{Digest, shard_path};
use crate::plumbing::arguments::FolderChoice;
use crate::plumbing::exchange::Exchange;
use crate::plumbing::failure::{Context, Result, ensure};
use crate::plumbing::pipeline::Pipeline;
use crate::plumbing::report::{Report, Traffic, name_shards};
use crate::shards::folder::{Folder, Stripe};
use crate::shards::survey::Survey;

#[derive(Default)]
struct Worker {
    stripe: Stripe,
    exchange: Exchange,
    /// For the last loss that it met, which is mostly the next one too.
    plan: Option<Plan>,
    traffic: Traffic,
}

/// Writes the shards anew. Each stripe is repaired for its own loss, and good chunks are copied.
fn rewrite(folder: &Folder, mode: Mode, shards: &[(usize, Staged)]) -> Result<Traffic> {
    let layout = &folder.layout;
    let (mut digest, mut total) = (Digest::default(), Traffic::default());
    Pipeline::over(layout, "repairing").run(
        |_: &mut Worker, number| Ok(number < layout.stripes() && !shards.is_empty()),
        |Worker { stripe, exchange, plan, traffic }, number| {
            folder.read(number, layout.n(), stripe);
            let lost = stripe.missing();
            *traffic = Traffic::default();
            if !lost.is_empty() {
                let alive: Vec<_> = (0..layout.n()).filter(|shard| !lost.contains(shard)).collect();
                let current = match plan.take().filter(|plan| plan.lost() == lost) {
                    Some(known) => known,
                    None => layout.code.plan(&Repair::new(mode, &lost, &alive))?,
                };
                *traffic = exchange.repair(plan.insert(current), &mut stripe.chunks)?;
            }
            shards.iter().try_for_each(|(shard, staged)| {
                let chunk = &stripe.chunks[*shard];
                ensure!(
                    stripe.table.matches(*shard, chunk),
                    Unrecoverable,
                    "stripe {number} of shard {shard} was rebuilt with the wrong checksum"
                );
                staged.write_stripe(layout, number, chunk, &stripe.table)
            })
        },
        |worker, _| {
            digest.add(&worker.stripe.table);
            total.add(worker.traffic);
            Ok(())
        },
    )?;
    if !shards.is_empty() {
        digest.check(&layout.encoding)?;
    }
    shards.iter().try_for_each(|(shard, staged)| staged.write_header(layout, *shard))?;
    Ok(total)
}

/// Renames a file to a free name beside it.
fn set_aside(path: &Path) -> Result<PathBuf> {
    let name = |number: usize| path.with_added_extension(format!("aside{number}"));
    let free = (1..).map(name).find(|name| !exists(name)).unwrap_or_default();
    std::fs::rename(path, &free).on("rename", path)?;
    Ok(free)
}

/// Gives intact shards their names back, and frees the name of each broken shard unless a damaged copy of that
/// shard has it, or a link to where it belongs. Shards are found under any name, so this can stop at any point.
/// Returns what it moved where.
fn tidy(dir: &Path, survey: &Survey<'_>, force: bool) -> Result<Vec<(PathBuf, PathBuf)>> {
    let shards = 0..survey.folder.layout.n();
    let strays = shards.clone().filter_map(|shard| survey.intact_copy(shard)).filter(|member| !member.has_its_name());
    // First out of one another's way, in case they swapped names.
    let strays = strays.map(|member| Ok((member, set_aside(&member.path)?))).collect::<Result<Vec<_>>>()?;
    let mut moves = Vec::new();
    for shard in shards {
        let path = shard_path(dir, shard);
        let holder = survey.folder.members.iter().find(|member| member.path == path);
        let stray = strays.iter().find(|stray| stray.0.shard == shard);
        let leads_to_lost_file = stray.is_none() && resolve(&path).is_some_and(|end| !exists(&end));
        let expendable = holder.map_or(leads_to_lost_file || (force && !path.is_dir()), |member| member.shard == shard);
        if exists(&path) && !expendable {
            moves.push((path.clone(), set_aside(&path)?));
        }
        if let Some((member, parked)) = stray {
            std::fs::rename(parked, &path).on("rename", parked)?;
            moves.push((member.path.clone(), path));
        }
    }
    sync_folder(dir)?;
    Ok(moves)
}

pub fn repair(choice: &FolderChoice, coop: bool, force: bool) -> Result<Report> {
    let folder = Folder::open(choice)?;
    let survey = Survey::take(&folder)?;
    survey.failure().map_or(Ok(()), Err)?;
    let moves = tidy(&choice.dir, &survey, force)?;

    let broken = survey.broken();
    let intact = (0..folder.layout.n()).find(|shard| !broken.contains(shard));
    let model = intact.map(|shard| shard_path(&choice.dir, shard));
    let model = model.as_deref().or(folder.model());
    let stage = |&shard: &usize| Ok((shard, Staged::new(&shard_path(&choice.dir, shard), true, model)?));
    let shards = broken.iter().map(stage).collect::<Result<Vec<_>>>()?;
    let traffic = rewrite(&folder, if coop { Mode::Coop } else { Mode::Central }, &shards)?;
    Staged::commit(shards.into_iter().map(|shard| shard.1).collect())?;

    let mut lines = survey.findings();
    lines.extend(moves.iter().map(|(from, to)| format!("renamed {} to {}", from.display(), to.display())));
    lines.push(match broken.is_empty() {
        true => format!("all {} shards are intact", folder.layout.n()),
        false => format!("rebuilt {}: {}", name_shards(&broken), traffic.line("moved")),
    });
    let moves: Vec<_> =
        moves.iter().map(|(from, to)| json!({ "from": from.to_string_lossy(), "to": to.to_string_lossy() })).collect();
    Ok(Report::new(
        lines,
        json!({ "encoding": folder.layout.id(), "rebuilt_shards": broken, "renamed": moves, "traffic": traffic.json() }),
    ))
}
