//! `lockstep voter`: joining and leaving the voters.

use super::execute;
use crate::options::{NetworkFile, Wallet};
use alloy::primitives::Address;
use anyhow::Result;
use clap::Subcommand;
use lockstep_client::{Call, Error, Identity, amount, wallet::AGGREGATOR_DECIMALS};
use lockstep_primitives::message::possession;

#[derive(Subcommand)]
pub enum Command {
    /// Bond, and wait for a seat. Have the relayer running first
    Register {
        #[command(flatten)]
        signer: Wallet,
        /// The bond, in aggregator tokens. Seats go to the largest
        #[arg(long)]
        bond: String,
    },
    /// Add to the bond, to win a seat or to keep one
    AddBond {
        #[command(flatten)]
        signer: Wallet,
        /// How much more, in aggregator tokens
        amount: String,
    },
    /// Give up the seat at the next change. Keep the relayer running until it is gone
    Quit(Wallet),
    /// Take the bond back, once unbonding is over
    Withdraw(Wallet),
    /// Show the seats, and who produces
    List(NetworkFile),
}

impl Command {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::Register { signer, bond } => {
                let bond = amount::parse(&bond, AGGREGATOR_DECIMALS)?;
                let register = |deployment, voter: &Identity| {
                    let signature = voter.key.sign(possession(deployment, voter.account()));
                    Call::new("VoterRegistry", "register", (signature, voter.evm.address().0.0, bond))
                };
                execute(&signer, register, "registered").await
            }
            Self::AddBond { signer, amount } => {
                let amount = amount::parse(&amount, AGGREGATOR_DECIMALS)?;
                execute(&signer, |_, _| Call::new("VoterRegistry", "add_bond", amount), "added to the bond").await
            }
            Self::Quit(signer) => quit(&signer).await,
            Self::Withdraw(signer) => {
                execute(&signer, |_, _| Call::new("VoterRegistry", "withdraw", ()), "the bond is released").await
            }
            Self::List(network) => {
                let overview = network.connect()?.aggregator.overview().await?;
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

/// The relayer sends from the same key, and its call replaces one that races it for a nonce. Quitting twice does no
/// harm, so a call that is lost is sent again.
async fn quit(signer: &Wallet) -> Result<()> {
    let ((client, voter), call) = (signer.open()?, Call::new("VoterRegistry", "quit", ()));
    let send = async || client.aggregator.node.execute(&call, &voter.substrate).await;
    match send().await {
        Err(Error::Unreachable { .. }) => send().await?,
        outcome => outcome?,
    };
    println!("leaving");
    Ok(())
}
