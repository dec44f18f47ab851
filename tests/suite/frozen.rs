//! Bytes that this library chose itself, as first released. Other tests show that they are right; these show that
//! they never change, because stored parity and hosts on different releases depend on them.

use regrow::{CENTER, Mode, Repair};
use sha2::{Digest, Sha256};

use crate::support::{all_but, code, run_repair, stripe, subsets};

fn digest(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))[..16].into()
}

#[test]
fn searched_zigzag_coefficients() {
    let frozen = [
        ("k=9 m=3 d=11", 8, "de081092f6bffd7a"),
        ("k=4 m=4 d=6", 8, "0bfdd8b9d51e7234"),
        ("k=5 m=5 d=9", 16, "65e885286ceed937"),
        ("k=5 m=6 d=10", 16, "cf331e3bac7a4d6e"),
        ("k=4 m=7 d=10", 8, "a38571103d9566cd"),
        ("k=4 m=9 d=12", 16, "294548312ebee83f"),
    ];
    for (shape, bits, expected) in frozen {
        let code = code(&format!("family=zigzag {shape}"));
        assert_eq!((code.field().bits(), &*digest(&stripe(&code, 1, 1).concat())), (bits, expected), "{shape}");
    }
}

#[test]
fn helpers_messages() {
    let frozen: [(_, _, &[_], _); 8] = [
        ("k=4 m=4 s=2", Mode::Central, &[1, 6], "ed213b3ec4796a1b"),
        ("k=3 m=2 s=4", Mode::Central, &[2], "9572ab2a96b1e775"),
        ("k=4 m=4 s=2", Mode::Central, &[0, 3, 7], "523c37ce21375ce3"),
        ("k=3 m=4 coop=2:5", Mode::Coop, &[0, 4], "3250a4df62d7ed1b"),
        ("k=3 m=2 s=3", Mode::Coop, &[1, 3], "61d64c4828a9bf5a"),
        ("family=subset k=3 m=4 coop=2:5 sets=0+1,1+5", Mode::Central, &[1, 5], "427d8c54117a5ce4"),
        ("family=access k=3 m=4 s=2", Mode::Central, &[2, 4], "4952f45c5d787725"),
        ("family=zigzag k=3 m=3 d=4", Mode::Central, &[1], "b542a97ac0c35522"),
    ];
    for (profile, mode, lost, expected) in frozen {
        let code = code(profile);
        let plan = code.plan(&Repair::new(mode, lost, &all_but(&code, lost))).unwrap();
        let mut sent = Vec::new();
        run_repair(&plan, &stripe(&code, 3, 1), |from, to, message| {
            sent.extend([from as u8, if to == CENTER { 255 } else { to as u8 }].iter().chain(&*message));
        })
        .unwrap();
        assert_eq!(digest(&sent), expected, "{plan:?}");
    }
}

/// Of every loss of up to three shards, with every helper up and with the last one down.
fn digest_of_all_messages(profile: &str) -> String {
    let code = code(profile);
    let (shards, mut sent) = (stripe(&code, 1, 1), Vec::new());
    for lost in (1..code.parity_shards().min(4)).flat_map(|count| subsets(&all_but(&code, &[]), count)) {
        let others = all_but(&code, &lost);
        for alive in [&others[..], &others[..others.len() - 1]] {
            let plan = code.plan(&Repair::new(Mode::Central, &lost, alive)).unwrap();
            for &helper in plan.helpers() {
                let mut message = vec![0; plan.message_len(code.shard_unit(), helper, CENTER).unwrap()];
                plan.send(helper, CENTER, &shards[helper], &mut message).unwrap();
                sent.extend([helper as u8].into_iter().chain(message));
            }
        }
    }
    digest(&sent)
}

#[test]
fn coupled_plans_and_messages() {
    for (shape, expected) in [
        ("k=10 m=4 rows=4", "a8fb00be7a9141fb"),
        ("k=10 m=4 rows=16", "84454cf59eceadb1"),
        ("k=10 m=4 s=4 digits=3 corners=5", "dd788a67d87df081"),
        ("k=6 m=3 rows=27", "09401903f6e922fa"),
        ("k=4 m=6 s=2 digits=5", "c8d018ed19385ebf"),
    ] {
        assert_eq!(digest_of_all_messages(&format!("family=coupled {shape}")), expected, "{shape}");
    }
}

#[test]
fn clay_plans_and_messages() {
    for (shape, expected) in [
        ("k=10 m=4", "f4aef808a761482c"),
        ("k=10 m=4 matrix=backblaze", "60e63aee73853c4f"),
        ("k=6 m=3", "42f669a9321dc81e"),
        ("k=5 m=4 d=7", "9f1ac3b14faa5573"),
        ("k=4 m=6 d=5", "5d748c732419fbe1"),
    ] {
        assert_eq!(digest_of_all_messages(&format!("family=clay {shape}")), expected, "{shape}");
    }
}
