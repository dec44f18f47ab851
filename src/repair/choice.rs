//! What the planner decides.

use std::rc::Rc;

use super::parts::{Part, Route};
use crate::family::Scheme;

type MakeParts<'a> = Rc<dyn Fn(&Choice<'_>) -> Vec<Part> + 'a>;

/// One way to repair a loss.
#[derive(Clone)]
pub(super) struct Choice<'a> {
    pub scheme: Scheme,
    pub route: Route,
    /// The lost shards, and any that the scheme treats as lost too.
    pub assumed_lost: Vec<usize>,
    /// Sorted.
    pub helpers: Vec<usize>,
    /// The rows that all helpers send together.
    pub sent: u64,
    /// Whether the code offers it for exactly this loss.
    pub is_exact: bool,
    /// Only the winner's are worked out.
    pub parts: MakeParts<'a>,
}

impl Choice<'_> {
    /// In rows, over all links, for `lost` shards of so many `rows`.
    pub fn traffic(&self, rows: usize, lost: usize) -> u64 {
        let to_each_other_newcomer = match self.route {
            Route::Center => 0,
            Route::Coordinator => rows as u64,
            Route::Spread => self.sent / self.helpers.len() as u64,
        };
        self.sent + (lost as u64 - 1) * to_each_other_newcomer
    }
}
