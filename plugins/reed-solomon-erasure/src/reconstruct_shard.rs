//! The ways to say that a shard is missing.

use crate::{Error, Field};

/// A shard that may be missing: an `Option`, or a buffer with a flag that is true if it is present.
#[allow(clippy::len_without_is_empty, reason = "the original's trait has just these methods")]
pub trait ReconstructShard<F: Field> {
    /// The number of elements, if it is present.
    fn len(&self) -> Option<usize>;

    /// The elements, if it is present.
    fn get(&mut self) -> Option<&mut [F::Elem]>;

    /// `Ok` with the elements if it is present. If not, `Err` with room for `len` elements, or with why there is none.
    #[allow(clippy::type_complexity, reason = "the original's signature")]
    fn get_or_initialize(&mut self, len: usize) -> Result<&mut [F::Elem], Result<&mut [F::Elem], Error>>;
}

/// A missing shard is allocated when it is reconstructed.
impl<F: Field, T: AsRef<[F::Elem]> + AsMut<[F::Elem]> + FromIterator<F::Elem>> ReconstructShard<F> for Option<T> {
    fn len(&self) -> Option<usize> {
        Some(self.as_ref()?.as_ref().len())
    }

    fn get(&mut self) -> Option<&mut [F::Elem]> {
        self.as_mut().map(T::as_mut)
    }

    fn get_or_initialize(&mut self, len: usize) -> Result<&mut [F::Elem], Result<&mut [F::Elem], Error>> {
        match self {
            Some(shard) => Ok(shard.as_mut()),
            None => Err(Ok(self.insert(std::iter::repeat_n(F::zero(), len).collect()).as_mut())),
        }
    }
}

/// A missing shard is reconstructed in its buffer, and its flag stays false.
impl<F: Field, T: AsRef<[F::Elem]> + AsMut<[F::Elem]>> ReconstructShard<F> for (T, bool) {
    fn len(&self) -> Option<usize> {
        let (buffer, is_present) = self;
        is_present.then(|| buffer.as_ref().len())
    }

    fn get(&mut self) -> Option<&mut [F::Elem]> {
        let (buffer, is_present) = self;
        is_present.then(|| buffer.as_mut())
    }

    fn get_or_initialize(&mut self, len: usize) -> Result<&mut [F::Elem], Result<&mut [F::Elem], Error>> {
        match (self.0.as_mut(), self.1) {
            (buffer, _) if buffer.len() != len => Err(Err(Error::IncorrectShardSize)),
            (buffer, true) => Ok(buffer),
            (buffer, false) => Err(Ok(buffer)),
        }
    }
}
