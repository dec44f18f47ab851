//! Each crate's fastest way to do the work in the caller's buffers. Lists of slices are on the stack.

use std::array::from_fn;

use crate::work::{Stripe, Task, Work};

pub const MOST_SHARDS: usize = 64;

pub type Call = Box<dyn FnMut(&mut Stripe)>;
pub type Contestant = (&'static str, fn(Work) -> Call);

/// Three of the crates have the same API.
macro_rules! through_the_api_of {
    ($krate:ident) => {
        |Work { k, m, task, .. }| {
            let new = move || $krate::galois_8::ReedSolomon::new(k, m).unwrap();
            let code = new();
            Box::new(move |Stripe { shards, is_present, .. }| match task {
                Task::Encode => code.encode(shards).unwrap(),
                Task::BuildAndEncode => new().encode(shards).unwrap(),
                Task::RebuildFirst(_) | Task::RebuildAny(_) => {
                    let flagged = shards.iter_mut().map(Vec::as_mut_slice).zip(is_present.iter().copied());
                    code.reconstruct(&mut on_stack::<_, MOST_SHARDS>(flagged)[..k + m]).unwrap();
                }
            })
        }
    };
}

pub const OURS: Contestant = ("the replacement", through_the_api_of!(replacement));

#[cfg(feature = "simd-accel")]
pub const PEERS: &[Contestant] = &[("the original with `simd-accel`", through_the_api_of!(original))];

/// `rustfs-erasure-codec` has C functions of the same names as `simd-accel`. Linked together, the original would call
/// those, and run a hundred times slower.
#[cfg(not(feature = "simd-accel"))]
pub const PEERS: &[Contestant] = &[
    ("the original", through_the_api_of!(original)),
    ("`rusty_erasure`", crate::rusty::prepare),
    ("`rustfs-erasure-codec`", through_the_api_of!(rustfs_erasure_codec)),
];

pub fn on_stack<T: Default, const MOST: usize>(mut entries: impl Iterator<Item = T>) -> [T; MOST] {
    from_fn(|_| entries.next().unwrap_or_default())
}
