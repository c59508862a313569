//! `lockstep voter`: joining and leaving the voters.

use super::execute;
use crate::options::{NetworkFile, Wallet};
use alloy::primitives::Address;
use anyhow::Result;
use clap::Subcommand;
use lockstep_client::{Call, Error, Identity, amount, native::Fate, wallet::AGGREGATOR_DECIMALS};
use lockstep_primitives::message::possession;
use std::sync::OnceLock;

/// How often a call is sent, if it keeps losing its nonce.
const TRIES: u32 = 3;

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
                let call = Call::new("VoterRegistry", "add_bond", amount);
                execute_beside_relayer(&signer, &call, "added to the bond").await
            }
            Self::Quit(signer) => {
                execute_beside_relayer(&signer, &Call::new("VoterRegistry", "quit", ()), "leaving").await
            }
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

/// The relayer sends from the same key, and its call replaces one that races it for a nonce. So a call that was
/// refused before it could run is sent again.
async fn execute_beside_relayer(signer: &Wallet, call: &Call, done: &str) -> Result<()> {
    let (client, voter) = signer.open()?;
    let node = &client.aggregator.node;
    for tries in 1.. {
        let signed = OnceLock::new();
        let Err(error) = node.execute_noting(call, &voter.substrate, &|attempt| _ = signed.set(attempt)).await else {
            break;
        };
        let fate = match signed.get() {
            Some(&attempt) if tries < TRIES => node.fate(voter.account(), &[attempt]).await.ok(),
            _ => None,
        };
        if !never_ran(&error, fate) {
            return Err(error.into());
        }
    }
    println!("{done}");
    Ok(())
}

/// After any error but a refusal the call may yet run, and one that ran and failed would only fail again.
fn never_ran(error: &Error, fate: Option<Fate>) -> bool {
    matches!((error, fate), (Error::Refused(_), Some(Fate::Gone | Fate::Waiting)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bond_is_not_added_again_when_the_first_may_have_been() {
        let fates = [Some(Fate::Gone), Some(Fate::Waiting), Some(Fate::Failed), None];
        assert_eq!(fates.map(|fate| never_ran(&Error::Refused(String::new()), fate)), [true, true, false, false]);
        assert_eq!(fates.map(|fate| never_ran(&Error::Unsettled { transaction: [0; 32] }, fate)), [false; 4]);
    }
}
