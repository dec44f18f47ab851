//! The arguments of the multiply loops.

/// The most outputs that one run of a loop keeps in registers, the XOR output included.
pub const MAX_OUTPUTS: usize = 6;

/// The outputs of one run of a loop.
#[derive(Clone, Copy, Debug)]
pub struct Outputs {
    /// How many are sums of products.
    pub multiplied: usize,
    /// If present, a last output that costs no multiplication: the XOR of all inputs and of the first so many outputs.
    pub xor: Option<usize>,
}

impl Outputs {
    pub fn count(self) -> usize {
        self.multiplied + usize::from(self.xor.is_some())
    }
}

/// A region that a loop reads or writes.
#[derive(Clone, Copy)]
pub struct Port {
    pub data: *mut u8,
    /// Of an input: its entries, one for each multiplied output. Of an output in a tile: the list of its vectors'
    /// offsets from `data`, or null if they are consecutive.
    pub table: *const u8,
}

impl Port {
    pub const UNUSED: Self = Self::without_table(std::ptr::null_mut());

    pub const fn without_table(data: *mut u8) -> Self {
        Self { data, table: std::ptr::null() }
    }
}

/// How many of a product's inputs are *pairs*: two regions that are added in registers, and then multiplied as one.
///
/// Pairs come after the single inputs, the summed ones first, and have two ports each. The first port has the
/// input's entries. In a scaled pair, the second has the entry of the factor.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pairs {
    /// Inputs of the form `a + b`.
    pub summed: usize,
    /// Inputs of the form `a + factor · b`.
    pub scaled: usize,
}

impl Pairs {
    #[inline(always)]
    pub fn count(self) -> usize {
        self.summed + self.scaled
    }
}

/// What a product does to its outputs.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Writing {
    /// No output overlaps an input, so bytes may be computed twice.
    #[default]
    Overwrite,
    /// As `Overwrite`, around the cache. Only a sweep chooses it, where the call's `Caching` allows.
    Stream,
    /// An output may be one of the inputs, so each byte is written once. The product must fit in one sweep.
    InPlace,
    /// XORs the product into the outputs.
    Add,
}

/// What every multiply loop is given.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub inputs: &'a [Port],
    pub pairs: Pairs,
    /// The multiplied outputs, then the XOR output.
    pub outputs: &'a [Port],
    pub multiplied: usize,
    /// How many of the multiplied outputs the XOR output includes.
    pub folded: usize,
    /// The bytes of each port to work on. In a tile they are counted as if its vectors were consecutive.
    pub start: usize,
    pub end: usize,
    /// With `Stream`, every vector that fills a cache line is aligned to one.
    pub writing: Writing,
    /// How far ahead of each input to prefetch. Outside tiles, `Arithmetic::ALWAYS_LOOKS_AHEAD` overrules this.
    pub lookahead: usize,
}

impl Job<'_> {
    /// The numbers of the input ports at which the summed pairs and the scaled pairs start.
    #[inline(always)]
    pub(super) fn pair_starts(&self) -> [usize; 2] {
        [self.inputs.len() - 2 * self.pairs.count(), self.inputs.len() - 2 * self.pairs.scaled]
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

/// Consecutive inputs of a tile that the loop treats alike.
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
