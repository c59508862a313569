//! Starting a proxy, as a config file describes it: a contract is deployed, and a pallet is given its setup.
//! `docs/wallet.md` gives the format.

mod config;
mod origin;

use crate::{
    Error, Identity, NativeChain, Network, Result,
    native::{
        Block, Sender, Settings, Status,
        evm::{EvmChain, EvmProxy, Flaw, Needs, Start, proxy_code},
    },
    network::ChainConfig,
    redact,
    text::Document,
};
use alloy::{eips::BlockId, primitives::Address};
use config::Layout;
use lockstep_primitives::{api::ChainKind, keys::KeySet};
use origin::Origin;
use serde_json::{Value, json};
use std::path::Path;
use toml::Spanned;

/// The most transactions that a deploying key may have sent. Each is looked at for an earlier proxy.
const MAX_HISTORY: u64 = 1024;

/// A proxy that is ready to be deployed.
pub struct Blueprint {
    /// The chain's entry in the network file, as yet without a proxy.
    pub entry: ChainConfig,
    /// The proxy's settings.
    pub settings: Settings,
    /// The state that it starts from.
    pub start: Start,
    /// Its first key set.
    pub keys: KeySet,
    /// What a running network already has at this index.
    joined: Option<ChainKind>,
    /// Why it could take no new proxy there.
    obstacle: Option<String>,
}

/// A proxy that is on its chain.
#[derive(Clone, Debug)]
pub struct Deployed {
    /// The chain's entry in the network file.
    pub entry: ChainConfig,
    /// Whether this run made it.
    pub created: bool,
    /// Its state.
    pub status: Status,
}

impl Blueprint {
    /// Reads a config. The start state and the keys come from the running network that it names, or from its
    /// `[genesis]`. Paths are relative to the config.
    pub async fn read(path: &Path) -> Result<Self> {
        let document = Document::read(path)?;
        let (layout, directory): (Layout, _) = (document.parse()?, path.parent().unwrap_or(Path::new("")));
        let (evm, pallet) = ([layout.chain_id.is_some(), layout.rpc.is_some()], layout.substrate.is_some());
        if evm != [!pallet; 2] {
            return Err(Error::file(path, "give either `chain_id` and `rpc`, or a `[substrate]` table"));
        }
        let mut settings = layout.settings(&document)?;
        let Origin { deployment, start, keys, joined, obstacle } = match (&layout.network, &layout.genesis) {
            (Some(network), None) => Origin::of(Network::load(&directory.join(network))?, settings.chain).await?,
            (None, Some(genesis)) => {
                let (start, keys) = genesis.read(&document, directory)?;
                Origin { deployment: genesis.deployment, start, keys, joined: None, obstacle: None }
            }
            _ => return Err(Error::file(path, "give either `network` or a `[genesis]` table")),
        };
        if keys.is_devnet() && !layout.devnet {
            let cause = "these are devnet keys, with which anyone can forge proofs; on a devnet, set `devnet = true`";
            return Err(Error::file(path, cause));
        }
        if keys.is_partial() {
            return Err(Error::file(path, "these keys leave out some circuits, so they are for tests only"));
        }
        settings.deployment = deployment;
        let (name, rpc, chain_id) = (layout.name.into_inner(), layout.rpc.map(Spanned::into_inner), layout.chain_id);
        let (rpc, max_gas_price) = (rpc.unwrap_or_default(), layout.max_gas_price.map(Spanned::into_inner));
        let entry = ChainConfig { index: settings.chain, name, rpc, chain_id, max_gas_price, ..Default::default() };
        Ok(Self { entry, settings, start, keys, joined, obstacle })
    }

    /// What starts the pallet, if the config is of a Substrate chain. No key of ours can start one.
    pub fn pallet(&self) -> Result<Option<Value>> {
        if self.entry.chain_id.is_some() {
            return Ok(None);
        }
        self.check_room()?;
        pallet_genesis(self.settings, self.start, &self.keys).map(Some)
    }

    /// The proxy that this key has already made for this network and index, if any. It must match the config.
    pub async fn existing(&self, deployer: Address) -> Result<Option<Deployed>> {
        let chain = self.chain()?;
        let nonce = |at| chain.read(move |endpoint| async move { endpoint.nonce(deployer, at).await });
        let (pending, mined) = (nonce(BlockId::pending()).await?, nonce(BlockId::latest()).await?);
        if pending > mined {
            return Err(Error::Refused(
                "this key has a transaction pending, perhaps this deployment: wait for it".into(),
            ));
        }
        if mined > MAX_HISTORY {
            return Err(Error::Input(format!("deploy from a key that has sent at most {MAX_HISTORY} transactions")));
        }
        for address in (0..mined).rev().map(|nonce| deployer.create(nonce)) {
            if chain.read(|endpoint| async move { endpoint.code(address, BlockId::latest()).await }).await?.is_empty() {
                continue;
            }
            let found = match self.inspect(address, false).await {
                Err(Error::Refused(_) | Error::Unexpected(_)) => continue,
                other => other?,
            };
            let Settings { deployment, chain, .. } = found.status.settings;
            if (deployment, chain) == (self.settings.deployment, self.settings.chain) {
                return self.check_same(address, &found.status).map(|()| Some(found));
            }
        }
        self.check_room().map(|()| None)
    }

