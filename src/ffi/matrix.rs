//! The public kernels.

use std::ffi::c_int;

use super::arguments::{Arguments, Need};
use super::boundary::{create, destroy, handle, present, status};
use crate::kernel::Writing;
use crate::matrix::scale;
use crate::schedule::Workspace;
use crate::support::error::{ensure, error};
use crate::{Field, Matrix, Result};

/// A matrix over GF(2^8) or GF(2^16), prepared for multiplying regions of bytes.
pub struct regrow_matrix(Matrix);

fn field_of(bits: u32) -> Result<Field> {
    Field::from_bits(bits as usize).ok_or_else(|| error!(Argument, "field {bits} is neither 8 nor 16"))
}

unsafe fn region(
    writing: Writing,
    field: u32,
    coefficient: u16,
    len: usize,
    input: *const u8,
    output: *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let (field, mut workspace) = (field_of(field)?, Workspace::borrow());
        let mut arguments = Arguments::new(workspace.call(1));
        arguments.input("input", 0, input, len)?;
        arguments.output("output", 0, output, len)?;
        Ok(scale(field, coefficient, &mut arguments.call.buffers, len, writing)?)
    })
}

unsafe fn product(
    writing: Writing,
    matrix: *const regrow_matrix,
    len: usize,
    inputs: *const *const u8,
    outputs: *const *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    status(|| unsafe {
        let (matrix, mut workspace) = (&handle("matrix", matrix)?.0, Workspace::borrow());
        let mut arguments = Arguments::new(workspace.call(matrix.rows().max(matrix.columns())));
        arguments.inputs("inputs", inputs, 0..matrix.columns(), len, Need::Required)?;
        arguments.outputs("outputs", outputs, 0..matrix.rows(), len, Need::Required)?;
        Ok(matrix.run(&mut arguments.call, len, writing)?)
    })
}

/// Overwrites the `len` bytes of `output` with `coefficient` times those of `input`. `field` is 8 for GF(2^8) modulo
/// 0x11D, or 16 for GF(2^16) modulo 0x1100B, whose symbols are little-endian and need an even `len`. May fail with
/// REGROW_ERROR_BACKEND.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_mul_region(
    field: u32,
    coefficient: u16,
    len: usize,
    input: *const u8,
    output: *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    unsafe { region(Writing::Overwrite, field, coefficient, len, input, output) }
}

/// As regrow_mul_region(), but adds (XORs) the product to `output`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_mul_add_region(
    field: u32,
    coefficient: u16,
    len: usize,
    input: *const u8,
    output: *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    unsafe { region(Writing::Add, field, coefficient, len, input, output) }
}

/// Prepares a matrix from `rows * columns` coefficients, row after row, which it copies, and stores it in `*out`.
/// `field` is as in regrow_mul_region(). May fail with REGROW_ERROR_BACKEND.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_matrix_new(
    field: u32,
    rows: usize,
    columns: usize,
    coefficients: *const u16,
    out: *mut *mut regrow_matrix,
) -> c_int {
    // SAFETY: the module's contract.
    unsafe {
        create(out, || {
            present("coefficients", coefficients)?;
            let count = rows.saturating_mul(columns);
            ensure!(count <= isize::MAX as usize / 2, Length, "{rows} × {columns} coefficients cannot exist");
            Ok(regrow_matrix(Matrix::new(
                field_of(field)?,
                rows,
                columns,
                std::slice::from_raw_parts(coefficients, count),
            )?))
        })
    }
}

/// Frees a matrix. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_matrix_free(matrix: *mut regrow_matrix) {
    // SAFETY: the module's contract.
    unsafe { destroy(matrix) }
}

/// Reads one of `inputs` for each column and overwrites one of `outputs` for each row, all of `len` bytes: output r
/// is the sum over c of coefficient (r, c) times input c.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_matrix_mul(
    matrix: *const regrow_matrix,
    len: usize,
    inputs: *const *const u8,
    outputs: *const *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    unsafe { product(Writing::Overwrite, matrix, len, inputs, outputs) }
}

/// As regrow_matrix_mul(), but adds (XORs) the product to the outputs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regrow_matrix_mul_add(
    matrix: *const regrow_matrix,
    len: usize,
    inputs: *const *const u8,
    outputs: *const *mut u8,
) -> c_int {
    // SAFETY: the module's contract.
    unsafe { product(Writing::Add, matrix, len, inputs, outputs) }
}
