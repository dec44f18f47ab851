//! The constructions. Each says how its rows relate and which rows a repair needs; none touches a byte.

mod access;
mod clay;
mod construction;
mod coupled;
mod diagonal;
mod limits;
mod message;
mod names;
mod reed_solomon;
mod row_grs;
pub(crate) mod stripe;
mod subset;
mod zigzag;
mod zigzag_coefficients;

pub(crate) use access::Access;
pub(crate) use clay::Clay;
pub(crate) use construction::{Ask, Construction, Loss, Offer, Problem, Tailored, Word};
pub(crate) use coupled::{Coupled, CoupledShape};
pub(crate) use diagonal::Diagonal;
use limits::{MAX_ROWS, check_rows, choose_field, max_digits};
pub(crate) use message::{Message, RowSet};
pub use names::{Family, ParityMatrix, Scheme};
pub(crate) use reed_solomon::ReedSolomon;
pub(crate) use subset::Subset;
pub(crate) use zigzag::Zigzag;
