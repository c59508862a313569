//! The producer fails at each stage of a batch, or holds it up.

use crate::rig::{
    A, B, C, CHAINS, LONG, PAID, REWARD, Rig,
    gate::{Answer, FINALIZE, REVOKE_SKIP, SKIP},
};
use anyhow::{Context, Result, ensure};
use futures::future::try_join_all;
use lockstep_client::native::{Action, Block, RoundState};
use lockstep_devnet::accounts::identity;
use lockstep_primitives::{
    batch::{BatchNumber, Header, Round},
    leaf::{Asset, Chain},
};
use nix::sys::signal::Signal::{SIGCONT, SIGSTOP};
use std::time::Duration;

/// Blocks enough for a live producer to seal, and for voters to sign.
const DEADLINE: u32 = 20;
/// A deadline that passes before the grace period, so a dead producer is skipped before it is reported as late.
const SHORT_DEADLINE: u32 = 6;

pub async fn producer_dies_before_sealing(rig: &mut Rig) -> Result<()> {
    let roles = rig.roles().await?;
    rig.set_timings(LONG, SHORT_DEADLINE).await?;
    rig.net.processes.kill(&roles.producer)?;
    let transfer = rig.transfer().await?;
    rig.until_seen("work to seal", |overview| overview.unsealed > 0).await?;
    rig.set_timings(LONG, LONG).await?;

    let number = rig.complete(&transfer).await?;
    ensure!(rig.overview().await?.skipped.iter().any(|x| x.round == roles.round), "the round was not skipped");
    for chain in [A, B] {
        // The round sealed nothing, so there is nothing for a proxy to refuse.
        is_spared_signals(rig, chain, roles.round).await?;
        ensure!(recorded(rig, chain, number).await?.office.round > roles.round, "the dead producer's round delivered");
    }
    rig.net.processes.restart(&roles.producer)
}

pub async fn producer_dies_before_proving(rig: &mut Rig) -> Result<()> {
    let roles = rig.roles().await?;
    rig.set_timings(LONG, DEADLINE).await?;
    rig.prover_gate.set(|_| Answer::refuse_if(true));
    let transfer = rig.transfer().await?;
    let (number, _) = rig.sealed(transfer.id).await?;
    rig.net.processes.kill(&roles.producer)?;
    let sealed = rig.overview().await?.batches.pop().context("the aggregator holds no batch")?;
    ensure!(!sealed.proved && sealed.header.office.round == roles.round, "the producer died at another stage");
    // With its proofs, any relayer could deliver the batch as it is.
    rig.set_timings(LONG, LONG).await?;
    rig.until_seen("the skip", |x| x.skipped.iter().any(|skipped| skipped.round == roles.round)).await?;
    // A proxy that has the batch no longer needs the skip, so the skip goes first.
    [A, B].into_iter().for_each(|chain| rig.gate(chain).refuse(FINALIZE));
    rig.prover_gate.open();
    for chain in [A, B] {
        reaches(rig, chain, roles.round, RoundState::Skipped).await?;
        rig.gate(chain).open();
    }

    rig.complete(&transfer).await?;
    is_spared_signals(rig, C, roles.round).await?;
    for chain in [A, B] {
        let landed = recorded(rig, chain, number).await?;
        ensure!(landed.office.round > roles.round, "no later round took the batch over");
        ensure!(landed.content == sealed.header.content, "the take-over changed the batch");
    }
    rig.net.processes.restart(&roles.producer)
}

/// Another voter finishes the job, and is repaid for it.
pub async fn producer_dies_between_chains(rig: &mut Rig) -> Result<()> {
    let roles = rig.roles().await?;
    rig.gate(B).refuse(FINALIZE);
    let transfer = rig.transfer().await?;
    let number = rig.settle_on(&[A], transfer.id).await?;
    rig.net.processes.kill(&roles.producer)?;
    ensure!(rig.status(B, Block::Latest).await?.number < number, "the producer reached both chains");
    // After that, only the delivery to B is left to be paid for.
    rig.repaid(A).await?;
    rig.let_voters_act().await?;
    let (route, proxy) = (rig.route(B).await?, rig.client.chain(B)?);
    let &(_, due) = route.dues.iter().find(|due| due.0 == number).context("nothing is set aside for B")?;
    let holdings = async |name: &String| {
        let coin = rig.wallet(name, Asset { token: [0; 20], ..rig.beta }).await?;
        anyhow::Ok((rig.client.aggregator.free_balance(identity(name).account()).await?, coin))
    };
    let before = try_join_all(roles.others.iter().map(holdings)).await?;
    rig.gate(B).open();

    rig.complete(&transfer).await?;
    ensure!(recorded(rig, B, number).await? == recorded(rig, A, number).await?, "the chains got different headers");
    rig.repaid(B).await?;
    let courier = proxy.courier(number).await?.context("the batch has no courier")?;
    ensure!(roles.others.iter().any(|name| identity(name).account() == courier.0), "no other voter is the courier");
    for (name, (tokens, coin)) in roles.others.iter().zip(before) {
        let (now, delivered) = (holdings(name).await?, identity(name).account() == courier.0);
        ensure!(now.0 == tokens + if delivered { due } else { 0 }, "{name} went from {tokens} to {}", now.0);
        ensure!(!delivered || route.rate.value_of(coin - now.1) <= due, "{name} delivered at a loss");
    }
    rig.net.processes.restart(&roles.producer)
}

