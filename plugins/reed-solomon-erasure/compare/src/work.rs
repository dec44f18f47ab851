//! What a row measures, and its buffers.

use fastrand::Rng;

use crate::contestants::Call;

#[derive(Clone, Copy)]
pub enum Task {
    Encode,
    BuildAndEncode,
    /// Always the same data shards.
    RebuildFirst(usize),
    /// So many shards of either kind, drawn anew for each call.
    RebuildAny(usize),
}

#[derive(Clone, Copy)]
pub struct Work {
    pub k: usize,
    pub m: usize,
    pub len: usize,
    pub task: Task,
}

pub struct Stripe {
    pub shards: Vec<Vec<u8>>,
    /// By shard. A call writes those that are not.
    pub is_present: Vec<bool>,
    rng: Rng,
}

impl Work {
    /// Random data, with the original's parity.
    pub fn stripe(self) -> Stripe {
        let (mut rng, mut shards) = (Rng::with_seed(1), vec![vec![0; self.len]; self.k + self.m]);
        shards.iter_mut().for_each(|shard| rng.fill(shard));
        original::galois_8::ReedSolomon::new(self.k, self.m).unwrap().encode(&mut shards).unwrap();
        let is_present = |shard| match self.task {
            Task::Encode | Task::BuildAndEncode => shard < self.k,
            Task::RebuildFirst(lost) | Task::RebuildAny(lost) => shard >= lost,
        };
        Stripe { is_present: (0..shards.len()).map(is_present).collect(), shards, rng }
    }

    pub fn choose_loss(self, Stripe { is_present, rng, .. }: &mut Stripe) {
        if let Task::RebuildAny(lost) = self.task {
            is_present.fill(true);
            let mut chosen = 0;
            while chosen < lost {
                let shard = rng.usize(..is_present.len());
                chosen += usize::from(std::mem::take(&mut is_present[shard]));
            }
        }
    }

    /// Whether the call restores the absent shards after they are wiped.
    pub fn is_done_by(self, call: &mut Call, stripe: &mut Stripe) -> bool {
        self.choose_loss(stripe);
        let whole = stripe.shards.clone();
        (0..whole.len()).filter(|&shard| !stripe.is_present[shard]).for_each(|shard| stripe.shards[shard].fill(0));
        call(stripe);
        stripe.shards == whole
    }
}
