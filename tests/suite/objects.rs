//! Whole objects, and repairs on vectors.

use regrow::{CENTER, ErrorKind, Mode, Profile, Repair};

use crate::support::{SAMPLES, all_but, code, noise};

fn present(shards: &[Vec<u8>]) -> Vec<Option<Vec<u8>>> {
    shards.iter().cloned().map(Some).collect()
}

#[test]
fn objects_of_any_length_come_back_after_any_m_losses() {
    for code in SAMPLES.iter().map(|profile| code(profile)) {
        let (k, m, unit) = (code.data_shards(), code.parity_shards(), code.shard_unit());
        for (len, shard_len) in [(0, 0), (1, unit), (k * unit, unit), (k * unit + 1, 2 * unit)] {
            let object = noise(len as u64, len);
            let whole = code.split(&object).unwrap();
            assert!(
                code.shard_len(len) == Ok(shard_len) && whole[0].len() == shard_len && code.verify(&whole).unwrap()
            );
            assert!(whole[..k].concat()[len..].iter().all(|&byte| byte == 0));

            let mut shards = present(&whole);
            shards[..m - 1].fill(None);
            shards[k + m - 1] = None;
            code.reconstruct_data(&mut shards).unwrap();
            assert!(shards[k + m - 1].is_none() && code.join(&shards, len).unwrap() == object, "{code:?}");
            code.reconstruct(&mut shards).unwrap();
            assert!(shards == present(&whole), "{code:?}");
        }
    }
}

#[test]
fn what_cannot_be_reconstructed_or_joined_is_refused_and_left_alone() {
    let code = code("k=2 m=2");
    let whole = present(&code.split(b"abcdef").unwrap());
    for (shards, kind) in [
        (vec![None, None, None, whole[3].clone()], ErrorKind::TooFewShards),
        (vec![None, whole[1].clone(), Some(vec![1]), None], ErrorKind::Length),
        (whole[..3].to_vec(), ErrorKind::Argument),
    ] {
        let mut tried = shards.clone();
        assert_eq!((code.reconstruct(&mut tried).unwrap_err().kind(), tried), (kind, shards));
    }
    let missing = code.join(&[&[None], &whole[1..]].concat(), 6).unwrap_err();
    assert!(missing.kind() == ErrorKind::TooFewShards && missing.to_string().contains("data shard 0"), "{missing}");
    let uneven = [&[Some(vec![1])], &whole[1..]].concat();
    assert_eq!(
        [code.join(&whole, 7), code.join(&uneven, 2)].map(|joined| joined.unwrap_err().kind()),
        [ErrorKind::Length; 2]
    );
    assert_eq!(code.shard_len(usize::MAX).unwrap_err().kind(), ErrorKind::Length);
}

#[test]
fn a_failed_rebuild_leaves_no_garbage_in_the_vectors() {
    let code = code("k=2 m=4 s=2");
    let whole = code.split(&noise(1, 999)).unwrap();
    let plan = code.plan(&Repair::new(Mode::Central, &[0], &all_but(&code, &[0])).max_errors(1)).unwrap();
    let mut messages = vec![None; 6];
    for &helper in plan.helpers() {
        messages[helper] = Some(plan.send_owned(helper, CENTER, &whole[helper]).unwrap());
    }
    let mut shards = vec![None; 6];
    assert!(plan.rebuild_owned(whole[0].len(), &messages, &mut shards).unwrap().is_empty());
    assert_eq!(shards[0].as_ref(), Some(&whole[0]));

    messages[1..3].iter_mut().flatten().zip(2..).for_each(|(message, seed)| *message = noise(seed, message.len()));
    assert_eq!(plan.rebuild_owned(whole[0].len(), &messages, &mut shards).unwrap_err().kind(), ErrorKind::Corrupt);
    assert_eq!(shards, vec![None; 6]);
}

#[test]
fn a_printed_profile_names_the_same_code() {
    for text in SAMPLES.iter().chain(&["k=4 m=3 central=1:5,1:6", "k=3 m=2 coop=all", "k=3 m=4 central=2:5:1"]) {
        let printed = text.parse::<Profile>().unwrap().to_string();
        assert_eq!(code(&printed).profile(), code(text).profile(), "{printed}");
        assert!(code(text).profile().starts_with(&format!("family={} ", code(text).family())));
    }
}
