//! A program that is one matrix on whole buffers: plain Reed-Solomon, whose short calls would feel the general loops.

use std::ops::Range;

use super::stage::{Coefficients, Operand, Stage};
use crate::kernel::{BufferId, Buffers, Caching, Effect, Input, Multiplier, RowProduct};
use crate::schedule::run::{NEW_BYTES, OLD_BYTES};
use crate::support::error::Result;

/// The bytes of a difference that wait in scratch at a time.
const DIFFERENCE_LEN: usize = 4096;

pub(super) struct Plain {
    inputs: Vec<BufferId>,
    outputs: Vec<BufferId>,
    product: RowProduct,
}

impl Plain {
    /// For the only stage of a program on a single point, unless that is more than this.
    pub fn new(stage: &Stage) -> Option<Self> {
        let Coefficients::Table(product) = &stage.coefficients else { return None };
        let buffer = |operand: &Operand| (operand.base == 0).then_some(operand.buffer);
        Some(Self {
            inputs: stage.inputs.iter().map(|input| buffer(&input.operand)).collect::<Option<_>>()?,
            outputs: stage.outputs.iter().map(buffer).collect::<Option<_>>().filter(|_| stage.is_final)?,
            product: product.is_small().then(|| product.clone())?,
        })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.inputs[..]) + size_of_val(&self.outputs[..]) + self.product.bytes()
    }

    #[inline(always)]
    pub fn run(&self, buffers: &mut Buffers<'_>, caching: Caching, len: usize) {
        let inputs = self.inputs.iter().enumerate().map(|(column, source)| Input { at: source.at(0), column });
        let outputs = &self.outputs[..];
        self.product.run(buffers, Effect::Overwrite(caching), len, inputs, |output| outputs[output].at(0));
    }

    /// The change is whole symbols, and falls on these bytes of the targets' buffers.
    #[inline(always)]
    pub fn add_change(&self, multiplier: Multiplier, buffers: &mut Buffers<'_>, bytes: Range<usize>) -> Result<()> {
        let (outputs, len) = (&self.outputs[..], bytes.end - bytes.start);
        let caching = Caching::of(len.saturating_mul(2 + outputs.len())).streaming_only_if(false);
        let old_and_new = |at| [BufferId::source(OLD_BYTES).at(at), BufferId::source(NEW_BYTES).at(at)];
        // Where a product is one instruction, multiplying both is cheaper than storing their difference.
        if multiplier.multiplies_per_lane() {
            let inputs = old_and_new(0);
            let inputs = inputs.iter().map(|&at| Input { at, column: 0 });
            self.product.run(buffers, Effect::Add(caching), len, inputs, |output| outputs[output].at(bytes.start));
            return Ok(());
        }
        buffers.reserve_scratch(DIFFERENCE_LEN)?;
        for at in (0..len).step_by(DIFFERENCE_LEN) {
            let (difference, len) = (BufferId::SCRATCH.at(0), DIFFERENCE_LEN.min(len - at));
            buffers.xor(multiplier, Effect::Overwrite(caching), difference, old_and_new(at), len);
            let input = std::iter::once(Input { at: difference, column: 0 });
            self.product.run(buffers, Effect::Add(caching), len, input, |output| outputs[output].at(bytes.start + at));
        }
        Ok(())
    }
}
