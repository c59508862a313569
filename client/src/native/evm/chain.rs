//! An EVM chain, read through whichever of its RPC endpoints is well.

use super::{Endpoint, Turn, flight::Pace, health};
use crate::{
    Error, Result,
    fault::{Fault, FaultKind},
    native::{Block, Health, Sender},
    network::{ChainConfig, GasPrice},
};
use alloy::{
    eips::BlockId,
    primitives::Address,
    providers::RootProvider,
    rpc::types::Header,
    sol_types::SolCall,
    transports::{TransportResult, http::reqwest},
};
use futures::future::join_all;
use std::sync::Arc;
use tokio::{sync::Mutex, time::Instant};

/// An EVM chain.
pub struct EvmChain {
    pub(super) chain_id: u64,
    pub(super) sender: Sender,
    /// The most that is paid for a unit of gas, in wei.
    pub(super) ceiling: u128,
    /// Held while a transaction is under way, so that two never race for a nonce.
    pub(super) sending: Arc<Mutex<Turn>>,
    pub(super) pace: Pace,
    endpoints: Arc<[Endpoint]>,
    /// When the endpoints were last compared.
    surveyed: Mutex<Option<Instant>>,
}

impl EvmChain {
    /// Connects on first use. An endpoint is used only while it shows this chain id.
    pub fn new(urls: &[String], chain_id: u64, sender: Sender) -> Result<Self> {
        // After a redirect, a referrer would give the URL to another host.
        let http = reqwest::Client::builder().referer(false).build();
        let http = http.map_err(|error| Error::Input(format!("cannot set up HTTP: {error}")))?;
        let endpoint = |(url, number): (&String, usize)| {
            Endpoint::new(url, chain_id, http.clone()).ok_or_else(|| {
                Error::Input(format!("RPC URL {number} of the chain with id {chain_id} is not an HTTP or HTTPS URL"))
            })
        };
        let (endpoints, ceiling) = (urls.iter().zip(1..).map(endpoint).collect::<Result<_>>()?, GasPrice::CEILING.0);
        Ok(Self {
            chain_id,
            sender,
            ceiling,
            sending: Arc::default(),
            pace: Pace::of(sender),
            endpoints,
            surveyed: Mutex::default(),
        })
    }

    /// The chain that a network file describes, with its ceiling on fees.
    pub fn of(config: &ChainConfig, sender: Sender) -> Result<Self> {
        let chain_id = config.chain_id.ok_or_else(|| Error::Input(format!("{} is not an EVM chain", config.name)))?;
        Ok(Self::new(&config.rpc, chain_id, sender)?.with_ceiling(config.ceiling()))
    }

    /// Sets the most that is paid for a unit of gas.
    pub fn with_ceiling(self, ceiling: GasPrice) -> Self {
        Self { ceiling: ceiling.0, ..self }
    }

    /// Takes turns with every other handle that was given this lock.
    pub(crate) fn sharing(self, sending: Arc<Mutex<Turn>>) -> Self {
        Self { sending, ..self }
    }

    /// Runs a whole read on one endpoint, and on the next after any fault but a revert, which is [`Error::Refused`].
    ///
    /// If all fail, an illness is reported before any other fault. So `Missing` means that all who were asked lack it.
    pub async fn read<T, F>(&self, read: impl Fn(Endpoint) -> F) -> Result<T>
    where
        F: Future<Output = Result<T, Fault>>,
    {
        let mut faults = Vec::new();
        for again in [false, true] {
            faults.clear();
            for endpoint in self.candidates(again).await {
                match attend(&endpoint, &read).await {
                    Ok(value) => return Ok(value),
                    Err(fault) if fault.kind == FaultKind::Reverted => return Err(Error::Refused(fault.to_string())),
                    Err(fault) => faults.push((endpoint.host().to_owned(), fault)),
                }
            }
            // Who is stale depends on the others, and they have just failed.
            let skipped = self.endpoints.iter().any(|endpoint| endpoint.record().is_stale());
            if !faults.iter().any(|(_, x)| x.kind == FaultKind::Stale || (skipped && x.kind.is_illness())) {
                break;
            }
        }
        Err(match faults.into_iter().min_by_key(|(_, x)| (x.kind != FaultKind::NoContract, !x.kind.is_illness())) {
            None => Error::Input("there is no RPC URL for the chain".into()),
            Some((_, fault)) if fault.kind == FaultKind::NoContract => Error::Unexpected(fault.to_string()),
            Some((endpoint, cause)) => Error::Unreachable { endpoint, cause },
        })
    }

