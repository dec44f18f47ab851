//! Picks the repair with the least traffic among those that a code offers.

use std::rc::Rc;

use super::choice::Choice;
use super::parts::{Part, Route, Uniform};
use super::plan::Plan;
use super::request::{Mode, Pattern, Repair};
use crate::family::stripe::{Stripe, check_live_shards, check_shard_numbers};
use crate::family::{Construction, Loss, Offer, Scheme, Tailored};
use crate::kernel::Multiplier;
use crate::support::counting::binomial;
use crate::support::error::{Result, ensure, error};

pub(crate) fn plan(
    stripe: Stripe,
    construction: &dyn Construction,
    multiplier: Multiplier,
    repair: &Repair,
) -> Result<Plan> {
    let lost = checked_lost(&stripe, repair)?;
    let loss = Loss { lost: &lost, alive: &repair.alive, max_errors: repair.max_errors };
    let choices = choices(&stripe, construction, repair.mode, &loss);

    // Cooperative repair is picked for its even load, so a scheme that gives it wins whenever there is one; it never
    // moves more than Reed-Solomon. Among equals, an offer made for this loss wins, and then the fewest helpers.
    let rank = |choice: &Choice<'_>| {
        let is_shared = choice.is_exact && choice.route == Route::Spread;
        (!is_shared, choice.traffic(stripe.rows, lost.len()), !choice.is_exact, choice.helpers.len())
    };
    let allowed = choices.iter().filter(|choice| repair.helpers.is_none_or(|count| count == choice.helpers.len()));
    let best = allowed.min_by_key(|choice| rank(choice)).ok_or_else(|| {
        let mut counts: Vec<_> = choices.iter().map(|choice| choice.helpers.len()).collect();
        counts.sort_unstable();
        counts.dedup();
        error!(
            Argument,
            "this repair has no scheme with {} helpers; the possible numbers are {counts:?}",
            repair.helpers.unwrap_or(0)
        )
    })?;
    Ok(Plan::new(stripe, multiplier, &loss, best))
}

/// The lost shards, sorted, if the repair is possible.
fn checked_lost(stripe: &Stripe, repair: &Repair) -> Result<Vec<usize>> {
    let Repair { alive, max_errors, .. } = repair;
    check_shard_numbers("`lost`", &repair.lost, stripe.n)?;
    ensure!(!repair.lost.is_empty(), Argument, "`lost` is empty, so there is nothing to repair");
    let mut lost = repair.lost.clone();
    lost.sort_unstable();
    check_live_shards(stripe, &lost, alive)?;
    let (k, live) = (stripe.k, alive.len());
    ensure!(
        *max_errors <= (live - k) / 2,
        TooFewShards,
        "outvoting {max_errors} wrong helpers needs {k} + 2 · {max_errors} live shards, but only {live} are alive; max_errors can be at most {}",
        (live - k) / 2
    );
    Ok(lost)
}

fn choices<'a>(stripe: &Stripe, construction: &'a dyn Construction, mode: Mode, loss: &Loss<'a>) -> Vec<Choice<'a>> {
    let (&Loss { lost, alive, max_errors }, &Stripe { k, n, rows, .. }) = (loss, stripe);
    let (fewest, central) =
        (k + 2 * max_errors, if mode == Mode::Central { Route::Center } else { Route::Coordinator });
    let first_helpers = |count: usize, assumed_lost: &[usize]| {
        let mut helpers: Vec<_> =
            alive.iter().copied().filter(|shard| assumed_lost.binary_search(shard).is_err()).take(count).collect();
        helpers.sort_unstable();
        helpers
    };

    let is_dealt = mode == Mode::Coop && lost.len() > 1 && construction.has_independent_rows();
    let mut choices = vec![Choice {
        scheme: if is_dealt { Scheme::Dealt } else { Scheme::WholeShards },
        route: if is_dealt { Route::Spread } else { central },
        assumed_lost: lost.to_vec(),
        helpers: first_helpers(fewest, lost),
        sent: fewest as u64 * rows as u64,
        is_exact: false,
        parts: Rc::new(move |Choice { route, helpers, .. }| {
            Uniform { construction, n, rows, route: *route, lost, helpers }.parts_of_whole_shards()
        }),
    }];

    for offer in construction.offers(max_errors) {
        let Some(assumed_lost) = widen(&offer, lost, alive, n) else { continue };
        let (count, can_spread) = (fewest + offer.surplus, mode == Mode::Coop && offer.group_size == 1);
        let choice = Choice {
            scheme: offer.scheme,
            route: central,
            helpers: first_helpers(count, &assumed_lost),
            sent: count as u64 * (rows as u64 * offer.lost as u64 / (offer.lost + offer.surplus) as u64),
            is_exact: assumed_lost == lost,
            assumed_lost,
            parts: Rc::new(move |Choice { route, helpers, assumed_lost, .. }| {
                let words = construction.words(&offer, assumed_lost, helpers);
                Uniform { construction, n, rows, route: *route, lost, helpers }.parts_of(words)
            }),
        };
        if choice.helpers.len() == count {
            choices.extend(can_spread.then(|| Choice { route: Route::Spread, ..choice.clone() }));
            choices.push(choice);
        }
    }

    for Tailored { scheme, assumed_lost, helpers, messages, system } in construction.tailor(loss) {
        let sent = messages.iter().map(|message| message.rows as u64).sum();
        let part =
            move || Part { host: central.hub(lost), messages: messages.clone(), system: system.clone(), lines: None };
        let parts = Rc::new(move |_: &Choice<'_>| vec![part()]);
        choices.push(Choice { scheme, route: central, assumed_lost, helpers, sent, is_exact: false, parts });
    }
    choices
}

/// The sorted set to treat as lost, so that `offer` applies: dead shards are added first, then the least preferred.
fn widen(offer: &Offer, lost: &[usize], alive: &[usize], n: usize) -> Option<Vec<usize>> {
    if let Some(set) = &offer.only {
        return lost.iter().all(|shard| set.contains(shard)).then(|| set.clone());
    }
    let dead = (0..n).filter(|shard| !lost.contains(shard) && !alive.contains(shard));
    let added = dead.chain(alive.iter().rev().copied()).take(offer.lost.checked_sub(lost.len())?);
    let mut set: Vec<_> = lost.iter().copied().chain(added).collect();
    set.sort_unstable();
    Some(set)
}

pub(crate) fn patterns(
    stripe: &Stripe,
    construction: &dyn Construction,
    mode: Mode,
    max_errors: usize,
) -> Vec<Pattern> {
    let mut offers = construction.optimal_repairs(max_errors);
    offers.retain(|offer| mode == Mode::Central || offer.group_size == 1);
    offers.sort_by_key(|offer| (offer.lost, offer.surplus));
    let pattern = |offers: &[Offer]| {
        let Offer { lost, surplus, .. } = offers[0];
        let helpers =
            max_errors.checked_mul(2)?.checked_add(stripe.k + surplus).filter(|&helpers| helpers <= stripe.n - lost)?;
        let only = offers.iter().map(|offer| offer.only.clone()).collect::<Option<Vec<_>>>().map(|mut sets| {
            sets.sort_unstable();
            sets.dedup();
            sets
        });
        Some(Pattern { lost, helpers, only: only.filter(|sets| (sets.len() as f64) < binomial(stripe.n, lost)) })
    };
    offers.chunk_by(|a, b| (a.lost, a.surplus) == (b.lost, b.surplus)).filter_map(pattern).collect()
}
