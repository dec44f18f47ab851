//! Shard sets of format 1, as first released. They must open in every later release: never regenerate them.

use crate::support::{Scene, noise};

const GOLDEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden");

/// Each holds `noise(1, len)`.
const SETS: [(&str, &str, usize); 15] = [
    ("empty", "k=2 m=2", 0),
    ("reed-solomon", "k=2 m=2 field=16", 301),
    ("diagonal", "k=2 m=3 coop=2:3", 301),
    ("subset", "family=subset k=2 m=3 coop=2:3 sets=0+1", 301),
    ("access", "family=access k=2 m=2 s=2", 301),
    ("zigzag-2", "family=zigzag k=2 m=2 d=3", 301),
    ("zigzag-3", "family=zigzag k=3 m=3 d=5", 301),
    ("coupled", "family=coupled k=4 m=2 s=2 digits=2", 301),
    ("coupled-corners", "family=coupled k=3 m=3 s=3 digits=1", 301),
    ("matrix-cauchy", "family=reed-solomon k=3 m=2 matrix=cauchy", 301),
    ("matrix-backblaze", "family=reed-solomon k=3 m=2 matrix=backblaze", 301),
    ("matrix-jerasure", "family=reed-solomon k=3 m=2 matrix=jerasure", 301),
    ("clay", "family=clay k=4 m=2", 301),
    ("clay-backblaze", "family=clay k=3 m=2 matrix=backblaze", 301),
    ("clay-fewer-helpers", "family=clay k=3 m=3 d=4", 301),
];

#[test]
fn golden_sets_decode_and_repair_and_are_what_encode_writes() {
    for (name, profile, len) in SETS {
        let scene = Scene::new();
        scene.encode(profile, &noise(1, len), "file", "fresh");
        scene.must(&format!("cp -r '{GOLDEN}/{name}' d"));
        let golden = scene.snapshot("d");
        scene.expect(0, "verify d");
        scene.remove(&[0, 1]);
        scene.assert_decodes();
        scene.expect(0, "repair d");
        assert!(scene.snapshot("d") == golden && scene.snapshot("fresh") == golden, "{name}");
    }
}

/// Too large to check in, so its ID, a checksum of all its chunks, stands for it.
#[test]
fn a_file_of_several_stripes_keeps_its_id() {
    let scene = Scene::encoded("k=2 m=2 s=2", 5_000_000);
    assert_eq!(scene.json(0, "verify d")["encoding"], "101afd3f80e2bb9759044af749e6b71b");
}
