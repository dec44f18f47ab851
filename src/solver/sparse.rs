//! Derives from a list the smaller one that a small read, a small write or a partial sum needs.
//!
//! A few rows are followed through the list symbol by symbol, which gives their exact formulas. For many rows, those
//! could be far longer than the list, so it is only thinned out.

use std::ops::Range;

use crate::field::Field;
use crate::kernel::{BufferId, Pairs, Writing};
use crate::schedule::{Coefficients, List, NEW_BYTES, OLD_BYTES, Operand, PerRow, ProductView, Row};

/// Up to this many rows get a formula each.
pub(crate) const FEW_ROWS: usize = 16;

/// Rows with their coefficients, none of which is zero.
pub(crate) type Formula = Vec<(Row, u16)>;

/// Those of the `rows` whose buffers are picked: ascending, and each once.
pub(crate) fn shard_rows(rows: impl Iterator<Item = Row>, is_picked: fn(BufferId) -> bool) -> Vec<Row> {
    let mut rows: Vec<_> = rows.filter(|row| is_picked(row.buffer)).collect();
    rows.sort_unstable();
    rows.dedup();
    rows
}

fn nonzero(values: &PerRow<u16>, rows: Vec<Row>) -> Formula {
    rows.into_iter().map(|row| (row, values.get(row))).filter(|&(_, value)| value != 0).collect()
}

/// A target's row in terms of the sources' rows.
pub(crate) fn formula(field: Field, list: &List, wanted: Row) -> Formula {
    // Going backwards, each row has the weight with which its present value reaches the wanted one.
    let (mut weights, mut reached) = (PerRow::default(), Vec::new());
    weights.set(wanted, 1);
    for product in list.products().rev() {
        let outputs =
            product.written().iter().enumerate().map(|(output, written)| (output, weights.set(written.row, 0)));
        for (output, weight) in outputs.filter(|&(_, weight)| weight != 0).collect::<Vec<_>>() {
            for (position, read) in product.read().iter().enumerate() {
                let added = field.mul(weight, product.coefficient(field, output, position));
                weights.set(read.row, weights.get(read.row) ^ added);
                reached.push(read.row);
            }
        }
    }
    nonzero(&weights, shard_rows(reached.into_iter(), BufferId::is_source))
}

/// What a source's row adds to the targets' rows.
fn effects(field: Field, list: &List, changed: Row) -> Formula {
    let (mut values, mut reached, mut inputs) = (PerRow::default(), Vec::new(), Vec::new());
    values.set(changed, 1);
    for product in list.products() {
        inputs.clear();
        inputs.extend(product.read().iter().map(|read| values.get(read.row)).enumerate().filter(|input| input.1 != 0));
        for (output, written) in product.written().iter().enumerate().filter(|_| !inputs.is_empty()) {
            let terms =
                inputs.iter().map(|&(position, value)| field.mul(value, product.coefficient(field, output, position)));
            values.set(written.row, terms.fold(0, |sum, term| sum ^ term));
            reached.push(written.row);
        }
    }
    nonzero(&values, shard_rows(reached.into_iter(), BufferId::is_target))
}

/// A product for each wanted row.
pub(crate) fn from_formulas(formulas: &[(Row, Formula)]) -> List {
    let mut list = List::default();
    for (wanted, formula) in formulas {
        let matrix = Coefficients::new(1, formula.len(), |_, column| formula[column].1);
        list.multiply(matrix, formula.iter().map(|&(row, _)| row), [*wanted]);
    }
    list
}

/// Some outputs of a product, with the positions of the rows that it reads for them.
struct Remainder {
    outputs: Vec<usize>,
    positions: Vec<usize>,
}

