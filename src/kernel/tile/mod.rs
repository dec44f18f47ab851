//! One sweep over a tile: which vectors the multiply loop visits in each operand, and with which coefficients.
//!
//! A tile comes as *segments*: runs of bytes that are consecutive in every operand and have one lane map in each
//! input. Plainly, each segment would be a call of the loop. Segments are as short as one vector, though, so they
//! are cut into vectors once, and the loop follows lists of those. All tiles look alike, and share the lists.

mod cut;
mod entries;

use super::aligned::AlignedBytes;
use super::backend::Multiplier;
use super::buffers::{BufferId, Buffers};
use super::caching::Caching;
use super::loops::{Band, CACHE_LINE, Lists, Pairs, Writing};
use super::sweep::{Effect, Ports, Sweep};
use super::table::Input;
use crate::support::error::{Result, ensure};
use cut::{Cut, Reach};
use entries::EntryLayout;
pub(crate) use entries::TileInput;

pub(crate) struct TileProduct {
    sweep: Sweep,
    always_looks_ahead: bool,
    /// Band after band.
    inputs: Vec<InputPort>,
    /// In the sweep's order.
    outputs: Vec<Reach>,
    /// The bytes of all vectors.
    len: usize,
    /// These four are the `Lists`.
    bands_by_lane: Vec<Band>,
    plain_bands: Vec<Band>,
    offsets: Vec<usize>,
    entries: Vec<u32>,
    can_stream: bool,
    tables: AlignedBytes,
}

struct InputPort {
    reach: Reach,
    table_start: usize,
    variant_len: usize,
    variants: usize,
}

/// An input, while the product is being prepared.
struct Draft<'a> {
    input: &'a TileInput,
    layout: EntryLayout,
    reach: Reach,
    by_vector: bool,
}

impl Draft<'_> {
    /// Inputs of one kind form a band. Those by lane sort first.
    fn kind(&self) -> impl Ord + use<> {
        (!self.layout.by_lane, self.by_vector, self.reach.offsets)
    }
}

/// The bands by lane, and the plain ones.
fn bands(drafts: &[Draft<'_>]) -> (Vec<Band>, Vec<Band>) {
    let (mut by_lane, mut plain, mut end) = (Vec::new(), Vec::new(), 0);
    for alike in drafts.chunk_by(|a, b| a.kind() == b.kind()) {
        end += alike.len();
        let band = Band { by_vector: alike[0].by_vector, offsets: alike[0].reach.offsets, end };
        if alike[0].layout.by_lane { &mut by_lane } else { &mut plain }.push(band);
    }
    (by_lane, plain)
}

fn list_entries(cut: &Cut<'_>, drafts: &[Draft<'_>]) -> Vec<u32> {
    let mut entries = Vec::new();
    for bundle in cut.bundles() {
        for Draft { input, layout, by_vector, .. } in drafts {
            let spots = if *by_vector { bundle } else { &bundle[..1] };
            let lane_maps = spots.iter().map(|spot| input.lane_map_of_segment[spot.segment]);
            entries.extend(lane_maps.map(|lane_map| layout.entry_starts[lane_map] as u32));
        }
    }
    entries
}

/// Puts the inputs' tables one after the other.
fn write_tables(drafts: Vec<Draft<'_>>) -> Result<(Vec<InputPort>, AlignedBytes)> {
    let table_len = |draft: &Draft<'_>| draft.layout.variant_len.saturating_mul(draft.input.variants);
    let mut tables = AlignedBytes::zeroed(drafts.iter().map(table_len).fold(0, usize::saturating_add))?;
    let (mut ports, mut table_start) = (Vec::new(), 0);
    for draft in drafts {
        let (len, variant_len) = (table_len(&draft), draft.layout.variant_len);
        ensure!(u32::try_from(variant_len).is_ok(), OutOfMemory, "a table would exceed 4 GiB");
        draft.layout.fill(draft.input, &mut tables[table_start..][..len]);
        ports.push(InputPort { reach: draft.reach, table_start, variant_len, variants: draft.input.variants });
        table_start += len;
    }
    Ok((ports, tables))
}

