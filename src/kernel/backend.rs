//! Run-time choice of an instruction set.

use std::fmt;

use once_cell::race::OnceBox;

use super::loops::{FieldLoops, InstructionSet, detect};
use crate::field::Field;
use crate::support::error::{Result, ensure, error};

/// Slowest first.
const NAMES: [&str; 8] = ["portable", "simd128", "neon", "ssse3", "avx2", "avx2-gfni", "avx512", "avx512-gfni"];

/// A set of kernels that this CPU can run. All backends give identical bytes.
#[derive(Clone, Copy)]
pub struct Backend {
    name: &'static str,
    instructions: &'static InstructionSet,
}

impl Backend {
    /// The backends that this CPU can run, slowest first.
    pub fn available() -> Vec<Self> {
        NAMES.iter().filter_map(|&name| Some(Self { name, instructions: detect(name)? })).collect()
    }

    /// One of `portable`, `ssse3`, `avx2`, `avx2-gfni`, `avx512`, `avx512-gfni`, `neon` and `simd128`, if this CPU
    /// has it.
    pub fn named(name: &str) -> Result<Self> {
        let available = Self::available();
        if let Some(&backend) = available.iter().find(|backend| backend.name().eq_ignore_ascii_case(name)) {
            return Ok(backend);
        }
        let choices = available.iter().map(|backend| backend.name()).collect::<Vec<_>>().join(", ");
        let known = NAMES.iter().any(|known| known.eq_ignore_ascii_case(name));
        ensure!(known, Backend, "unknown backend `{name}`; this CPU can run {choices}");
        Err(error!(Backend, "this CPU lacks the backend `{name}`; it can run {choices}"))
    }

    /// The backend that new codes and matrices use: the one that `REGROW_BACKEND` names, or else the fastest. The
    /// variable is read once in a process.
    #[inline]
    pub fn current() -> Result<Self> {
        // A lock here could be left held in a forked child.
        static CURRENT: OnceBox<Result<Backend>> = OnceBox::new();
        let choose = || match std::env::var_os("REGROW_BACKEND").filter(|name| !name.is_empty()) {
            Some(name) => Self::named(&name.to_string_lossy()).map_err(|why| error!(Backend, "REGROW_BACKEND: {why}")),
            None => Self::available().pop().ok_or_else(|| error!(Backend, "no backend can run on this CPU")),
        };
        CURRENT.get_or_init(|| Box::new(choose())).clone()
    }

    /// The name, as `REGROW_BACKEND` takes it.
    pub fn name(self) -> &'static str {
        self.name
    }

    #[inline]
    pub(crate) fn multiplier(self, field: Field) -> Multiplier {
        let loops = match field {
            Field::Gf8 => &self.instructions.gf8,
            Field::Gf16 => &self.instructions.gf16,
        };
        Multiplier { instructions: self.instructions, loops }
    }
}

/// One backend's arithmetic in one field. Like a `Backend`, it proves that the CPU has the instructions.
#[derive(Clone, Copy)]
pub(crate) struct Multiplier {
    pub(super) instructions: &'static InstructionSet,
    pub(super) loops: &'static FieldLoops,
}

impl Multiplier {
    pub fn field(self) -> Field {
        self.loops.field
    }

    pub fn vector_len(self) -> usize {
        self.loops.vector_len
    }

    /// The bytes of one coefficient in a table.
    pub fn entry_len(self) -> usize {
        self.loops.entry_len
    }

    /// Whether coefficients that change from lane to lane cost one multiplication rather than one for each value.
    pub fn multiplies_per_lane(self) -> bool {
        self.loops.per_lane
    }

    /// Whether products on rows prefetch a little ahead in each input, and nothing else, whatever a call asks for.
    pub fn always_looks_ahead(self) -> bool {
        self.loops.always_looks_ahead
    }

    /// An entry for each coefficient, one after the other.
    pub(super) fn write_entries(self, entries: &mut [u8], coefficients: &[u16]) {
        let FieldLoops { format, field, entry_len, .. } = *self.loops;
        format.write(field, entries, entry_len, coefficients.iter().copied());
    }

    pub fn first_nonzero(self, bytes: &[u8]) -> Option<usize> {
        // SAFETY: the CPU has the instructions.
        if unsafe { (self.instructions.is_zero)(bytes) } { None } else { bytes.iter().position(|&byte| byte != 0) }
    }
}

impl PartialEq for Backend {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Backend {}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
