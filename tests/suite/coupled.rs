//! The `coupled` family: its shapes, its losses, and the traffic of its repairs.

use regrow::{CENTER, Code, ErrorKind, Family, Mode, Plan, Profile, Repair, Scheme};

use crate::reference::Reference;
use crate::support::{
    all_but, assert_decodes, assert_repairs, code, noise, on_every_backend, only, run_repair, shuffled, stripe, subsets,
};

fn coupled(shape: &str) -> Code {
    code(&format!("family=coupled {shape}"))
}

fn central(code: &Code, lost: &[usize], dead: &[usize]) -> Plan {
    code.plan(&Repair::new(Mode::Central, lost, &all_but(code, &[lost, dead].concat()))).unwrap()
}

fn in_shards(code: &Code, plan: &Plan) -> f64 {
    plan.traffic(code.shard_unit()).unwrap() as f64 / code.shard_unit() as f64
}

/// In hundredths of a shard, over every loss of so many.
fn mean_traffic(code: &Code, lost: usize) -> usize {
    let losses = subsets(&all_but(code, &[]), lost);
    let total: f64 = losses.iter().map(|lost| in_shards(code, &central(code, lost, &[]))).sum();
    (100.0 * total / losses.len() as f64).round() as usize
}

fn siblings(code: &Code, shard: usize) -> Vec<usize> {
    let places = Reference::new(code.profile(), code.rows()).coupled_places();
    all_but(code, &[shard]).into_iter().filter(|&other| places[other] == places[shard]).collect()
}

/// Every shape of a few small stripes, with its `s`.
fn small_codes() -> Vec<(Code, usize)> {
    let mut codes = Vec::new();
    for (k, m) in [(1usize, 2), (3, 2), (2, 3), (5, 3), (4, 4)] {
        for (s, corners) in (2..=m).flat_map(|s| [(s, s), (s, s + 1)]) {
            let shape = |digits| format!("k={k} m={m} s={s} digits={digits} corners={corners}");
            codes.extend((1..=(k + m).div_ceil(corners)).map(|digits| (coupled(&shape(digits)), s)));
        }
    }
    codes
}

#[test]
fn rows_pick_the_shape() {
    for (asked, shape) in [
        ("k=10 m=4", "k=10 m=4 s=4 digits=2 corners=4 field=8"),
        ("k=10 m=4 rows=2", "k=10 m=4 s=2 digits=1 corners=3 field=8"),
        ("k=10 m=4 rows=4", "k=10 m=4 s=4 digits=1 corners=5 field=8"),
        ("k=10 m=4 rows=100", "k=10 m=4 s=4 digits=3 corners=4 field=8"),
        ("k=10 m=4 rows=1000000", "k=10 m=4 s=4 digits=4 corners=4 field=8"),
        ("k=10 m=4 s=4 digits=1", "k=10 m=4 s=4 digits=1 corners=5 field=8"),
        ("k=4 m=2", "k=4 m=2 s=2 digits=3 corners=2 field=8"),
        ("k=17 m=3", "k=17 m=3 s=3 digits=2 corners=3 field=8"),
        ("k=96 m=4 rows=64", "k=96 m=4 s=4 digits=3 corners=4 field=16"),
        ("k=1000 m=4", "k=1000 m=4 s=2 digits=4 corners=2 field=16"),
    ] {
        assert_eq!(coupled(asked).profile(), format!("family=coupled {shape}"));
    }
    let built = Profile::new(10, 4).family(Family::Coupled);
    assert_eq!(Code::from_profile(&built.clone().rows(64)).unwrap().rows(), 64);
    let shaped = Code::from_profile(&built.s(3).digits(2).corners(4)).unwrap();
    assert_eq!(shaped.profile(), "family=coupled k=10 m=4 s=3 digits=2 corners=4 field=8");
}

/// At 4 rows, the search for points passes over some elements.
#[test]
fn small_codes_and_ten_plus_four_satisfy_the_equations() {
    let larger = ["k=10 m=4 rows=4", "k=10 m=4", "k=7 m=5 s=3 digits=1"].map(coupled);
    for code in small_codes().iter().map(|(code, _)| code).chain(&larger) {
        assert!(Reference::new(code.profile(), code.rows()).accepts(&stripe(code, 2, 1)), "{code:?}");
    }
}

#[test]
fn every_loss_set_decodes() {
    let larger = ["k=10 m=4 rows=4", "k=10 m=4 rows=16"].map(coupled);
    for code in small_codes().iter().map(|(code, _)| code).chain(&larger) {
        let shards = stripe(code, 2, 2);
        for lost in subsets(&all_but(code, &[]), code.parity_shards()) {
            assert_decodes(code, &shards, &all_but(code, &lost), &lost);
        }
    }
}

