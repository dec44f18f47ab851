//! Undamaged use, and the reports.

use crate::support::{CHUNK, Scene};

const FAMILIES: [&str; 6] = [
    "k=3 m=2",
    "k=3 m=3 coop=2:4",
    "k=2 m=4 s=2 field=16",
    "family=subset k=3 m=3 coop=2:4 sets=0+2",
    "family=access k=3 m=4 s=2",
    "family=zigzag k=3 m=2 d=4",
];

#[test]
fn files_of_any_length_survive_a_loss_in_every_family() {
    for (profile, len) in
        FAMILIES.iter().flat_map(|profile| [0, 1, 70_001, 6 * CHUNK, 6 * CHUNK + 1].map(|len| (profile, len)))
    {
        let scene = Scene::encoded(profile, len);
        let original = scene.snapshot("d");
        scene.says(0, "verify d", &["shards are intact"]);
        for (lost, repair) in [(&[0, 2][..], "repair d"), (&[0, 2], "repair --coop d"), (&[1], "repair d")] {
            scene.remove(lost);
            scene.assert_decodes();
            scene.says(0, repair, &["Reed-Solomon"]);
            assert!(scene.snapshot("d") == original, "{profile}, {len} bytes");
        }
    }
}

#[test]
fn the_default_code_repairs_two_from_six_and_a_small_file_takes_the_smallest_stripe() {
    let scene = Scene::new();
    scene.write("file", b"small");
    let report = scene.json(0, "encode --profile 'k=10 m=4 central=2:12' file d");
    assert_eq!(report["profile"], "family=diagonal k=10 m=4 s=2 copies=1 field=8");
    assert_eq!(scene.read("d/013.shard").len(), 64 + 45 + 16_384 + 8 * 15);
    scene.remove(&[3, 12]);
    let traffic = &scene.json(0, "repair d")["traffic"];
    assert_eq!(
        (&traffic["moved_bytes"], &traffic["reed_solomon_bytes"]),
        (&(6 * 16_384).into(), &(10 * 16_384).into())
    );
    scene.assert_decodes();
}

#[test]
fn pipes_give_the_same_shards_and_the_same_file() {
    let scene = Scene::encoded("k=2 m=1", 5 * CHUNK + 17);
    scene.must("cat file | regrow encode --profile 'k=2 m=1' - piped");
    assert!(scene.snapshot("piped") == scene.snapshot("d"));
    scene.remove(&[0]);
    scene.must("regrow decode d - | cmp - file");
    scene.must("regrow decode d >(cmp - file)");
}

#[test]
fn the_demo_counts_optimal_traffic() {
    let scene = Scene::new();
    scene.says(0, "demo", &["identical", "= 6.00 shards", "= 10.00 shards", "backend"]);
    scene.write("empty", b"");
    assert_eq!(scene.json(0, "demo empty")["traffic"]["moved_bytes"], 6 * 16_384);
    scene.says(1, "demo absent", &["cannot open absent"]);
}

#[test]
fn plan_compares_families_and_lists_repairs() {
    let scene = Scene::new();
    scene.says(0, "plan k=10 m=4", &["(Reed-Solomon)", "5.5 / 11", "family=subset", "family=access", "family=zigzag"]);
    let codes = scene.json(0, "plan 'k=10 m=4'")["codes"].take();
    let traffic = |code: usize| {
        (0..3).map(|loss| codes[code]["repairs"][loss]["traffic_shards"].as_f64().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!((traffic(0), traffic(1), &codes[1]["rows"]), (vec![10.0; 3], vec![5.5, 6.0, 8.25], &16_384.into()));
    let repairs = scene.json(0, "plan 'family=zigzag k=4 m=2 d=5'")["repairs"].take();
    assert_eq!((&repairs[0]["read_shards"], &repairs[0]["only"][3][0]), (&2.5.into(), &3.into()));
    scene.says(0, "plan k=4 m=1", &["1 lost"]);
    scene.says(2, "plan k=10 n=4", &["unknown key `n`"]);
}

#[test]
fn a_backend_that_does_not_exist_is_refused() {
    let output = Scene::new().shell("REGROW_BACKEND=mmx regrow demo");
    assert!(
        output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains("unknown backend `mmx`")
    );
}
