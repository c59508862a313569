//! The council's prices as people write and read them: each chain's rate, and the sharing of a batch's cost.

use anyhow::{Context, Result};
use clap::Args;
use lockstep_client::{
    Client, Error, Network, amount,
    governance::Proposal,
    native::Block,
    wallet::{AGGREGATOR_DECIMALS, Token, time},
};
use lockstep_primitives::{
    api::ChainKind,
    fees::{RATE_UNITS, Rate, Sharing},
    leaf::{Asset, Chain},
    traffic::Traffic,
};

/// What a byte of calldata costs on Ethereum.
const EVM_BYTE_GAS: u32 = 16;

#[derive(Args)]
pub struct NewRate {
    /// The chain's name in the network file
    chain: String,
    /// What one whole coin of that chain is worth, in LOCK. With 0 its gas and its invocations are not priced
    #[arg(long, value_name = "LOCK")]
    value: String,
    /// The gas that a byte of a batch counts for. On a rollup, add the cost of publishing it [default: as it is, or
    /// at first 16 on an EVM chain]
    #[arg(long, value_name = "GAS")]
    byte_gas: Option<u32>,
    /// The most a day that the pot adds to plain deposits and transfers that pay too little [default: as it is]
    #[arg(long, value_name = "LOCK", value_parser = lock)]
    subsidy: Option<u128>,
}

#[derive(Args)]
#[group(required = true, multiple = true)]
pub struct NewSharing {
    /// What a batch costs besides gas. It pays the rewards
    #[arg(long, value_name = "LOCK", value_parser = lock)]
    batch_fee: Option<u128>,
    /// The share of a batch's fixed cost that every bundle pays
    #[arg(long, value_name = "PERCENT", value_parser = thousandths)]
    least_share: Option<u16>,
    /// The longest that bundles wait for others to share a batch with, such as 10m
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    longest_wait: Option<u32>,
}

impl NewRate {
    pub async fn proposal(self, client: &Client) -> Result<Proposal> {
        let config = client.network.named(&self.chain)?;
        let places = places(&client.fee_token(Some(config.index)).await?).context("the coin's decimals are unknown")?;
        let value = amount::parse(&self.value, places).context("--value")?;
        let first = Rate {
            byte_gas: if matches!(config.kind()?, ChainKind::Evm { .. }) { EVM_BYTE_GAS } else { 0 },
            ..Rate::default()
        };
        let old = traffic(client).await?.chain(config.index).map(|view| view.rate);
        let old = old.filter(|&rate| rate != Rate::default()).unwrap_or(first);
        let (byte_gas, subsidy) = (self.byte_gas.unwrap_or(old.byte_gas), self.subsidy.unwrap_or(old.subsidy));
        if value > 0 && subsidy == 0 && client.chain(config.index)?.status(Block::Latest).await?.version == 1 {
            eprintln!(
                "Warning: the proxy on {} is of version 1, so its least fee cannot follow the price. Without \
                 --subsidy, deposits and transfers that pay only that fee may be refunded.",
                config.name
            );
        }
        Ok(Proposal::Rate(config.index, Rate { value, byte_gas, subsidy }))
    }
}

impl NewSharing {
    pub async fn proposal(self, client: &Client) -> Result<Proposal> {
        let old = traffic(client).await?.sharing;
        Ok(Proposal::Sharing(Sharing {
            batch_fee: self.batch_fee.unwrap_or(old.batch_fee),
            least_share: self.least_share.unwrap_or(old.least_share),
            longest_wait: self.longest_wait.unwrap_or(old.longest_wait),
        }))
    }
}

/// Tells whoever adds a chain that it needs a rate, if the runtime has them.
pub async fn ask_for_rate(client: &Client, name: &str) -> Result<()> {
    if client.aggregator.traffic().await?.is_some() {
        eprintln!(
            "Chain {name} needs a rate, or nobody is repaid for its gas. Unless that is done, enact `lockstep \
             governance propose rate {name} --value LOCK` before this motion."
        );
    }
    Ok(())
}

/// The coin's decimals are from the reader's own network file.
pub fn describe_rate(network: &Network, chain: Chain, &Rate { value, byte_gas, subsidy }: &Rate) -> String {
    let (coin, lock) = (network.token(Asset { chain, token: [0; 20] }).ok(), Token::of_aggregator());
    let name = network.chain(chain).map_or_else(|_| format!("at index {chain}"), |config| config.name.clone());
    let worth = match coin.as_ref().and_then(places) {
        _ if value == 0 => return format!("chain {name}: none, so its gas and its invocations are not priced"),
        Some(places) => format!("1 coin is worth {} LOCK", amount::format(value, places)),
        None => format!("10^{} of its coin's smallest unit are worth {}", RATE_UNITS.ilog10(), lock.show(value)),
    };
    format!("chain {name}: {worth}, a byte counts for {byte_gas} gas, and the subsidy is {} a day", lock.show(subsidy))
}

pub fn describe_sharing(&Sharing { batch_fee, least_share, longest_wait }: &Sharing) -> String {
    format!(
        "a batch costs {} besides gas, a bundle pays at least {}% of a batch's fixed cost, and waits at most {}",
        Token::of_aggregator().show(batch_fee),
        amount::format(least_share.into(), 1),
        time::format_duration(longest_wait.into())
    )
}

async fn traffic(client: &Client) -> Result<Traffic> {
    let refusal = || Error::Refused("the runtime is of version 1, which has no prices: upgrade it first".into());
    Ok(client.aggregator.traffic().await?.ok_or_else(refusal)?)
}

/// With so many decimals, a rate's value reads as whole LOCK for one whole coin.
fn places(coin: &Token) -> Option<u8> {
    (AGGREGATOR_DECIMALS + RATE_UNITS.ilog10() as u8).checked_sub(coin.decimals?)
}

fn lock(text: &str) -> Result<u128, Error> {
    Token::of_aggregator().parse(text)
}

fn thousandths(percent: &str) -> Result<u16, Error> {
    let share = u16::try_from(amount::parse(percent.trim().trim_end_matches('%'), 1)?).ok();
    share.filter(|&share| share <= 1_000).ok_or_else(|| Error::Input("it may be at most 100".into()))
}

fn seconds(text: &str) -> Result<u32, Error> {
    u32::try_from(time::parse_duration(text)?).map_err(|_| Error::Input("it is too long".into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_coin_is_worth_what_was_written_whatever_its_decimals() {
        let places = |decimals| places(&Token { decimals, ..Token::of_aggregator() });
        for decimals in [0, 10, 18, 24] {
            let value = amount::parse("2500.5", places(Some(decimals)).unwrap()).unwrap();
            let rate = Rate { value, ..Rate::default() };
            assert_eq!(rate.value_of(10u128.pow(decimals.into())), lock("2500.5").unwrap());
        }
        assert_eq!([places(None), places(Some(31))], [None; 2]);
    }

    #[test]
    fn sharing_reads_back_as_it_was_written_and_stays_in_range() {
        let (least_share, longest_wait) = (thousandths("12.5%").unwrap(), seconds("10m").unwrap());
        let told = describe_sharing(&Sharing { batch_fee: lock("0.25").unwrap(), least_share, longest_wait });
        assert!(["0.25 LOCK", "12.5%", "10m"].iter().all(|part| told.contains(part)), "{told}");
        assert_eq!((least_share, thousandths("100").unwrap()), (125, 1_000));
        assert!(thousandths("100.1").is_err() && thousandths("0.05").is_err() && seconds("50000d").is_err());
    }
}
