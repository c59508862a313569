//! A Substrate chain's first node answers, and is wrong.

use anyhow::{Context, Result, ensure};
use lockstep_client::{
    Error, FaultKind, NativeChain,
    native::{self, Action, Block, Fate, Sender},
    network::ChainConfig,
    node::Node,
};
use lockstep_devnet::{Devnet, accounts::identity};
use lockstep_primitives::leaf::{Address, Chain};
use lockstep_tests::{
    operators::LIMIT,
    socket::{SocketGate, Way, call_final, submits},
};
use serde_json::json;
use std::sync::{Arc, Mutex};

/// It pays for its own transactions, and nothing else uses its key.
const SENDER: &str = "deployer";

pub async fn a_wrong_node_misleads_nobody(net: &Devnet, chain: Chain) -> Result<()> {
    let config = net.network.chain(chain)?;
    let gate = async || SocketGate::before(&[&config.rpc[0], &net.network.aggregator[0]]).await;
    let (first, second, third) = tokio::try_join!(gate(), gate(), gate())?;
    tokio::try_join!(
        a_broken_send_is_followed_and_made_once(config, &first),
        a_node_that_lacks_a_block_or_turns_to_another_chain_is_left(config, &second),
        a_node_that_has_stopped_is_left_and_returned_to(net, config, &third),
    )
    .map(drop)
}

/// The proxy through the gate, and then, with `spare`, through the node itself.
fn through(config: &ChainConfig, gate: &SocketGate, spare: bool) -> Result<Arc<dyn NativeChain>> {
    let rpc = [&gate.url].into_iter().chain(config.rpc.first().filter(|_| spare)).cloned().collect();
    Ok(native::connect(&ChainConfig { rpc, ..config.clone() }, Sender::Shared)?)
}

fn faults(proxy: &dyn NativeChain) -> Vec<(Option<FaultKind>, bool)> {
    proxy.health().into_iter().map(|health| (health.fault, health.in_use)).collect()
}

async fn a_broken_send_is_followed_and_made_once(config: &ChainConfig, gate: &SocketGate) -> Result<()> {
    let (proxy, node, sender) = (through(config, gate, false)?, Node::new(config.rpc.clone(), None), identity(SENDER));
    for way in [Way::DropReply, Way::DropRequest] {
        let (nonce, noted, mut broken) = (node.next_nonce(sender.account()).await?, Mutex::new(Vec::new()), false);
        gate.set(
            move |request| if submits(request) && !std::mem::replace(&mut broken, true) { way } else { Way::Pass },
        );
        let note = |attempt| noted.lock().expect("no note panics").push(attempt);
        let sent = proxy.send_noting(Action::Lock(0), &sender, &note).await.with_context(|| format!("{way:?}"))?;
        let (attempts, used) = (noted.into_inner()?, node.next_nonce(sender.account()).await? - nonce);
        ensure!((attempts.len(), used) == (1, 1), "after {way:?}, {attempts:?} took {used} nonces");
        ensure!(proxy.fate(Address(sender.account()), &attempts).await? == Fate::Mined(sent), "it is not found again");
    }
    Ok(())
}

async fn a_node_that_lacks_a_block_or_turns_to_another_chain_is_left(
    config: &ChainConfig,
    gate: &SocketGate,
) -> Result<()> {
    for (kind, shown) in [(FaultKind::Missing, None), (FaultKind::WrongChain, Some(FaultKind::WrongChain))] {
        gate.set(|_| Way::Pass);
        let (alone, both) = (through(config, gate, false)?, through(config, gate, true)?);
        let (before, _) = tokio::try_join!(alone.status(Block::Final), both.status(Block::Final))?;
        gate.set(move |request| match kind {
            FaultKind::WrongChain => Way::Divert,
            _ if request["method"] == "state_call" => {
                request["params"][2] = json!(format!("0x{}", "11".repeat(32)));
                Way::Pass
            }
            _ => Way::Pass,
        });
        let refusal = alone.status(Block::Final).await;
        ensure!(refusal.as_ref().err().and_then(Error::fault) == Some(kind), "alone, it gave {refusal:?}");
        ensure!(both.status(Block::Final).await?.settings.chain == before.settings.chain, "it is another's status");
        ensure!(faults(both.as_ref()) == [(shown, false), (None, true)], "after {kind}: {:?}", both.health());
    }
    Ok(())
}

async fn a_node_that_has_stopped_is_left_and_returned_to(
    net: &Devnet,
    config: &ChainConfig,
    gate: &SocketGate,
) -> Result<()> {
    let proxy = through(config, gate, true)?;
    let stopped = proxy.status(Block::Final).await?.block;
    gate.set(move |request| call_final(request, stopped));
    let shows = async |expected: [_; 2]| {
        let read = proxy.status(Block::Final).await.ok();
        read.filter(|_| faults(proxy.as_ref()) == expected)
    };
    let left = async || shows([(Some(FaultKind::Stale), false), (None, true)]).await;
    net.wait_for("the stopped node to be left", LIMIT, async || left().await.filter(|x| x.block > stopped)).await?;
    gate.set(|_| Way::Pass);
    net.wait_for("the return to it", LIMIT, async || shows([(None, true), (None, false)]).await).await.map(drop)
}
