//! Reading the proxy's queue: its entries, what they invoke, and which a transaction made.

use super::{
    Anchor, Endpoint, EvmProxy,
    abi::Proxy,
    status::{contradiction, given},
};
use crate::{
    Fault, FaultKind, Result,
    native::{Block, Entry, Mined},
};
use alloy::{primitives::B256, rpc::types::Log, sol_types::SolCall};
use lockstep_primitives::{invocation::Invocation, leaf::Address};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

impl EvmProxy {
    /// An entry that the anchor's state must have.
    pub(super) async fn waiting(&self, on: &Endpoint, anchor: &Anchor, index: u64) -> Result<Proxy::Entry, Fault> {
        let entry = self.view(on, Proxy::entryCall::new((index,)), anchor.state).await?;
        if entry.termsHash.is_zero() {
            return Err(contradiction(format!("it shows entry {index} as waiting, and as empty")));
        }
        Ok(entry)
    }

    /// An entry that waited at the anchor, as it was then. It is `None` if the state is pruned, and the entry may have
    /// been consumed or returned since.
    async fn unchanged(&self, on: &Endpoint, anchor: &Anchor, index: u64) -> Result<Option<Proxy::Entry>, Fault> {
        if anchor.recent.is_some_and(|recent| index < recent.consumed) {
            return Ok(None);
        }
        let entry = self.waiting(on, anchor, index).await?;
        // A locked entry can be returned only by a frozen proxy.
        let may_be_later = anchor.recent.is_some_and(|recent| recent.frozen || index >= anchor.status.locked);
        Ok((!(entry.revoked && may_be_later)).then_some(entry))
    }

    pub(super) async fn entry_at(&self, on: &Endpoint, anchor: &Anchor, index: u64) -> Result<Option<Entry>, Fault> {
        let status = &anchor.status;
        if !(status.consumed..status.length).contains(&index) {
            return Ok(None);
        }
        let entry = self.unchanged(on, anchor, index).await?.ok_or_else(|| anchor.lost(&format!("entry {index}")))?;
        Ok(Some(Entry {
            sender: Address::evm(entry.sender.into()),
            token: entry.token.into(),
            amount: entry.amount,
            fee: entry.fee.to(),
            block: entry.blockNumber.to(),
            locked_at: given(entry.lockedAt.to()).filter(|_| index < status.locked),
            returned: entry.revoked,
        }))
    }

    pub(super) async fn invoked(
        &self,
        on: &Endpoint,
        anchor: &Anchor,
        index: u64,
    ) -> Result<Option<Invocation>, Fault> {
        // A frozen proxy marks the entries that it refunds, so what it shows is no longer what was locked.
        if anchor.status.frozen || !(anchor.status.consumed..anchor.status.locked).contains(&index) {
            return Ok(None);
        }
        let Some(entry) = self.unchanged(on, anchor, index).await? else { return Ok(None) };
        let event = self.event(on, anchor, entry.blockNumber.to(), index).await?;
        let invocation = bounded(event, entry.revoked).filter(|found| found.terms_hash() == entry.termsHash.0);
        invocation.map(Some).ok_or_else(|| contradiction(format!("the log of invocation {index} is not the queue's")))
    }

    /// One endpoint may have dropped its index of old transactions, so all are asked before the answer is `None`.
    pub(super) async fn read_transaction(&self, hash: B256) -> Result<Option<Mined>> {
        let unknown = &AtomicBool::new(false);
        let read = |on: Endpoint| async move {
            // In this order, the anchor is no older than the receipt.
            let (receipt, anchor) = (on.receipt(hash).await?, self.anchor(&on, Block::Latest).await?);
            let Some((number, block, receipt)) = receipt.and_then(|x| Some((x.block_number?, x.block_hash?, x))) else {
                unknown.store(true, Relaxed);
                return Err(Fault::new(FaultKind::Missing, format!("it does not know transaction {hash}")));
            };
            anchor.includes(&on, number, block).await?;
            let invocations = self.invocations_in(receipt.logs()).collect();
            Ok(Mined { time: anchor.time_of(&on, number).await?, invocations })
        };
        match self.chain.read(read).await {
            Err(_) if unknown.load(Relaxed) => Ok(None),
            found => found.map(Some),
        }
    }

    /// The queue indices of the invocations that a transaction's logs show.
    pub(super) fn invocations_in(&self, logs: &[Log]) -> impl Iterator<Item = u64> {
        // A token can emit a log that looks like ours.
        let own = logs.iter().filter(|log| log.address() == self.address);
        own.filter_map(|log| Some(log.log_decode::<Proxy::Invoked>().ok()?.inner.index))
    }
}

fn bounded(event: Proxy::Invoked, revoked: bool) -> Option<Invocation> {
    let terms: Vec<_> = event.terms.into_iter().map(|step| step.map(|word| word.to_be_bytes())).collect();
    let payloads: Option<Vec<_>> = event.payloads.into_iter().map(|payload| payload.to_vec().try_into().ok()).collect();
    let signatures = event.signatures.to_vec().try_into().ok()?;
    Some(Invocation { terms: terms.try_into().ok()?, payloads: payloads?.try_into().ok()?, signatures, revoked })
}
