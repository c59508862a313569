//! From a batch's event to the batch itself, which is in the calldata of its transaction.

use super::{
    Endpoint, EvmProxy, Transaction,
    abi::{Proxy::BatchRecorded, uint},
    delivery,
    links::Arrival,
};
use crate::{
    fault::{Fault, FaultKind},
    native::Status,
};
use alloy::{primitives::U64, rpc::types::Filter};
use lockstep_primitives::{
    batch::{Batch, BatchNumber, data_hash},
    leaf::{Address, Chain},
    word::keccak_words,
};

/// Which batches a proxy settles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scope {
    chain: Chain,
    /// Whether only those with a leg for its chain.
    pub partial: bool,
}

impl Scope {
    pub fn of(status: &Status) -> Self {
        Self { chain: status.settings.chain, partial: status.partial }
    }

    /// The number that the proxy must have reached before it settled a batch.
    pub fn link(self, batch: &Batch) -> BatchNumber {
        let leg = self.partial.then(|| batch.manifest()?.leg(self.chain)).flatten();
        leg.map_or(batch.header.content.number.saturating_sub(1), |leg| leg.link)
    }

    /// Whether a batch is the one that an event tells of, and its data is its header's. Lying voters can sign two of
    /// one number: one for a proxy to settle, and one for it to record.
    fn fits(self, batch: &Batch, arrival: &Arrival) -> bool {
        let content = batch.header.content;
        let settles = || !self.partial || batch.manifest().is_some_and(|x| x.leg(self.chain).is_some());
        let hashes = || batch.chunks.iter().map(|chunk| keccak_words(&chunk.data)).collect::<Vec<_>>();
        content.number == arrival.number
            && arrival.root.is_none_or(|root| root == uint(content.new_root))
            && settles() == arrival.root.is_some()
            && data_hash(&batch.outcomes, &hashes()) == content.data_hash
    }
}

/// A batch as it was delivered.
pub struct Delivery {
    pub batch: Batch,
    /// Whom the call names, or else who sent it. A fault if that takes a transaction which the endpoint lacks.
    pub courier: Result<Address, Fault>,
}

impl EvmProxy {
    /// The batches of some events of one transaction, in their order.
    pub(super) async fn deliveries(
        &self,
        endpoint: &Endpoint,
        scope: Scope,
        arrivals: &[Arrival],
    ) -> Result<Vec<Delivery>, Fault> {
        let Some(first) = arrivals.first() else { return Ok(Vec::new()) };
        let transaction = transaction(endpoint, first).await;
        let sender = transaction.as_ref().map(|x| Address::evm(x.from.into())).map_err(Fault::clone);
        let mut calls = Vec::new();
        match transaction {
            Ok(direct) if direct.to == Some(self.address) => calls.push(direct.input),
            // A contract's calls leave no calldata behind, so the proxy logs theirs. Their transaction's input is anything.
            _ => {
                let logs = self.events::<BatchRecorded>(endpoint, Filter::new().select(first.block)).await?;
                let own = logs.into_iter().filter(|(_, log)| log.transaction_hash == Some(first.transaction));
                calls.extend(own.map(|(event, _)| event.calldata_));
            }
        }
        let mut carried: Vec<_> = calls.iter().flat_map(|input| delivery::read(input)).collect();
        let pick = |arrival: &Arrival| {
            let Some(place) = carried.iter().position(|(batch, _)| scope.fits(batch, arrival)) else {
                let kind = if calls.is_empty() { FaultKind::Missing } else { FaultKind::Contradictory };
                let wrong =
                    Fault::new(kind, format!("it does not give batch {} as the proxy logged it", arrival.number));
                return Err(sender.clone().err().unwrap_or(wrong));
            };
            let (batch, named) = carried.swap_remove(place);
            Ok(Delivery { batch, courier: named.map_or_else(|| sender.clone(), Ok) })
        };
        arrivals.iter().map(pick).collect()
    }
}

/// Nodes keep a block for longer than the index of its transactions, and some chains' logs misplace a transaction.
async fn transaction(endpoint: &Endpoint, arrival: &Arrival) -> Result<Transaction, Fault> {
    let (block, hash) = (arrival.block, arrival.transaction);
    match endpoint.transaction(hash).await {
        Ok(Some(found)) => return Ok(found),
        Err(fault) if fault.kind == FaultKind::Busy || fault.origin() == Some(&crate::fault::Source::Timeout) => {
            return Err(fault);
        }
        _ => {}
    }
    if let Some(place) = arrival.place {
        let parameters = (U64::from(block), U64::from(place));
        let found = endpoint.request::<Transaction>("eth_getTransactionByBlockNumberAndIndex", parameters).await;
        if let Some(found) = found.ok().filter(|found| found.hash == hash) {
            return Ok(found);
        }
    }
    let missing = || Fault::new(FaultKind::Missing, format!("it lacks the transaction of batch {}", arrival.number));
    endpoint.transactions_in(block).await?.into_iter().find(|found| found.hash == hash).ok_or_else(missing)
}
