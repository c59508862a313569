//! `lockstep offer` and `lockstep quote`.

use super::{
    funds::Sum,
    output::{Report, say, table},
    sending::{Lifetime, Sending},
};
use crate::options::{NetworkFile, Wallet};
use anyhow::Result;
use clap::{Args, Subcommand};
use lockstep_client::{Client, Error, amount};
use lockstep_primitives::api::OfferView;
use serde_json::json;
use std::collections::{BTreeMap, btree_map::Entry};

#[derive(Args)]
pub struct Offer {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Let anyone buy up to an amount of what you have deposited. It replaces your last offer of that token
    Set {
        #[command(flatten)]
        limit: Sum,
        /// The token that you want in return
        #[arg(long = "for", value_name = "TOKEN")]
        wants: String,
        /// How many of your tokens you give for one that you want: 2.5, or a fraction such as 1/3
        #[arg(long)]
        price: String,
        #[command(flatten)]
        change: Change,
    },
    /// End your offer of a token
    Clear {
        /// The token on offer
        token: String,
        #[command(flatten)]
        change: Change,
    },
    /// List everyone's offers of a token
    List {
        /// The token on offer
        token: String,
        #[command(flatten)]
        network: NetworkFile,
    },
}

#[derive(Args)]
struct Change {
    #[command(flatten)]
    wallet: Wallet,
    #[command(flatten)]
    lifetime: Lifetime,
    #[command(flatten)]
    sending: Sending,
}

#[derive(Args)]
pub struct Quote {
    #[command(flatten)]
    sum: Sum,
    /// The token to get
    #[arg(long, value_name = "TOKEN")]
    receive: String,
    #[command(flatten)]
    slippage: Slippage,
    #[command(flatten)]
    network: NetworkFile,
}

#[derive(Args)]
pub struct Slippage {
    /// How much less than the quote to accept, in percent
    #[arg(long = "slippage", value_name = "PERCENT", default_value = "0", value_parser = basis_points)]
    pub basis_points: u16,
}

fn basis_points(percent: &str) -> Result<u16, Error> {
    let points = u16::try_from(amount::parse(percent.trim_end_matches('%'), 2)?).ok().filter(|&points| points <= 5_000);
    points.ok_or_else(|| Error::Input("it may be at most 50".into()))
}

impl Offer {
    pub async fn run(self) -> Result<Report> {
        match self.action {
            Action::Set { limit, wants, price, change } => {
                let (client, who) = change.wallet.open()?;
                let ((token, limit), wants) = (limit.read(&client).await?, client.token_named(&wants).await?);
                if token == wants {
                    return Err(Error::Input("an offer must want another token than it sells".into()).into());
                }
                let price = token.parse_price(&price, &wants)?;
                let steps = client.offer_steps(&who, token.asset, limit, wants.asset, price).await?;
                say(format!(
                    "Anyone may buy up to {}. You give {}.",
                    token.show(limit),
                    token.show_price(price, &wants)
                ));
                if let Some((_, leaf)) = client.leaf(&who, token.asset).await?.filter(|(_, leaf)| leaf.balance < limit)
                {
                    say(format!(
                        "Warning: your leaf holds only {}; later deposits go on offer too.",
                        token.show(leaf.balance)
                    ));
                }
                let signed = client.signed(steps, &who, change.lifetime.expires).await?;
                change.sending.send(&client, &who, signed, Some("Offer?")).await
            }
            Action::Clear { token, change } => {
                let (client, who) = change.wallet.open()?;
                let step = client.clear_offer_step(&who, client.network.asset(&token)?).await?;
                let signed = client.signed(vec![step], &who, change.lifetime.expires).await?;
                change.sending.send(&client, &who, signed, None).await
            }
            Action::List { token, network } => list(&network.connect()?, &token).await,
        }
    }
}

async fn list(client: &Client, token: &str) -> Result<Report> {
    let token = client.token_named(token).await?;
    let (mut wanted, mut rows, mut entries) = (BTreeMap::new(), Vec::new(), Vec::new());
    let offers = client.aggregator.offers(token.asset).await?.into_iter();
    for OfferView { index, leaf, wants } in offers.filter(|offer| client.network.chain(offer.wants.chain).is_ok()) {
        let wants = match wanted.entry(wants) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(client.token(wants).await?),
        };
        let (available, price) =
            (token.number(leaf.offer.limit.min(leaf.balance)), token.price(leaf.offer.price, wants));
        entries.push(json!({
            "leaf": index, "owner": leaf.account.owner, "available": available, "wants": wants.name, "price": price,
        }));
        rows.push([index.to_string(), available, token.show_price(leaf.offer.price, wants)]);
    }
    Ok(Report::new(table(["LEAF", "AVAILABLE", "GIVES"], rows), json!({ "token": token.name, "offers": entries })))
}

impl Quote {
    pub async fn run(self) -> Result<Report> {
        let client = self.network.connect()?;
        let ((from, amount), to) = (self.sum.read(&client).await?, client.token_named(&self.receive).await?);
        let quote = client.quote(&from, amount, &to, self.slippage.basis_points).await?;
        let lines = [
            format!(
                "{} buys {}, and at least {}.",
                from.show(amount),
                to.show(quote.output),
                to.number(quote.min_output)
            ),
            format!("The offer of leaf {} gives {}.", quote.leaf, to.show_price(quote.price, &from)),
        ];
        let json = json!({
            "leaf": quote.leaf, "token": to.name, "price": to.price(quote.price, &from),
            "output": to.number(quote.output), "minOutput": to.number(quote.min_output),
            "inputUnits": amount.to_string(), "minOutputUnits": quote.min_output.to_string(),
        });
        Ok(Report::new(lines, json))
    }
}
