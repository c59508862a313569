//! Whether a chain, as one endpoint shows it, can hold a proxy. `deploy` and `doctor` share these checks.
//!
//! They send nothing. Most have the node run a few opcodes, as the creation of a contract in a call.

mod flaw;

pub use flaw::Flaw;

use super::{Endpoint, EvmChain, fees::Market};
use crate::{
    Error, Result,
    fault::{Fault, FaultKind},
    native::Block,
    network::GasPrice,
};
use alloy::{
    eips::BlockId,
    hex,
    primitives::{Address, Bytes, U64, U256},
    rpc::types::{Filter, Header},
    sol,
};
use lockstep_primitives::timing;
use serde_json::{Value, json};
use std::time::SystemTime;

/// What the heaviest batch is sized for (R3): the most that EIP-7825 lets a transaction have.
const BATCH_GAS: u64 = 1 << 24;
/// More than any creation has spent by its first opcode.
const CREATION_GAS: u64 = 500_000;
/// The size of a contract under EIP-170, which the proxy is built to fit.
const CODE_BYTES: u16 = 24_576;
/// A final block that is older than this many seconds shows a node, or a chain's finality, that has stalled.
const STALE: u64 = 3600;
/// A chain this long has had time to finalise a block. Ethereum takes at most 96.
const YOUTH: u64 = 256;

const NUMBER: &[u8] = &hex!("43");
const TIMESTAMP: &[u8] = &hex!("42");
const GAS: &[u8] = &hex!("5a");
/// What the proxy uses of the forks after London, each with code that leaves a 1 on the stack.
const OPCODES: [(&str, &[u8]); 3] = [
    ("the opcode PUSH0 (EIP-3855)", &hex!("5f 15")),
    ("transient storage (EIP-1153)", &hex!("6001 6000 5d 6000 5c")),
    ("the opcode MCOPY (EIP-5656)", &hex!("6001 6020 52 6020 6020 6000 5e 6000 51")),
];

/// Where Arbitrum's chains tell their own block number.
const ARB_SYS: Address = Address::with_last_byte(0x64);
sol!(function arbBlockNumber() returns (uint256););

/// What is asked of a chain.
#[derive(Clone, Debug)]
pub struct Needs {
    /// The proxy's version.
    pub version: u8,
    /// Its freeze delay, if that is known.
    pub freeze_delay: Option<u64>,
    /// Its creation code, if it is yet to be deployed.
    pub creation: Option<Bytes>,
}

impl EvmChain {
    /// What keeps a proxy from working here, or from working well. Give the chain one URL: this speaks only of the
    /// endpoint that answers. One that is down is an error, not a flaw.
    pub async fn flaws(&self, needs: &Needs) -> Result<Vec<Flaw>> {
        let mut flaws = self.read(|endpoint| async move { examine(&endpoint, needs).await }).await?;
        if !flaws.iter().any(Flaw::is_fatal) {
            match self.going_fees().await {
                Err(Error::TooDear { price, ceiling }) => {
                    flaws.push(Flaw::Dear { price: GasPrice(price), ceiling: GasPrice(ceiling) });
                }
                other => other.map(drop)?,
            }
        }
        Ok(flaws)
    }
}

async fn examine(endpoint: &Endpoint, needs: &Needs) -> Result<Vec<Flaw>, Fault> {
    // In this order, the head is never the older.
    let (last_final, head) = (endpoint.header(Block::Final).await, endpoint.header(Block::Latest).await?);
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    let mut flaws = Vec::from_iter(match last_final {
        Ok(last_final) => finality(&last_final, &head, needs.freeze_delay, now),
        Err(fault) => Some(Flaw::NoFinality(fault)),
    });
    flaws.extend(head.base_fee_per_gas.is_none().then_some(Flaw::NoBaseFee));
    flaws.extend(Market::at(endpoint, &head).await.err().map(Flaw::NoFeeHistory));
    let filter = Filter::new().address(Address::ZERO).from_block(head.number.saturating_sub(1)).to_block(head.number);
    flaws.extend(endpoint.logs(&filter).await.err().map(Flaw::NoLogs));
    match evaluate(endpoint, NUMBER, BlockId::latest()).await {
        Ok(_) => flaws.extend(machine(endpoint, &head, needs).await),
        Err(fault) => flaws.push(Flaw::NoTrials(fault)),
    }
    // An endpoint that went down meanwhile would seem to lack everything.
    endpoint.check_chain().await?;
    Ok(flaws)
}

