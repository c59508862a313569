//! `lockstep voter`: joining and leaving the voters.

use super::execute;
use crate::options::{NetworkFile, Wallet};
use alloy::primitives::Address;
use anyhow::Result;
use clap::Subcommand;
use lockstep_client::{Call, Error, Identity, amount, wallet::AGGREGATOR_DECIMALS};
use lockstep_primitives::message::possession;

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
                execute_beside_relayer(&signer, &call, lost_its_nonce, "added to the bond").await
            }
            Self::Quit(signer) => {
                // Quitting twice does no harm, so it is sent again even if its fate is unknown.
                let again = |error: &Error| lost_its_nonce(error) || matches!(error, Error::Unreachable { .. });
                execute_beside_relayer(&signer, &Call::new("VoterRegistry", "quit", ()), again, "leaving").await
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

/// The relayer sends from the same key, and its call replaces one that races it for a nonce. So a call is sent
/// `again` after some errors.
async fn execute_beside_relayer(signer: &Wallet, call: &Call, again: fn(&Error) -> bool, done: &str) -> Result<()> {
    let ((client, voter), mut tries) = (signer.open()?, 1);
    while let Err(error) = client.aggregator.node.execute(call, &voter.substrate).await {
        if tries == TRIES || !again(&error) {
            return Err(error.into());
        }
        tries += 1;
    }
    println!("{done}");
    Ok(())
}

/// Whether the node said that another transaction has the nonce. After any other error the call may yet run.
fn lost_its_nonce(error: &Error) -> bool {
    let signs = ["usurped", "Priority is too low", "Transaction is outdated", "bad nonce"];
    signs.iter().any(|sign| error.to_string().contains(sign))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bond_is_not_added_again_when_the_first_may_have_been() {
        let broken = |cause: &str| Error::Unreachable { endpoint: "node".into(), cause: cause.into() };
        assert!(lost_its_nonce(&broken("Transaction was usurped by another with the same nonce")));
        assert!(lost_its_nonce(&Error::Refused("Priority is too low: (9 vs 1)".into())));
        assert!(!lost_its_nonce(&broken("no answer in 600 s")));
    }
}