impl Remainder {
    /// Only the outputs and inputs that may be kept, and that a nonzero coefficient joins.
    fn of(
        field: Field,
        product: &ProductView<'_>,
        keeps_output: impl Fn(Row) -> bool,
        keeps_input: impl Fn(Row) -> bool,
    ) -> Self {
        let kept = |operands: &[Operand], keeps: &dyn Fn(Row) -> bool| -> Vec<_> {
            (0..operands.len()).filter(|&number| keeps(operands[number].row)).collect()
        };
        let (mut outputs, mut positions) = (kept(product.written(), &keeps_output), kept(product.read(), &keeps_input));
        let joins = |output: usize, position: usize| product.coefficient(field, output, position) != 0;
        outputs.retain(|&output| positions.iter().any(|&position| joins(output, position)));
        positions.retain(|&position| outputs.iter().any(|&output| joins(output, position)));
        Self { outputs, positions }
    }

    fn read(&self, product: &ProductView<'_>) -> impl Iterator<Item = Row> {
        self.positions.iter().map(|&position| product.read()[position].row)
    }

    fn written(&self, product: &ProductView<'_>) -> impl Iterator<Item = Row> {
        self.outputs.iter().map(|&output| product.written()[output].row)
    }

    /// Appends what is left of the product, on other rows, if anything is left.
    fn append(&self, field: Field, product: &ProductView<'_>, list: &mut List, rename: &Renaming) {
        if self.outputs.is_empty() {
            return;
        }
        let coefficient = |output, column| product.coefficient(field, self.outputs[output], self.positions[column]);
        let matrix = Coefficients::new(self.outputs.len(), self.positions.len(), coefficient);
        let [read, written]: [Vec<_>; 2] = [self.read(product).collect(), self.written(product).collect()];
        let writing = if written.iter().any(|row| read.contains(row)) { Writing::InPlace } else { Writing::Overwrite };
        list.multiply(
            matrix,
            read.into_iter().map(|row| rename.of(row)),
            written.into_iter().map(|row| rename.of(row)),
        )
        .writing = writing;
    }
}

/// Rows that others stand in for.
#[derive(Default)]
struct Renaming(PerRow<Option<Row>>);

impl Renaming {
    fn of(&self, row: Row) -> Row {
        self.0.get(row).unwrap_or(row)
    }

    /// Unless the row has a stand-in already.
    fn give_temp(&mut self, list: &mut List, row: Row) {
        if self.0.get(row).is_none() {
            self.0.set(row, Some(list.temp()));
        }
    }
}

/// For each product, what is left of it if only the sources' rows that `is_given` are not zero.
fn without_zeros(field: Field, list: &List, is_given: impl Fn(Row) -> bool) -> Vec<Remainder> {
    let mut is_nonzero = PerRow::<bool>::default();
    let thin_out = |product: ProductView<'_>| {
        let is_live = |row: Row| if row.buffer.is_source() { is_given(row) } else { is_nonzero.get(row) };
        let remainder = Remainder::of(field, &product, |_| true, is_live);
        product.written().iter().for_each(|written| _ = is_nonzero.set(written.row, false));
        remainder.written(&product).for_each(|row| _ = is_nonzero.set(row, true));
        remainder
    };
    list.products().map(thin_out).collect()
}

/// Computes only the `wanted` rows of targets. `source_of` gives the row to read in place of each source's row.
pub(crate) fn pruned(
    field: Field,
    list: &List,
    is_wanted: impl Fn(Row) -> bool,
    source_of: impl Fn(Row) -> Row,
) -> List {
    let (mut remainders, mut is_needed) = (without_zeros(field, list, |_| true), PerRow::<bool>::default());
    for (product, remainder) in list.products().zip(&mut remainders).rev() {
        let live: Vec<_> = remainder.read(&product).collect();
        let has_zeros = live.len() < product.read().len();
        *remainder = Remainder::of(
            field,
            &product,
            |row| is_wanted(row) || is_needed.get(row),
            |row| !has_zeros || live.contains(&row),
        );
        remainder.read(&product).for_each(|row| _ = is_needed.set(row, true));
    }
    let (mut result, mut renaming) = (List::after(list), Renaming::default());
    for (product, remainder) in list.products().zip(&remainders) {
        for row in remainder.read(&product).filter(|row| row.buffer.is_source()) {
            renaming.0.set(row, Some(source_of(row)));
        }
        for row in remainder.written(&product).filter(|&row| row.buffer.is_target() && !is_wanted(row)) {
            renaming.give_temp(&mut result, row);
        }
        remainder.append(field, &product, &mut result, &renaming);
    }
    result
}

