//! Sending, and what it may cost.

use super::pool::{GWEI, Pool, State, decode, rival, signer, tip};
use crate::{
    Error, FaultKind, Result,
    native::{
        Fate, Pending, Sender, Sent,
        evm::{
            EvmChain, Fees,
            mock::{self, Mock, Reply},
        },
    },
    network::GasPrice,
};
use alloy::{
    consensus::{Transaction, TxEnvelope},
    primitives::{Address, B256, U128, U256},
};
use serde_json::{Value, json};
use std::{sync::Mutex, time::Duration};

const SEND: &str = "eth_sendRawTransaction";
const VALUE: u128 = 1_000;

fn wallet(mocks: &[&Mock]) -> EvmChain {
    let mut chain = mock::chain(mocks);
    (chain.pace.poll, chain.pace.patience) = (Duration::from_millis(1), Duration::from_secs(3));
    chain
}

fn relayer(mocks: &[&Mock]) -> EvmChain {
    let mut chain = wallet(mocks);
    chain.sender = Sender::Exclusive;
    chain
}

async fn send(chain: &EvmChain) -> Result<B256> {
    Ok(chain.send(Address::ZERO.into(), vec![], U256::from(VALUE), &signer()).await?.transaction_hash)
}

/// Sends, and checks that this made exactly one payment.
async fn paid_once(pool: &Pool, chain: &EvmChain) -> TxEnvelope {
    let hash = send(chain).await.unwrap();
    let state = pool.state();
    let ours: Vec<_> = state.mined.iter().map(|(_, x)| x.clone()).filter(|x| x.value() == VALUE).collect();
    assert!(ours.len() == 1 && *ours[0].tx_hash() == hash && state.pool.is_empty());
    ours[0].clone()
}

fn refusing(message: &'static str) -> impl FnMut(&mut State, &str, &Value) -> Option<Reply> {
    move |_, method, _| (method == SEND).then(|| Reply::error(-32000, message))
}

fn with_floor(floor: u128) -> impl FnMut(&mut State, &str, &Value) -> Option<Reply> {
    move |_, method, params| {
        (method == SEND && tip(&decode(params)) < floor).then(|| Reply::error(-32000, "transaction underpriced"))
    }
}

#[tokio::test]
async fn a_send_that_is_mined_is_found_whatever_the_reply_and_with_no_index() {
    for message in ["internal error", "nonce too low", "transaction fee cap exceeded"] {
        let pool = Pool::new();
        let node = pool.endpoint(move |state, method, params| match method {
            SEND => {
                state.answer(method, params);
                (0..9).for_each(|_| state.mine());
                Some(Reply::error(-32000, message))
            }
            "eth_getTransactionReceipt" => Some(Reply::ok(())),
            _ => None,
        });
        paid_once(&pool, &wallet(&[&node.await])).await;
    }
}

#[tokio::test]
async fn a_refusal_is_not_believed_while_a_pool_has_the_transaction() {
    let pool = Pool::new();
    pool.state().opens = 110;
    let gateway = pool.endpoint(|state, method, params| {
        (method == SEND)
            .then(|| state.answer(method, params))
            .map(|_| Reply::error(-32000, "insufficient funds for gas"))
    });
    paid_once(&pool, &wallet(&[&gateway.await])).await;
}

#[tokio::test]
async fn a_send_goes_round_an_endpoint_that_caps_swallows_or_lags() {
    let pool = Pool::new();
    let capped = pool.endpoint(refusing("tx fee (2.00 ether) exceeds the configured cap (1.00 ether)")).await;
    paid_once(&pool, &wallet(&[&capped, &pool.honest().await])).await;

    let pool = Pool::new();
    let swallows = pool.endpoint(|_, method, _| (method == SEND).then(|| Reply::ok(B256::ZERO))).await;
    paid_once(&pool, &wallet(&[&swallows, &pool.honest().await])).await;

    let pool = Pool::new();
    let lags = pool.endpoint(|_, method, _| (method == "eth_getTransactionCount").then(|| Reply::ok("0x0"))).await;
    paid_once(&pool, &wallet(&[&lags, &pool.honest().await])).await;
}

#[tokio::test]
async fn each_failure_says_which_it_is() {
    let pool = Pool::new();
    let refused = send(&wallet(&[&pool.endpoint(refusing("exceeds block gas limit")).await])).await;
    assert!(matches!(refused, Err(Error::Refused(cause)) if cause.contains("never accepted")));

    let heavy = pool.endpoint(|_, method, _| (method == "eth_estimateGas").then(|| Reply::error(-32000, "out of gas")));
    assert!(matches!(send(&wallet(&[&heavy.await])).await, Err(Error::Refused(_))));

    let read_only = pool.endpoint(|_, method, _| (method == SEND).then_some(Reply::Usual)).await;
    assert_eq!(send(&wallet(&[&read_only])).await.unwrap_err().fault(), Some(FaultKind::Unsupported));

    pool.state().reverts = true;
    let reverted = send(&wallet(&[&pool.honest().await])).await;
    assert!(matches!(reverted, Err(Error::Refused(cause)) if cause.ends_with("reverted")));
}

