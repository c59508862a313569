//! Checks of the aggregator's endpoints, and of the circuit keys that it uses.

use super::{Report, safeguards::Guards};
use alloy::hex;
use lockstep_client::{Aggregator, Network};
use lockstep_primitives::api::Overview;
use lockstep_prover::Keys;
use std::{
    path::Path,
    time::{SystemTime, UNIX_EPOCH},
};

/// A final block that is older than this many seconds shows a node that has fallen behind.
const STALE: u64 = 600;

/// How many seconds ago a Unix time was.
fn age(time: u64) -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs().saturating_sub(time)
}

/// Tries each endpoint, and returns the one that is furthest ahead, with what it shows.
pub async fn check(report: &mut Report, network: &Network) -> Option<(Aggregator, Overview, Guards)> {
    report.section("aggregator");
    let mut sound = Vec::new();
    for (number, url) in (1..).zip(&network.aggregator) {
        let aggregator = Aggregator::new(vec![url.clone()], network.deployment);
        let remedy = "start that node, or correct `aggregator` and `deployment` in the network file";
        let Some(overview) = report.need(aggregator.overview().await, &format!("endpoint {number}"), remedy) else {
            continue;
        };
        report.ok(&format!("endpoint {number} is of this deployment, at final block {}", overview.block));
        // A devnet's node keeps a clock of its own.
        if !is_devnet(network) && age(overview.time) > STALE {
            report.warn(
                &format!("endpoint {number}'s final block is {} s old", age(overview.time)),
                "let the node sync, and check its peers, its relay chain and this machine's clock",
            );
        }
        sound.push((aggregator, overview));
    }
    let (aggregator, overview) = sound.into_iter().max_by_key(|(_, overview)| overview.block)?;
    for view in overview.chains.iter().filter(|view| !view.state.acknowledged.frozen) {
        if network.chain(view.chain).is_err() {
            let finding = format!("the aggregator has a chain at index {}, and the network file has none", view.chain);
            report.fail(&finding, "add it to `chains`, and restart the relayer");
        }
    }
    if overview.paused {
        report.warn("intake is paused, so invocations are refunded", "the council can resume it by a motion");
    }
    let guards = Guards::read(report, &aggregator).await;
    guards.check_aggregator(report, &overview);
    Some((aggregator, overview, guards))
}

/// Checks that the key sets in use, and on their way, are not ones that anyone can forge proofs under.
pub async fn check_keys(report: &mut Report, network: &Network, aggregator: &Aggregator, overview: &Overview) {
    for id in key_ids(overview) {
        let name = format!("key set {}", hex::encode(id));
        let set = aggregator.key_set(id).await.map_err(|error| error.to_string());
        let set = set.and_then(|set| set.ok_or("the aggregator does not have it".into()));
        let Some(set) = report.need(set, &name, "check the node's log, and run this again") else { continue };
        let finding = format!("{name} is a devnet's: anyone can forge its proofs");
        if !set.is_devnet() {
            report.ok(&format!("{name} is not from the devnet's public seed"));
        } else if !is_devnet(network) {
            report.fail(&finding, "keep funds out of this network, and make keys with `lockstep ceremony`");
        } else {
            report.warn(&finding, "nothing, on a devnet; real funds need keys from `lockstep ceremony`");
        }
    }
}

/// Checks that those key sets are in a directory. A voter cannot do without them.
pub fn check_disk(report: &mut Report, overview: &Overview, directory: &Path, needed: bool) {
    let keys = Keys::new(directory);
    for id in key_ids(overview) {
        let Err(fault) = keys.check(&id) else {
            report.ok(&format!("key set {} is on disk, and each proving key belongs to it", hex::encode(id)));
            continue;
        };
        let tell = if needed { Report::fail } else { Report::warn };
        let remedy =
            format!("voters and provers need the ceremony's files in {}, or pass --keys", keys.path(&id).display());
        tell(report, &format!("the key set is not on disk whole: {fault}"), &remedy);
    }
}

/// Only a devnet's file lists funded accounts.
fn is_devnet(network: &Network) -> bool {
    !network.accounts.is_empty()
}

fn key_ids(overview: &Overview) -> Vec<[u8; 32]> {
    [overview.key_id].into_iter().chain(overview.announced.map(|(_, id)| id)).collect()
}
