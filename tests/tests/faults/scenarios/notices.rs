//! A chain becomes overdue, and is not frozen (R12).

use crate::rig::{A, B, PAID, Rig, gate::FINALIZE};
use anyhow::{Result, ensure};
use lockstep_client::native::{Action, Block};
use lockstep_devnet::accounts::identity;
use lockstep_primitives::{
    api::{BundleId, Verdict},
    machine::Reason,
};
use lockstep_tests::operators::held;

/// Bob is paid on B, and Alice's entry on A is overdue. She tries to freeze A, and to be refunded.
pub async fn freeze_races_payout(rig: &mut Rig) -> Result<()> {
    rig.settle(rig.client.deposit(&identity("carol"), rig.alpha, 5).await?).await?;
    let carol = rig.wallet("carol", rig.alpha).await? + held(&rig.client, "carol", rig.alpha).await?;
    rig.gate(A).refuse(FINALIZE);
    let transfer = rig.transfer().await?;
    rig.settle_on(&[B], transfer.id).await?;
    give_notice(rig, transfer.index).await?;
    rig.refused(A, Action::Freeze(transfer.index), "alice", "NoticeRunning").await?;
    rig.refused(A, Action::Refund(transfer.index), "alice", "NotFrozen").await?;

    // Under notice, only a forced exit is applied.
    rig.until("the aggregator to close A", async || Ok(rig.standing(A).await?.under_notice)).await?;
    rig.closed_to("alice", rig.alpha).await?;
    let second = rig.transfer().await?;
    rig.cli("carol", &["force-exit", "--chain", "A"]).await?;
    let (_, verdict) = rig.sealed(second.id).await?;
    ensure!(verdict == Verdict::Refunded(Reason::ChainClosed.at(0)), "a transfer under notice ended as {verdict:?}");
    let exit = BundleId::Invoked(A, second.index + 1);
    rig.settle_on(&[], exit).await?;

    // Batches land during the notice, and end it.
    rig.gate(A).open();
    rig.settle(exit).await?;
    rig.complete(&transfer).await?;
    ensure!(rig.wallet("carol", rig.alpha).await? == carol, "the forced exit was not paid");
    ensure!(rig.status(A, Block::Latest).await?.noticed_at.is_none(), "the notice did not lapse");
    rig.until("the aggregator to open A", async || Ok(!rig.standing(A).await?.under_notice)).await?;

    // The old notice has run its time, and gives no right to freeze over a new entry.
    rig.pass_time(A, rig.notice_period() + 1).await?;
    rig.gate(A).refuse(FINALIZE);
    let third = rig.transfer().await?;
    rig.settle_on(&[B], third.id).await?;
    rig.refused(A, Action::Freeze(third.index), "alice", "NotOverdue").await?;
    rig.gate(A).open();
    rig.complete(&third).await.map(drop)
}

/// The voters regain their quorum late in a notice, and find a batch unsigned that debits A and pays on B.
pub async fn late_batch_is_held(rig: &mut Rig) -> Result<()> {
    let roles = rig.roles().await?;
    rig.gate(A).refuse(FINALIZE);
    let overdue = rig.transfer().await?;
    rig.settle_on(&[B], overdue.id).await?;
    let bob = rig.wallet("bob", rig.beta).await?;
    let absent = &roles.others[..2];
    absent.iter().try_for_each(|voter| rig.net.processes.kill(voter))?;
    let transfer = rig.signed_transfer().await?;
    let (number, _) = rig.sealed(transfer).await?;

    give_notice(rig, overdue.index).await?;
    rig.until("the aggregator to close A", async || Ok(rig.standing(A).await?.under_notice)).await?;
    ensure!(rig.safeguards().await?.held.is_none(), "the batch is held while there is time to deliver it");
    rig.pass_time(A, rig.notice_period() * 3 / 4).await?;
    rig.until("the batch to be held", async || Ok(rig.safeguards().await?.held == Some(number))).await?;
    absent.iter().try_for_each(|voter| rig.net.processes.restart(voter))?;
    rig.until("every voter to be back", async || {
        Ok(rig.standing(A).await?.voters.iter().all(|(_, outlook, _)| outlook.sign_until == 0))
    })
    .await?;
    let unsigned = rig.let_voters_act().await?.batches.pop().is_some_and(|batch| batch.timeline.signed.is_none());
    ensure!(unsigned && rig.wallet("bob", rig.beta).await? == bob, "the held batch was signed");

    // The batch before it consumes the overdue entry, so A can be relied on again.
    rig.gate(A).open();
    rig.settle(transfer).await?;
    ensure!(rig.wallet("bob", rig.beta).await? == bob + PAID, "Bob was not paid once");
    rig.until("the aggregator to open A", async || Ok(!rig.standing(A).await?.under_notice)).await
}

/// Lets an entry of A become overdue, and has Alice try to freeze over it.
async fn give_notice(rig: &Rig, index: u64) -> Result<()> {
    rig.pass_freeze_delay(A).await?;
    rig.client.chain(A)?.send(Action::Freeze(index), &identity("alice")).await?;
    let status = rig.status(A, Block::Latest).await?;
    ensure!(status.noticed_at.is_some() && !status.frozen, "the proxy gave no notice");
    Ok(())
}
