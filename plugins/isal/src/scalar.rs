//! Elements, tables and small matrices. Clients call these for every stripe, so they only look things up.

use std::ffi::c_int;
use std::slice::{from_raw_parts, from_raw_parts_mut};

use crate::{count, export};

/// The bytes of one coefficient in a table: its products with each low nibble, then with each high nibble.
pub const ENTRY_LEN: usize = 32;

type Entry = [u8; ENTRY_LEN];

/// The nonzero elements of GF(2^8) modulo 0x11D.
const UNITS: usize = 255;

const fn double(x: u8) -> u8 {
    if x < 0x80 { x << 1 } else { x << 1 ^ 0x1D }
}

/// By shifting and adding, to build the tables at compile time.
const fn slow_product(a: u8, b: u8) -> u8 {
    if b == 0 { 0 } else { (a * (b & 1)) ^ slow_product(double(a), b >> 1) }
}

static POWERS_OF_TWO: [u8; UNITS] = {
    let (mut powers, mut power) = ([1; UNITS], 1);
    while power < UNITS {
        powers[power] = double(powers[power - 1]);
        power += 1;
    }
    powers
};

/// The inverse of 0 is 0.
static INVERSES: [u8; 256] = {
    let (mut inverses, mut power) = ([0; 256], 0);
    while power < UNITS {
        inverses[POWERS_OF_TWO[power] as usize] = POWERS_OF_TWO[(UNITS - power) % UNITS];
        power += 1;
    }
    inverses
};

static ENTRIES: [Entry; 256] = {
    let (mut entries, mut at) = ([[0; ENTRY_LEN]; 256], 0);
    while at < 256 * 16 {
        let (coefficient, nibble) = (at / 16, at % 16);
        entries[coefficient][nibble] = slow_product(coefficient as u8, nibble as u8);
        entries[coefficient][16 + nibble] = slow_product(coefficient as u8, (nibble as u8) << 4);
        at += 1;
    }
    entries
};

fn product(a: u8, b: u8) -> u8 {
    let entry = &ENTRIES[usize::from(a)];
    entry[usize::from(b & 15)] ^ entry[16 + usize::from(b >> 4)]
}

fn inverse(x: u8) -> u8 {
    INVERSES[usize::from(x)]
}

#[unsafe(no_mangle)]
pub extern "C" fn gf_mul(a: u8, b: u8) -> u8 {
    product(a, b)
}

#[unsafe(no_mangle)]
pub extern "C" fn gf_inv(a: u8) -> u8 {
    inverse(a)
}

export!(gf_vect_mul_init, gf_vect_mul_init_base = (coefficient: u8, table: *mut u8) {
    // SAFETY: a table has an entry's bytes, at any alignment.
    unsafe { table.cast::<Entry>().write(ENTRIES[usize::from(coefficient)]) }
});

export!(ec_init_tables, ec_init_tables_base = (k: c_int, rows: c_int, matrix: *const u8, tables: *mut u8) {
    for at in 0..count(k) * count(rows) {
        // SAFETY: the matrix has `k · rows` coefficients, and the tables an entry for each.
        unsafe { tables.cast::<Entry>().add(at).write(ENTRIES[usize::from(*matrix.add(at))]) }
    }
});

/// Writes `rows` rows of `k` bytes: the identity, and below it `parity(row, column)`.
unsafe fn write_generator(matrix: *mut u8, rows: usize, k: usize, parity: impl Fn(usize, usize) -> u8) {
    if rows == 0 || k == 0 {
        return;
    }
    // SAFETY: the matrix has `rows · k` bytes, and they are initialised before they are borrowed.
    let matrix = unsafe {
        matrix.write_bytes(0, rows * k);
        from_raw_parts_mut(matrix, rows * k)
    };
    for (row, bytes) in matrix.chunks_exact_mut(k).enumerate() {
        if row < k {
            bytes[row] = 1;
        } else {
            bytes.iter_mut().enumerate().for_each(|(column, byte)| *byte = parity(row, column));
        }
    }
}

// Not MDS for every shape, but stored data depends on these bytes.
export!(gf_gen_rs_matrix = (matrix: *mut u8, rows: c_int, k: c_int) {
    let parity = |row: usize, column: usize| POWERS_OF_TWO[(row - count(k)) * column % UNITS];
    // SAFETY: the caller's contract.
    unsafe { write_generator(matrix, count(rows), count(k), parity) }
});

export!(gf_gen_cauchy1_matrix = (matrix: *mut u8, rows: c_int, k: c_int) {
    // SAFETY: the caller's contract.
    unsafe { write_generator(matrix, count(rows), count(k), |row, column| inverse((row ^ column) as u8)) }
});

// As in ISA-L, the input is reduced in place, and both are left half done if it is singular.
export!(gf_invert_matrix = (input: *mut u8, output: *mut u8, n: c_int) -> c_int {
    let n = count(n);
    if n == 0 {
        return 0;
    }
    let mut copy;
    // SAFETY: each matrix has `n · n` bytes. The input is copied if they overlap, and the output is initialised.
    let (input, output) = unsafe {
        let input = if input.addr().abs_diff(output.addr()) < n * n {
            copy = from_raw_parts(input, n * n).to_vec();
            &mut copy[..]
        } else {
            from_raw_parts_mut(input, n * n)
        };
        write_generator(output, n, n, |_, _| 0);
        (input, from_raw_parts_mut(output, n * n))
    };
    let mut pair = Elimination { n, input, output };
    if (0..n).all(|column| pair.clear(column)) { 0 } else { -1 }
});

/// Gauss-Jordan elimination: what is done to the rows of `input` is done to those of `output`.
struct Elimination<'a> {
    n: usize,
    input: &'a mut [u8],
    output: &'a mut [u8],
}

impl Elimination<'_> {
    /// Makes a column of the input that of the identity. False if no row from there on has a pivot.
    fn clear(&mut self, column: usize) -> bool {
        let n = self.n;
        let Some(found) = (column..n).find(|row| self.input[row * n + column] != 0) else { return false };
        if found != column {
            self.on_rows(column, found, |pivot_row, row| pivot_row.swap_with_slice(row));
        }
        let scale = inverse(self.input[column * n + column]);
        for matrix in [&mut *self.input, &mut *self.output] {
            matrix[column * n..][..n].iter_mut().for_each(|x| *x = product(scale, *x));
        }
        for other in (0..n).filter(|&other| other != column) {
            let factor = self.input[other * n + column];
            // Most rows of a decoding matrix come from the identity.
            if factor != 0 {
                self.on_rows(column, other, |pivot_row, row| {
                    row.iter_mut().zip(pivot_row).for_each(|(x, pivot)| *x ^= product(factor, *pivot));
                });
            }
        }
        true
    }

    /// Runs `operation` on two different rows, in each matrix.
    fn on_rows(&mut self, first: usize, second: usize, operation: impl Fn(&mut [u8], &mut [u8])) {
        let bytes = |row: usize| row * self.n..(row + 1) * self.n;
        for matrix in [&mut *self.input, &mut *self.output] {
            if let Ok([first, second]) = matrix.get_disjoint_mut([bytes(first), bytes(second)]) {
                operation(first, second);
            }
        }
    }
}
