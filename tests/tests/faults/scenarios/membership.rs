//! The voter set changes.

use crate::rig::{A, B, C, CHAINS, LONG, Rig, expect_error, gate::FINALIZE};
use anyhow::{Context, Result, ensure};
use codec::Encode;
use lockstep_client::{Call, native::Block};
use lockstep_devnet::accounts::identity;
use lockstep_primitives::{
    Word,
    api::Overview,
    batch::{Content, Header},
    leaf::Chain,
    message::Message,
};

pub async fn newcomer_produces(rig: &mut Rig) -> Result<()> {
    let account = identity("newcomer").account();
    rig.start_relayer("newcomer", None)?;
    // Short terms bring its turn round soon.
    rig.set_timings(6, LONG).await?;
    rig.cli("newcomer", &["voter", "register", "--bond", "20000"]).await?;
    let seated = rig.until_seen("its seat", |overview| overview.voters.seat_of(&account).is_some()).await?;
    pinned(rig, &CHAINS, &seated).await?;

    rig.find("a batch of the newcomer's", async || {
        if rig.overview().await?.office.is_none_or(|office| office.producer != account) {
            return Ok(None);
        }
        let number = rig.settle(rig.withdraw().await?).await?;
        Ok(rig.client.chain(A)?.recorded(number).await?.filter(|batch| batch.header.office.producer == account))
    })
    .await?;
    rig.set_timings(LONG, LONG).await
}

/// B misses a batch of the old voters, the batch that changes them, and a batch of the new ones.
pub async fn founder_quits_while_chain_lags(rig: &mut Rig) -> Result<()> {
    let (founder, old_root) = ("voter-1", rig.overview().await?.voters.root);
    rig.gate(B).refuse(FINALIZE);
    let first = rig.settle_on(&[A], rig.signed_transfer().await?).await?;
    rig.cli(founder, &["voter", "quit"]).await?;
    expect_error(rig.cli(founder, &["voter", "withdraw"]).await, "StillBonded")?;
    let changed = unseated(rig, founder, &[A, C]).await?;
    let last = rig.settle_on(&[A], rig.signed_transfer().await?).await?;

    let lagging = rig.status(B, Block::Latest).await?;
    ensure!(lagging.number < first && last >= first + 2 && lagging.voter_root == old_root, "B was not behind");
    rig.gate(B).open();
    rig.landed(B, last).await?;
    pinned(rig, &[B], &changed).await?;
    rig.until("its bond", async || rig.cli(founder, &["voter", "withdraw"]).await.map(|_| true)).await
}

pub async fn double_signer_is_slashed(rig: &mut Rig) -> Result<()> {
    let name = &rig.roles().await?.others[0];
    let (cheat, reporter, deployment) = (identity(name), identity("carol"), rig.net.network.deployment);
    let [real, other] = two_contents(rig).await?;
    let report = |headers: [Header; 2]| {
        let signed = headers.map(|header| (header, cheat.key.sign(Message::Batch(header).digest(deployment))));
        Call::new("Voting", "report_equivocation", signed)
    };

    let node = &rig.client.aggregator.node;
    expect_error(node.execute(&report([real, real]), &reporter.substrate).await, "NoEquivocation")?;
    ensure!(bond(rig, name).await? > 0, "the voter had no bond");
    node.execute(&report([real, other]), &reporter.substrate).await?;
    ensure!(bond(rig, name).await? == 0, "the voter kept its bond");
    unseated(rig, name, &CHAINS).await?;
    rig.complete(&rig.transfer().await?).await.map(drop)
}

/// A voter's relayer signs a batch, and its key then sends a signature on another content. Only relayers watch.
pub async fn relayers_report_double_signer(rig: &mut Rig) -> Result<()> {
    let roles = rig.roles().await?;
    let (name, deployment) = (&roles.others[0], rig.net.network.deployment);
    rig.settle(rig.withdraw().await?).await?;
    // It would report itself, and the others must not depend on that.
    rig.net.processes.kill(name)?;
    rig.let_voters_act().await?;
    ensure!(bond(rig, name).await? > 0, "the voter had no bond");

    let (cheat, message) = (identity(name), Message::Batch(two_contents(rig).await?[1]));
    let sign = Call::new("Voting", "sign", (message, cheat.key.sign(message.digest(deployment))));
    expect_error(rig.client.aggregator.node.execute(&sign, &cheat.substrate).await, "NotRequested")?;
    rig.until("the slash", async || Ok(bond(rig, name).await? == 0)).await?;
    for other in roles.all().filter(|other| *other != name) {
        ensure!(bond(rig, other).await? > 0, "{other} was slashed too");
    }
    unseated(rig, name, &CHAINS).await?;
    rig.complete(&rig.transfer().await?).await.map(drop)
}

/// The header of A's last batch, and one for the same number with another root.
async fn two_contents(rig: &Rig) -> Result<[Header; 2]> {
    let number = rig.status(A, Block::Final).await?.number;
    let real = rig.client.chain(A)?.recorded(number).await?.context("A has no batch")?.header;
    Ok([real, Header { content: Content { new_root: Word::from(1), ..real.content }, ..real }])
}

async fn bond(rig: &Rig, name: &str) -> Result<u128> {
    let (_owner, _payee, bond): (Word, [u8; 20], u128) =
        rig.stored("VoterRegistry", "Voters", &identity(name).account().encode()).await?;
    Ok(bond)
}

/// Waits until a voter's seat is gone, on the aggregator and on these chains, and stops its relayer.
async fn unseated(rig: &mut Rig, name: &str, chains: &[Chain]) -> Result<Overview> {
    let account = identity(name).account();
    let overview = rig.until_seen("its seat to go", |overview| overview.voters.seat_of(&account).is_none()).await?;
    pinned(rig, chains, &overview).await?;
    rig.net.processes.kill(name)?;
    Ok(overview)
}

async fn pinned(rig: &Rig, chains: &[Chain], overview: &Overview) -> Result<()> {
    for &chain in chains {
        rig.until(&format!("chain {chain} to pin the new voters"), async || {
            Ok(rig.status(chain, Block::Final).await?.voter_root == overview.voters.root)
        })
        .await?;
    }
    Ok(())
}
