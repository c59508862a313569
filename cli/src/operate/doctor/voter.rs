//! Checks of a voter's key: its seat, what it has for fees and gas, and whose word it takes.

use super::Report;
use alloy::transports::http::reqwest::Url;
use anyhow::Result;
use lockstep_client::{
    Aggregator, Identity, NativeChain, amount,
    native::Block,
    network::ChainConfig,
    redact,
    wallet::{AGGREGATOR_DECIMALS, address},
};
use lockstep_primitives::api::Overview;
use subxt::utils::AccountId32;

pub async fn check_seat(report: &mut Report, aggregator: &Aggregator, overview: &Overview, voter: &Identity) {
    let account = AccountId32(voter.account());
    match overview.voters.seat_of(&account.0) {
        Some(seat) => report.ok(&format!("{account} has seat {seat}")),
        None => report.warn(
            &format!("{account} has no seat"),
            "run `lockstep voter register`; seats go to the largest bonds, at the next change",
        ),
    }
    let balance = aggregator.free_balance(account.0).await;
    if let Some(balance) =
        report.need(balance, "the key's balance cannot be read", "check the node, and run this again")
    {
        judge(report, balance, AGGREGATOR_DECIMALS, "fees", &account.to_string());
    }
}

pub async fn check_gas(
    report: &mut Report,
    config: &ChainConfig,
    proxy: &dyn NativeChain,
    voter: &Identity,
) -> Result<()> {
    let (kind, own) = (config.kind()?, voter.address(config.kind()?));
    let funds = proxy.funds([0; 20], own, Block::Latest).await;
    if let Some(funds) =
        report.need(funds, "the key's balance cannot be read", "check the endpoint, and run this again")
    {
        judge(report, funds.balance, funds.decimals, "gas", &address::format(own, kind));
    }
    Ok(())
}

/// A voter cannot take back what it attests, so no one party should be able to mislead it.
pub fn check_agreement(report: &mut Report, config: &ChainConfig) -> Result<()> {
    let (needed, count) = (config.needed()?, config.distinct_urls().count());
    let remedy = "list endpoints of three different operators in `rpc`, and set `agree` to 2";
    match sole_host(config, needed) {
        _ if needed == 1 => report.warn("the voter attests on the word of one endpoint", remedy),
        Some(host) => report.warn(&format!("the {needed} endpoints that must agree can all be on {host}"), remedy),
        None if needed == count => {
            report.warn(&format!("the voter stops if any of its {count} endpoints does"), "add another to `rpc`");
        }
        None => report.ok(&format!("the voter attests what {needed} of its {count} endpoints agree on")),
    }
    Ok(())
}

/// A host that has enough endpoints to agree by itself, on whatever ports.
fn sole_host(config: &ChainConfig, needed: usize) -> Option<String> {
    let host = |(_, url): (usize, &String)| {
        // This goes by way of the part that may be shown.
        Some(Url::parse(&format!("http://{}", redact::host(url))).ok()?.host_str()?.to_owned())
    };
    let hosts: Vec<_> = config.distinct_urls().filter_map(host).collect();
    hosts.iter().find(|&host| hosts.iter().filter(|&other| other == host).count() >= needed).cloned()
}

/// A tenth of a coin is low, as it is for the alert rules.
fn judge(report: &mut Report, balance: u128, decimals: u8, purpose: &str, address: &str) {
    let finding = format!("the key has {} for {purpose}", amount::format(balance, decimals));
    let remedy = format!("send this chain's coin to {address}");
    match balance {
        0 => report.fail(&finding, &remedy),
        _ if balance < 10u128.saturating_pow(decimals.into()) / 10 => report.warn(&finding, &remedy),
        _ => report.ok(&finding),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn endpoints_on_one_host_are_one_partys_word() {
        let rpc = ["https://a.example/secret", "https://b.example", "https://b.example/", "http://A.example:8545"];
        let config = |count| ChainConfig { rpc: rpc.map(String::from)[..count].into(), ..ChainConfig::default() };
        assert_eq!(sole_host(&config(4), 2).as_deref(), Some("a.example"));
        assert_eq!((sole_host(&config(3), 2), sole_host(&config(4), 3)), (None, None));
    }
}
