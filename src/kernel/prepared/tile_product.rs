//! One sweep over a tile: which vectors the multiply loop visits in each operand, and with which coefficients.
//!
//! A tile comes as *segments*: runs of bytes that are consecutive in every operand and have one lane map in each
//! input. Plainly, each segment would be a call of the loop. Segments are as short as one vector, though, so they
//! are cut into vectors once, and the loop follows lists of those. All tiles look alike, and share the lists.

use super::tile_cut::{Cut, Reach};
use super::tile_tables::{TableLayout, TileInput};
use crate::kernel::aligned::AlignedBytes;
use crate::kernel::backend::Multiplier;
use crate::kernel::buffers::{BufferId, Buffers, Location};
use crate::kernel::caching::Caching;
use crate::kernel::loops::{Band, Job, LOOKAHEAD, Lists, Loops, Outputs, Port, Write};
use crate::kernel::sweep;
use crate::support::error::{Result, ensure};

/// Where a tile starts in an operand and, if that is an input, which variant of its coefficients the tile takes.
pub(crate) struct TileOperand {
    pub at: Location,
    pub variant: usize,
}

pub(crate) struct TileProduct {
    loops: &'static Loops,
    symbol_len: usize,
    always_looks_ahead: bool,
    /// Band after band.
    inputs: Vec<InputPort>,
    outputs: Vec<Reach>,
    folded: usize,
    /// The bytes of all vectors.
    len: usize,
    /// `None` if the tile is one segment with plain coefficients.
    lists: Option<OwnedLists>,
    tables: AlignedBytes,
}

struct InputPort {
    reach: Reach,
    table_start: usize,
    variant_len: usize,
    variants: usize,
}

struct OwnedLists {
    bands_by_lane: Vec<Band>,
    plain_bands: Vec<Band>,
    offsets: Vec<usize>,
    entries: Vec<u32>,
    stream_alignment: Option<usize>,
}

/// An input, while the product is being prepared.
struct Draft<'a> {
    input: TileInput<'a>,
    layout: TableLayout,
    reach: Reach,
    by_vector: bool,
}

impl Draft<'_> {
    /// Inputs of one kind form a band. Those by lane sort first.
    fn kind(&self) -> impl Ord + use<> {
        (!self.layout.by_lane, self.by_vector, self.reach.offsets)
    }
}

fn entries(cut: &Cut<'_>, drafts: &[Draft<'_>]) -> Vec<u32> {
    let mut entries = Vec::new();
    for bundle in cut.bundles() {
        for Draft { input, layout, by_vector, .. } in drafts {
            let spots = if *by_vector { bundle } else { &bundle[..1] };
            entries
                .extend(spots.iter().map(|spot| layout.entry_starts[input.lane_map_of_segment[spot.segment]] as u32));
        }
    }
    entries
}

impl OwnedLists {
    fn new(cut: Cut<'_>, drafts: &[Draft<'_>], outputs: Outputs, output_starts: &[Vec<usize>]) -> Self {
        let (mut bands_by_lane, mut plain_bands, mut end) = (Vec::new(), Vec::new(), 0);
        for alike in drafts.chunk_by(|a, b| a.kind() == b.kind()) {
            end += alike.len();
            let band = Band { by_vector: alike[0].by_vector, offsets: alike[0].reach.offsets, end };
            if alike[0].layout.by_lane { &mut bands_by_lane } else { &mut plain_bands }.push(band);
        }
        let entries = if outputs.multiplied > 0 { entries(&cut, drafts) } else { Vec::new() };
        let stream_alignment = cut.stream_alignment(output_starts);
        Self { bands_by_lane, plain_bands, offsets: cut.offsets, entries, stream_alignment }
    }
}

/// Puts the inputs' tables one after the other.
fn write_tables(drafts: Vec<Draft<'_>>) -> Result<(Vec<InputPort>, AlignedBytes)> {
    let table_len = |draft: &Draft<'_>| draft.layout.variant_len.saturating_mul(draft.input.variants);
    let mut tables = AlignedBytes::zeroed(drafts.iter().map(table_len).fold(0, usize::saturating_add))?;
    let (mut ports, mut table_start) = (Vec::new(), 0);
    for mut draft in drafts {
        let (len, variant_len) = (table_len(&draft), draft.layout.variant_len);
        ensure!(u32::try_from(variant_len).is_ok(), OutOfMemory, "a table would exceed 4 GiB");
        draft.layout.fill(&mut draft.input, &mut tables[table_start..][..len]);
        ports.push(InputPort { reach: draft.reach, table_start, variant_len, variants: draft.input.variants });
        table_start += len;
    }
    Ok((ports, tables))
}

