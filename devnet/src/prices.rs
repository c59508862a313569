//! What things cost on a devnet. Its fees are real, and nothing is subsidised.

use crate::{Devnet, evm, substrate};
use anyhow::Result;
use lockstep_client::{native::Settings, wallet::AGGREGATOR_DECIMALS};
use lockstep_primitives::{
    api::ChainKind,
    fees::{RATE_UNITS, Rate},
    leaf::Chain,
    traffic::ChainTraffic,
};
use std::time::Duration;

/// What one whole coin of any chain is worth: 1,000 of the aggregator's token.
const COIN_VALUE: u128 = 1_000 * 10u128.pow(AGGREGATOR_DECIMALS as u32);

pub(crate) fn rate(kind: ChainKind) -> Rate {
    let (decimals, byte_gas) = match kind {
        ChainKind::Evm { .. } => (evm::COIN_DECIMALS, 16),
        // The example runtime charges next to nothing for a byte.
        ChainKind::Substrate { .. } => (substrate::COIN_DECIMALS, 0),
    };
    Rate { value: COIN_VALUE * (RATE_UNITS / 10u128.pow(decimals.into())), byte_gas, subsidy: 0 }
}

impl Devnet {
    /// The default floor is a thousandth of a coin. The least fee comes to about twice that on anvil, and 80 times on
    /// the Substrate chain, so on both it is free to follow the price.
    pub(crate) fn proxy_settings(&self, chain: Chain, coin_decimals: u8) -> Settings {
        let min_fee = match self.options.proxy.min_fee {
            0 => 10u128.pow(coin_decimals.into()) / 1_000,
            given => given,
        };
        Settings { deployment: self.network.deployment, chain, min_fee, ..self.options.proxy }
    }

    /// Waits until a quorum has reported what gas costs on every chain. Until then quotes leave it out.
    pub async fn await_tariffs(&self) -> Result<()> {
        let client = self.client()?;
        let agreed = async || {
            let Some(traffic) = client.aggregator.traffic().await.ok()? else { return Some(()) };
            let quorum = client.aggregator.overview().await.ok()?.voters.quorum();
            let reported = |view: &ChainTraffic| view.voters.iter().filter(|(_, tariff, _)| tariff.is_some()).count();
            traffic.chains.iter().all(|view| reported(view) >= quorum).then_some(())
        };
        self.wait_for("the chains' tariffs", Duration::from_secs(300), agreed).await
    }
}
