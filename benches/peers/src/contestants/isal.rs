//! ISA-L's interface, as the real library and regrow's drop-in implement it.

use std::ffi::{c_int, c_void};
use std::rc::Rc;
use std::sync::LazyLock;

use erasure_isa_l_sys as sys;
use libloading::Library;

use super::builds::build_and_load;
use super::{Work, survivors};

type Shards = *mut *mut u8;
type InitTables = unsafe extern "C" fn(c_int, c_int, *mut u8, *mut u8);
type EncodeData = unsafe extern "C" fn(c_int, c_int, c_int, *mut u8, Shards, Shards);
pub type Generator = unsafe extern "C" fn(*mut u8, c_int, c_int);

/// The bytes of one coefficient in a table.
pub const ENTRY_LEN: usize = 32;

// In the static library, but not among the crate's bindings.
unsafe extern "C" {
    fn xor_gen(vectors: c_int, len: c_int, regions: Shards) -> c_int;
}

#[cfg(target_arch = "x86_64")]
unsafe extern "C" {
    fn ec_init_tables_gfni(_: c_int, _: c_int, _: *mut u8, _: *mut u8);
    fn ec_encode_data_avx2_gfni(_: c_int, _: c_int, _: c_int, _: *mut u8, _: Shards, _: Shards);
    fn ec_encode_data_avx512(_: c_int, _: c_int, _: c_int, _: *mut u8, _: Shards, _: Shards);
}

#[derive(Clone, Copy)]
pub struct Isal {
    pub ec_init_tables: InitTables,
    ec_encode_data: EncodeData,
    ec_encode_data_update: unsafe extern "C" fn(c_int, c_int, c_int, c_int, *mut u8, *mut u8, Shards),
    gf_vect_dot_prod: unsafe extern "C" fn(c_int, c_int, *mut u8, Shards, *mut u8),
    gf_vect_mad: unsafe extern "C" fn(c_int, c_int, c_int, *mut u8, *mut u8, *mut u8),
    gf_vect_mul: unsafe extern "C" fn(c_int, *mut u8, *mut c_void, *mut c_void) -> c_int,
    xor_gen: unsafe extern "C" fn(c_int, c_int, Shards) -> c_int,
    pub gf_vect_mul_init: unsafe extern "C" fn(u8, *mut u8),
    pub gf_invert_matrix: unsafe extern "C" fn(*mut u8, *mut u8, c_int) -> c_int,
    pub gf_gen_rs_matrix: Generator,
    pub gf_gen_cauchy1_matrix: Generator,
    pub gf_mul: unsafe extern "C" fn(u8, u8) -> u8,
    pub gf_inv: unsafe extern "C" fn(u8) -> u8,
}

/// The real library, with the kernels that it picks for this CPU.
pub const ISAL: Isal = Isal {
    ec_init_tables: sys::ec_init_tables,
    ec_encode_data: sys::ec_encode_data,
    ec_encode_data_update: sys::ec_encode_data_update,
    gf_vect_dot_prod: sys::gf_vect_dot_prod,
    gf_vect_mad: sys::gf_vect_mad,
    gf_vect_mul: sys::gf_vect_mul,
    xor_gen,
    gf_vect_mul_init: sys::gf_vect_mul_init,
    gf_invert_matrix: sys::gf_invert_matrix,
    gf_gen_rs_matrix: sys::gf_gen_rs_matrix,
    gf_gen_cauchy1_matrix: sys::gf_gen_cauchy1_matrix,
    gf_mul: sys::gf_mul,
    gf_inv: sys::gf_inv,
};

/// The real library's plain C, whose tables have the drop-in's layout.
pub const ISAL_BASE: Isal = Isal {
    ec_init_tables: sys::ec_init_tables_base,
    ec_encode_data: sys::ec_encode_data_base,
    gf_vect_mul_init: sys::gf_vect_mul_init_base,
    ..ISAL
};

