//! A list as solvers write it.

use super::rows::Row;
use crate::field::Field;
use crate::kernel::{BufferId, Multiplier, Pairs, Table, Writing};

/// A matrix with more coefficients than this is not written out, if a function can stand in for it.
const MOST_STORED: usize = 1 << 18;

/// The matrix of a product.
pub(crate) struct Coefficients {
    pub(super) outputs: usize,
    pub(super) columns: usize,
    /// What the second row of a scaled pair is multiplied by.
    factor: u16,
    /// Output after output. Empty if they are `computed`.
    stored: Vec<u16>,
    computed: Option<Box<dyn Fn(usize, usize) -> u16 + Send + Sync>>,
}

impl Coefficients {
    /// `coefficient` takes an output and a column.
    #[inline]
    pub fn new(outputs: usize, columns: usize, coefficient: impl Fn(usize, usize) -> u16) -> Self {
        let mut stored = Vec::with_capacity(outputs * columns);
        (0..outputs).for_each(|output| stored.extend((0..columns).map(|column| coefficient(output, column))));
        Self { outputs, columns, factor: 0, stored, computed: None }
    }

    /// As `new`, but a very large matrix keeps the function instead of its values. Its product must take
    /// each column once, in order, and no pairs.
    #[inline]
    pub fn of_any_size(
        outputs: usize,
        columns: usize,
        at: impl Fn(usize, usize) -> u16 + Send + Sync + 'static,
    ) -> Self {
        match outputs.saturating_mul(columns) {
            ..=MOST_STORED => Self::new(outputs, columns, at),
            _ => Self { outputs, columns, factor: 0, stored: Vec::new(), computed: Some(Box::new(at)) },
        }
    }

    pub fn with_factor(self, factor: u16) -> Self {
        Self { factor, ..self }
    }

    #[inline(always)]
    pub fn at(&self, output: usize, column: usize) -> u16 {
        match &self.computed {
            None => self.stored[output * self.columns + column],
            Some(coefficient) => coefficient(output, column),
        }
    }

    pub(super) fn is_computed(&self) -> bool {
        self.computed.is_some()
    }

