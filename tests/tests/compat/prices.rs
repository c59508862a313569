//! The council sets prices, on proxies whose least fee cannot follow them (R10).

use crate::{
    BETA, apply_all,
    rig::{
        Release::{New, Old},
        Rig,
    },
    wallet,
};
use anyhow::Result;
use lockstep_devnet::accounts::identity;
use lockstep_primitives::{api::Verdict, machine::Reason};
use lockstep_tests::operators::settle;

pub async fn a_subsidy_keeps_the_released_wallet_going(rig: &Rig) -> Result<()> {
    let (before, bob) = (wallet(rig, "bob", 1).await?, identity("bob").evm.address());
    let transfer = format!("transfer 1 A:ALPHA --receive B:BETA --to {bob}");
    rig.pass(New, &["sharing", "--batch-fee", "0.25", "--least-share", "10", "--longest-wait", "30s"])?;
    for chain in ["A", "B"] {
        rig.pass(New, &["rate", chain, "--value", "1000"])?;
    }
    let (unpaid, paid) = (rig.send(Old, "alice", &transfer)?, rig.send(New, "carol", &transfer)?);
    assert_eq!(settle(&rig.net, &rig.client, unpaid).await?, Verdict::Refunded(Reason::Underpaid.at(0)));

    rig.pass(New, &["rate", "A", "--value", "1000", "--subsidy", "100"])?;
    apply_all(rig, [paid, rig.send(Old, "alice", &transfer)?]).await?;
    assert_eq!(wallet(rig, "bob", 1).await? - before, 4 * BETA);
    Ok(())
}
