//! What to compute in every row of a grid, with no word on widths, tiles or vectors.

use std::sync::Arc;

use super::axes::{DialId, Grid, RowMap};
use crate::kernel::BufferId;
use crate::schedule::slots::Slots;

/// The digit on `axis` goes up by `by`, cyclically.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Raise {
    pub(super) axis: usize,
    pub(super) by: usize,
}

/// What a pass reads or writes in each row of the grid.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Place {
    Rows(BufferId, RowMap),
    /// An intermediate value, written by one pass. It may be read with some digits raised.
    Temp(usize, Vec<Raise>),
    /// Like a temporary, but the program fills or empties it. See `windows`.
    Window(usize, Vec<Raise>),
    /// An output that must be zero. A failure reports the tag.
    Check(usize),
}

impl Place {
    /// The rows with the digit on `axis` raised by `by`, cyclically.
    pub fn shifted(&self, grid: &Grid, axis: usize, by: usize) -> Self {
        let radix = grid.modulus(axis);
        let mut place = self.clone();
        match &mut place {
            Self::Rows(_, map) => {
                for part in map.parts.iter_mut().filter(|part| part.dial == axis) {
                    part.shift = (part.shift + by) % radix;
                }
            }
            Self::Temp(_, raises) | Self::Window(_, raises) => {
                let before = raises.iter().position(|raise| raise.axis == axis).map_or(0, |at| raises.remove(at).by);
                raises.extend(Some(Raise { axis, by: (before + by) % radix }).filter(|raise| raise.by != 0));
            }
            Self::Check(_) => {}
        }
        place
    }

    /// The window that stands in for these rows of a whole shard.
    pub(super) fn window_for(id: usize, rows: &RowMap) -> Self {
        let shifted = rows.parts.iter().filter(|part| part.shift != 0);
        Self::Window(id, shifted.map(|part| Raise { axis: part.dial, by: part.shift }).collect())
    }

    pub fn buffer(&self) -> Option<BufferId> {
        if let Self::Rows(buffer, _) = self { Some(*buffer) } else { None }
    }

    pub(super) fn temp(&self) -> Option<usize> {
        if let Self::Temp(id, _) = self { Some(*id) } else { None }
    }

    pub(super) fn window(&self) -> Option<usize> {
        if let Self::Window(id, _) = self { Some(*id) } else { None }
    }

    pub(super) fn is_target(&self) -> bool {
        self.buffer().is_some_and(BufferId::is_target)
    }

    /// Whether it is rows of a buffer at other digits than those being computed.
    pub(super) fn is_shifted_rows(&self) -> bool {
        matches!(self, Self::Rows(_, map) if map.parts.iter().any(|part| part.shift != 0))
    }

    /// Whether the next digit on `axis` is always `stride` rows on, if temporaries are laid out that way.
    pub(super) fn steps_by(&self, grid: &Grid, axis: usize, stride: usize) -> bool {
        match self {
            Self::Rows(_, map) => map.steps_by(grid, axis, stride),
            _ => self.raises().iter().all(|raise| raise.axis != axis),
        }
    }

    /// Of a temporary or a window.
    pub(super) fn raises(&self) -> &[Raise] {
        match self {
            Self::Temp(_, raises) | Self::Window(_, raises) => raises,
            _ => &[],
        }
    }
}

/// Given the value of every dial and an output's number, a coefficient.
type Weight = dyn Fn(&[usize], usize) -> u16 + Send + Sync;

/// An input of a pass, with its coefficients.
#[derive(Clone)]
pub(crate) struct Term {
    pub(super) place: Place,
    /// All the dials that `weight` looks at.
    pub(super) dials: Vec<DialId>,
    /// `None` for 1.
    weight: Option<Arc<Weight>>,
}

impl Term {
    pub fn new(
        place: Place,
        dials: impl IntoIterator<Item = DialId>,
        weight: impl Fn(&[usize], usize) -> u16 + Send + Sync + 'static,
    ) -> Self {
        // The order stays, because terms whose dials begin alike share work from row to row.
        let mut distinct = Vec::new();
        for dial in dials {
            distinct.extend((!distinct.contains(&dial)).then_some(dial));
        }
        Self { place, dials: distinct, weight: Some(Arc::new(weight)) }
    }

    pub fn scaled(place: Place, factor: u16) -> Self {
        if factor == 1 { Self::plain(place) } else { Self::new(place, [], move |_, _| factor) }
    }

    pub fn plain(place: Place) -> Self {
        Self { place, dials: Vec::new(), weight: None }
    }
}

struct Output {
    place: Place,
    /// Which of each term's weights it takes. That stays when other outputs are dropped.
    number: usize,
}

/// Some sums over the same inputs.
pub(crate) struct Pass {
    pub(super) inputs: Vec<Term>,
    outputs: Vec<Output>,
}

impl Pass {
    /// Output `j` is the sum of each input times its weight for `j`.
    pub fn new(inputs: Vec<Term>, outputs: Vec<Place>) -> Self {
        let output = |(number, place)| Output { place, number };
        Self { inputs, outputs: outputs.into_iter().enumerate().map(output).collect() }
    }

    /// What `term` is multiplied by in an output.
    pub(super) fn coefficient(&self, term: &Term, dials: &[usize], output: usize) -> u16 {
        term.weight.as_ref().map_or(1, |weight| weight(dials, self.outputs[output].number))
    }

