//! Endpoints that limit, refuse, drop, lag or fall silent.

use crate::rig::{
    A, B, Rig,
    gate::{Answer, FINALIZE},
    lag::Lag,
};
use alloy::consensus::Transaction;
use anyhow::{Context, Result, ensure};
use axum::http::StatusCode;
use lockstep_client::{Call, native::Block};
use lockstep_devnet::accounts::identity;
use lockstep_tests::{
    operators::held,
    socket::{SocketGate, Way, submits},
};
use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};
use serde_json::json;
use std::time::Duration;

/// The relayers come back to invocations that are hundreds of blocks apart, and to endpoints that refuse every
/// range of logs and one request in six.
pub async fn rpc_limits_after_downtime(rig: &mut Rig) -> Result<()> {
    let (roles, before) = (rig.roles().await?, held(&rig.client, "carol", rig.alpha).await?);
    roles.all().try_for_each(|voter| rig.net.processes.kill(voter))?;
    let mut deposits = Vec::new();
    for amount in [1, 10, 100] {
        deposits.push(rig.client.deposit(&identity("carol"), rig.alpha, amount).await?);
        rig.mine(A, 150).await?;
    }
    for chain in [A, B] {
        let mut rng = ChaCha8Rng::seed_from_u64(chain.into());
        rig.gate(chain).set(move |request| {
            let filter = &request.json["params"][0];
            let wide = request.json["method"] == "eth_getLogs" && filter["fromBlock"] != filter["toBlock"];
            match rng.random_range(0..12) {
                _ if wide => Answer::Error(-32602, "the block range is too wide"),
                0 => Answer::Status(StatusCode::TOO_MANY_REQUESTS),
                1 => Answer::Error(-32005, "limit exceeded"),
                _ => Answer::Pass,
            }
        });
    }
    roles.all().try_for_each(|voter| rig.net.processes.restart(voter))?;
    for id in deposits {
        rig.settle(id).await?;
    }
    ensure!(held(&rig.client, "carol", rig.alpha).await? == before + 111, "a deposit was missed or counted twice");
    for chain in [A, B] {
        ensure!(rig.gate(chain).tally().refused > 0, "nothing was refused");
        rig.gate(chain).open();
    }
    Ok(())
}

/// Only the producer may deliver to A. Its first send is lost, and the base fee leaps past its second.
pub async fn send_fails_then_sits_underpriced(rig: &mut Rig) -> Result<()> {
    let (producer, (note, losses)) = (rig.roles().await?.producer, std::sync::mpsc::channel());
    rig.gate(A).set(move |request| match request.transaction() {
        _ if request.caller != producer => Answer::refuse_if(request.is(FINALIZE)),
        Some(transaction) if note.send(transaction.clone()).is_ok() => Answer::Error(-32603, "internal error"),
        _ => Answer::Pass,
    });
    let id = rig.withdraw().await?;
    let lost = rig.find("the first send", async || Ok(losses.try_recv().ok())).await?;
    rig.pause_mining(A).await?;
    // Sends are lost for as long as anyone listens.
    drop(losses);
    let stuck = rig.find("the second send", async || Ok(rig.gate(A).tally().sent.pop())).await?;
    rig.await_pending(A).await?;
    let base_fee = format!("{:#x}", stuck.max_fee_per_gas() * 1_000);
    rig.net.anvil(A, "anvil_setNextBlockBaseFeePerGas", json!([base_fee])).await?;
    rig.resume_mining(A).await?;

    rig.settle(id).await?;
    let mined = rig.gate(A).tally().sent.pop().context("nothing was sent")?;
    rig.gate(A).open();
    let receipt = rig.net.anvil(A, "eth_getTransactionReceipt", json!([stuck.tx_hash()])).await?;
    ensure!(receipt.is_null() && mined.max_fee_per_gas() > stuck.max_fee_per_gas(), "it was never underpriced");
    ensure!([stuck.nonce(), mined.nonce()] == [lost.nonce(); 2], "a failed send left a gap in the nonces");
    rig.net.anvil(A, "anvil_setNextBlockBaseFeePerGas", json!(["0x7"])).await?;
    rig.finalize_tip(A).await?;
    rig.tariffs_steady().await
}

/// The producer's connection breaks under each of its transactions, and the quorum needs every one of them.
pub async fn websocket_breaks(rig: &mut Rig) -> Result<()> {
    let roles = rig.roles().await?;
    let (gate, account) =
        (SocketGate::before(&[&rig.net.network.aggregator[0]]).await?, identity(&roles.producer).account());
    let (mut breaks, (note, broken)) =
        ([Way::Silence, Way::DropRequest, Way::DropReply, Way::DropReply].into_iter(), std::sync::mpsc::channel());
    gate.set(move |request| {
        let way = submits(request).then(|| breaks.next()).flatten();
        way.inspect(|&way| _ = note.send(way)).unwrap_or(Way::Pass)
    });
    rig.net.processes.kill(&roles.others[0])?;
    rig.start_relayer(&roles.producer, Some(&gate.url))?;
    let before = rig.client.aggregator.node.next_nonce(account).await?;

    let number = rig.settle(rig.signed_transfer().await?).await?;
    rig.until_seen("acknowledgements", |x| x.chains[..2].iter().all(|x| x.state.acknowledged.number == number)).await?;
    tokio::try_join!(rig.repaid(A), rig.repaid(B))?;
    rig.let_voters_act().await?;
    ensure!(broken.try_iter().count() == 4, "the connection did not break as planned");
    let sent = rig.client.aggregator.node.next_nonce(account).await? - before;
    ensure!(sent == 6, "a seal, a signature, two acknowledgements and two couriers' names took {sent} transactions");
    ensure!(rig.status(B, Block::Final).await?.number == number, "there was more than one batch");
    rig.start_relayer(&roles.producer, None)?;
    rig.net.processes.restart(&roles.others[0])
}

/// Every relayer is shown a final block that is further behind than an election, or a transaction, usually lasts.
pub async fn finality_lags(rig: &mut Rig) -> Result<()> {
    const BEHIND: u32 = 70;
    let (roles, lag) = (rig.roles().await?, Lag::of(rig.net.client()?, BEHIND).await?);
    roles.all().try_for_each(|voter| rig.start_relayer(voter, Some(&lag.gate.url)))?;
    let (start, withdrawal) = (rig.overview().await?.block, rig.withdraw().await?);
    // Two complaints are the quickest way to an election. The producer serves until it ends.
    for voter in &roles.others[..2] {
        let complaint = Call::new("Voting", "report_late", roles.round);
        rig.client.aggregator.node.execute(&complaint, &identity(voter).substrate).await?;
    }

    rig.sealed(withdrawal).await?;
    ensure!(rig.overview().await?.block >= start + BEHIND, "the producer did not lag");
    rig.settle(withdrawal).await?;
    let elected = async || rig.overview().await.ok()?.office.filter(|office| office.round > roles.round);
    rig.net.wait_for("the election", Duration::from_secs(900), elected).await?;
    roles.all().try_for_each(|voter| rig.start_relayer(voter, None))
}
