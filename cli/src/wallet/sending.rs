//! The road that every bundle takes: a dry run, its cost, consent, sending, and following.

use super::{
    fee::Spending,
    output::{Consent, Report, say},
    status::{self, Patience},
};
use crate::exit::Stop;
use anyhow::{Context, Result};
use clap::Args;
use lockstep_client::{Client, Error, Identity, wallet::time};
use lockstep_primitives::bundle::{SignedBundle, Step};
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
    #[command(flatten)]
    spending: Spending,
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
        let bill = self.spending.bill(client, &bundle).await?;
        bill.lines.iter().for_each(say);
        let agreed = async {
            bill.check(client, who, &bundle).await?;
            question.map_or(Ok(()), |question| self.consent.ask(question))?;
            bill.check_still(client).await
        };
        let mut report = match agreed.await {
            Ok(()) => self.start(client, who, signed, bill.offer).await?,
            Err(error) => Report { stop: Some(error.downcast::<Stop>()?), ..Report::new([], json!({})) },
        };
        report.json["fee"] = bill.json;
        Ok(report)
    }

    async fn start(&self, client: &Client, who: &Identity, signed: SignedBundle, fee: Option<u128>) -> Result<Report> {
        let bundle = signed.bundle.clone();
        let id = client.start_paying(signed, fee, who).await.map_err(|error| match error {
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
