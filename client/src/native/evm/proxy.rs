//! The Solidity proxy, behind [`NativeChain`].

use super::{EvmChain, abi, actions::leaf_index, anchor::Known, links::Links};
use crate::{
    Identity, Result,
    native::{
        Action, Block, Entry, FailedCall, Fate, Funds, Health, Mined, NativeChain, Note, Pending, RoundState, Sent,
        Status, Token,
    },
};
use alloy::primitives::Address;
use async_trait::async_trait;
use lockstep_primitives::{
    Word,
    batch::{Batch, BatchNumber, Round},
    invocation::Invocation,
    leaf::{self, Chain, LeafIndex},
    word::Hash,
};

/// A proxy contract.
pub struct EvmProxy {
    /// Its chain.
    pub chain: EvmChain,
    /// Its address.
    pub address: Address,
    pub(super) index: Option<Chain>,
    pub(super) deployment: Option<Word>,
    pub(super) links: Links,
    pub(super) known: Known,
}

impl EvmProxy {
    /// The proxy at an address, of whichever network.
    pub fn new(chain: EvmChain, address: Address) -> Self {
        Self { chain, address, index: None, deployment: None, links: Links::default(), known: Known::default() }
    }

    /// The same, but an endpoint that shows it with another chain index, or another deployment, is at fault.
    pub fn of(self, index: Chain, deployment: Option<Word>) -> Self {
        Self { index: Some(index), deployment, ..Self::new(self.chain, self.address) }
    }
}

#[async_trait]
impl NativeChain for EvmProxy {
    async fn status(&self, at: Block) -> Result<Status> {
        self.chain.read(|on| async move { self.status_on(&on, at).await }).await
    }

    async fn round(&self, round: Round, at: Block) -> Result<RoundState> {
        self.anchored(at, |on, anchor| async move { self.round_at(&on, &anchor, round).await }).await
    }

    async fn entry(&self, index: u64, at: Block) -> Result<Option<Entry>> {
        self.anchored(at, |on, anchor| async move { self.entry_at(&on, &anchor, index).await }).await
    }

    async fn invocation(&self, index: u64) -> Result<Option<Invocation>> {
        self.anchored(Block::Final, |on, anchor| async move { self.invoked(&on, &anchor, index).await }).await
    }

    async fn recorded(&self, number: BatchNumber) -> Result<Option<Batch>> {
        self.read_batch(number).await
    }

    async fn has_recorded(&self, number: BatchNumber, at: Block) -> Result<bool> {
        let block = self.anchored(at, |on, anchor| async move { self.recorded_at(&on, &anchor, number).await });
        Ok(block.await?.is_some())
    }

    async fn settled_after(&self, number: BatchNumber) -> Result<Vec<BatchNumber>> {
        self.read_settled_after(number).await
    }

    fn batches(&self, after: BatchNumber, last: BatchNumber) -> futures::stream::BoxStream<'_, Result<Batch>> {
        self.read_batches(after, last)
    }

    async fn doubt(&self, _: &str) {
        self.rest_endpoint().await;
    }

    async fn courier(&self, number: BatchNumber) -> Result<Option<leaf::Address>> {
        self.read_courier(number).await
    }

    async fn gas_price(&self) -> Result<u128> {
        // A price names no block, so the endpoint shows its chain once it has answered.
        let read = |on: super::Endpoint| async move {
            let price = self.chain.gas_price(&on).await?;
            self.status_on(&on, Block::Latest).await.map(|_| price)
        };
        self.chain.read(read).await
    }

    async fn exited(&self, leaf: LeafIndex, at: Block) -> Result<bool> {
        let leaf = leaf_index(leaf)?;
        self.anchored(at, |on, anchor| async move { self.exited_at(&on, &anchor, leaf).await }).await
    }

    async fn funds(&self, token: Token, of: leaf::Address, at: Block) -> Result<Funds> {
        let of = abi::address(of)?;
        self.anchored(at, |on, anchor| async move { self.funds_at(&on, &anchor, token.into(), of).await }).await
    }

    async fn settled_at(&self, number: BatchNumber) -> Result<Option<u64>> {
        let Some(block) = self.block_of(number).await? else { return Ok(None) };
        self.anchored(Block::Latest, |on, anchor| async move { anchor.time_of(&on, block).await.map(Some) }).await
    }

    async fn failed_calls(&self, number: BatchNumber) -> Result<Vec<FailedCall>> {
        self.read_failed_calls(number).await
    }

    fn teller(&self) -> Option<&dyn crate::native::teller::Teller> {
        Some(self)
    }

    async fn mined(&self, transaction: Hash) -> Result<Option<Mined>> {
        self.read_transaction(transaction.into()).await
    }

    async fn send(&self, action: Action, sender: &Identity) -> Result<Sent> {
        self.send_noting(action, sender, &|_| ()).await
    }

    async fn send_noting(&self, action: Action, sender: &Identity, note: Note<'_>) -> Result<Sent> {
        let (input, value) = self.prepare(action, sender).await?;
        Ok(self.sent(&self.chain.send_noting(self.address.into(), input, value, &sender.evm, note).await?))
    }

    async fn fate(&self, sender: leaf::Address, attempts: &[Pending]) -> Result<Fate> {
        self.chain.fate(abi::address(sender)?, attempts, |receipt| self.sent(receipt)).await
    }

    fn health(&self) -> Vec<Health> {
        self.chain.health()
    }
}
