//! Taking back the batches that were settled after the block. Each names the one before, so none can be left out.

use super::Rewind;
use crate::{
    Fault, FaultKind,
    native::{
        Status,
        evm::{
            abi::Proxy,
            links::{Arrival, Walk, left_out},
            settled::Scope,
            status::{State, contradiction},
        },
    },
};
use futures::{StreamExt, TryStreamExt, stream};
use lockstep_primitives::{batch::Batch, chunk::ChunkData, fees, invocation::Outcome};

/// How many batches are fetched at once.
const AT_ONCE: usize = 8;

impl Rewind<'_> {
    /// The recent state, but with the last batch, the roots, the keys, the least fee and `consumed` of the block.
    pub(super) async fn before_batches(&self) -> Result<State, Fault> {
        let (mut status, scope) = (self.recent.status, Scope::of(&self.recent.status));
        let (mut walk, mut later) = (Walk::new(scope, 0, (status.number, self.recent.finalized_in)), Vec::new());
        walk.floor = self.block + 1;
        while walk.block > self.block {
            if walk.left() == 0 {
                return Err(Fault::new(FaultKind::Missing, format!("the proxy is newer than block {}", self.block)));
            }
            let found;
            (found, walk) = self.proxy.advance(self.endpoint, walk).await?;
            later.extend(found);
        }
        let Some(&first) = later.last() else { return Ok(State { status, finalized_in: walk.block }) };
        // Two chains can settle the same batches, so this link must be shown to be of ours.
        let own: Proxy::Finalized = self.proxy.event(self.endpoint, self.recent, first.block, first.number).await?;
        if own.previousIn != walk.block {
            return Err(contradiction(format!("it gives batch {} two logs", first.number)));
        }

        let mut batches = stream::iter(later).map(|arrival| self.batch(arrival)).buffered(AT_ONCE);
        while let Some(batch) = batches.try_next().await? {
            status = undo(status, &batch).ok_or_else(|| left_out(first.block))?;
        }
        // That is all that the later batches tell. What they replaced is in the one before, if the node still has it.
        walk.floor = walk.block;
        match self.previous(walk).await {
            Ok(Some(batch)) => status = pinned_by(status, &batch).ok_or_else(|| left_out(walk.block))?,
            Err(fault) if !matches!(fault.kind, FaultKind::Missing | FaultKind::Pruned) => return Err(fault),
            _ => {
                let blocks = first.block..=first.block;
                let taken_up = self.proxy.search::<Proxy::KeysActivated>(self.endpoint, self.recent, None, blocks, 1);
                if !taken_up.await?.is_empty() {
                    return Err(self.unknown("which keys were active"));
                }
            }
        }
        Ok(State { status, finalized_in: walk.block })
    }

    /// The next batch of a walk, unless the proxy was deployed there.
    async fn previous(&self, walk: Walk) -> Result<Option<Batch>, Fault> {
        if walk.left() == 0 {
            return Ok(None);
        }
        let Some(&arrival) = self.proxy.advance(self.endpoint, walk).await?.0.first() else { return Ok(None) };
        self.batch(arrival).await.map(Some)
    }

    async fn batch(&self, arrival: Arrival) -> Result<Batch, Fault> {
        let found = self.proxy.deliveries(self.endpoint, Scope::of(&self.recent.status), &[arrival]).await?.pop();
        found.map(|delivery| delivery.batch).ok_or_else(|| left_out(arrival.block))
    }
}

/// The status before a batch, with the least number, time and fee that it can have had. `None` if the batch does not
/// lead to this status.
fn undo(mut status: Status, batch: &Batch) -> Option<Status> {
    let (content, chain) = (batch.header.content, status.settings.chain);
    is_last(&status, batch).then_some(())?;
    for chunk in batch.chunks.iter().rev() {
        if let Some(mark) = ChunkData::from_words(&chunk.data)?.mark_of(chain) {
            status.root = (mark.new == status.root).then_some(mark.old)?;
        }
    }
    let own = batch.outcomes.iter().filter(|&&byte| Outcome::from_byte(byte).is_some_and(|x| x.0 == chain));
    status.settings.min_fee = status.fee_floor;
    Some(Status {
        number: Scope::of(&status).link(batch),
        time: 0,
        voter_root: content.voter_root,
        key_id: content.key_id,
        consumed: status.consumed.checked_sub(own.count() as u64)?,
        ..status
    })
}

/// A status with all that its last batch set.
fn pinned_by(mut status: Status, batch: &Batch) -> Option<Status> {
    let (content, floor) = (batch.header.content, status.fee_floor);
    let asked = batch.manifest()?.leg(status.settings.chain)?.fee;
    status.settings.min_fee = fees::least_fee(floor, asked);
    is_last(&status, batch).then_some(Status {
        number: content.number,
        time: content.time,
        key_id: content.key_id,
        ..status
    })
}

fn is_last(status: &Status, batch: &Batch) -> bool {
    let content = batch.header.content;
    content.number >= status.number && content.next_voter_root == status.voter_root
}
