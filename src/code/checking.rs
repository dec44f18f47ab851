//! Checking a stripe's shards against one another, and correcting them.

use super::api::Code;
use super::attach::{Attached, all, all_mut, present_mut};
use super::coder::Coder;
use crate::schedule::{Call, Extent, Workspace};
use crate::support::error::Result;

type Examination<T> = fn(&Coder, &mut Call<'_>, &Extent) -> Result<T>;

impl Code {
    /// Whether the parity of all `n` shards matches their data. Changes to `m` shards or fewer are always found.
    ///
    /// ```
    /// let code = regrow::Code::new("k=2 m=2")?;
    /// let mut shards = code.split(b"abcdefgh")?;
    /// assert!(code.verify(&shards)?);
    /// shards[3][0] ^= 1;
    /// assert!(!code.verify(&shards)?);
    /// # Ok::<(), regrow::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`encode`](Self::encode).
    pub fn verify(&self, shards: &[impl AsRef<[u8]>]) -> Result<bool> {
        self.check(all(shards), Coder::verify)
    }

    /// As [`verify`](Self::verify), with some shards missing. With `k + r` present, changes to `r` or fewer are
    /// always found. With only `k`, nothing can be checked, and that is an error.
    ///
    /// ```
    /// let code = regrow::Code::new("k=2 m=2")?;
    /// let mut parity = [[0; 4]; 2];
    /// code.encode(&[b"abcd", b"efgh"], &mut parity)?;
    /// assert!(code.verify_present(&[None, Some(b"efgh"), Some(&parity[0]), Some(&parity[1])])?);
    /// assert!(!code.verify_present(&[None, Some(b"efg!"), Some(&parity[0]), Some(&parity[1])])?);
    /// # Ok::<(), regrow::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of `verify`, and [`TooFewShards`](crate::ErrorKind::TooFewShards).
    pub fn verify_present(&self, shards: &[Option<&[u8]>]) -> Result<bool> {
        self.check(shards.iter().copied(), Coder::verify)
    }

    /// The numbers of the corrupt shards among all `n`, if there are at most `m / 2`.
    ///
    /// With more, the result is an error of kind [`Corrupt`](crate::ErrorKind::Corrupt), unless the shards have come
    /// within `m / 2` of another valid stripe, which no code can tell.
    ///
    /// ```
    /// let code = regrow::Code::new("k=2 m=2")?;
    /// let mut shards = code.split(b"abcdefgh")?;
    /// shards[3][0] ^= 1;
    /// assert_eq!(code.find_corrupt(&shards)?, [3]);
    /// # Ok::<(), regrow::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// That one, and those of [`verify`](Self::verify).
    pub fn find_corrupt(&self, shards: &[impl AsRef<[u8]>]) -> Result<Vec<usize>> {
        self.check(all(shards), Coder::find_corrupt)
    }

    /// As [`find_corrupt`](Self::find_corrupt), with some shards missing. Among `k + r`, it locates up to `r / 2`.
    ///
    /// # Errors
    ///
    /// Those of `find_corrupt`, and [`TooFewShards`](crate::ErrorKind::TooFewShards) with `k` or fewer.
    pub fn find_corrupt_present(&self, shards: &[Option<&[u8]>]) -> Result<Vec<usize>> {
        self.check(shards.iter().copied(), Coder::find_corrupt)
    }

    /// Corrects in place the shards that [`find_corrupt`](Self::find_corrupt) names, and returns their numbers.
    ///
    /// ```
    /// let code = regrow::Code::new("k=2 m=2")?;
    /// let mut shards = [*b"abcd", *b"efgh", [0; 4], [0; 4]];
    /// let (data, parity) = shards.split_at_mut(2);
    /// code.encode(data, parity)?;
    ///
    /// shards[1][2] = b'!';
    /// assert_eq!(code.scrub(&mut shards)?, [1]);
    /// assert_eq!(&shards[1], b"efgh");
    /// # Ok::<(), regrow::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of `find_corrupt`. Nothing has then changed.
    pub fn scrub(&self, shards: &mut [impl AsMut<[u8]>]) -> Result<Vec<usize>> {
        self.correct(all_mut(shards), |len| self.whole(len))
    }

    /// Corrects in place the shards that [`find_corrupt_present`](Self::find_corrupt_present) names, and returns
    /// their numbers.
    ///
    /// # Errors
    ///
    /// Those of `find_corrupt_present`. Nothing has then changed.
    pub fn scrub_present(&self, shards: &mut [Option<&mut [u8]>]) -> Result<Vec<usize>> {
        self.correct(present_mut(shards), |len| self.whole(len))
    }

    fn check<'a, T>(
        &self,
        entries: impl ExactSizeIterator<Item = Option<&'a [u8]>>,
        check: Examination<T>,
    ) -> Result<T> {
        let (n, mut workspace) = (self.total_shards(), Workspace::borrow());
        let mut shards = Attached::new(workspace.call(n));
        shards.read("shards", n, entries)?;
        let extent = self.whole(shards.len())?;
        check(self.coder(), &mut shards.call, &extent)
    }

    pub(super) fn correct<'a>(
        &self,
        entries: impl ExactSizeIterator<Item = Option<&'a mut [u8]>>,
        extent: impl FnOnce(usize) -> Result<Extent>,
    ) -> Result<Vec<usize>> {
        let (n, mut workspace) = (self.total_shards(), Workspace::borrow());
        let mut shards = Attached::new(workspace.call(n));
        shards.write("shards", 0..n, entries)?;
        let extent = extent(shards.len())?;
        self.coder().scrub(&mut shards.call, &extent)
    }
}
