//! Codes over GF(2^16) with more than 256 shards, by Lagrange's formula.
//!
//! A shard is split into a plane of high bytes and one of low bytes. On those, a coefficient is a 2 × 2 matrix over
//! GF(2^8), which regrow's kernels can apply.

use regrow::{Backend, Matrix, Result};

use crate::Field as _;
use crate::galois_16::{Field as Gf16, as_matrix};

type Element = [u8; 2];

/// So many shards are computed with one matrix, which keeps its tables small however many are wanted.
const OUTPUTS_AT_ONCE: usize = 24;

pub(crate) struct Wide {
    k: usize,
    backend: Backend,
    /// For each shard, its [`differences`] to the data shards.
    to_data: Vec<Element>,
}

/// A shard, with the product of its [`differences`] to the `k` shards that the polynomial is drawn through.
#[derive(Clone, Copy)]
struct Point {
    shard: usize,
    product: Element,
}

impl Point {
    /// The coefficient of a known shard in this one.
    fn coefficient(self, known: Self) -> Element {
        Gf16::div(self.product, Gf16::mul(known.product, Gf16::nth(self.shard ^ known.shard)))
    }
}

/// The product of `shard − other` over the others, leaving out `shard` itself.
fn differences(shard: usize, others: impl IntoIterator<Item = usize>) -> Element {
    let factors = others.into_iter().filter(|&other| other != shard).map(|other| Gf16::nth(shard ^ other));
    factors.fold(Gf16::one(), Gf16::mul)
}

impl Wide {
    pub fn new(k: usize, m: usize, backend: Backend) -> Self {
        Self { k, backend, to_data: (0..k + m).map(|shard| differences(shard, 0..k)).collect() }
    }

    pub fn encode(&self, data: &[&[u8]], parity: &mut [&mut [u8]]) -> Result<()> {
        parity.iter_mut().for_each(|bytes| bytes.fill(0));
        self.add_to_parity((0..).zip(data.iter().copied()), parity)
    }

    pub fn add_share(&self, shard: usize, bytes: &[u8], parity: &mut [&mut [u8]]) -> Result<()> {
        self.add_to_parity([(shard, bytes)].into_iter(), parity)
    }

    pub fn verify(&self, shards: &[&[u8]]) -> Result<bool> {
        let (data, parity) = shards.split_at(self.k);
        let mut expected = vec![vec![0; data[0].len()]; parity.len()];
        self.encode(data, &mut expected.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>())?;
        Ok(expected == parity)
    }

    pub fn decode(&self, have: &[Option<&[u8]>], want: &mut [Option<&mut [u8]>]) -> Result<()> {
        let known = have.iter().enumerate().filter_map(|(shard, &bytes)| Some((shard, bytes?))).take(self.k);
        let lost_data: Vec<_> = (0..self.k).filter(|&shard| have[shard].is_none()).collect();
        let stand_ins: Vec<_> = known.clone().map(|(shard, _)| shard).filter(|&shard| shard >= self.k).collect();
        let point = |shard| {
            let with_stand_ins = Gf16::mul(self.to_data[shard], differences(shard, stand_ins.iter().copied()));
            Point { shard, product: Gf16::div(with_stand_ins, differences(shard, lost_data.iter().copied())) }
        };
        want.iter_mut().flatten().for_each(|bytes| bytes.fill(0));
        let wanted = want.iter_mut().enumerate().filter_map(|(shard, bytes)| Some((shard, bytes.as_deref_mut()?)));
        self.add_shares(point, known, wanted)
    }

    fn add_to_parity<'a>(&self, data: impl Iterator<Item = (usize, &'a [u8])>, parity: &mut [&mut [u8]]) -> Result<()> {
        let point = |shard| Point { shard, product: self.to_data[shard] };
        self.add_shares(point, data, (self.k..).zip(parity.iter_mut().map(|bytes| &mut **bytes)))
    }

    /// Adds to each wanted shard the share of each known one.
    fn add_shares<'a, 'b>(
        &self,
        point: impl Fn(usize) -> Point,
        known: impl Iterator<Item = (usize, &'a [u8])>,
        wanted: impl Iterator<Item = (usize, &'b mut [u8])>,
    ) -> Result<()> {
        let (columns, planes): (Vec<_>, Vec<_>) = known.map(|(shard, bytes)| (point(shard), split(bytes))).unzip();
        let inputs = planes.as_flattened();
        let (rows, mut targets): (Vec<_>, Vec<_>) = wanted.map(|(shard, bytes)| (point(shard), bytes)).unzip();
        for (rows, targets) in rows.chunks(OUTPUTS_AT_ONCE).zip(targets.chunks_mut(OUTPUTS_AT_ONCE)) {
            let mut outputs: Vec<_> = targets.iter().map(|bytes| split(bytes)).collect();
            self.matrix(rows, &columns)?.mul_add(inputs, outputs.as_flattened_mut())?;
            outputs.iter().zip(targets).for_each(|(planes, bytes)| join(planes, bytes));
        }
        Ok(())
    }

    /// From the planes of the known shards to those of the wanted ones.
    fn matrix(&self, wanted: &[Point], known: &[Point]) -> Result<Matrix> {
        let mut coefficients = Vec::with_capacity(4 * wanted.len() * known.len());
        for point in wanted {
            let blocks: Vec<_> = known.iter().map(|&known| as_matrix(point.coefficient(known))).collect();
            for plane in 0..2 {
                coefficients.extend(blocks.iter().flat_map(|block| block[plane].map(u16::from)));
            }
        }
        Matrix::with_backend(self.backend, regrow::Field::Gf8, 2 * wanted.len(), 2 * known.len(), &coefficients)
    }
}

fn split(bytes: &[u8]) -> [Vec<u8>; 2] {
    let (elements, _) = bytes.as_chunks::<2>();
    [elements.iter().map(|&[high, _]| high).collect(), elements.iter().map(|&[_, low]| low).collect()]
}

fn join([highs, lows]: &[Vec<u8>; 2], bytes: &mut [u8]) {
    let (elements, _) = bytes.as_chunks_mut::<2>();
    for (element, (&high, &low)) in elements.iter_mut().zip(highs.iter().zip(lows)) {
        *element = [high, low];
    }
}