/// These losses tie too many words together for one dense matrix.
#[test]
fn codes_with_many_parities_decode_and_check() {
    for shape in
        ["k=3 m=13 s=2 digits=6", "k=4 m=8 s=3 digits=3", "k=4 m=9 s=2 digits=4 corners=3", "k=20 m=20 s=2 digits=3"]
    {
        let code = coupled(shape);
        let (k, shards) = (code.data_shards(), stripe(&code, 3, 3));
        for order in (0..4).map(|seed| shuffled(seed, code.total_shards())) {
            assert_decodes(&code, &shards, &order[..k], &order[k..]);
            assert_decodes(&code, &shards, &order[..k], &order[k..=k]);
            let mut rotten = shards.clone();
            rotten[order[0]][5] ^= 1;
            assert!(code.verify_present(&only(&shards, &order[..k + 2])).unwrap(), "{shape}");
            assert_eq!(code.find_corrupt_present(&only(&rotten, &order[..k + 2])).unwrap(), [order[0]], "{shape}");
        }
    }
}

#[test]
fn one_shard_is_repaired_at_the_stated_traffic_from_any_eligible_helpers() {
    for (code, s) in small_codes() {
        let (k, shards) = (code.data_shards(), stripe(&code, 2, 5));
        for lost in all_but(&code, &[]) {
            let siblings = siblings(&code, lost);
            let others = all_but(&code, &[&siblings[..], &[lost]].concat());
            let expected = (k + (s - 1) * (1 + siblings.len())).min(k * s) * shards[0].len() / s;
            for idle in (0..=code.parity_shards() - s).flat_map(|count| subsets(&others, count)) {
                assert_eq!(
                    assert_repairs(&code, &central(&code, &[lost], &idle), &shards),
                    expected,
                    "{code:?}: {lost}"
                );
            }
        }
    }
}

#[test]
fn the_mean_traffic_of_one_loss() {
    for (shape, hundredths) in [
        ("k=10 m=4 rows=4", 464),
        ("k=10 m=4 rows=16", 389),
        ("k=10 m=4 rows=64", 346),
        ("k=10 m=4 rows=256", 325),
        ("k=10 m=4 s=4 digits=2 corners=5", 368),
        ("k=10 m=4 s=4 digits=3 corners=5", 325),
        ("k=17 m=3 rows=9", 793),
        ("k=20 m=4 rows=16", 725),
        ("k=96 m=4 rows=64", 3027),
    ] {
        assert_eq!(mean_traffic(&coupled(shape), 1), hundredths, "{shape}");
    }
    let code = coupled("k=10 m=4 rows=64");
    assert!((0..10).all(|data| in_shards(&code, &central(&code, &[data], &[])) == 3.25));
}

#[test]
fn the_mean_traffic_of_two_losses() {
    for (rows, most) in [(4, 818), (16, 794), (64, 763), (256, 727)] {
        let mean = mean_traffic(&coupled(&format!("k=10 m=4 rows={rows}")), 2);
        assert!(mean <= most, "{rows} rows: {mean}");
    }
}

#[test]
fn every_loss_is_repaired_from_every_live_set_and_never_worse_than_reed_solomon() {
    let mut by_rank = 0;
    for (code, _) in small_codes().into_iter().filter(|(code, _)| code.rows() <= 16) {
        let (k, shards) = (code.data_shards(), stripe(&code, 1, 6));
        for missing in (2..=code.parity_shards()).flat_map(|count| subsets(&all_but(&code, &[]), count)) {
            for (lost, mode) in [(&missing[..1], Mode::Central), (&missing[1..], Mode::Coop), (&missing, Mode::Central)]
            {
                let plan = code.plan(&Repair::new(mode, lost, &all_but(&code, &missing))).unwrap();
                let forwarded = if mode == Mode::Coop { lost.len() - 1 } else { 0 };
                assert!(
                    assert_repairs(&code, &plan, &shards) <= (k + forwarded) * shards[0].len(),
                    "{code:?}: {plan:?}"
                );
                by_rank += usize::from(plan.scheme() == Scheme::Coupled && lost.len() > 1);
            }
        }
    }
    assert!(by_rank > 100, "only {by_rank} repairs of several shards saved anything");
}

#[test]
fn ten_plus_four_repairs_every_one_and_two_on_every_backend() {
    for shape in ["rows=4", "rows=16 field=16", "rows=256", "s=4 digits=2 corners=5"] {
        for (code, number) in on_every_backend(&format!("family=coupled k=10 m=4 {shape}")).zip(0..) {
            let (shards, everyone) = (stripe(&code, 1 + 2100 / code.rows(), 7), all_but(&code, &[]));
            let pairs = subsets(&everyone, 2).into_iter().skip(number).step_by(4);
            for lost in subsets(&everyone, 1).into_iter().chain(pairs) {
                assert_repairs(&code, &central(&code, &lost, &[]), &shards);
            }
        }
    }
}

