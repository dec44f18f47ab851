//! A whole repair of one stripe in one process, with every machine's steps and real messages.

use regrow::{CENTER, Mode, Plan};

use crate::plumbing::buffer::{Buffer, inputs, outputs};
use crate::plumbing::failure::Result;
use crate::plumbing::report::Traffic;

/// The buffers for messages, kept from stripe to stripe.
#[derive(Default)]
pub struct Exchange {
    inbox: Vec<Buffer>,
    /// By newcomer's position, then by receiver.
    outboxes: Vec<Vec<Buffer>>,
}

impl Exchange {
    /// Fills the lost chunks from the helpers', and counts the bytes of the messages.
    pub fn repair(&mut self, plan: &Plan, chunks: &mut [Buffer]) -> Result<Traffic> {
        let (n, len) = (chunks.len(), chunks[plan.helpers()[0]].len());
        let message_len = |from, to| plan.message_len(len, from, to).unwrap_or(0);
        let total = |messages: &[Option<&[u8]>]| messages.iter().flatten().map(|message| message.len()).sum::<usize>();
        self.inbox.resize_with(n, Buffer::default);
        self.outboxes.resize_with(plan.lost().len(), || Buffer::many(n));
        let mut moved = 0;
        let receivers = if plan.mode() == Mode::Coop { plan.lost() } else { &[CENTER] };
        for (&to, outbox) in receivers.iter().zip(&mut self.outboxes) {
            self.inbox.iter_mut().for_each(|message| _ = message.resize(0));
            for &from in plan.helpers() {
                plan.send(from, to, &chunks[from], self.inbox[from].resize(message_len(from, to)))?;
            }
            let messages = inputs(&self.inbox);
            moved += total(&messages);
            if to == CENTER {
                let lost = chunks
                    .iter_mut()
                    .enumerate()
                    .map(|(shard, chunk)| plan.lost().contains(&shard).then(|| chunk.resize(len)));
                plan.rebuild(&messages, &mut lost.collect::<Vec<_>>())?;
            } else {
                plan.gather(
                    to,
                    &messages,
                    chunks[to].resize(len),
                    &mut outputs(outbox, |other| message_len(to, other)),
                )?;
            }
        }
        for &to in receivers.iter().filter(|&&to| to != CENTER) {
            let mut incoming = vec![None; n];
            plan.lost().iter().zip(&self.outboxes).for_each(|(&from, outbox)| incoming[from] = Some(&outbox[to][..]));
            moved += total(&incoming);
            plan.finish(to, &incoming, &mut chunks[to])?;
        }
        Traffic::of(plan, len, moved)
    }
}