/// A batch has half a notice period to reach its proxies, and voters learn of a notice only once it is final.
fn finality(last_final: &Header, head: &Header, freeze_delay: Option<u64>, now: u64) -> Option<Flaw> {
    let (lag, age) = (head.timestamp.saturating_sub(last_final.timestamp), now.saturating_sub(last_final.timestamp));
    let most = freeze_delay.map_or(u64::MAX, |delay| timing::notice_period(delay) / 2);
    match last_final.number {
        0 if head.number > YOUTH => Some(Flaw::NeverFinal { head: head.number }),
        _ if lag > most => Some(Flaw::SlowFinality { lag, most }),
        _ => (age > STALE).then_some(Flaw::OldFinality { age }),
    }
}

/// The checks that run code.
async fn machine(endpoint: &Endpoint, head: &Header, needs: &Needs) -> Vec<Flaw> {
    let mut flaws = Vec::from_iter((!has_precompiles(endpoint).await).then_some(Flaw::NoPrecompiles));
    for (name, code) in OPCODES {
        if !evaluate(endpoint, code, BlockId::latest()).await.is_ok_and(|value| value == U256::ONE) {
            flaws.push(Flaw::NoOpcode(name));
        }
    }
    flaws.extend(gas(endpoint, head).await);
    // Without those, the deployment would only fail in other words.
    if let Some(creation) = needs.creation.as_ref().filter(|_| flaws.is_empty()) {
        flaws.extend(deployment(endpoint, head, creation).await);
    }
    flaws.extend(height(endpoint, head, needs.version).await.unwrap_or_else(|fault| Some(Flaw::NoCallsByHash(fault))));
    flaws
}

/// A call to an empty address succeeds too, so this looks at a sum and a pairing of points at infinity.
async fn has_precompiles(endpoint: &Endpoint) -> bool {
    let gives = async |address, length, expected: &[u8]| {
        let call = json!({ "to": Address::with_last_byte(address), "data": Bytes::from(vec![0; length]) });
        endpoint.request::<Bytes>("eth_call", (call, "latest")).await.is_ok_and(|reply| reply[..] == *expected)
    };
    gives(0x0c, 160, &[0; 128]).await && gives(0x0f, 384, &U256::ONE.to_be_bytes::<32>()).await
}

async fn gas(endpoint: &Endpoint, head: &Header) -> Option<Flaw> {
    if head.gas_limit < BATCH_GAS {
        return Some(Flaw::SmallBlocks { limit: head.gas_limit, needed: BATCH_GAS });
    }
    // A node with a lower cap either refuses this, or gives less in silence.
    let mut call = creating(returning(GAS));
    call["gas"] = json!(U64::from(BATCH_GAS));
    let left = word(endpoint, call, BlockId::latest()).await;
    let enough = left.is_ok_and(|left| left >= U256::from(BATCH_GAS - CREATION_GAS));
    (!enough).then_some(Flaw::SmallTransactions { needed: BATCH_GAS })
}

/// Checks that a call runs at the block whose hash it names, and that the proxy would store that block's number.
async fn height(endpoint: &Endpoint, head: &Header, version: u8) -> Result<Option<Flaw>, Fault> {
    // A node that passes over the hash would answer for the head, so ask for another.
    let block = endpoint.header(Block::Number(head.number.saturating_sub(1))).await?;
    let at = BlockId::hash(block.hash);
    if evaluate(endpoint, TIMESTAMP, at).await? != U256::from(block.timestamp) {
        return Err(Fault::new(FaultKind::Contradictory, "it runs them at another block"));
    }
    let stored = match version > 1 && !endpoint.code(ARB_SYS, at).await?.is_empty() {
        true => endpoint.call(ARB_SYS, arbBlockNumberCall {}, at).await.ok(),
        false => Some(evaluate(endpoint, NUMBER, at).await?),
    };
    Ok((stored != Some(U256::from(block.number))).then_some(Flaw::OtherHeight { version }))
}

