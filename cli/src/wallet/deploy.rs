//! `lockstep deploy`.

use super::output::Report;
use crate::options::KeyFile;
use alloy::primitives::B256;
use anyhow::Result;
use clap::Args;
use lockstep_client::deploy::{Blueprint, Deployed};
use serde_json::json;
use std::path::PathBuf;

#[derive(Args)]
pub struct Deploy {
    /// The config, in TOML
    config: PathBuf,
    #[command(flatten)]
    key: KeyFile,
    /// Check the config and look for an earlier deployment, but send nothing
    #[arg(long)]
    dry_run: bool,
}

impl Deploy {
    pub async fn run(self) -> Result<Report> {
        let (blueprint, who) = (Blueprint::read(&self.config).await?, self.key.unlock()?);
        let deployed = match self.dry_run {
            true => blueprint.existing(who.evm.address()).await?,
            false => Some(blueprint.deploy(&who).await?),
        };
        let (settings, name) = (blueprint.settings, &blueprint.entry.name);
        let (batch, key_id) = deployed
            .as_ref()
            .map_or((blueprint.start.number, blueprint.keys.id()), |x| (x.status.number, x.status.key_id));
        let mut lines = vec![
            format!("Chain {name}, index {} of deployment {}", settings.chain, settings.deployment),
            format!("After batch {batch}, with keys {}", B256::from(key_id)),
            format!(
                "Delays: revoke {} blocks, freeze {} s, keys {} s. Least fee: {} wei",
                settings.revoke_delay, settings.freeze_delay, settings.key_delay, settings.min_fee
            ),
        ];
        let Some(Deployed { entry, created, .. }) = deployed else {
            lines.push("Not deployed yet.".into());
            return Ok(Report::new(lines, json!({ "created": false, "batch": batch, "chain": null })));
        };
        let kind = entry.kind()?;
        lines.extend([
            format!(
                "{} {}.",
                if created { "Deployed at" } else { "Already deployed at" },
                entry.proxy.unwrap_or_default()
            ),
            format!("Add to `chains` in network.json: {}", json!(entry)),
            format!("For a running network: lockstep governance propose add-chain {name}"),
            format!("For a new one, put at index {} of `stateSimulation.chains`: {}", settings.chain, json!(kind)),
        ]);
        Ok(Report::new(lines, json!({ "created": created, "batch": batch, "chain": entry, "kind": kind })))
    }
}
