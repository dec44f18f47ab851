//! The repair of one shard of a `coupled` code.
//!
//! It takes the words at the lost shard's corner or, for the corner `s`, the sums of the words along its digit. Those
//! are coupled words with one digit fewer, in which each row of the lost shard and of its siblings is a member.

use std::sync::Arc;

use super::{Coupled, CoupledShape};
use crate::family::{Loss, Message, Scheme, Tailored};
use crate::kernel::BufferId;
use crate::schedule::{Grid, Place, RowMap};
use crate::solver::{CoupledSystem, Member, MemberRows, Position, Standing, Sum};

/// The rows of a shard in *slabs*: by the value of the lost shard's digit.
struct Slabs {
    lost: Position,
    /// For each value, the rows that have it, ascending.
    rows: Vec<Arc<[usize]>>,
    /// The message of each slab, and last that of their XOR.
    messages: Vec<Arc<Message>>,
    whole: Arc<Message>,
    in_order: Arc<[usize]>,
}

impl Slabs {
    fn new(shape: &CoupledShape, lost: Position) -> Self {
        let (s, all) = (shape.s, Coupled::in_order(shape.rows()));
        let slab = |value| all.iter().copied().filter(|&row| lost.digit_of(s, row) == value).collect();
        let rows: Vec<Arc<[usize]>> = (0..s).map(slab).collect();
        let messages = rows.iter().map(|rows| Message::of_rows(rows)).chain([Self::xor(shape, lost, &all)]);
        let (messages, whole) = (messages.map(Arc::new).collect(), Arc::new(Message::of_rows(&all)));
        Self { lost, rows, messages, whole, in_order: Coupled::in_order(shape.rows() / s) }
    }

    fn xor(shape: &CoupledShape, lost: Position, all: &[usize]) -> Message {
        let (s, stride) = (shape.s, lost.stride(shape.s));
        let grid = Grid::new([stride, shape.rows() / stride / s]);
        let slab = |value: usize| {
            let mut rows = RowMap::starting_at(value * stride);
            rows.add(0, 0, 1);
            rows.add(1, 0, stride * s);
            Place::Rows(BufferId::source(0), rows)
        };
        let sum = Sum { from: (0..s).map(slab).collect(), to: Place::Rows(BufferId::target(0), grid.packed(0)), grid };
        Message { rows: shape.rows() / s, is_transfer: false, system: Some(Arc::new(sum)), ..Message::of_rows(all) }
    }

    /// Which of the `messages` a shard sends that is not in the lost one's position.
    fn sent_from(&self, position: Position) -> usize {
        let is_summed = self.lost.corner == self.rows.len();
        if is_summed && position.digit == self.lost.digit { position.corner } else { self.lost.corner }
    }
}

impl Coupled {
    /// Needs `k + s − 1` helpers, among them every sibling, and two more for each liar if there is no sibling.
    pub(super) fn repair_one(&self, loss: &Loss<'_>) -> Option<Tailored> {
        let (&[lost], CoupledShape { k, m, s, digits, .. }) = (loss.lost, self.shape) else { return None };
        let helpers = self.helpers_for_one(lost, loss, k + s - 1 + 2 * loss.max_errors)?;
        let slabs = Slabs::new(&self.shape, self.positions[lost]);
        let (mut members, mut messages) = (Vec::new(), Vec::new());
        for (shard, &position) in self.positions.iter().enumerate() {
            let (source, is_helper) = (BufferId::source(shard), helpers.binary_search(&shard).is_ok());
            if position == slabs.lost {
                members.extend(self.slabs_as_members(shard, shard == lost, &slabs));
                messages.extend(is_helper.then(|| slabs.whole.clone()));
            } else if is_helper {
                let rows = MemberRows { buffer: source, rows: slabs.in_order.clone() };
                members.push(self.member_without_digit(shard, &slabs, Standing::Known(rows)));
                messages.push(slabs.messages[slabs.sent_from(position)].clone());
            } else {
                members.push(self.member_without_digit(shard, &slabs, Standing::Unknown(None)));
            }
        }
        Some(Tailored {
            scheme: Scheme::Coupled,
            assumed_lost: vec![lost],
            helpers,
            messages,
            system: Arc::new(CoupledSystem::new(self.field, s, digits - 1, m, members)),
        })
    }

    /// The siblings, and the first of the others. Sorted.
    fn helpers_for_one(&self, lost: usize, loss: &Loss<'_>, count: usize) -> Option<Vec<usize>> {
        let (mut helpers, others): (Vec<_>, Vec<_>) =
            loss.alive.iter().partition(|&&shard| self.positions[shard] == self.positions[lost]);
        let siblings = self.siblings(lost).count();
        if helpers.len() < siblings || siblings > 0 && loss.max_errors > 0 {
            return None;
        }
        helpers.extend(others.get(..count.checked_sub(siblings)?)?);
        helpers.sort_unstable();
        Some(helpers)
    }

    fn slabs_as_members(&self, shard: usize, is_lost: bool, slabs: &Slabs) -> impl Iterator<Item = Member> {
        let standing = move |rows: &Arc<[usize]>| match is_lost {
            true => Standing::Unknown(Some(MemberRows { buffer: BufferId::target(shard), rows: rows.clone() })),
            false => Standing::Known(MemberRows { buffer: BufferId::source(shard), rows: rows.clone() }),
        };
        let member =
            move |(&point, rows)| Member { shard, position: None, points: vec![point], standing: standing(rows) };
        self.points[shard].iter().zip(&slabs.rows).map(member)
    }

    /// A shard that is not in the lost one's position, as the words without the lost one's digit see it.
    fn member_without_digit(&self, shard: usize, slabs: &Slabs, standing: Standing) -> Member {
        let position = self.positions[shard];
        if position.digit == slabs.lost.digit {
            return Member {
                shard,
                position: None,
                points: vec![self.points[shard][slabs.sent_from(position)]],
                standing,
            };
        }
        let digit = position.digit - usize::from(position.digit > slabs.lost.digit);
        Member { position: Some(Position { digit, ..position }), ..self.member(shard, standing) }
    }
}
