//! A code, and its operations on whole stripes.

use std::fmt;
use std::sync::Arc;

use super::attach::{Attached, all, all_mut, present_mut};
use super::coder::Coder;
use super::decoder::Decoder;
use crate::family::Family;
use crate::family::stripe::{Stripe, within_shard};
use crate::field::Field;
use crate::kernel::Backend;
use crate::profile::Profile;
use crate::repair::{self, Mode, Pattern, Plan, Repair};
use crate::schedule::{Extent, NEW_BYTES, OLD_BYTES, Workspace};
use crate::support::error::{Result, ensure};

/// An erasure code: `k` data shards and `m` parity shards, any `k` of which give back the others.
///
/// A code is immutable, cheap to clone and safe to share between threads. Shards are numbered from 0, the data first.
/// All shards of a stripe have one length, a multiple of [`shard_unit`](Self::shard_unit), and any alignment.
///
/// An operation that rejects its arguments writes nothing. The first use of each set of shards prepares tables, and
/// where rows are narrow, so does each shard length. A code keeps up to 32 MiB of them. Later calls allocate nothing,
/// take no lock, and write to no memory that other threads use.
#[derive(Clone)]
pub struct Code(Arc<Shared>);

struct Shared {
    profile: String,
    family: Family,
    backend: Backend,
    coder: Coder,
}

impl Code {
    /// The code that a profile such as `family=coupled k=10 m=4` names, on [`Backend::current`].
    pub fn new(profile: &str) -> Result<Self> {
        Self::from_profile(&profile.parse()?)
    }

    /// As [`Code::new`], from a typed profile.
    pub fn from_profile(profile: &Profile) -> Result<Self> {
        Self::with_backend(profile, Backend::current()?)
    }

    /// As [`Code::from_profile`], on the given backend.
    pub fn with_backend(profile: &Profile, backend: Backend) -> Result<Self> {
        let (construction, &Profile { family, k, m, .. }) = (profile.construct()?, profile);
        let field = construction.field();
        Ok(Self(Arc::new(Shared {
            profile: format!("family={} k={k} m={m} {} field={}", family.name(), construction.shape(), field.bits()),
            family,
            backend,
            coder: Coder::new(k, k + m, construction, backend.multiplier(field)),
        })))
    }

    /// The canonical profile. Store it with the data: it names these parity bytes in every release.
    #[inline]
    pub fn profile(&self) -> &str {
        &self.0.profile
    }

    /// The family.
    #[inline]
    pub fn family(&self) -> Family {
        self.0.family
    }

    /// The field.
    #[inline]
    pub fn field(&self) -> Field {
        self.stripe().field
    }

    /// The kernels in use.
    #[inline]
    pub fn backend(&self) -> Backend {
        self.0.backend
    }

    /// `k`.
    #[inline]
    pub fn data_shards(&self) -> usize {
        self.stripe().k
    }

    /// `m`.
    #[inline]
    pub fn parity_shards(&self) -> usize {
        self.stripe().n - self.stripe().k
    }

    /// `n = k + m`.
    #[inline]
    pub fn total_shards(&self) -> usize {
        self.stripe().n
    }

    /// The rows of a shard: the code's sub-packetization.
    #[inline]
    pub fn rows(&self) -> usize {
        self.stripe().rows
    }

    /// The bytes of the smallest shard, which has one symbol in each row. Shard lengths are multiples of it.
    #[inline]
    pub fn shard_unit(&self) -> usize {
        self.stripe().unit()
    }

    /// What encoding costs beside plain Reed-Solomon: its multiplications for each byte of data, divided by `m`. They
    /// are counted, not timed, so the figure is the same on every machine. It may fall in later releases.
    ///
    /// ```
    /// assert_eq!(regrow::Code::new("k=10 m=4")?.encode_cost()?, 1.0);
    /// assert!(regrow::Code::new("family=clay k=10 m=4")?.encode_cost()? < 1.4);
    /// # Ok::<(), regrow::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`OutOfMemory`](crate::ErrorKind::OutOfMemory), since it works out an encoding.
    pub fn encode_cost(&self) -> Result<f64> {
        Ok(self.coder().multiplications_per_row()? / (self.data_shards() as f64 * self.parity_shards() as f64))
    }

    /// Overwrites the `m` parity shards with those of the `k` data shards.
    pub fn encode(&self, data: &[impl AsRef<[u8]>], parity: &mut [impl AsMut<[u8]>]) -> Result<()> {
        self.encode_in(data, parity, |len| self.whole(len))
    }