    /// Runs a read on all endpoints at once, but for stale ones.
    pub async fn each<T, F>(&self, read: impl Fn(Endpoint) -> F) -> Vec<Result<T, Fault>>
    where
        F: Future<Output = Result<T, Fault>>,
    {
        join_all(self.candidates(false).await.iter().map(|endpoint| attend(endpoint, &read))).await
    }

    /// Runs a request through alloy, like [`Self::read`]. Prefer that, which bounds the size of replies.
    pub async fn rpc<T, F>(&self, request: impl Fn(RootProvider) -> F) -> Result<T>
    where
        F: Future<Output = TransportResult<T>>,
    {
        let request = &request;
        self.read(|endpoint| async move { endpoint.through_alloy(request).await }).await
    }

    /// A block's header. Reads that name its hash agree with each other, whichever endpoint serves them.
    pub async fn header(&self, at: Block) -> Result<Header> {
        self.read(|endpoint| async move { endpoint.header(at).await }).await
    }

    /// Calls a view function at a block.
    pub async fn call<C: SolCall>(&self, to: Address, call: C, at: BlockId) -> Result<C::Return> {
        let input = &call.abi_encode();
        self.read(|endpoint| async move { endpoint.call_encoded::<C>(to, input.clone(), at).await }).await
    }

    /// How each endpoint was when it was last asked, in the order of the URLs.
    pub fn health(&self) -> Vec<Health> {
        let first = self.order().first().copied();
        let health = |(place, endpoint): (usize, &Endpoint)| Health {
            host: endpoint.host().into(),
            fault: endpoint.record().fault(),
            in_use: first == Some(place),
        };
        self.endpoints.iter().enumerate().map(health).collect()
    }

    /// The places of the endpoints to ask: as listed, but the resting ones last, and the stale ones not at all.
    fn order(&self) -> Vec<usize> {
        let mut places: Vec<_> = (0..self.endpoints.len()).collect();
        // One may be behind in its head, and the other in its finality.
        if !self.endpoints.iter().all(|endpoint| endpoint.record().is_stale()) {
            places.retain(|&place| !self.endpoints[place].record().is_stale());
        }
        places.sort_by_cached_key(|&place| self.endpoints[place].record().is_resting());
        places
    }

    /// The endpoints to ask, compared afresh if that is due or `forced`.
    pub(super) async fn candidates(&self, forced: bool) -> Vec<Endpoint> {
        if self.endpoints.len() > 1 {
            self.survey(forced).await;
        }
        let order = self.order();
        let endpoint = |place: &usize| match order.last() == Some(place) {
            true => self.endpoints[*place].clone(),
            false => self.endpoints[*place].hasty(),
        };
        order.iter().map(endpoint).collect()
    }

    /// A busy process compares in the background, so that a dead endpoint delays no read.
    async fn survey(&self, forced: bool) {
        let asked = Instant::now();
        let mut surveyed = self.surveyed.lock().await;
        match surveyed.map(|time| asked.checked_duration_since(time)) {
            Some(None) => return,
            Some(Some(age)) if !forced && age < health::PERIOD => return,
            Some(Some(age)) if !forced && age < 3 * health::PERIOD => {
                let endpoints = self.endpoints.clone();
                tokio::spawn(async move { health::survey(&endpoints).await });
            }
            _ => Box::pin(health::survey(&self.endpoints)).await,
        }
        *surveyed = Some(Instant::now());
    }
}

/// Runs a read on one endpoint, once that has shown its chain id, and notes how it went.
pub(super) async fn attend<T, F>(endpoint: &Endpoint, read: impl Fn(Endpoint) -> F) -> Result<T, Fault>
where
    F: Future<Output = Result<T, Fault>>,
{
    let known = endpoint.record().is_identified();
    let identity = if known { Ok(()) } else { endpoint.check_chain().await };
    let answer = match identity {
        // A read's future is large, and callers nest and join theirs.
        Ok(()) => Box::pin(read(endpoint.clone())).await,
        Err(fault) if fault.kind.is_illness() => Err(fault),
        Err(fault) => Err(Fault::new(FaultKind::Down, format!("it does not tell its chain id: {fault}"))),
    };
    match &answer {
        Err(fault) if fault.kind != FaultKind::Reverted => endpoint.record().failed(fault.kind),
        _ => endpoint.record().served(),
    }
    answer
}
