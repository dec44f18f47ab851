//! Adds a change of one data shard to the parity.

use std::ops::{ControlFlow, Range};

use super::coder::Coder;
use super::roles::{Role, write_roles};
use crate::kernel::{BufferId, Buffers, Effect, Padding};
use crate::schedule::{Call, Extent, NEW_BYTES, OLD_BYTES, Program, Purpose, Row, Run, Strip, Work, strips};
use crate::solver::{SharedProgram, sparse};
use crate::support::cache::Recent;
use crate::support::error::{Result, ensure};

/// Names the work on some bytes of a shard in a cache. It depends on the rows of their strips, not on the columns.
#[inline(always)]
pub(super) fn name_of_strips(shard: usize, bytes: Range<usize>, width: usize) -> [u64; 4] {
    let mut name = [shard as u64, 0, 0, 0];
    name[1..]
        .iter_mut()
        .zip(strips(bytes, width))
        .for_each(|(word, Strip { rows, .. })| *word = (rows.start as u64) << 32 | rows.end as u64);
    name
}

impl Coder {
    #[inline]
    pub fn check_data_shard(&self, shard: usize) -> Result<()> {
        let k = self.stripe.k;
        ensure!(shard < k, Argument, "shard {shard} is not a data shard; the last of those is {}", k - 1);
        Ok(())
    }

    /// The least range of whole symbols that holds these bytes.
    #[inline]
    pub(super) fn whole_symbols(&self, bytes: &Range<usize>) -> Range<usize> {
        let odd = self.stripe.field.symbol_len() - 1;
        bytes.start & !odd..(bytes.end + odd) & !odd
    }

    /// The sources are `OLD_BYTES` and `NEW_BYTES`, the bytes `changed` of a data shard. `extent` is the parities'.
    pub fn update(&self, call: &mut Call<'_>, extent: &Extent, shard: usize, changed: Range<usize>) -> Result<()> {
        if changed.is_empty() {
            return Ok(());
        }
        let Call { buffers, cursor, recent, .. } = call;
        let mut run = Run { buffers, cursor, on_failure: &mut |_| ControlFlow::Continue(()) };
        let Extent { width, origin, .. } = *extent;
        self.with_change_program(recent, shard, self.whole_symbols(&changed), width, |program| {
            self.add_change(&program.value, &mut run, extent, changed, |_, row| {
                (row.number() * width).wrapping_sub(origin)
            })
        })
    }

    /// Hands `consumer` the program for a change to some whole symbols.
    #[inline(always)]
    pub(super) fn with_change_program<T>(
        &self,
        recent: &mut Recent<Program>,
        shard: usize,
        symbols: Range<usize>,
        width: usize,
        consumer: impl FnOnce(&SharedProgram) -> Result<T>,
    ) -> Result<T> {
        // A program on a grid finds the rows of a change itself.
        let name = name_of_strips(shard, symbols.clone(), width);
        let name = &name[..if self.writes_lists { name.len() } else { 1 }];
        self.solver.with_program(
            recent,
            (name, Purpose::Change, width),
            || self.change_work(shard, symbols.clone(), width),
            consumer,
        )
    }

    #[cold]
    fn change_work(&self, shard: usize, symbols: Range<usize>, width: usize) -> Result<Work> {
        let mut roles = Vec::new();
        write_roles(&mut roles, self.stripe.n, |other| match other {
            _ if other >= self.stripe.k => Role::Wanted,
            _ if other == shard => Role::Known,
            _ => Role::Zero,
        });
        Ok(match self.system(&roles).work(&[])? {
            Work::List(list) => Work::Strips(
                strips(symbols, width)
                    .map(|strip| sparse::change(self.stripe.field, &list, shard, strip.rows))
                    .collect(),
            ),
            on_a_grid => on_a_grid,
        })
    }

    /// Runs such a program. For one on strips, `start_of` gives the offset at which a target's row has its column 0.
    #[inline(always)]
    pub(super) fn add_change(
        &self,
        program: &Program,
        run: &mut Run<'_, '_>,
        extent: &Extent,
        changed: Range<usize>,
        start_of: impl Fn(&Strip, Row) -> usize + Copy,
    ) -> Result<()> {
        let symbols = self.whole_symbols(&changed);
        if symbols == changed {
            return add_symbols(program, run, extent, symbols, start_of);
        }
        // The other half of a 16-bit symbol does not change, as if it were zero before and after.
        let padding = Padding { part: 0..changed.len(), at: changed.start - symbols.start, len: symbols.len() };
        let Run { buffers, cursor, on_failure } = run;
        let add = |buffers: &mut Buffers<'_>| {
            add_symbols(program, &mut Run { buffers, cursor, on_failure: *on_failure }, extent, symbols, start_of)
        };
        buffers.padded(&[OLD_BYTES, NEW_BYTES].map(BufferId::source), padding, add)?
    }
}

#[inline(always)]
fn add_symbols(
    program: &Program,
    run: &mut Run<'_, '_>,
    extent: &Extent,
    symbols: Range<usize>,
    start_of: impl Fn(&Strip, Row) -> usize + Copy,
) -> Result<()> {
    let (first, width) = (symbols.start, extent.width);
    if let Program::Grid(grid) = program {
        return grid.add_change(run, extent, symbols);
    }
    let lists = program.strips().iter().zip(strips(symbols, width));
    // Nothing may fail once the parity is half changed.
    lists.clone().skip(1).try_for_each(|(list, strip)| list.reserve(run, strip.columns.len()).map(drop))?;
    for (list, strip) in lists {
        let locate = |row: Row| {
            if row.buffer.is_source() { (row.number() * width).wrapping_sub(first) } else { start_of(&strip, row) }
        };
        list.run(run, Effect::OVERWRITE, strip.columns.clone(), locate)?;
    }
    Ok(())
}
