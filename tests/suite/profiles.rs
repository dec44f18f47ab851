//! Profiles: canonical forms, chosen shapes, and refusals.

use regrow::{Code, ErrorKind, Family, Field, Mode, Profile};

use crate::support::{SAMPLES, code};

#[test]
fn asked_repairs_give_the_shapes_of_format_one() {
    for (asked, s, copies, rows) in [
        ("k=10 m=4 central=2:12", 2, 1, 16_384),
        ("k=10 m=4 coop=2:11", 2, 3, 49_152),
        ("k=10 m=4 coop=2:12", 3, 4, 19_131_876),
        ("k=10 m=4 coop=3:11", 2, 1, 16_384),
        ("k=3 m=8 central=2:7:1", 2, 1, 2048),
        ("k=5 m=6 central=4:7", 2, 3, 6144),
        ("k=7 m=8 central=6:9", 2, 1, 32_768),
        ("k=4 m=3 central=1:5,1:6", 3, 2, 4374),
        ("k=4 m=4 central=all", 4, 12, 786_432),
        ("k=4 m=5 coop=2:7:1", 2, 3, 1536),
        ("k=4 m=4 coop=2:4", 1, 2, 2),
    ] {
        let code = code(asked);
        assert!(code.profile().ends_with(&format!(" s={s} copies={copies} field=8")), "{asked}: {code:?}");
        assert_eq!(code.rows(), rows);
    }
}

#[test]
fn canonical_forms() {
    for (given, canonical) in [
        ("\u{FEFF} M=4\tK=10\r\n", "family=diagonal k=10 m=4 s=1 copies=1 field=8"),
        ("k=252 m=4", "family=diagonal k=252 m=4 s=1 copies=1 field=8"),
        ("k=253 m=4", "family=diagonal k=253 m=4 s=1 copies=1 field=16"),
        ("k=252 m=4 family=Access", "family=access k=252 m=4 s=1 field=16"),
        ("family=access k=4 m=6 central=2:8,1:6,3:4", "family=access k=4 m=6 s=3 field=8"),
        ("family=subset k=1 m=3 coop=ALL", "family=subset k=1 m=3 coop=1:2,1:3,2:2 field=8"),
        (
            "sets=5+0,3,2+1,1+2 coop=2:7:1,1:5:0,1:5 family=subset m=5 k=4",
            "family=subset k=4 m=5 coop=1:5,2:7:1 sets=3,1+2,0+5 field=8",
        ),
        ("d=5 family=zigzag k=4 m=2 field=16", "family=zigzag k=4 m=2 d=5 field=16"),
    ] {
        assert_eq!(code(given).profile(), canonical);
    }
    for sample in SAMPLES.iter().map(|profile| code(profile)) {
        assert_eq!(code(sample.profile()).profile(), sample.profile());
    }
}

#[test]
fn the_builder_has_every_key() {
    for (built, text) in [
        (Profile::new(4, 2).s(2).copies(3).field(Field::Gf16), "k=4 m=2 s=2 copies=3 field=16"),
        (Profile::new(2, 3).all_repairs(Mode::Coop), "k=2 m=3 coop=all"),
        (Profile::new(4, 2).family(Family::Zigzag).d(5), "family=zigzag k=4 m=2 d=5"),
        (
            Profile::new(4, 3).family(Family::Subset).repair(Mode::Coop, 2, 5, 0).set(&[1, 0]),
            "family=subset k=4 m=3 coop=2:5 sets=0+1",
        ),
    ] {
        assert_eq!(Code::from_profile(&built).unwrap().profile(), code(text).profile());
    }
}

