//! The commands for holding and moving funds. Results go to standard output, and all else to standard error.

mod balance;
mod bundle;
mod deploy;
mod fee;
mod funds;
mod key;
mod offer;
mod outcome;
mod output;
mod recover;
mod repeat;
mod sending;
mod status;

use anyhow::Result;
use clap::Subcommand;
use output::Printed;

#[derive(Subcommand)]
pub enum Command {
    /// Make, import or show an encrypted key
    #[command(after_help = "Examples:\n  lockstep key new --key me.json\n  \
        lockstep key import --key me.json < phrase.txt\n  lockstep key import --key me.json --ethereum\n  \
        lockstep key show --key ~/.foundry/keystores/me")]
    Key(Printed<key::Key>),
    /// Show what you hold on each chain and on the aggregator, and what you can claim
    #[command(after_help = "Examples:\n  lockstep balance\n  lockstep balance A:ALPHA B:coin --json")]
    Balance(Printed<balance::Balance>),
    /// Move funds from your address to your leaf on the aggregator
    #[command(after_help = "Example:\n  lockstep deposit 1000 B:BETA")]
    Deposit(Printed<funds::Deposit>),
    /// Pay someone on another chain, or inside the aggregator
    #[command(after_help = "Examples:\n  lockstep transfer 100 A:ALPHA --receive B:BETA --to ADDRESS\n  \
        lockstep transfer 5 B:BETA --to ADDRESS --owner OWNER")]
    Transfer(Printed<funds::Transfer>),
    /// Move funds from your leaf to an address
    #[command(after_help = "Example:\n  lockstep withdraw 12.5 A:ALPHA")]
    Withdraw(Printed<funds::Withdraw>),
    /// Set, clear or list standing offers
    #[command(after_help = "Examples:\n  lockstep offer set 500 B:BETA --for A:ALPHA --price 2\n  \
        lockstep offer list B:BETA\n  lockstep offer clear B:BETA")]
    Offer(Printed<offer::Offer>),
    /// Show what the best offer gives for an amount
    #[command(after_help = "Example:\n  lockstep quote 100 A:ALPHA --receive B:BETA")]
    Quote(Printed<offer::Quote>),
    /// Take back an invocation that nobody has locked
    #[command(after_help = "Example:\n  lockstep revoke A:7")]
    Revoke(Printed<recover::Revoke>),
    /// Collect a payout that could not be delivered, or the funds of a failed call
    #[command(after_help = "Examples:\n  lockstep claim B:BETA --to ADDRESS\n  \
        lockstep claim B:BETA --amount 99.5\n  lockstep claim B:BETA --for ADDRESS")]
    Claim(Printed<recover::Claim>),
    /// Make a failed call again, if its fallback has not claimed the funds
    #[command(after_help = "Example:\n  lockstep retry B:3")]
    Retry(Printed<recover::Retry>),
    /// Show where a bundle is, or how the network is doing
    #[command(after_help = "Examples:\n  lockstep status\n  lockstep status A:7 --follow")]
    Status(Printed<status::Status>),
    /// Check, price, sign or submit a bundle file
    #[command(after_help = "Examples:\n  lockstep bundle check swap.toml --out fixed.toml\n  \
        lockstep bundle sign fixed.toml --key alice.json\n  lockstep bundle submit fixed.toml")]
    Bundle(Printed<bundle::Bundle>),
    /// Put a proxy on an EVM chain, or print a Substrate chain's setup. Running it again finds the same proxy
    #[command(after_help = "Examples:\n  lockstep deploy chain.toml --dry-run\n  lockstep deploy chain.toml")]
    Deploy(Printed<deploy::Deploy>),
}

impl Command {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::Key(command) => command.print(async |key| key.run()).await,
            Self::Balance(command) => command.print(balance::Balance::run).await,
            Self::Deposit(command) => command.print(funds::Deposit::run).await,
            Self::Transfer(command) => command.print(funds::Transfer::run).await,
            Self::Withdraw(command) => command.print(funds::Withdraw::run).await,
            Self::Offer(command) => command.print(offer::Offer::run).await,
            Self::Quote(command) => command.print(offer::Quote::run).await,
            Self::Revoke(command) => command.print(recover::Revoke::run).await,
            Self::Claim(command) => command.print(recover::Claim::run).await,
            Self::Retry(command) => command.print(recover::Retry::run).await,
            Self::Status(command) => command.print(status::Status::run).await,
            Self::Bundle(command) => command.print(bundle::Bundle::run).await,
            Self::Deploy(command) => command.print(deploy::Deploy::run).await,
        }
    }
}
