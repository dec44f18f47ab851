//! The `clay` family: every loss, every repair, and wrong shards.

use regrow::{Code, ErrorKind, Mode, Repair, Scheme};

use crate::reference::Reference;
use crate::support::{
    all_but, assert_decodes, assert_optimal, assert_repairs, code, noise, on_every_backend, run_repair, shuffled,
    stripe, subsets,
};

/// Every `d` and both matrices, for stripes of up to eight shards.
fn small_codes() -> impl Iterator<Item = Code> {
    let shapes = (1..=6).flat_map(|k| (2..=8 - k).flat_map(move |m| (k + 1..k + m).map(move |d| (k, m, d))));
    shapes.flat_map(|(k, m, d)| {
        ["jerasure", "backblaze"].map(|matrix| code(&format!("family=clay k={k} m={m} d={d} matrix={matrix}")))
    })
}

fn helper_count(code: &Code) -> usize {
    code.profile().split(' ').find_map(|word| word.strip_prefix("d=")).unwrap().parse().unwrap()
}

/// By shard: its group, and its number in that.
fn seats(code: &Code) -> Vec<(usize, usize)> {
    let (k, n, s) = (code.data_shards(), code.total_shards(), helper_count(code) - code.data_shards() + 1);
    (0..n)
        .map(|shard| if shard < k { shard } else { shard + n.next_multiple_of(s) - n })
        .map(|node| (node / s, node % s))
        .collect()
}

#[test]
fn small_codes_satisfy_their_equations_and_decode_every_loss() {
    for code in small_codes() {
        let shards = stripe(&code, 3, 1);
        assert!(Reference::new(code.profile(), code.rows()).accepts(&shards), "{code:?}");
        for have in subsets(&all_but(&code, &[]), code.data_shards()) {
            let lost = all_but(&code, &have);
            assert_decodes(&code, &shards, &have, &lost);
            assert_decodes(&code, &shards, &have, &lost[lost.len() - 1..]);
        }
    }
}

#[test]
fn every_loss_of_ten_plus_four_decodes() {
    for keys in ["matrix=jerasure", "matrix=backblaze", "d=12", "d=11 matrix=backblaze"] {
        let code = code(&format!("family=clay k=10 m=4 {keys}"));
        let shards = stripe(&code, 2, 2);
        for lost in (1..=4).flat_map(|count| subsets(&all_but(&code, &[]), count)) {
            assert_decodes(&code, &shards, &all_but(&code, &lost), &lost);
        }
    }
}

#[test]
fn rows_of_many_widths_decode_and_repair_on_every_backend() {
    for code in
        ["family=clay k=7 m=3", "family=clay k=3 m=5 d=6 matrix=backblaze"].into_iter().flat_map(on_every_backend)
    {
        for (symbols, seed) in [1, 31, 64, 200, 2100, 13_001].into_iter().zip(0..) {
            let (shards, order) = (stripe(&code, symbols, seed), shuffled(seed, code.total_shards()));
            let (lost, have) = order.split_at(code.parity_shards());
            assert_decodes(&code, &shards, have, lost);
            assert_repairs(&code, &code.plan(&Repair::new(Mode::Central, &order[..1], &order[1..])).unwrap(), &shards);
        }
    }
}

/// `run_repair` puts noise outside the planned ranges.
#[test]
fn every_loss_is_repaired_with_the_traffic_that_its_group_allows() {
    for code in small_codes() {
        let (k, d, seats, shards) = (code.data_shards(), helper_count(&code), seats(&code), stripe(&code, 2, 3));
        let (s, len) = (d - k + 1, shards[0].len());
        for lost in (1..=code.parity_shards().min(3)).flat_map(|count| subsets(&all_but(&code, &[]), count)) {
            let h = lost.len();
            let is_one_group = h < s && lost.iter().all(|&shard| seats[shard].0 == seats[lost[0]].0);
            let expected = if is_one_group { (h * (d + 1 - h) * len / s).min(k * len) } else { k * len };
            for (mode, forwarded) in [(Mode::Central, 0), (Mode::Coop, (h - 1) * len)] {
                let plan = code.plan(&Repair::new(mode, &lost, &all_but(&code, &lost))).unwrap();
                assert_eq!(assert_repairs(&code, &plan, &shards), expected + forwarded, "{code:?}: {plan:?}");
                assert!(
                    plan.is_transfer() && (plan.scheme() == Scheme::Clay) == (expected < k * len),
                    "{code:?}: {plan:?}"
                );
            }
        }
    }
}

