//! Choosing among a chain's nodes. The first that is well is used, and one at fault gives way to the next.

use super::{Fault, Node, TIMEOUT};
use crate::{Error, FaultKind, Result, fault::Source, native::Health, redact};
use lockstep_primitives::word::Hash;
use sp_crypto_hashing::{twox_64, twox_128};
use std::{
    sync::{Arc, PoisonError},
    time::Duration,
};
use subxt::{
    OnlineClient, PolkadotConfig,
    backend::LegacyBackend,
    config::RpcConfigFor,
    rpcs::{LegacyRpcMethods, RpcClient},
    utils::H256,
};
use tokio::time::{Instant, sleep, timeout};

/// How often several nodes are compared, and how long each may take to tell its height.
const SURVEY_EVERY: Duration = Duration::from_secs(30);
const SURVEY_TIMEOUT: Duration = Duration::from_secs(3);
/// So many final blocks behind another node, one has to show that it still moves.
const MOST_BEHIND: u64 = 8;
/// For how many seconds it is then watched: more than two of Polkadot's slots.
const WATCHED: u32 = 15;

type Rpc = LegacyRpcMethods<RpcConfigFor<PolkadotConfig>>;

/// One live connection.
pub struct Connection {
    /// The subxt client.
    pub client: OnlineClient<PolkadotConfig>,
    /// The node's plain RPC methods.
    pub rpc: Rpc,
    pub(super) raw: RpcClient,
    pub(super) url: String,
}

#[derive(Default)]
pub(super) struct State {
    /// The place of the node to use.
    place: usize,
    genesis: Option<Hash>,
    connection: Option<Arc<Connection>>,
    surveyed: Option<Instant>,
    /// Each node's final height at that survey.
    heights: Vec<Option<u64>>,
}

impl State {
    pub fn new(genesis: Option<Hash>) -> Self {
        Self { genesis, ..Self::default() }
    }
}

impl Connection {
    async fn open(url: &str) -> Result<Self, Fault> {
        // Operators often reach their own node over plain WebSocket on a private network.
        let raw = RpcClient::from_insecure_url(url).await?;
        let client = OnlineClient::from_backend(Arc::new(LegacyBackend::builder().build(raw.clone()))).await?;
        Ok(Self { client, rpc: LegacyRpcMethods::new(raw.clone()), raw, url: url.into() })
    }

    pub(super) async fn best(&self) -> Result<H256, Fault> {
        self.rpc.chain_get_block_hash(None).await?.ok_or_else(|| Fault::missing("a best block"))
    }

    pub(super) async fn last_final(&self) -> Result<(u64, H256), Fault> {
        last_final(&self.rpc).await
    }

    pub(super) async fn hash(&self, height: u64) -> Result<H256, Fault> {
        let hash = self.rpc.chain_get_block_hash(Some(height.into())).await?;
        hash.ok_or_else(|| Fault::missing(format!("block {height}")))
    }

    /// Shows by its own state that a block is of our chain. Behind one socket a gateway can change its upstream.
    pub(super) async fn tie(&self, block: H256) -> Result<H256, Fault> {
        let genesis = self.client.genesis_hash();
        // Block numbers have 32 or 64 bits.
        for zero in [&[0; 4][..], &[0; 8]] {
            let key = [&twox_128(b"System")[..], &twox_128(b"BlockHash"), &twox_64(zero), zero].concat();
            if block == genesis || self.rpc.state_get_storage(&key, Some(block)).await?.is_some_and(|x| x == genesis.0)
            {
                return Ok(block);
            }
        }
        Err(wrong_chain())
    }
}

fn wrong_chain() -> Fault {
    Fault::Found(crate::Fault::new(FaultKind::WrongChain, "it serves another chain"))
}

async fn last_final(rpc: &Rpc) -> Result<(u64, H256), Fault> {
    let hash = rpc.chain_get_finalized_head().await?;
    Ok((rpc.chain_get_header(Some(hash)).await?.ok_or_else(|| Fault::missing("its final block"))?.number, hash))
}

async fn within<T>(limit: Duration, action: impl Future<Output = Result<T, Fault>>) -> Result<T, Fault> {
    timeout(limit, action)
        .await
        .unwrap_or_else(|_| Err(Fault::Found(crate::Fault::of(FaultKind::Down, Source::Timeout))))
}

/// A node's final height, if it answers for this chain.
async fn height(url: &str, genesis: Option<Hash>) -> Option<u64> {
    let ask = async {
        let rpc = Rpc::new(RpcClient::from_insecure_url(url).await?);
        let (seen, (height, _)) = (rpc.genesis_hash().await?, last_final(&rpc).await?);
        Ok(genesis.is_none_or(|genesis| genesis == seen.0).then_some(height))
    };
    within(SURVEY_TIMEOUT, ask).await.ok().flatten()
}

