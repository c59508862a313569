//! Checks of a voter's key: its seat, and what it has for fees and gas.

use super::Report;
use anyhow::Result;
use lockstep_client::{
    Aggregator, Identity, NativeChain, amount,
    native::Block,
    network::ChainConfig,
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
