//! The one place where a call's pointers become its buffers: after checks for NULL, overflow and overlap.
//!
//! They stay raw pointers. An output may be uninitialised, so no slice is ever made of one.

use std::ops::Range;

use super::boundary::{Failure, Outcome, is_null, present, regrow_status};
use crate::kernel::{BufferId, Regions};
use crate::schedule::Call;
use crate::support::error::{ensure, error};

/// Whether an entry of an array of pointers may be NULL, and so absent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    Required,
    Optional,
}

/// A parameter that gave buffers: one, or an array of them.
#[derive(Clone, Copy)]
struct Parameter {
    name: &'static str,
    first: BufferId,
    is_array: bool,
}

impl Parameter {
    const UNUSED: Self = Self { name: "", first: BufferId::SCRATCH, is_array: false };

    /// For a buffer that this may have given, its name in the caller's terms.
    #[cold]
    fn name_of(self, id: BufferId) -> Option<String> {
        let index = id.shard().checked_sub(self.first.shard()).filter(|_| id.is_source() == self.first.is_source())?;
        if self.is_array { Some(format!("{}[{index}]", self.name)) } else { (index == 0).then(|| self.name.into()) }
    }
}

/// The buffers of one call. Inputs are attached first, and may overlap one another; an output overlaps nothing. The
/// arrays of pointers are read before anything is written.
pub(super) struct Arguments<'a> {
    pub call: Call<'a>,
    /// No call has more than three.
    parameters: [Parameter; 3],
    count: usize,
    /// The addresses so far lie between these. Most outputs lie outside, and need no search for an overlap.
    lowest: usize,
    highest: usize,
}

/// A pointer that the caller gave for a buffer.
#[derive(Clone, Copy)]
struct Given {
    id: BufferId,
    start: *const u8,
    len: usize,
}

impl<'a> Arguments<'a> {
    #[inline(always)]
    pub fn new(call: Call<'a>) -> Self {
        Self { call, parameters: [Parameter::UNUSED; 3], count: 0, lowest: usize::MAX, highest: 0 }
    }

