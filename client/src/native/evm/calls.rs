//! Reading the calls that failed, and can be retried.

use super::{Anchor, Endpoint, EvmProxy, abi::Proxy, status::given};
use crate::{
    Error, Fault, FaultKind, Result,
    native::{Block, FailedCall},
};
use alloy::{
    rpc::types::{Filter, Log},
    sol_types::{SolCall, SolEvent},
};
use lockstep_primitives::{batch::BatchNumber, leaf::Address};

impl EvmProxy {
    pub(super) async fn read_failed_calls(&self, number: BatchNumber) -> Result<Vec<FailedCall>> {
        let Some(block) = self.block_of(number).await? else { return Ok(Vec::new()) };
        self.anchored(Block::Latest, |on, anchor| async move { self.failed_in(&on, &anchor, block, number).await })
            .await
    }

    /// A failed call that can still be retried, as the proxy logged it.
    pub(super) async fn failed_call(&self, id: u64) -> Result<Proxy::FailedCall> {
        let read = |on, anchor| async move {
            let Some(block) = self.retryable_in(&on, &anchor, id).await? else { return Ok(None) };
            Ok(Some(self.event::<Proxy::Retryable>(&on, &anchor, block, id).await?.call))
        };
        let gone = || Error::Refused(format!("there is no failed call {id}, or it was retried or claimed"));
        self.anchored(Block::Latest, read).await?.ok_or_else(gone)
    }

    async fn failed_in(
        &self,
        endpoint: &Endpoint,
        anchor: &Anchor,
        block: u64,
        number: BatchNumber,
    ) -> Result<Vec<FailedCall>, Fault> {
        let kinds = vec![Proxy::Finalized::SIGNATURE_HASH, Proxy::Retryable::SIGNATURE_HASH];
        let logs = endpoint.logs(&Filter::new().address(self.address).event_signature(kinds).select(block)).await?;
        // A block can hold several batches. Each one's calls follow its own event.
        let settles = |log: &Log| Proxy::Finalized::decode_log_data(log.data()).is_ok_and(|x| x.number == number);
        let missing = || Fault::new(FaultKind::Missing, format!("it lacks the logs of batch {number}"));
        let (own, mut calls) = (logs.iter().position(settles).ok_or_else(missing)?, Vec::new());
        let failed = logs[own + 1..].iter().map_while(|log| SolEvent::decode_log_data(log.data()).ok());
        for Proxy::Retryable { id, call } in failed {
            if self.retryable_in(endpoint, anchor, id).await? == Some(block) {
                let (token, target) = (call.token.into(), Address::evm(call.target.into()));
                calls.push(FailedCall { id, token, target, amount: call.amount });
            }
        }
        Ok(calls)
    }

    async fn retryable_in(&self, endpoint: &Endpoint, anchor: &Anchor, id: u64) -> Result<Option<u64>, Fault> {
        self.view(endpoint, Proxy::retryableInCall::new((id,)), anchor.state).await.map(given)
    }
}
