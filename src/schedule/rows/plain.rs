//! A program that is one matrix on whole buffers: plain Reed-Solomon, whose short calls would feel the general loops.

use std::ops::Range;

use super::stage::{Coefficients, Operand, Stage, StageInput};
use crate::kernel::{
    BufferId, Buffers, Caching, Effect, Input, Multiplier, RowProduct, Rows, add_multiples_of_difference,
};
use crate::schedule::recipe::{Place, Recipe};
use crate::schedule::run::{NEW_BYTES, OLD_BYTES};

pub(crate) struct Plain {
    /// The shard of each column's source.
    pub inputs: Vec<usize>,
    /// The shard of each output's target.
    pub outputs: Vec<usize>,
    pub product: RowProduct,
}

impl Plain {
    /// For the stages of a program on a single point, unless they are more than this.
    pub(super) fn new(stages: &[Stage]) -> Option<Self> {
        let [stage @ Stage { coefficients: Coefficients::Table(product), is_final: true, .. }] = stages else {
            return None;
        };
        let shard = |operand: &Operand| (operand.base == 0).then(|| operand.buffer.shard());
        let source = |input: &StageInput| input.operand.buffer.is_source().then(|| shard(&input.operand))?;
        Some(Self {
            inputs: stage.inputs.iter().map(source).collect::<Option<_>>()?,
            outputs: stage.outputs.iter().map(shard).collect::<Option<_>>()?,
            product: product.is_small().then(|| product.clone())?,
        })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.inputs[..]) + size_of_val(&self.outputs[..]) + self.product.bytes()
    }

    #[inline(always)]
    pub fn run(&self, buffers: &mut Buffers<'_>, caching: Caching, len: usize) {
        let inputs =
            self.inputs.iter().enumerate().map(|(column, &shard)| Input { at: BufferId::source(shard).at(0), column });
        let outputs = &self.outputs[..];
        let rows = Rows { inputs, output: |output: usize| BufferId::target(outputs[output]).at(0) };
        self.product.run(buffers, Effect::Overwrite(caching), len, rows, std::iter::empty());
    }
}

/// The same for a change: each target, with its coefficient.
pub(super) struct PlainChange(Vec<(BufferId, u16)>);

impl PlainChange {
    /// For the recipe of a change on a single point, where the dials have these values.
    pub fn new(recipe: &Recipe, dials: &[usize]) -> Option<Self> {
        let [pass] = &recipe.passes[..] else { return None };
        let [window] = &pass.inputs[..] else { return None };
        let target =
            |(output, place): (usize, &Place)| Some((place.buffer()?, pass.coefficient(window, dials, output)));
        pass.written().enumerate().map(target).collect::<Option<_>>().map(Self)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }

    /// The change is whole symbols, and falls on these bytes of the targets' buffers.
    #[inline(always)]
    pub fn add(&self, multiplier: Multiplier, buffers: &mut Buffers<'_>, bytes: Range<usize>) {
        let old_and_new = [BufferId::source(OLD_BYTES).at(0), BufferId::source(NEW_BYTES).at(0)];
        add_multiples_of_difference(multiplier, buffers, old_and_new, &self.0, bytes);
    }
}