#[test]
fn a_coordinator_serves_cooperative_repairs() {
    let code = coupled("k=10 m=4");
    let plan = code.plan(&Repair::new(Mode::Coop, &[9, 2], &all_but(&code, &[2, 9]))).unwrap();
    assert_eq!((plan.scheme(), plan.coordinator()), (Scheme::Coupled, Some(2)));
    let shards = stripe(&code, 5, 8);
    assert_eq!(assert_repairs(&code, &plan, &shards), central(&code, &[2, 9], &[]).traffic(80).unwrap() + 80);
}

#[test]
fn liars_are_named_where_the_lost_shard_has_no_sibling() {
    for (shape, liars) in
        [("k=4 m=4 s=2 digits=4", 1), ("k=3 m=6 s=2 digits=3 corners=3", 2), ("k=4 m=5 s=3 digits=3", 1)]
    {
        let code = coupled(shape);
        let shards = stripe(&code, 3, 9);
        for lost in all_but(&code, &[]) {
            let plan =
                code.plan(&Repair::new(Mode::Central, &[lost], &all_but(&code, &[lost])).max_errors(liars)).unwrap();
            assert_eq!((plan.scheme(), plan.traffic(shards[0].len())), (Scheme::Coupled, plan.bound(shards[0].len())));
            let with_liars = |set: &[usize]| {
                run_repair(&plan, &shards, |from, _, message| {
                    if set.contains(&from) {
                        message.copy_from_slice(&noise(from as u64, message.len()));
                    }
                })
            };
            for set in subsets(plan.helpers(), liars).into_iter().skip(lost % 3).step_by(3) {
                let outcome = with_liars(&set).unwrap();
                assert!(outcome.exact && outcome.liars == set, "{shape}: {lost}, {set:?}");
            }
            assert_eq!(with_liars(&plan.helpers()[..=liars]).unwrap_err().kind(), ErrorKind::Corrupt);
        }
    }
    let code = coupled("k=4 m=4 s=2 digits=2");
    let with_sibling = code.plan(&Repair::new(Mode::Central, &[0], &all_but(&code, &[0])).max_errors(1)).unwrap();
    assert_eq!(with_sibling.scheme(), Scheme::WholeShards);
}

#[test]
fn helpers_differ_and_the_calls_for_all_helpers_stay_true() {
    let ranges = |plan: &Plan, helper| {
        plan.helper_ranges(160, helper).unwrap().map(|bytes| (bytes.start, bytes.end)).collect::<Vec<_>>()
    };
    let code = coupled("k=10 m=4");
    let alone = central(&code, &[0], &[]);
    assert_eq!(ranges(&alone, 7), [(0, 10), (40, 50), (80, 90), (120, 130)]);
    assert!(alone.is_transfer() && alone.read_len(160) == Ok(40));

    let with_sibling = central(&code, &[4], &[]);
    assert_eq!((ranges(&with_sibling, 5), ranges(&with_sibling, 6)), (vec![(0, 160)], vec![(40, 80)]));
    assert!(!with_sibling.is_transfer() && with_sibling.read_len(160) == Ok(160));
    assert!(with_sibling.helpers().iter().all(|&helper| with_sibling.helper_is_transfer(helper)));
    assert!(!with_sibling.helper_is_transfer(4) && !with_sibling.helper_is_transfer(CENTER));
    assert_eq!(with_sibling.helper_ranges(160, 4).err().map(|why| why.kind()), Some(ErrorKind::Argument));

    let summed = central(&coupled("k=10 m=4 s=4 digits=2 corners=5"), &[13], &[]);
    assert_eq!((ranges(&summed, 0), summed.message_len(160, 0, CENTER)), (vec![(0, 160)], Ok(40)));
    assert!(!summed.helper_is_transfer(0) && summed.helper_is_transfer(1));
}

#[test]
fn the_shards_without_siblings_are_listed_as_optimal() {
    let patterns = coupled("k=10 m=4").patterns(Mode::Central, 0);
    assert_eq!((patterns.len(), patterns[0].helpers, &patterns[0].only), (1, 13, &Some(vec![vec![0], vec![1]])));
    assert_eq!(coupled("k=10 m=4 rows=256").patterns(Mode::Central, 0)[0].only, None);
    assert_eq!(coupled("k=10 m=4 rows=4").patterns(Mode::Central, 0), []);
}

#[test]
fn wide_rows_are_cut_into_slices() {
    for shape in ["k=4 m=4 rows=4", "k=4 m=3 s=2 digits=2 corners=3 field=16"] {
        let code = coupled(shape);
        let (mut shards, n) = (stripe(&code, 13_001, 10), code.total_shards());
        assert!(Reference::new(code.profile(), code.rows()).accepts(&shards));
        assert_decodes(&code, &shards, &all_but(&code, &[0, 2, 3]), &[0, 2]);
        for lost in [&[n - 1][..], &[1], &[0, 4]] {
            assert_repairs(&code, &central(&code, lost, &[]), &shards);
        }
        shards[3][40_000] ^= 1;
        assert_eq!(code.find_corrupt(&shards).unwrap(), [3]);
    }
}
