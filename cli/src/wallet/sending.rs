//! The road that every bundle takes: a dry run, its cost, consent, sending, and following.

use super::{
    output::{Consent, Report, say},
    status::{self, Patience},
};
use crate::exit::{Code, Stop};
use anyhow::{Context, Result};
use clap::Args;
use lockstep_client::{
    Client, Error, Identity, amount,
    wallet::{AGGREGATOR_DECIMALS, Fees, time},
};
use lockstep_primitives::bundle::{Bundle, SignedBundle, Step};
use serde_json::json;

#[derive(Args)]
pub struct Lifetime {
    /// How long the bundle stays valid, by the aggregator's clock
    #[arg(long, default_value = "6h", value_name = "DURATION", value_parser = time::parse_duration)]
    pub expires: u64,
}

#[derive(Args)]
pub struct Sending {
    #[command(flatten)]
    consent: Consent,
    /// Send it even if the dry run fails. An invocation that fails is refunded, less its fees
    #[arg(long)]
    force: bool,
    /// Print the bundle's id once it is sent, and do not follow it
    #[arg(long)]
    no_wait: bool,
    #[command(flatten)]
    patience: Patience,
}

impl Sending {
    /// Sends a bundle. With a `question`, the user must confirm it first.
    pub async fn send(
        &self,
        client: &Client,
        who: &Identity,
        signed: SignedBundle,
        question: Option<&str>,
    ) -> Result<Report> {
        let bundle = signed.bundle.clone();
        if let Some(&Step::Receive { sender, asset, .. }) = bundle.steps.first() {
            if sender != client.account(who, asset)?.exit {
                return Err(
                    Error::Input("only the address that the first step receives from can submit this".into()).into()
                );
            }
            client.check_proxy(asset).await?;
            client.check_open(asset.chain).await?;
        }
        match client.rehearse(&bundle).await {
            Err(error @ (Error::Rejected(_) | Error::Refused(_))) if self.force => say(format!("Warning: {error}")),
            outcome => {
                for payout in status::payouts(client, &outcome.context("nothing was sent")?).await? {
                    say(format!("{} gets {} {}.", payout.to, payout.amount, payout.token));
                }
            }
        }
        for caution in client.cautions(&bundle).await? {
            say(format!("Warning: {caution}."));
        }
        say(fees(client, who, &bundle).await?);
        question.map_or(Ok(()), |question| self.consent.ask(question))?;

        let id = client.start(signed, who).await.map_err(|error| match error {
            Error::Unreachable { .. } | Error::Unexpected(_) => {
                anyhow::Error::from(error).context("it may have been sent; check before you repeat it")
            }
            other => other.into(),
        })?;
        let name = client.network.show_id(id)?;
        if self.no_wait {
            return Ok(Report::new([name.clone()], json!({ "id": name })));
        }
        say(format!("Sent as {name}."));
        let mut report = self.patience.follow(client, id).await?;
        let applied = report.stop.is_none();
        for step in bundle.steps.iter().filter(|_| applied) {
            if let Step::Call { asset, payload, .. } = step {
                status::note_claim(client, *asset, payload.fallback, &mut report).await;
            }
        }
        Ok(report)
    }
}

/// The fees in words. A sender who plainly cannot pay them is stopped here.
async fn fees(client: &Client, who: &Identity, bundle: &Bundle) -> Result<String> {
    let lock = |units| format!("{} LOCK", amount::format(units, AGGREGATOR_DECIMALS));
    match client.fees(bundle).await? {
        Fees::Invoked(coin, fee) => Ok(format!("Fees: {}, and the chain's gas.", client.token(coin).await?.show(fee))),
        Fees::Signed { slots, per_leaf } => {
            let held = client.aggregator.free_balance(who.account()).await?;
            if held <= slots {
                let advice = "get some, or have a sponsor submit a bundle file";
                let cause = format!("the fee is over {} and this key has {}: {advice}", lock(slots), lock(held));
                return Err(Stop(Code::Refused, cause).into());
            }
            Ok(format!("Fees: {}, {} for each new leaf, and the transaction fee.", lock(slots), lock(per_leaf)))
        }
    }
}
