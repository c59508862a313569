//! The devnet's EVM chains.

use crate::{Devnet, QUICK_FINALITY, accounts, free_port, processes::Command};
use alloy::{
    primitives::{Address, U256},
    providers::{Provider, RootProvider},
    sol_types::{SolCall, SolConstructor},
};
use anyhow::{Context, Result};
use lockstep_client::{
    native::{
        Block, Sender,
        evm::{EvmChain, Start, abi::DevToken, creation_code},
    },
    network::ChainConfig,
};
use lockstep_primitives::{keys::KeySet, leaf::Chain};
use serde_json::{Value, json};
use std::time::Duration;
use tokio::time::{MissedTickBehavior, interval};

/// Has an anvil make a block every second, for good. It need not have started yet.
pub async fn mine(url: &str) -> Result<()> {
    let (anvil, mut seconds): (RootProvider, _) =
        (RootProvider::new_http(url.parse()?), interval(Duration::from_secs(1)));
    seconds.set_missed_tick_behavior(MissedTickBehavior::Skip);
    loop {
        seconds.tick().await;
        if let Err(error) = anvil.raw_request::<_, Value>("evm_mine".into(), [(); 0]).await {
            eprintln!("no block was mined: {error}");
        }
    }
}

const FIRST_CHAIN_ID: u64 = 31_337;
pub(crate) const COIN_DECIMALS: u8 = 18;
/// Each chain's token. Their decimals differ, as those of real ones do.
const TOKENS: [(&str, u8); 3] = [("ALPHA", 18), ("BETA", 6), ("GAMMA", 8)];
/// How many whole tokens each user starts with.
pub(crate) const ENDOWMENT: u128 = 10_000;

impl Devnet {
    /// Starts more EVM chains, each with a proxy that starts at this batch, and adds them to [`Self::network`].
    pub async fn add_evm_chains(&mut self, count: u8, start: Start, keys: &KeySet) -> Result<()> {
        let first = self.network.chains.len() as Chain;
        for index in first..first + count {
            let name = char::from(b'A' + index);
            let (url, chain_id) = match self.options.running.get(usize::from(index)) {
                Some(url) => (url.clone(), self.chain_id_at(url).await?),
                None => self.start_anvil(name, FIRST_CHAIN_ID + u64::from(index))?,
            };
            self.network.chains.push(ChainConfig {
                index,
                name: name.into(),
                rpc: vec![url],
                chain_id: Some(chain_id),
                ..Default::default()
            });
        }
        let furnished =
            futures::future::try_join_all((first..first + count).map(|index| self.furnish(index, start, keys))).await?;
        self.network.chains.splice(usize::from(first).., furnished);
        Ok(())
    }

    /// An EVM chain of the devnet, for sending any transaction.
    pub fn evm(&self, index: Chain) -> Result<EvmChain> {
        let config = self.network.chain(index)?;
        Ok(EvmChain::new(&config.rpc, config.chain_id.context("it is not an EVM chain")?, Sender::Shared)?)
    }

    /// Calls one of anvil's own methods, which can move time or reorganise the chain.
    pub async fn anvil(&self, index: Chain, method: &'static str, parameters: Value) -> Result<Value> {
        let parameters = &parameters;
        Ok(self.evm(index)?.read(|endpoint| async move { endpoint.request(method, parameters).await }).await?)
    }

    /// Gives its URL and its chain id.
    fn start_anvil(&mut self, name: char, chain_id: u64) -> Result<(String, u64)> {
        // A block is final once two epochs have followed it.
        let (port, slots) = (free_port()?, self.options.finality / 2);
        let url = format!("http://127.0.0.1:{port}");
        let command = Command::new(&self.tools.anvil)
            .args(["--host", "127.0.0.1", "--port", &port.to_string(), "--chain-id", &chain_id.to_string()])
            .args(["--hardfork", "prague", "--slots-in-an-epoch", &slots.to_string(), "--quiet"]);
        let command = match self.options.states {
            None => command.args(["--block-time", "1"]),
            // An anvil that mines this fast by itself keeps 1,500 states, whatever it is told.
            Some(states) => {
                let miner = Command::new(&self.tools.lockstep).args(["devnet", "mine", &url]);
                self.processes.spawn(&format!("miner-{name}"), miner)?;
                command.args(["--no-mining", "--prune-history", &states.to_string()])
            }
        };
        self.processes.spawn(&format!("chain-{name}"), command)?;
        Ok((url, chain_id))
    }

    async fn chain_id_at(&self, url: &str) -> Result<u64> {
        let node: RootProvider = RootProvider::new_http(url.parse().context("a running chain needs an HTTP URL")?);
        self.wait_for("the running chain", Duration::from_secs(60), async || node.get_chain_id().await.ok()).await
    }

    /// Gives every account gas, and deploys the proxy and a token.
    async fn furnish(&self, index: Chain, start: Start, keys: &KeySet) -> Result<ChainConfig> {
        let (chain, is_anvil) = (self.evm(index)?, usize::from(index) >= self.options.running.len());
        self.wait_for("an EVM chain", Duration::from_secs(60), async || chain.header(Block::Latest).await.ok()).await?;
        for account in self.network.accounts.values().filter(|_| is_anvil) {
            self.anvil(index, "anvil_setBalance", json!([account.address, U256::from(ENDOWMENT * 10u128.pow(18))]))
                .await?;
        }
        let settings = self.proxy_settings(index, COIN_DECIMALS);
        let deployer = accounts::identity("deployer").evm;
        let proxy = chain.deploy_proxy(settings, start, keys, &deployer).await.context("cannot deploy the proxy")?;

        let (symbol, decimals) = TOKENS[usize::from(index) % TOKENS.len()];
        let constructor = DevToken::constructorCall::new((format!("Devnet {symbol}"), symbol.into(), decimals));
        // Both have one constructor. With one of each, an app meets tokens with permits and without.
        let artifact = match symbol {
            "ALPHA" => include_str!("../../contracts/artifacts/DevPermitToken.bin"),
            _ => include_str!("../../contracts/artifacts/DevToken.bin"),
        };
        let token = chain.create(creation_code(artifact, &constructor), &deployer).await?;
        let amount = U256::from(ENDOWMENT * 10u128.pow(decimals.into()));
        futures::future::try_join_all(accounts::USERS.map(|user| self.mint(index, token, user, amount))).await?;
        if is_anvil && self.options.finality > QUICK_FINALITY {
            // Nobody wants to wait for the deployment to be final. Many blocks in one request would outlast its limit.
            for _ in 0..self.options.finality.div_ceil(10) {
                self.anvil(index, "anvil_mine", json!([U256::from(10)])).await?;
            }
        }
        Ok(ChainConfig {
            proxy: Some(proxy),
            tokens: [(symbol.into(), token)].into(),
            decimals: [(symbol.into(), decimals)].into(),
            ..self.network.chain(index)?.clone()
        })
    }

    async fn mint(&self, index: Chain, token: Address, user: &str, amount: U256) -> Result<()> {
        let signer = accounts::identity(user).evm;
        let mint = DevToken::mintCall::new((signer.address(), amount)).abi_encode();
        self.evm(index)?.send(token.into(), mint, U256::ZERO, &signer).await?;
        Ok(())
    }
}
