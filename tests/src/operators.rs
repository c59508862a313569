//! What the tests of governance, upgrades and zombienet share: acting as the council, and keeping funds moving.

use crate::{lockstep, succeed};
use anyhow::{Result, ensure};
use lockstep_client::{Client, Error, native::Block};
use lockstep_devnet::{
    Devnet,
    accounts::{self, COUNCIL, identity},
};
use lockstep_primitives::{
    api::{BundleId, Verdict},
    batch::BatchNumber,
    bundle::{Amount, Step},
    leaf::Asset,
};
use std::{process::Command, time::Duration};

/// How long to wait for anything that takes a few batches, even on a busy machine.
pub const LIMIT: Duration = Duration::from_secs(900);

/// The `lockstep` command, with the key of one of the devnet's accounts.
pub fn as_user(devnet: &Devnet, name: &str, args: &[&str]) -> Result<Command> {
    let mut command = lockstep(args)?;
    command
        .env("LOCKSTEP_NETWORK", devnet.network_file())
        .env("LOCKSTEP_KEY", accounts::key_file(&devnet.directory, name));
    command.env("LOCKSTEP_STATE", devnet.directory.join("state"));
    command.env("LOCKSTEP_PASSWORD_FILE", accounts::password_file(&devnet.directory));
    command.env("LOCKSTEP_CHECKPOINTS", devnet.directory.join("checkpoints"));
    Ok(command)
}

/// Opens a motion with `lockstep governance propose`, has these members vote for it, and returns its hash.
pub fn propose(devnet: &Devnet, what: &[&str], voters: &[&str]) -> Result<String> {
    let motion =
        succeed(&mut as_user(devnet, COUNCIL[0], &[&["governance", "propose"], what].concat())?)?.trim().to_owned();
    for member in voters {
        succeed(&mut as_user(devnet, member, &["governance", "vote", &motion])?)?;
    }
    Ok(motion)
}

/// Takes a motion all the way.
pub fn pass(devnet: &Devnet, what: &[&str]) -> Result<()> {
    let motion = propose(devnet, what, &COUNCIL)?;
    succeed(&mut as_user(devnet, "carol", &["governance", "enact", &motion])?).map(drop)
}

/// Whether every chain has, in a final block, the batches up to this sealed one that go to it.
pub async fn is_settled(client: &Client, number: BatchNumber) -> Result<bool, Error> {
    let traffic = client.aggregator.traffic().await?;
    for config in &client.network.chains {
        let last = traffic.as_ref().and_then(|traffic| traffic.chain(config.index)).map_or(number, |view| view.last);
        if client.chain(config.index)?.status(Block::Final).await?.number < number.min(last) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Waits, with no time limit, until a bundle is final on every chain that settles its batch.
pub async fn follow(client: &Client, id: BundleId) -> Result<Verdict> {
    let probe = async || {
        let Some(status) = client.aggregator.status(id).await? else { return Ok(None) };
        let Some((number, _)) = status.batch else { return Ok(None) };
        Ok(is_settled(client, number).await?.then_some(status.verdict))
    };
    loop {
        match probe().await {
            Ok(Some(verdict)) => return Ok(verdict),
            Ok(None) | Err(Error::Unreachable { .. }) => tokio::time::sleep(Duration::from_millis(500)).await,
            Err(error) => return Err(error.into()),
        }
    }
}

/// Like [`follow`], but fails if that takes too long or a process dies.
pub async fn settle(devnet: &Devnet, client: &Client, id: BundleId) -> Result<Verdict> {
    devnet.supervise("a bundle to settle", LIMIT, follow(client, id)).await
}

/// Like [`settle`], for a bundle that must be applied.
pub async fn apply(devnet: &Devnet, client: &Client, id: BundleId) -> Result<()> {
    let verdict = settle(devnet, client, id).await?;
    ensure!(matches!(verdict, Verdict::Applied(_)), "{id:?} ended as {verdict:?}");
    Ok(())
}

/// Moves one unit from Alice's leaf to Bob's.
pub async fn send_one(client: &Client, asset: Asset) -> Result<BundleId> {
    let (alice, to) = (identity("alice"), client.account(&identity("bob"), asset)?);
    Ok(client.run(vec![client.take(&alice, asset, 1).await?, Step::Put { to, amount: Amount::Rest }], &alice).await?)
}

/// What someone's leaf holds.
pub async fn held(client: &Client, name: &str, asset: Asset) -> Result<u128> {
    Ok(client.leaf(&identity(name), asset).await?.map_or(0, |(_, leaf)| leaf.balance))
}
