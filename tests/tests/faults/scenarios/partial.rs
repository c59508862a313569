//! Batches go only to the chains that they touch (R11), and anyone can still finish the job (R6).

use crate::rig::{A, B, C, CHAINS, PAID, Rig, gate::FINALIZE};
use anyhow::{Context, Result, ensure};
use lockstep_client::native::{Action, Block};
use lockstep_devnet::accounts::identity;
use lockstep_primitives::bundle::{Amount, Step};

pub async fn untouched_chain_spends_nothing(rig: &mut Rig) -> Result<()> {
    let before = rig.status(C, Block::Latest).await?;
    rig.gate(C).open();
    let spared = rig.complete(&rig.transfer().await?).await?;
    rig.check().await?;
    ensure!(rig.gate(C).tally().sent.is_empty(), "a relayer sent C a transaction");

    let wallet = rig.wallet("provider", rig.gamma).await?;
    rig.settle_on(&[C], rig.client.withdraw(&identity("provider"), rig.gamma, 1).await?).await?;
    ensure!(rig.wallet("provider", rig.gamma).await? == wallet + 1, "the withdrawal was not paid once");
    let proxy = rig.client.chain(C)?;
    ensure!(proxy.settled_after(before.number).await? == [spared + 1], "C settled more than its own batch");
    ensure!(proxy.recorded(spared).await?.is_none(), "C had to record the batch that left it alone");
    Ok(())
}

/// One batch touches B and C, and is on no chain. The next touches A and B, and reaches A. Then everyone is gone.
pub async fn delivery_crosses_gaps(rig: &mut Rig) -> Result<()> {
    let (roles, provider, mut steps) = (rig.roles().await?, identity("provider"), Vec::new());
    let before = [rig.wallet("bob", rig.beta).await?, rig.wallet("bob", rig.gamma).await?];
    for asset in [rig.beta, rig.gamma] {
        let to = rig.client.account(&identity("bob"), asset)?.exit;
        steps.extend([rig.client.take(&provider, asset, 1).await?, Step::Pay { to, asset, amount: Amount::Rest }]);
    }
    CHAINS.into_iter().for_each(|chain| rig.gate(chain).refuse(FINALIZE));
    let first = rig.settle_on(&[], rig.client.run(steps, &provider).await?).await?;
    let second = rig.settle_on(&[], rig.signed_transfer().await?).await?;

    let batch = rig.find("the proofs", async || Ok(rig.client.aggregator.delivery(second).await?)).await?;
    let leg = batch.manifest().and_then(|manifest| manifest.leg(A)).context("the batch has no leg for A")?;
    ensure!(leg.needed(second).eq([first]), "A needs other batches than the first: {leg:?}");
    rig.refused(A, Action::Finalize(Box::new(batch)), "carol", "AncestorMissing").await?;
    rig.gate(A).open();
    rig.landed(A, second).await?;
    let lost: Vec<_> = ["collator"].into_iter().chain(roles.all().map(String::as_str)).collect();
    lost.iter().try_for_each(|name| rig.net.processes.kill(name))?;

    for (chain, name, last) in [(B, "B", second), (C, "C", first)] {
        ensure!(rig.status(chain, Block::Latest).await?.number < first, "{name} was not behind");
        rig.cli("carol", &["deliver", "--from", "A", "--to", name]).await?;
        ensure!(rig.status(chain, Block::Latest).await?.number == last, "{name} did not get its batches");
        rig.gate(chain).open();
    }
    let after = [rig.wallet("bob", rig.beta).await?, rig.wallet("bob", rig.gamma).await?];
    ensure!(after == [before[0] + 1 + PAID, before[1] + 1], "Bob was not paid once for each");
    lost.iter().try_for_each(|name| rig.net.processes.restart(name))
}
