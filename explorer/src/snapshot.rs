//! What the explorer reads of a network, and how often.

use crate::source::{Reading, Source};
use futures::future::join_all;
use lockstep_client::{
    Client, Network, Result,
    audit::{Custody, Ledger, Options},
    native::{Block, Status},
};
use lockstep_primitives::{
    api::{OfferView, Overview},
    batch::BatchNumber,
    leaf::{Asset, Chain},
    manifest::Manifest,
    safeguards::{ChainSafeguards, Safeguards},
    traffic::Traffic,
};
use std::{collections::BTreeMap, sync::Arc, time::Duration};
use tokio::task::JoinSet;

/// The rest between two reads of the aggregator, or of a proxy's status.
const PAUSE: Duration = Duration::from_secs(2);
/// The same for offers and custody, which take a few calls for each token.
const LONG_PAUSE: Duration = Duration::from_secs(6);
/// Anyone can pay in a token of their own, so only so many that the network file does not name are shown.
const MAX_UNLISTED_TOKENS: usize = 24;

/// The network at about one moment.
pub struct Snapshot<'a> {
    pub network: &'a Network,
    pub overview: Reading<Overview>,
    /// The value is `None` on a runtime of version 1.
    pub safeguards: Reading<Option<Safeguards>>,
    /// Likewise.
    pub traffic: Reading<Option<Traffic>>,
    pub offers: Reading<Vec<OfferView>>,
    pub chains: BTreeMap<Chain, (Reading<Status>, Reading<Custody>)>,
}

/// The client, and the parts of the snapshot.
pub struct Sources {
    pub client: Client,
    overview: Source<Overview>,
    safeguards: Source<Option<Safeguards>>,
    traffic: Source<Option<Traffic>>,
    offers: Source<Vec<OfferView>>,
    chains: BTreeMap<Chain, (Source<Status>, Source<Custody>)>,
}

impl Sources {
    pub fn new(client: Client) -> Self {
        let chains = client.network.chains.iter().map(|config| (config.index, Default::default())).collect();
        let (overview, safeguards, traffic, offers) = Default::default();
        Self { client, overview, safeguards, traffic, offers, chains }
    }

    /// Starts the loops. They stop when the set is dropped.
    pub fn start(self: &Arc<Self>, history: &Options) -> JoinSet<()> {
        let mut loops = JoinSet::new();
        loops.spawn(self.clone().follow_aggregator());
        loops.spawn(self.clone().follow_safeguards());
        loops.spawn(self.clone().follow_traffic());
        loops.spawn(self.clone().follow_offers());
        for &chain in self.chains.keys() {
            loops.spawn(self.clone().follow_status(chain));
            loops.spawn(self.clone().follow_custody(chain, Ledger::new(history.clone())));
        }
        loops
    }

    pub async fn look(&self) -> Snapshot<'_> {
        let chains = self
            .chains
            .iter()
            .map(|(&chain, (status, custody))| async move { (chain, tokio::join!(status.look(), custody.look())) });
        let (overview, safeguards, traffic, offers, chains) = tokio::join!(
            self.overview.look(),
            self.safeguards.look(),
            self.traffic.look(),
            self.offers.look(),
            join_all(chains)
        );
        Snapshot {
            network: &self.client.network,
            overview,
            safeguards,
            traffic,
            offers,
            chains: chains.into_iter().collect(),
        }
    }

    async fn follow_aggregator(self: Arc<Self>) {
        loop {
            self.overview.refresh("aggregator", PAUSE, self.client.aggregator.overview()).await;
        }
    }

    async fn follow_safeguards(self: Arc<Self>) {
        loop {
            self.safeguards.refresh("safeguards", PAUSE, self.client.aggregator.safeguards()).await;
        }
    }

    async fn follow_traffic(self: Arc<Self>) {
        loop {
            self.traffic.refresh("traffic", PAUSE, self.client.aggregator.traffic()).await;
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

    async fn follow_custody(self: Arc<Self>, chain: Chain, mut ledger: Ledger) {
        let name = format!("custody on chain {chain}");
        loop {
            let read = ledger.custody(&self.client, chain, MAX_UNLISTED_TOKENS);
            self.chains[&chain].1.refresh(&name, LONG_PAUSE, read).await;
        }
    }

    async fn read_offers(&self) -> Result<Vec<OfferView>> {
        let mut offers = Vec::new();
        for (&chain, (_, custody)) in &self.chains {
            let mut tokens = self.client.network.listed(chain);
            if let Some(custody) = custody.peek() {
                tokens = custody.books.iter().map(|books| books.token).collect();
            }
            for token in tokens {
                offers.extend(self.client.aggregator.offers(Asset { chain, token }).await?);
            }
        }
        Ok(offers)
    }
}

impl Snapshot<'_> {
    /// How the aggregator treats a chain, if that is known.
    pub fn standing(&self, chain: Chain) -> Option<&ChainSafeguards> {
        self.safeguards.value.as_deref()?.as_ref()?.chain(chain)
    }

    /// Whether the council has retired a chain.
    pub fn is_retired(&self, chain: Chain) -> bool {
        self.standing(chain).is_some_and(|standing| standing.retired_after.is_some())
    }

    /// The routes and prices, if they are known.
    pub fn traffic(&self) -> Option<&Traffic> {
        self.traffic.value.as_deref()?.as_ref()
    }

    /// A batch's manifest, while the aggregator holds it.
    pub fn manifest(&self, number: BatchNumber) -> Option<&Manifest> {
        self.traffic()?.manifest(number)
    }

    /// Whether a chain takes only the batches that have a leg for it, by its own word or else by the voters'.
    pub fn is_partial(&self, chain: Chain) -> bool {
        let seen = self.chains.get(&chain).and_then(|(status, _)| Some(status.value.as_ref()?.partial));
        seen.or_else(|| Some(self.traffic()?.chain(chain)?.tariff.partial)).unwrap_or(false)
    }

    /// What people call a chain.
    pub fn name(&self, chain: Chain) -> String {
        self.network.chain(chain).map_or_else(|_| chain.to_string(), |config| config.name.clone())
    }
}
