//! `lockstep deploy`.

use super::output::Report;
use crate::options::KeyFile;
use alloy::primitives::B256;
use anyhow::Result;
use clap::Args;
use lockstep_client::{
    Error,
    deploy::{Blueprint, Deployed},
};
use lockstep_primitives::fees;
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(Args)]
#[command(mut_arg("key", |key| key.required(false).help("The key file that deploys, on an EVM chain")))]
pub struct Deploy {
    /// The config, in TOML. Its `min_fee` is a floor: batches move the least fee between that and 256 times as much
    config: PathBuf,
    #[command(flatten)]
    key: Option<KeyFile>,
    /// Check the config and the chain, and look for an earlier deployment, but send nothing
    #[arg(long)]
    dry_run: bool,
}

impl Deploy {
    pub async fn run(self) -> Result<Report> {
        let blueprint = Blueprint::read(&self.config).await?;
        if let Some(genesis) = blueprint.pallet()? {
            return Ok(pallet(&blueprint, genesis));
        }
        let key = self.key.ok_or_else(|| Error::Input("an EVM chain's proxy needs --key".into()))?;
        let who = key.unlock(blueprint.settings.deployment)?;
        let mut deployed = blueprint.existing(who.evm.address()).await?;
        if deployed.is_none() {
            for flaw in blueprint.check_chain().await? {
                eprintln!("Warning: the chain's node {flaw} ({}).", flaw.remedy());
            }
            if !self.dry_run {
                deployed = Some(blueprint.deploy(&who).await?);
            }
        }
        let (settings, name) = (blueprint.settings, &blueprint.entry.name);
        let (batch, key_id) = deployed
            .as_ref()
            .map_or((blueprint.start.number, blueprint.keys.id()), |x| (x.status.number, x.status.key_id));
        let mut lines = vec![
            format!("Chain {name}, index {} of deployment {}", settings.chain, settings.deployment),
            format!("After batch {batch}, with keys {}", B256::from(key_id)),
            format!(
                "Delays: revoke {} blocks, freeze {} s, keys {} s",
                settings.revoke_delay, settings.freeze_delay, settings.key_delay
            ),
            fee_range(settings.min_fee),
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

fn fee_range(floor: u128) -> String {
    let cap = fees::least_fee(floor, u128::MAX);
    format!("Least fee: it follows costs from a floor of {floor} to a cap of {cap}, in the coin's smallest unit")
}

fn pallet(Blueprint { entry, settings, start, keys, .. }: &Blueprint, genesis: Value) -> Report {
    let lines = [
        format!("Chain {}, index {} of deployment {}", entry.name, settings.chain, settings.deployment),
        format!("After batch {}, with keys {}", start.number, B256::from(keys.id())),
        fee_range(settings.min_fee),
        "Nothing was sent. Give these to the pallet, in its genesis or by its founder's `initialize`:".into(),
        genesis.to_string(),
    ];
    Report::new(lines, json!({ "created": false, "batch": start.number, "chain": null, "nativeProxy": genesis }))
}