impl Node {
    /// Runs `action` on the connection, within a time limit. After a failure the next use goes to the next node.
    pub async fn with<T, F>(&self, limit: Duration, action: impl FnOnce(Arc<Connection>) -> F) -> Result<T>
    where
        F: Future<Output = Result<T, Fault>>,
    {
        // These futures are large, and callers nest and join theirs.
        let connection = Box::pin(self.connect()).await?;
        match within(limit, Box::pin(action(connection.clone()))).await {
            Ok(value) => Ok(value),
            Err(fault) => {
                let cause = fault.of(&connection.url)?;
                let mut state = self.state.lock().await;
                // Another user may have dropped it already.
                if state.connection.as_ref().is_some_and(|current| Arc::ptr_eq(current, &connection)) {
                    self.leave(&mut state, cause.kind);
                }
                Err(Error::Unreachable { endpoint: redact::host(&connection.url), cause })
            }
        }
    }

    /// The same, on each node in turn until one serves it. It must be safe to repeat.
    pub async fn each<T, F>(&self, limit: Duration, action: impl Fn(Arc<Connection>) -> F) -> Result<T>
    where
        F: Future<Output = Result<T, Fault>>,
    {
        for _ in 1..self.urls.len() {
            match self.with(limit, &action).await {
                Err(Error::Unreachable { .. }) => {}
                other => return other,
            }
        }
        self.with(limit, &action).await
    }

    /// Moves on to the next node, and returns the error that says why.
    pub async fn fail_over(&self, cause: &str) -> Error {
        self.give_up(crate::Fault::new(FaultKind::Stale, cause)).await
    }

    /// The same, for a fault of any kind.
    pub(crate) async fn give_up(&self, cause: crate::Fault) -> Error {
        let mut state = self.state.lock().await;
        let endpoint = self.urls.get(state.place).map(|url| redact::host(url)).unwrap_or_default();
        self.leave(&mut state, cause.kind);
        Error::Unreachable { endpoint, cause }
    }

    /// Leaves a node that is of another network, and forgets the genesis that it gave.
    pub(crate) async fn disown(&self) {
        let mut state = self.state.lock().await;
        state.genesis = None;
        self.leave(&mut state, FaultKind::WrongChain);
    }

    /// How each node was when it was last asked, in the order of the URLs. This asks nothing.
    pub fn health(&self) -> Vec<Health> {
        self.health.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn note(&self, state: &State, place: usize, fault: Option<FaultKind>) {
        for (other, health) in self.health.lock().unwrap_or_else(PoisonError::into_inner).iter_mut().enumerate() {
            health.in_use = other == state.place;
            if other == place {
                health.fault = fault.filter(|kind| kind.is_illness());
            }
        }
    }

    fn leave(&self, state: &mut State, why: FaultKind) {
        let left = state.place;
        (state.place, state.connection) = ((left + 1) % self.urls.len().max(1), None);
        self.note(state, left, Some(why));
    }

    async fn connect(&self) -> Result<Arc<Connection>> {
        let mut state = self.state.lock().await;
        if self.urls.len() > 1 && state.surveyed.is_none_or(|time| time.elapsed() > SURVEY_EVERY) {
            // Stamped first, so that a caller who gives up does not make the next one start again.
            state.surveyed = Some(Instant::now());
            self.survey(&mut state).await;
        }
        let mut failure = Error::Input("there is no URL for the chain".into());
        for _ in 0..self.urls.len() {
            if let Some(connection) = &state.connection {
                return Ok(connection.clone());
            }
            let url = &self.urls[state.place];
            let opened = within(TIMEOUT, Connection::open(url)).await.and_then(|connection| {
                let genesis = connection.client.genesis_hash().0;
                if *state.genesis.get_or_insert(genesis) == genesis { Ok(connection) } else { Err(wrong_chain()) }
            });
            match opened {
                Ok(connection) => {
                    self.note(&state, state.place, None);
                    return Ok(state.connection.insert(Arc::new(connection)).clone());
                }
                Err(fault) => {
                    let cause = fault.of(url)?;
                    self.leave(&mut state, cause.kind);
                    failure = Error::Unreachable { endpoint: redact::host(url), cause };
                }
            }
        }
        Err(failure)
    }

    /// Goes to the first node that is well. One that is behind is passed over only if it has also stopped, so that a
    /// later one cannot draw us away by claiming a great height.
    async fn survey(&self, state: &mut State) {
        let heights = futures::future::join_all(self.urls.iter().map(|url| height(url, state.genesis))).await;
        let (highest, mut chosen) = (heights.iter().flatten().max().copied().unwrap_or(0), false);
        for (place, (url, &now)) in self.urls.iter().zip(&heights).enumerate() {
            let before = state.heights.get(place).copied().flatten();
            let fault = match now {
                None => Some(FaultKind::Down),
                Some(now) if now.saturating_add(MOST_BEHIND) >= highest => None,
                Some(now) if before.is_some() => (before >= Some(now)).then_some(FaultKind::Stale),
                Some(now) => (!chosen && !moves(url, state.genesis, now).await).then_some(FaultKind::Stale),
            };
            if fault.is_none() && !std::mem::replace(&mut chosen, true) && place != state.place {
                (state.place, state.connection) = (place, None);
            }
            self.note(state, place, fault);
        }
        state.heights = heights;
    }
}

async fn moves(url: &str, genesis: Option<Hash>, from: u64) -> bool {
    for _ in 0..WATCHED {
        sleep(Duration::from_secs(1)).await;
        match height(url, genesis).await {
            Some(now) if now <= from => {}
            other => return other.is_some(),
        }
    }
    false
}