#[test]
fn helpers_are_the_group_and_the_first_of_the_others_and_send_the_lost_shards_rows() {
    let code = code("family=clay k=10 m=4 d=11");
    let plan = code.plan(&Repair::new(Mode::Central, &[2], &[13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 1, 0, 3])).unwrap();
    assert_eq!(plan.helpers(), [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13]);
    // Shard 2 is the first of group 1, which has the second most significant of seven binary digits.
    assert!(plan.read_ranges(128).unwrap().eq([0..32, 64..96]));
    assert_optimal(&code, &stripe(&code, 3, 4), Mode::Central, &[2], plan.helpers(), 0);
}

#[test]
fn a_dead_shard_of_the_group_counts_as_lost_and_liars_take_whole_shards() {
    let code = code("family=clay k=10 m=4");
    let shards = stripe(&code, 2, 5);
    let plan = code.plan(&Repair::new(Mode::Central, &[5], &all_but(&code, &[5, 6]))).unwrap();
    assert_eq!((plan.assumed_lost(), assert_repairs(&code, &plan, &shards)), (&[5, 6][..], 6 * shards[0].len()));

    let elsewhere = code.plan(&Repair::new(Mode::Central, &[5], &all_but(&code, &[5, 0]))).unwrap();
    let careful = code.plan(&Repair::new(Mode::Central, &[5], &all_but(&code, &[5])).max_errors(1)).unwrap();
    assert_eq!([elsewhere.scheme(), careful.scheme()], [Scheme::WholeShards; 2]);
    for &liar in careful.helpers() {
        let outcome = run_repair(&careful, &shards, |from, _, message| message[77] ^= u8::from(from == liar)).unwrap();
        assert!(outcome.exact && outcome.liars == [liar], "{outcome:?}");
    }
}

#[test]
fn wrong_shards_are_found_in_wide_stripes() {
    for profile in ["k=10 m=4", "k=10 m=6", "k=7 m=13 d=16 matrix=backblaze", "k=20 m=20", "k=30 m=16"] {
        let code = code(&format!("family=clay {profile}"));
        let good = stripe(&code, 4, 6);
        for seed in 0..6 {
            let mut wrong = shuffled(seed, good.len())[..code.parity_shards() / 2].to_vec();
            wrong.sort_unstable();
            let mut shards = good.clone();
            for &shard in &wrong {
                match seed % 3 {
                    0 => shards[shard] = noise(seed + 100 * shard as u64, good[0].len()),
                    1 => shards[shard][(131 * shard + seed as usize) % good[0].len()] ^= 4,
                    _ => shards[shard][5] ^= 1,
                }
            }
            assert!(code.scrub(&mut shards).unwrap() == wrong && shards == good, "{code:?}: {wrong:?}");
        }
    }
}

#[test]
fn impossible_profiles_are_refused_with_one_that_works() {
    use ErrorKind::{Limit, Profile};
    for (keys, kind, says, example) in [
        ("k=10 m=4 d=14", Profile, "from 11 to 13", "family=clay k=10 m=4 d=13"),
        ("k=10 m=4 d=10 matrix=backblaze", Profile, "from 11 to 13", "family=clay k=10 m=4 d=11 matrix=backblaze"),
        ("k=10 m=4 field=16", Profile, "only field=8", "family=clay k=10 m=4"),
        ("k=10 m=4 matrix=cauchy", Profile, "matrix=jerasure", "family=clay k=10 m=4"),
        ("k=10 m=4 s=4", Profile, "no key `s`", "family=clay k=10 m=4"),
        ("k=10 m=1", Profile, "m of at least 2", "k=10 m=1"),
        ("k=40 m=4", Limit, "too many rows", "family=coupled k=40 m=4 s=4 digits=2 corners=4"),
        ("k=100 m=150", Limit, "at most 256", "family=coupled k=100 m=150 s=2 digits=4 corners=2"),
    ] {
        let why = Code::new(&format!("family=clay {keys}")).unwrap_err();
        assert!(why.kind() == kind && why.to_string().contains(says) && why.to_string().ends_with(example), "{why}");
        code(example);
    }
}
