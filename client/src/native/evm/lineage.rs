//! Showing that a block, or a log, is on the same chain of blocks as an anchor. The proof is the anchor's own state:
//! under EIP-2935 it holds the hashes of at least 8,191 blocks before it.

use super::{Anchor, Endpoint, EvmProxy, links::left_out, status::contradiction};
use crate::{Fault, FaultKind, Result, native::Block};
use alloy::{
    primitives::{Address, B256, Bytes, U256, address},
    rpc::types::{Filter, Header, Log},
    sol_types::SolEvent,
};
use serde_json::json;
use std::ops::RangeInclusive;

const HISTORY: Address = address!("0000F90827F1C53a10cb7A02335B175320002935");
/// How many blocks a search's first query spans. Each next spans four times as many, or a quarter once one is refused.
const FIRST_SPAN: u64 = 1 << 10;
const WIDEST_SPAN: u64 = 1 << 14;
/// How many queries a search may take, if what it seeks need not exist and can be done without.
pub(super) const NEAR: usize = 3;
/// And if it is needed. That is two million blocks, unless the endpoint limits ranges.
pub(super) const FAR: usize = 128;

/// An event, and its block.
pub(super) struct Logged<E> {
    pub event: E,
    pub block: u64,
    hash: B256,
}

impl Anchor {
    /// The hash of a block up to that of [`Self::state`], unless it is too far back.
    async fn hash_of(&self, endpoint: &Endpoint, number: u64) -> Result<Option<B256>, Fault> {
        if number == self.recent.unwrap_or(self.status).block {
            return Ok(self.state.as_block_hash());
        }
        let call = json!({ "to": HISTORY, "input": B256::from(U256::from(number)) });
        match endpoint.request::<Bytes>("eth_call", (call, self.state)).await {
            Err(fault) if fault.kind == FaultKind::Reverted => Ok(None),
            reply => Ok(B256::try_from(&reply?[..]).ok().filter(|hash| !hash.is_zero())),
        }
    }

    /// Whether a block is shown to be on our chain. It is a fault if it is shown not to be.
    pub(super) async fn includes(&self, endpoint: &Endpoint, number: u64, hash: B256) -> Result<bool, Fault> {
        match self.hash_of(endpoint, number).await? {
            Some(ours) if ours != hash => Err(contradiction(format!("it shows two blocks with the number {number}"))),
            found => Ok(found.is_some()),
        }
    }

    /// The Unix time of an earlier block.
    pub(super) async fn time_of(&self, endpoint: &Endpoint, number: u64) -> Result<u64, Fault> {
        let header = endpoint.header(Block::Number(number)).await?;
        self.includes(endpoint, number, header.hash).await.map(|_| header.timestamp)
    }
}

impl EvmProxy {
    pub(super) async fn require_ancestor(&self, on: &Endpoint, recent: &Anchor, header: &Header) -> Result<(), Fault> {
        let (number, behind) = (header.number, recent.status.block - header.number);
        let need = if recent.status.version == 1 {
            "a proxy of version 1 cannot be read from its logs"
        } else if recent.includes(on, number, header.hash).await? {
            return Ok(());
        } else {
            "the chain does not keep its hash under EIP-2935"
        };
        let text = format!("it shows no proxy's state at block {number}, and {need}: use a node that keeps the states");
        Err(Fault::new(FaultKind::Pruned, format!("{text} of more than {behind} blocks")))
    }

    /// Searches some blocks from the newest down for events of one kind, and perhaps with this first topic. Gives
    /// those of the first query that has any, oldest first. Endpoints drop logs, so this proves no absence.
    pub(super) async fn search<E: SolEvent>(
        &self,
        endpoint: &Endpoint,
        anchor: &Anchor,
        topic: Option<u64>,
        blocks: RangeInclusive<u64>,
        mut looks: usize,
    ) -> Result<Vec<Logged<E>>, Fault> {
        let ((floor, mut top), mut span, mut widest) = (blocks.into_inner(), FIRST_SPAN, WIDEST_SPAN);
        while looks > 0 && floor <= top {
            let from = top.saturating_sub(span - 1).max(floor);
            match self.logged::<E>(endpoint, topic, from..=top).await {
                Err(fault) if matches!(fault.kind, FaultKind::Limit | FaultKind::Pruned) && from < top => {
                    // A range that reaches past the history which the node keeps is refused whole, too.
                    widest = (top - from + 1).div_ceil(4);
                    span = widest;
                }
                Err(fault) if fault.kind == FaultKind::Pruned => break,
                Err(fault) => return Err(fault),
                Ok(found) if !found.is_empty() || from == floor => {
                    for log in found.first().into_iter().chain(found.last().filter(|_| found.len() > 1)) {
                        anchor.includes(endpoint, log.block, log.hash).await?;
                    }
                    return Ok(found);
                }
                Ok(_) => (top, span, looks) = (from - 1, widest.min(4 * span), looks - 1),
            }
        }
        Ok(Vec::new())
    }

    /// The event with this first topic in a block where the state says that it is.
    pub(super) async fn event<E: SolEvent>(
        &self,
        endpoint: &Endpoint,
        anchor: &Anchor,
        block: u64,
        topic: u64,
    ) -> Result<E, Fault> {
        let found = self.search(endpoint, anchor, Some(topic), block..=block, 1).await?.pop();
        found.map(|log| log.event).ok_or_else(|| left_out(block))
    }

    async fn logged<E: SolEvent>(
        &self,
        endpoint: &Endpoint,
        topic: Option<u64>,
        blocks: RangeInclusive<u64>,
    ) -> Result<Vec<Logged<E>>, Fault> {
        let mut filter = Filter::new().select(blocks.clone());
        filter.topics[1] = topic.map(|topic| B256::from(U256::from(topic))).into_iter().collect::<Vec<_>>().into();
        let mut events = self.events::<E>(endpoint, filter.clone()).await?;
        events.sort_by_key(|(_, log)| (log.block_number, log.log_index));
        let place = |(event, log): (E, Log)| {
            let block = log.block_number.filter(|block| blocks.contains(block) && filter.matches(&log.inner))?;
            Some(Logged { event, block, hash: log.block_hash? })
        };
        let placed: Option<_> = events.into_iter().map(place).collect();
        placed.ok_or_else(|| contradiction("it gives a log that was not asked for"))
    }
}
