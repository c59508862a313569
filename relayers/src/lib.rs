//! A voter's relayer.
//!
//! It is a few loops that share what they have seen at final blocks. One follows the aggregator, one votes
//! there, one looks for double signing, and one records stranded batches. Each native chain has a loop that watches
//! it, one that delivers to it and one that reads its costs, so a slow chain holds up no other. One more logs what
//! becomes of the endpoints, and one follows the tip of each chain that needs agreement. Every loop works out
//! its next step from the chains' state, so the relayer can be killed at any point. The only thing that it must
//! remember is what it has signed.

#[cfg(test)]
mod agreement_tests;
#[doc(hidden)]
mod costs;
#[doc(hidden)]
mod deliver;
mod double_signing;
#[doc(hidden)]
mod duties;
mod endpoints;
mod examiner;
mod journal;
mod lateness;
mod metrics;
#[doc(hidden)]
mod outbox;
#[doc(hidden)]
mod outlook;
mod patience;
mod proofs;
mod queue;
#[doc(hidden)]
mod reach;
mod recorder;
mod sending;
mod signals;
mod stranded;
#[cfg(test)]
mod testing;
mod vote;
#[doc(hidden)]
mod watch;

/// A relayer's decisions, without its connections, for the simulation of a live network. It is not a stable interface.
#[doc(hidden)]
pub mod decisions {
    pub use crate::{
        costs::{Costs, reports},
        deliver::next_lock,
        duties::{Duty, duties},
        outbox::Outbox,
        outlook::Clocks,
        watch::Sight,
    };
}

use journal::Journal;
use lockstep_client::{
    Client, Error, Identity, NativeChain, Network, Result,
    native::{Sender, Sent, agreement::Agreement},
    route::{Source, Sources},
};
use lockstep_primitives::{api::Overview, batch::BatchNumber, leaf::Chain, safeguards::Safeguards, traffic::Traffic};
use lockstep_prover::Keys;
use std::{
    collections::BTreeMap,
    net::SocketAddr,
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};
use tokio::{sync::watch::Sender as Shared, task::JoinSet};
use watch::{Sight, Tip};

/// How a relayer is set up.
pub struct Config {
    /// The network. The relayer serves the chains that this lists.
    pub network: Network,
    /// The voter's keys.
    pub identity: Identity,
    /// Where it keeps the record of what it has signed. Never run a voter without that record, or two from one key.
    pub data: PathBuf,
    /// The directory of proving keys, for tickets.
    pub keys: PathBuf,
    /// How often it looks at each chain.
    pub poll: Duration,
    /// How long it leaves a task to the producer, or to the voter before it, until it steps in.
    pub grace: Duration,
    /// Where to serve `/metrics` and `/health`, if anywhere.
    pub metrics: Option<SocketAddr>,
}

/// What the loops share.
struct Relayer {
    config: Config,
    /// Its proxies need agreement wherever the network file asks for that.
    client: Client,
    agreements: BTreeMap<Chain, Arc<Agreement>>,
    keys: Arc<Keys>,
    /// The aggregator at its last final block.
    view: Shared<Option<Arc<View>>>,
    /// Each native chain at its last final block.
    sights: BTreeMap<Chain, Shared<Option<Arc<Sight>>>>,
    /// Each native chain at its latest block.
    tips: Shared<BTreeMap<Chain, Tip>>,
    /// Those that need agreement, at the latest block that has it.
    agreed_tips: Shared<BTreeMap<Chain, Tip>>,
    /// Since when something has waited for each chain's gas to fall under the ceiling.
    dear_since: Shared<BTreeMap<Chain, Option<Instant>>>,
    /// What gas costs on each native chain, and who is owed for deliveries to it.
    costs: Shared<BTreeMap<Chain, costs::Costs>>,
    waits: Mutex<stranded::Waits>,
    /// Double signing that is yet to be reported.
    evidence: Shared<Vec<double_signing::Evidence>>,
    counters: metrics::Counters,
}

/// The aggregator at a final block.
#[doc(hidden)]
pub struct View {
    pub overview: Overview,
    /// None while the runtime is of version 1.
    pub safeguards: Option<Safeguards>,
    /// Likewise.
    pub traffic: Option<Traffic>,
    /// How many of our transactions are final.
    pub nonce: u64,
    pub seen: Instant,
}

/// Runs a relayer until `shutdown` resolves.
pub async fn run(config: Config, shutdown: impl Future<Output = ()>) -> Result<()> {
    let journal = Journal::open(&config.data, config.network.deployment)?;
    let relayer = Arc::new(Relayer::new(config)?);
    let mut loops = JoinSet::new();
    if let Some(address) = relayer.config.metrics {
        loops.spawn(metrics::serve(relayer.clone(), address).await?);
    }
    loops.spawn(relayer.clone().repeat("aggregator", None, watch::Follower::default()));
    loops.spawn(relayer.clone().repeat("vote", None, vote::Voter::new(journal)));
    loops.spawn(relayer.clone().repeat("double-signing", None, double_signing::Lookout::default()));
    loops.spawn(relayer.clone().repeat("record", None, recorder::Recorder::default()));
    loops.spawn(relayer.clone().repeat("endpoints", None, endpoints::Monitor::default()));
    for (&chain, agreement) in &relayer.agreements {
        loops.spawn(relayer.clone().repeat("agree", Some(chain), watch::AgreedTip(chain, agreement.clone())));
    }
    for &chain in relayer.sights.keys() {
        loops.spawn(relayer.clone().repeat("watch", Some(chain), watch::Watcher::new(chain)));
        loops.spawn(relayer.clone().repeat("deliver", Some(chain), deliver::Courier::new(chain)));
        loops.spawn(relayer.clone().repeat("costs", Some(chain), costs::Clerk::new(chain)));
    }
    tracing::info!(account = %hex::encode(relayer.config.identity.account()), "the relayer has started");
    tokio::select! {
        () = shutdown => tracing::info!("the relayer has stopped"),
        // No loop ends by itself, so this is a bug. Half a relayer is worse than one that its supervisor restarts.
        ended = loops.join_next() => return Err(Error::Unexpected(format!("a loop of the relayer ended: {ended:?}"))),
    }
    Ok(())
}

