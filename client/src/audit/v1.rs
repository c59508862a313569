//! A proxy that pins the whole state: one of version 1, or a migrated pallet until a batch opens its subtree. It
//! took its first root on trust, so liars may have credited its chain before it existed.

use super::{Ledger, checkpoint::Goal, replay::Attempt};
use crate::{Client, Error, Result};
use futures::{
    Stream, StreamExt, TryStreamExt,
    stream::{self, BoxStream, Peekable},
};
use lockstep_primitives::{
    batch::{Batch, BatchNumber},
    leaf::Chain,
    tree::{self, EMPTY_SUBTREE},
};
use std::pin::Pin;

/// What the replay has shown of the proxy's start.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Start {
    /// It has not come to it yet.
    #[default]
    Ahead,
    /// The chain had no leaves then.
    Clear,
    /// It had some after this batch.
    Unbacked(BatchNumber),
    /// It began at a snapshot or a checkpoint. No root says when a leaf was opened.
    Unseen,
}

impl Ledger {
    /// The batch that the followed proxy started after, if its chain had leaves by then. No deposit backs those. A
    /// ledger that has [resumed](Self::resumed) cannot tell.
    pub fn unbacked(&self) -> Option<BatchNumber> {
        if let Start::Unbacked(number) = self.start { Some(number) } else { None }
    }

    /// Refuses this state as the start of a proxy that pins it whole, unless it holds nothing of that proxy's chain.
    pub fn check_start(&self, chain: Chain) -> Result<()> {
        if self.is_clear_of(chain) {
            return Ok(());
        }
        Err(Error::Refused(format!(
            "after batch {} the state already has leaves of chain index {chain}, which could drain a new proxy there: \
             use another index; and unless that one had a proxy before, the voters have lied",
            self.number
        )))
    }

    /// Applies every batch. Those from before the proxy existed come from the other chains.
    pub(super) async fn replay_whole(&mut self, goal: Goal<'_>) -> Attempt {
        let mut own = goal.client.chain(goal.chain)?.batches(self.number, goal.pinned.number);
        let first = own.try_next().await?;
        if matches!(self.start, Start::Ahead | Start::Unseen) {
            let start = first.as_ref().map_or(goal.pinned.number, |x| x.header.content.number.saturating_sub(1));
            self.replay(goal, elsewhere(goal.client, goal.chain, self.number, start)).await?;
        }
        if self.start == Start::Ahead {
            self.start = if self.is_clear_of(goal.chain) { Start::Clear } else { Start::Unbacked(self.number) };
        }
        self.replay(goal, stream::iter(first.map(Ok)).chain(own)).await
    }

    /// Whether a chain's subtree is untouched, and no other leaf names its assets.
    fn is_clear_of(&self, chain: Chain) -> bool {
        tree::subtree_root(&self.state, chain) == EMPTY_SUBTREE
            && self.state.leaves().all(|(_, leaf)| leaf.account.asset.chain != chain)
    }
}

/// Every batch after a number and up to `last`, from whichever other chain has it.
fn elsewhere(client: &Client, own: Chain, after: BatchNumber, last: BatchNumber) -> BoxStream<'_, Result<Batch>> {
    let others = client.chains.iter().filter(|(chain, _)| **chain != own);
    let records: Vec<_> = others.map(|(_, proxy)| proxy.batches(after, last).peekable()).collect();
    let next = move |(mut records, number): (Vec<_>, BatchNumber)| async move {
        if number >= last {
            return Ok(None);
        }
        for record in &mut records {
            if let Some(batch) = take(record, number + 1).await {
                return Ok(Some((batch, (records, number + 1))));
            }
        }
        Ok(Some((recorded(client, own, number + 1).await?, (records, number + 1))))
    };
    stream::try_unfold((records, after), next).boxed()
}

/// A batch, if a record comes to it. One that has failed stays at its error.
async fn take(record: &mut Peekable<impl Stream<Item = Result<Batch>> + Unpin>, number: BatchNumber) -> Option<Batch> {
    let due = |next: &Result<Batch>| next.as_ref().is_ok_and(|batch| batch.header.content.number <= number);
    loop {
        let batch = Pin::new(&mut *record).next_if(due).await?.ok()?;
        if batch.header.content.number == number {
            return Some(batch);
        }
    }
}

/// A batch that some other chain may have recorded without settling it.
async fn recorded(client: &Client, own: Chain, number: BatchNumber) -> Result<Batch> {
    let mut failure = Error::Unexpected(format!("no chain in the network file has recorded batch {number}"));
    for (_, proxy) in client.chains.iter().filter(|(chain, _)| **chain != own) {
        match proxy.recorded(number).await {
            Ok(Some(batch)) => return Ok(batch),
            Ok(None) => {}
            // A dead chain must not stand in the way of one that has the batch.
            Err(error) => failure = error,
        }
    }
    Err(failure)
}
