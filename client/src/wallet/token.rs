//! Naming tokens. A name comes only from the user's own network file: anyone can give a token any symbol.

use super::{AGGREGATOR_DECIMALS, address};
use crate::{
    Client, Error, Network, Result, amount,
    native::{Block, Funds},
    network::{COIN, ChainConfig},
};
use alloy::primitives::Address as EvmAddress;
use lockstep_primitives::{
    api::ChainKind,
    leaf::{Address, Asset, Chain, Price},
};

/// Ends an amount or a price that counts the smallest unit, and so needs no decimals.
const UNITS: &str = "units";

/// An asset, with what it takes to read and show its amounts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token {
    /// The asset.
    pub asset: Asset,
    /// `CHAIN:NAME`, or `CHAIN:ADDRESS` if the network file does not list it.
    pub name: String,
    /// Its decimals, if they are known.
    pub decimals: Option<u8>,
}

impl Token {
    /// The aggregator's own token, for reading and showing amounts. It is on no native chain, so no step can move it.
    pub fn of_aggregator() -> Self {
        let asset = Asset { chain: Chain::MAX, token: [0; 20] };
        Self { asset, name: "LOCK".into(), decimals: Some(AGGREGATOR_DECIMALS) }
    }

    /// Reads `12.5` as whole tokens, and `125 units` as the smallest unit.
    pub fn parse(&self, text: &str) -> Result<u128> {
        match text.trim().strip_suffix(UNITS) {
            Some(units) => amount::parse(units, 0),
            None => amount::parse(text, self.known_decimals()?),
        }
    }

    /// Reads how much of this token is given for one of `wanted`. It too may end in `units`.
    pub fn parse_price(&self, text: &str, wanted: &Self) -> Result<Price> {
        match text.trim().strip_suffix(UNITS) {
            Some(units) => amount::parse_price(units, 0, 0),
            None => amount::parse_price(text, self.known_decimals()?, wanted.known_decimals()?),
        }
    }

    /// The inverse of [`Self::parse`].
    pub fn number(&self, units: u128) -> String {
        self.decimals.map_or_else(|| format!("{units} {UNITS}"), |decimals| amount::format(units, decimals))
    }

    /// The inverse of [`Self::parse_price`].
    pub fn price(&self, price: Price, wanted: &Self) -> String {
        match self.decimals.zip(wanted.decimals) {
            Some((sold, wanted)) => amount::format_price(price, sold, wanted),
            None => format!("{}/{} {UNITS}", price.give, price.per),
        }
    }

    /// An amount, and the token's name.
    pub fn show(&self, units: u128) -> String {
        format!("{} {}", self.number(units), self.name)
    }

    /// A price, with both tokens' names.
    pub fn show_price(&self, price: Price, wanted: &Self) -> String {
        match self.decimals.and(wanted.decimals) {
            Some(_) => format!("{} {} for 1 {}", self.price(price, wanted), self.name, wanted.name),
            None => format!("{} for {}", self.show(price.give), wanted.show(price.per)),
        }
    }

    fn known_decimals(&self) -> Result<u8> {
        self.decimals.ok_or_else(|| {
            let name = &self.name;
            Error::Input(format!(
                "the decimals of {name} are not known: check its address, then list it in the network file with its \
                 `decimals`, or count its smallest unit, as in \"1500 units\""
            ))
        })
    }
}

impl Network {
    /// The asset that `CHAIN:TOKEN` names, where the token is a name in this file, an address, or `coin`.
    /// A name that only one chain lists needs no chain.
    pub fn asset(&self, text: &str) -> Result<Asset> {
        let listed = |chain: &ChainConfig, name: &str| {
            let (_, &token) = chain.tokens.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim()))?;
            Some(Asset { chain: chain.index, token: token.into() })
        };
        let Some((chain, token)) = text.split_once(':') else {
            return match self.chains.iter().filter_map(|chain| listed(chain, text)).collect::<Vec<_>>()[..] {
                [asset] => Ok(asset),
                _ => Err(Error::Input(format!("{text:?} does not name one token: write CHAIN:NAME or CHAIN:ADDRESS"))),
            };
        };
        let (chain, token) = (self.named(chain.trim())?, token.trim());
        match listed(chain, token) {
            Some(asset) => Ok(asset),
            None if token.eq_ignore_ascii_case(COIN) => Ok(Asset { chain: chain.index, token: [0; 20] }),
            None if token.starts_with("0x") => {
                Ok(Asset { chain: chain.index, token: address::parse_hex(token)?.into() })
            }
            None => Err(Error::Input(format!(
                "the network file lists no token {token:?} on chain {}: give its address",
                chain.name
            ))),
        }
    }

    /// What this file alone says of an asset.
    pub fn token(&self, asset: Asset) -> Result<Token> {
        let (chain, address) = (self.chain(asset.chain)?, EvmAddress::from(asset.token));
        let listed = chain.tokens.iter().find(|(_, token)| **token == address).map(|(name, _)| name.as_str());
        let name = listed.or(address.is_zero().then_some(COIN));
        let ether = (address.is_zero() && chain.chain_id.is_some()).then_some(18);
        Ok(Token {
            asset,
            name: format!("{}:{}", chain.name, name.map_or_else(|| address.to_string(), String::from)),
            decimals: name.and_then(|name| chain.decimals.get(name).copied()).or(ether),
        })
    }

    /// The kind of an asset's chain.
    pub fn kind(&self, asset: Asset) -> Result<ChainKind> {
        self.chain(asset.chain)?.kind()
    }
}

impl Client {
    /// A token, with the decimals that its chain reports. The network file must not contradict them.
    pub async fn token(&self, asset: Asset) -> Result<Token> {
        Ok(self.inspect(asset, Address::default()).await?.0)
    }

    /// The token that [`Network::asset`] finds.
    pub async fn token_named(&self, text: &str) -> Result<Token> {
        self.token(self.network.asset(text)?).await
    }

    /// A token, and what an address has of it, unless the token does not answer as one should.
    pub async fn inspect(&self, asset: Asset, of: Address) -> Result<(Token, Option<Funds>)> {
        let mut token = self.network.token(asset)?;
        let funds = match self.chain(asset.chain)?.funds(asset.token, of, Block::Latest).await {
            Err(Error::Refused(_) | Error::Unexpected(_)) => return Ok((token, None)),
            other => other?,
        };
        let listed = *token.decimals.get_or_insert(funds.decimals);
        if listed != funds.decimals {
            return Err(Error::Input(format!(
                "the network file gives {} {listed} decimals, but its chain says {}",
                token.name, funds.decimals
            )));
        }
        Ok((token, Some(funds)))
    }
}
