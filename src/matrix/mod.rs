//! The public kernel: a constant matrix times regions of any length and alignment.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::field::Field;
use crate::kernel::{Backend, BufferId, Buffers, Effect, Pairs, Writing};
use crate::schedule::{Call, Coefficients, List, ListProgram, Operand, Row, Run, Workspace};
use crate::support::error::{Result, ensure};

/// Buffers are numbered in 32 bits.
const MOST_REGIONS: usize = 1 << 30;

/// A matrix over a [`Field`], prepared for multiplying regions of bytes.
///
/// A region is a sequence of symbols. Output `r` is the sum over `c` of `coefficient[r][c] · input[c]`, symbol by
/// symbol. Regions may have any alignment, and any length that is whole symbols.
///
/// ```
/// use regrow::{Field, Matrix};
///
/// let matrix = Matrix::new(Field::Gf8, 2, 2, &[1, 1, 1, 2])?;
/// let mut outputs = [[0u8; 3]; 2];
/// matrix.mul(&[[1, 2, 3], [4, 4, 4]], &mut outputs)?;
/// assert_eq!(outputs, [[5, 6, 7], [9, 10, 11]]);
/// # Ok::<(), regrow::Error>(())
/// ```
#[derive(Clone)]
pub struct Matrix {
    field: Field,
    rows: usize,
    columns: usize,
    /// A list of one product.
    program: Arc<ListProgram>,
}

impl Matrix {
    /// From `rows · columns` coefficients, row after row, on [`Backend::current`].
    ///
    /// # Errors
    ///
    /// [`Argument`](crate::ErrorKind::Argument) if the coefficients do not fill the matrix or lie outside the field,
    /// and [`Backend`](crate::ErrorKind::Backend) for a bad `REGROW_BACKEND`.
    pub fn new(field: Field, rows: usize, columns: usize, coefficients: &[u16]) -> Result<Self> {
        Self::with_backend(Backend::current()?, field, rows, columns, coefficients)
    }

    /// As [`Matrix::new`], on the given backend.
    pub fn with_backend(
        backend: Backend,
        field: Field,
        rows: usize,
        columns: usize,
        coefficients: &[u16],
    ) -> Result<Self> {
        let given = coefficients.len();
        ensure!(rows > 0 && columns > 0, Argument, "a matrix needs a row and a column, not {rows} × {columns}");
        ensure!(
            rows.checked_mul(columns) == Some(given),
            Argument,
            "{given} coefficients do not fill {rows} × {columns}"
        );
        ensure!(rows.max(columns) <= MOST_REGIONS, Limit, "a matrix has at most {MOST_REGIONS} rows or columns");
        check_coefficient(field, coefficients.iter().copied().fold(0, u16::max))?;
        let mut list = List::default();
        let matrix = list.share(Coefficients::new(rows, columns, |row, column| coefficients[row * columns + column]));
        let input = |column: usize| Operand { row: Row::new(BufferId::source(column), 0), column: column as u32 };
        list.push(
            matrix,
            (0..columns).map(input),
            Pairs::default(),
            (0..rows).map(|row| Row::new(BufferId::target(row), 0)),
        );
        Ok(Self { field, rows, columns, program: Arc::new(ListProgram::new(backend.multiplier(field), list)?) })
    }

    /// Overwrites one output for each row, from one input for each column. All regions have the same length.
    ///
    /// # Errors
    ///
    /// [`Argument`](crate::ErrorKind::Argument) for a wrong number of regions, and [`Length`](crate::ErrorKind::Length)
    /// if they differ in length or are not whole symbols.
    pub fn mul(&self, inputs: &[impl AsRef<[u8]>], outputs: &mut [impl AsMut<[u8]>]) -> Result<()> {
        self.apply(inputs, outputs, Writing::Overwrite)
    }

    /// As [`Matrix::mul`], but adds (XORs) the product to the outputs.
    pub fn mul_add(&self, inputs: &[impl AsRef<[u8]>], outputs: &mut [impl AsMut<[u8]>]) -> Result<()> {
        self.apply(inputs, outputs, Writing::Add)
    }

    /// The number of rows, and so of outputs.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns, and so of inputs.
    pub fn columns(&self) -> usize {
        self.columns
    }

