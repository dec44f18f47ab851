//! regrow alone, in a group for each backend that this CPU has. `benches/compare` races it against other libraries.
//!
//! ```sh
//! cargo bench --bench backends -- --save-baseline before 'avx2/coupled'
//! cargo bench --bench backends -- --baseline before 'avx2/coupled'
//! ```

use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, Throughput, criterion_group, criterion_main};
use regrow::{Backend, CENTER, Code, Field, Matrix, Mode, Repair};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// A name, a profile and a shard length.
const CODES: &[(&str, &str, usize)] = &[
    ("reed-solomon", "family=reed-solomon k=10 m=4 matrix=cauchy", MIB),
    ("coupled", "family=coupled k=10 m=4", MIB),
    ("clay", "family=clay k=10 m=4", MIB),
    ("diagonal-16KiB", "k=10 m=4 s=2", 16 * KIB),
    ("diagonal", "k=10 m=4 s=2", MIB),
    ("subset", "family=subset k=10 m=4 coop=2:12 sets=0+1", MIB),
    ("access", "family=access k=8 m=4 s=2", MIB),
    ("zigzag", "family=zigzag k=4 m=2 d=5", MIB),
];

type Group<'a> = BenchmarkGroup<'a, WallTime>;

fn shards(count: usize, len: usize) -> Vec<Vec<u8>> {
    (0..count).map(|shard| (0..len).map(|at| (at * 31 + at / 251 + shard) as u8).collect()).collect()
}

fn measure<T>(group: &mut Group, name: String, bytes: usize, mut work: impl FnMut() -> regrow::Result<T>) {
    group.throughput(Throughput::BytesDecimal(bytes as u64));
    group.bench_function(name, |bencher| bencher.iter(|| work().unwrap()));
}

/// A 4 × 10 matrix on regions of 16 KiB. Throughput counts the inputs.
fn kernels(group: &mut Group, backend: Backend, field: Field) {
    let (inputs, mut outputs) = (shards(10, 16 * KIB), shards(4, 16 * KIB));
    let matrix = Matrix::with_backend(backend, field, 4, 10, &(2..42).collect::<Vec<_>>()).unwrap();
    let (bits, bytes) = (field.bits(), 10 * 16 * KIB);
    measure(group, format!("gf{bits}/mul"), bytes, || matrix.mul(&inputs, &mut outputs));
    measure(group, format!("gf{bits}/mul-add"), bytes, || matrix.mul_add(&inputs, &mut outputs));
}

/// Encoding, and decoding two data shards. Throughput counts all data shards.
fn encode_and_decode(group: &mut Group, name: &str, code: &Code, stripe: &mut [Vec<u8>]) {
    let bytes = code.data_shards() * stripe[0].len();
    let (data, parity) = stripe.split_at_mut(code.data_shards());
    measure(group, format!("{name}/encode"), bytes, || code.encode(data, parity));

    let (lost, alive) = stripe.split_at_mut(2);
    let have: Vec<_> = [None, None].into_iter().chain(alive.iter().map(|shard| Some(&shard[..]))).collect();
    let mut want: Vec<_> = lost.iter_mut().map(|shard| Some(&mut shard[..])).collect();
    want.resize_with(code.total_shards(), || None);
    measure(group, format!("{name}/decode"), bytes, || code.decode(&have, &mut want));
}

/// A helper's step and the center's, in the repair of shard 0. Throughput counts one shard.
fn repair(group: &mut Group, name: &str, code: &Code, stripe: &mut [Vec<u8>]) {
    let (n, len) = (stripe.len(), stripe[0].len());
    let plan = code.plan(&Repair::new(Mode::Central, &[0], &(1..n).collect::<Vec<_>>())).unwrap();
    let mut messages: Vec<_> = (0..n).map(|from| vec![0; plan.message_len(len, from, CENTER).unwrap()]).collect();
    let mut send = |helper: usize| plan.send(helper, CENTER, &stripe[helper], &mut messages[helper]);
    plan.helpers().iter().for_each(|&helper| send(helper).unwrap());
    measure(group, format!("{name}/repair-send"), len, || send(plan.helpers()[0]));

    let messages: Vec<_> = messages.iter().map(|message| Some(&message[..])).collect();
    let mut rebuilt = vec![Some(&mut stripe[0][..])];
    rebuilt.resize_with(n, || None);
    measure(group, format!("{name}/repair-rebuild"), len, || plan.rebuild(&messages, &mut rebuilt));
}

fn backends(criterion: &mut Criterion) {
    for backend in Backend::available() {
        let mut group = criterion.benchmark_group(backend.name());
        kernels(&mut group, backend, Field::Gf8);
        kernels(&mut group, backend, Field::Gf16);
        for &(name, profile, len) in CODES {
            let code = Code::with_backend(&profile.parse().unwrap(), backend).unwrap();
            let mut stripe = shards(code.total_shards(), len);
            encode_and_decode(&mut group, name, &code, &mut stripe);
            repair(&mut group, name, &code, &mut stripe);
        }
        group.finish();
    }
}

/// Shorter than criterion's defaults, with which each backend would take over four minutes.
fn brief() -> Criterion {
    let millis = Duration::from_millis;
    Criterion::default().warm_up_time(millis(100)).measurement_time(millis(500)).sample_size(10).nresamples(10_000)
}

criterion_group!(name = benches; config = brief(); targets = backends);
criterion_main!(benches);