impl TileProduct {
    /// Each segment is at least a vector, and whole vectors if a lane map has several classes. `output_starts` gives
    /// where each segment starts in each output.
    pub fn new(
        multiplier: Multiplier,
        segment_lens: &[usize],
        inputs: Vec<TileInput<'_>>,
        outputs: Outputs,
        output_starts: &[Vec<usize>],
    ) -> Result<Self> {
        let (loops, vector_len) = (multiplier.loops.with_outputs(outputs), multiplier.vector_len());
        assert!(segment_lens.iter().all(|&len| len >= vector_len && multiplier.field().is_whole_symbols(len)));
        assert!(!segment_lens.is_empty() && output_starts.len() == outputs.count());
        let mut cut = Cut::new(segment_lens, vector_len, loops.listed_bundle);

        let mut drafts = Vec::new();
        for (operand, input) in inputs.into_iter().enumerate() {
            let layout = TableLayout::new(multiplier, outputs.multiplied, &input);
            let (reach, by_vector) =
                (cut.reach(operand, &input.starts), cut.changes_within_a_bundle(&input.lane_map_of_segment));
            drafts.push(Draft { input, layout, reach, by_vector });
        }
        drafts.sort_by_key(Draft::kind);
        let written = output_starts.iter().zip(drafts.len()..).map(|(starts, operand)| cut.reach(operand, starts));
        let written = written.collect();

        let is_plain = |draft: &Draft<'_>| draft.input.lane_maps.len() == 1 && !draft.layout.by_lane;
        let (len, lists) = match segment_lens {
            &[len] if drafts.iter().all(is_plain) => (len, None),
            _ => (cut.len(), Some(OwnedLists::new(cut, &drafts, outputs, output_starts))),
        };
        let (inputs, tables) = write_tables(drafts)?;
        let (symbol_len, folded) = (multiplier.field().symbol_len(), outputs.sum.unwrap_or(0));
        let always_looks_ahead = multiplier.always_looks_ahead();
        Ok(Self { loops, symbol_len, always_looks_ahead, inputs, outputs: written, folded, len, lists, tables })
    }

    pub fn bytes(&self) -> usize {
        let of_lists =
            |lists: &OwnedLists| lists.offsets.capacity() * size_of::<usize>() + lists.entries.capacity() * 4;
        let of_ports = self.inputs.capacity() * size_of::<InputPort>() + self.outputs.capacity() * size_of::<Reach>();
        self.tables.len() + self.lists.as_ref().map_or(0, of_lists) + of_ports
    }

    /// Runs on one tile.
    #[inline]
    pub fn run(&self, buffers: &mut Buffers<'_>, caching: Caching, operand: impl Fn(usize) -> TileOperand) {
        let (ports, regions) = buffers.ports(self.inputs.len() + self.outputs.len());
        let (input_ports, output_ports) = ports.split_at_mut(self.inputs.len());
        let (mut reads_source, mut stream) = (false, caching.stream);
        for (port, InputPort { reach, table_start, variant_len, variants }) in input_ports.iter_mut().zip(&self.inputs)
        {
            let TileOperand { at, variant } = operand(reach.operand);
            assert!(variant < *variants);
            reads_source |= at.buffer.is_source();
            port.table = self.tables.as_ptr().wrapping_add(table_start + variant * variant_len);
            port.data = regions.readable(at.buffer.at(at.offset.wrapping_add(reach.first)), reach.len);
        }
        let offsets = self.lists.as_ref().map_or(&[][..], |lists| &lists.offsets);
        for (port, reach) in output_ports.iter_mut().zip(&self.outputs) {
            let at = operand(reach.operand).at;
            stream &= at.buffer != BufferId::SCRATCH;
            port.table = reach.offsets.map_or(std::ptr::null(), |start| offsets.as_ptr().wrapping_add(start).cast());
            port.data = regions.writable(at.buffer.at(at.offset.wrapping_add(reach.first)), reach.len);
        }
        if let Some(lists) = &self.lists {
            let is_aligned = |alignment| output_ports.iter().all(|port: &Port| port.data.addr() & (alignment - 1) == 0);
            stream = stream && lists.stream_alignment.is_some_and(is_aligned);
        }

        let (inputs, write) = (self.inputs.len(), if stream { Write::Stream } else { Write::Store });
        let in_sources = if self.always_looks_ahead { LOOKAHEAD } else { caching.lookahead() };
        let lookahead = if reads_source { in_sources } else { 0 };
        let job = Job { folded: self.folded, lookahead, ..Job::new(ports, inputs, self.len, write) };
        // SAFETY: a `Multiplier` proved the CPU features. `new` made the lists, wrote the entries that they name and
        // measured each port's reach, which was checked against its buffer and table above.
        unsafe {
            match &self.lists {
                Some(OwnedLists { bands_by_lane, plain_bands, offsets, entries, .. }) => {
                    (self.loops.listed)(&job, &Lists { bands_by_lane, plain_bands, offsets, entries });
                }
                None => sweep::run(self.loops, &job, self.symbol_len),
            }
        }
    }
}
