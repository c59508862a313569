//! Reading a proxy's past from its logs. The proxy says which block each thing is in, so every log query is for a
//! single block, and no endpoint's limit on ranges can make us miss one.

use super::{EvmProxy, abi::Proxy, delivery};
use crate::{
    Error, Result,
    native::{Block, FailedCall, Mined, trail::Events},
};
use alloy::{
    consensus::Transaction,
    eips::BlockId,
    primitives::{B256, U256},
    providers::Provider,
    rpc::types::{Filter, Log},
    sol_types::{SolCall, SolEvent},
};
use lockstep_primitives::{
    batch::{Batch, BatchNumber},
    invocation::Invocation,
    leaf::Address,
};

impl EvmProxy {
    pub(super) async fn read_invocation(&self, index: u64) -> Result<Option<Invocation>> {
        let at = self.chain.header(Block::Final).await?.hash.into();
        let status = self.chain.call(self.address, Proxy::statusCall {}, at).await?;
        // A frozen proxy marks the entries that it refunds, so what it shows is no longer what was locked.
        if status.frozen || !(status.consumed..status.locked).contains(&index) {
            return Ok(None);
        }
        let entry = self.chain.call(self.address, Proxy::entryCall::new((index,)), at).await?;
        let missing =
            || Error::Unexpected(format!("the log of invocation {index} is missing or does not match the queue"));
        let (event, _) = self.log::<Proxy::Invoked>(entry.blockNumber.to(), index).await?.ok_or_else(missing)?;
        let invocation =
            bounded(event, entry.revoked).filter(|invocation| invocation.terms_hash() == entry.termsHash.0);
        invocation.map(Some).ok_or_else(missing)
    }

    /// The final block that settled a batch.
    pub(super) async fn block_of(&self, number: BatchNumber) -> Result<Option<u64>> {
        self.trail.find(number, self.last_settled().await?, |block| self.settled_in(block)).await
    }

    pub(super) async fn read_settled_after(&self, number: BatchNumber) -> Result<Vec<BatchNumber>> {
        self.trail.after(number, self.last_settled().await?, |block| self.settled_in(block)).await
    }

    async fn last_settled(&self) -> Result<(BatchNumber, u64)> {
        let status = self.chain.call(self.address, Proxy::statusCall {}, self.block(Block::Final).await?).await?;
        Ok((status.number, status.finalizedIn))
    }

    async fn settled_in(&self, block: u64) -> Result<Events> {
        Ok(self.logs::<Proxy::Finalized>(block).await?.iter().map(|(x, _)| (x.number, x.previousIn)).collect())
    }

    /// The block in which the proxy recorded a batch that it does not settle.
    pub(super) async fn recorded_in(&self, number: BatchNumber, at: Block) -> Result<Option<u64>> {
        if self.version().await? == 1 {
            return Ok(None);
        }
        let block = self.chain.call(self.address, Proxy::recordedInCall::new((number,)), self.block(at).await?).await?;
        Ok((block != 0).then_some(block))
    }

    /// A batch that was settled or recorded in a final block, and its courier.
    pub(super) async fn read_delivery(&self, number: BatchNumber) -> Result<Option<(Batch, Address)>> {
        let (settled, block, hash) = if let Some(block) = self.block_of(number).await? {
            self.trail.forget_before(number).await;
            (true, block, self.log::<Proxy::Finalized>(block, number).await?.map(|(_, hash)| hash))
        } else if let Some(block) = self.recorded_in(number, Block::Final).await? {
            (false, block, self.log::<Proxy::Recorded>(block, number).await?.map(|(_, hash)| hash))
        } else {
            return Ok(None);
        };
        let missing = || Error::Unexpected(format!("the transaction of batch {number} is missing"));
        let hash = hash.ok_or_else(missing)?;
        let transaction = self.chain.rpc(|p| async move { p.get_transaction_by_hash(hash).await }).await?;

        // A contract's calls leave no calldata behind, so the proxy logs theirs. Their transaction's input is anything.
        let logged = self.logs::<Proxy::BatchRecorded>(block).await?.into_iter().filter(|log| log.1 == hash);
        let mut inputs: Vec<_> = logged.map(|(event, _)| event.calldata_).collect();
        if inputs.is_empty() {
            inputs.extend(transaction.as_ref().filter(|&x| x.to() == Some(self.address)).map(|x| x.input().clone()));
        }
        let (version, chain) = (self.version().await?, self.settings(BlockId::latest()).await?.chain);
        let settles = |batch: &Batch| version == 1 || batch.manifest().is_some_and(|x| x.leg(chain).is_some());
        let mut found = inputs.iter().flat_map(|input| delivery::read(input, number));
        let (batch, named) = found.find(|(batch, _)| settles(batch) == settled).ok_or_else(missing)?;
        // An endpoint may have dropped its index of old transactions, and kept their logs.
        let sender = transaction.map(|x| Address::evm(x.inner.signer().into()));
        Ok(Some((batch, named.or(sender).unwrap_or_default())))
    }

