//! Making plans, and asking them what they do.

use std::ffi::c_int;

use super::arguments::shard_numbers;
use super::boundary::{Outcome, create, destroy, handle, list, status, value};
use super::code::{open, regrow_code};
use crate::support::error::error;
use crate::{CENTER, Mode, Plan, Repair, Result, Scheme};

/// A mode: one machine rebuilds all lost shards.
pub const REGROW_CENTRAL: u32 = 0;
/// A mode: each newcomer, named by the shard that it replaces, rebuilds its own in two rounds.
pub const REGROW_COOP: u32 = 1;
/// The receiver of every message in a central plan.
pub const REGROW_CENTER: u32 = u32::MAX;

/// How to rebuild some lost shards, for any number of stripes of any length.
pub struct regrow_plan(pub(super) Plan);

/// How a plan repairs. Later releases may add values.
#[repr(C)]
#[derive(Default)]
pub enum regrow_scheme {
    /// The plan is NULL.
    #[default]
    REGROW_SCHEME_NONE = 0,
    /// As Reed-Solomon does: k + 2e helpers send their whole shards.
    REGROW_SCHEME_WHOLE_SHARDS = 1,
    /// k + 2e helpers send their whole shards, a share of the rows to each newcomer.
    REGROW_SCHEME_DEALT = 2,
    /// Sums of rows that differ in the lost shards' digits.
    REGROW_SCHEME_ALIGNED = 3,
    /// Sums of rows from different copies.
    REGROW_SCHEME_COPIES = 4,
    /// Sums of rows that a Hamming code picks.
    REGROW_SCHEME_HAMMING = 5,
    /// Sums of rows within the lost set's own digit.
    REGROW_SCHEME_SUBSET = 6,
    /// The rows whose lost shards' digits sum to zero.
    REGROW_SCHEME_ACCESS = 7,
    /// The rows in which one digit is zero.
    REGROW_SCHEME_ZIGZAG = 8,
    /// The rows of some words of a coupled code. Helpers differ in what they send.
    REGROW_SCHEME_COUPLED = 9,
    /// The rows of a clay code in which one group's digit names a lost shard.
    REGROW_SCHEME_CLAY = 10,
}

/// Bytes of a shard.
#[repr(C)]
pub struct regrow_range {
    /// The first byte.
    pub offset: usize,
    /// How many.
    pub len: usize,
}

/// A repair that meets the cut-set bound.
#[repr(C)]
pub struct regrow_pattern {
    /// How many shards are lost.
    pub lost: u32,
    /// How many help.
    pub helpers: u32,
    /// 1 if it holds for any lost shards; 0 if only for some, such as the data shards or the profile's sets.
    pub any_shards: u32,
}

/// A shard number, or the center.
pub(super) fn machine(number: u32) -> usize {
    if number == REGROW_CENTER { CENTER } else { number as usize }
}

pub(super) fn range_for_c(bytes: std::ops::Range<usize>) -> regrow_range {
    regrow_range { offset: bytes.start, len: bytes.len() }
}

fn mode_of(mode: u32) -> Result<Mode> {
    match mode {
        REGROW_CENTRAL => Ok(Mode::Central),
        REGROW_COOP => Ok(Mode::Coop),
        _ => Err(error!(Argument, "mode {mode} is neither REGROW_CENTRAL (0) nor REGROW_COOP (1)")),
    }
}

unsafe fn ask<T: Default>(plan: *const regrow_plan, question: impl FnOnce(&Plan) -> Result<T>) -> T {
    // SAFETY: the module's contract.
    value(|| Ok(question(&unsafe { handle("plan", plan) }?.0)?))
}

unsafe fn list_shards(
    plan: *const regrow_plan,
    which: fn(&Plan) -> &[usize],
    shards: *mut u32,
    capacity: usize,
    count: *mut usize,
) -> Outcome {
    // SAFETY: the module's contract.
    unsafe {
        list("shards", which(&handle("plan", plan)?.0).iter().map(|&shard| shard as u32), shards, capacity, count)
    }
}

