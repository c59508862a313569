//! Refusing addresses at which funds are plainly lost.

use super::address;
use crate::{Client, Error, Network, Result};
use lockstep_primitives::{
    api::ChainKind,
    bundle::{Amount, Bundle, Step},
    leaf::{Address, Asset},
};
use std::collections::BTreeSet;

impl Client {
    /// Refuses a bundle with a recipient, an exit address or a fallback that plainly cannot own its funds.
    pub async fn check_recipients(&self, bundle: &Bundle) -> Result<()> {
        // An invocation's sender has shown that it can move funds.
        let sender = match bundle.steps.first() {
            Some(&Step::Receive { sender, asset, .. }) => Some((sender, asset.chain)),
            _ => None,
        };
        for (address, asset) in bundle.steps.iter().filter_map(recipient).collect::<BTreeSet<_>>() {
            if sender != Some((address, asset.chain)) {
                self.check_recipient(address, asset).await?;
            }
        }
        Ok(())
    }

    /// Refuses an address that plainly cannot own an asset, by the network file and by what its chain shows.
    pub async fn check_recipient(&self, address: Address, asset: Asset) -> Result<()> {
        let (own, mut found) = (self.network.chain(asset.chain)?, self.network.dead_end(address, asset)?);
        let tokens = self.network.listed(asset.chain).into_iter().chain([asset.token]).collect();
        // One chain can have several proxies.
        for config in self.network.chains.iter().filter(|x| (x.chain_id, x.genesis) == (own.chain_id, own.genesis)) {
            if found.is_none() {
                found = self.teller(config.index)?.dead_end(address, &tokens).await?.map(String::from);
            }
        }
        let shown = address::format(address, own.kind()?);
        found.map_or(Ok(()), |what| Err(Error::Refused(format!("{shown} is {what}, so funds sent there are lost"))))
    }
}

impl Network {
    /// What an address is, if this file shows that it cannot own an asset. Nobody has the key of a contract's address,
    /// so those of the other chains count too.
    fn dead_end(&self, address: Address, asset: Asset) -> Result<Option<String>> {
        let is = |contract: [u8; 20]| contract != [0; 20] && Address::evm(contract) == address;
        // One address can be a contract on several chains, and the asset's own is the one to name.
        let own = self.chain(asset.chain)?;
        for config in [own].into_iter().chain(&self.chains).filter(|config| config.chain_id.is_some()) {
            if config.proxy.is_some_and(|proxy| is(proxy.into())) {
                return Ok(Some("the address of a proxy itself".into()));
            }
            let paid = (config.index == asset.chain).then_some(asset.token);
            if let Some(token) = self.listed(config.index).into_iter().chain(paid).find(|&token| is(token)) {
                let name = self.token(Asset { chain: config.index, token })?.name;
                return Ok(Some(format!("the address of the token contract {name}")));
            }
        }
        let kind = self.kind(asset)?;
        let what = match kind {
            ChainKind::Evm { .. } => "a precompile's or a burn address",
            ChainKind::Substrate { .. } => "an EVM address padded with zeros, whose key nobody has",
        };
        Ok((!kind.can_own(address, asset.token)).then(|| what.into()))
    }
}

/// Who gets a step's funds in the end. A target that cannot take them fails its call, and leaves them to the fallback.
fn recipient(step: &Step) -> Option<(Address, Asset)> {
    match *step {
        Step::Pay { amount: Amount::Exact(0), .. } | Step::Call { amount: Amount::Exact(0), .. } => None,
        Step::Put { to, .. } => Some((to.exit, to.asset)),
        Step::Pay { to, asset, .. } => Some((to, asset)),
        Step::Call { asset, ref payload, .. } => Some((payload.fallback, asset)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloy::primitives::{Address as EvmAddress, B256};
    use lockstep_primitives::Word;
    use serde_json::json;

    #[test]
    fn the_contracts_of_every_chain_and_the_addresses_without_a_key_are_named() {
        let evm = |index: u8, name: &str| {
            let [proxy, token] = [1, 2].map(|byte| EvmAddress::repeat_byte(16 * index + byte));
            json!({ "index": index, "name": name, "rpc": [], "chainId": index, "proxy": proxy, "tokens": { "T": token } })
        };
        let chains = [evm(0, "A"), evm(1, "B"), json!({ "index": 2, "name": "C", "rpc": [], "genesis": B256::ZERO })];
        let file = json!({ "version": 1, "deployment": Word::ZERO, "aggregator": [], "chains": chains });
        let network: Network = serde_json::from_value(file).unwrap();
        let what = |chain, address| network.dead_end(address, Asset { chain, token: [3; 20] }).unwrap();
        let cases = [
            (0, [1; 20], "a proxy"),
            (0, [17; 20], "a proxy"),
            (0, [2; 20], "contract A:T"),
            (0, [18; 20], "contract B:T"),
            (0, [3; 20], "contract A:0x0303"),
            (0, EvmAddress::with_last_byte(4).into(), "precompile"),
            (2, [4; 20], "padded"),
        ];
        for (chain, address, cause) in cases {
            assert!(what(chain, Address::evm(address)).is_some_and(|what| what.contains(cause)), "{cause}");
        }
        assert_eq!([what(0, Address::evm([4; 20])), what(2, Address([4; 32]))], [None, None]);
    }
}
