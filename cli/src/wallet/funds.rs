//! `lockstep deposit`, `transfer` and `withdraw`.

use super::{
    offer::Slippage,
    output::{Report, say},
    sending::{Lifetime, Sending},
};
use crate::options::Wallet;
use anyhow::Result;
use clap::{ArgGroup, Args, ValueEnum};
use lockstep_client::{
    Client, Error,
    wallet::{self, Source, Token, address},
};

/// An amount of a token.
#[derive(Args)]
pub struct Sum {
    /// In whole tokens, such as 12.5
    amount: String,
    /// As CHAIN:NAME, CHAIN:ADDRESS or CHAIN:coin
    token: String,
}

impl Sum {
    pub async fn read(&self, client: &Client) -> Result<(Token, u128)> {
        let token = client.token_named(&self.token).await?;
        match token.parse(&self.amount)? {
            0 => Err(Error::Input("the amount must be above zero".into()).into()),
            amount => Ok((token, amount)),
        }
    }
}

/// What the three commands share.
#[derive(Args)]
struct Movement {
    #[command(flatten)]
    sum: Sum,
    #[command(flatten)]
    wallet: Wallet,
    #[command(flatten)]
    lifetime: Lifetime,
    #[command(flatten)]
    sending: Sending,
}

#[derive(Args)]
pub struct Deposit {
    #[command(flatten)]
    movement: Movement,
}

#[derive(Args)]
pub struct Withdraw {
    #[command(flatten)]
    movement: Movement,
    /// The address to pay [default: your own]
    #[arg(long, value_name = "ADDRESS")]
    to: Option<String>,
}

#[derive(Args)]
#[command(group(ArgGroup::new("destination").args(["receive", "owner"]).required(true).multiple(true)))]
pub struct Transfer {
    #[command(flatten)]
    movement: Movement,
    /// The recipient's address
    #[arg(long, value_name = "ADDRESS")]
    to: String,
    /// The token that the recipient gets, through the best offer
    #[arg(long, value_name = "TOKEN")]
    receive: Option<String>,
    /// Credit this owner's leaf on the aggregator, with --to as its exit address
    #[arg(long)]
    owner: Option<String>,
    /// Where the funds come from [default: leaf with --owner, and otherwise wallet]
    #[arg(long)]
    from: Option<Origin>,
    #[command(flatten)]
    slippage: Slippage,
}

#[derive(Clone, Copy, ValueEnum)]
enum Origin {
    /// Your address on the token's chain
    Wallet,
    /// What you have deposited
    Leaf,
}

impl Deposit {
    pub async fn run(self) -> Result<Report> {
        let Movement { sum, wallet, lifetime, sending } = self.movement;
        let (client, who) = wallet.open()?;
        let (Token { asset, .. }, amount) = sum.read(&client).await?;
        let (to, owner) = (client.account(&who, asset)?.exit, Some(who.owner()));
        let transfer = wallet::Transfer { from: Source::Wallet, asset, amount, quote: None, to, owner };
        let signed = client.signed(client.transfer_steps(&who, &transfer).await?, &who, lifetime.expires).await?;
        sending.send(&client, &who, signed, None).await
    }
}

impl Withdraw {
    pub async fn run(self) -> Result<Report> {
        let Movement { sum, wallet, lifetime, sending } = self.movement;
        let (client, who) = wallet.open()?;
        let (Token { asset, .. }, amount) = sum.read(&client).await?;
        let to = match &self.to {
            Some(text) => client.notation(asset).await?.parse(text)?,
            None => client.account(&who, asset)?.exit,
        };
        let transfer = wallet::Transfer { from: Source::Leaf, asset, amount, quote: None, to, owner: None };
        let signed = client.signed(client.transfer_steps(&who, &transfer).await?, &who, lifetime.expires).await?;
        sending.send(&client, &who, signed, self.to.is_some().then_some("Withdraw?")).await
    }
}

impl Transfer {
    pub async fn run(self) -> Result<Report> {
        let Movement { sum, wallet, lifetime, sending } = self.movement;
        let (client, who) = wallet.open()?;
        let (sent, amount) = sum.read(&client).await?;
        let received = match &self.receive {
            Some(text) => client.token_named(text).await?,
            None => sent.clone(),
        };
        let to = client.notation(received.asset).await?.parse(&self.to)?;
        let owner = self.owner.as_deref().map(address::parse_owner).transpose()?;
        let quote = match received == sent {
            true => None,
            false => Some(client.quote(&sent, amount, &received, self.slippage.basis_points).await?),
        };
        let from = match (self.from, owner) {
            (Some(Origin::Leaf), _) | (None, Some(_)) => Source::Leaf,
            _ => Source::Wallet,
        };
        let transfer = wallet::Transfer { from, asset: sent.asset, amount, quote, to, owner };
        let signed = client.signed(client.transfer_steps(&who, &transfer).await?, &who, lifetime.expires).await?;
        say(format!("You send {}.", sent.show(amount)));
        if let Some(quote) = quote {
            let (price, least) = (received.show_price(quote.price, &sent), received.show(quote.min_output));
            say(format!("The best offer gives {price}. For less than {least}, the transfer does not happen."));
        }
        if let Some(owner) = owner {
            let credit = received.show(quote.map_or(amount, |quote| quote.output));
            say(format!("Owner {owner} gets {credit}, in the leaf whose exit address is {}.", self.to));
        }
        sending.send(&client, &who, signed, Some("Transfer?")).await
    }
}
