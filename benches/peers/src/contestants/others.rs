//! The peers other than ISA-L, and plain loops that show what memory allows.

use std::cell::RefCell;
use std::ffi::{c_int, c_void};
use std::hint::black_box;

use clay_codes::ClayCode;
use reed_solomon_erasure::galois_8::ReedSolomon;

use super::builds::load;
use super::{Work, on_slices};
use crate::stripe::MOST_SHARDS;

pub fn erasure_encode(k: usize, m: usize) -> Work {
    let code = ReedSolomon::new(k, m).unwrap();
    on_slices(move |shards| code.encode(shards).unwrap())
}

/// It keeps the inverse for each loss.
pub fn erasure_decode(k: usize, m: usize, lost: &[usize]) -> Work {
    let (code, lost) = (ReedSolomon::new(k, m).unwrap(), lost.to_vec());
    on_slices(move |shards| {
        let mut marked: [(&mut [u8], bool); MOST_SHARDS] = Default::default();
        for (shard, bytes) in shards.iter_mut().enumerate() {
            marked[shard] = (bytes, !lost.contains(&shard));
        }
        code.reconstruct(&mut marked[..k + m]).unwrap();
    })
}

pub fn tape_encode(k: usize, m: usize) -> Work {
    let code = tape_reed_solomon::ReedSolomon::new(k, m).unwrap();
    on_slices(move |shards| code.encode(&mut shards[..k + m]).unwrap())
}

/// Its interface copies the data in, and leaves the parity in buffers of its own.
pub fn simd_encode(k: usize, m: usize, len: usize) -> Work {
    let encoder = RefCell::new(reed_solomon_simd::ReedSolomonEncoder::new(k, m, len).unwrap());
    on_slices(move |shards| {
        let mut encoder = encoder.borrow_mut();
        shards[..k].iter().for_each(|shard| encoder.add_original_shard(shard).unwrap());
        black_box(encoder.encode().unwrap().recovery(0));
    })
}

/// gf-complete's `gf_t`.
#[repr(C)]
struct GaloisField {
    scalar: [usize; 3],
    multiply_region: Option<unsafe extern "C" fn(*mut GaloisField, *const c_void, *mut c_void, u32, c_int, c_int)>,
    rest: [usize; 2],
}

/// One region multiplication for each coefficient, as Jerasure drives it, on stretches that stay in cache.
pub fn gf_complete_encode(k: usize, m: usize) -> Work {
    let mut field = Box::new(GaloisField { scalar: [0; 3], multiply_region: None, rest: [0; 2] });
    // SAFETY: the symbol has this type, and `field` is a `gf_t`.
    let ready = unsafe {
        load("libgf_complete.so.1")
            .get::<unsafe extern "C" fn(*mut GaloisField, c_int) -> c_int>(b"gf_init_easy")
            .unwrap()(&mut *field, 16)
    };
    let multiply = field.multiply_region.filter(|_| ready == 1).expect("gf-complete has GF(2^16)");
    let field = RefCell::new(field);
    on_slices(move |shards| {
        let (len, mut field) = (shards[0].len(), field.borrow_mut());
        for at in (0..len).step_by(32 << 10) {
            for (column, row) in (0..k).flat_map(|column| (0..m).map(move |row| (column, row))) {
                let (from, to) = (shards[column][at..].as_ptr(), shards[k + row][at..].as_mut_ptr());
                let (coefficient, bytes) = (0x1234 + (row * k + column) as u32, (len - at).min(32 << 10) as c_int);
                // SAFETY: both regions have these bytes.
                unsafe { multiply(&mut **field, from.cast(), to.cast(), coefficient, bytes, (column > 0).into()) }
            }
        }
    })
}

/// Its interface takes the data as one buffer, and copies it into the data chunks.
pub fn clay_encode(k: usize, m: usize, len: usize) -> Work {
    let (code, data) = (ClayCode::new_default(k, m).unwrap(), vec![1; k * len]);
    on_slices(move |shards| code.encode_into(&data, &mut shards[..k + m]).unwrap())
}

/// From the ranges that helpers sent, with `d = n − 1`.
pub fn clay_repair(k: usize, m: usize, lost: usize) -> Work {
    let code = ClayCode::new_default(k, m).unwrap();
    on_slices(move |shards| {
        let len = shards[0].len();
        let message = |shard: usize| (shard < k + m && shard != lost).then(|| &shards[shard][..len / m]);
        let messages: [_; MOST_SHARDS] = std::array::from_fn(message);
        black_box(code.repair_rows(lost, &messages[..k + m], len).unwrap());
    })
}

pub fn memcpy() -> Work {
    on_slices(|shards| {
        let (from, to) = shards.split_at_mut(1);
        to[0].copy_from_slice(from[0]);
    })
}

/// Reads the `k` inputs and writes the `m` outputs with no multiplication: what memory allows with ordinary stores.
pub fn xor_only(k: usize, m: usize) -> Work {
    #[inline(always)]
    fn xor(inputs: &[&mut [u8]], outputs: &mut [&mut [u8]]) {
        for at in (0..inputs[0].len() - 255).step_by(256) {
            let mut sum = [0; 256];
            inputs
                .iter()
                .for_each(|input| sum.iter_mut().zip(&input[at..at + 256]).for_each(|(sum, byte)| *sum ^= byte));
            outputs.iter_mut().for_each(|output| output[at..at + 256].copy_from_slice(&sum));
        }
    }
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn xor_avx2(inputs: &[&mut [u8]], outputs: &mut [&mut [u8]]) {
        xor(inputs, outputs);
    }
    on_slices(move |shards| {
        let (inputs, outputs) = shards[..k + m].split_at_mut(k);
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the feature was just detected.
            return unsafe { xor_avx2(inputs, outputs) };
        }
        xor(inputs, outputs);
    })
}