/// Tries the deployment. A contract that it creates can fail for its size or for gas alike, so this finds out which.
async fn deployment(endpoint: &Endpoint, head: &Header, creation: &Bytes) -> Option<Flaw> {
    let estimate = async |code: Vec<u8>| {
        endpoint.request::<U64>("eth_estimateGas", (creating(code), "latest")).await.map(|gas| gas.to::<u64>())
    };
    let too_dear = |needed| (needed > head.gas_limit).then_some(Flaw::DearDeployment { limit: head.gas_limit, needed });
    let fault = match estimate(creation.to_vec()).await {
        Ok(gas) => return too_dear(gas),
        Err(fault) => fault,
    };
    // Returns so many zeros as the contract's code, from creation code of that length.
    let blank = |size: u16, length: usize| {
        let mut code = [&hex!("61")[..], &size.to_be_bytes(), &hex!("6000 f3")].concat();
        code.resize(length.max(code.len()), 0);
        code
    };
    let (Ok(small), Ok(large)) = (estimate(blank(1024, 0)).await, estimate(blank(2048, 0)).await) else {
        return Some(Flaw::FailedDeployment(fault));
    };
    // Nearly all of the creation code is stored, and that is nearly all of the cost.
    let about = large.saturating_sub(small).saturating_mul(creation.len() as u64) / 1024;
    if let Some(flaw) = too_dear(about) {
        return Some(flaw);
    }
    Some(match estimate(blank(CODE_BYTES, creation.len())).await {
        Ok(_) => Flaw::FailedDeployment(fault.remark(format_args!("it takes about {about} gas"))),
        Err(cause) => Flaw::SmallContracts { size: CODE_BYTES.into(), creation: creation.len(), cause },
    })
}

/// What some opcodes leave on the stack.
async fn evaluate(endpoint: &Endpoint, code: &[u8], at: BlockId) -> Result<U256, Fault> {
    word(endpoint, creating(returning(code)), at).await
}

async fn word(endpoint: &Endpoint, call: Value, at: BlockId) -> Result<U256, Fault> {
    let reply: Bytes = endpoint.request("eth_call", (call, at)).await?;
    let word = <[u8; 32]>::try_from(&reply[..]).map(U256::from_be_bytes);
    word.map_err(|_| Fault::new(FaultKind::Unsupported, "it does not return what the code returns"))
}

/// Some opcodes, and then those that return the top of the stack. All chains have the latter.
fn returning(code: &[u8]) -> Vec<u8> {
    [code, &hex!("6000 52 6020 6000 f3")].concat()
}

fn creating(code: Vec<u8>) -> Value {
    // ethrex wants the `to`, even though it is null.
    json!({ "to": null, "data": Bytes::from(code) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finality_must_move_and_lag_by_at_most_an_eighth_of_the_freeze_delay() {
        let block = |number: u64| {
            let inner = alloy::consensus::Header { number, timestamp: 12 * number, ..Default::default() };
            Header { inner, ..Default::default() }
        };
        let judge = |last, head, delay, now| finality(&block(last), &block(head), delay, now);
        assert!(judge(900, 1000, Some(9600), 12_000).is_none());
        assert!(matches!(judge(899, 1000, Some(9600), 12_000), Some(Flaw::SlowFinality { lag: 1212, most: 1200 })));
        assert!(judge(700, 1000, None, 12_000).is_none());
        assert!(matches!(judge(700, 1000, None, 12_001), Some(Flaw::OldFinality { age: 3601 })));
        assert!(judge(0, YOUTH, None, 0).is_none());
        assert!(matches!(judge(0, YOUTH + 1, None, 0), Some(Flaw::NeverFinal { .. })));
    }
}
