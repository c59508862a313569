//! All that one identity holds.

use super::Token;
use crate::{Client, Identity, Result, native::Funds};
use lockstep_primitives::leaf::{Asset, Leaf, LeafIndex};
use std::collections::BTreeSet;

/// What an identity has of one token.
#[derive(Clone, Debug)]
pub struct Holding {
    /// The token.
    pub token: Token,
    /// What its address holds and can claim on the token's chain, if the token answers.
    pub funds: Option<Funds>,
    /// The leaf that has its address as the exit.
    pub leaf: Option<(LeafIndex, Leaf)>,
    /// Leaves that others opened for its key with another exit address, which can take them at any time.
    pub shared: Vec<(LeafIndex, Leaf)>,
}

impl Client {
    /// Holdings of `assets`; or if there are none, of each coin, each listed token and each token with a leaf.
    pub async fn holdings(&self, who: &Identity, assets: &[Asset]) -> Result<Vec<Holding>> {
        let leaves = self.aggregator.leaves_of(who.owner()).await?;
        let mut wanted: BTreeSet<_> = assets.iter().copied().collect();
        for chain in self.network.chains.iter().filter(|_| assets.is_empty()) {
            wanted
                .extend(self.network.listed(chain.index).into_iter().map(|token| Asset { chain: chain.index, token }));
            wanted.extend(leaves.iter().map(|(_, leaf)| leaf.account.asset).filter(|x| x.chain == chain.index));
        }
        let mut holdings = Vec::new();
        for asset in wanted {
            let account = self.account(who, asset)?;
            let (token, funds) = self.inspect(asset, account.exit).await?;
            let of_asset = leaves.iter().copied().filter(|(_, leaf)| leaf.account.asset == asset);
            let (mut own, shared): (Vec<_>, _) = of_asset.partition(|(_, leaf)| leaf.account == account);
            holdings.push(Holding { token, funds, leaf: own.pop(), shared });
        }
        Ok(holdings)
    }
}
