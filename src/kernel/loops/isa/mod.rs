//! One small file for each instruction set.

use super::compiled::InstructionSet;

mod portable;

// Unit tests need no vector backend, and compiling those is half of a build.
cfg_if::cfg_if! {
    if #[cfg(all(target_arch = "x86_64", not(test)))] {
        mod avx2;
        mod avx512;
        mod ssse3;

        fn detect_vectors(name: &[u8]) -> Option<&'static InstructionSet> {
            macro_rules! has {
                ($($feature:tt),+) => { $(std::arch::is_x86_feature_detected!($feature))&&+ };
            }
            match name {
                b"ssse3" if has!("ssse3") => Some(&ssse3::SSSE3),
                b"avx2" if has!("avx2") => Some(&avx2::AVX2),
                b"avx2-gfni" if has!("avx2", "gfni") => Some(&avx2::AVX2_GFNI),
                b"avx512" if has!("avx512f", "avx512bw") => Some(&avx512::AVX512),
                b"avx512-gfni" if has!("avx512f", "avx512bw", "avx512vbmi", "gfni") => Some(&avx512::AVX512_GFNI),
                _ => None,
            }
        }
    } else if #[cfg(all(target_arch = "aarch64", target_endian = "little", not(test)))] {
        mod neon;

        fn detect_vectors(name: &[u8]) -> Option<&'static InstructionSet> {
            (name == b"neon" && std::arch::is_aarch64_feature_detected!("neon")).then_some(&neon::NEON)
        }
    } else {
        fn detect_vectors(_name: &[u8]) -> Option<&'static InstructionSet> {
            None
        }
    }
}

/// The loops of that name, if this CPU has every feature that they were compiled with.
pub fn detect(name: &[u8]) -> Option<&'static InstructionSet> {
    if name == b"portable" { Some(&portable::PORTABLE) } else { detect_vectors(name) }
}
