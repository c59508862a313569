//! Checks of a node that is meant to prove: its offchain worker, its prover keys, and their provers.

use super::Report;
use alloy::transports::http::reqwest;
use anyhow::{Result, ensure};
use lockstep_client::{Aggregator, Network, worker::Worker};
use lockstep_primitives::{api::BlockNumber, job::Endpoint};
use std::time::Duration;
use subxt::utils::AccountId32;

const TIMEOUT: Duration = Duration::from_secs(10);
/// A prover's metrics are a few lines long.
const MAX_REPLY_BYTES: usize = 1 << 16;
/// A worker that has not run on so many final blocks is off.
const MAX_WORKER_LAG: BlockNumber = 20;

pub async fn check(report: &mut Report, network: &Network, url: String) -> Option<()> {
    report.section("node");
    let aggregator = Aggregator::new(vec![url], network.deployment);
    let remedy = "start it with this network's --chain, or correct --node";
    let block = report.need(aggregator.overview().await, "the node is of no use", remedy)?.block;
    let worker = Worker(&aggregator.node);

    let (unreadable, remedy) =
        ("its settings cannot be read", "run this on its machine, over loopback, without `--rpc-methods safe`");
    match report.need(worker.last_block().await, unreadable, remedy)? {
        Some(last) if last.saturating_add(MAX_WORKER_LAG) >= block => report.ok("its offchain worker runs"),
        _ => {
            report.fail("its offchain worker does not run", "start it with `--offchain-worker always`, and let it sync")
        }
    }

    let mut served = 0;
    for account in report.need(aggregator.provers().await, unreadable, remedy)? {
        let Some(prover) = report.need(worker.prover(account).await, unreadable, remedy)? else { continue };
        served += 1;
        report.ok(&format!("it has the key of prover {}", AccountId32(account)));
        let remedy = "start the node with LOCKSTEP_KEYS set, or run `lockstep prover`; \
            `lockstep provers attach --prover URL --token-file FILE` tells the node where it is";
        if report.need(reach(&prover).await, &format!("its prover at {} cannot be used", prover.url), remedy).is_some()
        {
            report.ok(&format!("its prover at {} answers", prover.url));
        }
    }
    if served == 0 {
        let remedy = "run `lockstep provers attach` and `lockstep provers join` with one key";
        report.fail("it has the key of no registered prover", remedy);
    }
    Some(())
}

/// Calls the prover as the worker would, directly, on a route that needs the token.
async fn reach(Endpoint { url, token }: &Endpoint) -> Result<()> {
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
