//! Preparing a transaction. The nonce is read from the chain each time and never counted here, so a send that fails
//! leaves no gap. [`super::flight`] then gets it mined.

use super::{
    Endpoint, EvmChain,
    fees::{Fees, Market},
    flight::{Flight, Landing, PATIENCE_BLOCKS},
};
use crate::{
    Error, Fault, FaultKind, Result,
    native::{Block, Note, Sender},
};
use alloy::{
    consensus::TxEip1559,
    eips::BlockId,
    primitives::{Address, TxKind, U64, U256},
    rpc::types::{TransactionReceipt, TransactionRequest},
    signers::local::PrivateKeySigner,
};
use serde_json::json;
use tokio::time::{Instant, sleep};

/// How often a send starts again, when others from the same key get in first.
const STARTS: usize = 8;
/// How many polls an endpoint is given to catch up with our last transaction.
const CATCH_UP: usize = 20;
/// The most gas that a transaction may have under EIP-7825. Under EIP-8037 it may have more.
const MAX_GAS: u64 = 1 << 24;
/// The gas that is assumed when the sender lacks even the value, and the node cannot suppose otherwise.
const GUESSED_GAS: u64 = 500_000;

/// What one send leaves for the next.
#[derive(Default)]
pub(crate) struct Turn {
    /// The sender and the nonce of a transaction that a relayer may replace at once.
    signed: Option<(Address, u64)>,
    /// The last block known to hold a transaction of ours.
    block: u64,
}

/// What one endpoint says a transaction takes.
struct Quote {
    head: u64,
    /// The sender's next nonce in the chain, and after those in the pool.
    mined: u64,
    pending: u64,
    balance: U256,
    gas: u64,
    market: Market,
}

/// A transaction that is ready to sign, but for its fees.
pub(super) struct Draft {
    pub transaction: TxEip1559,
    pub fees: Fees,
    pub balance: U256,
    /// Whether whatever waits with its nonce is ours, or stuck.
    pub replaces: bool,
}

impl Draft {
    /// The most that the sender can pay for a unit of gas.
    pub fn affordable(&self) -> u128 {
        let spare = self.balance.saturating_sub(self.transaction.value);
        (spare / U256::from(self.transaction.gas_limit.max(1))).saturating_to()
    }

    pub fn insufficient(&self, fees: Fees) -> Error {
        let gas = U256::from(self.transaction.gas_limit) * U256::from(fees.max_fee);
        let needed = self.transaction.value.saturating_add(gas).saturating_to();
        Error::Insufficient { needed, held: self.balance.saturating_to() }
    }
}

impl EvmChain {
    /// Sends a transaction and returns its receipt. It is tried first, so a revert costs nothing and has its name.
    ///
    /// After [`Error::Unsettled`] it may yet be mined. After any other error it was never accepted, or it reverted.
    pub async fn send(
        &self,
        to: TxKind,
        input: Vec<u8>,
        value: U256,
        signer: &PrivateKeySigner,
    ) -> Result<TransactionReceipt> {
        self.send_noting(to, input, value, signer, &|_| ()).await
    }

    /// The same, and gives `note` each signed attempt before it is broadcast.
    pub async fn send_noting(
        &self,
        to: TxKind,
        input: Vec<u8>,
        value: U256,
        signer: &PrivateKeySigner,
        note: Note<'_>,
    ) -> Result<TransactionReceipt> {
        // Every wait below has a limit, so this one has too.
        let mut turn = self.sending.lock().await;
        let call = TxEip1559 { chain_id: self.chain_id, to, value, input: input.into(), ..Default::default() };
        for _ in 0..STARTS {
            let Some(draft) = self.draft(&call, signer.address(), &mut turn).await? else { continue };
            turn.signed = Some((signer.address(), draft.transaction.nonce));
            let landing = Flight::new(self, draft, signer, note).land().await;
            turn.signed.take_if(|_| !matches!(landing, Err(Error::Unsettled { .. })));
            match landing? {
                Landing::Displaced { block } => turn.block = block,
                Landing::Mined(receipt) => {
                    turn.block = receipt.block_number.unwrap_or_default();
                    let reverted = || Error::Refused(format!("transaction {} reverted", receipt.transaction_hash));
                    return if receipt.status() { Ok(*receipt) } else { Err(reverted()) };
                }
            }
        }
        Err(Error::Refused("the transaction was never accepted: others from this key kept taking its nonce".into()))
    }

