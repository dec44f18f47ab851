//! One small file for each instruction set.

use super::compiled::InstructionSet;

mod portable;

// Unit tests need no vector backend, and compiling those is half of a build.
cfg_if::cfg_if! {
    if #[cfg(regrow_simulated)] {
        #[path = "../../../../tests/simulated/vectors.rs"]
        mod simulated;

        fn detect_vectors(name: &str) -> Option<&'static InstructionSet> {
            match name {
                "avx2-gfni" => Some(&simulated::AVX2_GFNI),
                "avx512" => Some(&simulated::AVX512),
                "avx512-gfni" => Some(&simulated::AVX512_GFNI),
                _ => None,
            }
        }
    } else if #[cfg(all(target_arch = "x86_64", not(test)))] {
        mod avx2;
        mod avx512;
        mod ssse3;

        fn detect_vectors(name: &str) -> Option<&'static InstructionSet> {
            macro_rules! has {
                ($($feature:tt),+) => { $(std::arch::is_x86_feature_detected!($feature))&&+ };
            }
            match name {
                "ssse3" if has!("ssse3") => Some(&ssse3::SSSE3),
                "avx2" if has!("avx2") => Some(&avx2::AVX2),
                "avx2-gfni" if has!("avx2", "gfni") => Some(&avx2::AVX2_GFNI),
                "avx512" if has!("avx512f", "avx512bw") => Some(&avx512::AVX512),
                "avx512-gfni" if has!("avx512f", "avx512bw", "avx512vbmi", "gfni") => Some(&avx512::AVX512_GFNI),
                _ => None,
            }
        }
    } else if #[cfg(all(target_arch = "aarch64", target_endian = "little", not(test)))] {
        mod neon;

        fn detect_vectors(name: &str) -> Option<&'static InstructionSet> {
            (name == "neon" && std::arch::is_aarch64_feature_detected!("neon")).then_some(&neon::NEON)
        }
    } else if #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))] {
        mod simd128;

        fn detect_vectors(name: &str) -> Option<&'static InstructionSet> {
            (name == "simd128").then_some(&simd128::SIMD128)
        }
    } else {
        fn detect_vectors(_name: &str) -> Option<&'static InstructionSet> {
            None
        }
    }
}

/// The loops of that name, if this CPU has every feature that they were compiled with.
pub fn detect(name: &str) -> Option<&'static InstructionSet> {
    if name == "portable" { Some(&portable::PORTABLE) } else { detect_vectors(name) }
}
