//! Putting a proxy on an EVM chain, as a config file describes it. `docs/wallet.md` gives the format.

use crate::{
    Client, Error, Identity, NativeChain, Network, Result, amount,
    native::{
        Block, Sender, Settings, Status,
        evm::{EvmChain, EvmProxy, Start},
    },
    network::{self, ChainConfig},
    text::Document,
    wallet::time,
};
use alloy::{primitives::Address, providers::Provider};
use lockstep_primitives::{
    Word,
    api::ChainKind,
    keys::{KeySet, MAX_KEY_SET_BYTES},
    leaf::{CHAINS, Chain},
    store::MemoryStore,
    tree, voters,
};
use serde::Deserialize;
use std::{
    collections::BTreeSet,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};
use toml::Spanned;

/// The most transactions that a deploying key may have sent. Each is looked at for an earlier proxy.
const MAX_HISTORY: u64 = 1024;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Layout {
    name: Spanned<String>,
    index: Spanned<Chain>,
    chain_id: u64,
    rpc: Spanned<Vec<String>>,
    revoke_delay_blocks: u64,
    freeze_delay: Spanned<String>,
    key_delay: Spanned<String>,
    min_fee: Spanned<String>,
    #[serde(default)]
    devnet: bool,
    network: Option<PathBuf>,
    genesis: Option<Genesis>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Genesis {
    deployment: Word,
    key_set: Spanned<PathBuf>,
    voters: Spanned<Vec<Word>>,
}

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
    chain_id: u64,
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
        let mut settings = layout.settings(&document)?;
        let (deployment, start, keys, joined) = match (&layout.network, &layout.genesis) {
            (Some(network), None) => from_network(Network::load(&directory.join(network))?, settings.chain).await?,
            (None, Some(genesis)) => {
                let (start, keys) = genesis.read(&document, directory)?;
                (genesis.deployment, start, keys, None)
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
        let (name, rpc, chain_id) = (layout.name.into_inner(), layout.rpc.into_inner(), layout.chain_id);
        let entry = ChainConfig { index: settings.chain, name, rpc, chain_id: Some(chain_id), ..Default::default() };
        Ok(Self { entry, settings, start, keys, joined, chain_id })
    }

    /// The proxy that this key has already made for this network and index, if any. It must match the config.
    pub async fn existing(&self, deployer: Address) -> Result<Option<Deployed>> {
        let chain = self.chain()?;
        let pending = chain.rpc(|p| async move { p.get_transaction_count(deployer).pending().await }).await?;
        let mined = chain.rpc(|p| async move { p.get_transaction_count(deployer).await }).await?;
        if pending > mined {
            return Err(Error::Refused(
                "this key has a transaction pending, perhaps this deployment: wait for it".into(),
            ));
        }
        if mined > MAX_HISTORY {
            return Err(Error::Input(format!("deploy from a key that has sent at most {MAX_HISTORY} transactions")));
        }
        for address in (0..mined).rev().map(|nonce| deployer.create(nonce)) {
            if chain.rpc(|p| async move { p.get_code_at(address).await }).await?.is_empty() {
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
        match self.joined {
            Some(_) => Err(self.index_taken()),
            None => Ok(None),
        }
    }

    /// Deploys the proxy, unless this key already has.
    pub async fn deploy(&self, who: &Identity) -> Result<Deployed> {
        if let Some(found) = self.existing(who.evm.address()).await? {
            return Ok(found);
        }
        self.inspect(self.chain()?.deploy_proxy(self.settings, self.start, &self.keys, &who.evm).await?, true).await
    }

    fn check_same(&self, address: Address, status: &Status) -> Result<()> {
        if self.joined.is_some_and(|kind| kind != ChainKind::Evm { chain_id: self.chain_id, proxy: address.into() }) {
            return Err(self.index_taken());
        }
        // Roots and keys move on with the batches, so they can be compared only at the same one.
        let same_start =
            (status.root, status.voter_root, status.key_id) == (self.start.root, self.start.voter_root, self.keys.id());
        if status.settings != self.settings || (status.number == self.start.number && !same_start) {
            return Err(Error::Input(format!(
                "this key has already deployed {address} for that network and index, with other settings, voters or \
                 keys; to replace it, deploy from another key"
            )));
        }
        Ok(())
    }

    fn index_taken(&self) -> Error {
        Error::Input(format!("the network already has another proxy at index {}", self.settings.chain))
    }

    async fn inspect(&self, address: Address, created: bool) -> Result<Deployed> {
        let status = EvmProxy::new(self.chain()?, address).status(Block::Latest).await?;
        Ok(Deployed { entry: ChainConfig { proxy: Some(address), ..self.entry.clone() }, created, status })
    }

    fn chain(&self) -> Result<EvmChain> {
        EvmChain::new(&self.entry.rpc, self.chain_id, Sender::Shared)
    }
}

impl Layout {
    /// All the settings but the deployment.
    fn settings(&self, document: &Document) -> Result<Settings> {
        let duration = |text: &Spanned<String>| {
            time::parse_duration(text.get_ref()).map_err(|error| document.mistake(text.span(), error))
        };
        let (freeze_delay, key_delay) = (duration(&self.freeze_delay)?, duration(&self.key_delay)?);
        let min_fee =
            amount::parse(self.min_fee.get_ref(), 18).map_err(|e| document.mistake(self.min_fee.span(), e))?;
        network::check_name(self.name.get_ref()).map_err(|error| document.mistake(self.name.span(), error))?;
        EvmChain::new(self.rpc.get_ref(), self.chain_id, Sender::Shared)
            .map_err(|e| document.mistake(self.rpc.span(), e))?;
        let chain = *self.index.get_ref();
        let rules = [
            (usize::from(chain) < CHAINS, self.index.span(), "`index` must be 0 to 15"),
            (!self.rpc.get_ref().is_empty(), self.rpc.span(), "`rpc` lists no URL"),
            (freeze_delay > 0, self.freeze_delay.span(), "`freeze_delay` must be above zero"),
            (key_delay >= 2 * freeze_delay, self.key_delay.span(), "`key_delay` must be at least twice `freeze_delay`"),
            (min_fee >> 96 == 0, self.min_fee.span(), "`min_fee` must be below 2^96 of the smallest unit"),
        ];
        match rules.into_iter().find(|rule| !rule.0) {
            Some((_, span, cause)) => Err(document.mistake(span, cause)),
            None => {
                let revoke_delay = self.revoke_delay_blocks;
                Ok(Settings { deployment: Word::ZERO, chain, revoke_delay, freeze_delay, key_delay, min_fee })
            }
        }
    }
}

impl Genesis {
    fn read(&self, document: &Document, directory: &Path) -> Result<(Start, KeySet)> {
        let (path, mut bytes) = (directory.join(self.key_set.get_ref()), Vec::new());
        let bad_keys = |cause: String| document.mistake(self.key_set.span(), format!("the key set {path:?}: {cause}"));
        File::open(&path)
            .and_then(|file| file.take(u64::from(MAX_KEY_SET_BYTES) + 1).read_to_end(&mut bytes))
            .map_err(|error| bad_keys(error.to_string()))?;
        let keys = KeySet::from_bytes(bytes).map_err(|error| bad_keys(error.to_string()))?;
        let (levels, owners) = (keys.sizes().levels, self.voters.get_ref());
        let (seats, distinct) = (voters::seats(levels), owners.iter().collect::<BTreeSet<_>>());
        if !(1..=seats).contains(&owners.len()) || distinct.len() < owners.len() || distinct.contains(&Word::ZERO) {
            return Err(
                document.mistake(self.voters.span(), format!("`voters` must list 1 to {seats} different owners"))
            );
        }
        let voter_root = voters::root(levels, owners.iter().copied());
        Ok((Start { number: 0, time: 0, root: tree::root(&MemoryStore::default()), voter_root }, keys))
    }
}

/// A running network's deployment, its last settled batch, its keys, and what it has at `index`.
async fn from_network(network: Network, index: Chain) -> Result<(Word, Start, KeySet, Option<ChainKind>)> {
    let client = Client::new(network, Sender::Shared)?;
    let overview = client.aggregator.overview().await?;
    let live = overview.chains.iter().filter(|view| !view.state.acknowledged.frozen);
    let model = live.max_by_key(|view| view.state.acknowledged.number);
    let model =
        model.ok_or_else(|| Error::Input("the network has no live chain to take the start state from".into()))?;
    let Status { number, time, root, voter_root, key_id, .. } = client.chain(model.chain)?.status(Block::Final).await?;
    let keys = client.aggregator.key_set(key_id).await?.filter(|keys| keys.id() == key_id && key_id == overview.key_id);
    let keys =
        keys.ok_or_else(|| Error::Refused("the network is changing its keys: try again once that settles".into()))?;
    let joined = overview.chains.iter().find(|view| view.chain == index).map(|view| view.state.kind);
    Ok((overview.deployment, Start { number, time, root, voter_root }, keys, joined))
}
