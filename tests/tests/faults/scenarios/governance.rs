//! The council changes keys that nobody has, and retires a chain that is dead (R13).

use crate::rig::{A, B, C, CHAINS, Rig, gate::Answer};
use anyhow::{Context, Result, ensure};
use lockstep_client::{governance::Proposal, native::Block};
use lockstep_primitives::{
    api::{BundleId, Overview},
    keys::{KeyId, KeySet, Sizes},
    leaf::Chain,
    safeguards::Trial,
};
use lockstep_prover::Keys;
use lockstep_tests::operators::held;
use std::{fs, os::unix::fs::symlink, path::PathBuf};

/// The keys reach nobody, then two voters of four and the prover, and then a third voter.
pub async fn keys_nobody_holds(rig: &mut Rig) -> Result<()> {
    let (roles, old, new) = (rig.roles().await?, rig.overview().await?.key_id, other_keys(rig).await?);
    let everyone = rig.net.processes.running_with("--keys");
    let prover = everyone.iter().find(|name| name.starts_with("prover")).context("no prover runs")?;
    for name in &everyone {
        hand_over(rig, name, &old)?;
        let command = rig.net.processes.command(name)?.clone();
        rig.net.processes.spawn(name, command.with_value("--keys", &key_directory(rig, name).to_string_lossy()))?;
    }
    announce(rig, &new, &CHAINS).await?;
    let Trial { unproved, holders } = settles_under(rig, rig.signed_transfer().await?, old).await?;
    ensure!(unproved.len() == 1 + new.sizes().slots.len() && holders.is_empty(), "someone has the keys");

    roles.others[..2].iter().chain([prover]).try_for_each(|name| hand_over(rig, name, &new.id()))?;
    tried(rig, 2).await?;
    let trial = settles_under(rig, rig.signed_transfer().await?, old).await?;
    ensure!(trial.holders.len() == 2, "a voter holds keys that it never got");

    hand_over(rig, &roles.others[2], &new.id())?;
    for chain in CHAINS {
        takes_over(rig, chain, new.id()).await?;
    }
    rig.complete(&rig.transfer().await?).await?;
    hand_over(rig, &roles.producer, &new.id())
}

/// No relayer reaches B, which owes Bob a payout and keeps new keys from taking over. Later it comes back.
pub async fn dead_chain_is_retired(rig: &mut Rig) -> Result<()> {
    rig.spent = true;
    let (overview, new) = (rig.overview().await?, other_keys(rig).await?);
    let before = rig.status(B, Block::Latest).await?.number;
    rig.gate(B).set(|_| Answer::refuse_if(true));
    announce(rig, &new, &[A, C]).await?;
    tried(rig, overview.voters.quorum()).await?;
    settles_under(rig, rig.withdraw().await?, overview.key_id).await?;
    let transfer = rig.transfer().await?;
    let owing = rig.settle_on(&[A], transfer.id).await?;

    rig.enact(&Proposal::RetireChain(B)).await?;
    takes_over(rig, A, new.id()).await?;
    rig.closed_to("provider", rig.beta).await?;
    ensure!(rig.standing(B).await?.retired_after == Some(owing), "B is retired after another batch than its last");
    ensure!(rig.status(B, Block::Latest).await?.number == before, "B was not dead");

    // B gets what it missed until its retirement, and nothing after that.
    rig.gate(B).open();
    rig.complete(&transfer).await?;
    rig.settle_on(&[A], rig.withdraw().await?).await?;
    ensure!(rig.status(B, Block::Latest).await?.number == owing, "the retired proxy took a later batch");

    let expected = rig.wallet("provider", rig.beta).await? + held(&rig.client, "provider", rig.beta).await?;
    rig.cli("provider", &["force-exit", "--chain", "B"]).await?;
    rig.freeze(B, "provider").await?;
    rig.cli("provider", &["exit", "--chain", "B"]).await?;
    ensure!(rig.wallet("provider", rig.beta).await? == expected, "the exit paid another amount");
    Ok(())
}

/// Whichever of two key sets is not in use.
async fn other_keys(rig: &Rig) -> Result<KeySet> {
    if rig.overview().await?.key_id != rig.net.key_set.id() {
        return Ok(rig.net.key_set.clone());
    }
    let sizes = Sizes { slots: vec![4, 8], ..rig.net.options.sizes };
    Ok(Keys::new(&rig.net.tools.keys).devnet(&sizes, &|line| eprintln!("{line}"))?)
}

fn key_directory(rig: &Rig, name: &str) -> PathBuf {
    rig.net.directory.join("circuit-keys").join(name)
}

/// Puts a key set in one process's own directory.
fn hand_over(rig: &Rig, name: &str, id: &KeyId) -> Result<()> {
    let directory = key_directory(rig, name);
    fs::create_dir_all(&directory)?;
    Ok(symlink(Keys::new(&rig.net.tools.keys).path(id).canonicalize()?, Keys::new(directory).path(id))?)
}

/// Announces keys, and lets their delay pass on these chains until the voters have seen that.
async fn announce(rig: &Rig, keys: &KeySet, chains: &[Chain]) -> Result<()> {
    rig.enact(&Proposal::Keys(keys.clone())).await?;
    let (serial, _) = rig.overview().await?.announced.context("no keys are announced")?;
    for &chain in chains {
        rig.until("the signal", async || Ok(rig.status(chain, Block::Final).await?.key_serial == serial)).await?;
        rig.pass_time(chain, rig.net.options.proxy.key_delay).await?;
    }
    let ready =
        |x: &Overview| chains.iter().all(|&chain| x.chains[usize::from(chain)].state.acknowledged.keys_ready == serial);
    rig.until_seen("the delay to be acknowledged", ready).await.map(drop)
}

/// Waits until every circuit is proved with the announced keys, and so many voters hold them.
async fn tried(rig: &Rig, holders: usize) -> Result<()> {
    rig.until("the trial", async || {
        Ok(rig.safeguards().await?.trial.is_some_and(|x| x.unproved.is_empty() && x.holders.len() >= holders))
    })
    .await
}

/// Checks that a bundle settles, and under the old keys. Returns the trial of those that still wait.
async fn settles_under(rig: &Rig, id: BundleId, old: KeyId) -> Result<Trial> {
    rig.settle(id).await?;
    ensure!(rig.overview().await?.key_id == old, "the keys took over too early");
    rig.safeguards().await?.trial.context("the keys are not on trial")
}

async fn takes_over(rig: &Rig, chain: Chain, id: KeyId) -> Result<()> {
    rig.until("the takeover", async || Ok(rig.status(chain, Block::Final).await?.key_id == id)).await
}
