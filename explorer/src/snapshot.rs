//! What the explorer reads of a network, and how often.

use crate::source::{Reading, Source, public};
use futures::future::join_all;
use lockstep_client::{
    Client, Error, Network, Result,
    audit::{Books, Ledger},
    native::{Block, Funds, Status, Token},
};
use lockstep_primitives::{
    api::{OfferView, Overview},
    leaf::{Address, Asset, Chain},
};
use std::{collections::BTreeMap, sync::Arc, time::Duration};
use tokio::task::JoinSet;

/// The rest between two reads of the aggregator, or of a proxy's status.
const PAUSE: Duration = Duration::from_secs(2);
/// The same for offers and custody, which take a few calls for each token.
const LONG_PAUSE: Duration = Duration::from_secs(6);
/// Anyone can pay in a token of their own, so only so many that the network file does not name are shown.
const MAX_UNLISTED_TOKENS: usize = 24;

/// One token on a proxy.
pub struct Holding {
    pub token: Token,
    /// Its `custody` and `claims` are zero unless `funds` could be read.
    pub books: Books,
    /// What the token says of itself, or why it does not.
    pub funds: Result<Funds, String>,
}

/// A proxy's tokens, at a final block.
pub struct Custody {
    pub holdings: Vec<Holding>,
    /// How many more tokens it owes.
    pub omitted: usize,
}

/// The network at about one moment.
pub struct Snapshot<'a> {
    pub network: &'a Network,
    pub overview: Reading<Overview>,
    pub offers: Reading<Vec<OfferView>>,
    pub chains: BTreeMap<Chain, (Reading<Status>, Reading<Custody>)>,
}

/// The client, and the parts of the snapshot.
pub struct Sources {
    pub client: Client,
    overview: Source<Overview>,
    offers: Source<Vec<OfferView>>,
    chains: BTreeMap<Chain, (Source<Status>, Source<Custody>)>,
}

impl Sources {
    pub fn new(client: Client) -> Self {
        let chains = client.network.chains.iter().map(|config| (config.index, Default::default())).collect();
        Self { client, overview: Source::default(), offers: Source::default(), chains }
    }

    /// Starts the loops. They stop when the set is dropped.
    pub fn start(self: &Arc<Self>) -> JoinSet<()> {
        let mut loops = JoinSet::new();
        loops.spawn(self.clone().follow_aggregator());
        loops.spawn(self.clone().follow_offers());
        for &chain in self.chains.keys() {
            loops.spawn(self.clone().follow_status(chain));
            loops.spawn(self.clone().follow_custody(chain));
        }
        loops
    }

    pub async fn look(&self) -> Snapshot<'_> {
        let chains = self
            .chains
            .iter()
            .map(|(&chain, (status, custody))| async move { (chain, tokio::join!(status.look(), custody.look())) });
        let (overview, offers, chains) = tokio::join!(self.overview.look(), self.offers.look(), join_all(chains));
        Snapshot { network: &self.client.network, overview, offers, chains: chains.into_iter().collect() }
    }

    async fn follow_aggregator(self: Arc<Self>) {
        loop {
            self.overview.refresh("aggregator", PAUSE, self.client.aggregator.overview()).await;
        }
    }

    async fn follow_offers(self: Arc<Self>) {
        loop {
            self.offers.refresh("offers", LONG_PAUSE, self.read_offers()).await;
        }
    }

    async fn follow_status(self: Arc<Self>, chain: Chain) {
        let name = format!("chain {chain}");
        loop {
            let read = async { self.client.chain(chain)?.status(Block::Final).await };
            self.chains[&chain].0.refresh(&name, PAUSE, read).await;
        }
    }

    async fn follow_custody(self: Arc<Self>, chain: Chain) {
        let (name, mut ledger) = (format!("custody on chain {chain}"), Ledger::default());
        loop {
            self.chains[&chain].1.refresh(&name, LONG_PAUSE, self.read_custody(&mut ledger, chain)).await;
        }
    }

    async fn read_offers(&self) -> Result<Vec<OfferView>> {
        let mut offers = Vec::new();
        for (&chain, (_, custody)) in &self.chains {
            let mut tokens = listed(&self.client.network, chain);
            if let Some(custody) = custody.peek() {
                tokens = custody.holdings.iter().map(|holding| holding.token).collect();
            }
            for token in tokens {
                offers.extend(self.client.aggregator.offers(Asset { chain, token }).await?);
            }
        }
        Ok(offers)
    }

    async fn read_custody(&self, ledger: &mut Ledger, chain: Chain) -> Result<Custody> {
        let (at, debts) = ledger.debts(&self.client, chain).await?;
        let listed = listed(&self.client.network, chain);
        let (known, others): (Vec<_>, Vec<_>) = debts.into_iter().partition(|(token, _)| listed.contains(token));
        let omitted = others.len().saturating_sub(MAX_UNLISTED_TOKENS);
        let mut holdings = Vec::new();
        for (token, mut books) in known.into_iter().chain(others.into_iter().take(MAX_UNLISTED_TOKENS)) {
            // One token that reverts must not hide the others.
            let funds = match self.client.chain(chain)?.funds(token, Address::default(), at).await {
                Err(error @ Error::Unreachable { .. }) if listed.contains(&token) => return Err(error),
                other => other.map_err(|error| public(&error)),
            };
            if let Ok(funds) = &funds {
                (books.custody, books.claims) = (funds.custody, funds.claims);
            }
            holdings.push(Holding { token, books, funds });
        }
        Ok(Custody { holdings, omitted })
    }
}

/// A chain's native coin, and the tokens that the network file names there.
pub fn listed(network: &Network, chain: Chain) -> Vec<Token> {
    let named = network.chain(chain).into_iter().flat_map(|config| config.tokens.values());
    let mut tokens: Vec<Token> = named.map(|&token| token.into()).chain([Token::default()]).collect();
    tokens.sort_unstable();
    tokens.dedup();
    tokens
}

impl Snapshot<'_> {
    /// What people call a chain.
    pub fn name(&self, chain: Chain) -> String {
        self.network.chain(chain).map_or_else(|_| chain.to_string(), |config| config.name.clone())
    }
}
