//! The road that every bundle takes: a look for an earlier run, a dry run, its cost, consent, sending, and following.

use super::{
    fee::Spending,
    outcome,
    output::{Consent, Report, say},
    repeat::{Repeat, Run},
    status::Patience,
};
use crate::exit::{self, Code, Stop};
use anyhow::{Context, Result, bail};
use clap::Args;
use lockstep_client::{
    Client, Error, Identity,
    wallet::{
        journal::{self, Intent, Progress, Record},
        time,
    },
};
use lockstep_primitives::{
    api::BundleId,
    bundle::{Bundle, SignedBundle, Step},
    leaf::Address,
};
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
    repeat: Repeat,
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
        // This comes first, since an earlier run may have spent the funds that a dry run looks for.
        let run = match self.repeat.begin(client, who, Intent::of_bundle(&signed.bundle), &self.consent).await? {
            Ok(run) => run,
            Err(refusal) => return Ok(refusal),
        };
        let signed = self.spending.route(client, who, signed).await?;
        let bundle = signed.bundle.clone();
        if let Some(&Step::Receive { sender, asset, .. }) = bundle.steps.first() {
            if sender != client.account(who, asset)?.exit {
                bail!(Error::Input("only the address that the first step receives from can submit this".into()));
            }
            client.check_proxy(asset).await?;
            client.check_open(asset.chain).await?;
        }
        if !self.force {
            run.check_nonces(client, &journal::nonces(&bundle)).await?;
        }
        self.rehearse(client, &bundle).await.context("nothing was sent")?;
        for caution in client.cautions(&bundle).await? {
            say(format!("Warning: {caution}."));
        }
        let bill = self.spending.bill(client, who, &bundle).await?;
        bill.lines.iter().for_each(say);
        let agreed = async {
            bill.check(client, who, &bundle).await?;
            question.map_or(Ok(()), |question| self.consent.ask(question))?;
            bill.check_still(client).await
        };
        let mut report = match agreed.await {
            Ok(()) => self.start(client, who, signed, bill.offer, &run).await?,
            Err(error) => Report { stop: Some(error.downcast::<Stop>()?), ..Report::new([], json!({})) },
        };
        report.json["fee"] = bill.json;
        Ok(report)
    }

    /// Says who gets what. The sender's own balance is left to the bill, which can tell how much would go through.
    async fn rehearse(&self, client: &Client, bundle: &Bundle) -> Result<()> {
        // Forcing risks only a fee, and this would lose the amount.
        client.check_recipients(bundle).await?;
        match client.aggregator.dry_run(&bundle.clone().sign(client.network.deployment, &[])).await {
            Err(error @ Error::Rejected(_)) if self.force => say(format!("Warning: {error}")),
            payouts => {
                for payout in outcome::payouts(client, &payouts?).await? {
                    say(format!("{} gets {} {}.", payout.to, payout.amount, payout.token));
                }
            }
        }
        Ok(())
    }

    async fn start(
        &self,
        client: &Client,
        who: &Identity,
        signed: SignedBundle,
        fee: Option<u128>,
        run: &Run,
    ) -> Result<Report> {
        let mut record;
        if let Some(&Step::Receive { sender, asset, .. }) = signed.bundle.steps.first() {
            record = Record::new(Some(asset.chain), sender);
            record.nonces = journal::nonces(&signed.bundle);
        } else {
            record = Record::new(None, Address(who.account()));
            record.id =
                Some(client.network.show_id(BundleId::Signed(signed.bundle.digest(client.network.deployment)))?);
        }
        let holds_nonces = !record.nonces.is_empty();
        let id = run.send(record, async |note| client.start_noting(signed, fee, who, note).await).await?;
        let name = client.network.show_id(id)?;
        if self.no_wait {
            if holds_nonces {
                run.mark(&name, Progress::Done)
            } else {
                run.forget()
            }
            return Ok(Report::new([name.clone()], json!({ "id": name })));
        }
        run.mark(&name, Progress::Started);
        say(format!("Sent as {name}."));
        let report = self.patience.follow(client, id).await.map_err(exit::after_sending);
        match &report {
            Ok(Report { stop: Some(Stop(Code::TimedOut, _)), .. }) | Err(_) => run.mark(&name, Progress::Left),
            Ok(_) => run.forget(),
        }
        report
    }
}