    /// At most. The kernel may find one that is a plain XOR.
    pub(super) fn multiplied_outputs(&self) -> usize {
        if self.inputs.iter().all(|term| term.weight.is_none()) { 0 } else { self.outputs.len() }
    }

    pub(super) fn written(&self) -> impl ExactSizeIterator<Item = &Place> + Clone {
        self.outputs.iter().map(|output| &output.place)
    }

    pub(super) fn read(&self) -> impl Iterator<Item = &Place> + Clone {
        self.inputs.iter().map(|term| &term.place)
    }

    pub(super) fn places(&self) -> impl Iterator<Item = &Place> {
        self.read().chain(self.written())
    }

    pub(super) fn places_mut(&mut self) -> impl Iterator<Item = &mut Place> {
        let inputs = self.inputs.iter_mut().map(|term| &mut term.place);
        inputs.chain(self.outputs.iter_mut().map(|output| &mut output.place))
    }

    /// About how much memory it holds.
    pub(super) fn bytes(&self) -> usize {
        2 * size_of_val(&self.inputs[..]) + 2 * size_of_val(&self.outputs[..])
    }
}

/// Passes in order. No pass may write a row that it reads.
#[derive(Default)]
pub(crate) struct Recipe {
    pub(super) passes: Vec<Pass>,
    pub(super) temps: usize,
    /// Temporaries that are results, and where they go.
    results: Vec<(usize, Place)>,
}

impl Recipe {
    pub fn temp(&mut self) -> Place {
        self.temps += 1;
        Place::Temp(self.temps - 1, Vec::new())
    }

    pub fn temps(&mut self, count: usize) -> Vec<Place> {
        (0..count).map(|_| self.temp()).collect()
    }

    pub fn push(&mut self, pass: Pass) {
        self.passes.push(pass);
    }

    pub fn write(&mut self, to: Place, inputs: Vec<Term>) {
        self.push(Pass::new(inputs, vec![to]));
    }

    /// A place that holds the sum of the terms.
    pub fn sum(&mut self, inputs: Vec<Term>) -> Place {
        if let [Term { place, weight: None, .. }] = &inputs[..] {
            return place.clone();
        }
        let temp = self.temp();
        self.write(temp.clone(), inputs);
        temp
    }

    /// Makes `value` a result. Where it can, the pass that computes it writes to `to` directly.
    pub fn deliver(&mut self, to: Place, value: Place) {
        let is_placed = |id| self.results.iter().any(|(placed, _)| *placed == id);
        match value {
            Place::Temp(id, raises) if raises.is_empty() && !is_placed(id) => self.results.push((id, to)),
            other => self.write(to, vec![Term::plain(other)]),
        }
    }

    pub(super) fn places(&self) -> impl Iterator<Item = &Place> {
        self.passes.iter().flat_map(Pass::places)
    }

    pub(super) fn places_mut(&mut self) -> impl Iterator<Item = &mut Place> {
        self.passes.iter_mut().flat_map(Pass::places_mut)
    }

    /// How many multiplications it takes for one symbol of each row.
    pub fn multiplications(mut self) -> usize {
        self.finish();
        self.passes.iter().map(|pass| pass.inputs.len() * pass.outputs.len()).sum()
    }

    pub(super) fn read(&self) -> impl Iterator<Item = &Place> {
        self.passes.iter().flat_map(Pass::read)
    }

    /// The axes along which temporaries or windows are read raised, ascending. A batch must hold those whole.
    pub(super) fn mixed_axes(&self, grid: &Grid) -> Vec<usize> {
        let is_mixed = |&axis: &usize| self.places().flat_map(Place::raises).any(|raise| raise.axis == axis);
        grid.moving_axes().filter(is_mixed).collect()
    }

    /// After this, nothing more is added.
    pub(super) fn finish(&mut self) {
        self.place_results();
        self.share_temps();
    }

    fn place_results(&mut self) {
        for (id, to) in std::mem::take(&mut self.results) {
            // A check cannot be read back, and a raised read could reach a row that a later batch writes.
            let can_read_back = |place: &Place| !matches!(to, Place::Check(_)) && place.raises().is_empty();
            if self.read().filter(|place| place.temp() == Some(id)).all(can_read_back) {
                self.places_mut().filter(|place| place.temp() == Some(id)).for_each(|place| *place = to.clone());
            } else {
                self.write(to, vec![Term::plain(Place::Temp(id, Vec::new()))]);
            }
        }
    }

    /// Drops what nothing uses, and renumbers the temporaries so that those which never live together share a number.
    fn share_temps(&mut self) {
        let mut slots = Slots::new(self.temps);
        for pass in self.passes.iter_mut().rev() {
            pass.outputs.retain(|output| output.place.temp().is_none_or(|id| slots.is_live(id)));
            let inputs = if pass.outputs.is_empty() { continue } else { pass.inputs.len() };
            for (position, place) in pass.places_mut().enumerate() {
                if let Place::Temp(id, _) = place {
                    *id = slots.touch(*id, position >= inputs);
                }
            }
            slots.end_step();
        }
        self.passes.retain(|pass| !pass.outputs.is_empty());
        self.temps = slots.count;
    }
}
