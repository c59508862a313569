//! Nobody spends another's money (R10).

use crate::rig::{A, B, Rig};
use anyhow::{Context, Result, ensure};
use lockstep_client::{governance::Proposal, native::Block};
use lockstep_devnet::accounts::identity;
use lockstep_primitives::{
    api::Verdict,
    bundle::{Amount, Payload, SignedBundle, Step},
    fees::Rate,
    machine::Reason,
};

/// For A's least fee, Bob asks for leaves and for calls on B. Then he pays for the leaves, at a price that is stale.
pub async fn underpaid_invocations_are_refunded(rig: &mut Rig) -> Result<()> {
    let (client, bob, wallet) = (&rig.client, identity("bob"), rig.wallet("bob", rig.alpha).await?);
    let (own, strangers) = (client.account(&bob, rig.alpha)?.exit, ["first", "second", "third"].map(identity));
    let call = |asset, amount| Step::Call {
        to: own,
        asset,
        amount,
        payload: Payload { fallback: own, data: Default::default() },
    };
    let mut calls = vec![call(rig.alpha, Amount::Rest)];
    calls.resize(7, call(rig.beta, Amount::Exact(0)));
    let mut puts = vec![Step::Pay { to: own, asset: rig.alpha, amount: Amount::Rest }];
    for stranger in &strangers {
        puts.push(Step::Put { to: client.account(stranger, rig.beta)?, amount: Amount::Exact(0) });
    }
    let (calls, puts) = (invocation(rig, calls).await?, invocation(rig, puts).await?);

    let before = rig.status(B, Block::Latest).await?.number;
    rig.gate(B).open();
    let ids = [client.start_paying(calls, None, &bob).await?, client.start_paying(puts.clone(), None, &bob).await?];
    for id in ids {
        let (number, verdict) = rig.sealed(id).await?;
        ensure!(verdict == Verdict::Refunded(Reason::Underpaid.at(0)), "{id:?} ended as {verdict:?}");
        rig.landed(A, number).await?;
    }
    ensure!(rig.wallet("bob", rig.alpha).await? == wallet, "Bob does not have his tokens back");
    ensure!(rig.route(B).await?.last == before && rig.gate(B).tally().sent.is_empty(), "B was sent something");
    ensure!(client.leaf(&strangers[0], rig.beta).await?.is_none(), "a leaf was opened");

    // A's coin falls, so all that it pays for costs more of it.
    let least = async || anyhow::Ok(client.aggregator.quote(&puts.bundle).await?.context("there is no quote")?.least);
    let (quoted, fee, rate) = (least().await?, client.fee(&puts.bundle).await?.economy, rig.route(A).await?.rate);
    rig.enact(&Proposal::Rate(A, Rate { value: rate.value / 8 * 7, ..rate })).await?;
    ensure!(least().await? >= quoted + quoted / 10, "the price did not rise by a tenth");
    rig.settle_on(&[A, B], client.start_paying(puts.clone(), Some(fee), &bob).await?).await?;
    rig.enact(&Proposal::Rate(A, rate)).await
}

/// These steps, after Bob pays in one unit on A.
async fn invocation(rig: &Rig, mut steps: Vec<Step>) -> Result<SignedBundle> {
    steps.insert(0, rig.client.receive(&identity("bob"), rig.alpha, 1)?);
    Ok(rig.client.bundle(steps).await?.sign(rig.net.network.deployment, &[]))
}
