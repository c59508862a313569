//! Finding the batches that a proxy has settled. It knows the block of its last, and each `Finalized` event names the
//! block of the one before. Following those links back skips idle stretches, and shows where a log was left out.

use super::{Endpoint, EvmProxy, abi::Proxy::Finalized, pace::Pace, settled::Scope};
use crate::fault::{Fault, FaultKind};
use alloy::{
    primitives::{B256, BloomInput, U256},
    rpc::types::{Filter, Log},
    sol_types::SolEvent,
};
use futures::future::join_all;
use lockstep_primitives::batch::BatchNumber;
use std::{
    cmp::Reverse,
    collections::BTreeMap,
    ops::RangeInclusive,
    sync::{Mutex, MutexGuard, PoisonError},
};

/// How many blocks are searched for each batch that may be wanted, so that a look at the last few stays small.
const BLOCKS_PER_BATCH: u64 = 256;

/// What is remembered between reads.
#[derive(Default)]
pub struct Memory {
    /// By the endpoint's host.
    paces: BTreeMap<String, Pace>,
    /// The final blocks of some batches. An endpoint said so, and may have been wrong.
    pub hints: BTreeMap<BatchNumber, u64>,
}

/// That memory, shared.
#[derive(Default)]
pub struct Links(Mutex<Memory>);

impl Links {
    pub fn lock(&self) -> MutexGuard<'_, Memory> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn pace<T>(&self, endpoint: &Endpoint, with: impl FnOnce(&mut Pace) -> T) -> T {
        with(self.lock().paces.entry(endpoint.host().into()).or_default())
    }
}

/// A batch's arrival, as the proxy logged it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Arrival {
    pub number: BatchNumber,
    /// The state root after it; none if it was only recorded.
    pub root: Option<U256>,
    pub block: u64,
    pub transaction: B256,
    /// The transaction's place in the block.
    pub place: Option<u64>,
}

impl Arrival {
    pub fn of(log: &Log, number: BatchNumber, root: Option<U256>) -> Option<Self> {
        let (block, transaction) = (log.block_number?, log.transaction_hash?);
        Some(Self { number, root, block, transaction, place: log.transaction_index })
    }
}

/// A walk back along the links, as far as the batches after some number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Walk {
    pub scope: Scope,
    pub after: BatchNumber,
    /// The next batch has this number at most.
    pub newest: BatchNumber,
    /// Its block.
    pub block: u64,
    /// No block below this is of interest.
    pub floor: u64,
    /// Whether it has come to the block that deployed the proxy.
    pub at_start: bool,
    /// The oldest batch so far.
    oldest: Option<Arrival>,
}

impl Walk {
    /// From the batch that was settled in this block, or that the proxy was deployed after there.
    pub fn new(scope: Scope, after: BatchNumber, (newest, block): (BatchNumber, u64)) -> Self {
        Self { scope, after, newest, block, floor: 0, at_start: false, oldest: None }
    }

    /// How many more batches there can be.
    pub fn left(&self) -> u64 {
        if self.at_start { 0 } else { self.newest.saturating_sub(self.after) }
    }

    /// Follows the links through some events, newest first, for as long as they hold.
    fn follow(mut self, events: &[(Arrival, u64)]) -> (Vec<Arrival>, Self) {
        let (mut found, top) = (Vec::new(), self.newest);
        for &(arrival, previous_in) in events.iter().filter(|(arrival, _)| arrival.number <= top) {
            let exact = self.oldest.is_none() || !self.scope.partial;
            let fits = arrival.number == self.newest || arrival.number < self.newest && !exact;
            if self.left() == 0 || !fits || arrival.block != self.block || previous_in > arrival.block {
                break;
            }
            found.extend((arrival.number > self.after).then_some(arrival));
            (self.newest, self.block, self.oldest) = (arrival.number.saturating_sub(1), previous_in, Some(arrival));
        }
        (found, self)
    }
}