    /// None if it had to wait for another's transaction, after which everything must be read again.
    async fn draft(&self, call: &TxEip1559, from: Address, turn: &mut Turn) -> Result<Option<Draft>> {
        let quote = self.quote(call, from, std::mem::take(&mut turn.block)).await?;
        let (base, wanted) = self.first_offer(quote.market).await?;
        let nonce = if self.sender == Sender::Exclusive { quote.mined } else { quote.pending };
        let replaces = self.sender == Sender::Exclusive && turn.signed == Some((from, nonce));
        if nonce < quote.pending && !replaces {
            // The key's owner may be collecting fees. What we did not sign is replaced only once it is stuck.
            if !self.await_nonce(from, nonce, quote.head).await? {
                turn.signed = Some((from, nonce));
            }
            return Ok(None);
        }
        let transaction = TxEip1559 { nonce, gas_limit: quote.gas, ..call.clone() };
        let draft = Draft { transaction, fees: wanted, balance: quote.balance, replaces };
        // The room for a rising base fee is given up before the send is.
        if draft.balance < call.value || draft.affordable() < base + wanted.tip {
            return Err(draft.insufficient(wanted));
        }
        Ok(Some(Draft { fees: wanted.within(self.ceiling, draft.affordable()), ..draft }))
    }

    /// A quote from at or after the block `since`, unless none comes soon: a reorganisation can shorten the chain.
    async fn quote(&self, call: &TxEip1559, from: Address, since: u64) -> Result<Quote> {
        for _ in 0..CATCH_UP {
            match self.read(|endpoint| quote(endpoint, call, from, since)).await {
                Err(error) if since > 0 && error.fault() == Some(FaultKind::Missing) => sleep(self.pace.poll).await,
                answer => return answer.map_err(never_sent),
            }
        }
        self.read(|endpoint| quote(endpoint, call, from, 0)).await.map_err(never_sent)
    }

    /// Whether a nonce is used before patience runs out.
    async fn await_nonce(&self, from: Address, nonce: u64, since: u64) -> Result<bool> {
        let started = Instant::now();
        let read = |endpoint: Endpoint| async move {
            Ok((endpoint.header(Block::Latest).await?.number, endpoint.nonce(from, BlockId::latest()).await?))
        };
        loop {
            let (head, next) = self.read(read).await?;
            if next > nonce || head > since.saturating_add(PATIENCE_BLOCKS) || started.elapsed() > self.pace.patience {
                return Ok(next > nonce);
            }
            sleep(self.pace.poll).await;
        }
    }
}

async fn quote(endpoint: Endpoint, call: &TxEip1559, from: Address, since: u64) -> Result<Quote, Fault> {
    let head = endpoint.header(Block::Latest).await?;
    if head.number < since {
        return Err(Fault::new(FaultKind::Missing, format!("it does not have block {since} yet")));
    }
    // The nonce comes before the estimate, so that the estimate has seen every transaction before this one.
    let (mined, pending, balance, market) = tokio::try_join!(
        endpoint.nonce(from, BlockId::latest()),
        endpoint.nonce(from, BlockId::pending()),
        endpoint.balance(from, BlockId::latest()),
        Market::at(&endpoint, &head),
    )?;
    let request = TransactionRequest { to: Some(call.to), ..Default::default() };
    let request = request.from(from).value(call.value).input(call.input.clone().into());
    let gas: u64 = if balance >= call.value {
        endpoint.request::<U64>("eth_estimateGas", (request, BlockId::latest())).await?.to()
    } else {
        let rich = json!({ from.to_string(): { "balance": call.value.saturating_add(U256::from(u128::MAX >> 8)) } });
        let estimate = endpoint.request::<U64>("eth_estimateGas", (request, BlockId::latest(), rich)).await;
        estimate.map_or(GUESSED_GAS, |gas| gas.to())
    };
    // The margin must not take it past a limit that the estimate is within.
    let most = [MAX_GAS, head.gas_limit].into_iter().filter(|&limit| limit >= gas).min().unwrap_or(gas);
    Ok(Quote {
        head: head.number,
        mined,
        pending: pending.max(mined),
        balance,
        gas: gas.saturating_add(gas / 4).min(most),
        market,
    })
}

/// When every endpoint finds a transaction too heavy or too costly, that is a refusal.
fn never_sent(error: Error) -> Error {
    match error.fault() {
        Some(FaultKind::OutOfGas | FaultKind::Unfunded) => {
            Error::Refused(format!("the transaction would fail: {error}"))
        }
        _ => error,
    }
}