/// The parity rows of ISA-L's Cauchy generator.
pub fn cauchy(k: usize, m: usize) -> Vec<u8> {
    let mut matrix = vec![0; (k + m) * k];
    // SAFETY: the matrix has `(k + m) · k` bytes.
    unsafe { sys::gf_gen_cauchy1_matrix(matrix.as_mut_ptr(), (k + m) as c_int, k as c_int) };
    matrix.split_off(k * k)
}

/// Runs `call(len, tables, shards)` on the shards with these numbers.
fn on_pointers(tables: Vec<u8>, picked: Vec<usize>, call: impl Fn(c_int, *mut u8, Shards) + Copy + 'static) -> Work {
    let tables: Rc<[u8]> = tables.into();
    Box::new(move |stripe| {
        let (tables, stripe) = (tables.clone(), stripe.pick(picked.iter().copied()));
        // ISA-L writes to neither array, although its types allow it.
        Box::new(move || call(stripe.len() as c_int, tables.as_ptr().cast_mut(), stripe.pointers().as_ptr().cast_mut()))
    })
}

impl Isal {
    /// regrow's drop-in, loaded as a client would load it.
    pub fn drop_in() -> Self {
        static LIBRARY: LazyLock<&Library> = LazyLock::new(|| build_and_load("regrow-isal"));
        let library = *LIBRARY;
        macro_rules! from_symbols {
            ($($name:ident)+) => {
                // SAFETY: the symbols have ISA-L's types.
                unsafe { Self { $($name: *library.get(stringify!($name).as_bytes()).unwrap()),+ } }
            };
        }
        from_symbols!(
            ec_init_tables ec_encode_data ec_encode_data_update gf_vect_dot_prod gf_vect_mad gf_vect_mul xor_gen
            gf_vect_mul_init gf_invert_matrix gf_gen_rs_matrix gf_gen_cauchy1_matrix gf_mul gf_inv
        )
    }

    /// The real library, encoding with the instruction set of one of regrow's backends.
    pub fn like(backend: regrow::Backend) -> Self {
        match backend.name() {
            "portable" => ISAL_BASE,
            "neon" | "avx512-gfni" => ISAL,
            #[cfg(target_arch = "x86_64")]
            "ssse3" => Self { ec_encode_data: sys::ec_encode_data_sse, ..ISAL_BASE },
            #[cfg(target_arch = "x86_64")]
            "avx2" => Self { ec_encode_data: sys::ec_encode_data_avx2, ..ISAL_BASE },
            #[cfg(target_arch = "x86_64")]
            "avx2-gfni" => {
                Self { ec_init_tables: ec_init_tables_gfni, ec_encode_data: ec_encode_data_avx2_gfni, ..ISAL }
            }
            #[cfg(target_arch = "x86_64")]
            "avx512" => Self { ec_encode_data: ec_encode_data_avx512, ..ISAL_BASE },
            other => panic!("no kernel of ISA-L is listed for the backend {other}"),
        }
    }

    fn tables(self, k: usize, m: usize) -> Vec<u8> {
        let mut tables = vec![0; ENTRY_LEN * k * m];
        // SAFETY: the tables have an entry for each coefficient.
        unsafe { (self.ec_init_tables)(k as c_int, m as c_int, cauchy(k, m).as_mut_ptr(), tables.as_mut_ptr()) };
        tables
    }

    /// The tables of the functions with one output.
    fn row_tables(self, k: usize) -> Vec<u8> {
        let mut tables = vec![0; ENTRY_LEN * k];
        for (coefficient, entry) in cauchy(k, 1).into_iter().zip(tables.chunks_exact_mut(ENTRY_LEN)) {
            // SAFETY: a whole entry.
            unsafe { (self.gf_vect_mul_init)(coefficient, entry.as_mut_ptr()) };
        }
        tables
    }

    pub fn encode(self, k: usize, m: usize) -> Work {
        self.decode(k, k + m, &(k..k + m).collect::<Vec<_>>())
    }

