//! Starting a proxy, as a config file describes it: a contract is deployed, and a pallet is given its setup.
//! `docs/wallet.md` gives the format.

mod origin;

use crate::{
    Error, Identity, NativeChain, Network, Result, amount,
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
    timing, tree, voters,
};
use origin::Origin;
use serde::Deserialize;
use serde_json::{Value, json};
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
    chain_id: Option<u64>,
    rpc: Option<Spanned<Vec<String>>>,
    substrate: Option<Substrate>,
    revoke_delay_blocks: u64,
    freeze_delay: Spanned<String>,
    key_delay: Option<Spanned<String>>,
    min_fee: Spanned<String>,
    #[serde(default)]
    devnet: bool,
    network: Option<PathBuf>,
    genesis: Option<Genesis>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Substrate {
    coin_decimals: u8,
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
        let rpc = rpc.unwrap_or_default();
        let entry = ChainConfig { index: settings.chain, name, rpc, chain_id, ..Default::default() };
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
        self.check_room().map(|()| None)
    }

    /// Deploys the proxy, unless this key already has.
    pub async fn deploy(&self, who: &Identity) -> Result<Deployed> {
        if let Some(found) = self.existing(who.evm.address()).await? {
            return Ok(found);
        }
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
        EvmChain::new(&self.entry.rpc, self.chain_id()?, Sender::Shared)
    }

    fn chain_id(&self) -> Result<u64> {
        self.entry.chain_id.ok_or_else(|| Error::Input("only an EVM chain's proxy is deployed by a key".into()))
    }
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

impl Layout {
    /// All the settings but the deployment.
    fn settings(&self, document: &Document) -> Result<Settings> {
        let duration = |text: &Spanned<String>| {
            time::parse_duration(text.get_ref()).map_err(|error| document.mistake(text.span(), error))
        };
        let freeze_delay = duration(&self.freeze_delay)?;
        let least = timing::least_key_delay(freeze_delay);
        let key_delay = self.key_delay.as_ref().map_or(Ok(least), duration)?;
        let too_short = format!(
            "`key_delay` must be at least three times `freeze_delay`, here {}, so that users can leave before new \
             keys take over; without it, that is the delay",
            time::format_duration(least)
        );
        let (decimals, bits) = self.substrate.as_ref().map_or((18, 96), |pallet| (pallet.coin_decimals, 64));
        let min_fee =
            amount::parse(self.min_fee.get_ref(), decimals).map_err(|e| document.mistake(self.min_fee.span(), e))?;
        let too_large = format!("`min_fee` must be below 2^{bits} of the smallest unit");
        network::check_name(self.name.get_ref()).map_err(|error| document.mistake(self.name.span(), error))?;
        if let Some((rpc, chain_id)) = self.rpc.as_ref().zip(self.chain_id) {
            EvmChain::new(rpc.get_ref(), chain_id, Sender::Shared).map_err(|e| document.mistake(rpc.span(), e))?;
            if rpc.get_ref().is_empty() {
                return Err(document.mistake(rpc.span(), "`rpc` lists no URL"));
            }
        }
        let chain = *self.index.get_ref();
        let rules = [
            (usize::from(chain) < CHAINS, self.index.span(), "`index` must be 0 to 15"),
            (freeze_delay > 0, self.freeze_delay.span(), "`freeze_delay` must be above zero"),
            (key_delay >= least, self.key_delay.as_ref().map_or(0..0, Spanned::span), &too_short),
            (min_fee >> bits == 0, self.min_fee.span(), &too_large),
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

#[cfg(test)]
mod tests {
    use super::*;

    const EVM: &str = "chain_id = 1\nrpc = ['http://127.0.0.1']";

    fn settings(rest: &str) -> Result<Settings> {
        let file = tempfile::NamedTempFile::new().unwrap();
        let common = "name = 'C'\nindex = 2\nrevoke_delay_blocks = 1\nfreeze_delay = '14d'\nmin_fee = '1.5'";
        std::fs::write(&file, format!("{common}\n{rest}")).unwrap();
        let document = Document::read(file.path())?;
        document.parse::<Layout>()?.settings(&document)
    }

    #[test]
    fn the_key_delay_is_three_freeze_delays_or_more() {
        for (line, days) in [("", 42), ("key_delay = '42d'", 42), ("key_delay = '60d'", 60)] {
            assert_eq!(settings(&format!("{line}\n{EVM}")).unwrap().key_delay, days * 86_400);
        }
        for chain in [EVM, "[substrate]\ncoin_decimals = 12"] {
            let error = settings(&format!("key_delay = '3628799s'\n{chain}")).unwrap_err().to_string();
            assert!(
                error.contains("line 6: `key_delay` must be at least three times `freeze_delay`, here 42d"),
                "{error}"
            );
        }
    }

    #[test]
    fn the_fee_is_in_the_chains_own_coin() {
        assert_eq!(settings(EVM).unwrap().min_fee, 15 * 10u128.pow(17));
        assert_eq!(settings("[substrate]\ncoin_decimals = 12").unwrap().min_fee, 15 * 10u128.pow(11));
        assert!(settings("[substrate]\ncoin_decimals = 20").unwrap_err().to_string().contains("2^64"));
        assert!(settings("[substrate]\ncoin_decimals = 255").is_err());
    }
}
