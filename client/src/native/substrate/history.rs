//! Reading a proxy's past from its events, which do not depend on how a call was wrapped. The proxy says which block
//! each thing is in.

use super::{SubstrateProxy, events::Event, wire};
use crate::{
    Error, Result,
    call::Encoded,
    native::{Block, FailedCall, trail},
};
use lockstep_primitives::{
    batch::{Batch, BatchNumber},
    invocation::Invocation,
};

impl SubstrateProxy {
    pub(super) async fn read_invocation(&self, index: u64) -> Result<Option<Invocation>> {
        let status = self.state(Block::Final).await?;
        // A frozen proxy marks the entries that it refunds, so what it shows is no longer what was locked.
        if status.frozen || !(status.consumed..status.locked).contains(&index) {
            return Ok(None);
        }
        let mismatch = || Error::Unexpected(format!("the event of invocation {index} does not match the queue"));
        let entry: Option<wire::Entry> = self.read("entry", index, Block::Number(status.block)).await?;
        let entry = entry.ok_or_else(mismatch)?;
        let (_, invocation): (u64, Invocation) = self.event("Invoked", entry.block, index).await?.fields()?;
        if invocation.terms_hash() != entry.terms_hash {
            return Err(mismatch());
        }
        Ok(Some(Invocation { revoked: entry.returned, ..invocation }))
    }

    /// The final block that settled a batch.
    pub(super) async fn block_of(&self, number: BatchNumber) -> Result<Option<u64>> {
        let status = self.state(Block::Final).await?;
        if number <= status.start.number {
            return Ok(None);
        }
        self.trail.find(number, (status.pin.number, status.finalized_in), |block| self.settled_in(block)).await
    }

    pub(super) async fn read_settled(&self, after: BatchNumber) -> Result<Vec<BatchNumber>> {
        let status = self.state(Block::Final).await?;
        let (after, last) = (after.max(status.start.number), (status.pin.number, status.finalized_in));
        self.trail.after(after, last, |block| self.settled_in(block)).await
    }

    /// The block that only recorded a batch.
    pub(super) async fn recorded_in(&self, number: BatchNumber, at: Block) -> Result<Option<u64>> {
        let at = Some(self.node.block(at).await?);
        if self.version(at).await? < 2 {
            return Ok(None);
        }
        self.node.read("NativeProxyApi_recorded_in", number, at).await
    }

    /// The final block that settled or recorded a batch, and the event that says so.
    pub(super) async fn arrival(&self, number: BatchNumber) -> Result<Option<(u64, Event)>> {
        let (name, block) = match self.block_of(number).await? {
            None => ("Recorded", self.recorded_in(number, Block::Final).await?),
            settled => ("Finalized", settled),
        };
        let Some(block) = block else { return Ok(None) };
        Ok(Some((block, self.event(name, block, number).await?)))
    }

    pub(super) async fn read_batch(&self, number: BatchNumber) -> Result<Option<Batch>> {
        let Some((_, event)) = self.arrival(number).await? else { return Ok(None) };
        if event.name == "Recorded" {
            return Ok(Some(event.fields::<(BatchNumber, Batch)>()?.1));
        }
        self.trail.forget_before(number).await;
        Ok(Some(event.fields::<(BatchNumber, u64, Batch)>()?.2))
    }

    pub(super) async fn read_failed_calls(&self, number: BatchNumber) -> Result<Vec<FailedCall>> {
        let Some(block) = self.block_of(number).await? else { return Ok(Vec::new()) };
        // A block can settle several batches. Each one's events end with its `Finalized`.
        let (events, mut open) = (self.events(block).await?, Vec::new());
        let mut batches = events.split_inclusive(|event| event.name == "Finalized");
        let own = batches.find(|events| events.last().is_some_and(|event| event.is("Finalized", number)));
        for event in own.unwrap_or_default().iter().filter(|event| event.name == "Retryable") {
            let (id, token, target, amount) = event.head()?;
            let block: Option<u64> = self.read("retryable_in", id, Block::Latest).await?;
            open.extend(block.map(|_| FailedCall { id, token, target, amount }));
        }
        Ok(open)
    }

    /// A failed call that can be retried, as `retry` takes it.
    pub(super) async fn failed_call(&self, id: u64) -> Result<Encoded> {
        let block: Option<u64> = self.read("retryable_in", id, Block::Latest).await?;
        let gone = || Error::Refused(format!("there is no failed call {id}, or it was retried or claimed"));
        Ok(self.event("Retryable", block.ok_or_else(gone)?, id).await?.fields::<(u64, Encoded)>()?.1)
    }

    async fn settled_in(&self, block: u64) -> Result<trail::Events> {
        self.events(block).await?.iter().filter(|event| event.name == "Finalized").map(Event::head).collect()
    }
}
