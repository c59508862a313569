//! Reading a proxy's past from its logs. The proxy says which block each thing is in, so every log query is for a
//! single block, and no endpoint's limit on ranges can make us miss one.

use super::{EvmProxy, abi::Proxy};
use crate::{
    Error, Result,
    native::{Block, FailedCall, Mined},
};
use alloy::{
    consensus::Transaction,
    eips::BlockId,
    primitives::{B256, U256},
    providers::Provider,
    rpc::types::Filter,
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

    pub(super) async fn block_of(&self, number: BatchNumber) -> Result<Option<u64>> {
        let at = self.chain.header(Block::Final).await?.hash.into();
        let status = self.chain.call(self.address, Proxy::statusCall {}, at).await?;
        let previous = |number, block| async move {
            Ok(self.log::<Proxy::Finalized>(block, number).await?.map(|(event, _)| event.previousIn))
        };
        self.trail.find(number, (status.number, status.finalizedIn), previous).await
    }

    pub(super) async fn read_batch(&self, number: BatchNumber) -> Result<Option<Batch>> {
        let Some(block) = self.block_of(number).await? else { return Ok(None) };
        // The batch that the proxy was deployed after has no log.
        let Some((_, transaction)) = self.log::<Proxy::Finalized>(block, number).await? else { return Ok(None) };
        self.trail.forget_before(number).await;

        let input = match self.log::<Proxy::BatchRecorded>(block, number).await? {
            Some((event, _)) => Some(event.calldata_),
            None => self
                .chain
                .rpc(|p| async move { p.get_transaction_by_hash(transaction).await })
                .await?
                .map(|x| x.input().clone()),
        };
        let call = input.and_then(|input| Proxy::finalizeCall::abi_decode(&input).ok());
        call.ok_or_else(|| Error::Unexpected(format!("the transaction of batch {number} is missing")))?
            .batch
            .try_into()
            .map(Some)
    }

    pub(super) async fn read_failed_calls(&self, number: BatchNumber) -> Result<Vec<FailedCall>> {
        let Some(block) = self.block_of(number).await? else { return Ok(Vec::new()) };
        let filter =
            &Filter::new().address(self.address).event_signature(Proxy::Retryable::SIGNATURE_HASH).select(block);
        let (logs, mut calls) =
            (self.chain.rpc(|provider| async move { provider.get_logs(filter).await }).await?, vec![]);
        for Proxy::Retryable { id, call } in logs.iter().filter_map(|log| SolEvent::decode_log_data(log.data()).ok()) {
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
        let filter = &Filter::new()
            .address(self.address)
            .event_signature(E::SIGNATURE_HASH)
            .topic1(U256::from(topic))
            .select(block);
        let logs = self.chain.rpc(|provider| async move { provider.get_logs(filter).await }).await?;
        Ok(logs.iter().find_map(|log| Some((E::decode_log_data(log.data()).ok()?, log.transaction_hash?))))
    }
}

fn bounded(event: Proxy::Invoked, revoked: bool) -> Option<Invocation> {
    let terms: Vec<_> = event.terms.into_iter().map(|step| step.map(|word| word.to_be_bytes())).collect();
    let payloads: Option<Vec<_>> = event.payloads.into_iter().map(|payload| payload.to_vec().try_into().ok()).collect();
    let signatures = event.signatures.to_vec().try_into().ok()?;
    Some(Invocation { terms: terms.try_into().ok()?, payloads: payloads?.try_into().ok()?, signatures, revoked })
}
