//! The devnet's aggregator: its chain spec, and its collator.

use crate::{Devnet, accounts, free_port, prices, processes::Command};
use anyhow::{Context, Result};
use lockstep_client::{Aggregator, worker::Worker};
use lockstep_primitives::{api::ChainKind, fees::Rate, job::Endpoint};
use serde_json::{Value, json};
use std::{
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

/// What each account has of the aggregator's token: a million.
const ENDOWMENT: u128 = 10u128.pow(18);

impl Devnet {
    /// Writes a chain spec: one of the runtime's presets, with this devnet's keys, voters and chains.
    pub fn write_chain_spec(&self, preset: &str, relay_chain: &str) -> Result<PathBuf> {
        let path = self.directory.join("chain-spec.json");
        let builder = Command::new(&self.tools.node).args(["chain-spec-builder"]).path("--chain-spec-path", &path);
        let builder = builder.args(["create", "-n", "Lockstep devnet", "-i", "lockstep", "-t", "development"]);
        builder
            .args(["--relay-chain", relay_chain])
            .path("--runtime", &self.tools.runtime)
            .args(["named-preset", preset])
            .output()?;

        let account = |name: &str| &self.network.accounts[name].account;
        let voter = |name: String| {
            let voter = &self.network.accounts[&name];
            json!([voter.account, voter.owner, voter.address.0.0])
        };
        let mut spec: Value = serde_json::from_slice(&fs::read(&path)?)?;
        spec["properties"] = json!({ "tokenSymbol": "LOCK", "tokenDecimals": 12, "ss58Format": 42 });
        let genesis = &mut spec["genesis"]["runtimeGenesis"]["patch"];
        let balances = genesis["balances"]["balances"].as_array_mut().context("the preset has no balances")?;
        balances.extend(self.network.accounts.values().map(|account| json!([account.account, ENDOWMENT])));
        let chains = self.network.chains.iter().map(|chain| chain.kind()).collect::<Result<Vec<_>, _>>()?;
        let voters: Vec<_> = (1..=self.options.voters).map(accounts::voter).map(voter).collect();
        let own = json!({
            "council": { "members": accounts::COUNCIL.map(account) },
            "voterRegistry": { "levels": self.options.sizes.levels, "voters": voters },
            "stateSimulation": { "deployment": self.network.deployment, "chains": chains },
            "proofScheduler": { "keySet": hex_string(&self.key_set.0), "provers": [account("prover-1")] },
        });
        merge(genesis, &own);
        // A runtime of version 1 has no prices.
        if genesis["stateSimulation"].get("sharing").is_some() {
            genesis["stateSimulation"]["rates"] = chains.iter().map(|&kind| rate(kind)).collect();
        }
        if self.options.voters > 4 {
            // Every voter proves its ticket on this one machine.
            let voters = u32::from(self.options.voters);
            merge(
                genesis,
                &json!({ "voting": { "parameters": { "declarePeriod": voters, "ticketPeriod": 8 * voters } } }),
            );
        }
        merge(genesis, &self.options.slow_genesis());
        merge(genesis, &self.options.genesis);
        fs::write(&path, serde_json::to_string_pretty(&spec)?.replace("\"<<", "").replace(">>\"", ""))?;
        Ok(path)
    }

    /// Puts a prover's key in a node's keystore, so that the node's offchain worker serves its leases.
    pub async fn adopt_prover(&self, node: &Aggregator, prover: &str, url: &str) -> Result<()> {
        let seed = self.network.accounts.get(prover).context("there is no such account")?.seed;
        Ok(Worker(&node.node).attach(&seed.0, &Endpoint { url: url.into(), token: None }).await?)
    }

    /// Starts a stand-alone prover as a process of this name, and returns its URL.
    pub fn start_prover(&mut self, name: &str) -> Result<String> {
        let address = format!("127.0.0.1:{}", free_port()?);
        let command = Command::new(&self.tools.lockstep).args(["prover", "--listen", &address]);
        self.processes.spawn(name, command.path("--keys", &self.tools.keys))?;
        Ok(format!("http://{address}"))
    }

    /// The middle part of [`Self::up`]: starts the collator, with its embedded prover.
    pub async fn start_collator(&mut self) -> Result<()> {
        let (spec, prover) = (self.write_chain_spec("development", "dev")?, format!("127.0.0.1:{}", free_port()?));
        let (command, url) = self.dev_node("collator", &spec)?;
        let command =
            command.env("LOCKSTEP_KEYS", &self.tools.keys.to_string_lossy()).env("LOCKSTEP_PROVER_LISTEN", &prover);
        self.processes.spawn("collator", command)?;
        self.network.aggregator = vec![url];

        let aggregator = self.client()?.aggregator;
        self.wait_for("the collator", Duration::from_secs(300), async || aggregator.overview().await.ok()).await?;
        self.adopt_prover(&aggregator, "prover-1", &format!("http://{prover}")).await
    }

    /// The command for a node that seals and finalises by itself, and that node's URL.
    pub(crate) fn dev_node(&self, name: &str, spec: &Path) -> Result<(Command, String)> {
        let port = free_port()?;
        let command = Command::new(&self.tools.node)
            .path("--chain", spec)
            .path("--base-path", self.directory.join(name))
            .args(["--dev", "--dev-block-time", &self.options.block_millis.to_string(), "--offchain-worker", "always"])
            .args(["--experimental-rpc-endpoint", &format!("listen-addr=127.0.0.1:{port},methods=unsafe,cors=all")])
            .args(["--listen-addr", &format!("/ip4/127.0.0.1/tcp/{}", free_port()?)])
            .args(["--no-mdns", "--no-telemetry", "--no-prometheus", "--no-hardware-benchmarks"]);
        Ok((command, format!("ws://127.0.0.1:{port}")))
    }
}

/// A chain's rate. Its value may need more than the 64 bits that a JSON value holds, so it goes in a string between
/// `<<` and `>>`, whose quotes are dropped when the spec is written.
fn rate(kind: ChainKind) -> Value {
    let Rate { value, byte_gas, subsidy } = prices::rate(kind);
    json!({ "value": format!("<<{value}>>"), "byteGas": byte_gas, "subsidy": subsidy })
}

fn hex_string(bytes: &[u8]) -> String {
    format!("0x{}", hex::encode(bytes))
}

/// Lays `patch` over `base`, key by key.
fn merge(base: &mut Value, patch: &Value) {
    match patch.as_object() {
        Some(fields) => fields.iter().for_each(|(key, value)| merge(&mut base[key], value)),
        None => *base = patch.clone(),
    }
}
