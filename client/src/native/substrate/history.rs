//! Reading a proxy's past from its events, which do not depend on how a call was wrapped. The proxy says which block
//! each thing is in. A block's events are part of its state, so the node must be an archive.

use super::{PALLET, SubstrateProxy, TIMEOUT, wire};
use crate::{Error, Result, call::Encoded, native::Block};
use codec::DecodeAll;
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
        let missing =
            || Error::Unexpected(format!("the event of invocation {index} is missing or does not match the queue"));
        let entry: Option<wire::Entry> = self.read("entry", index, Block::Number(status.block)).await?;
        let entry = entry.ok_or_else(missing)?;
        let invocation = self.event::<Invocation>("Invoked", entry.block, index).await?;
        let invocation = invocation.filter(|found| found.terms_hash() == entry.terms_hash).ok_or_else(missing)?;
        Ok(Some(Invocation { revoked: entry.returned, ..invocation }))
    }

    pub(super) async fn block_of(&self, number: BatchNumber) -> Result<Option<u64>> {
        let status = self.state(Block::Final).await?;
        if number <= status.start.number {
            return Ok(None);
        }
        let previous = |number, block| async move { Ok(Some(self.finalized(number, block).await?.0)) };
        self.trail.find(number, (status.pin.number, status.finalized_in), previous).await
    }

    pub(super) async fn read_batch(&self, number: BatchNumber) -> Result<Option<Batch>> {
        let Some(block) = self.block_of(number).await? else { return Ok(None) };
        self.trail.forget_before(number).await;
        Ok(Some(self.finalized(number, block).await?.1))
    }

    /// A failed call that can be retried, as `retry` takes it.
    pub(super) async fn failed_call(&self, id: u64) -> Result<Encoded> {
        let block: Option<u64> = self.read("retryable_in", id, Block::Latest).await?;
        let gone = || Error::Refused(format!("there is no failed call {id}, or it was retried or claimed"));
        let block = block.ok_or_else(gone)?;
        let missing = || Error::Unexpected(format!("the event of failed call {id} is missing"));
        self.event("Retryable", block, id).await?.ok_or_else(missing)
    }

    /// A batch, and the block of the one before it.
    async fn finalized(&self, number: BatchNumber, block: u64) -> Result<(u64, Batch)> {
        let missing = || Error::Unexpected(format!("the event of batch {number} is missing"));
        self.event("Finalized", block, number).await?.ok_or_else(missing)
    }

    /// The other fields of the proxy's event in a block whose first field is `key`.
    async fn event<T: DecodeAll>(&self, name: &str, block: u64, key: u64) -> Result<Option<T>> {
        let hash = self.hash(block).await?;
        let search = self.node.with(TIMEOUT, |c| async move {
            let events = c.client.at_block(hash).await?.events().fetch().await?;
            for event in events.iter() {
                let event = event?;
                if (event.pallet_name(), event.event_name()) == (PALLET, name)
                    && let Some(rest) = event.field_bytes().strip_prefix(&key.to_le_bytes())
                {
                    return Ok(Some(rest.to_vec()));
                }
            }
            Ok(None)
        });
        let fields = search.await.map_err(|error| match error {
            Error::Unreachable { endpoint, cause } => {
                Error::Unreachable { endpoint, cause: format!("{cause} (block {block} may need an archive node)") }
            }
            other => other,
        })?;
        let decoded = fields.map(|fields| T::decode_all(&mut &fields[..])).transpose();
        decoded.map_err(|error| Error::Unexpected(format!("the {name} event: {error}")))
    }
}
