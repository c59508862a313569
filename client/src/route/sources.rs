//! Where a network keeps its batches.

use super::Records;
use crate::{
    Client, Error, NativeChain, Result,
    native::{Block, RoundState},
};
use async_trait::async_trait;
use lockstep_primitives::{
    batch::{Batch, BatchNumber, Round},
    leaf::Chain,
};
use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

/// A place that keeps batches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The aggregator, until it releases them.
    Aggregator,
    /// A chain's final record.
    Chain(Chain),
}

/// A network's [`Records`], for delivery to one of its chains.
pub struct Sources<'a> {
    client: &'a Client,
    /// What to read some chains through, in place of the client's proxies.
    proxies: BTreeMap<Chain, Arc<dyn NativeChain>>,
    target: Chain,
    order: Mutex<Vec<(Source, BatchNumber)>>,
}

impl<'a> Sources<'a> {
    /// Each source comes with the highest number to ask it for. They are asked in order, but one that fails goes last.
    pub fn new(client: &'a Client, target: Chain, sources: impl IntoIterator<Item = (Source, BatchNumber)>) -> Self {
        let others = sources.into_iter().filter(|&(source, _)| source != Source::Chain(target));
        Self { client, proxies: BTreeMap::new(), target, order: Mutex::new(others.collect()) }
    }

    /// Reads these chains through these proxies. A batch proves itself, so one endpoint's word for it is enough.
    pub fn through(self, proxies: impl IntoIterator<Item = (Chain, Arc<dyn NativeChain>)>) -> Self {
        Self { proxies: proxies.into_iter().collect(), ..self }
    }

    fn proxy(&self, chain: Chain) -> Result<&Arc<dyn NativeChain>> {
        self.proxies.get(&chain).map_or_else(|| self.client.chain(chain), Ok)
    }

    fn order(&self) -> MutexGuard<'_, Vec<(Source, BatchNumber)>> {
        self.order.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[async_trait]
impl Records for Sources<'_> {
    fn sources(&self, number: BatchNumber) -> Vec<Source> {
        self.order().iter().filter(|&&(_, highest)| number <= highest).map(|&(source, _)| source).collect()
    }

    async fn copy(&self, source: Source, number: BatchNumber) -> Result<Option<Batch>> {
        let found = match source {
            Source::Aggregator => self.client.aggregator.delivery(number).await,
            Source::Chain(chain) => self.proxy(chain)?.recorded(number).await,
        };
        found.inspect_err(|_| self.order().sort_by_key(|&(other, _)| other == source))
    }

    async fn has_recorded(&self, number: BatchNumber) -> Result<bool> {
        self.proxy(self.target)?.has_recorded(number, Block::Latest).await
    }

    async fn skips(&self, round: Round) -> Result<bool> {
        Ok(self.proxy(self.target)?.round(round, Block::Latest).await? == RoundState::Skipped)
    }
}

/// The newest batch past `after` with a leg for a chain, among those that a proxy's final record has settled or
/// recorded. This needs no aggregator.
pub async fn newest_in(proxy: &dyn NativeChain, chain: Chain, after: BatchNumber) -> Result<Option<BatchNumber>> {
    let (status, settled) = (proxy.status(Block::Final).await?, proxy.settled_after(after).await?);
    for number in (after.saturating_add(1)..=status.number.max(status.last_recorded)).rev() {
        if settled.binary_search(&number).is_ok()
            || number <= status.last_recorded && proxy.has_recorded(number, Block::Final).await?
        {
            let unreadable = || Error::Unexpected(format!("batch {number} is on record, and cannot be read"));
            let manifest = proxy.recorded(number).await?.ok_or_else(unreadable)?.manifest();
            if manifest.is_some_and(|manifest| manifest.leg(chain).is_some()) {
                return Ok(Some(number));
            }
        }
    }
    Ok(None)
}
