//! Shorthands for lists of shards.

/// A `Vec` of `Vec`s, from rows in brackets.
///
/// ```
/// assert_eq!(regrow_reed_solomon_erasure::shards!([1, 2], [3, 4]), vec![vec![1, 2], vec![3, 4]]);
/// ```
#[macro_export]
macro_rules! shards {
    ($([$($element:expr),* $(,)?]),* $(,)?) => {
        ::std::vec![$(::std::vec![$($element),*]),*]
    };
}

/// A list of slices, from a list of anything that coerces to them.
///
/// `into_vec`, `to_vec` and `to_mut_vec` consume, borrow and mutably borrow the list, and take the type of an entry.
/// `into`, `to` and `to_mut` take the type of the new list, and a function that makes one from a capacity.
///
/// ```
/// use regrow_reed_solomon_erasure::convert_2D_slices;
///
/// let mut stripe = [[1, 2], [3, 4]];
/// convert_2D_slices!(stripe =>to_mut_vec &mut [u8])[1][0] = 9;
/// assert_eq!(convert_2D_slices!(stripe =>to Vec<&[u8]>, Vec::with_capacity), [[1, 2], [9, 4]]);
/// ```
#[macro_export]
macro_rules! convert_2D_slices {
    (@gather $list:expr, $iterate:ident, $target:ty, $new:path) => {{
        let mut target: $target = $new($list.len());
        $list.$iterate().for_each(|shard| {
            target.push(shard);
        });
        target
    }};
    ($list:expr =>into $target:ty, $new:path) => { $crate::convert_2D_slices!(@gather $list, into_iter, $target, $new) };
    ($list:expr =>to $target:ty, $new:path) => { $crate::convert_2D_slices!(@gather $list, iter, $target, $new) };
    ($list:expr =>to_mut $target:ty, $new:path) => { $crate::convert_2D_slices!(@gather $list, iter_mut, $target, $new) };
    ($list:expr =>into_vec $entry:ty) => { $crate::convert_2D_slices!($list =>into Vec<$entry>, Vec::with_capacity) };
    ($list:expr =>to_vec $entry:ty) => { $crate::convert_2D_slices!($list =>to Vec<$entry>, Vec::with_capacity) };
    ($list:expr =>to_mut_vec $entry:ty) => { $crate::convert_2D_slices!($list =>to_mut Vec<$entry>, Vec::with_capacity) };
}
