//! The codes that a thread made last. Many programs make one for each stripe, and would prepare its tables each time.

use std::cell::RefCell;

use regrow::{Code, Family, ParityMatrix, Profile, Result};

use crate::backend::backend;

const MOST_KEPT: usize = 4;

thread_local! {
    /// The oldest first.
    static RECENT: RefCell<Vec<Code>> = const { RefCell::new(Vec::new()) };
}

/// The code on bytes with `k` data and `m` parity shards.
pub(crate) fn code(k: usize, m: usize) -> Result<Code> {
    let build = || {
        let profile = Profile::new(k, m).family(Family::ReedSolomon).matrix(ParityMatrix::Backblaze);
        Code::with_backend(&profile, backend())
    };
    let find_or_build = |recent: &RefCell<Vec<Code>>| {
        let mut recent = recent.borrow_mut();
        if let Some(code) = recent.iter().find(|code| (code.data_shards(), code.parity_shards()) == (k, m)) {
            return Ok(code.clone());
        }
        let code = build()?;
        if recent.len() == MOST_KEPT {
            recent.remove(0);
        }
        recent.push(code.clone());
        Ok(code)
    };
    // The list is gone while the thread exits.
    RECENT.try_with(find_or_build).unwrap_or_else(|_| build())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_shape_gets_its_own_code_and_only_a_few_are_kept() {
        for (k, m) in [(4, 2), (2, 4), (4, 2), (4, 3), (5, 2), (6, 2), (7, 2), (4, 2)] {
            let code = code(k, m).unwrap();
            assert_eq!((code.data_shards(), code.parity_shards()), (k, m));
        }
        assert_eq!(RECENT.with_borrow(Vec::len), MOST_KEPT);
    }
}
