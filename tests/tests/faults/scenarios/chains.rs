//! Native chains that die, reorganise or freeze.

use crate::rig::{
    A, B, C, Rig,
    gate::{FINALIZE, LOCK},
};
use alloy::primitives::B256;
use anyhow::{Context, Result, ensure};
use lockstep_client::native::{Action, Block};
use lockstep_devnet::accounts::identity;
use lockstep_primitives::{
    api::{BundleId, Verdict},
    machine::Reason,
};
use lockstep_tests::operators::held;
use nix::sys::signal::Signal::{SIGCONT, SIGSTOP};
use serde_json::json;

/// How many batches may be sealed and on no chain.
const WINDOW: u64 = 8;

/// B stops, and misses a batch that it shares with A and one of its own.
pub async fn dead_chain_catches_up(rig: &mut Rig) -> Result<()> {
    // The gate keeps B from settling a batch that was already on its way when the process wakes.
    rig.gate(B).refuse(FINALIZE);
    let (transfer, provider) = (rig.transfer().await?, rig.wallet("provider", rig.beta).await?);
    rig.net.processes.signal("chain-B", SIGSTOP);
    let shared = rig.settle_on(&[A], transfer.id).await?;
    let own = rig.settle_on(&[], rig.client.withdraw(&identity("provider"), rig.beta, 1).await?).await?;
    let mut last = own;
    while last <= own + WINDOW {
        last = rig.settle_on(&[], rig.client.withdraw(&identity("provider"), rig.gamma, 1).await?).await?;
    }
    rig.landed(C, last).await?;
    let recorded = async |chain| rig.client.chain(chain)?.has_recorded(own, Block::Final).await;
    ensure!(recorded(A).await? || recorded(C).await?, "B's own batch is in no other chain's record");
    rig.until("the aggregator to release it", async || Ok(rig.client.aggregator.delivery(own).await?.is_none()))
        .await?;

    rig.net.processes.signal("chain-B", SIGCONT);
    ensure!(rig.status(B, Block::Latest).await?.number < shared, "B was not behind");
    rig.gate(B).open();
    rig.landed(B, own).await?;
    ensure!(rig.settled_by(B, shared).await? == rig.settled_by(B, own).await?, "B took a transaction for each batch");
    ensure!(rig.wallet("provider", rig.beta).await? == provider + 1, "the withdrawal was not paid once");
    rig.complete(&transfer).await.map(drop)
}

pub async fn invocation_reorganised(rig: &mut Rig) -> Result<()> {
    let (index, bob) = (rig.status(A, Block::Latest).await?.length, rig.wallet("bob", rig.beta).await?);
    let (invoke, alice) = (rig.transfer_action(true).await?, identity("alice"));
    rig.pause_mining(A).await?;
    let sending = async { Ok(rig.client.chain(A)?.send(invoke, &alice).await?) };
    let (sent, ()) = tokio::try_join!(sending, rig.mine_next_transaction(A))?;
    let raw = rig.net.anvil(A, "eth_getRawTransactionByHash", json!([B256::from(sent.transaction)])).await?;
    ensure!(rig.status(A, Block::Latest).await?.locked > index, "the invocation is not mined and locked");
    unattested(rig, index).await?;

    rig.reorganise(A).await?;
    rig.finalize_tip(A).await?;
    rig.resume_mining(A).await?;
    ensure!(rig.status(A, Block::Latest).await?.length == index, "the invocation is still there");
    unattested(rig, index).await?;

    rig.net.anvil(A, "eth_sendRawTransaction", json!([raw])).await?;
    rig.settle(BundleId::Invoked(A, index)).await?;
    ensure!(rig.wallet("bob", rig.beta).await? == bob + 200, "Bob was not paid once");
    Ok(())
}

