//! Choosing a bundle's fee, showing it, and holding it to a limit.

use super::output::{Report, say};
use crate::exit::{Code, Stop};
use anyhow::{Context, Result, bail};
use clap::Args;
use lockstep_client::{
    Client, Error, Identity,
    native::{Block, teller::Overhead},
    wallet::{Fee, Fees, Token, time},
};
use lockstep_primitives::{
    bundle::{Bundle, SignedBundle},
    leaf::Chain,
};
use serde_json::{Value, json};

#[derive(Args)]
pub struct Spending {
    /// Pay the least price, and wait for other bundles to share a batch with
    #[arg(long)]
    economy: bool,
    /// Send nothing if the fee is above this: in the chain's coin for an invocation, and otherwise in LOCK
    #[arg(long, value_name = "AMOUNT")]
    max_fee: Option<String>,
    /// Pay in this chain's coin and not in LOCK, by an invocation there. A key with too little LOCK does so anyway
    #[arg(long, value_name = "CHAIN")]
    via: Option<String>,
}

/// The fee that a command is about to pay.
pub struct Bill {
    pub lines: Vec<String>,
    pub json: Value,
    /// What to offer, if the aggregator gave a price.
    pub offer: Option<u128>,
    token: Token,
    coin: Option<Chain>,
    /// The most that it comes to, if that is known.
    most: Option<u128>,
    /// What the sender must hold for it, and besides it.
    needed: (u128, Overhead),
    limit: Option<u128>,
}

impl Spending {
    /// The bundle as it is, or carried by an invocation if that was asked for or the sender cannot pay in LOCK.
    pub async fn route(&self, client: &Client, who: &Identity, signed: SignedBundle) -> Result<SignedBundle> {
        if let Some(name) = &self.via {
            return Ok(client.carried(who, &signed, client.network.named(name)?.index)?);
        }
        if signed.bundle.is_invoked() {
            return Ok(signed);
        }
        let Some(cause) = client.short_of_fee(who, &signed.bundle, self.economy).await? else { return Ok(signed) };
        // A limit that was meant in LOCK must not turn into that many coins.
        if self.max_fee.is_some() && client.aggregator.free_balance(who.account()).await? > 0 {
            bail!(Stop(Code::Refused, format!("{cause}: pass --via CHAIN to pay, and count --max-fee, in its coin")));
        }
        let carried = client.carry(who, &signed, self.economy).await.context(cause)?;
        say("This key has too little LOCK, so an invocation carries the bundle and pays in its chain's coin.");
        Ok(carried)
    }

    pub async fn bill(&self, client: &Client, who: &Identity, bundle: &Bundle) -> Result<Bill> {
        let mut bill = match client.fee(bundle).await {
            Ok(fee) => Bill::new(client, bundle, fee, self.economy, Some(client.overhead(who, bundle).await?)).await?,
            // Only --force comes this far.
            Err(Error::Rejected(_)) => Bill::unknown(),
            Err(error) => return Err(error.into()),
        };
        bill.limit = self.max_fee.as_ref().map(|text| bill.token.parse(text)).transpose().context("--max-fee")?;
        Ok(bill)
    }
}

impl Bill {
    async fn new(
        client: &Client,
        bundle: &Bundle,
        fee: Fee,
        economy: bool,
        overhead: Option<Overhead>,
    ) -> Result<Self> {
        let (token, amount) = (client.fee_token(fee.coin).await?, if economy { fee.economy } else { fee.prompt });
        let (total, mut needed) = (token.show(amount), amount);
        let gas = overhead.map(|overhead| overhead.gas);
        let about = gas.map_or_else(String::new, |gas| format!(" of up to about {}", token.show(two_digits(gas))));
        let mut lines = vec![match fee.coin {
            Some(_) => format!("Fees: {total}, and the chain's gas{about}."),
            None => format!("Fees: at most {total}, and the transaction fee{about}."),
        }];
        if fee.coin.is_none()
            && !fee.quoted
            && let Fees::Signed { slots, per_leaf } = client.fees(bundle).await?
        {
            // Version 1 does not tell whether a leaf will be opened.
            let (fixed, per_leaf) = (token.show(slots), token.show(per_leaf));
            lines = vec![format!("Fees: {fixed}, {per_leaf} for each new leaf, and the transaction fee{about}.")];
            needed = slots;
        }
        let wait =
            format!("may wait up to {} for others to share a batch", time::format_duration(fee.longest_wait.into()));
        lines.extend((fee.economy < fee.prompt).then(|| match economy {
            true => format!("At this price it {wait}."),
            false => format!("With --economy it pays {}, and {wait}.", token.show(fee.economy)),
        }));
        let json = json!({
            "token": token.name, "amount": token.number(amount), "units": amount.to_string(),
            "economyAmount": token.number(fee.economy), "economyUnits": fee.economy.to_string(),
            "longestWait": fee.longest_wait, "gas": gas.map(|gas| token.number(gas)),
        });
        let (offer, needed) = (fee.quoted.then_some(amount), (needed, overhead.unwrap_or_default()));
        Ok(Self { lines, json, offer, token, coin: fee.coin, most: Some(amount), needed, limit: None })
    }

    fn unknown() -> Self {
        let lines = vec!["Fees: the transaction fee, and the bundle's least price if it succeeds after all.".into()];
        let token = Token::of_aggregator();
        Self {
            lines,
            json: Value::Null,
            offer: None,
            token,
            coin: None,
            most: None,
            needed: Default::default(),
            limit: None,
        }
    }

    /// Stops a fee that is above the limit, or that the sender plainly cannot pay.
    pub async fn check(&self, client: &Client, who: &Identity, bundle: &Bundle) -> Result<()> {
        self.check_limit(self.most)?;
        match client.check_affordable(who, bundle, self.needed.0, self.needed.1).await {
            Err(Error::Refused(cause)) => bail!(Stop(Code::Refused, cause)),
            other => Ok(other?),
        }
    }

    /// An invocation pays the proxy's least fee if that is more, and it may have risen while the user was asked.
    pub async fn check_still(&self, client: &Client) -> Result<()> {
        let Some(chain) = self.coin.filter(|_| self.limit.is_some()) else { return Ok(()) };
        self.check_limit(Some(client.chain(chain)?.status(Block::Latest).await?.settings.min_fee))
    }

    fn check_limit(&self, fee: Option<u128>) -> Result<()> {
        let cause = match (fee, self.limit) {
            (Some(fee), Some(limit)) if fee > limit => {
                format!("the fee of {} is above --max-fee {}", self.token.show(fee), self.token.number(limit))
            }
            (None, Some(_)) => "a bundle that would fail has no price to hold to --max-fee".into(),
            _ => return Ok(()),
        };
        bail!(Stop(Code::Refused, format!("{cause}, so nothing was sent")))
    }
}

/// An estimate, rounded up to two digits.
fn two_digits(units: u128) -> u128 {
    let step = 10u128.pow(units.checked_ilog10().unwrap_or(0).saturating_sub(1));
    units.div_ceil(step).saturating_mul(step)
}

/// `lockstep bundle quote`.
pub async fn quote(client: &Client, bundle: &Bundle) -> Result<Report> {
    // A failing invocation does have a fee, the proxy's least, but that is not what its sender wants to know.
    client.aggregator.quote(bundle).await?;
    let Bill { lines, json, .. } = Bill::new(client, bundle, client.fee(bundle).await?, false, None).await?;
    Ok(Report::new(lines, json!({ "fee": json })))
}
