//! regrow on each backend that this CPU has, in GB/s. `benches/compare` races it against other libraries.

use std::time::{Duration, Instant};

use regrow::{Backend, CENTER, Code, Field, Matrix, Mode, Repair};

const ROUNDS: usize = 9;
const ROUND: Duration = Duration::from_millis(20);

fn shards(count: usize, len: usize) -> Vec<Vec<u8>> {
    (0..count).map(|shard| (0..len).map(|at| (at * 31 + at / 251 + shard) as u8).collect()).collect()
}

/// The median of some rounds, for work on so many bytes.
fn speed(bytes: usize, mut work: impl FnMut()) -> f64 {
    let mut round = || {
        let (start, mut calls) = (Instant::now(), 0);
        while start.elapsed() < ROUND {
            work();
            calls += 1;
        }
        f64::from(calls) * bytes as f64 / start.elapsed().as_secs_f64() / 1e9
    };
    let mut speeds: Vec<_> = (0..ROUNDS).map(|_| round()).collect();
    speeds.sort_by(f64::total_cmp);
    speeds[ROUNDS / 2]
}

fn matrix(field: Field) {
    println!("\n4 × 10 matrix over {field:?}, 16 KiB");
    let (inputs, mut outputs) = (shards(10, 16 << 10), shards(4, 16 << 10));
    for backend in Backend::available() {
        let matrix = Matrix::with_backend(backend, field, 4, 10, &(2..42).collect::<Vec<_>>()).unwrap();
        println!("{backend:>12} {:8.1}", speed(10 * (16 << 10), || matrix.mul(&inputs, &mut outputs).unwrap()));
    }
}

/// Encoding and decoding count the data's bytes; sending and rebuilding count one shard's.
fn code(profile: &str, len: usize) {
    println!("\n{profile}, {} KiB: encode, decode two, send, rebuild one", len >> 10);
    for backend in Backend::available() {
        let code = Code::with_backend(&profile.parse().unwrap(), backend).unwrap();
        let (k, n) = (code.data_shards(), code.total_shards());
        let mut stripe = shards(n, len);
        let (data, parity) = stripe.split_at_mut(k);
        let encode = speed(k * len, || code.encode(data, parity).unwrap());

        let (lost, alive) = stripe.split_at_mut(2);
        let have: Vec<_> = [None, None].into_iter().chain(alive.iter().map(|shard| Some(&shard[..]))).collect();
        let mut want: Vec<_> = lost.iter_mut().map(|shard| Some(&mut shard[..])).collect();
        want.resize_with(n, || None);
        let decode = speed(k * len, || code.decode(&have, &mut want).unwrap());

        let plan = code.plan(&Repair::new(Mode::Central, &[0], &(1..n).collect::<Vec<_>>())).unwrap();
        let message_len = |from| plan.message_len(len, from, CENTER).unwrap();
        let mut message = vec![0; message_len(1)];
        let send = speed(len, || plan.send(1, CENTER, &alive[0], &mut message).unwrap());
        let messages = alive.iter().cycle().take(n).enumerate().map(|(from, shard)| Some(&shard[..message_len(from)]));
        let messages: Vec<_> = messages.collect();
        let rebuild = speed(len, || drop(plan.rebuild(&messages, &mut want).unwrap()));
        println!("{backend:>12} {encode:8.1} {decode:8.1} {send:8.1} {rebuild:8.1}");
    }
}

fn main() {
    matrix(Field::Gf8);
    matrix(Field::Gf16);
    code("k=10 m=4", 1 << 20);
    code("family=coupled k=10 m=4", 1 << 20);
    code("k=10 m=4 s=2", 16 << 10);
    code("k=10 m=4 s=2", 1 << 20);
    code("family=access k=8 m=4 s=2", 1 << 20);
    code("family=zigzag k=4 m=2 d=5", 1 << 20);
}