    pub(super) async fn read_failed_calls(&self, number: BatchNumber) -> Result<Vec<FailedCall>> {
        let Some(block) = self.block_of(number).await? else { return Ok(Vec::new()) };
        let kinds = vec![Proxy::Finalized::SIGNATURE_HASH, Proxy::Retryable::SIGNATURE_HASH];
        let (logs, mut calls) = (self.query(Filter::new().event_signature(kinds).select(block)).await?, Vec::new());
        // A block can hold several batches. Each one's calls follow its own event.
        let settled = |log: &Log| Proxy::Finalized::decode_log_data(log.data()).ok().map(|event| event.number);
        let own = logs.iter().skip_while(|log| settled(log) != Some(number)).skip(1);
        for Proxy::Retryable { id, call } in own.map_while(|log| SolEvent::decode_log_data(log.data()).ok()) {
            if self.retryable_in(id).await? != 0 {
                let (token, target) = (call.token.into(), Address::evm(call.target.into()));
                calls.push(FailedCall { id, token, target, amount: call.amount });
            }
        }
        Ok(calls)
    }

    async fn retryable_in(&self, id: u64) -> Result<u64> {
        self.chain.call(self.address, Proxy::retryableInCall::new((id,)), BlockId::latest()).await
    }

    /// A failed call that can still be retried, as the proxy logged it.
    pub(super) async fn failed_call(&self, id: u64) -> Result<Proxy::FailedCall> {
        let block = self.retryable_in(id).await?;
        if block == 0 {
            return Err(Error::Refused(format!("there is no failed call {id}, or it was retried or claimed")));
        }
        let missing = || Error::Unexpected(format!("the log of failed call {id} is missing"));
        Ok(self.log::<Proxy::Retryable>(block, id).await?.ok_or_else(missing)?.0.call)
    }

    pub(super) async fn read_transaction(&self, hash: B256) -> Result<Option<Mined>> {
        let receipt = self.chain.rpc(|provider| async move { provider.get_transaction_receipt(hash).await }).await?;
        let Some((block, receipt)) = receipt.and_then(|x| Some((x.block_number?, x))) else { return Ok(None) };
        // A token can emit a log that looks like ours.
        let own = receipt.logs().iter().filter(|log| log.address() == self.address);
        let invocations = own.filter_map(|log| Some(log.log_decode::<Proxy::Invoked>().ok()?.inner.index)).collect();
        Ok(Some(Mined { time: self.chain.header(Block::Number(block)).await?.timestamp, invocations }))
    }

    /// The proxy's event in a block with this number as its first topic, and the hash of its transaction.
    async fn log<E: SolEvent>(&self, block: u64, topic: u64) -> Result<Option<(E, B256)>> {
        Ok(self.matching(Filter::new().topic1(U256::from(topic)).select(block)).await?.into_iter().next())
    }

    /// All its events of one kind in a block.
    async fn logs<E: SolEvent>(&self, block: u64) -> Result<Vec<(E, B256)>> {
        self.matching(Filter::new().select(block)).await
    }

    async fn matching<E: SolEvent>(&self, filter: Filter) -> Result<Vec<(E, B256)>> {
        let logs = self.query(filter.event_signature(E::SIGNATURE_HASH)).await?;
        Ok(logs.iter().filter_map(|log| Some((E::decode_log_data(log.data()).ok()?, log.transaction_hash?))).collect())
    }

    async fn query(&self, filter: Filter) -> Result<Vec<Log>> {
        let filter = &filter.address(self.address);
        self.chain.rpc(|provider| async move { provider.get_logs(filter).await }).await
    }
}

fn bounded(event: Proxy::Invoked, revoked: bool) -> Option<Invocation> {
    let terms: Vec<_> = event.terms.into_iter().map(|step| step.map(|word| word.to_be_bytes())).collect();
    let payloads: Option<Vec<_>> = event.payloads.into_iter().map(|payload| payload.to_vec().try_into().ok()).collect();
    let signatures = event.signatures.to_vec().try_into().ok()?;
    Some(Invocation { terms: terms.try_into().ok()?, payloads: payloads?.try_into().ok()?, signatures, revoked })
}
