//! The arithmetic, the tables and the macros.

use std::panic::catch_unwind;

use fastrand::Rng;

use crate::assert_same;
use crate::random::{Element, shard};

#[test]
fn all_of_gf8_agrees() {
    assert_same!(krate => (krate::galois_8::EXP_TABLE, krate::galois_8::LOG_TABLE), "the logarithms");
    assert_same!(krate => &krate::galois_8::MUL_TABLE, "the products");
    for (a, b) in (0..=255).flat_map(|a| (0..=255).map(move |b| (a, b))) {
        assert_same!(
            krate => {
                use krate::galois_8::{add, div, exp, mul};
                (add(a, b), mul(a, b), (a == 0 || b != 0).then(|| div(a, b)), exp(a, 3 * usize::from(b)))
            },
            "{a} and {b}"
        );
        use regrow_reed_solomon_erasure::galois_8::{MUL_TABLE_HIGH, MUL_TABLE_LOW};
        let (row, high, low) = (usize::from(a), usize::from(b >> 4), usize::from(b & 15));
        assert_eq!(MUL_TABLE_HIGH[row][high] ^ MUL_TABLE_LOW[row][low], original::galois_8::mul(a, b));
    }
}

macro_rules! test_field {
    ($test:ident, $field:ident, $order:expr) => {
        #[test]
        fn $test() {
            let rng = &mut Rng::with_seed(2);
            for number in 1..$order {
                let (a, exponent, len) = (Element::random(rng), rng.usize(..40), rng.usize(..70));
                let (input, stale) = (shard(rng, len), shard(rng, len));
                assert_same!(
                    krate => {
                        use krate::{Field, $field::Field as F};
                        let (b, mut product, mut sum) = (F::nth(number), stale.clone(), stale.clone());
                        F::mul_slice(b, &input, &mut product);
                        F::mul_slice_add(b, &input, &mut sum);
                        let scalars = [F::add(a, b), F::mul(a, b), F::div(a, b), F::exp(a, exponent), F::zero(), F::one()];
                        (F::ORDER, b, scalars, product, sum)
                    },
                    "{a:?} and element {number}"
                );
            }
            assert_same!(
                krate => {
                    use krate::{Field, $field::Field as F};
                    let misuses: [fn(); _] = [
                        || _ = F::nth($order),
                        || _ = F::div(F::one(), F::zero()),
                        || _ = F::div(F::zero(), F::zero()),
                        || F::mul_slice(F::one(), &[F::one()], &mut []),
                        || F::mul_slice_add(F::one(), &[], &mut [F::one()]),
                    ];
                    misuses.map(|misuse| catch_unwind(misuse).is_err())
                },
                "which calls panic"
            );
        }
    };
}

test_field!(the_trait_agrees_in_gf8, galois_8, 256);
test_field!(the_trait_agrees_in_gf16, galois_16, 65_536);

#[test]
fn the_macros_agree() {
    assert_same!(
        krate => {
            use krate::convert_2D_slices;
            let mut stripe: Vec<Vec<u8>> = krate::shards!([1, 2], [3, 4], []);
            convert_2D_slices!(stripe =>to_mut_vec &mut [u8])[0][1] = 7;
            convert_2D_slices!(stripe =>to_mut Vec<&mut [u8]>, Vec::with_capacity)[1][0] = 8;
            let borrowed: Vec<&Vec<u8>> = stripe.iter().collect();
            let lists = [
                convert_2D_slices!(stripe =>to_vec &[u8]),
                convert_2D_slices!(stripe =>to Vec<&[u8]>, Vec::with_capacity),
                convert_2D_slices!(borrowed.clone() =>into_vec &[u8]),
                convert_2D_slices!(borrowed =>into Vec<&[u8]>, Vec::with_capacity),
            ];
            format!("{lists:?}")
        },
        "the lists"
    );
}
