//! `lockstep status`, and following a bundle.

use super::{
    outcome::report,
    output::{Report, say, table},
};
use crate::{
    exit::{Code, Stop},
    options::{NetworkFile, state_folder},
};
use anyhow::{Context, Result};
use clap::Args;
use lockstep_client::{
    Client, Error, Stage,
    native::Block,
    wallet::{journal::Journal, time},
};
use lockstep_primitives::api::{BundleId, Verdict};
use serde_json::json;
use std::time::Duration;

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
        let report = if self.follow && verdict != Some(Verdict::Revoked) {
            self.patience.follow(&client, id).await?
        } else {
            let mut report = report(&client, id, &stages, verdict.as_ref()).await?;
            let after = report.lines.iter().position(|line| line.starts_with("Bundle ")).map_or(0, |place| place + 1);
            report
                .lines
                .splice(after..after, stages.iter().map(|stage| format!("  {}", stage.describe(&client.network))));
            report
        };
        if let (Some(true), Ok(state)) = (report.json["final"].as_bool(), state_folder()) {
            Journal::close(&state, client.network.deployment, &client.network.show_id(id)?);
        }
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
