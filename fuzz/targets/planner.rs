//! Any request on any small code is refused, or planned no worse than Reed-Solomon and carried out exactly.
#![no_main]

#[allow(dead_code)]
#[path = "../../tests/suite/support.rs"]
mod support;

use regrow::{Backend, Code, Mode, Repair};

libfuzzer_sys::fuzz_target!(|input: ([u8; 12], Vec<u8>)| {
    let [family, k, m, s, copies, wide, backend, symbols, coop, h, errors, pinned] = input.0.map(usize::from);
    let (k, m, s, copies) = (1 + k % 6, 1 + m % 8, 1 + s % 5, 1 + copies % 6);
    let shards: Vec<_> = input.1.iter().map(|&shard| usize::from(shard % 16)).collect();
    let (lost, alive) = shards.split_at((h % 8).min(shards.len()));
    let set = |shards: &[usize]| shards.iter().take(copies).map(usize::to_string).collect::<Vec<_>>().join("+");
    let shape = match family % 6 {
        0 => format!("s={s} copies={copies}"),
        1 => format!("family=subset coop={copies}:{} sets={},{}", k + s - 1, set(&shards), set(alive)),
        2 => format!("family=access s={s}"),
        3 => format!("family=coupled s={s} digits={copies} corners={}", s + family / 6 % 2),
        4 => format!("family=reed-solomon matrix={}", ["cauchy", "backblaze", "jerasure"][s % 3]),
        _ => format!("family=zigzag d={}", k + s - 1),
    };
    let backends = Backend::available();
    let profile = format!("k={k} m={m} {shape} field={}", 8 << (wide % 2)).parse();
    let Ok(code) = profile.and_then(|profile| Code::with_backend(&profile, backends[backend % backends.len()])) else {
        return;
    };

    let mode = if coop % 2 == 1 { Mode::Coop } else { Mode::Central };
    let repair = Repair::new(mode, lost, alive).max_errors(errors % 4);
    let Ok(plan) = code.plan(&if pinned < 16 { repair.helpers(pinned) } else { repair }) else { return };
    let unit = code.shard_unit();
    assert!(plan.traffic(unit).unwrap() >= plan.bound(unit).unwrap());
    assert!(pinned < 16 || plan.traffic(unit).unwrap() <= plan.reed_solomon_traffic(unit).unwrap());
    if unit * (1 + symbols) <= 1 << 15 {
        let stripe = support::stripe(&code, 1 + symbols, 1);
        let liars = &plan.helpers()[..plan.max_errors()];
        let outcome =
            support::run_repair(&plan, &stripe, |from, _, message| message[0] ^= u8::from(liars.contains(&from)))
                .unwrap();
        assert!(outcome.exact && outcome.liars == liars, "{code:?}: {plan:?}");
    }
});