/// Appends to `result` the `remainders` of a list, but XORs into the targets what they would write there.
fn append_adding(
    field: Field,
    list: &List,
    remainders: &[Remainder],
    mut result: List,
    mut renaming: Renaming,
) -> List {
    let (mut last_write, mut is_read) = (PerRow::<usize>::default(), PerRow::<bool>::default());
    for (number, (product, remainder)) in list.products().zip(remainders).enumerate() {
        product.written().iter().for_each(|written| _ = last_write.set(written.row, number));
        remainder.read(&product).for_each(|row| _ = is_read.set(row, true));
    }
    let identity = result.share(Coefficients::new(1, 1, |_, _| 1));
    for (number, (product, remainder)) in list.products().zip(remainders).enumerate() {
        let targets: Vec<_> = remainder.written(&product).filter(|row| row.buffer.is_target()).collect();
        if !targets.is_empty()
            && targets.len() == remainder.outputs.len()
            && !targets.iter().any(|&row| is_read.get(row))
        {
            remainder.append(field, &product, &mut result, &renaming);
            result.last_product().writing = Writing::Add;
            continue;
        }
        // A target holds its old bytes, so a value that is read again needs a temporary.
        targets.iter().for_each(|&row| renaming.give_temp(&mut result, row));
        remainder.append(field, &product, &mut result, &renaming);
        for row in targets.into_iter().filter(|&row| last_write.get(row) == number) {
            let value = Operand { row: renaming.of(row), column: 0 };
            result.push(identity, [value], Pairs::default(), [row]).writing = Writing::Add;
        }
    }
    result
}

/// XORs into the targets what `list` writes to them.
pub(crate) fn share(field: Field, mut list: List) -> List {
    // A single product keeps its matrix, which may be far too large to write out.
    if list.products().len() == 1 {
        list.last_product().writing = Writing::Add;
        return list;
    }
    append_adding(field, &list, &without_zeros(field, &list, |_| true), List::after(&list), Renaming::default())
}

/// XORs into the targets what a change to some rows of `shard`, the list's one source, does to them. It reads those
/// rows of `OLD_BYTES` and `NEW_BYTES`.
pub(crate) fn change(field: Field, list: &List, shard: usize, rows: Range<usize>) -> List {
    let (mut result, changed) = (List::after(list), |row| Row::new(BufferId::source(shard), row));
    if rows.len() <= FEW_ROWS {
        rows.for_each(|row| append_effects(&mut result, row, &effects(field, list, changed(row))));
        return result;
    }
    let (identity, mut renaming) = (result.share(Coefficients::new(1, 1, |_, _| 1)), Renaming::default());
    for row in rows.clone() {
        renaming.give_temp(&mut result, changed(row));
        result.push(identity, old_and_new(row), ONE_SUM, [renaming.of(changed(row))]);
    }
    append_adding(field, list, &without_zeros(field, list, |row| rows.contains(&row.number())), result, renaming)
}

const ONE_SUM: Pairs = Pairs { summed: 1, scaled: 0 };

fn old_and_new(row: usize) -> [Operand; 2] {
    [OLD_BYTES, NEW_BYTES].map(|bytes| Operand { row: Row::new(BufferId::source(bytes), row), column: 0 })
}

/// Appends the product that adds a row's change, times each coefficient, to each row of `effects`.
pub(crate) fn append_effects(list: &mut List, row: usize, effects: &Formula) {
    let matrix = list.share(Coefficients::new(effects.len(), 1, |output, _| effects[output].1));
    list.push(matrix, old_and_new(row), ONE_SUM, effects.iter().map(|&(row, _)| row)).writing = Writing::Add;
}