    /// Refuses a chain that cannot hold the proxy, at no cost. One endpoint must show that it can, and what is
    /// returned are that endpoint's lesser flaws.
    pub async fn check_chain(&self) -> Result<Vec<Flaw>> {
        let creation = Some(proxy_code(self.settings, self.start, &self.keys)?.into());
        let needs = Needs { version: 2, freeze_delay: Some(self.settings.freeze_delay), creation };
        let (mut unfit, mut outage) = (None, None);
        for url in &self.entry.rpc {
            let alone = ChainConfig { rpc: vec![url.clone()], ..self.entry.clone() };
            match EvmChain::of(&alone, Sender::Shared)?.flaws(&needs).await {
                Ok(flaws) if !flaws.iter().any(Flaw::is_fatal) => return Ok(flaws),
                Ok(flaws) => unfit = unfit.or(Some(refusal(url, &flaws))),
                Err(error) => outage = outage.or(Some(error)),
            }
        }
        Err(unfit.or(outage).unwrap_or_else(|| Error::Input("there is no RPC URL for the chain".into())))
    }

    /// Deploys the proxy, unless this key already has, or [the chain cannot hold it](Self::check_chain).
    pub async fn deploy(&self, who: &Identity) -> Result<Deployed> {
        if let Some(found) = self.existing(who.evm.address()).await? {
            return Ok(found);
        }
        self.check_chain().await?;
        self.inspect(self.chain()?.deploy_proxy(self.settings, self.start, &self.keys, &who.evm).await?, true).await
    }

    fn check_same(&self, address: Address, status: &Status) -> Result<()> {
        let own = ChainKind::Evm { chain_id: self.chain_id()?, proxy: address.into() };
        if self.joined.is_some_and(|kind| kind != own) {
            self.check_room()?;
        }
        // Voters and keys move on with the batches, so they can be compared only at the same one.
        let same_start = (status.voter_root, status.key_id) == (self.start.voter_root, self.keys.id());
        let deployed = Settings { min_fee: status.fee_floor, ..status.settings };
        if deployed != self.settings || (status.number == self.start.number && !same_start) {
            return Err(Error::Input(format!(
                "this key has already deployed {address} for that network and index, with other settings, voters or \
                 keys; to replace it, deploy from another key"
            )));
        }
        Ok(())
    }

    fn check_room(&self) -> Result<()> {
        self.obstacle.clone().map_or(Ok(()), |cause| Err(Error::Input(cause)))
    }

    async fn inspect(&self, address: Address, created: bool) -> Result<Deployed> {
        let status = EvmProxy::new(self.chain()?, address).status(Block::Latest).await?;
        Ok(Deployed { entry: ChainConfig { proxy: Some(address), ..self.entry.clone() }, created, status })
    }

    fn chain(&self) -> Result<EvmChain> {
        EvmChain::of(&self.entry, Sender::Shared)
    }

    fn chain_id(&self) -> Result<u64> {
        self.entry.chain_id.ok_or_else(|| Error::Input("only an EVM chain's proxy is deployed by a key".into()))
    }
}

fn refusal(url: &str, flaws: &[Flaw]) -> Error {
    let fatal = flaws.iter().filter(|flaw| flaw.is_fatal());
    let causes: Vec<_> = fatal.map(|flaw| format!("{flaw} ({})", flaw.remedy())).collect();
    Error::Refused(format!("this chain cannot hold a proxy: {} {}", redact::host(url), causes.join("; and it ")))
}

/// The proxy pallet's part of a genesis. Its two fields are also the arguments of the pallet's `initialize`.
pub fn pallet_genesis(settings: Settings, start: Start, keys: &KeySet) -> Result<Value> {
    let min_fee =
        u64::try_from(settings.min_fee).map_err(|_| Error::Input("the least fee must be below 2^64".into()))?;
    Ok(json!({
        "setup": {
            "settings": {
                "deployment": settings.deployment,
                "chain": settings.chain,
                "revokeDelay": settings.revoke_delay,
                "freezeDelay": settings.freeze_delay,
                "keyDelay": settings.key_delay,
                "minFee": min_fee,
            },
            "start": { "number": start.number, "time": start.time, "root": start.root, "voterRoot": start.voter_root },
            "devnet": keys.is_devnet(),
        },
        "keySet": format!("0x{}", hex::encode(&keys.0)),
    }))
}