pub async fn lock_reorganised(rig: &mut Rig) -> Result<()> {
    let (roles, wallets) = (rig.roles().await?, async || {
        anyhow::Ok((rig.wallet("alice", rig.alpha).await?, rig.wallet("bob", rig.beta).await?))
    });
    let before = wallets().await?;
    rig.gate(A).refuse(LOCK);
    let transfer = rig.transfer().await?;
    rig.pause_mining(A).await?;
    rig.finalize_tip(A).await?;
    rig.gate(A).reserve(LOCK, &roles.producer);
    rig.mine_next_transaction(A).await?;
    rig.gate(A).refuse(LOCK);
    ensure!(rig.status(A, Block::Latest).await?.locked > transfer.index, "the lock is not mined");
    unattested(rig, transfer.index).await?;

    // With the lock gone Alice may revoke, so it would be theft if Bob had been paid.
    rig.reorganise(A).await?;
    rig.resume_mining(A).await?;
    rig.pass_revoke_delay(A).await?;
    rig.client.chain(A)?.send(Action::Revoke(transfer.index), &identity("alice")).await?;
    rig.gate(A).open();
    let (number, verdict) = rig.sealed(transfer.id).await?;
    ensure!(verdict == Verdict::Revoked, "the revoked invocation ended as {verdict:?}");
    rig.landed(A, number).await?;
    ensure!(rig.route(B).await?.last < number, "the revoked invocation went to B");
    ensure!(wallets().await? == before, "the revoked invocation moved funds");
    Ok(())
}

pub async fn finalize_reorganised(rig: &mut Rig) -> Result<()> {
    let (roles, before) = (rig.roles().await?, rig.wallet("alice", rig.alpha).await?);
    rig.gate(A).reserve(FINALIZE, &roles.producer);
    rig.pause_mining(A).await?;
    let id = rig.withdraw().await?;
    let (number, _) = rig.sealed(id).await?;
    rig.mine_next_transaction(A).await?;
    ensure!(rig.status(A, Block::Latest).await?.number == number, "the batch is not mined");
    let reports = rig.let_voters_act().await?.chains.remove(0).voters;
    ensure!(reports.iter().all(|(.., report)| report.number < number), "a voter acknowledged before finality");

    rig.gate(A).refuse(FINALIZE);
    rig.reorganise(A).await?;
    rig.finalize_tip(A).await?;
    ensure!(rig.status(A, Block::Latest).await?.number < number, "the batch is still there");
    rig.gate(A).open();
    rig.resume_mining(A).await?;
    rig.settle(id).await?;
    ensure!(rig.wallet("alice", rig.alpha).await? == before + 1, "the withdrawal was not paid once");
    Ok(())
}

/// No relayer gets a batch to B for the whole freeze delay, and the notice after it.
pub async fn frozen_chain_is_left_behind(rig: &mut Rig) -> Result<()> {
    let (owed, before) = (held(&rig.client, "provider", rig.beta).await?, rig.wallet("provider", rig.beta).await?);
    rig.gate(B).refuse(FINALIZE);
    let deposit = rig.client.deposit(&identity("provider"), rig.beta, 9).await?;
    let missed = rig.settle_on(&[], deposit).await?;
    rig.until("another chain to record it", async || Ok(rig.traffic().await?.delivered >= missed)).await?;
    rig.freeze(B, "provider").await?;
    rig.gate(B).open();
    rig.until_seen("the freeze to be acknowledged", |x| x.chains[1].state.acknowledged.frozen).await?;

    rig.closed_to("provider", rig.beta).await?;
    let wallet = rig.wallet("alice", rig.alpha).await?;
    let (transfer, withdrawal) = (rig.transfer().await?, rig.withdraw().await?);
    let (number, verdict) = rig.sealed(transfer.id).await?;
    ensure!(verdict == Verdict::Refunded(Reason::ChainClosed.at(1)), "a transfer to B ended as {verdict:?}");
    rig.landed(A, number).await?;
    rig.settle_on(&[A], withdrawal).await?;
    ensure!(rig.wallet("alice", rig.alpha).await? == wallet + 1, "A did not refund the one and pay the other");

    ensure!(rig.status(B, Block::Latest).await?.number < missed, "the frozen proxy took a batch");
    rig.cli("provider", &["exit", "--chain", "B"]).await?;
    let after = rig.wallet("provider", rig.beta).await?;
    ensure!(after.checked_sub(before).context("the provider lost funds")? == owed, "the exit paid another amount");
    Ok(())
}

/// Checks that no voter attests to an invocation of A, although each has had the time to.
async fn unattested(rig: &Rig, index: u64) -> Result<()> {
    let view = rig.let_voters_act().await?.chains.remove(0);
    ensure!(view.voters.iter().all(|&(_, attested, _)| attested <= index), "a voter attested before finality");
    Ok(())
}
