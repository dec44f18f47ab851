//! Rot that only the library's locator, or a second damaged copy of the set, can correct.

use crate::support::Scene;

const SECTOR: usize = 4096;

/// Fills a sector of a shard's file with garbage.
fn spoil(scene: &Scene, folder: &str, number: usize, sector: usize) {
    scene.garble(&format!("{folder}/{number:03}.shard"), sector * SECTOR..(sector + 1) * SECTOR);
}

/// Spoils so many of the `n` shards, chosen at random, in each of the sectors.
fn spoil_at_random(scene: &Scene, folder: &str, n: usize, count: usize, sectors: std::ops::Range<usize>) {
    let mut random = fastrand::Rng::with_seed(folder.as_bytes()[0].into());
    for sector in sectors {
        random.choose_multiple(0..n, count).into_iter().for_each(|number| spoil(scene, folder, number, sector));
    }
}

#[track_caller]
fn assert_decodes_in_any_order(scene: &Scene) {
    scene.must("regrow decode d t - | cmp - file && regrow decode t d - | cmp - file");
}

#[test]
fn half_as_many_shards_as_are_spare_may_be_wrong_at_every_offset() {
    // A 16-bit symbol may straddle two sectors.
    for (profile, k, m, wrong) in [("29+12", 29, 12, 6), ("20+16 field=16", 20, 16, 4), ("10+4 s=2", 10, 4, 2)] {
        let scene = Scene::encoded(profile, k * 25 * SECTOR);
        scene.assert_mends(|| spoil_at_random(&scene, "d", k + m, wrong, 1..24));
    }
}

#[test]
fn where_rows_depend_on_one_another_that_holds_for_every_column() {
    let scene = Scene::encoded("family=coupled 20+8 rows=4", 20 * 4 * 16 * SECTOR);
    scene.assert_mends(|| spoil_at_random(&scene, "d", 28, 4, 1..16));
}

#[test]
fn a_hopeless_copy_takes_nothing_from_one_that_can_be_corrected() {
    for (profile, k, m) in [("10+4", 10, 4), ("family=coupled 10+4", 10, 4), ("29+12", 29, 12)] {
        let scene = Scene::encoded(profile, k * 64 * SECTOR);
        scene.must("cp -r d t");
        spoil_at_random(&scene, "d", k + m, k + m - 1, 1..12);
        (0..k + m)
            .for_each(|number| scene.edit(&format!("t/{number:03}.shard"), |bytes| bytes[5000 + 301 * number] ^= 1));
        scene.must("rm t/00[01].shard && regrow decode t - | cmp - file");
        assert_decodes_in_any_order(&scene);
        scene.must("mv t a && mv d t && mv a d");
        assert_decodes_in_any_order(&scene);
    }
}

#[test]
fn two_hopeless_copies_are_merged() {
    for profile in ["10+4", "10+4 s=2", "family=coupled 10+4"] {
        let scene = Scene::encoded(profile, 10 * 32 * SECTOR);
        scene.must("cp -r d t");
        spoil_at_random(&scene, "d", 14, 7, 1..3);
        spoil_at_random(&scene, "t", 14, 7, 3..5);
        assert_decodes_in_any_order(&scene);
    }
}

#[test]
fn the_parity_chooses_between_copies_that_differ_in_many_places() {
    let scene = Scene::encoded("10+4", 10 * 64 * SECTOR);
    scene.must("cp -r d t");
    let mut random = fastrand::Rng::with_seed(1);
    for sector in 1..63 {
        // Five shards are wrong in each copy, one of them in both.
        let mut numbers: Vec<_> = (0..14).collect();
        random.shuffle(&mut numbers);
        numbers[..5].iter().for_each(|&number| spoil(&scene, "d", number, sector));
        numbers[4..9].iter().for_each(|&number| spoil(&scene, "t", number, sector));
    }
    assert_decodes_in_any_order(&scene);
}

#[test]
fn copies_are_merged_with_no_shard_to_spare() {
    let scene = Scene::encoded("3+1", 3 * 32 * SECTOR);
    let original = scene.snapshot("d");
    scene.remove(&[1]);
    scene.must("cp -r d t");
    for (folder, sectors) in [("d", [1, 4, 5, 20]), ("t", [2, 9, 11, 30])] {
        [0, 2, 3]
            .into_iter()
            .for_each(|number| sectors.into_iter().for_each(|sector| spoil(&scene, folder, number, sector)));
    }
    assert_decodes_in_any_order(&scene);
    scene.must("regrow repair d t");
    assert!(scene.snapshot("d") == original);
}