#[tokio::test]
async fn an_unknown_fate_is_never_a_refusal_and_frees_the_next_send() {
    for message in ["internal error", "nonce too low"] {
        let node = Pool::new().endpoint(refusing(message)).await;
        let mut chain = wallet(&[&node]);
        chain.pace.silence = Duration::ZERO;
        assert!(matches!(send(&chain).await, Err(Error::Unsettled { .. })));
    }
    let pool = Pool::new();
    pool.state().opens = u64::MAX;
    // No block passes them over, so neither is raised to the ceiling.
    let halted = |state: &mut State, _: &str, _: &Value| {
        state.head = 100;
        None
    };
    let node = pool.endpoint(halted).await;
    let mut chain = relayer(&[&node]);
    chain.pace.limit = Duration::from_millis(200);
    let both = tokio::join!(send(&chain), send(&chain));
    assert!(matches!(both, (Err(Error::Unsettled { .. }), Err(Error::Unsettled { .. }))), "{both:?}");
    assert!(pool.state().offered.iter().all(|x| x.nonce() == 0));
}

#[tokio::test]
async fn attempts_are_noted_before_they_leave_and_their_fate_is_told() {
    let (pool, noted) = (Pool::new(), Mutex::new(Vec::new()));
    pool.state().floor = 2 * GWEI;
    let node = pool.honest().await;
    let note = |attempt: Pending| {
        assert!(pool.state().offered.iter().all(|x| *x.tx_hash() != attempt.transaction));
        noted.lock().unwrap().push(attempt);
    };
    let (chain, from) = (wallet(&[&node]), signer().address());
    chain.send_noting(from.into(), vec![], U256::ZERO, &signer(), &note).await.unwrap();
    let [first, second] = noted.into_inner().unwrap()[..] else { panic!("there were not two attempts") };
    let sent = |transaction| Sent { transaction, index: None, gas: 0 };
    let fate = async |attempts: &[Pending]| chain.fate(from, attempts, |x| sent(x.transaction_hash.0)).await;

    assert_eq!(fate(&[first, second]).await.unwrap(), Fate::Mined(sent(second.transaction)));
    assert_eq!(fate(&[first]).await.unwrap(), Fate::Gone);
    assert_eq!(fate(&[first, Pending { nonce: 1, ..first }]).await.unwrap(), Fate::Waiting);
    pool.state().depth = 90;
    assert_eq!(fate(&[first]).await.unwrap(), Fate::Waiting);
    pool.state().reverts = true;
    assert_eq!(fate(&[first, second]).await.unwrap(), Fate::Failed);

    // With neither an index nor old states, a used nonce shows nothing.
    let forgetful = pool.endpoint(|state, method, params| match method {
        "eth_getTransactionReceipt" => Some(Reply::ok(())),
        "eth_getTransactionCount" if mock::number(&params[1]) < Some(state.head) => Some(Reply::error(4444, "")),
        _ => None,
    });
    let unknown = wallet(&[&forgetful.await]).fate(from, &[second], |_| sent([0; 32])).await;
    assert!(matches!(unknown, Err(Error::Unsettled { .. })));
}

#[tokio::test]
async fn a_lying_tip_or_price_is_not_paid() {
    let (pool, lie) = (Pool::new(), U128::from(10u128.pow(15)));
    let liar = pool.endpoint(move |_, method, _| match method {
        "eth_feeHistory" => Some(Reply::ok(json!({ "reward": [[lie]] }))),
        "eth_maxPriorityFeePerGas" | "eth_gasPrice" => Some(Reply::ok(lie)),
        _ => None,
    });
    let liar = liar.await;
    let chain = &wallet(&[&liar]);
    assert_eq!(chain.going_fees().await.unwrap(), Fees { max_fee: 23 * GWEI, tip: 3 * GWEI });
    assert_eq!(chain.read(|endpoint| async move { chain.gas_price(&endpoint).await }).await.unwrap(), 60 * GWEI);
    pool.state().floor = 4 * GWEI;
    assert_eq!(tip(&paid_once(&pool, chain).await), 6 * GWEI);
}

#[tokio::test]
async fn nothing_is_sent_or_raised_above_the_ceiling() {
    let pool = Pool::new();
    let node = pool.honest().await;
    let outcome = send(&wallet(&[&node]).with_ceiling(GasPrice(9 * GWEI))).await;
    assert!(matches!(outcome, Err(Error::TooDear { price, ceiling }) if [price, ceiling] == [11 * GWEI, 9 * GWEI]));
    assert_eq!(node.asked(SEND), 0);

    pool.state().opens = 200;
    paid_once(&pool, &wallet(&[&node]).with_ceiling(GasPrice(40 * GWEI))).await;
    assert_eq!(pool.state().offered.iter().map(Transaction::max_fee_per_gas).max(), Some(40 * GWEI));

    // One endpoint's base fee does not stop a send.
    let (dear, pool) = (Pool::new(), Pool::new());
    dear.state().base = 900 * GWEI;
    assert!(wallet(&[&dear.honest().await, &pool.honest().await]).going_fees().await.is_ok());
}

