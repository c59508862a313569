//! Proxies of version 1 beside partial ones (R11).

use crate::{
    NEW_PROXY, apply_all,
    rig::{Release::Old, Rig, SUBSTRATE},
    status,
};
use anyhow::{Context, Result};
use futures::future::try_join_all;
use lockstep_primitives::leaf::Chain;
use lockstep_tests::operators::LIMIT;

const CHAINS: [Chain; 4] = [0, 1, SUBSTRATE, NEW_PROXY];

pub async fn only_partial_proxies_are_spared(rig: &Rig) -> Result<()> {
    let agreed = async || {
        let chains = rig.client.aggregator.traffic().await.ok()??.chains;
        chains.iter().all(|view| view.tariff.partial == (view.chain >= SUBSTRATE)).then_some(())
    };
    rig.net.wait_for("the voters to see which proxies are partial", LIMIT, agreed).await?;

    // The new proxy is spared two batches, and then takes one across that gap.
    for (token, takers) in [("B:BETA", &[0, 1][..]), ("C:DELTA", &[0, 1, SUBSTRATE]), ("A2:ALPHA", &[0, 1, NEW_PROXY])]
    {
        let before = try_join_all(CHAINS.map(|chain| status(rig, chain))).await?;
        let id = rig.send(Old, "provider", &format!("deposit 1 {token}"))?;
        apply_all(rig, [id]).await?;
        let (number, _) = rig.client.aggregator.status(id).await?.and_then(|x| x.batch).context("it has no batch")?;
        for (chain, before) in CHAINS.into_iter().zip(before) {
            let expected = if takers.contains(&chain) { number } else { before.number };
            assert_eq!(status(rig, chain).await?.number, expected, "chain {chain}, after a deposit of {token}");
        }
    }
    let last = rig.client.chain(0)?.recorded(status(rig, 0).await?.number).await?.context("A has no batch")?;
    assert!(last.manifest().is_some() && !status(rig, 0).await?.partial);
    Ok(())
}
