//! A whole repair of one stripe in one process, with every machine's steps and real messages.

use regrow::{CENTER, Mode, Plan};

use crate::plumbing::buffer::{Buffer, inputs, outputs, reset};
use crate::plumbing::failure::Result;
use crate::transfer::traffic::Traffic;

/// The buffers for messages, kept from stripe to stripe.
#[derive(Default)]
pub struct Exchange {
    inbox: Vec<Buffer>,
    /// By newcomer's position, then by receiver.
    outboxes: Vec<Vec<Buffer>>,
}

fn total_len(messages: &[Option<&[u8]>]) -> usize {
    messages.iter().flatten().map(|message| message.len()).sum()
}

impl Exchange {
    /// Fills the lost chunks from the helpers', and counts the bytes of the messages. Of a helper's chunk, only its
    /// planned ranges need be right.
    pub fn repair(&mut self, plan: &Plan, chunks: &mut [Buffer]) -> Result<Traffic> {
        let len = chunks[plan.helpers()[0]].len();
        let moved = match plan.mode() {
            Mode::Coop => self.gather(plan, chunks, len)? + self.finish(plan, chunks)?,
            _ => self.rebuild(plan, chunks, len)?,
        };
        Traffic::of(plan, len, moved)
    }

    /// Fills the inbox with the helpers' messages to one receiver. Like each step below, returns the bytes moved.
    fn send(&mut self, plan: &Plan, chunks: &[Buffer], to: usize) -> Result<usize> {
        reset(&mut self.inbox, chunks.len());
        for &from in plan.helpers() {
            let message = self.inbox[from].resize(plan.message_len(chunks[from].len(), from, to)?)?;
            plan.send(from, to, &chunks[from], message)?;
        }
        Ok(total_len(&inputs(&self.inbox)))
    }

    fn rebuild(&mut self, plan: &Plan, chunks: &mut [Buffer], len: usize) -> Result<usize> {
        let moved = self.send(plan, chunks, CENTER)?;
        let mut lost = Vec::new();
        for (shard, chunk) in chunks.iter_mut().enumerate() {
            lost.push(plan.lost().contains(&shard).then(|| chunk.resize(len)).transpose()?);
        }
        plan.rebuild(&inputs(&self.inbox), &mut lost)?;
        Ok(moved)
    }

    fn gather(&mut self, plan: &Plan, chunks: &mut [Buffer], len: usize) -> Result<usize> {
        self.outboxes.resize_with(plan.lost().len(), Vec::new);
        let mut moved = 0;
        for (position, &newcomer) in plan.lost().iter().enumerate() {
            moved += self.send(plan, chunks, newcomer)?;
            let outbox = &mut self.outboxes[position];
            reset(outbox, chunks.len());
            let mut outgoing = outputs(outbox, |to| plan.message_len(len, newcomer, to).unwrap_or(0))?;
            plan.gather(newcomer, &inputs(&self.inbox), chunks[newcomer].resize(len)?, &mut outgoing)?;
        }
        Ok(moved)
    }

    fn finish(&self, plan: &Plan, chunks: &mut [Buffer]) -> Result<usize> {
        let mut moved = 0;
        for &to in plan.lost() {
            let mut incoming = vec![None; chunks.len()];
            plan.lost().iter().zip(&self.outboxes).for_each(|(&from, outbox)| incoming[from] = Some(&outbox[to][..]));
            moved += total_len(&incoming);
            plan.finish(to, &incoming, &mut chunks[to])?;
        }
        Ok(moved)
    }
}
