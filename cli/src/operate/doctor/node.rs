//! Checks of a node that is meant to prove: its offchain worker, its prover key, and its prover.

use super::{Report, storage};
use alloy::{hex, transports::http::reqwest};
use anyhow::{Result, ensure};
use lockstep_client::{Aggregator, Network, node::Node};
use lockstep_primitives::{
    api::AccountBytes,
    job::{DEFAULT_PROVER_URL, PROVER_TOKEN_KEY, PROVER_URL_KEY},
};
use serde_json::json;
use std::time::Duration;
use subxt::utils::AccountId32;

const TIMEOUT: Duration = Duration::from_secs(10);
/// A prover's metrics are a few lines long.
const MAX_REPLY_BYTES: usize = 1 << 16;

pub async fn check(report: &mut Report, network: &Network, url: String) -> Option<()> {
    report.section("node");
    let aggregator = Aggregator::new(vec![url], network.deployment);
    report.need(
        aggregator.overview().await,
        "the node is of no use",
        "start it with this network's --chain, or correct --node",
    )?;
    let node = &aggregator.node;

    // No RPC method shows --offchain-worker, but its default follows the role.
    let roles = node.request("system_nodeRoles", &[]).await.unwrap_or_default();
    if roles.as_array().is_some_and(|roles| roles.contains(&json!("Authority"))) {
        report.ok("it is a collator, so its offchain worker runs unless it has `--offchain-worker never`");
    } else {
        let finding = "it is not a collator, so its offchain worker is off by default, and the flag cannot be seen";
        report.warn(finding, "make sure that it runs with `--offchain-worker always`");
    }

    let (finding, remedy) =
        ("its settings cannot be read", "run this on its machine, over loopback, without `--rpc-methods safe`");
    match report.need(prover_key(node).await, finding, remedy)? {
        Some(account) => report.ok(&format!("it has the key of prover {}", AccountId32(account))),
        None => report.fail(
            "it has the key of no registered prover",
            "run `lockstep provers attach` and `lockstep provers join` with one key",
        ),
    }
    let url = report.need(setting(node, PROVER_URL_KEY).await, finding, remedy)?.unwrap_or(DEFAULT_PROVER_URL.into());
    let token = report.need(setting(node, PROVER_TOKEN_KEY).await, finding, remedy)?;
    let remedy = "start the node with LOCKSTEP_KEYS set, or run `lockstep prover`; \
        `lockstep provers attach --prover URL --token-file FILE` tells the node where it is";
    report.need(reach(&url, token).await, &format!("its prover at {url} cannot be used"), remedy)?;
    report.ok(&format!("its prover at {url} answers"));
    Some(())
}

/// A registered prover whose key is in the node's keystore.
async fn prover_key(node: &Node) -> Result<Option<AccountBytes>> {
    for account in storage::provers(node).await? {
        if node.request("author_hasKey", &[json!(hex::encode_prefixed(account)), json!("prov")]).await? == true {
            return Ok(Some(account));
        }
    }
    Ok(None)
}

async fn setting(node: &Node, key: &[u8]) -> Result<Option<String>> {
    let value =
        node.request("offchain_localStorageGet", &[json!("PERSISTENT"), json!(hex::encode_prefixed(key))]).await?;
    value.as_str().map(|value| Ok(String::from_utf8(hex::decode(value)?)?)).transpose()
}

/// Calls the prover as the worker would, directly, on a route that needs the token.
async fn reach(url: &str, token: Option<String>) -> Result<()> {
    let client = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none()).timeout(TIMEOUT);
    let mut request = client.build()?.get(format!("{}/metrics", url.trim_end_matches('/')));
    if let Some(token) = token {
        request = request.bearer_auth(token);
    }
    let (mut response, mut body) = (request.send().await?, Vec::new());
    ensure!(response.status().is_success(), "it answers {}", response.status());
    while let Some(chunk) = response.chunk().await?.filter(|_| body.len() < MAX_REPLY_BYTES) {
        body.extend(chunk);
    }
    ensure!(String::from_utf8_lossy(&body).contains("lockstep_prover_"), "something else answers there");
    Ok(())
}
