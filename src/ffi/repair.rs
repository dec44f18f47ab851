//! The steps of a repair.

use std::ffi::c_int;

use super::arguments::Arguments;
use super::boundary::{Outcome, handle, status};
use super::plan::{machine, regrow_plan};
use crate::schedule::Workspace;
use crate::{CENTER, Plan};

/// The plan, and the width of a row.
#[inline]
unsafe fn open<'a>(plan: *const regrow_plan, shard_len: usize) -> Outcome<(&'a Plan, usize)> {
    // SAFETY: the module's contract.
    let plan = &unsafe { handle("plan", plan) }?.0;
    Ok((plan, plan.stripe.width(shard_len)?))
}

/// From the rows of each shard number's message to its bytes. Messages without any are left out.
#[inline]
fn in_bytes(width: usize, messages: impl Iterator<Item = (usize, usize)>) -> impl Iterator<Item = (usize, usize)> {
    messages.filter(move |_| width > 0).map(move |(shard, rows)| (shard, rows * width))
}

/// On helper `from`: reads its `shard`, and overwrites `message` with the regrow_plan_message_len() bytes that it
/// sends to newcomer `to`, or to REGROW_CENTER. Only the bytes in regrow_plan_helper_ranges() affect the result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_repair_send(
    plan: *const regrow_plan,
    shard_len: usize,
    from: u32,
    to: u32,
    shard: *const u8,
    message: *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let ((plan, width), from, to) = (open(plan, shard_len)?, machine(from), machine(to));
        plan.check_sender_and_receiver(from, to)?;
        let mut workspace = Workspace::borrow();
        let mut arguments = Arguments::new(workspace.call(1));
        arguments.input("shard", 0, shard, shard_len)?;
        arguments.output("message", 0, message, width * plan.message_rows(from, to))?;
        Ok(plan.run_send(&mut arguments.call, width, from, to)?)
    })
}

/// At the center: reads the helpers' `messages` and overwrites the lost `shards`; other entries are ignored. `faulty`
/// is NULL, or n bytes: set to 1 for each helper caught lying, else 0.
///
/// If at most the plan's max_errors helpers lied, the shards are right and `faulty` is exact. If more did, the call
/// fails with REGROW_ERROR_CORRUPT and the shards hold garbage, unless the messages are within max_errors of those of
/// another stripe. With max_errors = 0 nothing is checked.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_repair_rebuild(
    plan: *const regrow_plan,
    shard_len: usize,
    messages: *const *const u8,
    shards: *const *mut u8,
    faulty: *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let ((plan, width), mut workspace) = (open(plan, shard_len)?, Workspace::borrow());
        plan.check_central()?;
        let mut arguments = Arguments::new(workspace.call(plan.stripe.n));
        arguments.some_inputs("messages", messages, in_bytes(width, plan.messages_from_helpers(CENTER)))?;
        arguments.some_outputs("shards", shards, plan.lost().iter().map(|&shard| (shard, shard_len)))?;
        let flags = arguments.flags("faulty", faulty, plan.stripe.n)?;
        flags.set(&plan.run_solve(&mut arguments.call, width, CENTER)?);
        Ok(())
    })
}

/// On a newcomer, round one: reads the helpers' `messages` to it, fills part of `shard`, and overwrites its `outgoing`
/// messages to the other newcomers. Entries for which regrow_plan_message_len() is 0 are ignored. `faulty` and
/// REGROW_ERROR_CORRUPT are as in regrow_repair_rebuild(), for the messages to this newcomer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_repair_gather(
    plan: *const regrow_plan,
    shard_len: usize,
    newcomer: u32,
    messages: *const *const u8,
    shard: *mut u8,
    outgoing: *const *mut u8,
    faulty: *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let ((plan, width), newcomer, mut workspace) = (open(plan, shard_len)?, machine(newcomer), Workspace::borrow());
        plan.check_newcomer(newcomer)?;
        let mut arguments = Arguments::new(workspace.call(plan.stripe.n));
        arguments.some_inputs("messages", messages, in_bytes(width, plan.messages_from_helpers(newcomer)))?;
        arguments.output("shard", newcomer, shard, shard_len)?;
        arguments.some_outputs("outgoing", outgoing, in_bytes(width, plan.messages_to_newcomers(newcomer)))?;
        let flags = arguments.flags("faulty", faulty, plan.stripe.n)?;
        flags.set(&plan.run_solve(&mut arguments.call, width, newcomer)?);
        Ok(())
    })
}

/// On a newcomer, round two: reads the other newcomers' `incoming` messages to it, which are trusted, and completes
/// the `shard` that regrow_repair_gather() began. Entries for which regrow_plan_message_len() is 0 are ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_repair_finish(
    plan: *const regrow_plan,
    shard_len: usize,
    newcomer: u32,
    incoming: *const *const u8,
    shard: *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let ((plan, width), newcomer, mut workspace) = (open(plan, shard_len)?, machine(newcomer), Workspace::borrow());
        plan.check_newcomer(newcomer)?;
        let mut arguments = Arguments::new(workspace.call(plan.stripe.n));
        arguments.some_inputs("incoming", incoming, in_bytes(width, plan.messages_from_newcomers(newcomer)))?;
        arguments.output("shard", newcomer, shard, shard_len)?;
        Ok(plan.run_finish(&mut arguments.call, width, newcomer)?)
    })
}
