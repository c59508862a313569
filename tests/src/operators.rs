//! What the tests of governance, upgrades and zombienet share: acting as the council, and keeping funds moving.

use crate::{lockstep, succeed};
use anyhow::{Result, ensure};
use lockstep_client::Client;
use lockstep_devnet::{
    Devnet,
    accounts::{self, COUNCIL, identity},
};
use lockstep_primitives::{
    api::{BundleId, Verdict},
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
    command.env("LOCKSTEP_PASSWORD_FILE", accounts::password_file(&devnet.directory));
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

/// Waits until a bundle is final on every chain.
pub async fn settle(devnet: &Devnet, client: &Client, id: BundleId) -> Result<Verdict> {
    let chains: Vec<_> = client.network.chains.iter().map(|chain| chain.index).collect();
    devnet.supervise("a bundle to settle", LIMIT, async { Ok(client.follow(id, &chains, |_| ()).await?) }).await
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
