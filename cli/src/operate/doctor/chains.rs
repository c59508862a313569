//! Checks of a native chain of any kind: how its proxy is set up, and whether it agrees with the aggregator.

use super::{Report, endpoints, evm, fees, safeguards::Guards, v1};
use alloy::hex;
use lockstep_client::{NativeChain, Network, native::Status, network::ChainConfig};
use lockstep_primitives::{api::Overview, traffic::Traffic};
use std::sync::Arc;

/// The freeze delay that the runtime's timings are made for: 14 days.
const USUAL_FREEZE_DELAY: u64 = 14 * 24 * 3600;

/// Returns the proxy through the first endpoint that is sound.
pub async fn check(
    report: &mut Report,
    network: &Network,
    config: &ChainConfig,
    overview: Option<&Overview>,
    guards: &Guards,
) -> Option<Arc<dyn NativeChain>> {
    report.section(&format!("chain {}", config.name));
    if guards.report_retired(report, config.index) {
        return None;
    }
    let (config, proxy, status) = endpoints::check(report, config).await?;
    evm::check_code(report, &config, &status).await;
    check_settings(report, network, &config, &status);
    guards.check_proxy(report, config.index, &status);
    if let Some(overview) = overview {
        check_agreement(report, &config, &status, overview, guards.traffic.as_ref());
    }
    if let Some(view) =
        guards.traffic.as_ref().and_then(|traffic| traffic.chain(config.index)).filter(|_| !status.frozen)
    {
        fees::check(report, view, &status);
    }
    Some(proxy)
}

fn check_settings(report: &mut Report, network: &Network, config: &ChainConfig, status: &Status) {
    let settings = status.settings;
    if (settings.deployment, settings.chain) == (network.deployment, config.index) {
        report.ok(&format!(
            "the proxy is this deployment's: revoke delay {} blocks, freeze delay {} s, key delay {} s, least fee {}",
            settings.revoke_delay, settings.freeze_delay, settings.key_delay, settings.min_fee
        ));
    } else {
        report.fail(
            &format!("the proxy was deployed for chain index {} of deployment {}", settings.chain, settings.deployment),
            "correct `proxy`, `index` or `deployment` in the network file",
        );
    }
    if settings.freeze_delay < USUAL_FREEZE_DELAY {
        report.warn(
            &format!("an outage of {} s lets anyone freeze the proxy for good", settings.freeze_delay),
            "the delay cannot be changed: deploy with 14 days or more, or be sure to deliver within it",
        );
    }
    if status.version == 1 {
        v1::warn(report);
    }
    if status.frozen {
        report
            .fail("the proxy is frozen", "its users leave with `lockstep exit`; then take it out of the network file");
    }
}

fn check_agreement(
    report: &mut Report,
    config: &ChainConfig,
    status: &Status,
    overview: &Overview,
    traffic: Option<&Traffic>,
) {
    let known = overview.chains.iter().find(|view| view.chain == config.index).map(|view| view.state.kind);
    if known.is_none() {
        return report.warn("the aggregator has no chain at this index", "have the council add it by a motion");
    }
    if known != config.kind().ok() {
        let finding = "the aggregator has another chain or proxy at this index";
        return report.fail(finding, "take this chain's entry from the network's published file");
    }
    if status.contradicts(overview) {
        let finding = format!("the proxy's root after batch {} is not the aggregator's", status.number);
        report.fail(&finding, "stop the relayer, compare other endpoints, and run `lockstep audit`");
    } else {
        let lag = status.lag(overview.sealed, traffic).map(|lag| format!(", {lag} behind")).unwrap_or_default();
        report.ok(&format!("the aggregator has this proxy, which has pinned batch {}{lag}", status.number));
    }
    let finding = format!("the proxy has key set {}, which is not the aggregator's", hex::encode(status.key_id));
    if status.key_id == overview.key_id {
        report.ok("the proxy has the aggregator's key set");
    } else if status.keys_usable_at.is_some() || status.number > overview.sealed {
        report.warn(&finding, "a change of keys is under way: run this again when its batch is delivered");
    } else {
        report.fail(&finding, "no batch can settle here: deploy the proxy with the aggregator's key set");
    }
}