/// The producer gives its proved batch to no chain. The deadline is far away.
pub async fn producer_withholds_batch(rig: &mut Rig) -> Result<()> {
    let roles = rig.roles().await?;
    rig.let_voters_act().await?;
    let balance = async |name: &str| rig.client.aggregator.free_balance(identity(name).account()).await;
    let (before, bob) = (balance(&roles.producer).await?, rig.wallet("bob", rig.beta).await?);
    for chain in CHAINS {
        let producer = roles.producer.clone();
        rig.gate(chain).set(move |request| match request.is(FINALIZE) {
            true if request.caller == producer => Answer::refuse_if(true),
            // A real chain takes longer than this to mine a transaction.
            true => Answer::Late(Duration::from_secs(2)),
            false => Answer::Pass,
        });
    }
    // For a signed bundle the producer advances nothing.
    let number = rig.settle(rig.signed_transfer().await?).await?;
    ensure!(rig.wallet("bob", rig.beta).await? == bob + PAID, "Bob was not paid once");
    for chain in [A, B] {
        ensure!(rig.gate(chain).tally().refused > 0, "the producer never had the batch");
        ensure!(recorded(rig, chain, number).await?.office.round == roles.round, "the batch needed another round");
    }
    CHAINS.into_iter().for_each(|chain| rig.gate(chain).open());

    replaced_without_a_skip(rig, roles.round).await?;
    rig.check().await?;
    rig.let_voters_act().await?;
    let earned = balance(&roles.producer).await? - before;
    ensure!(earned == REWARD, "the late producer earned {earned}, and a signature alone earns {REWARD}");
    Ok(())
}

/// The producer seals nothing. The deadline is far away.
pub async fn producer_withholds_seal(rig: &mut Rig) -> Result<()> {
    let roles = rig.roles().await?;
    rig.net.processes.signal(&roles.producer, SIGSTOP);
    let number = rig.settle(rig.withdraw().await?).await?;
    rig.net.processes.signal(&roles.producer, SIGCONT);
    ensure!(recorded(rig, A, number).await?.office.round > roles.round, "the stopped producer sealed");
    replaced_without_a_skip(rig, roles.round).await
}

/// The skip reaches B, and the skipped round's batch reaches A.
pub async fn skip_races_batch(rig: &mut Rig) -> Result<()> {
    let roles = rig.roles().await?;
    rig.gate(A).set(|request| Answer::refuse_if(request.is(FINALIZE) || request.is(SKIP)));
    rig.gate(B).set(|request| Answer::refuse_if(request.is(FINALIZE) || request.is(REVOKE_SKIP)));
    // In the record of C, the batch would count as delivered.
    rig.gate(C).refuse(FINALIZE);
    rig.set_timings(LONG, DEADLINE).await?;
    let transfer = rig.transfer().await?;
    let (number, _) = rig.sealed(transfer.id).await?;

    // Without a quorum the round cannot be skipped, however long its proofs take.
    rig.until_seen("signatures", |x| x.batches.last().is_some_and(|batch| batch.timeline.signed.is_some())).await?;
    roles.others.iter().for_each(|voter| rig.net.processes.signal(voter, SIGSTOP));
    rig.set_timings(LONG, LONG).await?;
    let batch = rig.find("the proofs", async || Ok(rig.client.aggregator.delivery(number).await?)).await?;
    ensure!(batch.header.office.round == roles.round, "the round was skipped too early");
    roles.others.iter().for_each(|voter| rig.net.processes.signal(voter, SIGCONT));

    reaches(rig, B, roles.round, RoundState::Skipped).await?;
    let finalize = Action::Finalize(Box::new(batch));
    rig.client.chain(A)?.send(finalize.clone(), &identity("carol")).await?;
    rig.refused(B, finalize, "carol", "RoundIsSkipped").await?;

    // Relayers may now bring B the revoke-skip, but still no batch: that must come from A's record.
    rig.gate(B).refuse(FINALIZE);
    rig.gate(A).open();
    reaches(rig, B, roles.round, RoundState::Reopened).await?;
    rig.cli("carol", &["deliver", "--from", "A", "--to", "B"]).await?;
    rig.gate(B).open();
    rig.gate(C).open();
    rig.complete(&transfer).await?;
    ensure!(recorded(rig, B, number).await?.office.round == roles.round, "B got the batch of another round");
    // A needs neither signal, but a skip may have been on its way.
    let takes_round = async || Ok(rig.client.chain(A)?.round(roles.round, Block::Latest).await? != RoundState::Skipped);
    rig.until("A to take the round's batches", takes_round).await
}

async fn replaced_without_a_skip(rig: &Rig, round: Round) -> Result<()> {
    let overview = rig.until_seen("an early election", |x| x.office.is_some_and(|office| office.round > round)).await?;
    ensure!(overview.skipped.iter().all(|skipped| skipped.round != round), "the round was skipped");
    Ok(())
}

async fn reaches(rig: &Rig, chain: Chain, round: Round, state: RoundState) -> Result<()> {
    let (proxy, what) = (rig.client.chain(chain)?, format!("round {round} to be {state:?} on chain {chain}"));
    rig.until(&what, async || Ok(proxy.round(round, Block::Final).await? == state)).await
}

async fn is_spared_signals(rig: &Rig, chain: Chain, round: Round) -> Result<()> {
    let state = rig.client.chain(chain)?.round(round, Block::Latest).await?;
    ensure!(state == RoundState::Open, "chain {chain} had no use for a signal, and has round {round} as {state:?}");
    Ok(())
}

async fn recorded(rig: &Rig, chain: Chain, number: BatchNumber) -> Result<Header> {
    Ok(rig.client.chain(chain)?.recorded(number).await?.context("the chain has no record of the batch")?.header)
}
