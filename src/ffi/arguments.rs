//! The one place where a call's pointers become its buffers: after checks for NULL, overflow and overlap.
//!
//! They stay raw pointers. An output may be uninitialised, so no slice is ever made of one.

use std::fmt;
use std::ops::Range;

use super::boundary::{Failure, Outcome, is_null, present, regrow_status};
use crate::kernel::BufferId;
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
    /// For a buffer that this may have given, its name in the caller's terms.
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
    parameters: [Option<Parameter>; 3],
    count: usize,
    /// From the lowest address so far to the highest. Most outputs lie outside, and need no search for an overlap.
    bounds: Range<usize>,
}

impl<'a> Arguments<'a> {
    #[inline]
    pub fn new(call: Call<'a>) -> Self {
        Self { call, parameters: [None; 3], count: 0, bounds: Range { start: usize::MAX, end: 0 } }
    }

    #[inline]
    fn begin(&mut self, name: &'static str, first: BufferId, is_array: bool) {
        self.parameters[self.count] = Some(Parameter { name, first, is_array });
        self.count += 1;
    }

    /// Attaches a buffer of the parameter begun last.
    #[inline(always)]
    unsafe fn attach(&mut self, id: BufferId, pointer: *const u8, len: usize) -> Outcome {
        let mut start = std::ptr::dangling_mut();
        if len > 0 {
            let addresses = addresses(pointer, len).ok_or_else(|| bad_buffer(&self.last_name(id), pointer, len))?;
            if !id.is_source()
                && let Some(other) = self.in_the_way(&addresses)
            {
                return Err(self.overlap(&self.last_name(id), other));
            }
            self.bounds = self.bounds.start.min(addresses.start)..self.bounds.end.max(addresses.end);
            start = pointer.cast_mut();
        }
        // SAFETY: valid by the module's contract, and no output of this call overlaps another buffer.
        unsafe { self.call.buffers.set(id, std::ptr::slice_from_raw_parts_mut(start, len)) };
        Ok(())
    }

    #[inline(always)]
    fn in_the_way(&self, addresses: &Range<usize>) -> Option<BufferId> {
        let is_outside = addresses.start >= self.bounds.end || addresses.end <= self.bounds.start;
        if is_outside { None } else { self.call.buffers.overlapping(addresses) }
    }

    #[cold]
    fn last_name(&self, id: BufferId) -> String {
        self.parameters[self.count - 1].and_then(|parameter| parameter.name_of(id)).unwrap_or_default()
    }

    #[cold]
    fn overlap(&self, name: &str, other: BufferId) -> Failure {
        let other = self.parameters.iter().flatten().find_map(|parameter| parameter.name_of(other)).unwrap_or_default();
        Failure(regrow_status::REGROW_ERROR_OVERLAP, format!("`{name}` overlaps `{other}`"))
    }

    /// `entries` has each shard number to attach, with its length. The array's first entry is for `first`.
    #[inline(always)]
    unsafe fn attach_array(
        &mut self,
        name: &'static str,
        array: *const *const u8,
        (first, id): (usize, fn(usize) -> BufferId),
        entries: impl Iterator<Item = (usize, usize)>,
        need: Need,
    ) -> Outcome {
        self.begin(name, id(first), true);
        for (shard, len) in entries {
            present(name, array)?;
            // SAFETY: the array has an entry for each of these shards, by the module's contract.
            unsafe {
                let pointer = array.add(shard - first).read();
                if need == Need::Required || !pointer.is_null() {
                    self.attach(id(shard), pointer, len)?;
                }
            }
        }
        Ok(())
    }

    #[inline]
    pub unsafe fn input(&mut self, name: &'static str, shard: usize, pointer: *const u8, len: usize) -> Outcome {
        self.begin(name, BufferId::source(shard), false);
        // SAFETY: the module's contract.
        unsafe { self.attach(BufferId::source(shard), pointer, len) }
    }

    #[inline]
    pub unsafe fn output(&mut self, name: &'static str, shard: usize, pointer: *mut u8, len: usize) -> Outcome {
        self.begin(name, BufferId::target(shard), false);
        // SAFETY: the module's contract.
        unsafe { self.attach(BufferId::target(shard), pointer, len) }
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
        // SAFETY: the module's contract.
        unsafe {
            self.attach_array(name, array, (shards.start, BufferId::source), shards.map(|shard| (shard, len)), need)
        }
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
        // SAFETY: the module's contract.
        unsafe {
            self.attach_array(
                name,
                array.cast(),
                (shards.start, BufferId::target),
                shards.map(|shard| (shard, len)),
                need,
            )
        }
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
        unsafe { self.attach_array(name, array, (0, BufferId::source), needed, Need::Required) }
    }

    #[inline]
    pub unsafe fn some_outputs(
        &mut self,
        name: &'static str,
        array: *const *mut u8,
        needed: impl Iterator<Item = (usize, usize)>,
    ) -> Outcome {
        // SAFETY: the module's contract.
        unsafe { self.attach_array(name, array.cast(), (0, BufferId::target), needed, Need::Required) }
    }

    /// The last output: an array with a byte for each of `n` shards, or NULL.
    pub unsafe fn flags(&self, name: &'static str, pointer: *mut u8, n: usize) -> Outcome<Flags> {
        if pointer.is_null() {
            return Ok(Flags { pointer, len: 0 });
        }
        let addresses = addresses(pointer, n).ok_or_else(|| bad_buffer(&name, pointer, n))?;
        match self.in_the_way(&addresses) {
            Some(other) => Err(self.overlap(name, other)),
            None => Ok(Flags { pointer, len: n }),
        }
    }
}

/// `None` unless a buffer can lie there.
#[inline(always)]
fn addresses(pointer: *const u8, len: usize) -> Option<Range<usize>> {
    let end = pointer.addr().checked_add(len).filter(|_| !pointer.is_null() && len <= isize::MAX as usize)?;
    Some(pointer.addr()..end)
}

#[cold]
fn bad_buffer(name: &dyn fmt::Display, pointer: *const u8, len: usize) -> Failure {
    if pointer.is_null() { is_null(name) } else { error!(Length, "`{name}` cannot have {len} bytes").into() }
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
