//! The system's Jerasure, with its Vandermonde matrix, called as Ceph's `reed_sol_van` calls it.

use std::ffi::{c_int, c_void};

use crate::codec::{Codec, Shape, Stripe, pointers};

type Shards = *const *mut u8;

const SYMBOL_BITS: c_int = 8;

#[link(name = "Jerasure")]
unsafe extern "C" {
    fn reed_sol_vandermonde_coding_matrix(k: c_int, m: c_int, w: c_int) -> *mut c_int;
    fn jerasure_matrix_encode(
        k: c_int,
        m: c_int,
        w: c_int,
        matrix: *mut c_int,
        data: Shards,
        parity: Shards,
        len: c_int,
    );
    fn jerasure_matrix_decode(
        k: c_int,
        m: c_int,
        w: c_int,
        matrix: *mut c_int,
        first_row_is_ones: c_int,
        lost: *const c_int,
        data: Shards,
        parity: Shards,
        len: c_int,
    ) -> c_int;
}

unsafe extern "C" {
    fn free(pointer: *mut c_void);
}

pub struct Jerasure {
    k: c_int,
    m: c_int,
    matrix: *mut c_int,
}

impl Jerasure {
    pub fn new(shape: Shape) -> Self {
        let (k, m) = (shape.k as c_int, shape.m as c_int);
        // SAFETY: it takes any numbers, and returns NULL for those that do not suit it.
        let matrix = unsafe { reed_sol_vandermonde_coding_matrix(k, m, SYMBOL_BITS) };
        assert!(!matrix.is_null(), "Jerasure has no matrix for {k}+{m}");
        Self { k, m, matrix }
    }
}

impl Codec for Jerasure {
    fn encode(&self, stripe: &mut Stripe) -> Result<(), String> {
        let Self { k, m, matrix } = *self;
        let (len, shards) = (stripe[0].len() as c_int, pointers(stripe));
        let (data, parity) = shards.split_at(k as usize);
        // SAFETY: `k` data shards and `m` parity shards, of `len` bytes.
        unsafe { jerasure_matrix_encode(k, m, SYMBOL_BITS, matrix, data.as_ptr(), parity.as_ptr(), len) };
        Ok(())
    }

    fn decode(&self, stripe: &mut Stripe, lost: &[usize]) -> Result<(), String> {
        let Self { k, m, matrix } = *self;
        let (len, shards) = (stripe[0].len() as c_int, pointers(stripe));
        let (data, parity) = shards.split_at(k as usize);
        let lost: Vec<_> = lost.iter().map(|&shard| shard as c_int).chain([-1]).collect();
        // SAFETY: as in `encode`, and the list of lost shards ends with −1.
        let status = unsafe {
            jerasure_matrix_decode(k, m, SYMBOL_BITS, matrix, 1, lost.as_ptr(), data.as_ptr(), parity.as_ptr(), len)
        };
        if status == 0 { Ok(()) } else { Err("jerasure_matrix_decode failed".into()) }
    }
}

impl Drop for Jerasure {
    fn drop(&mut self) {
        // SAFETY: Jerasure took the matrix from `malloc`.
        unsafe { free(self.matrix.cast()) }
    }
}
