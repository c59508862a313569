//! What a wallet asks of an EVM chain.

use super::{
    Endpoint, EvmProxy,
    abi::{self, DevToken, Proxy},
};
use crate::{
    Error, Fault, FaultKind, Identity, Result,
    native::{
        Block, NativeChain, Token,
        teller::{Deed, Overhead, Teller},
    },
};
use alloy::{
    eips::BlockId,
    primitives::{Address, U64, U256, aliases::U40},
    rpc::types::{Filter, Log, TransactionRequest},
    sol_types::{SolCall, SolEventInterface},
};
use async_trait::async_trait;
use lockstep_primitives::{
    batch::BatchNumber,
    bundle::{Payload, SignedBundle, Step},
    invocation::Invocation,
    leaf,
};
use std::collections::BTreeSet;

/// What an approval and a token's transfer add to an invocation. No node can estimate the two together.
const TOKEN_GAS: u64 = 150_000;
/// A plain invocation's gas, for a sender who has too little coin even for an estimate.
const USUAL_GAS: u64 = 200_000;

alloy::sol! {
    function noContractHasThis() returns (uint256);
}

/// A contract's answer, or none if it fails or gives something else.
async fn answer<C: SolCall>(endpoint: &Endpoint, contract: Address, call: C) -> Result<Option<C::Return>, Fault> {
    match endpoint.call(contract, call, BlockId::latest()).await {
        Err(fault) if matches!(fault.kind, FaultKind::Reverted | FaultKind::OutOfGas | FaultKind::NoContract) => {
            Ok(None)
        }
        other => other.map(Some),
    }
}

/// A contract wallet may answer every call alike, so the answers count only if an unknown call gets none.
async fn is_token(endpoint: &Endpoint, contract: Address) -> Result<bool, Fault> {
    Ok(answer(endpoint, contract, DevToken::totalSupplyCall {}).await?.is_some()
        && answer(endpoint, contract, DevToken::balanceOfCall::new((contract,))).await?.is_some()
        && answer(endpoint, contract, noContractHasThisCall {}).await?.is_none())
}

impl EvmProxy {
    /// The gas of the same bundle paying in one unit of the coin, which needs no allowance.
    async fn invocation_gas(&self, signed: &SignedBundle, from: Address) -> Result<u64> {
        let (invocation, fee) = (Invocation::from(signed), self.status(Block::Latest).await?.settings.min_fee);
        let request = Proxy::Request {
            token: Address::ZERO,
            amount: 1,
            expiry: U40::saturating_from(signed.bundle.expiry),
            steps: invocation.terms.iter().skip(1).map(|step| step.map(U256::from_be_bytes)).collect(),
            payloads: invocation.payloads.into_iter().map(|payload| payload.into_inner().into()).collect(),
            signatures: invocation.signatures.into_inner().into(),
            lock: false,
        };
        let (input, value) = (Proxy::invokeCall::new((request,)).abi_encode(), U256::from(fee) + U256::ONE);
        if self.chain.read(|endpoint| async move { endpoint.balance(from, BlockId::latest()).await }).await? < value {
            return Ok(USUAL_GAS);
        }
        let call = &TransactionRequest::default().from(from).to(self.address).value(value).input(input.into());
        let estimate =
            |endpoint: Endpoint| async move { endpoint.request::<U64>("eth_estimateGas", (call, "latest")).await };
        match self.chain.read(estimate).await {
            // The real one is tried before it is sent, and then names the cause.
            Err(Error::Refused(_)) => Ok(USUAL_GAS),
            other => other.map(|gas| gas.to()),
        }
    }
}

