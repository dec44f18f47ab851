//! The tables, with the project's targets.

mod aligned;
mod clay;
mod coupled;
mod drop_in;
mod entry;
mod from_memory;
mod in_turn;
mod long;
mod other_build;
mod pieces;
mod random_losses;
mod reed_solomon;
mod set_up;
mod short;
mod small_io;
mod threads;
mod traffic;
mod widths;

pub struct Section {
    pub name: &'static str,
    pub run: fn(),
    pub about: &'static str,
}

const fn section(name: &'static str, run: fn(), about: &'static str) -> Section {
    Section { name, run, about }
}

pub const SECTIONS: &[Section] = &[
    section("clay", clay::clay, "clay at 10+4: encode, decode, rebuild and set-up"),
    section("clay-shapes", clay::shapes, "clay at 4+2, 6+3, 8+4 and 12+4"),
    section("coupled", coupled::ten_four, "coupled at 10+4: encode, rebuild and decode"),
    section("coupled-worst", coupled::worst_decode, "coupled at 10+4: the slowest of all losses of four"),
    section("coupled-shapes", coupled::shapes, "coupled at 4+2, 6+3, 12+4 and 17+3"),
    section("coupled-avx2", coupled::avx2, "coupled on AVX2, against ISA-L's AVX2"),
    section("short", short::short, "short shards through the C and the Rust interface"),
    section("random-losses", random_losses::random_losses, "another loss in every call"),
    section("aligned", aligned::aligned, "large stripes on cache lines"),
    section("small-io", small_io::small_io, "planned reads and writes of 4 KiB"),
    section("partial-sums", small_io::partial_sums, "encoding shard by shard"),
    section("in-turn", in_turn::in_turn, "many losses and lengths in turn, against each alone"),
    section("from-memory", from_memory::from_memory, "stripes that are in no cache"),
    section("pieces", pieces::pieces, "16 KiB at random places in long shards"),
    section("reed-solomon", reed_solomon::reed_solomon, "other libraries' parity"),
    section("drop-in", drop_in::regions, "the ISA-L drop-in's functions on regions"),
    section("drop-in-scalar", drop_in::scalar, "its functions on elements, tables and matrices"),
    section("diagonal", long::diagonal, "diagonal at 10+4: the four hardest targets"),
    section("encode", long::encode, "diagonal at 10+4, and plain matrices"),
    section("repair", long::repair, "diagonal: decode, rebuild and send"),
    section("backends", long::backends, "diagonal on each backend, against ISA-L on the same instructions"),
    section("field16", long::field16, "GF(2^16)"),
    section("transfer", long::transfer, "access and zigzag"),
    section("shapes", long::shapes, "diagonal at 4+2, 6+3 and 8+4"),
    section("odd-widths", widths::odd, "diagonal with rows of an odd number of bytes"),
    section("widths", widths::every, "diagonal at every row width, with a chart"),
    section("threads", threads::threads, "two threads that share a code"),
    section("build", set_up::build, "the time to build a code"),
    section("set-up", set_up::set_up, "the cost of plans and of first calls"),
    section("scale", set_up::scale, "memory as shards grow"),
    section("wide", set_up::wide, "memory with thousands of shards"),
    section("other-build", other_build::other_build, "this build against the libregrow.so in OTHER_BUILD"),
    section("traffic", traffic::traffic, "draws the README's chart of repair traffic"),
];

/// Every set of `count` of the first `n` shards.
fn losses(n: usize, count: u32) -> Vec<Vec<usize>> {
    let sets = (0..1usize << n).filter(|set| set.count_ones() == count);
    sets.map(|set| (0..n).filter(|shard| set >> shard & 1 == 1).collect()).collect()
}