    pub(super) fn to_table(&self, multiplier: Multiplier) -> Table {
        let Self { outputs, columns, factor, ref stored, .. } = *self;
        match &self.computed {
            None => Table::compact(multiplier, (outputs, columns), factor, |output, column| {
                stored[output * columns + column]
            }),
            Some(coefficient) => Table::compact(multiplier, (outputs, columns), factor, coefficient),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        // A function holds a few numbers for each output and column.
        size_of_val(&self.stored[..]) + if self.computed.is_some() { 8 * (self.outputs + self.columns) } else { 0 }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct MatrixId(pub(super) u32);

/// A row that a product reads or writes. For one that it reads, also the column that multiplies it.
#[derive(Clone, Copy)]
pub(crate) struct Operand {
    pub row: Row,
    pub column: u32,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Product {
    pub(super) matrix: MatrixId,
    /// Its operands in the list: from `start` the inputs, and then up to `end` the outputs.
    pub(super) start: u32,
    pub(super) inputs_end: u32,
    pub(super) end: u32,
    pub(super) summed: u16,
    pub(super) scaled: u16,
    pub(super) checks: u32,
    pub(super) tag: u32,
    pub writing: Writing,
    /// Whether nothing reads its outputs again, so that they may be written around the cache.
    pub(super) is_final: bool,
}

impl Product {
    /// Its last `count` outputs, which are temporaries, must come out zero. A failure reports the tag.
    pub fn check(&mut self, count: usize, tag: usize) {
        (self.checks, self.tag) = (count as u32, tag as u32);
    }

    #[inline(always)]
    pub(super) fn pairs(&self) -> Pairs {
        Pairs { summed: self.summed.into(), scaled: self.scaled.into() }
    }
}

/// Products in the order in which they run.
#[derive(Default)]
pub(crate) struct List {
    pub(super) matrices: Vec<Coefficients>,
    pub(super) products: Vec<Product>,
    pub(super) operands: Vec<Operand>,
    pub(super) temps: usize,
}

impl List {
    /// An empty list whose temporaries are other than those of `other`, so that it can use both.
    pub fn after(other: &Self) -> Self {
        Self { temps: other.temps, ..Self::default() }
    }

    pub fn reserve(&mut self, products: usize, operands: usize) {
        self.products.reserve(products);
        self.operands.reserve(operands);
    }

    #[inline]
    pub fn temp(&mut self) -> Row {
        self.consecutive_temps(1)
    }

    /// The first of so many temporaries with consecutive numbers.
    pub fn consecutive_temps(&mut self, count: usize) -> Row {
        self.temps += count;
        Row::new(BufferId::SCRATCH, self.temps - count)
    }

    pub fn temps(&mut self, count: usize) -> Vec<Row> {
        (0..count).map(|_| self.temp()).collect()
    }

    /// Adds a matrix for any number of products, which may take any of its columns.
    pub fn share(&mut self, matrix: Coefficients) -> MatrixId {
        self.matrices.push(matrix);
        MatrixId(self.matrices.len() as u32 - 1)
    }

    /// Appends a product that overwrites its outputs. `inputs` has the single ones, then both rows of each pair,
    /// with the same column.
    #[inline]
    pub fn push(
        &mut self,
        matrix: MatrixId,
        inputs: impl IntoIterator<Item = Operand>,
        pairs: Pairs,
        outputs: impl IntoIterator<Item = Row>,
    ) -> &mut Product {
        let start = self.operands.len() as u32;
        self.operands.extend(inputs);
        let inputs_end = self.operands.len() as u32;
        self.operands.extend(outputs.into_iter().map(|row| Operand { row, column: 0 }));
        let (end, summed, scaled) = (self.operands.len() as u32, pairs.summed as u16, pairs.scaled as u16);
        let plain = Product::default();
        self.products.push(Product { matrix, start, inputs_end, end, summed, scaled, ..plain });
        self.last_product()
    }

    /// Appends a product with a matrix of its own, which has a column for each input.
    #[inline]
    pub fn multiply(
        &mut self,
        matrix: Coefficients,
        inputs: impl IntoIterator<Item = Row>,
        outputs: impl IntoIterator<Item = Row>,
    ) -> &mut Product {
        let matrix = self.share(matrix);
        let inputs = inputs.into_iter().enumerate().map(|(column, row)| Operand { row, column: column as u32 });
        self.push(matrix, inputs, Pairs::default(), outputs)
    }

    /// Panics if there is none.
    #[inline]
    pub fn last_product(&mut self) -> &mut Product {
        self.products.last_mut().expect("a product was appended")
    }

    /// Every row that it touches, perhaps several times.
    pub fn rows(&self) -> impl Iterator<Item = Row> {
        self.operands.iter().map(|operand| operand.row)
    }

    /// How many multiplications it takes for one column.
    pub fn multiplications(&self) -> usize {
        let of_product = |product: ProductView<'_>| {
            (product.inputs - product.pairs.count()) * product.written().len() + product.pairs.scaled
        };
        self.products().map(of_product).sum()
    }

    pub fn products(&self) -> impl DoubleEndedIterator<Item = ProductView<'_>> + ExactSizeIterator {
        self.products.iter().map(|product| ProductView {
            matrix: &self.matrices[product.matrix.0 as usize],
            operands: &self.operands[product.start as usize..product.end as usize],
            inputs: (product.inputs_end - product.start) as usize,
            pairs: product.pairs(),
            writing: product.writing,
        })
    }
}

/// A product in its plainest terms: each output becomes a sum of rows times coefficients.
pub(crate) struct ProductView<'a> {
    matrix: &'a Coefficients,
    operands: &'a [Operand],
    inputs: usize,
    pairs: Pairs,
    writing: Writing,
}

impl ProductView<'_> {
    /// The inputs, with both rows of each pair, and then the outputs if it adds to them.
    pub fn read(&self) -> &[Operand] {
        if self.writing == Writing::Add { self.operands } else { &self.operands[..self.inputs] }
    }

    pub fn written(&self) -> &[Operand] {
        &self.operands[self.inputs..]
    }

    /// Of the row that is `read` at this position, in an output.
    #[inline]
    pub fn coefficient(&self, field: Field, output: usize, position: usize) -> u16 {
        let Some(from_end @ 1..) = self.inputs.checked_sub(position) else {
            return u16::from(position - self.inputs == output);
        };
        let of_column = self.matrix.at(output, self.operands[position].column as usize);
        let is_scaled = from_end <= 2 * self.pairs.scaled && from_end % 2 == 1;
        if is_scaled { field.mul(self.matrix.factor, of_column) } else { of_column }
    }
}
