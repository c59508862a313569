//! A first endpoint that answers, and is wrong.

use crate::rig::{
    A, Rig,
    gate::{Answer, Gate, http},
};
use alloy::{consensus::Transaction, primitives::U256};
use anyhow::{Context, Result, ensure};
use lockstep_client::{
    Client, Error,
    native::{Sender, evm::EvmChain},
    network::GasPrice,
};
use lockstep_devnet::accounts::identity;
use lockstep_primitives::leaf::Asset;
use lockstep_tests::operators::held;
use serde_json::json;

const COIN: Asset = Asset { chain: A, token: [0; 20] };
const SEND: &str = "eth_sendRawTransaction";

pub async fn first_endpoint_misleads(rig: &mut Rig) -> Result<()> {
    let first = Gate::before(&rig.net.network.chain(A)?.rpc[0]).await?;
    let before = held(&rig.client, "carol", rig.alpha).await?;
    let deposits = mislead_a_wallet(rig, &first).await?;
    stop_under_the_relayers(rig, &first).await?;
    ensure!(held(&rig.client, "carol", rig.alpha).await? == before + deposits + 1, "a deposit was lost or doubled");
    rig.tariffs_steady().await
}

/// Carol deposits one unit through each fault but the last. Returns how many.
async fn mislead_a_wallet(rig: &Rig, first: &Gate) -> Result<u128> {
    let (carol, direct) = (identity("carol"), &rig.net.network.chain(A)?.rpc[0]);
    let wallet = |rpc: &[&str], max_gas_price| {
        let mut network = rig.net.network.clone();
        (network.chains[0].rpc, network.chains[0].max_gas_price) =
            (rpc.iter().map(|&x| x.into()).collect(), max_gas_price);
        Client::new(network, Sender::Shared)
    };
    let (alone, both) = (&[&*first.url("carol")], &[&*first.url("carol"), direct]);
    let deposit = async |rpc: &[&str]| wallet(rpc, None)?.deposit(&carol, rig.alpha, 1).await;

    // The send gets through, but its reply is an error, and so is that of any other. There is no index either.
    let mut errors = ["internal error"].into_iter();
    first.set(move |request| match request.json["method"].as_str() {
        Some(SEND) => Answer::pass_and_fail(-32000, errors.next().unwrap_or("nonce too low")),
        Some("eth_getTransactionReceipt" | "eth_getTransactionByHash") => Answer::Result(json!(null)),
        _ => Answer::Pass,
    });
    deposit(alone).await.context("a send whose reply was lost")?;
    ensure!(first.tally().refused > 0, "no receipt was withheld");

    first.set(|request| match request.json["method"].as_str() {
        Some("eth_call" | "eth_estimateGas") => Answer::Error(-39001, "Unknown block"),
        _ => Answer::Pass,
    });
    deposit(both).await.context("an unknown block")?;
    ensure!(first.tally().refused > 0, "the first endpoint was not asked");

    first.set(|request| match request.json["method"].as_str() {
        Some("eth_feeHistory") => Answer::edit(|history| history["reward"] = json!([["0x38d7ea4c68000"]])),
        _ => Answer::Pass,
    });
    let coin = rig.wallet("carol", COIN).await?;
    deposit(alone).await.context("a tip of 10^15")?;
    let (tip, spent) = (first.tally().sent[0].max_priority_fee_per_gas(), coin - rig.wallet("carol", COIN).await?);
    ensure!(tip == Some(3 * GasPrice::GWEI) && spent < 10u128.pow(17), "a tip of {tip:?} cost {spent}");

    first.set(|request| match request.transaction() {
        Some(_) => Answer::Error(-32000, "tx fee (1.10 ether) exceeds the configured cap (1.00 ether)"),
        None => Answer::Pass,
    });
    let last = deposit(both).await.context("a cap on fees")?;
    ensure!(first.tally().refused > 0, "the first endpoint was not asked");
    first.open();
    rig.settle(last).await?;

    // A tip this high moves the chain's price, so it pays for no deposit, which might then be underpaid.
    const FLOOR: u128 = 10 * GasPrice::GWEI;
    first.set(|request| match request.transaction() {
        Some(sent) if sent.max_priority_fee_per_gas() < Some(FLOOR) => Answer::Error(-32000, "transaction underpriced"),
        _ => Answer::Pass,
    });
    let outcome = wallet(alone, Some(GasPrice(FLOOR / 2)))?.deposit(&carol, rig.alpha, 1).await;
    ensure!(matches!(outcome, Err(Error::TooDear { .. })), "under a low ceiling it ended as {outcome:?}");
    ensure!(first.tally().sent.is_empty(), "something was sent");
    let chain = EvmChain::of(wallet(alone, None)?.network.chain(A)?, Sender::Shared)?;
    chain.send(carol.evm.address().into(), Vec::new(), U256::ZERO, &carol.evm).await.context("a floor on tips")?;
    ensure!(first.tally().sent.iter().any(|x| x.max_priority_fee_per_gas() >= Some(FLOOR)), "the floor was not met");
    first.open();
    rig.let_voters_act().await?;
    rig.tariffs_steady().await?;
    Ok(4)
}

/// The first endpoint of every relayer goes on answering, with the blocks that it had when it stopped.
async fn stop_under_the_relayers(rig: &mut Rig, first: &Gate) -> Result<()> {
    let roles = rig.roles().await?;
    for voter in roles.all() {
        rig.start_relayer_with(voter, |network| network.chains[0].rpc.insert(0, first.url(voter)))?;
    }
    let command = rig.net.processes.command(&roles.producer)?;
    let metrics = format!("http://{}/metrics", command.value_of("--metrics").context("it serves no metrics")?);
    let host = lockstep_client::redact::host(&first.url(""));
    let shows = async |metric: &str, label: &str| {
        let text = http()?.get(&metrics).send().await?.text().await?;
        Ok(text.lines().any(|line| [metric, label, &host].iter().all(|x| line.contains(x)) && line.ends_with(" 1")))
    };
    rig.until("the first endpoint to be in use", async || shows("endpoint_in_use", "").await).await?;

    let block = async |tag: &str| rig.net.anvil(A, "eth_getBlockByNumber", json!([tag, false])).await;
    let (last_final, head) = (block("finalized").await?, block("latest").await?);
    first.set(move |request| match (request.json["method"].as_str(), request.json["params"][0].as_str()) {
        (Some("eth_getBlockByNumber"), Some("latest")) => Answer::Result(head.clone()),
        (Some("eth_getBlockByNumber"), Some("finalized")) => Answer::Result(last_final.clone()),
        _ => Answer::Pass,
    });
    rig.settle(rig.client.deposit(&identity("carol"), rig.alpha, 1).await?).await?;
    rig.until("the relayer to report it", async || shows("endpoint_fault", "stale").await).await?;
    first.open();
    rig.until("the relayer to return to it", async || shows("endpoint_in_use", "").await).await?;
    roles.all().try_for_each(|voter| rig.start_relayer(voter, None))
}
