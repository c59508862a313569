//! Tying a read to our own proxy. Two chains can have a proxy at one address, and an endpoint can change chains
//! between two requests. So each read first shows whose block it has, and names that block by its hash from then on.

use super::{Endpoint, EvmProxy, status::State};
use crate::{
    Fault, FaultKind, Result,
    native::{Block, Status},
};
use alloy::{
    eips::BlockId,
    primitives::{B256, Bytes, U256, hex},
    rpc::types::Header,
};
use serde_json::json;
use std::{
    collections::VecDeque,
    sync::{Mutex, PoisonError},
};

/// Creation code that returns the chain's id. Unlike `eth_chainId`, a call of it names a block.
const CHAIN_ID: [u8; 9] = hex!("46 6000 52 6020 6000 f3");
/// Enough for the latest blocks not to push out the final one between two polls.
const REMEMBERED: usize = 16;

/// A block that was shown to be of our chain id, deployment and chain index.
#[derive(Clone, Copy, Debug)]
pub struct Anchor {
    /// Its hash.
    pub hash: B256,
    /// The proxy's state there.
    pub status: Status,
    /// The block that settled the last batch, or deployed the proxy.
    pub finalized_in: u64,
    /// Where to make calls: at this block, or at a recent descendant if the node has pruned its state.
    pub state: BlockId,
    /// The proxy's state at that descendant.
    pub recent: Option<Status>,
}

/// The states at some blocks that passed every check. Relayers poll far more often than blocks come.
#[derive(Default)]
pub(super) struct Known(Mutex<VecDeque<(B256, State)>>);

impl Known {
    fn get(&self, hash: B256) -> Option<State> {
        let mut states = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let place = states.iter().position(|(known, _)| *known == hash)?;
        let found = states.remove(place)?;
        states.push_front(found);
        Some(found.1)
    }

    async fn get_or(&self, hash: B256, read: impl Future<Output = Result<State, Fault>>) -> Result<State, Fault> {
        if let Some(state) = self.get(hash) {
            return Ok(state);
        }
        let state = read.await?;
        let mut states = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        states.truncate(REMEMBERED - 1);
        states.push_front((hash, state));
        Ok(state)
    }
}

impl EvmProxy {
    /// Shows that the endpoint's block is ours, and reads the proxy there. Call it inside each [`super::EvmChain::read`].
    pub async fn anchor(&self, endpoint: &Endpoint, at: Block) -> Result<Anchor, Fault> {
        self.anchor_of(endpoint, &endpoint.header(at).await?, at).await
    }

    /// Runs a read on an anchor. If either fails, both start again on the next endpoint.
    pub(super) async fn anchored<T, F>(&self, at: Block, read: impl Fn(Endpoint, Anchor) -> F) -> Result<T>
    where
        F: Future<Output = Result<T, Fault>>,
    {
        let read = &read;
        let whole = |endpoint| async move {
            let anchor = self.anchor(&endpoint, at).await?;
            read(endpoint, anchor).await
        };
        self.chain.read(whole).await
    }

    /// An anchor's status alone. That of a known block takes one request.
    pub(super) async fn status_on(&self, endpoint: &Endpoint, at: Block) -> Result<Status, Fault> {
        let header = endpoint.header(at).await?;
        match self.known.get(header.hash) {
            Some(state) => Ok(state.status),
            None => Ok(self.anchor_of(endpoint, &header, at).await?.status),
        }
    }

    async fn anchor_of(&self, endpoint: &Endpoint, header: &Header, at: Block) -> Result<Anchor, Fault> {
        let gone = match self.with_state(endpoint, header).await {
            // Some nodes do not tell a state that they have dropped from one that they never had.
            Err(fault) if at != Block::Latest && matches!(fault.kind, FaultKind::Pruned | FaultKind::Missing) => fault,
            other => return other,
        };
        let recent = self.with_state(endpoint, &endpoint.header(Block::Latest).await?).await?;
        if recent.status.block <= header.number {
            return Err(gone);
        }
        self.require_ancestor(endpoint, &recent, header).await?;
        let wound_back = self.known.get_or(header.hash, self.wind_back(endpoint, &recent, header));
        let State { status, finalized_in } = wound_back.await?;
        Ok(Anchor { hash: header.hash, status, finalized_in, state: recent.state, recent: Some(recent.status) })
    }

    async fn with_state(&self, endpoint: &Endpoint, header: &Header) -> Result<Anchor, Fault> {
        // This is asked even of a known block, since it also shows that the state is still there.
        let (hash, state) = (header.hash, BlockId::from(header.hash));
        let call = json!({ "to": null, "input": Bytes::from(CHAIN_ID) });
        let reply: Bytes = endpoint.request("eth_call", (call, state)).await?;
        let (ours, served) = (self.chain.chain_id, U256::try_from_be_slice(&reply).filter(|_| reply.len() == 32));
        match served {
            None => return Err(Fault::new(FaultKind::Unsupported, "it does not run a call that has no recipient")),
            Some(id) if id != U256::from(ours) => {
                return Err(Fault::new(FaultKind::WrongChain, format!("it serves chain id {id}, not {ours}")));
            }
            Some(_) => {}
        }
        let read = async {
            match self.read_state(endpoint, header).await {
                // anvil runs a call at its head on the next block, if that is mined meanwhile.
                Err(fault) if fault.kind == FaultKind::Contradictory => self.read_state(endpoint, header).await,
                other => other,
            }
        };
        let State { status, finalized_in } = self.known.get_or(hash, read).await?;
        Ok(Anchor { hash, status, finalized_in, state, recent: None })
    }
}

impl Anchor {
    /// The fault for something that only the block's own state could tell.
    pub(super) fn lost(&self, what: &str) -> Fault {
        let block = self.status.block;
        Fault::new(FaultKind::Pruned, format!("it has pruned the state of block {block}, which alone shows {what}"))
    }
}

#[cfg(test)]
pub(super) mod tests;
