//! `network.json`: where a network's aggregator and proxies are.

use crate::{Error, Result, amount, native::Token, redact, text, wallet::address};
use alloy::primitives::{Address, B256};
use lockstep_primitives::{
    Word,
    api::ChainKind,
    leaf::{CHAINS, Chain},
};
use serde::{Deserialize, Deserializer, Serialize, de};
use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
    path::Path,
    str::FromStr,
};

/// The version of the file's format.
pub const VERSION: u32 = 1;
/// The name of every chain's native coin.
pub const COIN: &str = "coin";

/// A network, as its users and relayers know it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Network {
    /// The file format's version: 1.
    pub version: u32,
    /// The word that names the network.
    pub deployment: Word,
    /// WebSocket URLs of aggregator nodes, tried in turn.
    pub aggregator: Vec<String>,
    /// The native chains.
    pub chains: Vec<ChainConfig>,
    /// A devnet's funded keys, by name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub accounts: BTreeMap<String, DevAccount>,
}

/// A native chain. An EVM chain has `chainId` and `proxy`; a Substrate chain has `genesis`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ChainConfig {
    /// Its index in the deployment.
    pub index: Chain,
    /// What people call it.
    pub name: String,
    /// Its RPC URLs, tried in turn.
    pub rpc: Vec<String>,
    /// An EVM chain's id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chain_id: Option<u64>,
    /// The address of an EVM chain's proxy.
    #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "checked_proxy")]
    pub proxy: Option<Address>,
    /// A Substrate chain's genesis hash.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub genesis: Option<B256>,
    /// Short names for tokens. Any other token works by its address.
    #[serde(default, deserialize_with = "checked_tokens")]
    pub tokens: BTreeMap<String, Address>,
    /// The decimals of those tokens and of `coin`, by name, for signing offline.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub decimals: BTreeMap<String, u8>,
    /// The most to pay for a unit of gas on an EVM chain. [`Self::ceiling`] has the default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_gas_price: Option<GasPrice>,
    /// How many of the endpoints must agree before a voter attests or reports; 1 if not given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub agree: Option<usize>,
}

/// The price of a unit of gas, in wei. It is written in gwei, as a string.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct GasPrice(pub u128);

impl GasPrice {
    /// One gwei, in wei.
    pub const GWEI: u128 = 1_000_000_000;
    /// The ceiling of a chain that sets none.
    pub const CEILING: Self = Self(500 * Self::GWEI);
}

impl fmt::Display for GasPrice {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&amount::format(self.0, 9))
    }
}

impl FromStr for GasPrice {
    type Err = Error;

    fn from_str(gwei: &str) -> Result<Self> {
        let price = amount::parse(gwei, 9).ok().filter(|&wei| wei > 0).map(Self);
        price.ok_or_else(|| Error::Input(format!("{gwei:?} is not a gas price: write gwei above 0, as in \"0.5\"")))
    }
}

impl Serialize for GasPrice {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for GasPrice {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        String::deserialize(source)?.parse().map_err(de::Error::custom)
    }
}

/// A devnet identity. Its secrets are public.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct DevAccount {
    /// The seed of all its keys.
    pub seed: B256,
    /// The hash of its bundle key.
    pub owner: Word,
    /// Its EVM address.
    pub address: Address,
    /// Its EVM key, for `cast`.
    pub private_key: B256,
    /// Its SS58 account.
    pub account: String,
    /// Its sr25519 secret, for polkadot.js.
    pub secret_uri: B256,
}

impl Network {
    /// Reads and checks a network file.
    pub fn load(path: &Path) -> Result<Self> {
        let network: Self = serde_json::from_str(&text::read(path)?).map_err(|error| match error.is_data() {
            true => Error::file(path, text::plain(&redact::quoted(&error.to_string()))),
            false => Error::file(path, format!("not plain JSON: {error}")),
        })?;
        network.check().map_err(|error| Error::file(path, error))?;
        Ok(network)
    }

    /// A chain, by its index.
    pub fn chain(&self, index: Chain) -> Result<&ChainConfig> {
        let found = self.chains.iter().find(|chain| chain.index == index);
        found.ok_or_else(|| Error::Input(format!("the network file has no chain with index {index}")))
    }

    /// A chain, by its name in any case.
    pub fn named(&self, name: &str) -> Result<&ChainConfig> {
        let found = self.chains.iter().find(|chain| chain.name.eq_ignore_ascii_case(name));
        found.ok_or_else(|| Error::Input(format!("the network file has no chain named {name:?}")))
    }

    /// A chain's native coin, and the tokens that this file names there.
    pub fn listed(&self, index: Chain) -> BTreeSet<Token> {
        let named = self.chain(index).into_iter().flat_map(|config| config.tokens.values());
        named.map(|&token| token.into()).chain([Token::default()]).collect()
    }

