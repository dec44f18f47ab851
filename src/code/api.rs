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
/// An operation that rejects its arguments writes nothing, and any may fail with
/// [`OutOfMemory`](crate::ErrorKind::OutOfMemory).
///
/// The first use of each set of shards prepares tables, and where rows are narrow, so does each shard length. A code
/// keeps up to 32 MiB of them. Later calls allocate nothing, take no lock, and write to no memory that other threads use.
#[derive(Clone)]
pub struct Code(Arc<Shared>);

struct Shared {
    profile: String,
    family: Family,
    backend: Backend,
    coder: Coder,
}

impl Code {
    /// The code that a profile such as `family=clay k=10 m=4` names, on [`Backend::current`].
    ///
    /// ```
    /// let code = regrow::Code::new("family=clay k=10 m=4")?;
    /// assert_eq!(code.profile(), "family=clay k=10 m=4 d=13 matrix=jerasure field=8");
    /// # Ok::<(), regrow::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Profile`](crate::ErrorKind::Profile) if it is malformed or no such code exists,
    /// [`Limit`](crate::ErrorKind::Limit) if the code is too large, and [`Backend`](crate::ErrorKind::Backend) for a
    /// bad `REGROW_BACKEND`. The first two end with a profile that works.
    pub fn new(profile: &str) -> Result<Self> {
        Self::from_profile(&profile.parse()?)
    }

    /// As [`Code::new`], from a typed profile.
    ///
    /// # Errors
    ///
    /// Those of `new`.
    pub fn from_profile(profile: &Profile) -> Result<Self> {
        Self::with_backend(profile, Backend::current()?)
    }

    /// As [`Code::from_profile`], on the given backend.
    ///
    /// # Errors
    ///
    /// Those of `new`, but for the last.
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
    ///
    /// ```
    /// let code = regrow::Code::new("family=clay k=4 m=2")?;
    /// let len = code.shard_len(4000)?;
    /// let (data, mut parity) = (vec![vec![7; len]; 4], vec![vec![0; len]; 2]);
    /// code.encode(&data, &mut parity)?;
    /// assert!(code.verify(&[data, parity].concat())?);
    /// # Ok::<(), regrow::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Argument`](crate::ErrorKind::Argument) if a list has the wrong number of shards, and
    /// [`Length`](crate::ErrorKind::Length) if they differ in length or are not whole shard units.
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
    ///
    /// # Errors
    ///
    /// Those of [`encode`](Self::encode), and [`TooFewShards`](crate::ErrorKind::TooFewShards) if `have` has fewer than
    /// `k`.
    pub fn decode(&self, have: &[Option<&[u8]>], want: &mut [Option<&mut [u8]>]) -> Result<()> {
        self.decode_in(have, want, |len| self.whole(len))
    }

    /// Prepares to decode the shards numbered in `want` from those in `have`, for many stripes. Order does not matter.
    ///
    /// ```
    /// let code = regrow::Code::new("k=2 m=1")?;
    /// let decoder = code.decoder(&[1, 2], &[0])?;
    /// for object in [b"first stripe", b"other stripe"] {
    ///     let (shards, mut first) = (code.split(object)?, [0; 6]);
    ///     decoder.decode(&[None, Some(&shards[1]), Some(&shards[2])], &mut [Some(&mut first), None, None])?;
    ///     assert_eq!(first, object[..6]);
    /// }
    /// # Ok::<(), regrow::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Argument`](crate::ErrorKind::Argument) if a number is repeated or is no shard's, and
    /// [`TooFewShards`](crate::ErrorKind::TooFewShards) if `have` has fewer than `k`.
    pub fn decoder(&self, have: &[usize], want: &[usize]) -> Result<Decoder> {
        Decoder::new(self.coder(), have, want)
    }

    /// Brings the `m` whole parity shards up to date after the bytes of data shard `shard` from `offset` on changed
    /// from `old` to `new`.
    ///
    /// In `diagonal`, `subset` and `reed-solomon`, only the symbols of the same range change. In the other families,
    /// the same columns of other rows do too, so pieces of the parity will not do: [`plan_write`](Self::plan_write)
    /// names the ranges.
    ///
    /// ```
    /// let code = regrow::Code::new("family=clay k=2 m=2")?;
    /// let mut shards = code.split(b"one word, or two")?;
    /// code.update(0, 4, b"word", b"line", &mut shards[2..])?;
    /// shards[0][4..8].copy_from_slice(b"line");
    /// assert!(code.verify(&shards)?);
    /// # Ok::<(), regrow::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`encode`](Self::encode). Also [`Argument`](crate::ErrorKind::Argument) if `shard` is no data shard,
    /// and [`Length`](crate::ErrorKind::Length) if `old` and `new` differ in length or reach beyond the shard.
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
    ///
    /// ```
    /// use regrow::{Code, Mode, Repair};
    ///
    /// let plan = Code::new("family=clay k=4 m=2")?.plan(&Repair::new(Mode::Central, &[0], &[1, 2, 3, 4, 5]))?;
    /// assert_eq!((plan.traffic(1024)?, plan.reed_solomon_traffic(1024)?), (2560, 4096));
    /// # Ok::<(), regrow::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`TooFewShards`](crate::ErrorKind::TooFewShards) with fewer than `k + 2 · max_errors` live shards.
    /// [`Argument`](crate::ErrorKind::Argument) if a number is repeated or is no shard's, or if no scheme has the
    /// number of helpers that was asked for.
    pub fn plan(&self, repair: &Repair) -> Result<Plan> {
        let coder = self.coder();
        repair::plan(coder.stripe, &*coder.construction, coder.multiplier(), repair)
    }

    /// The repairs with more than `k + 2 · max_errors` helpers for which this code meets the cut-set bound. With just
    /// that many, which is Reed-Solomon's repair, every code does.
    ///
    /// ```
    /// let patterns = regrow::Code::new("family=clay k=4 m=2")?.patterns(regrow::Mode::Central, 0);
    /// assert_eq!((patterns[0].lost, patterns[0].helpers), (1, 5));
    /// # Ok::<(), regrow::Error>(())
    /// ```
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
