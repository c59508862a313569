//! `lockstep bundle`.

use super::{
    fee, outcome,
    output::{Consent, Report, say},
    sending::Sending,
};
use crate::{
    exit::{Code, Stop},
    options::{KeyFile, NetworkFile, Wallet},
};
use anyhow::Result;
use clap::{Args, Subcommand};
use lockstep_client::{
    Client, Error, text,
    wallet::{
        Plan,
        file::{self, BundleFile},
    },
};
use serde_json::json;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Bundle {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Try a bundle against the current state, and say which step would fail and why. It needs no key
    Check {
        /// The bundle file
        file: PathBuf,
        /// Write a copy for its parties to sign, with leaves, nonces, amounts and the expiry fixed
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
        #[command(flatten)]
        network: NetworkFile,
    },
    /// Show what a fixed bundle does, and add your signature to the file. It connects to nothing, unless --online
    Sign {
        /// The bundle file, as `check --out` wrote it
        file: PathBuf,
        /// Ask the aggregator whose each leaf is. A network whose keys are of format 1 needs this
        #[arg(long)]
        online: bool,
        #[command(flatten)]
        network: NetworkFile,
        #[command(flatten)]
        key: KeyFile,
        #[command(flatten)]
        consent: Consent,
    },
    /// Show what a bundle costs now. It needs no key
    Quote {
        /// The bundle file
        file: PathBuf,
        #[command(flatten)]
        network: NetworkFile,
    },
    /// Send a bundle that its parties have signed, at your expense
    Submit {
        /// The bundle file
        file: PathBuf,
        #[command(flatten)]
        wallet: Wallet,
        #[command(flatten)]
        sending: Sending,
    },
}

impl Bundle {
    pub async fn run(self) -> Result<Report> {
        match self.action {
            Action::Check { file, out, network } => check(&network.connect()?, &file, out.as_deref()).await,
            Action::Sign { file, online, network, key, consent } => sign(&file, online, &network, &key, &consent).await,
            Action::Quote { file, network } => {
                let (file, client) = (BundleFile::read(&file)?, network.connect()?);
                fee::quote(&client, &file.resolve(&client).await?.signed.bundle).await
            }
            Action::Submit { file, wallet, sending } => {
                let (file, (client, who)) = (BundleFile::read(&file)?, wallet.open()?);
                let plan = file.resolve(&client).await?;
                plan.describe(&client.network, Some(&who))?.iter().for_each(say);
                if let Some(owner) = plan.missing().first() {
                    return Err(Stop(
                        Code::Refused,
                        format!("owner {owner} has not signed: see `lockstep bundle sign`"),
                    )
                    .into());
                }
                sending.send(&client, &who, plan.signed, Some("Submit?")).await
            }
        }
    }
}

async fn check(client: &Client, path: &Path, out: Option<&Path>) -> Result<Report> {
    let file = BundleFile::read(path)?;
    let plan = file.resolve(client).await?;
    let steps = plan.describe(&client.network, None)?;
    let digest = plan.signed.bundle.digest(client.network.deployment);
    let json = json!({ "steps": steps, "missing": plan.missing(), "digest": digest, "encoded": plan.encoded() });
    let mut report = Report::new(steps, json);
    match client.rehearse(&plan.signed.bundle).await {
        Ok(payouts) => {
            let payments = outcome::payouts(client, &payouts).await?;
            report.lines.push("Every step would succeed now.".into());
            report.lines.extend(payments.iter().map(|x| format!("{} would get {} {}.", x.to, x.amount, x.token)));
            report.json["payouts"] = json!(payments);
        }
        Err(error @ (Error::Rejected(_) | Error::Refused(_))) => {
            if let Error::Rejected(failure) = &error {
                report.json["failedStep"] = (u16::from(failure.step) + 1).into();
            }
            let place = file.locate(&error).unwrap_or_else(|| path.display().to_string());
            report.stop = Some(Stop(Code::Refused, format!("{place}: {error}")));
        }
        Err(other) => return Err(other.into()),
    }
    report.lines.extend(waiting(&plan));
    // Also after a failure, which may be only for want of a deposit that is on its way.
    if let Some(out) = out {
        text::write(out, &file::fixed(&plan, &client.network)?)?;
    }
    Ok(report)
}

async fn sign(path: &Path, online: bool, source: &NetworkFile, key: &KeyFile, consent: &Consent) -> Result<Report> {
    let (network, file) = (source.load()?, BundleFile::read(path)?);
    // Online too, what is signed is what the file says, and nothing that was looked up.
    let (mut plan, who) = (file.resolve_offline(&network).await?, key.unlock(network.deployment)?);
    let steps = plan.describe(&network, Some(&who))?;
    steps.iter().for_each(say);
    if !plan.signed.signatures.iter().any(|signature| signature.key.owner() == who.owner()) {
        let signature = if online {
            plan.signature_online(&source.connect()?, &who).await?
        } else {
            plan.cautions(&who).iter().for_each(say);
            plan.signature(&network, &who)?
        };
        consent.ask("Sign?")?;
        text::write(path, file.with_signature(&signature))?;
        plan = BundleFile::read(path)?.resolve_offline(&network).await?;
    }
    let json = json!({ "steps": steps, "missing": plan.missing() });
    Ok(Report::new(["Signed.".into()].into_iter().chain(waiting(&plan)), json))
}

fn waiting(plan: &Plan) -> impl Iterator<Item = String> + use<> {
    plan.missing().into_iter().map(|owner| format!("Owner {owner} has yet to sign."))
}
