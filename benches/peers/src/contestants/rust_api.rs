//! regrow through its Rust interface.

use std::ops::Range;

use regrow::{Backend, CENTER, Code, Field, Matrix, Mode, Plan, Repair};

use super::{Work, isal, on_slices, survivors};
use crate::stripe::MOST_SHARDS;

pub fn code(profile: &str) -> Code {
    code_on(Backend::current().unwrap(), profile)
}

pub fn code_on(backend: Backend, profile: &str) -> Code {
    let built = profile.parse().and_then(|parsed| Code::with_backend(&parsed, backend));
    built.unwrap_or_else(|why| panic!("{profile}: {why}"))
}

pub fn encode(code: &Code) -> Work {
    let code = code.clone();
    on_slices(move |shards| {
        let (data, parity) = shards.split_at_mut(code.data_shards());
        code.encode(data, parity).unwrap();
    })
}

/// ISA-L's own matrix, which has no row that XOR alone can give.
pub fn matrix(k: usize, m: usize) -> Work {
    let coefficients: Vec<_> = isal::cauchy(k, m).into_iter().map(u16::from).collect();
    let matrix = Matrix::new(Field::Gf8, m, k, &coefficients).unwrap();
    on_slices(move |shards| {
        let (data, parity) = shards.split_at_mut(k);
        matrix.mul(data, parity).unwrap();
    })
}

/// Arrays, because the peers are not timed with an allocation either.
#[derive(Default)]
struct Split<'a> {
    inputs: [Option<&'a [u8]>; MOST_SHARDS],
    outputs: [Option<&'a mut [u8]>; MOST_SHARDS],
}

/// The lost shards as outputs, and the first `input_len(shard)` bytes of the others as inputs.
fn split<'a>(shards: &'a mut [&mut [u8]], lost: &[usize], input_len: impl Fn(usize) -> usize) -> Split<'a> {
    let mut split = Split::default();
    for (shard, bytes) in shards.iter_mut().enumerate() {
        match lost.contains(&shard) {
            true => split.outputs[shard] = Some(&mut **bytes),
            false => split.inputs[shard] = Some(&bytes[..input_len(shard)]),
        }
    }
    split
}

pub fn decode(code: &Code, lost: &[usize]) -> Work {
    let n = code.total_shards();
    let (decoder, lost) = (code.decoder(&survivors(n, lost), lost).unwrap(), lost.to_vec());
    on_slices(move |shards| {
        let len = shards[0].len();
        let Split { inputs, mut outputs } = split(shards, &lost, |_| len);
        decoder.decode(&inputs[..n], &mut outputs[..n]).unwrap();
    })
}

pub fn decode_slices(code: &Code, lost: &[usize], shards: &mut [&mut [u8]]) {
    let (n, len) = (code.total_shards(), shards[0].len());
    let Split { inputs, mut outputs } = split(shards, lost, |_| len);
    code.decode(&inputs[..n], &mut outputs[..n]).unwrap();
}

/// With no prepared decoder, so each call has to find what the code keeps for this loss.
pub fn decode_unprepared(code: &Code, lost: &[usize]) -> Work {
    let (code, lost) = (code.clone(), lost.to_vec());
    on_slices(move |shards| decode_slices(&code, &lost, shards))
}

/// All of shard 0 changes to the bytes of shard 1.
pub fn update(code: &Code) -> Work {
    let code = code.clone();
    on_slices(move |shards| {
        let (data, parity) = shards.split_at_mut(code.data_shards());
        code.update(0, 0, data[0], data[1], parity).unwrap();
    })
}

/// From fetched ranges at the start of the other shards' buffers.
pub fn plan_and_read(code: &Code, lost: usize, bytes: Range<usize>) -> Work {
    let (code, alive) = (code.clone(), survivors(code.total_shards(), &[lost]));
    on_slices(move |shards| {
        let read = code.plan_read(shards[0].len(), lost, bytes.clone(), &alive).unwrap();
        let Split { inputs, mut outputs } = split(shards, &[lost], |shard| read.fetched_len(shard));
        read.decode(&inputs[..code.total_shards()], &mut outputs[lost].take().unwrap()[..bytes.len()]).unwrap();
    })
}

/// The old bytes, the new ones and the fetched parity are at the start of their buffers.
pub fn plan_and_write(code: &Code, written: usize, bytes: Range<usize>) -> Work {
    let code = code.clone();
    on_slices(move |shards| {
        let write = code.plan_write(shards[0].len(), written, bytes.clone()).unwrap();
        let (data, parity) = shards.split_at_mut(code.data_shards());
        let mut fetched: [Option<&mut [u8]>; MOST_SHARDS] = Default::default();
        for (shard, buffer) in (data.len()..).zip(parity) {
            fetched[shard] = Some(&mut buffer[..write.fetched_len(shard)]);
        }
        write.apply(&data[0][..bytes.len()], &data[1][..bytes.len()], &mut fetched[..code.total_shards()]).unwrap();
    })
}

pub fn plan(code: &Code, lost: &[usize], max_errors: usize) -> Plan {
    let alive = survivors(code.total_shards(), lost);
    code.plan(&Repair::new(Mode::Central, lost, &alive).max_errors(max_errors)).unwrap()
}

/// Turns each helper's shard into its honest message, for plans that check them.
pub fn replace_with_messages(plan: Plan) -> Work {
    on_slices(move |shards| {
        for &helper in plan.helpers() {
            let mut message = vec![0; plan.message_len(shards[0].len(), helper, CENTER).unwrap()];
            plan.send(helper, CENTER, shards[helper], &mut message).unwrap();
            shards[helper][..message.len()].copy_from_slice(&message);
        }
    })
}

fn message_lens(plan: &Plan, n: usize, shard_len: usize) -> Vec<usize> {
    (0..n).map(|shard| plan.message_len(shard_len, shard, CENTER).unwrap()).collect()
}

fn rebuild_from(plan: &Plan, message_lens: &[usize], shards: &mut [&mut [u8]]) {
    let Split { inputs, mut outputs } = split(shards, plan.lost(), |helper| message_lens[helper]);
    let n = message_lens.len();
    plan.rebuild(&inputs[..n], &mut outputs[..n]).unwrap();
}

/// From messages at the start of the helpers' buffers.
pub fn rebuild_slices(plan: &Plan, shards: &mut [&mut [u8]]) {
    rebuild_from(plan, &message_lens(plan, shards.len(), shards[0].len()), shards);
}

/// As `rebuild_slices`, with the messages' lengths known beforehand.
pub fn rebuild(plan: Plan) -> Work {
    let plan = std::rc::Rc::new(plan);
    Box::new(move |stripe| {
        let (plan, lens) = (plan.clone(), message_lens(&plan, stripe.pointers().len(), stripe.len()));
        on_slices(move |shards| rebuild_from(&plan, &lens, shards))(stripe)
    })
}

/// From the first buffer to the second.
pub fn send(plan: Plan) -> Work {
    on_slices(move |shards| {
        let (shard, message) = shards.split_at_mut(1);
        let len = plan.message_len(shard[0].len(), plan.helpers()[0], CENTER).unwrap();
        plan.send(plan.helpers()[0], CENTER, shard[0], &mut message[0][..len]).unwrap();
    })
}
