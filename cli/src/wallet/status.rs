//! `lockstep status`, and how any command reports on a bundle.

use super::output::{Report, say, table};
use crate::{
    exit::{Code, Stop},
    options::NetworkFile,
};
use anyhow::{Context, Result};
use clap::Args;
use lockstep_client::{
    Client, Error, Stage,
    native::{Block, FailedCall},
    wallet::{address, time},
};
use lockstep_primitives::{
    api::{BundleId, Verdict},
    batch::BatchNumber,
    effect::Payout,
    leaf::{Address, Asset},
    machine::Reason,
};
use serde::Serialize;
use serde_json::{Value, json};
use std::{collections::BTreeSet, time::Duration};

const UNDERPAID: &str = ". The proxy's least fee does not cover every bundle, and prices move. The amount comes back, \
    but not the fee: send it again with what `lockstep bundle quote` shows";

#[derive(Args)]
pub struct Status {
    /// A bundle's id: CHAIN:INDEX for an invoked one, or the digest of a signed one
    id: Option<String>,
    /// Wait until the bundle is simulated and its payouts are final
    #[arg(long, requires = "id")]
    follow: bool,
    #[command(flatten)]
    patience: Patience,
    #[command(flatten)]
    network: NetworkFile,
}

#[derive(Args)]
pub struct Patience {
    /// How long to follow the bundle
    #[arg(long, default_value = "1h", value_name = "DURATION", value_parser = time::parse_duration)]
    timeout: u64,
}

/// A payout as people read it.
#[derive(Serialize)]
pub struct Payment {
    pub to: String,
    pub amount: String,
    pub token: String,
    call: bool,
}

impl Status {
    pub async fn run(self) -> Result<Report> {
        let client = self.network.connect()?;
        let Some(id) = self.id else { return overview(&client).await };
        let id = client.network.bundle_id(&id)?;
        let stages = client.stages(id).await?;
        let verdict = match (Stage::verdict(&stages), id) {
            (Some(verdict), _) => Some(verdict.clone()),
            (None, BundleId::Invoked(chain, index)) => client
                .chain(chain)?
                .entry(index, Block::Latest)
                .await?
                .ok_or_else(unknown)?
                .returned
                .then_some(Verdict::Revoked),
            (None, BundleId::Signed(_)) => return Err(unknown().into()),
        };
        if self.follow && verdict != Some(Verdict::Revoked) {
            return self.patience.follow(&client, id).await;
        }
        let mut report = report(&client, id, &stages, verdict.as_ref()).await?;
        report.lines.splice(1..1, stages.iter().map(|stage| format!("  {}", stage.describe(&client.network))));
        Ok(report)
    }
}

fn unknown() -> Error {
    Error::Input("there is no such bundle, or it is older than the aggregator's history".into())
}

impl Patience {
    /// Tells each stage as it passes, and reports the end.
    pub async fn follow(&self, client: &Client, id: BundleId) -> Result<Report> {
        let (name, mut stages) = (client.network.show_id(id)?, Vec::new());
        let following = client.follow_payouts(id, |stage| {
            say(format!("  {}", stage.describe(&client.network)));
            stages.push(stage.clone());
        });
        let resume = format!("the bundle is sent; go on with `lockstep status {name} --follow`");
        let Ok(verdict) = tokio::time::timeout(Duration::from_secs(self.timeout), following).await else {
            let stop = Some(Stop(Code::TimedOut, format!("the time limit passed, but {resume}")));
            return Ok(Report { stop, ..Report::new([], json!({ "id": name })) });
        };
        let verdict = verdict.with_context(|| resume.clone())?;
        report(client, id, &stages, Some(&verdict)).await.context(resume)
    }
}

async fn report(client: &Client, id: BundleId, stages: &[Stage], verdict: Option<&Verdict>) -> Result<Report> {
    let (word, due, stop) = match verdict {
        None => ("pending", &[][..], None),
        Some(Verdict::Applied(payouts)) => ("applied", &payouts[..], None),
        Some(Verdict::Refunded(failure)) => {
            let advice = if failure.reason == Reason::Underpaid { UNDERPAID } else { "" };
            ("refunded", &[][..], Some(format!("refunded, because it fails at {failure}{advice}")))
        }
        Some(Verdict::Revoked) => ("revoked", &[][..], Some("its sender revoked it".into())),
    };
    let (name, payments) = (client.network.show_id(id)?, payouts(client, due).await?);
    let is_final = |payout: &Payout| stages.contains(&Stage::Finalized(payout.asset.chain));
    let json = json!({
        "id": name, "verdict": word, "payouts": payments, "claims": [], "retries": [],
        "final": verdict.is_some() && due.iter().all(is_final),
        "stages": stages.iter().map(|stage| stage.describe(&client.network)).collect::<Vec<_>>(),
    });
    let mut report = Report::new([format!("Bundle {name} is {word}.")], json);
    report.stop = stop.map(|cause| Stop(Code::Returned, cause));
    for (payout, Payment { to, amount, token, .. }) in due.iter().zip(payments) {
        report.lines.push(format!("{}: {amount} {token} to {to}", if is_final(payout) { "Settled" } else { "Due" }));
        if is_final(payout) && payout.call.is_none() {
            note_claim(client, payout.asset, payout.to, &mut report).await;
        }
    }
    let calls: Vec<_> = due.iter().filter(|payout| is_final(payout) && payout.call.is_some()).collect();
    if let Some(&Stage::Sealed(batch)) = stages.iter().find(|stage| matches!(stage, Stage::Sealed(_))) {
        match retries(client, batch, &calls).await {
            Ok(names) => {
                let advice = |name| format!("A call failed: anyone can make it again with `lockstep retry {name}`.");
                report.lines.extend(names.iter().map(advice));
                report.json["retries"] = names.into();
            }
            Err(error) => say(format!("Warning: cannot tell whether a call failed: {error}")),
        }
    }
    Ok(report)
}