    fn apply(&self, inputs: &[impl AsRef<[u8]>], outputs: &mut [impl AsMut<[u8]>], writing: Writing) -> Result<()> {
        let (&Self { rows, columns, .. }, mut workspace) = (self, Workspace::borrow());
        ensure!(inputs.len() == columns, Argument, "{} inputs for a matrix of {columns} columns", inputs.len());
        ensure!(outputs.len() == rows, Argument, "{} outputs for a matrix of {rows} rows", outputs.len());
        let (mut call, len) = (workspace.call(rows.max(columns)), inputs[0].as_ref().len());
        for (column, bytes) in inputs.iter().map(AsRef::as_ref).enumerate() {
            check_equal(len, bytes.len())?;
            call.buffers.set_source(column, bytes);
        }
        for (row, bytes) in outputs.iter_mut().map(AsMut::as_mut).enumerate() {
            check_equal(len, bytes.len())?;
            call.buffers.set_target(row, bytes);
        }
        self.run(&mut call, len, writing)
    }

    /// From a source for each column to a target for each row, all of `len` bytes.
    pub(crate) fn run(&self, Call { buffers, cursor, .. }: &mut Call<'_>, len: usize, writing: Writing) -> Result<()> {
        check_whole_symbols(self.field, len)?;
        let effect = Effect(writing, buffers.caching());
        self.program.run(
            &mut Run { buffers, cursor, on_failure: &mut |_| ControlFlow::Continue(()) },
            effect,
            0..len,
            |_| 0,
        )
    }
}

impl fmt::Debug for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Matrix({} × {} over {:?})", self.rows, self.columns, self.field)
    }
}

fn check_coefficient(field: Field, coefficient: u16) -> Result<()> {
    ensure!(field.contains(coefficient), Argument, "the coefficient {coefficient} is outside GF(2^{})", field.bits());
    Ok(())
}

#[inline]
fn check_equal(len: usize, other: usize) -> Result<()> {
    ensure!(other == len, Length, "regions differ in length: {len} and {other} bytes");
    Ok(())
}

#[inline]
fn check_whole_symbols(field: Field, len: usize) -> Result<()> {
    ensure!(
        field.is_whole_symbols(len),
        Length,
        "{len} bytes are not whole 16-bit symbols; use {} or {}",
        len - 1,
        len + 1
    );
    Ok(())
}

/// From source 0 to target 0, both of `len` bytes.
pub(crate) fn scale(
    field: Field,
    coefficient: u16,
    buffers: &mut Buffers<'_>,
    len: usize,
    writing: Writing,
) -> Result<()> {
    let multiplier = Backend::current()?.multiplier(field);
    check_coefficient(field, coefficient)?;
    check_whole_symbols(field, len)?;
    let (caching, operands) = (buffers.caching(), [BufferId::source(0), BufferId::target(0)]);
    multiplier.multiply(
        buffers,
        Effect(writing, caching),
        len,
        (1, 1),
        |number| operands[number].at(0),
        |_, _| coefficient,
    );
    caching.finish();
    Ok(())
}

fn scale_slice(field: Field, coefficient: u16, input: &[u8], output: &mut [u8], writing: Writing) -> Result<()> {
    check_equal(input.len(), output.len())?;
    let mut workspace = Workspace::borrow();
    let mut buffers = workspace.call(1).buffers;
    buffers.set_source(0, input);
    buffers.set_target(0, output);
    scale(field, coefficient, &mut buffers, input.len(), writing)
}

/// Overwrites `output` with `coefficient · input`, symbol by symbol. The regions are as for a [`Matrix`].
pub fn mul_region(field: Field, coefficient: u16, input: &[u8], output: &mut [u8]) -> Result<()> {
    scale_slice(field, coefficient, input, output, Writing::Overwrite)
}

/// Adds (XORs) `coefficient · input` to `output`.
///
/// ```
/// let mut sum = [1, 1];
/// regrow::mul_add_region(regrow::Field::Gf8, 2, &[3, 0x80], &mut sum)?;
/// assert_eq!(sum, [7, 0x1C]);
/// # Ok::<(), regrow::Error>(())
/// ```
pub fn mul_add_region(field: Field, coefficient: u16, input: &[u8], output: &mut [u8]) -> Result<()> {
    scale_slice(field, coefficient, input, output, Writing::Add)
}