#[async_trait]
impl Teller for EvmProxy {
    async fn dead_end(&self, address: leaf::Address, _: &BTreeSet<Token>) -> Result<Option<&'static str>> {
        let address = abi::address(address)?;
        let probe = |endpoint: Endpoint| async move {
            if endpoint.code(address, BlockId::latest()).await?.is_empty() {
                return Ok(None);
            }
            let own = endpoint.call(self.address, Proxy::configCall {}, BlockId::latest()).await?.deployment;
            Ok(if endpoint.call(self.address, Proxy::executorCall {}, BlockId::latest()).await? == address {
                Some("the proxy's executor")
            } else if answer(&endpoint, address, Proxy::configCall {}).await?.is_some_and(|x| x.deployment == own) {
                Some("a proxy of this network, or its desk")
            } else {
                is_token(&endpoint, address).await?.then_some("a token's contract")
            })
        };
        self.chain.read(probe).await
    }

    async fn address_prefix(&self) -> Result<Option<u16>> {
        Ok(None)
    }

    async fn overhead(&self, signed: &SignedBundle, sender: &Identity) -> Result<Overhead> {
        let takes_token =
            |step: &Step| matches!(step, Step::Receive { asset, amount: 1.., .. } if asset.token != [0; 20]);
        let more = if signed.bundle.steps.iter().any(takes_token) { TOKEN_GAS } else { 0 };
        let gas = self.invocation_gas(signed, sender.evm.address()).await?.saturating_add(more);
        // A node wants to see the gas limit at the highest price, and a send's limit is a quarter above its estimate.
        let limit = u128::from(gas) * 5 / 4;
        Ok(Overhead { gas: limit.saturating_mul(self.chain.going_fees().await?.max_fee), ..Overhead::default() })
    }

    async fn deeds(&self, number: BatchNumber) -> Result<Vec<Deed>> {
        let missing = || format!("the logs of batch {number} are missing");
        let block = self.block_of(number).await?.ok_or_else(|| Error::Unexpected(missing()))?;
        let filter = &Filter::new().address(self.address).select(block);
        let read = |endpoint: Endpoint| async move {
            deeds(&endpoint.logs(filter).await?, number).ok_or_else(|| Fault::new(FaultKind::Missing, missing()))
        };
        self.chain.read(read).await
    }
}

/// A batch's events follow its own `Finalized`, up to the next one or to the end of its transaction.
fn deeds(logs: &[Log], number: BatchNumber) -> Option<Vec<Deed>> {
    use Proxy::ProxyEvents as Event;
    let mut events = logs.iter().map(|log| (log.transaction_hash, Event::decode_log(&log.inner).ok().map(|x| x.data)));
    let (transaction, _) =
        events.find(|(_, event)| matches!(event, Some(Event::Finalized(x)) if x.number == number))?;
    let own = events.take_while(|(hash, event)| *hash == transaction && !matches!(event, Some(Event::Finalized(_))));
    let deed = |(_, event)| match event {
        Some(Event::Deferred(x)) => {
            Some(Deed::Deferred(x.token.into(), leaf::Address::evm(x.to.into()), x.amount.saturating_to()))
        }
        Some(Event::Retryable(x)) => Some(Deed::Retryable(x.id, x.call.amount, Payload::from_bytes(&x.call.payload)?)),
        Some(Event::Called(x)) if !x.success => Some(Deed::CallFailed(leaf::Address::evm(x.target.into()))),
        _ => Some(Deed::Other),
    };
    own.map(deed).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloy::{primitives::B256, sol_types::SolEvent};

    fn log(transaction: u8, event: impl SolEvent) -> Log {
        let inner = alloy::primitives::Log { address: Address::ZERO, data: event.encode_log_data() };
        Log { inner, transaction_hash: Some(B256::repeat_byte(transaction)), ..Log::default() }
    }

    #[test]
    fn a_batch_has_none_of_the_claims_of_its_blocks_other_batches_and_transactions() {
        let settled = |number| log(1, Proxy::Finalized { number, root: U256::ZERO, previousIn: 0 });
        let (token, to) = (Address::ZERO, Address::repeat_byte(7));
        let claim =
            |transaction, amount: u8| log(transaction, Proxy::Deferred { token, to, amount: U256::from(amount) });
        let logs = [claim(0, 1), settled(4), claim(1, 2), settled(6), claim(1, 3), claim(2, 4)];
        let only = |amount| Some(vec![Deed::Deferred([0; 20], leaf::Address::evm([7; 20]), amount)]);
        assert_eq!([4, 5, 6].map(|number| deeds(&logs, number)), [only(2), None, only(3)]);
    }
}
