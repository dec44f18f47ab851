//! How a coefficient is laid out for each way of multiplying. `arithmetic` reads what this writes.
#![cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]

use std::mem::MaybeUninit;

use crate::field::{Field, double};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// The coefficient times each power of two.
    Bits,
    /// For each nibble of a symbol and each byte of the product, 16 products.
    Nibbles,
    /// 8×8 bit matrices.
    Affine,
}

pub(super) const LONGEST_ENTRY: usize = Format::Nibbles.entry_len(Field::Gf16);

impl Format {
    pub const fn entry_len(self, field: Field) -> usize {
        let base = if matches!(self, Self::Nibbles) { 32 } else { 8 };
        base * field.symbol_len() * field.symbol_len()
    }

    /// Writes an entry for each coefficient, with `stride` bytes from the start of one to the next.
    #[inline(always)]
    pub fn write(self, field: Field, table: &mut [u8], stride: usize, coefficients: impl IntoIterator<Item = u16>) {
        // SAFETY: `initialise` writes only initialised bytes.
        self.initialise(field, unsafe { &mut *(std::ptr::from_mut(table) as *mut [_]) }, stride, coefficients);
    }

    /// As `write`, into fresh memory.
    #[inline(always)]
    pub fn initialise(
        self,
        field: Field,
        table: &mut [MaybeUninit<u8>],
        stride: usize,
        coefficients: impl IntoIterator<Item = u16>,
    ) {
        let entries = coefficients.into_iter().enumerate().map(|(number, coefficient)| (number * stride, coefficient));
        // The formats that vector loops read in GF(2^8) get a loop each, which is just a copy for each coefficient.
        match (self, field) {
            (Self::Affine, Field::Gf8) => entries.for_each(|(at, c)| Self::Affine.put(Field::Gf8, c, &mut table[at..])),
            (Self::Nibbles, Field::Gf8) => {
                entries.for_each(|(at, c)| Self::Nibbles.put(Field::Gf8, c, &mut table[at..]))
            }
            _ => entries.for_each(|(at, c)| self.put(field, c, &mut table[at..])),
        }
    }

    /// One entry, at the start of `table`.
    #[inline(always)]
    fn put(self, field: Field, coefficient: u16, table: &mut [MaybeUninit<u8>]) {
        let entry = &mut table[..self.entry_len(field)];
        let [low, high] = coefficient.to_le_bytes().map(usize::from);
        match (self, field) {
            (Self::Affine, Field::Gf8) => fill(entry, AFFINE_8[low].to_le_bytes()),
            (Self::Nibbles, Field::Gf8) => fill::<32>(entry, bytemuck::cast(NIBBLES_8[low])),
            (Self::Affine, Field::Gf16) => fill(entry, by_nibbles(&AFFINE_16, low, high)),
            (Self::Nibbles, Field::Gf16) => fill(entry, by_nibbles(&NIBBLES_16, low, high)),
            (Self::Bits, _) => {
                let mut power = u32::from(coefficient);
                for slot in entry.chunks_exact_mut(field.symbol_len()) {
                    slot.iter_mut().zip(power.to_le_bytes()).for_each(|(slot, byte)| *slot = MaybeUninit::new(byte));
                    power = double(power, field.polynomial());
                }
            }
        }
    }
}

#[inline(always)]
fn fill<const LEN: usize>(entry: &mut [MaybeUninit<u8>], bytes: [u8; LEN]) {
    // SAFETY: the slice has `LEN` bytes, which need no alignment.
    unsafe { entry[..LEN].as_mut_ptr().cast::<[u8; LEN]>().write(bytes) }
}

/// An entry is linear in its coefficient, so in GF(2^16) it is the sum of the entries of four nibbles.
#[inline]
fn by_nibbles<const LEN: usize>(entries: &[[u8; LEN]; 64], low: usize, high: usize) -> [u8; LEN] {
    let [a, b, c, d] = [low & 15, 16 + (low >> 4), 32 + (high & 15), 48 + (high >> 4)].map(|index| &entries[index]);
    std::array::from_fn(|at| a[at] ^ b[at] ^ c[at] ^ d[at])
}

