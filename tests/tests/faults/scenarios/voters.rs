//! Voters that stop, or lie.

use crate::rig::{A, B, Rig, expect_error, gate::FINALIZE};
use anyhow::{Context, Result, ensure};
use lockstep_client::{
    Call,
    native::{Action, Block},
};
use lockstep_devnet::accounts::identity;
use lockstep_primitives::{
    api::{Overview, Report},
    bundle::{Amount, Step},
    invocation::Invocation,
};

/// The paper's double spend: Bob is paid on B, and Alice asks A for her funds back.
pub async fn revoke_after_payout(rig: &mut Rig) -> Result<()> {
    let (roles, before) = (rig.roles().await?, rig.wallet("bob", rig.beta).await?);
    rig.gate(A).refuse(FINALIZE);
    let transfer = rig.transfer().await?;
    rig.settle_on(&[B], transfer.id).await?;
    roles.all().try_for_each(|voter| rig.net.processes.kill(voter))?;
    rig.gate(A).open();
    ensure!(rig.wallet("bob", rig.beta).await? > before, "Bob is not paid");
    ensure!(rig.status(A, Block::Latest).await?.consumed <= transfer.index, "A has the batch already");

    rig.pass_revoke_delay(A).await?;
    rig.refused(A, Action::Revoke(transfer.index), "alice", "AlreadyLocked").await?;
    roles.all().try_for_each(|voter| rig.net.processes.restart(voter))?;
    rig.complete(&transfer).await.map(drop)
}

pub async fn one_voter_offline(rig: &mut Rig) -> Result<()> {
    let absent = &rig.roles().await?.others[0];
    rig.net.processes.kill(absent)?;
    let transfer = rig.transfer().await?;
    let number = rig.complete(&transfer).await?;
    let overview = rig.until_seen("acknowledgements", |x| x.chains[0].state.acknowledged.number >= number).await?;
    let (attested, report) = said_of_a(&overview, absent)?;
    ensure!(attested <= transfer.index && report.number < number, "the absent voter took part");
    rig.net.processes.restart(absent)
}

pub async fn invented_deposit(rig: &mut Rig) -> Result<()> {
    let name = &rig.roles().await?.others[0];
    let (liar, queue) = (identity(name), rig.overview().await?.chains.remove(0).state);
    rig.net.processes.kill(name)?;
    let put = Step::Put { to: rig.client.account(&liar, rig.alpha)?, amount: Amount::Rest };
    let bundle = rig.client.bundle(vec![rig.client.receive(&liar, rig.alpha, 1_000_000)?, put]).await?;
    let invented = Invocation::from(&bundle.sign(rig.net.network.deployment, &[]));
    let attest = Call::new("Voting", "attest", (A, queue.admitted, vec![invented.extend(&queue.running)]));
    rig.client.aggregator.node.execute(&attest, &liar.substrate).await?;
    ensure!(said_of_a(&rig.overview().await?, name)?.0 > queue.admitted, "the lie is not on record");
    let admit = Call::new("Voting", "admit", (A, queue.admitted, vec![invented]));
    expect_error(rig.client.aggregator.node.execute(&admit, &liar.substrate).await, "NotAttested")?;

    let transfer = rig.transfer().await?;
    ensure!(transfer.index == queue.admitted, "the real invocation does not compete with the invented one");
    rig.complete(&transfer).await?;
    ensure!(rig.client.leaf(&liar, rig.alpha).await?.is_none(), "the invented deposit was credited");
    rig.net.processes.restart(name)
}

pub async fn two_voters_offline(rig: &mut Rig) -> Result<()> {
    let roles = rig.roles().await?;
    let (absent, present) = (&roles.others[..2], [&roles.others[2], &roles.producer]);
    absent.iter().try_for_each(|voter| rig.net.processes.kill(voter))?;
    let (withdrawal, wallet) = (rig.withdraw().await?, rig.wallet("alice", rig.alpha).await?);
    let deposit = rig.client.deposit(&identity("carol"), rig.alpha, 7).await?;
    let ((number, _), queued) = (rig.sealed(withdrawal).await?, rig.status(A, Block::Latest).await?.length);
    rig.until_seen("the other two to attest and sign", |overview| {
        let attested = present.iter().all(|voter| said_of_a(overview, voter).is_ok_and(|said| said.0 == queued));
        let signed = |voter: &&String| {
            let owner = identity(voter).owner();
            overview.requests.first().is_some_and(|request| !request.missing.contains(&owner))
        };
        attested && present.iter().all(signed)
    })
    .await?;

    let overview = rig.let_voters_act().await?;
    ensure!(overview.chains[0].state.admitted < queued, "two voters of four admitted an invocation");
    ensure!(overview.batches.last().is_some_and(|x| x.timeline.signed.is_none()), "two voters of four made a quorum");
    ensure!(rig.status(A, Block::Latest).await?.number < number, "the batch landed without a quorum");

    absent.iter().try_for_each(|voter| rig.net.processes.restart(voter))?;
    rig.settle(deposit).await?;
    ensure!(rig.wallet("alice", rig.alpha).await? == wallet + 1, "the withdrawal was not paid once");
    Ok(())
}

/// How many of A's invocations a voter has attested, and its last report of A.
fn said_of_a(overview: &Overview, voter: &str) -> Result<(u64, Report)> {
    let account = identity(voter).account();
    let said = overview.chains[0].voters.iter().find(|said| said.0 == account).context("it has no seat")?;
    Ok((said.1, said.2))
}