#[test]
fn refusals_name_the_cause_and_the_nearest_value() {
    use ErrorKind::{Limit, Profile};
    for (profile, kind, says) in [
        ("", Profile, "`k`, the number of data shards, is missing"),
        ("k=4", Profile, "`m`, the number of parity shards, is missing"),
        ("k=4 m=2 copys=3", Profile, "unknown key `copys`; did you mean `copies`?"),
        ("k=4 m=2 family=zigzac", Profile, "did you mean `zigzag`?"),
        ("k=4 m=2 K=4", Profile, "`k` is repeated"),
        ("k=4 m=2 fast", Profile, "`fast` is not of the form key=value"),
        ("k=-4 m=2", Profile, "not a whole number"),
        ("k=0 m=2", Profile, "k is at least 1"),
        ("k=4 m=2 s=0", Profile, "s is at least 1"),
        ("k=4 m=2 field=32", Profile, "neither 8 nor 16"),
        ("k=4 m=2 d=5", Profile, "family=diagonal has no key `d`"),
        ("k=4 m=2 s=2 central=1:5", Profile, "`s` cannot be given too"),
        ("k=10 m=4 central=2:13", Profile, "the nearest is d=12"),
        ("k=10 m=4 coop=2:11:1", Profile, "the nearest is d=12"),
        ("k=10 m=4 central=5:10", Profile, "the nearest is h=4"),
        ("k=10 m=4 central=1:13:2", Profile, "e can be at most 1"),
        ("k=10 m=4 central=2", Profile, "none of h:d, h:d:e and all"),
        ("family=subset k=4 m=3", Profile, "needs the key `coop`"),
        ("family=subset k=4 m=3 coop=2:5 sets=0+7", Profile, "the last shard is 6"),
        ("family=subset k=4 m=3 coop=2:5 sets=1+1", Profile, "shard 1 twice"),
        ("family=subset k=4 m=3 coop=2:5 sets=1", Profile, "no repair of 1 shards"),
        ("family=access k=4 m=5 central=2:7", Profile, "the nearest is d=6"),
        ("family=access k=4 m=4 central=1:5,1:6", Profile, "has one s"),
        ("family=zigzag k=4 m=2", Profile, "needs the key `d`"),
        ("family=zigzag k=4 m=2 d=9", Profile, "the nearest is d=5"),
        ("family=zigzag k=4 m=1 d=4", Profile, "m of at least 2"),
        ("k=25 m=4 s=2", Limit, "536870912, and the limit is 2^28 = 268435456; s=2 allows k + m of at most 28"),
        ("k=10 m=4 s=2 copies=16385", Limit, "copies can be at most 16384"),
        ("k=60000 m=4 s=18446744073709551615", Limit, "too many rows"),
        ("k=4 m=2 copies=99999999999999999999", Limit, "too large"),
        ("k=65536 m=1", Limit, "too many shards"),
        ("k=300 m=20 field=8", Limit, "needs 320 field elements, and field=8 has 256; use field=16"),
        ("k=4 m=60000 coop=all", Limit, "too many rows"),
        ("family=subset k=10 m=4 coop=2:11", Limit, "name fewer sets"),
        ("family=zigzag k=10 m=4 d=11", Limit, "k can be at most 9"),
        ("family=zigzag k=9 m=5 d=13 field=8", Limit, "use field=16"),
        ("family=zigzag k=8 m=11 d=18", Limit, "proving this zigzag code MDS"),
    ] {
        let error = Code::new(profile).expect_err(profile);
        assert!(error.kind() == kind && error.to_string().contains(says), "{profile}: {error:?}");
    }
}

#[test]
fn profiles_are_read_as_people_type_them() {
    for (typed, plain) in [
        ("10+4", "k=10 m=4"),
        (" 10 + 4 ,s=2", "k=10 m=4 s=2"),
        ("family=coupled,10+4", "family=coupled k=10 m=4"),
        ("k=4,m=2", "k=4 m=2"),
        ("K = 10 M = 4", "k=10 m=4"),
        ("k=10, m=4,", "k=10 m=4"),
        ("\"k=10 m=4\"", "k=10 m=4"),
        ("'k=10 m=4' # the usual, k=3", "k=10 m=4"),
        ("“k=10 m=4”", "k=10 m=4"),
        ("# pools\r\nk=10 # data\r\nm=4\r\nfamily=\"coupled\"\r\n", "family=coupled k=10 m=4"),
        ("k=4,m=3,central=1:5, 1:6,field=16", "k=4 m=3 central=1:5,1:6 field=16"),
        ("family=subset sets = 0+1, 2+3 4+3 coop=2:5", "family=subset k=4 m=3 coop=2:5 sets=0+1,2+3"),
    ] {
        assert_eq!(code(typed).profile(), code(plain).profile(), "{typed}");
    }
}

