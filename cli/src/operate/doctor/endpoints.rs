//! Checks of a native chain's endpoints: each on its own, and then beside the others.

use super::{Report, evm};
use futures::StreamExt;
use lockstep_client::{
    FaultKind, NativeChain,
    native::{self, Block, Sender, Status},
    network::ChainConfig,
};
use std::{sync::Arc, time::Duration};

/// How long to look for a proxy's first batch.
const SEARCH: Duration = Duration::from_secs(60);

/// Returns the first sound endpoint's entry, and the proxy and its final state as that shows them.
pub async fn check(report: &mut Report, config: &ChainConfig) -> Option<(ChainConfig, Arc<dyn NativeChain>, Status)> {
    let mut sound = Vec::new();
    for (number, url) in (1..).zip(&config.rpc) {
        let name = format!("endpoint {number}");
        let alone = ChainConfig { rpc: vec![url.clone()], agree: None, ..config.clone() };
        sound.extend(check_one(report, &name, &alone).await.map(|(proxy, status)| (name, alone, proxy, status)));
    }
    let rpc: Vec<_> = sound.iter().flat_map(|(_, alone, ..)| alone.rpc.clone()).collect();
    if rpc.len() > 1 {
        compare(report, sound.iter().map(|(name, ..)| name), &ChainConfig { rpc, agree: None, ..config.clone() }).await;
    }
    sound.into_iter().next().map(|(_, alone, proxy, status)| (alone, proxy, status))
}

async fn check_one(report: &mut Report, name: &str, config: &ChainConfig) -> Option<(Arc<dyn NativeChain>, Status)> {
    let proxy = native::connect(config, Sender::Shared).map_err(|_| "it is not an HTTP or HTTPS URL");
    let proxy = report.need(proxy, name, "correct `rpc` in the network file")?;
    evm::check_endpoint(report, name, config, proxy.as_ref()).await?;
    let status = proxy.status(Block::Final).await;
    let (finding, remedy) = match status.as_ref().err().and_then(|error| error.fault()) {
        Some(FaultKind::Pruned) => {
            ("has pruned its final state", "have the node keep its states as far back as its final block")
        }
        _ => (
            "shows no proxy",
            "correct this chain's entry in the network file, or wait until the proxy's deployment is final",
        ),
    };
    let status = report.need(status, &format!("{name} {finding}"), remedy)?;
    report.ok(&format!("{name} shows the proxy at final block {}", status.block));
    evm::note_pruning(report, name, config, &status).await;
    check_history(report, name, proxy.as_ref(), &status).await;
    Some((proxy, status))
}

/// Nodes drop their oldest history first, so the first batch tells.
async fn check_history(report: &mut Report, name: &str, proxy: &dyn NativeChain, status: &Status) {
    let cause = match tokio::time::timeout(SEARCH, proxy.batches(0, status.number).next()).await {
        Ok(None) => return,
        Ok(Some(Ok(_))) => return report.ok(&format!("{name} has the record from the proxy's first batch on")),
        Ok(Some(Err(error))) => error.to_string(),
        Err(_) => format!("it was not found in {} s", SEARCH.as_secs()),
    };
    report.warn(
        &format!("{name} does not give the proxy's first batch: {cause}"),
        "voters and wallets need only recent history, but `exit`, `audit` and the explorer then need a snapshot, or a \
         node with all of it: see docs/leaving.md",
    );
}

/// Only beside another can an endpoint that has stopped be told from a chain that has.
async fn compare(report: &mut Report, names: impl Iterator<Item = &String>, config: &ChainConfig) {
    let Ok(proxy) = native::connect(config, Sender::Shared) else { return };
    // Whatever goes wrong in this read shows in their health.
    let _ = proxy.status(Block::Final).await;
    for (name, health) in names.zip(proxy.health()) {
        if let Some(fault) = health.fault {
            report.warn(
                &format!("beside the others, {name} ({}) is {fault}, and is passed over", health.host),
                "let that node sync, or take it out of the network file",
            );
        }
    }
}
