//! `regrow plan`: what each code costs to encode, and which one it recommends.

use serde_json::Value;

use crate::support::Scene;

/// The one code of a comparison whose profile starts so.
fn listed<'a>(plan: &'a Value, start: &str) -> &'a Value {
    let is_it = |code: &&Value| code["profile"].as_str().unwrap().starts_with(start);
    let found: Vec<_> = plan["codes"].as_array().unwrap().iter().filter(is_it).collect();
    assert_eq!(found.len(), 1, "{start}");
    found[0]
}

#[test]
fn clay_is_recommended_with_coupled_for_short_shards() {
    let scene = Scene::new();
    let plan = scene.json(0, "plan 10+4");
    assert_eq!(plan["recommended"], "family=clay k=10 m=4");
    assert_eq!(plan["alternative"], "family=coupled k=10 m=4");
    // The cut-set bound: a quarter of each of 13 helpers.
    assert_eq!(listed(&plan, "family=clay")["repairs"][0]["traffic_shards"], 3.25);
    scene.says(0, "plan 10+4", &["family=clay d=13", "shards of 1 MiB or more", "For short shards and fewer seeks"]);
}

#[test]
fn wide_stripes_get_coupled_because_clay_needs_too_many_rows() {
    let scene = Scene::new();
    for (k, m) in [(17, 3), (60, 4)] {
        assert_eq!(scene.json(0, &format!("plan {k}+{m}"))["recommended"], format!("family=coupled k={k} m={m}"));
    }
}

#[test]
fn many_parities_get_clay_with_as_many_helpers_as_256_rows_allow() {
    let scene = Scene::new();
    assert_eq!(scene.json(0, "plan 8+8")["recommended"], "family=clay k=8 m=8");
    assert_eq!(scene.json(0, "plan 10+20")["recommended"], "family=clay k=10 m=20 d=25");
}

#[test]
fn each_code_shows_its_encode_cost() {
    let scene = Scene::new();
    let plan = scene.json(0, "plan 8+8");
    let cost = |start| listed(&plan, start)["encode_cost"].as_f64().unwrap();
    assert!((1.0..1.5).contains(&cost("family=clay")));
    assert!(cost("family=coupled k=8 m=8 s=8 digits=2") > 5.0);
    scene.says(0, "plan family=clay k=10 m=4", &["encode cost: 1.36"]);
}

#[test]
fn a_slow_code_is_never_named_without_a_warning() {
    let scene = Scene::new();
    scene.says(0, "plan 10+20", &["family=coupled k=10 m=20 rows=64", "Warning: that is slow to encode"]);
    scene.says(0, "plan 29+51", &["Warning: it is slow to encode"]);
}

#[test]
fn means_over_a_sample_are_marked_and_the_same_in_every_run() {
    let scene = Scene::new();
    let huge = "plan family=coupled k=200 m=50 rows=4096";
    let plan = scene.json(0, huge);
    assert!(plan["means"][0]["sampled"] == false && plan["means"][1]["sampled"] == true, "{plan}");
    assert_eq!(scene.json(0, huge), plan);
    scene.says(0, huge, &["~ marks a mean over a sample"]);
    assert!(!scene.expect(0, "plan 10+4").contains('~'));
}
