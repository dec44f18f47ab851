//! Every function of the ISA-L drop-in, against the real library.

use std::ffi::c_int;
use std::hint::black_box;

use crate::contestants::isal::{ENTRY_LEN, Generator, ISAL_BASE, Isal, cauchy};
use crate::report::{self, verdict};
use crate::stripe::{KIB, MIB};
use crate::table::{Row, header};
use crate::timing::{Call, Outcome, Pair, repeated};

pub fn regions() {
    header();
    for len in [4 * KIB, 16 * KIB, 64 * KIB, MIB] {
        let row = |work: &str, k, m| Row::new(work, k, m, len).target(0.9);
        for (k, m) in [(4, 2), (10, 4), (10, 1)] {
            row(&format!("`ec_encode_data` {k}+{m}"), k, m).print_drop_in(|library| library.encode(k, m));
        }
        for (k, m) in [(4, 2), (10, 4)] {
            let row = row(&format!("`ec_encode_data_update` {k}+{m}"), k, m).counting(len);
            row.print_drop_in(|library| library.add_shard(k, m, 0));
        }
        row("`gf_vect_dot_prod` of 10", 10, 1).print_drop_in(|library| library.dot_product(10));
        row("`gf_vect_mad`", 1, 1).print_drop_in(Isal::multiply_add);
        row("`gf_vect_mul`", 1, 1).print_drop_in(Isal::multiply);
        row("`xor_gen` of 4", 4, 1).print_drop_in(|library| library.xor_into(4, 4));
        row("`xor_gen` of 2 onto a source", 2, 0).print_drop_in(|library| library.xor_into(2, 1));
    }
}

fn init_tables(library: Isal, k: usize, m: usize) -> Call {
    let (mut matrix, mut tables) = (cauchy(k, m), vec![0; ENTRY_LEN * k * m]);
    // SAFETY: the tables have an entry for each coefficient.
    Box::new(move || unsafe {
        (library.ec_init_tables)(k as c_int, m as c_int, matrix.as_mut_ptr(), tables.as_mut_ptr());
    })
}

/// The matrix of a decode: the first `lost` data shards are replaced by parities.
fn invert(library: Isal, k: usize, lost: usize) -> Call {
    let identity = (lost..k).flat_map(|row| (0..k).map(move |column| u8::from(row == column)));
    let matrix: Vec<_> = identity.chain(cauchy(k, lost)).collect();
    let (mut input, mut inverse) = (matrix.clone(), matrix.clone());
    Box::new(move || {
        // The call destroys its input.
        input.copy_from_slice(&matrix);
        // SAFETY: both matrices have `k · k` bytes.
        assert_eq!(unsafe { (library.gf_invert_matrix)(input.as_mut_ptr(), inverse.as_mut_ptr(), k as c_int) }, 0);
    })
}

fn generate(generator: Generator) -> Call {
    let mut matrix = [0; 14 * 10];
    // SAFETY: the matrix has 14 rows of 10.
    Box::new(move || unsafe { generator(matrix.as_mut_ptr(), 14, 10) })
}

fn for_each_element<T>(mut function: impl FnMut(u8) -> T + 'static) -> Call {
    Box::new(move || (0..=u8::MAX).for_each(|element| drop(black_box(function(element)))))
}

pub fn scalar() {
    report::heading("| work | ns | ISA-L's plain C, ns | ratio | target |\n|---|--:|--:|--:|---|");
    let print = |work: &str, call: &dyn Fn(Isal) -> Call| {
        report::row(work, || {
            // Hidden from the optimiser, so that both sides are called through a pointer.
            let [ours, peer] = [Isal::drop_in(), ISAL_BASE].map(|library| repeated(call(black_box(library))));
            let Outcome { ratio, our_seconds, peer_seconds } = Pair { ours, peer }.race();
            format!("{:.0} | {:.0} | {ratio:.2} | {}", our_seconds * 1e9, peer_seconds * 1e9, verdict(Some(0.5), ratio))
        });
    };
    for (k, m) in [(4, 2), (10, 4), (32, 8)] {
        print(&format!("`ec_init_tables` {k}+{m}"), &|library| init_tables(library, k, m));
    }
    for (k, lost) in [(4, 2), (10, 1), (10, 4), (32, 32)] {
        print(&format!("`gf_invert_matrix`, {lost} of {k} lost"), &|library| invert(library, k, lost));
    }
    print("`gf_gen_rs_matrix` 10+4", &|library| generate(library.gf_gen_rs_matrix));
    print("`gf_gen_cauchy1_matrix` 10+4", &|library| generate(library.gf_gen_cauchy1_matrix));
    // SAFETY: it takes any elements.
    print("`gf_mul`, 256 calls", &|library| for_each_element(move |x| unsafe { (library.gf_mul)(x, x ^ 0x5A) }));
    // SAFETY: it takes any element.
    print("`gf_inv`, 256 calls", &|library| for_each_element(move |x| unsafe { (library.gf_inv)(x) }));
    print("`gf_vect_mul_init`, 256 calls", &|library| {
        let mut entry = [0u64; ENTRY_LEN / 8];
        // SAFETY: a whole entry.
        for_each_element(move |x| unsafe { (library.gf_vect_mul_init)(x, entry.as_mut_ptr().cast()) })
    });
}
