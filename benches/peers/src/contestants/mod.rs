//! regrow and its peers, each doing the same job on the same buffers.

pub mod builds;
pub mod c_api;
pub mod c_functions;
pub mod isal;
pub mod others;
pub mod rust_api;

use std::rc::Rc;

use crate::stripe::Stripe;
use crate::timing::Call;

/// A contestant's operation. Given a stripe, it lays out the arguments, so that this is not timed.
pub type Work = Box<dyn Fn(&Stripe) -> Call>;

/// An operation on slices. Making them takes some nanoseconds, which a Rust caller spends too.
fn on_slices(work: impl Fn(&mut [&mut [u8]]) + 'static) -> Work {
    let work = Rc::new(work);
    Box::new(move |stripe| {
        let (work, stripe) = (work.clone(), stripe.clone());
        // SAFETY: calls run one at a time, and only ISA-L's interface is given a shard twice.
        Box::new(move || unsafe { stripe.lend(&*work) })
    })
}

pub fn survivors(n: usize, lost: &[usize]) -> Vec<usize> {
    (0..n).filter(|shard| !lost.contains(shard)).collect()
}