    fn check(&self) -> Result<()> {
        let fail = |cause: String| Err(Error::Input(cause));
        if self.version != VERSION {
            return fail(format!("the file is of version {}; this program reads {VERSION}", self.version));
        }
        if self.aggregator.is_empty() {
            return fail("`aggregator` lists no URL".into());
        }
        for (place, chain) in self.chains.iter().enumerate() {
            let twin = |other: &ChainConfig| other.index == chain.index || other.name.eq_ignore_ascii_case(&chain.name);
            if usize::from(chain.index) >= CHAINS || self.chains[..place].iter().any(twin) {
                return fail(format!(
                    "chain {:?} needs a name of its own, and an index of its own below {CHAINS}",
                    chain.name
                ));
            }
            if chain.rpc.is_empty() {
                return fail(format!("chain {:?} lists no `rpc` URL", chain.name));
            }
            chain.kind()?;
            chain.check_names()?;
            chain.check_limits()?;
        }
        Ok(())
    }
}

/// An address whose checksum, if it has one, is right.
struct Checked(Address);

impl<'de> Deserialize<'de> for Checked {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        address::parse_hex(&String::deserialize(source)?).map(Self).map_err(de::Error::custom)
    }
}

fn checked_proxy<'de, D: Deserializer<'de>>(source: D) -> Result<Option<Address>, D::Error> {
    Ok(Option::deserialize(source)?.map(|Checked(address)| address))
}

fn checked_tokens<'de, D: Deserializer<'de>>(source: D) -> Result<BTreeMap<String, Address>, D::Error> {
    Ok(BTreeMap::<String, Checked>::deserialize(source)?.into_iter().map(|(name, token)| (name, token.0)).collect())
}

/// A chain's or a token's name must be easy to type, and must not pass for an address.
pub(crate) fn check_name(name: &str) -> Result<()> {
    let simple = name.chars().all(|x| x.is_alphanumeric() || "-_.".contains(x));
    if !simple || !(1..=32).contains(&name.chars().count()) || name.starts_with("0x") {
        return Err(Error::Input(format!(
            "the name {name:?} must be 1 to 32 letters, digits, `-`, `_` or `.`, without 0x"
        )));
    }
    Ok(())
}

impl ChainConfig {
    fn check_names(&self) -> Result<()> {
        check_name(&self.name)?;
        for (name, token) in &self.tokens {
            check_name(name)?;
            let twins = self.tokens.keys().filter(|other| other.eq_ignore_ascii_case(name)).count() > 1;
            if twins || (name.eq_ignore_ascii_case(COIN) && !token.is_zero()) {
                return Err(Error::Input(format!("on chain {}, the token name {name} is taken", self.name)));
            }
        }
        match self.decimals.keys().find(|&name| name != COIN && !self.tokens.contains_key(name)) {
            Some(name) => {
                Err(Error::Input(format!("chain {} has `decimals` for {name:?}, but no such token", self.name)))
            }
            None => Ok(()),
        }
    }

    fn check_limits(&self) -> Result<()> {
        self.needed()?;
        let fail = |cause: String| Err(Error::Input(format!("on chain {}, {cause}", self.name)));
        if self.max_gas_price.is_some() && self.chain_id.is_none() {
            return fail("`maxGasPrice` means nothing: it is for EVM chains".into());
        }
        Ok(())
    }

    /// The most to pay for a unit of gas.
    pub fn ceiling(&self) -> GasPrice {
        self.max_gas_price.unwrap_or(GasPrice::CEILING)
    }

    /// What the aggregator must have on record for this chain.
    pub fn kind(&self) -> Result<ChainKind> {
        match (self.chain_id, self.proxy, self.genesis) {
            (Some(chain_id), Some(proxy), None) => Ok(ChainKind::Evm { chain_id, proxy: proxy.into() }),
            (None, None, Some(genesis)) => Ok(ChainKind::Substrate { genesis: genesis.0 }),
            _ => Err(Error::Input(format!("chain {:?} needs either `chainId` and `proxy`, or `genesis`", self.name))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::{Value, json};

    fn load(field: &str, value: Value) -> Result<ChainConfig> {
        let mut chain = json!({ "index": 0, "name": "A", "rpc": ["http://a"], "chainId": 1, "proxy": Address::ZERO });
        chain[field] = value;
        let network =
            json!({ "version": 1, "deployment": Word::default(), "aggregator": ["ws://a"], "chains": [chain] });
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, network.to_string()).unwrap();
        Ok(Network::load(file.path())?.chains.remove(0))
    }

    #[test]
    fn a_ceiling_is_gwei_above_zero() {
        let chain = load("maxGasPrice", json!("0.5")).unwrap();
        assert_eq!((chain.ceiling().0, &json!(chain)["maxGasPrice"]), (500_000_000, &json!("0.5")));
        assert_eq!(load("maxGasPrice", Value::Null).unwrap().ceiling(), GasPrice::CEILING);
        for bad in [json!("0"), json!("-1"), json!("0.0000000001"), json!("5 gwei"), json!(5)] {
            assert!(load("maxGasPrice", bad.clone()).is_err(), "{bad}");
        }
    }

    #[test]
    fn a_misplaced_url_is_quoted_by_its_host() {
        let url = "https://rpc.example/secret";
        for error in [load("rpc", json!(url)), load(url, json!(1))].map(|x| x.unwrap_err().to_string()) {
            assert!(error.contains("rpc.example") && !error.contains("secret"), "{error}");
        }
    }
}
