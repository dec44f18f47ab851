//! Which folder each shard belongs in.
//!
//! `encode` deals shard `i` to folder `i` modulo their number, and records neither. The shards that are left tell both,
//! in whatever order the folders are named now, and even if one is left out, as a glob leaves out a folder that is gone.

use crate::shards::set::ShardSet;

/// A folder's number, by shard.
type Homes = Vec<Option<usize>>;

/// `None` for a shard whose folder was not named.
pub fn homes(set: &ShardSet) -> Homes {
    let (n, folders) = (set.layout.n(), set.folders.len());
    let find = |shard| set.copies(shard).first().map(|member| member.folder).or(set.traces.get(&shard).copied());
    let found: Homes = (0..n).map(find).collect();
    let mut by_name: Vec<_> = (0..folders).collect();
    // Unlike in a glob, d2 comes before d10.
    by_name.sort_by_key(|&folder| (set.folders[folder].path.as_os_str().len(), &set.folders[folder].path));
    let orders = [(0..folders).collect(), by_name];
    // Likeliest first: all folders were named; some were left out; some are new.
    let mut counts = (folders.min(n)..=n).chain((1..folders.min(n)).rev());
    counts.find_map(|dealt_to| as_dealt(&found, &orders, dealt_to)).unwrap_or_else(|| levelled(found, folders))
}

/// The homes if the shards were dealt to so many folders, unless those that were found contradict that. `encode` may
/// have had the folders in one of the `orders`.
fn as_dealt(found: &Homes, orders: &[Vec<usize>], dealt_to: usize) -> Option<Homes> {
    let folders = orders[0].len();
    let (mut folder_by_turn, mut turn_by_folder) = (vec![None; dealt_to], vec![None; folders]);
    for (shard, folder) in found.iter().enumerate().filter_map(|(shard, folder)| Some((shard, (*folder)?))) {
        let turn = shard % dealt_to;
        if *folder_by_turn[turn].get_or_insert(folder) != folder || *turn_by_folder[folder].get_or_insert(turn) != turn
        {
            return None;
        }
    }
    let fits = |order: &&Vec<usize>| order.iter().filter_map(|&folder| turn_by_folder[folder]).is_sorted();
    if let Some(order) = orders.iter().find(fits) {
        fill_gaps(order, &mut folder_by_turn, &mut turn_by_folder);
    }
    let mut left_over = (0..folders).filter(|&folder| turn_by_folder[folder].is_none());
    for folder in folder_by_turn.iter_mut().filter(|folder| folder.is_none()) {
        *folder = left_over.next();
    }
    Some((0..found.len()).map(|shard| folder_by_turn[shard % dealt_to]).collect())
}

/// Gives each folder without shards the turn after that of the folder before it, if that turn is free.
fn fill_gaps(order: &[usize], folder_by_turn: &mut [Option<usize>], turn_by_folder: &mut [Option<usize>]) {
    let mut next_turn = 0;
    for &folder in order {
        if turn_by_folder[folder].is_none() && folder_by_turn.get(next_turn) == Some(&None) {
            (folder_by_turn[next_turn], turn_by_folder[folder]) = (Some(folder), Some(next_turn));
        }
        next_turn = turn_by_folder[folder].map_or(next_turn, |turn| turn + 1);
    }
}

/// For shards that were spread by hand: each missing one goes to the folder that has the fewest.
fn levelled(mut homes: Homes, folders: usize) -> Homes {
    let mut loads = vec![0_usize; folders];
    homes.iter().flatten().for_each(|&folder| loads[folder] += 1);
    for home in homes.iter_mut().filter(|home| home.is_none()) {
        *home = (0..folders).min_by_key(|&folder| loads[folder]);
        home.iter().for_each(|&folder| loads[folder] += 1);
    }
    homes
}
