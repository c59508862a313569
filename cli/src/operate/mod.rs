//! The commands for running a network, and for leaving one.

mod audit;
mod ceremony;
mod collator;
mod deliver;
mod doctor;
mod explorer;
mod governance;
mod leaving;
mod prices;
mod provers;
mod snapshot;
mod voter;

use crate::options::Wallet;
use anyhow::Result;
use clap::Subcommand;
use lockstep_client::{Call, Identity};
use lockstep_primitives::Word;

#[derive(Subcommand)]
pub enum Command {
    /// Queue exits of your balances on a chain, which the aggregator cannot refuse
    ForceExit(leaving::ForceExit),
    /// Give notice to a proxy whose queue has waited longer than its freeze delay, and after the notice freeze it
    Freeze(leaving::OnChain),
    /// Recover your funds from a frozen proxy, with no help from the aggregator
    Exit(leaving::Exit),
    /// Rebuild the state from each native chain's record, and check that each proxy holds what it owes
    Audit(audit::Audit),
    /// Export a chain's leaves, so that leaving needs no old blocks
    #[command(subcommand)]
    Snapshot(snapshot::Command),
    /// Check a set-up, and say how to mend what is wrong
    Doctor(doctor::Doctor),
    /// Serve a read-only web page that shows the network, and follows bundles
    Explorer(explorer::Explorer),
    /// Take the batches that one chain has to another that lacks them
    Deliver(deliver::Deliver),
    /// Join, leave or list the voters
    #[command(subcommand)]
    Voter(voter::Command),
    /// Join or leave the collators
    #[command(subcommand)]
    Collator(collator::Command),
    /// Join or leave the provers, and set up a node's offchain worker
    #[command(subcommand)]
    Provers(provers::Command),
    /// Propose, vote on and enact the council's motions
    #[command(subcommand)]
    Governance(governance::Command),
    /// Make circuit keys, in a ceremony that anyone can verify
    #[command(subcommand)]
    Ceremony(ceremony::Command),
}

impl Command {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::ForceExit(command) => command.run().await,
            Self::Freeze(command) => command.freeze().await,
            Self::Exit(command) => command.run().await,
            Self::Audit(command) => command.run().await,
            Self::Snapshot(command) => command.run().await,
            Self::Doctor(command) => command.run().await,
            Self::Explorer(command) => command.run().await,
            Self::Deliver(command) => command.run().await,
            Self::Voter(command) => command.run().await,
            Self::Collator(command) => command.run().await,
            Self::Provers(command) => command.run().await,
            Self::Governance(command) => command.run().await,
            Self::Ceremony(command) => command.run(),
        }
    }
}

/// Sends the aggregator the call that `make` gives for this deployment and key, and says when that is final.
async fn execute(signer: &Wallet, make: impl FnOnce(Word, &Identity) -> Call, done: &str) -> Result<()> {
    let (client, sender) = signer.open()?;
    client.aggregator.node.execute(&make(client.network.deployment, &sender), &sender.substrate).await?;
    println!("{done}");
    Ok(())
}