/// Those of a batch's calls that failed and can be retried, as `lockstep retry` names them.
async fn retries(client: &Client, batch: BatchNumber, calls: &[&Payout]) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for chain in calls.iter().map(|call| call.asset.chain).collect::<BTreeSet<_>>() {
        for FailedCall { id, token, target, amount } in client.chain(chain)?.failed_calls(batch).await? {
            if calls.iter().any(|call| (call.asset, call.to, call.amount) == (Asset { chain, token }, target, amount)) {
                names.push(format!("{}:{id}", client.network.chain(chain)?.name));
            }
        }
    }
    Ok(names)
}

/// A settled payout may have become a claim (R3), so say what its recipient can claim. The bundle has succeeded
/// by now, so a failure to look is only a warning.
pub async fn note_claim(client: &Client, asset: Asset, holder: Address, report: &mut Report) {
    match client.inspect(asset, holder).await.and_then(|found| Ok((found, client.network.kind(asset)?))) {
        Ok(((token, Some(funds)), kind)) if funds.claimable > 0 => {
            let (holder, amount) = (address::format(holder, kind), token.number(funds.claimable));
            let name = token.name;
            report.lines.push(format!(
                "A payout or a call failed: {holder} can collect {amount} with `lockstep claim {name}`."
            ));
            if let Value::Array(claims) = &mut report.json["claims"] {
                claims.push(json!({ "holder": holder, "amount": amount, "token": name }));
            }
        }
        Ok(_) => {}
        Err(error) => say(format!("Warning: cannot tell whether a payout became a claim: {error}")),
    }
}

pub async fn payouts(client: &Client, payouts: &[Payout]) -> Result<Vec<Payment>> {
    let mut payments = Vec::new();
    for &Payout { to, asset, amount, call } in payouts {
        let (token, to) = (client.token(asset).await?, address::format(to, client.network.kind(asset)?));
        payments.push(Payment { to, amount: token.number(amount), token: token.name, call: call.is_some() });
    }
    Ok(payments)
}

async fn overview(client: &Client) -> Result<Report> {
    let (overview, mut rows, mut chains) = (client.aggregator.overview().await?, Vec::new(), Vec::new());
    let safeguards = client.aggregator.safeguards().await?;
    for config in &client.network.chains {
        let standing = safeguards.as_ref().and_then(|all| all.chain(config.index));
        let retired = standing.is_some_and(|standing| standing.retired_after.is_some());
        let (name, status) = (config.name.clone(), client.chain(config.index)?.status(Block::Final).await);
        match status {
            Ok(status) => {
                let (queued, state) =
                    (status.length.saturating_sub(status.consumed), if status.frozen { "frozen" } else { "live" });
                let notice =
                    !status.frozen && (status.noticed_at.is_some() || standing.is_some_and(|x| x.under_notice));
                chains.push(json!({
                    "name": name, "batch": status.number, "queued": queued, "state": state, "root": status.root,
                    "version": status.version, "underNotice": notice, "retired": retired, "partial": status.partial,
                    "leastFeeUnits": status.settings.min_fee.to_string(),
                }));
                let closed = [(status.frozen, state), (retired, "retired"), (notice, "under notice")];
                let shown = closed.into_iter().find_map(|(holds, word)| holds.then_some(word)).unwrap_or(state);
                rows.push([name, status.number.to_string(), queued.to_string(), shown.into()]);
            }
            Err(error) => {
                chains
                    .push(json!({ "name": name, "state": "unknown", "retired": retired, "error": error.to_string() }));
                rows.push([name, "-".into(), "-".into(), error.to_string()]);
            }
        }
    }
    let (intake, clock) = (if overview.paused { "paused" } else { "open" }, time::format(overview.time));
    let head =
        format!("Aggregator: block {} at {clock}, batch {} sealed, intake {intake}", overview.block, overview.sealed);
    let json = json!({
        "block": overview.block, "time": overview.time, "sealed": overview.sealed, "paused": overview.paused,
        "root": overview.root, "chains": chains, "format": safeguards.map_or(1, |all| all.format),
    });
    Ok(Report::new([head].into_iter().chain(table(["CHAIN", "BATCH", "QUEUED", "STATE"], rows)), json))
}
