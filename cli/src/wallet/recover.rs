//! `lockstep revoke` and `lockstep claim`. They need only the native chain.

use super::output::Report;
use crate::options::Wallet;
use alloy::primitives::B256;
use anyhow::Result;
use clap::Args;
use lockstep_client::{Error, native::Action, wallet::address};
use lockstep_primitives::api::BundleId;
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
    #[command(flatten)]
    wallet: Wallet,
}

impl Revoke {
    pub async fn run(self) -> Result<Report> {
        let (client, who) = self.wallet.open()?;
        let BundleId::Invoked(chain, index) = client.network.bundle_id(&self.id)? else {
            return Err(Error::Input("only an invocation can be revoked".into()).into());
        };
        let (asset, amount) = client.revoke(&who, chain, index).await?;
        let token = client.token(asset).await?;
        let json = json!({ "id": self.id, "amount": token.number(amount), "token": token.name });
        Ok(Report::new([format!("Revoked: {} and the fee are returned.", token.show(amount))], json))
    }
}

impl Claim {
    pub async fn run(self) -> Result<Report> {
        let (client, who) = self.wallet.open()?;
        let asset = client.network.asset(&self.token)?;
        let (kind, own) = (client.network.kind(asset)?, client.account(&who, asset)?.exit);
        let to = self.to.map_or(Ok(own), |text| address::parse(&text, kind))?;
        let (token, funds) = client.inspect(asset, own).await?;
        if funds.as_ref().is_some_and(|funds| funds.claimable == 0) {
            return Err(Error::Refused(format!("this key has no claim on {}", token.name)).into());
        }
        let sent = client.chain(asset.chain)?.send(Action::Claim(asset.token, to), &who).await?;
        let (amount, to) = (funds.map(|funds| token.number(funds.claimable)), address::format(to, kind));
        let line = format!("Claimed {} {}, to {to}.", amount.as_deref().unwrap_or("all"), token.name);
        let json =
            json!({ "amount": amount, "token": token.name, "to": to, "transaction": B256::from(sent.transaction) });
        Ok(Report::new([line], json))
    }
}
