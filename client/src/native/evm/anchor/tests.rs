//! Endpoints that serve another proxy than ours. `tests/tests/reading` has those that need a real one.

use crate::{
    FaultKind, Identity, NativeChain, Result,
    native::{
        Action, Block, RoundState,
        evm::{
            EvmProxy,
            abi::Proxy,
            mock::{self, CHAIN_ID, HEAD, Mock, Reply},
        },
    },
};
use alloy::{
    primitives::{Address, B256, Bytes, U256, keccak256},
    sol_types::SolCall,
};
use lockstep_primitives::Word;
use serde_json::{Value, json};

/// A proxy at our address, and its chain. Its endpoint names our chain id when it is asked for it by name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Served {
    chain_id: u64,
    deployment: u64,
    index: u64,
    /// How far the proxy's block numbers are from the endpoint's.
    skew: u64,
}

impl Served {
    pub const OURS: Self = Self { chain_id: CHAIN_ID, deployment: 7, index: 2, skew: 0 };

    /// It has one block. Ours says 0 for all that it can, and any other says 1.
    pub fn reply(self, method: &str, params: &Value) -> Reply {
        let (hash, other) = (keccak256(format!("{self:?}")), u64::from(self != Self::OURS));
        let words =
            |words: &[u64]| Reply::ok(words.iter().flat_map(|&word| B256::from(U256::from(word)).0).collect::<Bytes>());
        match method {
            "eth_getBlockByNumber" => {
                Reply::ok(json!({ "number": U256::from(HEAD), "timestamp": "0x1", "hash": hash }))
            }
            "eth_gasPrice" => Reply::ok(U256::from(other)),
            "eth_getBalance" | "eth_call" if params[1] != json!(hash) => Reply::error(-32000, "header not found"),
            "eth_getBalance" => Reply::ok(U256::from(other)),
            "eth_call" if params[0]["to"].is_null() => words(&[self.chain_id]),
            "eth_call" => {
                match *params[0]["input"].as_str().unwrap().parse::<Bytes>().unwrap().first_chunk().unwrap() {
                    Proxy::configCall::SELECTOR => words(&[self.deployment, self.index, 1, 1, 1, other]),
                    Proxy::versionCall::SELECTOR if other == 1 && self.skew == 0 => Reply::revert(&[]),
                    Proxy::versionCall::SELECTOR => words(&[2]),
                    Proxy::heightCall::SELECTOR => words(&[HEAD + self.skew]),
                    _ => words(&[other; 10]),
                }
            }
            _ => Reply::Usual,
        }
    }

    async fn serve(self) -> Mock {
        Mock::serve(move |method, params| self.reply(method, params)).await
    }
}

const OTHERS: [(Served, FaultKind); 4] = [
    (Served { chain_id: CHAIN_ID + 1, ..Served::OURS }, FaultKind::WrongChain),
    (Served { deployment: 8, ..Served::OURS }, FaultKind::WrongChain),
    (Served { index: 3, ..Served::OURS }, FaultKind::WrongChain),
    (Served { skew: 5, ..Served::OURS }, FaultKind::Contradictory),
];

pub fn proxy(endpoints: &[&Mock]) -> EvmProxy {
    EvmProxy::new(mock::chain(endpoints), Address::repeat_byte(1)).of(2, Some(Word::from(7)))
}

const READS: usize = 8;

/// Whether one of the reads has our proxy's answer.
async fn is_ours(proxy: &EvmProxy, read: usize) -> Result<bool> {
    Ok(match read {
        0 => proxy.status(Block::Final).await.map(|status| (status.number, status.version) == (0, 2))?,
        1 => proxy.round(1, Block::Latest).await? == RoundState::Open,
        2 => proxy.entry(0, Block::Number(HEAD)).await?.is_none(),
        3 => proxy.invocation(0).await?.is_none(),
        4 => !proxy.has_recorded(1, Block::Final).await?,
        5 => !proxy.exited(1, Block::Latest).await?,
        6 => proxy.funds([0; 20], Default::default(), Block::Latest).await?.balance == 0,
        _ => proxy.gas_price().await? == 0,
    })
}

#[tokio::test]
async fn an_endpoint_that_turns_to_another_proxy_is_refused_and_leaves_nothing_behind() {
    for (other, kind) in OTHERS {
        let endpoint = Served::OURS.serve().await;
        let proxy = proxy(&[&endpoint]);
        for read in 0..READS {
            assert!(is_ours(&proxy, read).await.unwrap());
            endpoint.set(move |method, params| other.reply(method, params));
            assert_eq!(is_ours(&proxy, read).await.unwrap_err().fault(), Some(kind), "{other:?}, read {read}");
            endpoint.set(|method, params| Served::OURS.reply(method, params));
        }
    }
}

#[tokio::test]
async fn a_block_that_overtakes_a_read_once_is_no_fault() {
    let (endpoint, mut overtaken) = (Served::OURS.serve().await, false);
    endpoint.set(move |method, params| {
        let asks_height = params[0]["input"] == json!(Bytes::from(Proxy::heightCall::SELECTOR));
        match asks_height && !std::mem::replace(&mut overtaken, true) {
            true => Reply::ok(B256::from(U256::from(HEAD + 1))),
            false => Served::OURS.reply(method, params),
        }
    });
    assert_eq!(proxy(&[&endpoint]).status(Block::Latest).await.unwrap().block, HEAD);
}

#[tokio::test]
async fn a_read_fails_over_at_whichever_request_the_endpoint_turns() {
    let (ours, first) = (Served::OURS.serve().await, Served::OURS.serve().await);
    for (read, turn) in (0..READS).flat_map(|read| (0..16).map(move |turn| (read, turn))) {
        let mut served = std::iter::repeat_n(Served::OURS, turn);
        first.set(move |method, params| served.next().unwrap_or(OTHERS[0].0).reply(method, params));
        assert!(is_ours(&proxy(&[&first, &ours]), read).await.unwrap(), "read {read}, turn {turn}");
    }
}

#[tokio::test]
async fn nothing_is_sent_on_the_word_of_another_proxy() {
    for (other, kind) in OTHERS {
        let endpoint = other.serve().await;
        let sent = proxy(&[&endpoint]).send(Action::ForceExit([0; 20], 1), &Identity::from_seed(&[1; 32])).await;
        assert_eq!((sent.unwrap_err().fault(), endpoint.asked("eth_estimateGas")), (Some(kind), 0));
    }
}

#[tokio::test]
async fn polling_a_known_block_makes_no_calls() {
    let endpoint = Served::OURS.serve().await;
    let proxy = proxy(&[&endpoint]);
    let (first, calls) = (proxy.status(Block::Final).await.unwrap(), endpoint.asked("eth_call"));
    assert_eq!((proxy.status(Block::Latest).await.unwrap(), endpoint.asked("eth_call")), (first, calls));
}
