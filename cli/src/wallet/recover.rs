//! `lockstep revoke`, `claim` and `retry`. They need only the native chain.

use super::{
    output::{Consent, Report},
    repeat::{self, Repeat},
};
use crate::{exit, options::Wallet};
use alloy::primitives::B256;
use anyhow::{Result, bail};
use clap::Args;
use lockstep_client::{
    Error,
    native::{Action, Block, Note},
    wallet::{
        address,
        journal::{Intent, Record},
    },
};
use lockstep_primitives::{api::BundleId, leaf::Asset};
use serde_json::json;

#[derive(Args)]
pub struct Revoke {
    /// The invocation, as CHAIN:INDEX
    id: String,
    #[command(flatten)]
    wallet: Wallet,
}

#[derive(Args)]
pub struct Claim {
    /// As CHAIN:NAME, CHAIN:ADDRESS or CHAIN:coin
    token: String,
    /// The address to pay [default: your own]
    #[arg(long, value_name = "ADDRESS")]
    to: Option<String>,
    /// Take only this much, in whole tokens [default: all]
    #[arg(long)]
    amount: Option<String>,
    /// Pay this address its own claim, as for a contract that cannot ask for it
    #[arg(long = "for", value_name = "OWNER", conflicts_with_all = ["to", "amount"])]
    owner: Option<String>,
    #[command(flatten)]
    repeat: Repeat,
    #[command(flatten)]
    wallet: Wallet,
}

#[derive(Args)]
pub struct Retry {
    /// The failed call, as CHAIN:NUMBER. `lockstep status` of its bundle names it
    call: String,
    #[command(flatten)]
    wallet: Wallet,
}

impl Revoke {
    pub async fn run(self) -> Result<Report> {
        let (client, who) = self.wallet.open()?;
        let BundleId::Invoked(chain, index) = client.network.bundle_id(&self.id)? else {
            return Err(Error::Input("only an invocation can be revoked".into()).into());
        };
        let coin = client.token(Asset { chain, token: [0; 20] }).await?;
        let kept = client.chain(chain)?.status(Block::Latest).await?.kept_fee();
        let (asset, amount) = client.revoke_noting(&who, chain, index, &repeat::show).await?;
        let token = client.token(asset).await.map_err(|error| exit::after_sending(error.into()))?;
        let json =
            json!({ "id": self.id, "amount": token.number(amount), "token": token.name, "feeKept": coin.number(kept) });
        let line = match kept {
            0 => format!("Revoked: {} and the fee are returned.", token.show(amount)),
            _ => format!(
                "Revoked: {} is returned. The proxy keeps its least fee of {}, and returns any fee above that.",
                token.show(amount),
                coin.show(kept)
            ),
        };
        Ok(Report::new([line], json))
    }
}

impl Claim {
    pub async fn run(self) -> Result<Report> {
        let (client, who) = self.wallet.open()?;
        let asset = client.network.asset(&self.token)?;
        let (notation, own) = (client.notation(asset).await?, client.account(&who, asset)?.exit);
        let owner = self.owner.as_ref().map_or(Ok(own), |text| notation.parse(text))?;
        let to = self.to.map_or(Ok(owner), |text| notation.parse(&text))?;
        if to != own {
            client.check_recipient(to, asset).await?;
        }
        let (token, funds) = client.inspect(asset, owner).await?;
        let (claimable, part) = (funds.map(|funds| funds.claimable), self.amount.map(|x| token.parse(&x)).transpose()?);
        let intent = Intent::of(("claim", asset, owner, to, part));
        let run = match self.repeat.begin(&client, &who, intent, &Consent::default()).await? {
            Ok(run) => run,
            Err(refusal) => return Ok(refusal),
        };
        let holder = self.owner.as_deref().unwrap_or("this key");
        let action = match (claimable, part) {
            (_, Some(0)) => bail!(Error::Input("the amount must be above zero".into())),
            (Some(0), _) => bail!(Error::Refused(format!("{holder} has no claim on {}", token.name))),
            (Some(all), Some(part)) if part > all => {
                bail!(Error::Refused(format!("{holder} can claim only {}", token.show(all))))
            }
            (_, Some(part)) => Action::ClaimPart(asset.token, to, part),
            _ if self.owner.is_some() => Action::PushClaim(asset.token, owner),
            _ => Action::Claim(asset.token, to),
        };
        let send = async |note: Note<'_>| match client.chain(asset.chain)?.send_noting(action, &who, note).await {
            Err(Error::Refused(cause)) if self.owner.is_some() && cause == "NothingToClaim" => {
                Err(Error::Refused(format!("{holder}'s claim is a failed call's funds, which only it can collect")))
            }
            other => other,
        };
        let sent = run.send(Record::new(Some(asset.chain), own), send).await?;
        run.forget();
        let paid = match self.owner {
            // A failed call's funds stay behind. The payment is made by now, so a failure to look is no error.
            Some(_) => {
                let left = client.inspect(asset, owner).await.ok().and_then(|(_, funds)| funds);
                claimable.zip(left).map(|(all, left)| all.saturating_sub(left.claimable))
            }
            None => part.or(claimable),
        };
        let (amount, to) = (paid.map(|units| token.number(units)), address::format(to, notation.kind));
        let line = format!("Claimed {} {}, to {to}.", amount.as_deref().unwrap_or("all"), token.name);
        let json =
            json!({ "amount": amount, "token": token.name, "to": to, "transaction": B256::from(sent.transaction) });
        Ok(Report::new([line], json))
    }
}

impl Retry {
    pub async fn run(self) -> Result<Report> {
        let (client, who) = self.wallet.open()?;
        let parts = self.call.trim().split_once(':').and_then(|(chain, id)| Some((chain, id.parse().ok()?)));
        let (chain, id) = parts.ok_or_else(|| Error::Input(format!("{:?} is not CHAIN:NUMBER", self.call)))?;
        let sent = client
            .chain(client.network.named(chain)?.index)?
            .send_noting(Action::Retry(id), &who, &repeat::show)
            .await?;
        let json = json!({ "call": self.call, "transaction": B256::from(sent.transaction) });
        Ok(Report::new(["The call has now succeeded, and its target has the funds.".into()], json))
    }
}