/// The GF(2^16) entry of nibble `index % 16` at position `index / 16`: four maps from a byte to a byte.
const fn entry_of_nibble<const LEN: usize>(format: Format, index: usize) -> [u8; LEN] {
    let coefficient = ((index % 16) << (4 * (index / 16))) as u16;
    let is_affine = matches!(format, Format::Affine);
    let maps = if is_affine { [(0, 0), (1, 1), (1, 0), (0, 1)] } else { [(0, 0), (1, 0), (0, 1), (1, 1)] };
    let (mut entry, mut map) = ([0; LEN], 0);
    while map < 4 {
        let images = byte_map(Field::Gf16, coefficient, maps[map].0, maps[map].1);
        let (matrix, tables, mut at) = (affine(images).to_le_bytes(), nibble_tables(images), 0);
        while at < LEN / 4 {
            entry[map * LEN / 4 + at] = if is_affine { matrix[at] } else { tables[at / 16][at % 16] };
            at += 1;
        }
        map += 1;
    }
    entry
}

/// What each bit of byte `from` of a symbol adds to byte `to` of its product with `coefficient`.
const fn byte_map(field: Field, coefficient: u16, from: usize, to: usize) -> [u8; 8] {
    let mut images = [0; 8];
    let (mut power, mut bit) = (coefficient as u32, 0);
    while bit < 8 * (from + 1) {
        images[bit % 8] = (power >> (8 * to)) as u8;
        power = double(power, field.polynomial());
        bit += 1;
    }
    images
}

/// The linear map that takes bit `i` to `images[i]`, at `x`.
const fn apply(images: [u8; 8], x: usize) -> u8 {
    let (mut value, mut bit) = (0, 0);
    while bit < 8 {
        value ^= images[bit] * (x >> bit & 1) as u8;
        bit += 1;
    }
    value
}

const fn nibble_tables(images: [u8; 8]) -> [[u8; 16]; 2] {
    let mut tables = [[0; 16]; 2];
    let mut x = 1usize;
    while x < 16 {
        let (bit, rest) = (x.trailing_zeros() as usize, x & (x - 1));
        tables[0][x] = tables[0][rest] ^ images[bit];
        tables[1][x] = tables[1][rest] ^ images[bit + 4];
        x += 1;
    }
    tables
}

/// The map as `gf2p8affineqb` wants it: byte `7 − i` selects the input bits that make output bit `i`.
const fn affine(images: [u8; 8]) -> u64 {
    let columns = u64::from_le_bytes(images);
    let (mut matrix, mut bit) = (0, 0);
    while bit < 8 {
        // The multiplication collects one bit of each byte in the top byte.
        matrix = matrix << 8 | (columns >> bit & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        bit += 1;
    }
    matrix
}

/// An array of constants, as a function of their index.
macro_rules! tabulate {
    ([$zero:expr; $len:literal], |$index:ident| $value:expr) => {{
        let mut table = [$zero; $len];
        let mut $index = 0;
        while $index < $len {
            table[$index] = $value;
            $index += 1;
        }
        table
    }};
}

static AFFINE_8: [u64; 256] = tabulate!([0; 256], |c| affine(byte_map(Field::Gf8, c as u16, 0, 0)));
static NIBBLES_8: [[[u8; 16]; 2]; 256] =
    tabulate!([[[0; 16]; 2]; 256], |c| nibble_tables(byte_map(Field::Gf8, c as u16, 0, 0)));
static AFFINE_16: [[u8; 32]; 64] = tabulate!([[0; 32]; 64], |index| entry_of_nibble(Format::Affine, index));
static NIBBLES_16: [[u8; 128]; 64] = tabulate!([[0; 128]; 64], |index| entry_of_nibble(Format::Nibbles, index));

/// `gf2p8mulb` works modulo 0x11B, where 3 is a root of 0x11D. Sending 2 to 3 is therefore an isomorphism, and as
/// `x → x + 1` on polynomials it is its own inverse. These are the powers of 3.
const ISOMORPHISM: [u8; 8] = [0x01, 0x03, 0x05, 0x0F, 0x11, 0x33, 0x55, 0xFF];
pub(super) const SWAP_FIELD_MATRIX: u64 = affine(ISOMORPHISM);
pub static SWAP_FIELD: [u8; 256] = tabulate!([0; 256], |x| apply(ISOMORPHISM, x));
