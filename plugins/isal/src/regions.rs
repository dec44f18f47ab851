//! Products of regions. Each call reads its coefficients back from the caller's tables, which may be copies or parts.

use std::ffi::{c_int, c_void};
use std::io::{Write, stderr};
use std::slice::from_raw_parts;

use once_cell::race::OnceBox;
use regrow::{Backend, RawProduct};

use crate::scalar::ENTRY_LEN;
use crate::{count, export};

/// Where regions are tangled, this many bytes of each output are computed aside at a time.
const STRETCH: usize = 4096;

/// ISA-L's functions cannot fail, so an invalid `REGROW_BACKEND` is reported and passed over.
#[inline]
fn backend() -> Backend {
    static BACKEND: OnceBox<Backend> = OnceBox::new();
    let fall_back = |why| {
        let fastest = *Backend::available().last().expect("the portable backend runs anywhere");
        let _ = writeln!(stderr(), "libregrow_isal: {why}; using {fastest}");
        fastest
    };
    *BACKEND.get_or_init(|| Box::new(Backend::current().unwrap_or_else(fall_back)))
}

#[derive(PartialEq)]
enum Overlap {
    None,
    /// Some outputs are inputs too.
    InPlace,
    Tangled,
}

#[inline(always)]
fn overlap(len: usize, inputs: &[*const u8], outputs: &[*mut u8]) -> Overlap {
    let is_near = |a: usize, b: usize| a.wrapping_sub(b).wrapping_add(len - 1) < 2 * len - 1;
    let mut found = Overlap::None;
    for (number, output) in outputs.iter().map(|output| output.addr()).enumerate() {
        if outputs[..number].iter().any(|other| is_near(other.addr(), output)) {
            return Overlap::Tangled;
        }
        for input in inputs.iter().filter(|input| is_near(input.addr(), output)) {
            if input.addr() != output {
                return Overlap::Tangled;
            }
            found = Overlap::InPlace;
        }
    }
    found
}

/// `outputs = matrix · inputs`, or `+=`. Regions may overlap.
#[inline(always)]
unsafe fn multiply(
    len: c_int,
    inputs: &[*const u8],
    outputs: &[*mut u8],
    add: bool,
    coefficient: impl Fn(usize, usize) -> u8,
) {
    let len = count(len);
    if len == 0 || outputs.is_empty() {
        return;
    }
    if inputs.is_empty() {
        // SAFETY: each output has `len` bytes.
        return outputs.iter().for_each(|output| unsafe { output.write_bytes(0, len) });
    }
    let overlap = overlap(len, inputs, outputs);
    let product = RawProduct { backend: backend(), inputs, outputs, len, add, in_place: overlap == Overlap::InPlace };
    // SAFETY: each region has `len` bytes, and the kernel gets no overlap that it cannot take.
    unsafe {
        match overlap {
            Overlap::None => product.run(coefficient),
            Overlap::InPlace if product.fits_one_sweep() => product.run(coefficient),
            _ => multiply_aside(&product, &coefficient),
        }
    }
}

/// For any overlap.
#[cold]
unsafe fn multiply_aside(product: &RawProduct<'_>, coefficient: &dyn Fn(usize, usize) -> u8) {
    let mut aside = vec![0u8; STRETCH * product.outputs.len()];
    let stand_ins: Vec<_> = aside.chunks_exact_mut(STRETCH).map(<[u8]>::as_mut_ptr).collect();
    for at in (0..product.len).step_by(STRETCH) {
        let (len, untangled) = (STRETCH.min(product.len - at), RawProduct { in_place: false, ..*product });
        let inputs: Vec<_> = product.inputs.iter().map(|input| input.wrapping_add(at)).collect();
        // SAFETY: every region has these bytes, and the stand-ins overlap nothing.
        unsafe {
            RawProduct { inputs: &inputs, outputs: &stand_ins, len, add: false, ..untangled }.run_apart(coefficient);
            for (output, stand_in) in product.outputs.iter().zip(&stand_ins) {
                RawProduct { inputs: &[stand_in.cast_const()], outputs: &[output.add(at)], len, ..untangled }
                    .run_apart(|_, _| 1);
            }
        }
    }
}

/// The coefficient of an entry is its product with 1.
unsafe fn coefficient(tables: *const u8, entry: usize) -> u8 {
    // SAFETY: the tables have that entry.
    unsafe { *tables.add(entry * ENTRY_LEN + 1) }
}

unsafe fn array<'a, T>(pointer: *const T, len: c_int) -> &'a [T] {
    // SAFETY: the array has `len` entries; an empty one may be NULL.
    if len > 0 { unsafe { from_raw_parts(pointer, count(len)) } } else { &[] }
}

/// Compiles `work` apart for the usual numbers of outputs. An update of 4 KiB feels every loop that is not unrolled.
#[inline(always)]
fn unrolled(outputs: c_int, work: impl Fn(c_int)) {
    match outputs {
        1 => work(1),
        2 => work(2),
        3 => work(3),
        4 => work(4),
        _ => work(outputs),
    }
}

export!(ec_encode_data, ec_encode_data_base = (len: c_int, k: c_int, rows: c_int, tables: *const u8, data: *const *const u8, coding: *const *mut u8) {
    // SAFETY: the caller's contract.
    unsafe { multiply(len, array(data, k), array(coding, rows), false, |row, column| coefficient(tables, row * count(k) + column)) }
});

export!(ec_encode_data_update, ec_encode_data_update_base = (len: c_int, k: c_int, rows: c_int, column: c_int, tables: *const u8, data: *const u8, coding: *const *mut u8) {
    // SAFETY: the caller's contract.
    unrolled(rows, #[inline(always)] |rows| unsafe {
        multiply(len, &[data], array(coding, rows), true, |row, _| coefficient(tables, row * count(k) + count(column)));
    })
});

export!(gf_vect_dot_prod, gf_vect_dot_prod_base = (len: c_int, k: c_int, tables: *const u8, sources: *const *const u8, output: *mut u8) {
    // SAFETY: the caller's contract.
    unsafe { ec_encode_data(len, k, 1, tables, sources, &output) }
});

export!(gf_vect_mad, gf_vect_mad_base = (len: c_int, k: c_int, column: c_int, tables: *const u8, source: *const u8, output: *mut u8) {
    // SAFETY: the caller's contract.
    unsafe { ec_encode_data_update(len, k, 1, column, tables, source, &output) }
});

export!(gf_vect_mul, gf_vect_mul_base = (len: c_int, table: *const u8, source: *const c_void, output: *mut c_void) -> c_int {
    if len % 32 != 0 {
        return -1;
    }
    // SAFETY: the caller's contract.
    unsafe { ec_encode_data(len, 1, 1, table, &source.cast(), &output.cast()) };
    0
});

export!(xor_gen, xor_gen_base = (vectors: c_int, len: c_int, regions: *const *mut c_void) -> c_int {
    if vectors < 3 {
        return 1;
    }
    // SAFETY: the last of the regions is the output.
    unsafe {
        let output: *mut u8 = (*regions.add(count(vectors) - 1)).cast();
        match *array::<*const u8>(regions.cast(), vectors - 1) {
            [same, other] | [other, same] if same == output => multiply(len, &[other], &[output], true, |_, _| 1),
            ref sources => multiply(len, sources, &[output], false, |_, _| 1),
        }
    }
    0
});
