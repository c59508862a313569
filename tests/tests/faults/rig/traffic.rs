//! Where batches go, and what that costs.

use super::{CHAINS, Rig};
use alloy::{
    primitives::{B256, U256},
    sol_types::SolEvent,
};
use anyhow::{Context, Result};
use lockstep_client::native::evm::abi::Proxy::Finalized;
use lockstep_primitives::{
    batch::BatchNumber,
    leaf::Chain,
    traffic::{ChainTraffic, Traffic},
};
use serde_json::json;

impl Rig {
    pub async fn traffic(&self) -> Result<Traffic> {
        self.client.aggregator.traffic().await?.context("the runtime is of version 1")
    }

    /// One chain's part of that.
    pub async fn route(&self, chain: Chain) -> Result<ChainTraffic> {
        self.traffic().await?.chain(chain).cloned().context("the chain has not joined")
    }

    /// Waits until no voter has a tariff left to report.
    pub async fn tariffs_steady(&self) -> Result<()> {
        for chain in CHAINS {
            self.until(&format!("the tariff of chain {chain}"), async || {
                let (route, price) = (self.route(chain).await?, self.client.chain(chain)?.gas_price().await?);
                let mut tariffs = route.voters.iter().map(|&(_, tariff, _)| tariff);
                Ok(tariffs.all(|x| x.is_some_and(|x| x.partial && x.gas_price.abs_diff(price) <= x.gas_price / 10)))
            })
            .await?;
        }
        Ok(())
    }

    /// Waits until all who brought batches to a chain are repaid.
    pub async fn repaid(&self, chain: Chain) -> Result<()> {
        self.until("the couriers to be repaid", async || Ok(self.route(chain).await?.dues.is_empty())).await
    }

    /// The transaction that settled a batch on a chain.
    pub async fn settled_by(&self, chain: Chain, number: BatchNumber) -> Result<B256> {
        let topics = [Finalized::SIGNATURE_HASH, U256::from(number).into()];
        let filter = json!({ "address": self.net.network.chain(chain)?.proxy, "topics": topics, "fromBlock": "0x0" });
        let logs = self.net.anvil(chain, "eth_getLogs", json!([filter])).await?;
        serde_json::from_value(logs[0]["transactionHash"].clone())
            .with_context(|| format!("chain {chain} has not settled batch {number}"))
    }
}
