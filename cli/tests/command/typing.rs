//! Lists of shards and profiles, as people type them.

use serde_json::json;

use crate::support::Scene;

#[test]
fn shards_may_be_named_in_any_usual_way() {
    let scene = Scene::encoded("k=3 m=3", 999);
    let original = scene.snapshot("d");
    for lost in ["3,4", "'3, 4'", "'3 4'", "3,4,", "003,004", "003.shard,4", "d/003.shard --lost d/004.shard"] {
        scene.remove(&[3, 4]);
        assert_eq!(scene.json(0, &format!("repair --lost {lost} d"))["rebuilt_shards"], json!([3, 4]), "{lost}");
        assert!(scene.snapshot("d") == original);
    }
    scene.must("regrow send --lost 0,1 --alive 2,3,4 --coop --to 1 d/002.shard > plain");
    scene.must("regrow send --lost '0, 1' --alive '2 3 4' --coop --to 001.shard d/002.shard | cmp - plain");
    scene.says(2, "repair --lost '' d", &["names no shard"]);
    scene.says(2, "repair --lost 3,x d", &["`x` is neither"]);
}

#[test]
fn a_list_without_its_commas_is_refused() {
    let scene = Scene::encoded("k=3 m=3", 999);
    scene.remove(&[3, 4]);
    for arguments in ["--lost 3 4 d", "--lost 3, 4 d", "--lost 3 , 4 d", "d --lost=3 4"] {
        scene.says(2, &format!("repair {arguments}"), &["write --lost 3,4"]);
    }
    scene.says(2, "repair --lost 003.shard 004.shard d", &["write --lost 003.shard,004.shard"]);
    scene.says(2, "send --lost 3 4 d/000.shard", &["write --lost 3,4"]);
    scene.says(2, "send --lost 3 --alive 0 1 2 d/000.shard", &["write --alive 0,1,2"]);
    assert_eq!(scene.names("d").len(), 4);

    scene.expect(0, "repair --lost 3 d/00{3,0,1,2}.shard");
    scene.must("mv d 5 && regrow repair --lost 4 5 && regrow verify 5");
}

#[test]
fn a_profile_without_its_quotes_is_refused() {
    let scene = Scene::new();
    scene.write("file", b"data");
    for (arguments, hint) in [
        ("--profile k=10 m=4 file d", "--profile 'k=10 m=4'"),
        ("--profile=family=coupled k=10 m=4 file d", "--profile 'family=coupled k=10 m=4'"),
        ("file d --profile 10+4 s=2", "--profile '10+4 s=2'"),
        ("--profile k=10 n=4 file d", "--profile 'k=10 n=4'"),
    ] {
        scene.says(2, &format!("encode {arguments}"), &["needs quotes", hint]);
    }
    assert_eq!(scene.names("."), ["file"]);
    scene.expect(0, "encode file --profile 2+1 year=2030");
}