/// Lists the repairs with more than k + 2 * max_errors helpers for which the code meets the cut-set bound. Writes the
/// first `capacity` to `patterns`, which may be NULL if that is 0, and the number of them all to `*count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_code_patterns(
    code: *const regrow_code,
    mode: u32,
    max_errors: u32,
    patterns: *mut regrow_pattern,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let found = open(code)?.patterns(mode_of(mode)?, max_errors as usize).into_iter();
        let found = found.map(|pattern| regrow_pattern {
            lost: pattern.lost as u32,
            helpers: pattern.helpers as u32,
            any_shards: pattern.only.is_none().into(),
        });
        list("patterns", found, patterns, capacity, count)
    })
}

/// Makes the plan with the least traffic that rebuilds `lost`, in any order, with helpers from `alive`, of which the
/// first are preferred, although up to `max_errors` helpers send anything at all. Stores it in `*out`. The same
/// arguments give the same plan on every machine. Fails with REGROW_ERROR_TOO_FEW_SHARDS if fewer than
/// k + 2 * max_errors shards are alive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_new(
    code: *const regrow_code,
    mode: u32,
    lost: *const u32,
    lost_count: usize,
    alive: *const u32,
    alive_count: usize,
    max_errors: u32,
    out: *mut *mut regrow_plan,
) -> c_int {
    // SAFETY: the module's contract.
    unsafe { regrow_plan_new_pinned(code, mode, lost, lost_count, alive, alive_count, max_errors, 0, out) }
}

/// As regrow_plan_new(), with exactly `helpers` helpers, or the best number if that is 0. Fails with
/// REGROW_ERROR_ARGUMENT if no scheme has that many.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_new_pinned(
    code: *const regrow_code,
    mode: u32,
    lost: *const u32,
    lost_count: usize,
    alive: *const u32,
    alive_count: usize,
    max_errors: u32,
    helpers: u32,
    out: *mut *mut regrow_plan,
) -> c_int {
    // SAFETY: the module's contract.
    unsafe {
        create(out, || {
            let code = open(code)?;
            let lost = shard_numbers("lost", lost, lost_count, code.total_shards())?;
            let alive = shard_numbers("alive", alive, alive_count, code.total_shards())?;
            let repair = Repair::new(mode_of(mode)?, &lost, &alive).max_errors(max_errors as usize);
            Ok(regrow_plan(code.plan(&if helpers > 0 { repair.helpers(helpers as usize) } else { repair })?))
        })
    }
}

/// Frees a plan. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_free(plan: *mut regrow_plan) {
    // SAFETY: the module's contract.
    unsafe { destroy(plan) }
}

/// How the plan repairs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_scheme(plan: *const regrow_plan) -> regrow_scheme {
    let number = |plan: &Plan| {
        Ok(match plan.scheme() {
            Scheme::WholeShards => regrow_scheme::REGROW_SCHEME_WHOLE_SHARDS,
            Scheme::Dealt => regrow_scheme::REGROW_SCHEME_DEALT,
            Scheme::Aligned => regrow_scheme::REGROW_SCHEME_ALIGNED,
            Scheme::Copies => regrow_scheme::REGROW_SCHEME_COPIES,
            Scheme::Hamming => regrow_scheme::REGROW_SCHEME_HAMMING,
            Scheme::Subset => regrow_scheme::REGROW_SCHEME_SUBSET,
            Scheme::Access => regrow_scheme::REGROW_SCHEME_ACCESS,
            Scheme::Zigzag => regrow_scheme::REGROW_SCHEME_ZIGZAG,
            Scheme::Coupled => regrow_scheme::REGROW_SCHEME_COUPLED,
            Scheme::Clay => regrow_scheme::REGROW_SCHEME_CLAY,
        })
    };
    // SAFETY: the module's contract.
    unsafe { ask(plan, number) }
}

/// Lists the shards that send, sorted. Writes the first `capacity` to `shards`, which may be NULL if that is 0, and
/// the number of them all to `*count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_helpers(
    plan: *const regrow_plan,
    shards: *mut u32,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe { list_shards(plan, Plan::helpers, shards, capacity, count) })
}

