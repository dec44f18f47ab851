//! What the planner decides.

use crate::family::{Offer, Scheme, Tailored};

/// Where the words of a repair are solved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    Center,
    /// All at the first newcomer, which then sends the others their whole shards.
    Coordinator,
    /// Each at its own newcomer, which then sends the others their sums on its lines.
    Spread,
}

#[derive(Clone)]
pub(super) enum Method {
    WholeShards,
    Offered(Offer),
    Tailored(Tailored),
}

#[derive(Clone)]
pub(super) struct Choice {
    pub method: Method,
    pub route: Route,
    /// The lost shards, and any that the scheme treats as lost too.
    pub assumed_lost: Vec<usize>,
    pub helpers: Vec<usize>,
}

impl Choice {
    pub fn scheme(&self) -> Scheme {
        match &self.method {
            Method::WholeShards if self.route == Route::Spread => Scheme::Dealt,
            Method::WholeShards => Scheme::WholeShards,
            Method::Offered(offer) => offer.scheme,
            Method::Tailored(_) => Scheme::Coupled,
        }
    }

    /// In rows, over all links, for `lost` shards of so many `rows`.
    pub fn traffic(&self, rows: usize, lost: usize) -> u64 {
        let (rows, helpers) = (rows as u64, self.helpers.len() as u64);
        let first_round = match &self.method {
            Method::WholeShards => helpers * rows,
            Method::Offered(offer) => helpers * (rows * offer.lost as u64 / (offer.lost + offer.surplus) as u64),
            Method::Tailored(tailored) => tailored.messages.iter().map(|message| message.rows as u64).sum(),
        };
        let to_each_other_newcomer = match self.route {
            Route::Center => 0,
            Route::Coordinator => rows,
            Route::Spread => first_round / helpers,
        };
        first_round + (lost as u64 - 1) * to_each_other_newcomer
    }
}