    /// Attaches the buffers of one parameter.
    #[inline(always)]
    unsafe fn attach(&mut self, parameter: Parameter, buffers: impl Iterator<Item = Given>, need: Need) -> Outcome {
        self.parameters[self.count] = parameter;
        self.count += 1;
        let (parameters, mut lowest, mut highest) = (&self.parameters[..self.count], self.lowest, self.highest);
        // SAFETY: valid by the module's contract, and no output of this call overlaps another buffer.
        unsafe {
            self.call.buffers.set_raw(
                buffers,
                #[inline(always)]
                |Given { id, mut start, len }, attached: Regions<'_>| {
                    if need == Need::Optional && start.is_null() {
                        return Ok(None);
                    } else if len == 0 {
                        start = std::ptr::dangling();
                    } else if !can_exist(start, len) {
                        return Err(bad_buffer(&name_among(parameters, id), start, len));
                    } else {
                        let (first, end) = (start.addr(), start.addr() + len);
                        let may_overlap = !parameter.first.is_source() && first < highest && lowest < end;
                        if may_overlap && let Some(other) = attached.overlapping(first..end) {
                            return Err(overlap(&name_among(parameters, id), &name_among(parameters, other)));
                        }
                        (lowest, highest) = (lowest.min(first), highest.max(end));
                    }
                    Ok(Some((id, std::ptr::slice_from_raw_parts_mut(start.cast_mut(), len))))
                },
            )
        }?;
        (self.lowest, self.highest) = (lowest, highest);
        Ok(())
    }

    #[inline(always)]
    unsafe fn attach_one(&mut self, name: &'static str, given: Given) -> Outcome {
        // SAFETY: the module's contract.
        unsafe {
            self.attach(Parameter { name, first: given.id, is_array: false }, std::iter::once(given), Need::Required)
        }
    }

    /// `entries` has the index of each entry to attach, with its length. The array's first entry is for `first`.
    #[inline(always)]
    unsafe fn attach_array(
        &mut self,
        name: &'static str,
        array: *const *const u8,
        first: BufferId,
        entries: impl Iterator<Item = (usize, usize)>,
        need: Need,
    ) -> Outcome {
        if array.is_null() {
            return if entries.count() == 0 { Ok(()) } else { Err(is_null(name)) };
        }
        // SAFETY: the array has these entries, by the module's contract.
        unsafe {
            let given =
                entries.map(|(index, len)| Given { id: first.plus_shards(index), start: array.add(index).read(), len });
            self.attach(Parameter { name, first, is_array: true }, given, need)
        }
    }

    #[inline(always)]
    pub unsafe fn input(&mut self, name: &'static str, shard: usize, start: *const u8, len: usize) -> Outcome {
        // SAFETY: the module's contract.
        unsafe { self.attach_one(name, Given { id: BufferId::source(shard), start, len }) }
    }

    #[inline(always)]
    pub unsafe fn output(&mut self, name: &'static str, shard: usize, start: *mut u8, len: usize) -> Outcome {
        // SAFETY: the module's contract.
        unsafe { self.attach_one(name, Given { id: BufferId::target(shard), start, len }) }
    }

    /// The array has just an entry for each of `shards`.
    #[inline(always)]
    pub unsafe fn inputs(
        &mut self,
        name: &'static str,
        array: *const *const u8,
        shards: Range<usize>,
        len: usize,
        need: Need,
    ) -> Outcome {
        let entries = (0..shards.len()).map(|index| (index, len));
        // SAFETY: the module's contract.
        unsafe { self.attach_array(name, array, BufferId::source(shards.start), entries, need) }
    }

    #[inline(always)]
    pub unsafe fn outputs(
        &mut self,
        name: &'static str,
        array: *const *mut u8,
        shards: Range<usize>,
        len: usize,
        need: Need,
    ) -> Outcome {
        let entries = (0..shards.len()).map(|index| (index, len));
        // SAFETY: the module's contract.
        unsafe { self.attach_array(name, array.cast(), BufferId::target(shards.start), entries, need) }
    }

    /// The array goes by shard number. `needed` has some of those, each with its length; the others are ignored.
    #[inline]
    pub unsafe fn some_inputs(
        &mut self,
        name: &'static str,
        array: *const *const u8,
        needed: impl Iterator<Item = (usize, usize)>,
    ) -> Outcome {
        // SAFETY: the module's contract.
        unsafe { self.attach_array(name, array, BufferId::source(0), needed, Need::Required) }
    }

    #[inline]
    pub unsafe fn some_outputs(
        &mut self,
        name: &'static str,
        array: *const *mut u8,
        needed: impl Iterator<Item = (usize, usize)>,
    ) -> Outcome {
        // SAFETY: the module's contract.
        unsafe { self.attach_array(name, array.cast(), BufferId::target(0), needed, Need::Required) }
    }

    /// The last output: an array with a byte for each of `n` shards, or NULL.
    pub unsafe fn flags(&mut self, name: &'static str, pointer: *mut u8, n: usize) -> Outcome<Flags> {
        if pointer.is_null() {
            return Ok(Flags { pointer, len: 0 });
        } else if !can_exist(pointer, n) {
            return Err(bad_buffer(name, pointer, n));
        }
        match self.call.buffers.regions().overlapping(pointer.addr()..pointer.addr() + n) {
            Some(other) => Err(overlap(name, &name_among(&self.parameters[..self.count], other))),
            None => Ok(Flags { pointer, len: n }),
        }
    }
}

#[inline(always)]
fn can_exist(start: *const u8, len: usize) -> bool {
    // Less one, NULL is the highest address, so one comparison finds it and an end that overflows.
    let highest_start = if len <= isize::MAX as usize { usize::MAX - len } else { 0 };
    start.addr().wrapping_sub(1) < highest_start
}

/// A buffer's name in the caller's terms.
#[cold]
fn name_among(parameters: &[Parameter], id: BufferId) -> String {
    parameters.iter().find_map(|parameter| parameter.name_of(id)).unwrap_or_default()
}

#[cold]
fn overlap(name: &str, other: &str) -> Failure {
    Failure::new(regrow_status::REGROW_ERROR_OVERLAP, format_args!("`{name}` overlaps `{other}`"))
}

#[cold]
fn bad_buffer(name: &str, start: *const u8, len: usize) -> Failure {
    if start.is_null() { is_null(name) } else { error!(Length, "`{name}` cannot have {len} bytes").into() }
}

pub(super) struct Flags {
    pointer: *mut u8,
    len: usize,
}

impl Flags {
    pub fn set(self, shards: &[usize]) {
        for shard in 0..self.len {
            // SAFETY: the caller of `Arguments::flags` vouched for `len` bytes.
            unsafe { self.pointer.add(shard).write(shards.contains(&shard).into()) };
        }
    }
}

/// A list of shard numbers of a code with `n` shards.
pub(super) unsafe fn shard_numbers(name: &str, pointer: *const u32, count: usize, n: usize) -> Outcome<Vec<usize>> {
    ensure!(count <= n, Argument, "`{name}` has {count} entries, but the code has only {n} shards");
    if count > 0 {
        present(name, pointer)?;
    }
    // SAFETY: the array has `count` entries, by the module's contract.
    Ok((0..count).map(|index| unsafe { pointer.add(index).read() } as usize).collect())
}
