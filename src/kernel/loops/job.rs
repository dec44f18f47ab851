//! The arguments of the multiply loops.

/// The most outputs that one run of a loop keeps in registers, the sum included.
pub(crate) const MAX_OUTPUTS: usize = 6;

/// The outputs of one run of a loop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outputs {
    /// How many are sums of products.
    pub multiplied: usize,
    /// If present, a last output that costs no multiplication: the XOR of all inputs and of this many outputs.
    pub sum: Option<usize>,
}

impl Outputs {
    pub fn count(self) -> usize {
        self.multiplied + usize::from(self.sum.is_some())
    }
}

/// An input or an output.
#[derive(Clone, Copy)]
pub struct Port {
    pub data: *mut u8,
    /// Of an input: its table. Of an output, if vectors are listed: the list of their offsets from `data`, or null
    /// if they are consecutive all the same.
    pub table: *const u8,
}

impl Port {
    pub const UNUSED: Self = Self::without_table(std::ptr::null_mut());

    pub const fn without_table(data: *mut u8) -> Self {
        Self { data, table: std::ptr::null() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Write {
    /// No output is an input, so bytes may be computed twice.
    Store,
    /// As `Store`, around the cache. Every vector is aligned to its length or to a cache line.
    Stream,
    /// Each byte is written once, after its inputs were read. Only where vectors are consecutive.
    StoreOnce,
    /// As `StoreOnce`, but the result is added to the output.
    Add,
}

/// What every multiply loop is given. Unless there are `Lists`, each input's table is one plain entry: a coefficient
/// for each multiplied output.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    /// The inputs, the multiplied outputs, the sum.
    pub ports: &'a [Port],
    pub inputs: usize,
    /// How many outputs the sum includes.
    pub folded: usize,
    /// The bytes of each port to work on, as if listed vectors were consecutive.
    pub start: usize,
    pub end: usize,
    pub write: Write,
    /// How far ahead of each input to prefetch. On consecutive vectors, `Arithmetic::ALWAYS_LOOKS_AHEAD` overrules
    /// this and `upcoming`.
    pub lookahead: usize,
    /// Rows that later jobs will touch. The same bytes of them are prefetched, if vectors are consecutive.
    pub upcoming: &'a [*const u8],
}

impl<'a> Job<'a> {
    /// On the first `len` bytes, with no sum of outputs, and asking for no prefetches.
    #[inline(always)]
    pub fn new(ports: &'a [Port], inputs: usize, len: usize, write: Write) -> Self {
        Self { ports, inputs, folded: 0, start: 0, end: len, write, lookahead: 0, upcoming: &[] }
    }
}

/// Where the vectors of a tile are, and which entry of its input's table each one takes.
#[derive(Clone, Copy, Default)]
pub struct Lists<'a> {
    pub bands_by_lane: &'a [Band],
    pub plain_bands: &'a [Band],
    /// Lists that have the offset of each vector.
    pub offsets: &'a [usize],
    /// Offsets in the inputs' tables: by bundle, then by input, then by vector if the input has one for each.
    pub entries: &'a [u32],
}

/// Listed inputs, one after the other, that the loop treats alike.
///
/// An entry *by lane* is a vector of coefficients for each multiplied output if the arithmetic is `PER_LANE`.
/// Otherwise it is a vector that starts with a `u64` count of classes, then for each class a mask and a plain entry.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Band {
    /// Whether each vector of a bundle has its own entry.
    pub by_vector: bool,
    /// Where the list of the vectors' offsets starts in `Lists::offsets`, unless they are consecutive.
    pub offsets: Option<usize>,
    /// The port after its last.
    pub end: usize,
}
