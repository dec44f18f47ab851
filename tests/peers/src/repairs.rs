//! Repairs of one Clay shard in which regrow and `clay-codes` each rebuild from the other's messages.

use crate::checks::{Pair, encoded};
use crate::codec::Stripe;
use crate::peers::Clay;

pub fn exchange_all(pair: &Pair, theirs: &Clay) -> Result<(), String> {
    let (our_stripe, their_stripe) = (encoded(pair, pair.ours)?, encoded(pair, theirs)?);
    for lost in 0..pair.shape.n() {
        for alive in preferences(pair.shape.n(), lost) {
            exchange(pair, theirs, [&our_stripe, &their_stripe], lost, &alive)
                .map_err(|why| format!("shard {lost} from {alive:?}: {why}"))?;
        }
    }
    Ok(())
}

/// The other shards, from the first and from the last. Where `d < n − 1`, the two orders choose different helpers.
fn preferences(n: usize, lost: usize) -> [Vec<usize>; 2] {
    let others = (0..n).filter(|&shard| shard != lost);
    [others.clone().collect(), others.rev().collect()]
}

fn exchange(
    pair: &Pair,
    theirs: &Clay,
    [our_stripe, their_stripe]: [&Stripe; 2],
    lost: usize,
    alive: &[usize],
) -> Result<(), String> {
    let plan = pair.ours.plan(lost, alive, pair.shard_len)?;
    let (our_messages, their_messages) = (plan.send(our_stripe)?, theirs.send(their_stripe, lost, alive)?);
    if our_messages != their_messages {
        return Err(format!(
            "our messages from {:?} differ from theirs from {:?}",
            our_messages.keys(),
            their_messages.keys()
        ));
    }
    if plan.rebuild(&their_messages)? != their_stripe[lost] {
        return Err("we rebuilt it wrongly from their messages".into());
    }
    if theirs.rebuild(&our_messages, lost, pair.shard_len)? != our_stripe[lost] {
        return Err("they rebuilt it wrongly from our messages".into());
    }
    Ok(())
}
