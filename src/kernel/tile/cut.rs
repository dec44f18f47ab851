//! Cuts a tile's segments into vectors, puts those in bundles, and lists their offsets in each operand.

use crate::kernel::loops::CACHE_LINE;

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
    /// The lists so far.
    pub offsets: Vec<usize>,
}

impl<'a> Cut<'a> {
    /// The last vector of a segment may overlap its neighbour, and the last of all is repeated to fill its bundle.
    pub fn new(segment_lens: &'a [usize], vector_len: usize, bundle: usize) -> Self {
        let mut spots = Vec::new();
        for (segment, &len) in segment_lens.iter().enumerate() {
            spots.extend((0..len).step_by(vector_len).map(|at| Spot { segment, at: at.min(len - vector_len) }));
        }
        spots.resize(spots.len().next_multiple_of(bundle), spots[spots.len() - 1]);
        Self { segment_lens, vector_len, bundle, spots, offsets: Vec::new() }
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
        Reach { operand, first, len, offsets: Some(self.share(self.spots.iter().map(offset).collect())) }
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

    /// Whether no byte is stored twice, and each vector starts on a cache line if the output's first does.
    pub fn can_stream(&self, output_starts: &[Vec<usize>]) -> bool {
        let is_aligned = |starts: &Vec<usize>| {
            self.spots
                .iter()
                .all(|spot| (starts[spot.segment] + spot.at).abs_diff(starts[0]).is_multiple_of(CACHE_LINE))
        };
        self.len() == self.segment_lens.iter().sum() && output_starts.iter().all(is_aligned)
    }
}