    /// From the first `k` survivors. That costs the same as encoding once the matrix is inverted, which is not timed.
    pub fn decode(self, k: usize, n: usize, lost: &[usize]) -> Work {
        let (encode, m) = (self.ec_encode_data, lost.len());
        // SAFETY: `k` inputs, then `m` outputs.
        on_pointers(self.tables(k, m), [&survivors(n, lost)[..k], lost].concat(), move |len, tables, shards| unsafe {
            encode(len, k as c_int, m as c_int, tables, shards, shards.add(k));
        })
    }

    /// Adds a data shard to the parity.
    pub fn add_shard(self, k: usize, m: usize, shard: usize) -> Work {
        let update = self.ec_encode_data_update;
        // SAFETY: `k` inputs, then `m` outputs.
        on_pointers(self.tables(k, m), (0..k + m).collect(), move |len, tables, shards| unsafe {
            update(len, k as c_int, m as c_int, shard as c_int, tables, *shards.add(shard), shards.add(k));
        })
    }

    /// All of shard 0 changes to the bytes of shard 1. Their XOR goes through shard 2.
    pub fn update(self, k: usize, m: usize) -> Work {
        assert!(k >= 3);
        let update = self.ec_encode_data_update;
        // SAFETY: `k` distinct inputs, then `m` outputs.
        on_pointers(self.tables(k, m), (0..k + m).collect(), move |len, tables, shards| unsafe {
            let [old, new] = [0, 1].map(|shard| std::slice::from_raw_parts(*shards.add(shard), len as usize));
            xor(old, new, std::slice::from_raw_parts_mut(*shards.add(2), len as usize));
            update(len, k as c_int, m as c_int, 0, tables, *shards.add(2), shards.add(k));
        })
    }

    pub fn dot_product(self, k: usize) -> Work {
        let dot_product = self.gf_vect_dot_prod;
        // SAFETY: `k` inputs, then the output.
        on_pointers(self.row_tables(k), (0..=k).collect(), move |len, tables, shards| unsafe {
            dot_product(len, k as c_int, tables, shards, *shards.add(k));
        })
    }

    pub fn multiply_add(self) -> Work {
        let multiply_add = self.gf_vect_mad;
        // SAFETY: an input and an output, and a table of two entries.
        on_pointers(self.row_tables(2), vec![0, 1], move |len, tables, shards| unsafe {
            multiply_add(len, 2, 0, tables, *shards, *shards.add(1));
        })
    }

    pub fn multiply(self) -> Work {
        let multiply = self.gf_vect_mul;
        // SAFETY: an input and an output.
        on_pointers(self.row_tables(2), vec![0, 1], move |len, tables, shards| unsafe {
            assert_eq!(multiply(len, tables, (*shards).cast(), (*shards.add(1)).cast()), 0);
        })
    }

    /// Of the first `k` shards into `output`, which may be one of them.
    pub fn xor_into(self, k: usize, output: usize) -> Work {
        let xor_gen = self.xor_gen;
        // SAFETY: `k` inputs, then the output.
        on_pointers(Vec::new(), (0..k).chain([output]).collect(), move |len, _, shards| unsafe {
            assert_eq!(xor_gen(k as c_int + 1, len, shards), 0);
        })
    }
}

/// A plain loop on the widest vectors, with ordinary stores, since the sum is read again at once.
fn xor(a: &[u8], b: &[u8], sum: &mut [u8]) {
    #[inline(always)]
    fn plain(a: &[u8], b: &[u8], sum: &mut [u8]) {
        sum.iter_mut().zip(a).zip(b).for_each(|((sum, a), b)| *sum = a ^ b);
    }
    macro_rules! if_detected {
        ($feature:tt) => {
            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!($feature) {
                #[target_feature(enable = $feature)]
                fn wide(a: &[u8], b: &[u8], sum: &mut [u8]) {
                    plain(a, b, sum);
                }
                // SAFETY: the feature was just detected.
                return unsafe { wide(a, b, sum) };
            }
        };
    }
    if_detected!("avx512bw");
    if_detected!("avx2");
    plain(a, b, sum);
}
