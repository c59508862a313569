//! Steering a native chain's blocks and clock.

use super::{CHAINS, Rig};
use anyhow::Result;
use lockstep_client::native::Block;
use lockstep_primitives::{leaf::Chain, timing};
use serde_json::json;
use std::time::Duration;

impl Rig {
    pub async fn pause_mining(&self, chain: Chain) -> Result<()> {
        self.net.anvil(chain, "evm_setIntervalMining", json!([0])).await.map(drop)
    }

    pub async fn resume_mining(&self, chain: Chain) -> Result<()> {
        self.net.anvil(chain, "evm_setIntervalMining", json!([1])).await.map(drop)
    }

    pub async fn mine(&self, chain: Chain, blocks: u64) -> Result<()> {
        self.net.anvil(chain, "anvil_mine", json!([format!("{blocks:#x}")])).await.map(drop)
    }

    /// Makes all that is mined final.
    pub async fn finalize_tip(&self, chain: Chain) -> Result<()> {
        self.mine(chain, u64::from(self.net.options.finality) + 1).await
    }

    /// Runs `work` while blocks come so fast that even a slow finality takes some ten seconds.
    pub(super) async fn hurried(&self, work: impl Future<Output = Result<()>>) -> Result<()> {
        let blocks = u64::from(self.net.options.finality / 10);
        let mining = async {
            loop {
                for chain in CHAINS {
                    self.mine(chain, blocks).await?;
                }
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        };
        tokio::select! {
            done = work => done,
            failed = mining, if blocks > 0 => failed,
        }
    }

    pub async fn await_pending(&self, chain: Chain) -> Result<()> {
        self.until("a transaction in the pool", async || {
            Ok(self.net.anvil(chain, "txpool_status", json!([])).await?["pending"] != "0x0")
        })
        .await
    }

    /// On a paused chain, waits for a transaction and mines one block, which is not final.
    pub async fn mine_next_transaction(&self, chain: Chain) -> Result<()> {
        self.await_pending(chain).await?;
        self.mine(chain, 1).await
    }

    /// Replaces the last block with an empty one.
    pub async fn reorganise(&self, chain: Chain) -> Result<()> {
        self.net.anvil(chain, "anvil_reorg", json!([1, []])).await.map(drop)
    }

    pub async fn pass_revoke_delay(&self, chain: Chain) -> Result<()> {
        self.mine(chain, self.status(chain, Block::Latest).await?.settings.revoke_delay + 1).await
    }

    pub async fn pass_freeze_delay(&self, chain: Chain) -> Result<()> {
        self.pass_time(chain, self.net.options.proxy.freeze_delay + 1).await
    }

    /// Moves a chain's clock on. Voters go by the time that is left there, so the aggregator's need not follow.
    pub async fn pass_time(&self, chain: Chain, seconds: u64) -> Result<()> {
        self.net.anvil(chain, "evm_increaseTime", json!([seconds])).await?;
        self.mine(chain, 1).await
    }

    pub fn notice_period(&self) -> u64 {
        timing::notice_period(self.net.options.proxy.freeze_delay)
    }
}
