//! The `clay` family, against ISA-L's Reed-Solomon and the crate `clay-codes`.

use regrow::Backend;

use super::entry::Entry;
use super::losses;
use crate::contestants::rust_api::{self as ours, code};
use crate::contestants::{others, survivors};
use crate::report;
use crate::stripe::{KIB, MIB};
use crate::table::header;
use crate::timing::{median, thread_seconds};

const SHAPES: [(usize, usize); 4] = [(4, 2), (6, 3), (8, 4), (12, 4)];
const MATRICES: [&str; 2] = ["jerasure", "backblaze"];

/// Setting up should take microseconds, which is read as less than a tenth of a millisecond.
const MOST_MICROSECONDS: f64 = 100.0;

#[derive(Default)]
struct Targets {
    short_encode: Option<f64>,
    encode: Option<f64>,
    decode: Option<f64>,
    rebuild: Option<f64>,
}

impl Targets {
    /// Those of 10+4 with the default matrix. With GFNI, ISA-L gains more than a code that reads most rows twice.
    fn on(backend: Backend) -> Self {
        let (short_encode, encode) = match backend.name() {
            "avx2" => (0.65, 0.9),
            "avx2-gfni" | "avx512-gfni" => (0.45, 0.75),
            _ => return Self::default(),
        };
        Self { short_encode: Some(short_encode), encode: Some(encode), decode: Some(0.7), rebuild: Some(1.3) }
    }
}

fn profile(k: usize, m: usize, matrix: &str) -> String {
    format!("family=clay k={k} m={m} matrix={matrix}")
}

fn entry(backend: Option<Backend>, k: usize, m: usize, matrix: &str) -> Entry {
    Entry::new(backend, &profile(k, m, matrix), |code| format!("`{matrix}` on `{}`", code.backend()))
}

fn against_isal(entry: &Entry, targets: Targets) {
    entry.print_encode(64 * KIB, targets.short_encode);
    entry.print_encode(MIB, targets.encode);
    entry.print_encode(16 * MIB, None);
    entry.print_random_decode(targets.decode);
    entry.print_mean_rebuild(targets.rebuild);
    entry.print_worst_rebuild(None);
}

fn against_the_crate(entry: &Entry) {
    let row = entry.row("encode", MIB).against("clay-codes").target(6.0);
    row.print(&ours::encode(&entry.code), &others::clay_encode(10, 4, MIB));
    let row = entry.rebuild_row("mean").against("clay-codes");
    row.print_mean(&entry.losses(1), |lost| entry.rebuild(lost), |lost| others::clay_repair(10, 4, lost[0]));
}

/// The median over the cases, each of which runs once.
fn microseconds<T>(cases: &[T], mut work: impl FnMut(&T)) -> f64 {
    median(cases.iter().map(|case| {
        let start = thread_seconds();
        work(case);
        (thread_seconds() - start) * 1e6
    }))
}

fn set_up() {
    report::heading("\n| work | µs | target |\n|---|--:|---|");
    let print = |work: String, measure: &dyn Fn() -> f64| {
        report::row(&work, || {
            let spent = measure();
            format!("{spent:.1} | {MOST_MICROSECONDS} µs{}", report::mark(spent < MOST_MICROSECONDS))
        });
    };
    for matrix in MATRICES {
        let profile = profile(10, 4, matrix);
        print(format!("`{profile}`: build the code"), &|| microseconds(&[(); 101], |()| drop(code(&profile))));
        print(format!("`{profile}`: plan a repair"), &|| {
            let code = code(&profile);
            microseconds(&losses(14, 1), |lost| drop(ours::plan(&code, lost, 0)))
        });
        print(format!("`{profile}`: meet a new loss of four, and decode the smallest shards"), &|| {
            let code = code(&profile);
            let mut shards = code.split(&[1]).unwrap();
            let mut slices: Vec<_> = shards.iter_mut().map(Vec::as_mut_slice).collect();
            microseconds(&losses(14, 4), |lost| ours::decode_slices(&code, lost, &mut slices))
        });
        print(format!("`{profile}`: prepare a decoder for a new loss of four"), &|| {
            let code = code(&profile);
            microseconds(&losses(14, 4), |lost| drop(code.decoder(&survivors(14, lost), lost).unwrap()))
        });
    }
}

pub fn clay() {
    header();
    let current = Backend::current().unwrap();
    against_isal(&entry(None, 10, 4, "jerasure"), Targets::on(current));
    // AVX2 has targets of its own, which a CPU with better kernels can check too.
    for avx2 in Backend::available().into_iter().filter(|backend| backend.name() == "avx2" && *backend != current) {
        against_isal(&entry(Some(avx2), 10, 4, "jerasure"), Targets::on(avx2));
    }
    against_isal(&entry(None, 10, 4, "backblaze"), Targets::default());
    MATRICES.iter().for_each(|matrix| against_the_crate(&entry(None, 10, 4, matrix)));
    set_up();
}

pub fn shapes() {
    header();
    for (k, m) in SHAPES {
        MATRICES.iter().for_each(|matrix| against_isal(&entry(None, k, m, matrix), Targets::default()));
    }
}