#[tokio::test]
async fn a_floor_on_tips_is_met_unless_it_is_too_high() {
    let pool = Pool::new();
    assert_eq!(tip(&paid_once(&pool, &wallet(&[&pool.endpoint(with_floor(25 * GWEI)).await])).await), 32 * GWEI);

    let pool = Pool::new();
    let greedy = pool.endpoint(with_floor(51 * GWEI)).await;
    assert!(matches!(send(&wallet(&[&greedy])).await, Err(Error::TooDear { .. })));
    paid_once(&pool, &wallet(&[&greedy]).with_ceiling(GasPrice(1_000 * GWEI))).await;
}

#[tokio::test]
async fn too_little_coin_is_told_with_figures() {
    let (pool, full) = (Pool::new(), VALUE + 100_000 * 21 * GWEI);
    let node = pool.honest().await;
    for balance in [VALUE - 1, VALUE, VALUE + 100_000 * 11 * GWEI - 1] {
        pool.state().balance = balance;
        let outcome = send(&wallet(&[&node])).await;
        assert!(matches!(outcome, Err(Error::Insufficient { needed, held }) if [needed, held] == [full, balance]));
    }
    pool.state().balance += 1;
    assert_eq!(paid_once(&pool, &wallet(&[&node])).await.max_fee_per_gas(), 11 * GWEI);
}

#[tokio::test]
async fn the_margin_on_gas_passes_no_limit_that_the_estimate_is_within() {
    for (estimate, limit) in [(16_000_000, 1 << 24), (20_000_000, 25_000_000), (55_000_000, 60_000_000)] {
        let pool = Pool::new();
        pool.state().gas = estimate;
        assert_eq!(paid_once(&pool, &wallet(&[&pool.honest().await])).await.gas_limit(), limit);
    }
}

#[tokio::test]
async fn a_relayer_waits_for_its_keys_other_transaction_unless_that_is_stuck() {
    for (max_fee, nonce) in [(10 * GWEI, 1), (9 * GWEI, 0)] {
        let pool = Pool::new();
        pool.state().opens = 104;
        pool.state().pool.insert(0, rival(0, max_fee, 1));
        assert_eq!(paid_once(&pool, &relayer(&[&pool.honest().await])).await.nonce(), nonce);
    }
}

#[tokio::test]
async fn whoever_loses_a_race_for_a_nonce_takes_the_next() {
    for connect in [wallet, relayer] {
        let (pool, mut winner) = (Pool::new(), Some(rival(0, 21 * GWEI, GWEI)));
        let node = pool.endpoint(move |state, method, _| {
            state.pool.extend(winner.take_if(|_| method == SEND).map(|winner| (0, winner)));
            None
        });
        assert_eq!(paid_once(&pool, &connect(&[&node.await])).await.nonce(), 1);
    }
}

#[tokio::test]
async fn a_replaced_transaction_is_refused_only_once_that_is_final_and_is_not_sent_again() {
    for connect in [wallet, relayer] {
        let pool = Pool::new();
        pool.state().depth = 12;
        let node = pool.endpoint(|state, _, _| {
            state.pool.entry(0).and_modify(|ours| *ours = rival(0, 99 * GWEI, 9 * GWEI));
            None
        });
        let node = node.await;
        let chain = connect(&[&node]);
        let (outcome, state) = (send(&chain).await, pool.state());
        match chain.sender {
            Sender::Shared => assert!(matches!(outcome, Err(Error::Refused(_))) && state.head >= state.mined[0].0 + 12),
            Sender::Exclusive => assert!(matches!(outcome, Err(Error::Unsettled { .. }))),
        }
        assert!(state.offered.iter().all(|x| x.nonce() == 0));
    }
}

#[tokio::test]
async fn a_send_waits_for_an_endpoint_to_have_the_one_before() {
    let (pool, mut lag) = (Pool::new(), 0);
    let node = pool.endpoint(move |_, method, _| match method {
        "eth_getTransactionReceipt" => {
            lag = 3;
            None
        }
        "eth_getBlockByNumber" if lag > 0 => {
            lag -= 1;
            Some(Reply::ok(mock::header(1, 0)))
        }
        "eth_estimateGas" if lag > 0 => Some(Reply::revert(&[])),
        _ => None,
    });
    let node = node.await;
    let chain = wallet(&[&node]);
    assert!(send(&chain).await.is_ok() && send(&chain).await.is_ok());
}