impl TileProduct {
    /// Each segment is at least a vector, and whole vectors if a lane map has several classes. `output_starts` gives
    /// where each segment starts in each output; those fit in one sweep, and are the product's from `first_output` on.
    pub fn new(
        multiplier: Multiplier,
        segment_lens: &[usize],
        inputs: &[TileInput],
        first_output: usize,
        output_starts: &[Vec<usize>],
    ) -> Result<Self> {
        let vector_len = multiplier.vector_len();
        assert!(segment_lens.iter().all(|&len| len >= vector_len && multiplier.field().is_whole_symbols(len)));
        assert!(!segment_lens.is_empty() && !inputs.is_empty());
        let columns: Vec<_> = inputs.iter().flat_map(TileInput::columns).collect();
        let coefficient = |output: usize, column: usize| columns[column][first_output + output];
        let sweep = Sweep::new(multiplier, 0..output_starts.len(), columns.len(), coefficient);
        let multiplied: Vec<_> = sweep.multiplied().map(|output| first_output + output).collect();
        let mut cut = Cut::new(segment_lens, vector_len, sweep.loops.listed_bundle);

        let mut drafts = Vec::new();
        for (operand, input) in inputs.iter().enumerate() {
            let layout = EntryLayout::new(multiplier, multiplied.clone(), input);
            let by_vector = cut.changes_within_a_bundle(&input.lane_map_of_segment);
            drafts.push(Draft { input, layout, reach: cut.reach(operand, &input.starts), by_vector });
        }
        drafts.sort_by_key(Draft::kind);
        let reach = |output: usize| cut.reach(inputs.len() + first_output + output, &output_starts[output]);
        let outputs = sweep.outputs().map(reach).collect();

        let (bands_by_lane, plain_bands) = bands(&drafts);
        let entries = if multiplied.is_empty() { Vec::new() } else { list_entries(&cut, &drafts) };
        let (inputs, tables) = write_tables(drafts)?;
        Ok(Self {
            sweep,
            always_looks_ahead: multiplier.always_looks_ahead(),
            inputs,
            outputs,
            len: cut.len(),
            can_stream: cut.can_stream(output_starts),
            bands_by_lane,
            plain_bands,
            offsets: cut.offsets,
            entries,
            tables,
        })
    }

    pub fn bytes(&self) -> usize {
        let lists = self.offsets.capacity() * size_of::<usize>() + self.entries.capacity() * size_of::<u32>();
        let ports = self.inputs.capacity() * size_of::<InputPort>() + self.outputs.capacity() * size_of::<Reach>();
        size_of::<Self>() + self.tables.len() + lists + ports
    }

    /// Runs on one tile. `operand` numbers the product's inputs and then its outputs. It says where the tile starts
    /// in each, and as the column of an input, which variant of its coefficients the tile takes.
    #[inline]
    pub fn run(&self, buffers: &mut Buffers<'_>, caching: Caching, operand: impl Fn(usize) -> Input) {
        let (ports, regions) = buffers.ports(self.inputs.len() + self.outputs.len());
        let (inputs, outputs) = ports.split_at_mut(self.inputs.len());
        let (mut reads_source, mut can_stream) = (false, self.can_stream);
        for (port, InputPort { reach, table_start, variant_len, variants }) in inputs.iter_mut().zip(&self.inputs) {
            let Input { at, column: variant } = operand(reach.operand);
            assert!(variant < *variants);
            reads_source |= at.buffer.is_source();
            port.table = self.tables.as_ptr().wrapping_add(table_start + variant * variant_len);
            port.data = regions.readable(at.buffer.at(at.offset.wrapping_add(reach.first)), reach.len);
        }
        for (port, reach) in outputs.iter_mut().zip(&self.outputs) {
            let at = operand(reach.operand).at;
            port.table = reach.offsets.map_or(std::ptr::null(), |start| self.offsets[start..].as_ptr().cast());
            port.data = regions.writable(at.buffer.at(at.offset.wrapping_add(reach.first)), reach.len);
            can_stream &= at.buffer != BufferId::SCRATCH && port.data.addr().is_multiple_of(CACHE_LINE);
        }

        let looks_ahead = reads_source && (self.always_looks_ahead || caching.looks_ahead);
        let effect = Effect(Writing::Overwrite, Caching { looks_ahead, ..caching.streaming_only_if(can_stream) });
        let Self { bands_by_lane, plain_bands, offsets, entries, .. } = self;
        let lists = Some(&Lists { bands_by_lane, plain_bands, offsets, entries });
        // SAFETY: `new` made the lists, wrote the entries that they name and measured each port's reach, which was
        // checked against its buffer and table above.
        unsafe { self.sweep.run(Ports { inputs, pairs: Pairs::default(), outputs, lists }, 0..self.len, effect) }
    }
}