impl EvmProxy {
    /// Takes a walk that has some way left at least one link on. Gives the batches that it passes, newest first.
    pub(super) async fn advance(&self, endpoint: &Endpoint, walk: Walk) -> Result<(Vec<Arrival>, Walk), Fault> {
        let floor = walk.floor.max(walk.block.saturating_sub((walk.left() - 1).saturating_mul(BLOCKS_PER_BATCH)));
        let ranges = self.links.pace(endpoint, |pace| pace.ranges(walk.block, floor.min(walk.block)));
        let width = |range: &RangeInclusive<u64>| range.end() - range.start() + 1;
        let (first, blocks) = (ranges.first().map_or(1, width), ranges.iter().map(width).sum());
        let replies = join_all(ranges.into_iter().map(|range| self.finalized(endpoint, range))).await;
        let served: Vec<_> = replies.iter().map_while(|reply| reply.as_deref().ok()).collect();
        let (found, moved) = walk.follow(&served.concat());
        if moved != walk {
            let counts: Vec<_> = replies.iter().map(|reply| reply.as_ref().map_or(0, Vec::len)).collect();
            self.links.pace(endpoint, |pace| pace.served(blocks, &counts));
            return Ok((found, moved));
        }

        // Whatever went wrong with a range, the one block that the link names is the test of the endpoint.
        let alone = match replies.into_iter().next().filter(|_| first == 1) {
            Some(reply) => reply,
            None => self.finalized(endpoint, walk.block..=walk.block).await,
        };
        let fault = match alone.map(|events| walk.follow(&events)) {
            Ok((found, moved)) if moved != walk => {
                self.links.pace(endpoint, |pace| pace.refused(first));
                return Ok((found, moved));
            }
            Ok(_) => match self.settled_any(endpoint, walk.block, walk.newest).await {
                Ok(false) => return Ok((Vec::new(), Walk { at_start: true, ..walk })),
                Ok(true) => left_out(walk.block),
                Err(fault) => fault,
            },
            Err(fault) => fault,
        };
        // The node may have dropped the block of the batch that we start after. The next batch says which that is.
        let Some(oldest) = walk.oldest else { return Err(fault) };
        match self.deliveries(endpoint, walk.scope, &[oldest]).await.as_deref() {
            Ok([next]) if walk.scope.link(&next.batch) <= walk.after => {
                Ok((Vec::new(), Walk { newest: walk.after, ..walk }))
            }
            _ => Err(fault),
        }
    }

    /// The `Finalized` events in some blocks, newest first, each with its link.
    async fn finalized(&self, endpoint: &Endpoint, blocks: RangeInclusive<u64>) -> Result<Vec<(Arrival, u64)>, Fault> {
        let logs = self.events::<Finalized>(endpoint, Filter::new().select(blocks)).await?;
        let linked = |(event, log): &(Finalized, Log)| {
            Some((Arrival::of(log, event.number, Some(event.root))?, event.previousIn))
        };
        let mut events: Vec<_> = logs.iter().filter_map(linked).collect();
        events.sort_by_key(|(arrival, _)| Reverse(arrival.number));
        events.dedup();
        Ok(events)
    }

    /// Whether a block settled a batch up to this number, by its header and its receipts, which need no index of logs.
    /// If not, it is the block that deployed the proxy.
    async fn settled_any(&self, endpoint: &Endpoint, block: u64, newest: BatchNumber) -> Result<bool, Fault> {
        let bloom = endpoint.header(crate::native::Block::Number(block)).await?.logs_bloom;
        if ![&self.address[..], &Finalized::SIGNATURE_HASH[..]].iter().all(|x| bloom.contains_input(BloomInput::Raw(x)))
        {
            return Ok(false);
        }
        let receipts = endpoint.receipts_in(block).await?;
        let mut logs = receipts.iter().flat_map(|receipt| receipt.logs());
        // A block with logs has receipts.
        Ok(receipts.is_empty() || logs.any(|log| self.own::<Finalized>(log).is_some_and(|x| x.number <= newest)))
    }

    /// The proxy's events of one kind that match a filter.
    pub(super) async fn events<E: SolEvent>(
        &self,
        endpoint: &Endpoint,
        filter: Filter,
    ) -> Result<Vec<(E, Log)>, Fault> {
        let logs = endpoint.logs(&filter.address(self.address).event_signature(E::SIGNATURE_HASH)).await?;
        Ok(logs.into_iter().filter_map(|log| Some((self.own(&log)?, log))).collect())
    }

    fn own<E: SolEvent>(&self, log: &Log) -> Option<E> {
        let ours = log.address() == self.address && !log.removed && log.topic0() == Some(&E::SIGNATURE_HASH);
        ours.then(|| E::decode_log_data(log.data()).ok())?
    }
}

pub(super) fn left_out(block: u64) -> Fault {
    Fault::new(FaultKind::Missing, format!("it leaves out a log of the proxy in block {block}"))
}
