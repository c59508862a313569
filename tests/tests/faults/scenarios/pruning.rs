//! Nodes as they really are: slow to finalise, short of old states, and not always on the chain that they were on.

use crate::rig::{A, B, CHAINS, LONG, PAID, Rig, Roles, gate::Answer};
use anyhow::{Result, ensure};
use lockstep_client::{FaultKind, native::Block};
use lockstep_devnet::{Options, accounts::identity};
use lockstep_tests::operators::held;
use serde_json::json;
use std::{convert::Infallible, time::Duration};

const FINALITY: u32 = 200;

/// Only the term differs from what `lockstep devnet up` sets, so that any new round is a fault.
pub fn slow_and_pruned() -> Options {
    let genesis = json!({ "voting": { "parameters": { "term": LONG } } });
    Options { genesis, states: Some(128), ..Options::default() }.with_finality(FINALITY)
}

/// In real time. Batches land while the locks wait for finality, so each final block differs from every kept state.
pub async fn final_state_is_pruned(rig: &mut Rig) -> Result<()> {
    for chain in CHAINS {
        let funds = rig.client.chain(chain)?.funds([0; 20], Default::default(), Block::Final).await;
        ensure!(funds.is_err_and(|error| error.fault() == Some(FaultKind::Pruned)), "the final state is still there");
    }
    let (roles, before) = (rig.roles().await?, rig.wallet("bob", rig.beta).await?);
    let (first, start) = (rig.transfer().await?, rig.status(A, Block::Latest).await?.block);
    let (signed, second) = (rig.signed_transfer().await?, rig.transfer().await?);
    let half_way = async || Ok(rig.status(A, Block::Latest).await?.block > start + u64::from(FINALITY / 2));
    in_good_time(rig, &roles, rig.until("half of the wait for finality", half_way)).await?;

    rig.net.processes.restart(&roles.others[0])?;
    let settling = async {
        rig.sealed(first.id).await?;
        let waited = rig.status(A, Block::Latest).await?.block - start;
        ensure!(waited >= FINALITY.into(), "an invocation was admitted after {waited} blocks");
        rig.cli("alice", &["audit"]).await?;
        for id in [signed, first.id, second.id] {
            rig.settle(id).await?;
        }
        // This waits for the reports of all four voters.
        rig.check().await
    };
    in_good_time(rig, &roles, settling).await?;
    ensure!(rig.wallet("bob", rig.beta).await? == before + 3 * PAID, "Bob was not paid three times");
    rig.cli("alice", &["audit"]).await.map(drop)
}

/// Runs `work`, and fails as soon as anything shows that a voter has missed a deadline.
async fn in_good_time(rig: &Rig, roles: &Roles, work: impl Future<Output = Result<()>>) -> Result<()> {
    let watch = async {
        loop {
            let (overview, safeguards) = (rig.overview().await?, rig.safeguards().await?);
            let in_office = overview.office.is_some_and(|office| office.round == roles.round);
            ensure!(in_office && overview.skipped.is_empty(), "the producer was skipped");
            ensure!(safeguards.late.is_empty(), "the producer was reported late");
            ensure!(overview.voters.members().count() == roles.all().count(), "a voter lost its seat");
            ensure!(safeguards.held.is_none(), "a batch was held for want of an outlook");
            for chain in CHAINS {
                ensure!(safeguards.chain(chain).is_some_and(|x| !x.under_notice), "chain {chain} is under notice");
                ensure!(rig.status(chain, Block::Latest).await?.last_recorded == 0, "a batch was taken for stranded");
            }
            tokio::time::sleep(Duration::from_secs(2)).await;
        }
    };
    tokio::select! {
        done = work => done,
        missed = watch => missed.map(|never: Infallible| match never {}),
    }
}

/// Every voter's first endpoint for A starts to serve B, though it still names A's chain id when it is asked for it.
pub async fn endpoint_turns_to_another_chain(rig: &mut Rig) -> Result<()> {
    const SPARE: &str = "spare";
    let (roles, carol, chains) = (rig.roles().await?, identity("carol"), rig.net.network.chains.clone());
    ensure!(chains[0].proxy == chains[1].proxy, "the proxies have different addresses");
    let spare = rig.gate(A).url(SPARE);
    for voter in roles.all() {
        rig.start_relayer_with(voter, |network| network.chains[0].rpc.push(spare.clone()))?;
    }
    rig.settle(rig.withdraw().await?).await?;

    let other = chains[1].rpc[0].clone();
    rig.gate(A).set(move |request| match request.caller == SPARE || request.json["method"] == "eth_chainId" {
        true => Answer::Pass,
        false => Answer::Divert(other.clone()),
    });
    // B's queue comes to have an entry at the index that A's will use next.
    let before = (held(&rig.client, "carol", rig.alpha).await?, held(&rig.client, "carol", rig.beta).await?);
    let count =
        rig.status(A, Block::Latest).await?.length.saturating_sub(rig.status(B, Block::Latest).await?.length) + 1;
    let mut deposits = Vec::new();
    for _ in 0..count {
        deposits.push(rig.client.deposit(&carol, rig.beta, 1).await?);
    }
    deposits.push(rig.client.deposit(&carol, rig.alpha, 1000).await?);
    for id in deposits {
        rig.settle(id).await?;
    }
    let after = (held(&rig.client, "carol", rig.alpha).await?, held(&rig.client, "carol", rig.beta).await?);
    ensure!(after == (before.0 + 1000, before.1 + u128::from(count)), "Carol held {before:?}, and holds {after:?}");
    rig.check().await?;
    rig.gate(A).open();
    roles.all().try_for_each(|voter| rig.start_relayer(voter, None))
}
