//! The devnet's Substrate chain: the example runtime, on our node in dev mode.

use crate::{Devnet, accounts, evm::ENDOWMENT, tools::find_runtime};
use anyhow::{Context, Result};
use lockstep_client::{
    Call,
    deploy::pallet_genesis,
    native::{
        evm::Start,
        substrate::{PALLET, asset_token},
    },
    network::{self, ChainConfig},
    node::Node,
};
use lockstep_primitives::{keys::KeySet, leaf::Chain};
use serde_json::{Value, json};
use std::{fs, path::PathBuf, time::Duration};

/// The chain's asset. Its number is 0, and yet it is not the native coin.
const ASSET: u32 = 0;
const SYMBOL: &str = "DELTA";
const DECIMALS: u8 = 10;
const MINIMUM_BALANCE: u128 = 100;
pub(crate) const COIN_DECIMALS: u8 = 12;
/// One whole native coin.
const COIN: u128 = 10u128.pow(COIN_DECIMALS as u32);
/// Who issues the asset, endows the custody accounts, and may upgrade the runtime.
const ISSUER: &str = "deployer";

impl Devnet {
    /// Starts a Substrate chain whose proxy starts at this batch, and adds it to [`Self::network`].
    pub async fn add_substrate_chain(&mut self, start: Start, keys: &KeySet) -> Result<()> {
        let index = self.network.chains.len() as Chain;
        let name = char::from(b'A' + index);
        let process = format!("chain-{name}");
        let spec = self.write_native_spec(&process, self.native_genesis(index, start, keys)?)?;
        let (command, url) = self.dev_node(&process, &spec)?;
        let kept = self.options.states.map_or("archive".into(), |states| states.to_string());
        // This node needs no prover, whatever the environment says.
        self.processes.spawn(&process, command.args(["--state-pruning", &kept]).env("LOCKSTEP_KEYS", ""))?;

        let (node, limit) = (Node::new(vec![url.clone()], None), Duration::from_secs(300));
        let first = async || node.request("chain_getBlockHash", &[json!(0)]).await.ok();
        let genesis = serde_json::from_value(self.wait_for("the Substrate chain", limit, first).await?)?;

        // Otherwise the first user of each token would pay for this, and balances would not be round.
        let (token, issuer) = (asset_token(ASSET.into()), accounts::identity(ISSUER).substrate);
        for token in [[0; 20], token] {
            let endow = async { Ok(node.execute(&Call::new(PALLET, "endow", token), &issuer).await?) };
            self.supervise("a custody account's endowment", limit, endow).await?;
        }
        self.network.chains.push(ChainConfig {
            index,
            name: name.into(),
            rpc: vec![url],
            genesis: Some(genesis),
            tokens: [(SYMBOL.into(), token.into())].into(),
            decimals: [(SYMBOL.into(), DECIMALS), (network::COIN.into(), COIN_DECIMALS)].into(),
            ..Default::default()
        });
        Ok(())
    }

    fn native_genesis(&self, chain: Chain, start: Start, keys: &KeySet) -> Result<Value> {
        let coins: Vec<_> = self.network.accounts.values().map(|x| json!([x.account, ENDOWMENT * COIN])).collect();
        let holding = |name| json!([ASSET, accounts::ss58(name), ENDOWMENT * 10u128.pow(DECIMALS.into())]);
        let holdings: Vec<_> = accounts::USERS.into_iter().chain([ISSUER]).map(holding).collect();
        let settings = self.proxy_settings(chain, COIN_DECIMALS);
        Ok(json!({
            "balances": { "balances": coins },
            "sudo": { "key": accounts::ss58(ISSUER) },
            "assets": {
                "assets": [[ASSET, accounts::ss58(ISSUER), false, MINIMUM_BALANCE]],
                "metadata": [[ASSET, format!("Devnet {SYMBOL}").as_bytes(), SYMBOL.as_bytes(), DECIMALS]],
                "accounts": holdings,
            },
            "nativeProxy": pallet_genesis(settings, start, keys)?,
        }))
    }

    fn write_native_spec(&self, name: &str, genesis: Value) -> Result<PathBuf> {
        let runtime = find_runtime("LOCKSTEP_NATIVE_RUNTIME", "lockstep-native-runtime")?;
        let code = fs::read(&runtime).with_context(|| format!("cannot read {}", runtime.display()))?;
        let spec = json!({
            "name": "Lockstep devnet native chain",
            "id": "lockstep-native",
            "chainType": "Development",
            "bootNodes": [],
            "properties": { "tokenSymbol": "UNIT", "tokenDecimals": COIN_DECIMALS, "ss58Format": 42 },
            // The node asks for this even in dev mode, where there is no relay chain.
            "relay_chain": "dev",
            "genesis": { "runtimeGenesis": { "code": format!("0x{}", hex::encode(code)), "patch": genesis } },
        });
        let path = self.directory.join(format!("{name}-spec.json"));
        fs::write(&path, serde_json::to_vec_pretty(&spec)?)?;
        Ok(path)
    }
}
