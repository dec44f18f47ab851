//! Two machines replace two lost shards together. Each rebuilds its own, so no link carries the whole repair.
//!
//! ```sh
//! cargo run --example cooperative_repair
//! ```

use std::collections::HashMap;

use regrow::{Code, Mode, Repair, Result};

const SHARDS: usize = 8;
const LOST: [usize; 2] = [1, 6];
const ALIVE: [usize; 6] = [0, 2, 3, 4, 5, 7];

/// All that the machines share. A machine has the number of the shard that it holds or replaces.
#[derive(Default)]
struct Network {
    /// For each receiver, its messages by sender.
    inboxes: HashMap<usize, Vec<Option<Vec<u8>>>>,
    traffic: usize,
}

impl Network {
    fn send(&mut self, from: usize, to: usize, message: Vec<u8>) {
        self.traffic += message.len();
        self.inboxes.entry(to).or_insert_with(|| vec![None; SHARDS])[from] = Some(message);
    }

    fn receive(&mut self, machine: usize) -> Vec<Option<Vec<u8>>> {
        self.inboxes.remove(&machine).expect("something was sent")
    }
}

fn main() -> Result<()> {
    // `coop=2:6` asks for the least traffic when two newcomers repair from six helpers.
    let code = Code::new("k=4 m=4 coop=2:6")?;
    let object: Vec<u8> = (0..4_000_000u32).map(|at| (at % 251) as u8).collect();
    let shards = code.split(&object)?;
    let shard_len = code.shard_len(object.len())?;

    // Every machine would make this plan for itself, and all get the same.
    let plan = code.plan(&Repair::new(Mode::Coop, &LOST, &ALIVE))?;
    let (mut first_round, mut second_round) = (Network::default(), Network::default());

    // Each helper sends each newcomer a short message.
    for &helper in plan.helpers() {
        for newcomer in LOST {
            first_round.send(helper, newcomer, plan.send_owned(helper, newcomer, &shards[helper])?);
        }
    }

    // From those, each newcomer gets most of its own shard, and a part of the other's, which it passes on.
    let mut rebuilt = LOST.map(|newcomer| (newcomer, vec![0; shard_len]));
    for (newcomer, shard) in &mut rebuilt {
        let mut outgoing = vec![None; SHARDS];
        plan.gather_owned(*newcomer, &first_round.receive(*newcomer), shard, &mut outgoing)?;
        for (other, message) in outgoing.into_iter().enumerate() {
            if let Some(message) = message {
                second_round.send(*newcomer, other, message);
            }
        }
    }

    // That part completes the other's shard.
    for (newcomer, shard) in &mut rebuilt {
        plan.finish_owned(*newcomer, &second_round.receive(*newcomer), shard)?;
        assert!(*shard == shards[*newcomer]);
    }

    let traffic = first_round.traffic + second_round.traffic;
    assert_eq!(traffic, plan.bound(shard_len)?);
    let in_shards = |bytes: usize| bytes as f64 / shard_len as f64;
    println!("Rebuilt shards {LOST:?} from {} shards' worth of messages, the least possible.", in_shards(traffic));
    println!("Reed-Solomon moves {}.", in_shards(plan.reed_solomon_traffic(shard_len)?));
    Ok(())
}

#[test]
fn the_example_passes_its_own_checks() -> Result<()> {
    main()
}
