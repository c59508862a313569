//! Which endpoint is asked.

use crate::{
    Error, FaultKind,
    native::{
        Block,
        evm::{
            EvmChain,
            mock::{self, Mock, Reply},
        },
    },
};
use alloy::primitives::U64;
use serde_json::Value;
use std::time::SystemTime;

fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs()
}

/// Shows a head and a final block, each as a number and a time.
fn at(head: (u64, u64), last_final: (u64, u64)) -> impl FnMut(&str, &Value) -> Reply {
    move |method, params| match (method, params[0].as_str()) {
        ("eth_getBlockByNumber", Some("latest")) => Reply::ok(mock::header(head.0, head.1)),
        ("eth_getBlockByNumber", Some("finalized")) => Reply::ok(mock::header(last_final.0, last_final.1)),
        _ => Reply::Usual,
    }
}

fn answering(reply: fn() -> Reply) -> impl FnMut(&str, &Value) -> Reply {
    move |method, _| if method == "eth_call" { reply() } else { Reply::Usual }
}

async fn call(chain: &EvmChain) -> Result<u64, Error> {
    chain.read(|endpoint| async move { endpoint.request::<U64>("eth_call", ()).await }).await.map(|x| x.to())
}

/// The number of a block, once the endpoints have been compared afresh.
async fn height(chain: &EvmChain, at: Block) -> u64 {
    chain.candidates(true).await;
    chain.header(at).await.unwrap().number
}

fn health(chain: &EvmChain) -> Vec<(Option<FaultKind>, bool)> {
    chain.health().iter().map(|health| (health.fault, health.in_use)).collect()
}

#[tokio::test]
async fn only_a_revert_is_final() {
    let second = Mock::serve(answering(|| Reply::ok("0x7"))).await;
    let faults: [fn() -> Reply; 5] = [
        || Reply::error(-39001, "Unknown block"),
        || Reply::error(-32000, "out of gas"),
        || Reply::error(1, "something about a fee"),
        || Reply::ok(()),
        || Reply::Http(500, String::new()),
    ];
    for fault in faults {
        let first = Mock::serve(answering(fault)).await;
        assert_eq!((call(&mock::chain(&[&first, &second])).await.unwrap(), first.asked("eth_call")), (7, 1));
    }
    let first = Mock::serve(answering(|| Reply::revert(&[]))).await;
    assert!(matches!(call(&mock::chain(&[&first, &second])).await, Err(Error::Refused(_))));
}

#[tokio::test]
async fn an_ill_endpoint_rests_and_data_is_missing_only_if_all_lack_it() {
    let down = Mock::serve(answering(|| Reply::error(-32603, "internal error"))).await;
    let lacking = Mock::serve(answering(|| Reply::ok(()))).await;
    assert_eq!(call(&mock::chain(&[&lacking, &down])).await.unwrap_err().fault(), Some(FaultKind::Down));

    let well = Mock::serve(answering(|| Reply::ok("0x7"))).await;
    let chain = mock::chain(&[&down, &lacking, &well]);
    assert_eq!([call(&chain).await.unwrap(), call(&chain).await.unwrap()], [7, 7]);
    assert_eq!([down.asked("eth_call"), lacking.asked("eth_call")], [2, 3]);
    assert_eq!(health(&chain), [(Some(FaultKind::Down), false), (None, true), (None, false)]);
}

#[tokio::test]
async fn the_chain_id_is_checked_again_after_a_fault() {
    let node = Mock::serve(answering(|| Reply::ok(()))).await;
    let chain = mock::chain(&[&node]);
    assert_eq!(call(&chain).await.unwrap_err().fault(), Some(FaultKind::Missing));
    node.set(|_, _| Reply::ok("0x2"));
    assert_eq!(call(&chain).await.unwrap_err().fault(), Some(FaultKind::WrongChain));
}

#[tokio::test]
async fn a_stopped_head_is_left_from_the_first_read_and_returned_to() {
    // A chain's clock may be far from ours.
    for time in [now(), now() - 9_999, now() + 9_999] {
        let first = Mock::serve(at((90, time - 120), (80, time - 240))).await;
        let second = Mock::serve(at((100, time), (80, time - 240))).await;
        let chain = mock::chain(&[&first, &second]);
        assert_eq!(chain.header(Block::Latest).await.unwrap().number, 100);
        assert_eq!(health(&chain), [(Some(FaultKind::Stale), false), (None, true)]);
        first.set(at((100, time), (80, time - 240)));
        assert_eq!((height(&chain, Block::Latest).await, health(&chain)), (100, vec![(None, true), (None, false)]));
    }
}

#[tokio::test]
async fn a_halted_chain_is_read_and_so_is_the_last_endpoint_that_answers() {
    let (first, second) = (Mock::serve(at((90, 9), (80, 8))).await, Mock::serve(at((90, 9), (80, 8))).await);
    let chain = mock::chain(&[&first, &second]);
    assert_eq!((height(&chain, Block::Latest).await, health(&chain)), (90, vec![(None, true), (None, false)]));
    second.set(at((91, 10), (80, 8)));
    assert_eq!(height(&chain, Block::Latest).await, 91);
    second.set(|_, _| Reply::Http(500, String::new()));
    assert_eq!(chain.header(Block::Latest).await.unwrap().number, 90);
}

#[tokio::test]
async fn a_claim_to_be_ahead_does_not_displace_a_sound_endpoint() {
    let first = Mock::serve(at((100, now() + 20), (30, now() - 900))).await;
    let boaster = Mock::serve(at((999, now() + 9_999), (100, now()))).await;
    assert_eq!(height(&mock::chain(&[&first, &boaster]), Block::Final).await, 30);
}

#[tokio::test]
async fn finality_that_stops_or_goes_back_is_left() {
    let time = now() + 9_999;
    let (first, second) = (Mock::serve(at((100, time), (50, 50))).await, Mock::serve(at((100, time), (60, 60))).await);
    let chain = mock::chain(&[&first, &second]);
    assert_eq!(height(&chain, Block::Final).await, 50);

    first.set(at((100, time), (49, 49)));
    assert_eq!(chain.header(Block::Final).await.unwrap().number, 60);
    assert_eq!((height(&chain, Block::Final).await, health(&chain)[0].0), (60, Some(FaultKind::Stale)));
    // If no one is further on, it is the chain that went back.
    second.set(at((100, time), (49, 49)));
    assert_eq!(height(&chain, Block::Final).await, 49);

    let chain = mock::chain(&[&first, &second]);
    assert_eq!(height(&chain, Block::Final).await, 49);
    first.set(at((160, time + 601), (49, 49)));
    second.set(at((160, time + 601), (99, 99)));
    assert_eq!(height(&chain, Block::Final).await, 99);

    // A command that has just started has not seen it stop.
    second.set(at((160, time + 601), (99, 1_850)));
    assert_eq!(height(&mock::chain(&[&first, &second]), Block::Final).await, 99);
}
