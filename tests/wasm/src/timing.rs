//! Calls for `time.mjs` to repeat. The module has no clock of its own.

use std::cell::RefCell;
use std::hint::black_box;

use clay_codes::ClayCode;
use regrow::{Backend, CENTER, Code, Mode};

use crate::answer;
use crate::stripe::{Shards, encoded, from_helpers, plan, room_for, survivors, views, views_mut};

type Call = Box<dyn FnMut()>;

thread_local! {
    static CALLS: RefCell<Vec<Call>> = const { RefCell::new(Vec::new()) };
}

/// Takes a contestant, a profile, a shard length and an operation, between tabs. Answers with a number for [`repeat`].
// SAFETY: here and below, nothing else in the module has the exported name.
#[unsafe(no_mangle)]
pub extern "C" fn prepare() {
    answer(|request| {
        let fields: Vec<_> = request.split('\t').collect();
        let [contestant, profile, len, operation] = fields[..] else { panic!("the request does not have four fields") };
        let (code, len) = (Code::new(profile).unwrap(), len.parse().unwrap());
        let data_shard = |shard| (0..len).map(|at: usize| (at * 31 + at / 251 + shard) as u8).collect();
        let stripe = encoded(&code, &(0..code.data_shards()).map(data_shard).collect());
        let call = if contestant == "clay-codes" {
            on_clay_codes(&code, stripe, operation)
        } else {
            let backend = Backend::named(contestant).unwrap();
            on_regrow(Code::with_backend(&profile.parse().unwrap(), backend).unwrap(), stripe, operation)
        };
        CALLS.with_borrow_mut(|calls| {
            calls.push(call);
            (calls.len() - 1).to_string()
        })
    });
}

#[unsafe(no_mangle)]
pub extern "C" fn repeat(call: usize, times: usize) {
    CALLS.with_borrow_mut(|calls| (0..times).for_each(|_| calls[call]()));
}

/// A decode is of the first `m` shards, and a rebuild of shard 0 from its helpers' messages.
fn on_regrow(code: Code, mut stripe: Shards, operation: &str) -> Call {
    match operation {
        "encode" => Box::new(move || {
            let (data, parity) = stripe.split_at_mut(code.data_shards());
            code.encode(data, parity).unwrap();
        }),
        "decode" => {
            let lost: Vec<_> = (0..code.parity_shards()).collect();
            let (have, mut want) = (survivors(&stripe, &lost), room_for(&stripe, &lost));
            Box::new(move || code.decode(&views(&have), &mut views_mut(&mut want)).unwrap())
        }
        "rebuild" => {
            let plan = plan(&code, Mode::Central, &[0]);
            let (messages, mut want) = (from_helpers(&plan, &stripe, CENTER), room_for(&stripe, &[0]));
            Box::new(move || drop(plan.rebuild(&views(&messages), &mut views_mut(&mut want)).unwrap()))
        }
        _ => panic!("unknown operation `{operation}`"),
    }
}

/// The same work, once it is seen to give regrow's bytes. Its API also copies the data, or allocates its result.
fn on_clay_codes(code: &Code, stripe: Shards, operation: &str) -> Call {
    let (k, m, len) = (code.data_shards(), code.parity_shards(), stripe[0].len());
    let (clay, data) = (ClayCode::new_default(k, m).unwrap(), stripe[..k].concat());
    match operation {
        "encode" => {
            assert!(clay.encode(&data) == stripe, "clay-codes wrote other parity");
            let mut chunks = stripe;
            Box::new(move || {
                clay.encode_into(&data, &mut chunks.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>()).unwrap();
            })
        }
        "decode" => {
            let have = survivors(&stripe, &(0..m).collect::<Vec<_>>());
            once_right(&data, move || clay.decode_rows(&views(&have)).unwrap())
        }
        "rebuild" => {
            let messages = from_helpers(&plan(code, Mode::Central, &[0]), &stripe, CENTER);
            once_right(&stripe[0], move || clay.repair_rows(0, &views(&messages), len).unwrap())
        }
        _ => panic!("unknown operation `{operation}`"),
    }
}

fn once_right(expected: &[u8], restore: impl Fn() -> Vec<u8> + 'static) -> Call {
    assert!(restore() == expected, "clay-codes restored other bytes");
    Box::new(move || drop(black_box(restore())))
}
