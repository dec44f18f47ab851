//! Cuts a tile's segments into vectors, puts those in bundles, and lists their offsets in each operand.

use crate::kernel::loops::CACHE_LINE;

/// In vectors. Further apart, the prefetches would have to run ahead by more than the L1 cache holds.
const FARTHEST_APART: usize = 72;
/// What it costs that vectors are not consecutive, where an input that loads plain coefficients for each costs 1.
const COST_OF_LISTS: usize = 3;

pub(super) struct Likeness<'a> {
    pub lane_map_of_segment: &'a [usize],
    pub cost: usize,
}

/// A vector of a tile.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    pub segment: usize,
    at: usize,
}

/// The part of an operand that a tile touches.
pub(super) struct Reach {
    /// Operands are numbered as the product got them: the inputs, then the outputs.
    pub operand: usize,
    /// From the tile's start to its lowest byte.
    pub first: usize,
    pub len: usize,
    /// Where the list of its vectors' offsets from `first` starts, unless they are consecutive.
    pub offsets: Option<usize>,
}

pub(super) struct Cut<'a> {
    segment_lens: &'a [usize],
    vector_len: usize,
    bundle: usize,
    /// Bundle after bundle.
    spots: Vec<Spot>,
    /// In the order of memory, which prefetches follow, and how many vectors the bundles may run ahead of that.
    in_order: Vec<Spot>,
    lead: usize,
    /// The lists so far.
    pub offsets: Vec<usize>,
}

impl<'a> Cut<'a> {
    /// The last vector of a segment may overlap its neighbour, and the last of all is repeated to fill its bundle.
    pub fn new(segment_lens: &'a [usize], vector_len: usize, bundle: usize) -> Self {
        let mut in_order = Vec::new();
        for (segment, &len) in segment_lens.iter().enumerate() {
            in_order.extend((0..len).step_by(vector_len).map(|at| Spot { segment, at: at.min(len - vector_len) }));
        }
        let mut spots = in_order.clone();
        spots.resize(spots.len().next_multiple_of(bundle), spots[spots.len() - 1]);
        Self { segment_lens, vector_len, bundle, spots, in_order, lead: 0, offsets: Vec::new() }
    }

    /// An input whose lane map changes within a bundle loads coefficients for each vector, at some `cost`. So this
    /// tries bundles of vectors that lie further apart, such as the same vector of neighbouring blocks.
    pub fn bundle_alike(&mut self, inputs: &[Likeness<'_>]) {
        let (count, bundle) = (self.in_order.len(), self.bundle);
        let spot = |apart: usize, position: usize| {
            let (number, member) = (position / bundle, position % bundle);
            self.in_order[number / apart * apart * bundle + number % apart + member * apart]
        };
        let cost = |&apart: &usize| {
            let changes = |input: &&Likeness<'_>| {
                let lane_map = |position| input.lane_map_of_segment[spot(apart, position).segment];
                (0..count).any(|position| lane_map(position) != lane_map(position - position % bundle))
            };
            inputs.iter().filter(changes).map(|input| input.cost).sum::<usize>()
                + if apart > 1 { COST_OF_LISTS } else { 0 }
        };
        let fitting = (1..=FARTHEST_APART).filter(|apart| count.is_multiple_of(apart * bundle));
        if let Some(apart @ 2..) = fitting.min_by_key(cost) {
            self.spots = (0..count).map(|position| spot(apart, position)).collect();
            self.lead = (apart - 1) * (bundle - 1);
        }
    }

    pub fn len(&self) -> usize {
        self.spots.len() * self.vector_len
    }

    pub fn bundles(&self) -> impl Iterator<Item = &[Spot]> {
        self.spots.chunks(self.bundle)
    }

    /// `starts` gives where each segment starts in the operand.
    pub fn reach(&mut self, operand: usize, starts: &[usize]) -> Reach {
        let first = starts.iter().copied().min().unwrap_or(0);
        let ends = starts.iter().zip(self.segment_lens).map(|(start, &len)| (start - first).saturating_add(len));
        let len = ends.max().unwrap_or(0);
        let offset = |spot: &Spot| starts[spot.segment] + spot.at - first;
        if self.spots.iter().enumerate().all(|(index, spot)| offset(spot) == index * self.vector_len) {
            return Reach { operand, first, len, offsets: None };
        }
        let mut list = Vec::new();
        for (number, bundle) in self.bundles().enumerate() {
            let ahead = number * self.bundle + self.lead;
            let tiles_on = ahead / self.in_order.len();
            list.extend(bundle.iter().map(offset));
            list.push(offset(&self.in_order[ahead % self.in_order.len()]).wrapping_add(tiles_on.wrapping_mul(len)));
        }
        Reach { operand, first, len, offsets: Some(self.share(list)) }
    }

    /// Adds a list unless it is there already, and returns where it starts.
    fn share(&mut self, list: Vec<usize>) -> usize {
        let known = self.offsets.chunks(list.len()).position(|other| other == list);
        let start = known.map_or(self.offsets.len(), |index| index * list.len());
        if known.is_none() {
            self.offsets.extend(list);
        }
        start
    }

    pub fn changes_within_a_bundle(&self, lane_map_of_segment: &[usize]) -> bool {
        let lane_map = |spot: &Spot| lane_map_of_segment[spot.segment];
        self.bundles().any(|bundle| bundle.iter().any(|spot| lane_map(spot) != lane_map(&bundle[0])))
    }

    /// The alignment that streaming needs, if the outputs' offsets have it and no byte is stored twice.
    pub fn stream_alignment(&self, output_starts: &[Vec<usize>]) -> Option<usize> {
        let written_once = self.spots.len() * self.vector_len == self.segment_lens.iter().sum();
        let alignment = self.vector_len.min(CACHE_LINE);
        let is_aligned = |starts: &Vec<usize>| {
            self.spots.iter().all(|spot| (starts[spot.segment] + spot.at).abs_diff(starts[0]).is_multiple_of(alignment))
        };
        (written_once && output_starts.iter().all(is_aligned)).then_some(alignment)
    }
}
