//! The system's ISA-L, with its Cauchy matrix.

use std::ffi::c_int;

use crate::codec::{Codec, Shape, Stripe, pointers};

type Shards = *const *mut u8;

/// The bytes of one coefficient in a table.
const ENTRY_LEN: usize = 32;

#[link(name = "libisal.so.2", modifiers = "+verbatim")]
unsafe extern "C" {
    fn gf_gen_cauchy1_matrix(matrix: *mut u8, rows: c_int, k: c_int);
    fn gf_invert_matrix(input: *mut u8, output: *mut u8, n: c_int) -> c_int;
    fn ec_init_tables(k: c_int, rows: c_int, matrix: *const u8, tables: *mut u8);
    fn ec_encode_data(len: c_int, k: c_int, rows: c_int, tables: *const u8, inputs: Shards, outputs: Shards);
}

pub struct Isal {
    shape: Shape,
    /// A row of `k` coefficients for each shard.
    generator: Vec<u8>,
}

impl Isal {
    pub fn new(shape: Shape) -> Self {
        let mut generator = vec![0; shape.n() * shape.k];
        // SAFETY: the matrix has `n · k` bytes.
        unsafe { gf_gen_cauchy1_matrix(generator.as_mut_ptr(), shape.n() as c_int, shape.k as c_int) };
        Self { shape, generator }
    }

    /// Sets each of the `outputs` to its row of `matrix` times the `k` `inputs`.
    fn multiply(&self, stripe: &mut Stripe, matrix: &[u8], inputs: &[usize], outputs: &[usize]) {
        let (k, len, shards) = (self.shape.k, stripe[0].len() as c_int, pointers(stripe));
        let coefficients = rows(matrix, k, outputs);
        let mut tables = vec![0; ENTRY_LEN * coefficients.len()];
        let [inputs, outputs] =
            [inputs, outputs].map(|picked| picked.iter().map(|&shard| shards[shard]).collect::<Vec<_>>());
        let (k, rows) = (k as c_int, outputs.len() as c_int);
        // SAFETY: the tables have an entry for each coefficient, and every shard has `len` bytes.
        unsafe {
            ec_init_tables(k, rows, coefficients.as_ptr(), tables.as_mut_ptr());
            ec_encode_data(len, k, rows, tables.as_ptr(), inputs.as_ptr(), outputs.as_ptr());
        }
    }
}

fn rows(matrix: &[u8], columns: usize, picked: &[usize]) -> Vec<u8> {
    picked.iter().flat_map(|row| &matrix[row * columns..][..columns]).copied().collect()
}

impl Codec for Isal {
    fn encode(&self, stripe: &mut Stripe) -> Result<(), String> {
        let shards: Vec<_> = (0..self.shape.n()).collect();
        let (data, parity) = shards.split_at(self.shape.k);
        self.multiply(stripe, &self.generator, data, parity);
        Ok(())
    }

    /// Lost data comes from the first `k` survivors, and then lost parity from the data.
    fn decode(&self, stripe: &mut Stripe, lost: &[usize]) -> Result<(), String> {
        let k = self.shape.k;
        let survivors: Vec<_> = (0..self.shape.n()).filter(|shard| !lost.contains(shard)).take(k).collect();
        let (mut known, mut inverse) = (rows(&self.generator, k, &survivors), vec![0; k * k]);
        // SAFETY: both matrices have `k · k` bytes.
        if unsafe { gf_invert_matrix(known.as_mut_ptr(), inverse.as_mut_ptr(), k as c_int) } != 0 {
            return Err("gf_invert_matrix failed".into());
        }
        let (lost_data, lost_parity) = lost.split_at(lost.partition_point(|&shard| shard < k));
        self.multiply(stripe, &inverse, &survivors, lost_data);
        self.multiply(stripe, &self.generator, &(0..k).collect::<Vec<_>>(), lost_parity);
        Ok(())
    }
}
