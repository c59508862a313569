//! `lockstep voter` and `lockstep provers`: joining and leaving the two sets of operators.

use super::Signer;
use crate::options::{KeyFile, NetworkFile};
use alloy::primitives::Address;
use anyhow::Result;
use clap::Subcommand;
use lockstep_client::{
    Aggregator, Client, Identity, amount,
    native::Sender,
    node::{Call, Node},
    text,
};
use lockstep_primitives::message::possession;
use std::path::PathBuf;

/// The decimals of the aggregator's token.
pub const DECIMALS: u8 = 12;

#[derive(Subcommand)]
pub enum Command {
    /// Bond, and wait for a seat. Have the relayer running first
    Register {
        #[command(flatten)]
        signer: Signer,
        /// The bond, in aggregator tokens. Seats go to the largest
        #[arg(long)]
        bond: String,
    },
    /// Give up the seat at the next change. Keep the relayer running until it is gone
    Quit(Signer),
    /// Take the bond back, once unbonding is over
    Withdraw(Signer),
    /// Show the seats, and who produces
    List(NetworkFile),
}

impl Command {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::Register { signer, bond } => {
                let (bond, (client, voter)) = (amount::parse(&bond, DECIMALS)?, signer.open()?);
                let signature = voter.key.sign(possession(client.network.deployment, voter.account()));
                let call = Call::new("VoterRegistry", "register", (signature, voter.evm.address().0.0, bond));
                execute(&client.aggregator, &call, &voter, "registered").await
            }
            Self::Quit(signer) => execute_plain(&signer, "VoterRegistry", "quit", "leaving").await,
            Self::Withdraw(signer) => execute_plain(&signer, "VoterRegistry", "withdraw", "the bond is released").await,
            Self::List(network) => {
                let overview = Client::new(network.load()?, Sender::Shared)?.aggregator.overview().await?;
                for (seat, member) in
                    overview.voters.seats.iter().enumerate().filter_map(|(seat, x)| Some((seat, (*x)?)))
                {
                    let office = overview.office.filter(|office| office.producer == member.account);
                    let role = office.map(|office| format!("  produces round {}", office.round)).unwrap_or_default();
                    println!(
                        "seat {seat:>2}  {}  {}{role}",
                        subxt::utils::AccountId32(member.account),
                        Address::from(member.payee)
                    );
                }
                Ok(())
            }
        }
    }
}

#[derive(Subcommand)]
pub enum Provers {
    /// Pay the deposit, and start getting leases
    Join(Signer),
    /// Stop getting leases, and take the deposit back
    Leave(Signer),
    /// Make a node's offchain worker serve this key's leases. The node then holds the key's sr25519 secret
    Attach {
        #[command(flatten)]
        key: KeyFile,
        /// Your own node. It must allow unsafe RPC methods, as it does on loopback
        #[arg(long, default_value = "ws://127.0.0.1:9944")]
        node: String,
        /// The prover that the node should call
        #[arg(long, default_value = lockstep_primitives::job::DEFAULT_PROVER_URL)]
        prover: String,
        /// A file that holds that prover's bearer token
        #[arg(long, value_name = "FILE")]
        token_file: Option<PathBuf>,
    },
}

impl Provers {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::Join(signer) => execute_plain(&signer, "ProofScheduler", "register", "joined").await,
            Self::Leave(signer) => execute_plain(&signer, "ProofScheduler", "quit", "left").await,
            Self::Attach { key, node, prover, token_file } => {
                let token = token_file.as_deref().map(text::read).transpose()?;
                let node = Node::new(vec![node], None);
                lockstep_client::worker::attach(&node, &*key.seed()?, &prover, token.as_deref().map(str::trim)).await?;
                println!("attached");
                Ok(())
            }
        }
    }
}

async fn execute_plain(signer: &Signer, pallet: &'static str, name: &'static str, done: &str) -> Result<()> {
    let (client, sender) = signer.open()?;
    execute(&client.aggregator, &Call::new(pallet, name, ()), &sender, done).await
}

async fn execute(aggregator: &Aggregator, call: &Call, sender: &Identity, done: &str) -> Result<()> {
    aggregator.node.execute(call, &sender.substrate).await?;
    println!("{done}");
    Ok(())
}