/// One pass of a loop.
trait Pass: Send + 'static {
    fn pass(&mut self, relayer: &Relayer) -> impl Future<Output = Result<()>> + Send;
}

impl Relayer {
    fn new(config: Config) -> Result<Self> {
        let mut client = Client::new(config.network.clone(), Sender::Exclusive)?;
        Ok(Self {
            agreements: client.require_agreement(Sender::Exclusive)?,
            client,
            keys: Arc::new(Keys::new(&config.keys)),
            view: Shared::default(),
            sights: config.network.chains.iter().map(|chain| (chain.index, Shared::default())).collect(),
            tips: Shared::default(),
            agreed_tips: Shared::default(),
            dear_since: Shared::default(),
            costs: Shared::default(),
            waits: Mutex::default(),
            evidence: Shared::default(),
            counters: Default::default(),
            config,
        })
    }

    /// Repeats a pass for ever. After each error in a row it waits twice as long, up to 16 polls.
    async fn repeat(self: Arc<Self>, task: &'static str, chain: Option<Chain>, mut pass: impl Pass) {
        let mut failures: u32 = 0;
        loop {
            match pass.pass(&self).await {
                Ok(()) => failures = 0,
                Err(error) => {
                    tracing::warn!(task, chain, %error);
                    self.counters.failed(task);
                    failures = failures.saturating_add(1);
                }
            }
            tokio::time::sleep(self.config.poll * (1 << failures.min(4))).await;
        }
    }

    fn view(&self) -> Option<Arc<View>> {
        self.view.borrow().clone()
    }

    fn sights(&self) -> BTreeMap<Chain, Arc<Sight>> {
        self.sights.iter().filter_map(|(&chain, sight)| Some((chain, sight.borrow().clone()?))).collect()
    }

    fn tips(&self) -> BTreeMap<Chain, Tip> {
        self.tips.borrow().clone()
    }

    /// The tips that a report may rest on.
    fn sure_tips(&self) -> BTreeMap<Chain, Tip> {
        let mut tips = self.tips();
        tips.retain(|chain, _| !self.agreements.contains_key(chain));
        tips.extend(self.agreed_tips.borrow().iter());
        tips
    }

    /// A proxy on the word of any one endpoint. It is for delivering, which must go on while one is left.
    fn plain(&self, chain: Chain) -> Result<Arc<dyn NativeChain>> {
        self.agreements.get(&chain).map_or_else(|| self.client.chain(chain).cloned(), |x| Ok(x.plain()))
    }

    /// The most that we pay for a unit of gas on a chain. A Substrate chain has no ceiling.
    fn ceiling(&self, chain: Chain) -> Option<u128> {
        let config = self.config.network.chain(chain).ok()?;
        config.chain_id.map(|_| config.ceiling().0)
    }

    /// Whether a chain's gas price had reached that when we last looked. A proxy never gives a higher one.
    fn is_dear(&self, chain: Chain) -> bool {
        let price = self.costs.borrow().get(&chain).and_then(|costs| costs.gas_price);
        price.zip(self.ceiling(chain)).is_some_and(|(price, ceiling)| price >= ceiling)
    }

    /// The batches that are stranded by our own clock, oldest first.
    fn stranded(&self) -> Vec<BatchNumber> {
        let mut waits = self.waits.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(view) = self.view() else { return Vec::new() };
        waits.stranded(&view, &self.sights(), &self.sure_tips(), Instant::now(), self.config.grace)
    }

    /// Where to get batches for a chain: the aggregator, and then the other chains. Silent ones are asked last.
    fn sources(&self, view: &View, target: Chain) -> Sources<'_> {
        let chains = self.sights().into_iter().map(|(chain, x)| (x.seen, Source::Chain(chain), x.highest()));
        let mut all: Vec<_> =
            [(view.seen, Source::Aggregator, view.overview.sealed)].into_iter().chain(chains).collect();
        all.sort_by_key(|(seen, ..)| seen.elapsed() > self.config.grace);
        Sources::new(&self.client, target, all.into_iter().map(|(_, source, highest)| (source, highest)))
            .through(self.agreements.iter().map(|(&chain, agreement)| (chain, agreement.plain())))
    }

    fn mined(&self, chain: Chain, call: &'static str, sent: Sent) {
        tracing::info!(chain, call, gas = sent.gas, transaction = %hex::encode(sent.transaction), "mined");
        self.counters.sent(call);
    }

    /// How long to leave a task of this producer's before doing it: not at all if we are that producer.
    fn turn(&self, overview: &Overview, producer: Option<[u8; 32]>) -> Duration {
        let own = self.config.identity.account();
        let others = overview.voters.members().filter(|member| Some(member.account) != producer);
        let before = others.take_while(|member| member.account != own).count() as u32;
        if producer == Some(own) { Duration::ZERO } else { self.config.grace * (before + 1) }
    }
}