#[test]
fn every_refusal_ends_with_a_valid_example() {
    use ErrorKind::{Limit, Profile};
    for (profile, kind, says, example) in [
        ("", Profile, "is missing", "k=10 m=4"),
        ("k=10 m=4 s=4 digits=3 corners=5", Profile, "`digits`", "family=coupled k=10 m=4 s=4 digits=3 corners=5"),
        ("k=10 m=4 corners=5", Profile, "`corners`", "family=coupled k=10 m=4 s=4 digits=2 corners=4"),
        ("10+4 k=3", Profile, "`k` is repeated", "k=10 m=4"),
        ("6+3+1", Profile, "not of the form", "k=10 m=4"),
        ("k=6 m=3 fast", Profile, "not of the form", "k=6 m=3"),
        ("k=70000 m=3", Limit, "too many shards", "k=10 m=4"),
        ("k=10 m=4 d=13", Profile, "Clay", "family=coupled k=10 m=4 s=4 digits=4 corners=4"),
        ("k=20 m=4 central=2:12", Profile, "d=22", "k=20 m=4 central=2:22"),
        ("k=40 m=4 s=2", Limit, "too many rows", "family=coupled k=40 m=4 s=4 digits=2 corners=4"),
        ("family=zigzag k=4 m=2", Profile, "needs the key `d`", "family=zigzag k=4 m=2 d=5"),
        ("family=subset k=10 m=4 coop=2:11", Limit, "fewer sets", "family=subset k=10 m=4 coop=2:11 sets=0+1"),
        ("family=access k=4 m=2 copies=2", Profile, "no key `copies`", "family=access k=4 m=2 s=2"),
        ("family=reed-solomon k=6 m=3", Profile, "needs the key `matrix`", "family=reed-solomon k=6 m=3 matrix=cauchy"),
        (
            "family=reed-solomon k=6 m=3 matrix=jerasur",
            Profile,
            "did you mean `jerasure`?",
            "family=reed-solomon k=6 m=3 matrix=cauchy",
        ),
        ("family=reed-solomon k=253 m=4 matrix=cauchy", Limit, "at most 256", "k=253 m=4"),
        (
            "family=reed-solomon k=6 m=3 matrix=backblaze field=16",
            Profile,
            "only field=8",
            "family=reed-solomon k=6 m=3 matrix=backblaze",
        ),
        ("family=coupled k=10 m=1", Profile, "m of at least 2", "k=10 m=1"),
        ("family=coupled k=10 m=4 rows=1", Profile, "at least 2", "family=coupled k=10 m=4 s=4 digits=1 corners=5"),
        (
            "family=coupled k=10 m=4 s=4",
            Profile,
            "both `s` and `digits`",
            "family=coupled k=10 m=4 s=4 digits=2 corners=4",
        ),
        (
            "family=coupled k=10 m=4 corners=4",
            Profile,
            "no `corners`",
            "family=coupled k=10 m=4 s=4 digits=2 corners=4",
        ),
        (
            "family=coupled k=10 m=4 rows=16 s=4",
            Profile,
            "`rows` chooses",
            "family=coupled k=10 m=4 s=4 digits=2 corners=4",
        ),
        (
            "family=coupled k=10 m=4 s=5 digits=1",
            Profile,
            "the nearest is s=4",
            "family=coupled k=10 m=4 s=4 digits=1 corners=5",
        ),
        (
            "family=coupled k=10 m=4 s=4 digits=5",
            Profile,
            "the nearest is digits=4",
            "family=coupled k=10 m=4 s=4 digits=4 corners=4",
        ),
        (
            "family=coupled k=10 m=4 s=4 digits=2 corners=6",
            Profile,
            "neither",
            "family=coupled k=10 m=4 s=4 digits=2 corners=4",
        ),
        ("family=coupled k=60 m=4 s=4 digits=7", Limit, "4096", "family=coupled k=60 m=4 s=4 digits=6 corners=4"),
        ("family=coupled k=96 m=4 s=4 digits=1", Limit, "too long", "family=coupled k=96 m=4 s=2 digits=2 corners=2"),
        ("family=coupled k=1000 m=4 rows=2", Limit, "too long", "family=coupled k=1000 m=4 s=2 digits=2 corners=2"),
        (
            "family=coupled k=20 m=4 rows=4 field=8",
            Limit,
            "use field=16",
            "family=coupled k=20 m=4 s=4 digits=1 corners=5",
        ),
        ("family=coupled k=40000 m=4", Limit, "fewer shards", "k=40000 m=4"),
    ] {
        let why = Code::new(profile).expect_err(profile);
        let is_right =
            why.to_string().contains(says) && why.to_string().ends_with(&format!("; a valid example: {example}"));
        assert!(why.kind() == kind && is_right, "{profile}: {why:?}");
        code(example);
    }
}

#[test]
fn an_example_of_another_family_says_so() {
    for (profile, family) in [
        ("family=reed-solomon k=200 m=57", Some("diagonal")),
        ("family=reed-solomon k=200 m=57 matrix=cauchy", Some("diagonal")),
        ("family=clay k=60 m=4", Some("coupled")),
        ("k=60 m=4 s=2", Some("coupled")),
        ("family=reed-solomon k=200 m=56", None),
        ("family=clay k=10 m=4 d=14", None),
    ] {
        let why = Code::new(profile).unwrap_err().to_string();
        let named = why.split_once("changes the family to ").and_then(|(_, rest)| rest.split(',').next());
        assert_eq!(named, family, "{why}");
    }
}