/// As regrow_plan_helpers(), for the loss that the scheme is made for: the lost shards, or a larger set if that
/// moves less.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_assumed_lost(
    plan: *const regrow_plan,
    shards: *mut u32,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe { list_shards(plan, Plan::assumed_lost, shards, capacity, count) })
}

/// 1 if this is a cooperative plan that falls back to a central scheme, run by the newcomer with the lowest number,
/// else 0. The steps are the same as in any cooperative plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_has_coordinator(plan: *const regrow_plan) -> u32 {
    // SAFETY: the module's contract.
    unsafe { ask(plan, |plan| Ok(plan.coordinator().is_some().into())) }
}

/// 1 if every helper's one message is just the regrow_plan_read_ranges() in order, else 0. Where helpers differ it is
/// 0, though each may be a transfer of its own ranges; see regrow_plan_helper_is_transfer().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_is_transfer(plan: *const regrow_plan) -> u32 {
    // SAFETY: the module's contract.
    unsafe { ask(plan, |plan| Ok(plan.is_transfer().into())) }
}

/// The bytes that a helper or newcomer sends to a newcomer or to REGROW_CENTER; 0 if there is no such message.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_message_len(
    plan: *const regrow_plan,
    shard_len: usize,
    from: u32,
    to: u32,
) -> usize {
    // SAFETY: the module's contract.
    unsafe { ask(plan, |plan| plan.message_len(shard_len, machine(from), machine(to))) }
}

/// The bytes of the regrow_plan_read_ranges().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_read_len(plan: *const regrow_plan, shard_len: usize) -> usize {
    // SAFETY: the module's contract.
    unsafe { ask(plan, |plan| plan.read_len(shard_len)) }
}

/// Lists which bytes of its shard a helper reads: ascending ranges, no two of which touch. Writes the first `capacity`
/// to `ranges`, which may be NULL if that is 0, and the number of them all to `*count`. Fails with
/// REGROW_ERROR_ARGUMENT if `helper` is not one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_helper_ranges(
    plan: *const regrow_plan,
    shard_len: usize,
    helper: u32,
    ranges: *mut regrow_range,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let found = handle("plan", plan)?.0.helper_ranges(shard_len, machine(helper))?;
        list("ranges", found.map(range_for_c), ranges, capacity, count)
    })
}

/// 1 if a helper's one message is just its regrow_plan_helper_ranges() in order, so that an engine can fetch those and
/// skip regrow_repair_send(). 0 if it must compute, or is no helper.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_helper_is_transfer(plan: *const regrow_plan, helper: u32) -> u32 {
    // SAFETY: the module's contract.
    unsafe { ask(plan, |plan| Ok(plan.helper_is_transfer(machine(helper)).into())) }
}

/// As regrow_plan_helper_ranges(), but the ranges are enough for every helper. They are what each helper reads, except
/// in a coupled plan, where most need far less.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_read_ranges(
    plan: *const regrow_plan,
    shard_len: usize,
    ranges: *mut regrow_range,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let found = handle("plan", plan)?.0.read_ranges(shard_len)?;
        list("ranges", found.map(range_for_c), ranges, capacity, count)
    })
}

/// The bytes of all messages.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_traffic(plan: *const regrow_plan, shard_len: usize) -> usize {
    // SAFETY: the module's contract.
    unsafe { ask(plan, |plan| plan.traffic(shard_len)) }
}

/// The cut-set bound: the least that any code can move for these losses, helpers and errors, rounded up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_bound(plan: *const regrow_plan, shard_len: usize) -> usize {
    // SAFETY: the module's contract.
    unsafe { ask(plan, |plan| plan.bound(shard_len)) }
}

/// The bytes that Reed-Solomon moves at best for the same repair.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_plan_reed_solomon_traffic(plan: *const regrow_plan, shard_len: usize) -> usize {
    // SAFETY: the module's contract.
    unsafe { ask(plan, |plan| plan.reed_solomon_traffic(shard_len)) }
}
