//! Scalar arithmetic in GF(2^8) and GF(2^16).

pub(crate) mod linear;
pub(crate) mod polynomial;
mod tables;

pub(crate) use tables::double;

/// A finite field. Elements are `u16` in both; addition is XOR.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Field {
    /// GF(2^8) modulo 0x11D, as in ISA-L.
    Gf8,
    /// GF(2^16) modulo 0x1100B with little-endian symbols, as in gf-complete and PAR2.
    Gf16,
}

impl Field {
    /// Bits in a symbol: 8 or 16.
    pub const fn bits(self) -> usize {
        match self {
            Self::Gf8 => 8,
            Self::Gf16 => 16,
        }
    }

    /// The product of two elements, or `None` if one is outside the field.
    ///
    /// ```
    /// assert_eq!(regrow::Field::Gf8.checked_mul(2, 0x80), Some(0x1D));
    /// ```
    pub fn checked_mul(self, a: u16, b: u16) -> Option<u16> {
        (self.contains(a) && self.contains(b)).then(|| self.mul(a, b))
    }

    /// The quotient of two elements, or `None` if `b` is zero or one is outside the field.
    pub fn checked_div(self, a: u16, b: u16) -> Option<u16> {
        (self.contains(a) && self.contains(b) && b != 0).then(|| self.div(a, b))
    }

    pub(crate) fn from_bits(bits: usize) -> Option<Self> {
        [Self::Gf8, Self::Gf16].into_iter().find(|field| field.bits() == bits)
    }

    pub(crate) const fn symbol_len(self) -> usize {
        self.bits() / 8
    }

    pub(crate) const fn is_whole_symbols(self, bytes: usize) -> bool {
        bytes & (self.symbol_len() - 1) == 0
    }

    pub(crate) const fn size(self) -> usize {
        1 << self.bits()
    }

    pub(crate) const fn polynomial(self) -> u32 {
        match self {
            Self::Gf8 => tables::POLYNOMIAL_8,
            Self::Gf16 => tables::POLYNOMIAL_16,
        }
    }

    pub(crate) fn contains(self, x: u16) -> bool {
        usize::from(x) < self.size()
    }

    /// To the base 2. That of 0 counts as 0.
    #[inline]
    pub(crate) fn log(self, x: u16) -> usize {
        match self {
            Self::Gf8 => tables::LOGS_8.log[usize::from(x)].into(),
            Self::Gf16 => tables::LOGS_16.log[usize::from(x)].into(),
        }
    }

    /// The logarithm of the product of those `factors` that are not zero.
    #[inline]
    pub(crate) fn log_of_product(self, factors: impl Iterator<Item = u16>) -> usize {
        // A sum of up to 2^16 logarithms fits in 32 bits. Each arm has its own loop, and a constant to divide by.
        match self {
            Self::Gf8 => {
                (factors.map(|x| u32::from(tables::LOGS_8.log[usize::from(x as u8)])).sum::<u32>() % 255) as usize
            }
            Self::Gf16 => {
                (factors.map(|x| u32::from(tables::LOGS_16.log[usize::from(x)])).sum::<u32>() % 65535) as usize
            }
        }
    }

    /// `2^power`; 2 generates both fields.
    #[inline]
    pub(crate) fn exp(self, power: usize) -> u16 {
        match self {
            Self::Gf8 => tables::LOGS_8.exp[power % 255],
            Self::Gf16 => tables::LOGS_16.exp[power % 65535],
        }
    }

    #[inline]
    pub(crate) fn mul(self, a: u16, b: u16) -> u16 {
        if a == 0 || b == 0 { 0 } else { self.exp(self.log(a) + self.log(b)) }
    }

    /// Division by zero gives zero: tables are also filled for label combinations that no row has.
    #[inline]
    pub(crate) fn div(self, a: u16, b: u16) -> u16 {
        if a == 0 || b == 0 { 0 } else { self.exp(self.log(a) + self.size() - 1 - self.log(b)) }
    }

    /// `x^power`, with `0^0 = 1`.
    pub(crate) fn pow(self, x: u16, power: usize) -> u16 {
        if x == 0 { (power == 0).into() } else { self.exp(self.log(x) * (power % (self.size() - 1))) }
    }

    pub(crate) fn product(self, factors: impl IntoIterator<Item = u16>) -> u16 {
        factors.into_iter().fold(1, |product, factor| self.mul(product, factor))
    }

    /// At `x`, the polynomial that is 1 at point number `one_at` and 0 at the other `points`.
    pub(crate) fn lagrange(self, points: impl Iterator<Item = u16> + Clone, one_at: usize, x: u16) -> u16 {
        let peak = points.clone().nth(one_at).unwrap_or_default();
        let others = points.enumerate().filter(|&(index, _)| index != one_at);
        self.product(others.map(|(_, point)| self.div(x ^ point, peak ^ point)))
    }

    /// The determinant of a square matrix given by rows.
    pub(crate) fn determinant(self, mut rows: Vec<Vec<u16>>) -> u16 {
        let mut determinant = 1;
        for column in 0..rows.len() {
            let Some(found) = rows.iter().position(|row| row[column] != 0) else { return 0 };
            let pivot = rows.swap_remove(found);
            determinant = self.mul(determinant, pivot[column]);
            for row in &mut rows {
                let factor = self.div(row[column], pivot[column]);
                row.iter_mut().zip(&pivot).for_each(|(x, &p)| *x ^= self.mul(factor, p));
            }
        }
        determinant
    }

    /// The symbol at the start of `bytes`.
    pub(crate) fn read(self, bytes: &[u8]) -> u16 {
        bytes[..self.symbol_len()].iter().rev().fold(0, |symbol, &byte| symbol << 8 | u16::from(byte))
    }
}