    /// Overwrites each shard in `want`, data or parity, from the first `k` in `have`. Both have `n` entries.
    ///
    /// The given shards are trusted, and one that is also wanted is just copied. To rebuild despite wrong ones, use a
    /// [`Plan`] with [`Repair::max_errors`].
    ///
    /// ```
    /// let code = regrow::Code::new("k=2 m=1")?;
    /// let mut parity = [[0; 4]];
    /// code.encode(&[b"abcd", b"efgh"], &mut parity)?;
    ///
    /// let mut first = [0; 4];
    /// code.decode(&[None, Some(b"efgh"), Some(&parity[0])], &mut [Some(&mut first), None, None])?;
    /// assert_eq!(&first, b"abcd");
    /// # Ok::<(), regrow::Error>(())
    /// ```
    pub fn decode(&self, have: &[Option<&[u8]>], want: &mut [Option<&mut [u8]>]) -> Result<()> {
        self.decode_in(have, want, |len| self.whole(len))
    }

    /// Prepares to decode the shards numbered in `want` from those in `have`, for many stripes. Order does not matter.
    pub fn decoder(&self, have: &[usize], want: &[usize]) -> Result<Decoder> {
        Decoder::new(self.coder(), have, want)
    }

    /// Brings the `m` whole parity shards up to date after the bytes of data shard `shard` from `offset` on changed
    /// from `old` to `new`.
    ///
    /// In `diagonal`, `subset` and `reed-solomon`, only the symbols of the same range change. In the other families,
    /// the same columns of other rows do too.
    pub fn update(
        &self,
        shard: usize,
        offset: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<()> {
        self.update_in(shard, offset, [old, new], parity, |len| {
            let extent = self.whole(len)?;
            within_shard(len, offset, new.len())?;
            Ok(extent)
        })
    }

    /// The plan with the least traffic for a repair. The same arguments give the same plan on every machine.
    pub fn plan(&self, repair: &Repair) -> Result<Plan> {
        let coder = self.coder();
        repair::plan(coder.stripe, &*coder.construction, coder.multiplier(), repair)
    }

    /// The repairs with more than `k + 2 · max_errors` helpers for which this code meets the cut-set bound. With just
    /// that many, which is Reed-Solomon's repair, every code does.
    pub fn patterns(&self, mode: Mode, max_errors: usize) -> Vec<Pattern> {
        repair::patterns(self.stripe(), &*self.coder().construction, mode, max_errors)
    }
}

/// Whole shards and pieces share these. `extent` says which it is, given the length of the buffers.
impl Code {
    #[inline]
    pub(crate) fn coder(&self) -> &Coder {
        &self.0.coder
    }

    #[inline]
    pub(crate) fn stripe(&self) -> &Stripe {
        &self.0.coder.stripe
    }

    #[inline]
    pub(crate) fn whole(&self, shard_len: usize) -> Result<Extent> {
        Ok(Extent::whole(self.stripe().width(shard_len)?))
    }

    #[inline]
    pub(super) fn encode_in(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
        extent: impl FnOnce(usize) -> Result<Extent>,
    ) -> Result<()> {
        let (&Stripe { k, n, .. }, mut workspace) = (self.stripe(), Workspace::borrow());
        let mut shards = Attached::new(workspace.call(n));
        shards.read("data", k, all(data))?;
        shards.write("parity", k..n, all_mut(parity))?;
        let extent = extent(shards.len())?;
        self.coder().encode(&mut shards.call, &extent)
    }

    #[inline]
    pub(super) fn decode_in(
        &self,
        have: &[Option<&[u8]>],
        want: &mut [Option<&mut [u8]>],
        extent: impl FnOnce(usize) -> Result<Extent>,
    ) -> Result<()> {
        let (n, mut workspace) = (self.total_shards(), Workspace::borrow());
        let mut shards = Attached::new(workspace.call(n));
        shards.read("have", n, have.iter().copied())?;
        shards.write("want", 0..n, present_mut(want))?;
        let extent = extent(shards.len())?;
        self.coder().decode(&mut shards.call, &extent)
    }

    #[inline]
    pub(super) fn update_in(
        &self,
        shard: usize,
        offset: usize,
        [old, new]: [&[u8]; 2],
        parity: &mut [impl AsMut<[u8]>],
        extent: impl FnOnce(usize) -> Result<Extent>,
    ) -> Result<()> {
        self.coder().check_data_shard(shard)?;
        ensure!(old.len() == new.len(), Length, "`old` has {} bytes, but `new` has {}", old.len(), new.len());
        let (&Stripe { k, n, .. }, mut workspace) = (self.stripe(), Workspace::borrow());
        let mut shards = Attached::new(workspace.call(n));
        shards.write("parity", k..n, all_mut(parity))?;
        let extent = extent(shards.len())?;
        shards.call.buffers.set_source(OLD_BYTES, old);
        shards.call.buffers.set_source(NEW_BYTES, new);
        self.coder().update(&mut shards.call, &extent, shard, offset..offset + new.len())
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Code({})", self.profile())
    }
}
