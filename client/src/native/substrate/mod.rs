//! The proxy pallet on a Substrate chain, behind [`NativeChain`].
//!
//! State is read through the pallet's runtime API. Calls and events go by name through the chain's own metadata, so
//! neither the pallet's index nor a runtime upgrade matters.

mod calls;
mod couriers;
mod events;
mod history;
mod record;
mod search;
mod teller;
mod v1;
mod wire;

use crate::{
    Error, Fault, FaultKind, Identity, Result,
    native::{
        Action, Block, Entry, FailedCall, Fate, Funds, Health, Mined, NativeChain, Note, Pending, RoundState, Sent,
        Status, Token, trail::Trail,
    },
    node::Node,
};
use async_trait::async_trait;
use codec::{Decode, Encode};
use lockstep_primitives::{
    api::AccountBytes,
    batch::{Batch, BatchNumber, Round},
    invocation::Invocation,
    leaf::{Address, LeafIndex},
    word::Hash,
};
use std::{collections::BTreeMap, sync::Arc, time::Duration};
use subxt::utils::H256;
use tokio::sync::Mutex;

/// The name that a runtime must give the pallet.
pub const PALLET: &str = "NativeProxy";
const TIMEOUT: Duration = Duration::from_secs(60);

/// A proxy pallet.
pub struct SubstrateProxy {
    /// Its chain.
    pub node: Node,
    trail: Trail,
    invoking: search::Blocks,
    /// An account sends one transaction at a time, so that two do not take the same nonce.
    turns: Mutex<BTreeMap<AccountBytes, Arc<Mutex<()>>>>,
}

/// The token of a numbered asset: the bytes `01 00 00 00`, then the number in 16 big-endian bytes.
pub fn asset_token(asset: u128) -> Token {
    let mut token = [0; 20];
    token[0] = 1;
    token[4..].copy_from_slice(&asset.to_be_bytes());
    token
}

impl SubstrateProxy {
    /// The proxy on the chain with this genesis. It connects on first use.
    pub fn new(urls: Vec<String>, genesis: Hash) -> Self {
        let (trail, invoking, turns) = Default::default();
        Self { node: Node::new(urls, Some(genesis)), trail, invoking, turns }
    }

    async fn hash(&self, height: u64) -> Result<H256> {
        self.node.block(Block::Number(height)).await
    }

    async fn read<T: Decode>(&self, function: &str, arguments: impl Encode, at: Block) -> Result<T> {
        self.node.read(&format!("NativeProxyApi_{function}"), arguments, Some(self.node.block(at).await?)).await
    }

    async fn state(&self, at: Block) -> Result<wire::Status> {
        started(self.read("status", (), at).await?)
    }

    /// The pallet's storage version, at a block or at the best one. The runtime's would not do: the block that brings
    /// an upgrade has the new code, and a state that is yet to be migrated.
    async fn version(&self, at: Option<H256>) -> Result<u16> {
        Ok(self.node.storage(PALLET, ":__STORAGE_VERSION__:", &[], at).await?.unwrap_or(1))
    }
}

fn started<T>(answer: Option<T>) -> Result<T> {
    answer.ok_or_else(|| Error::Refused("NotInitialized".into()))
}

#[async_trait]
impl NativeChain for SubstrateProxy {
    async fn status(&self, at: Block) -> Result<Status> {
        let at = Some(self.node.block(at).await?);
        let status = started::<wire::Status>(self.node.read("NativeProxyApi_status", (), at).await?)?.into();
        if self.version(at).await? < 2 {
            return Ok(status);
        }
        let wire::Timers { oldest_lock, noticed_at, keys_lapse_at, .. } =
            started(self.node.read("NativeProxyApi_timers", (), at).await?)?;
        let wire::Scope { partial, last_recorded, fee_floor } =
            started(self.node.read("NativeProxyApi_scope", (), at).await?)?;
        Ok(Status { version: 2, oldest_lock, noticed_at, keys_lapse_at, partial, last_recorded, fee_floor, ..status })
    }

    async fn round(&self, round: Round, at: Block) -> Result<RoundState> {
        self.read::<u8>("round", round, at).await?.try_into()
    }

    async fn entry(&self, index: u64, at: Block) -> Result<Option<Entry>> {
        Ok(self.read::<Option<wire::Entry>>("entry", index, at).await?.map(Entry::from))
    }

    async fn invocation(&self, index: u64) -> Result<Option<Invocation>> {
        self.read_invocation(index).await
    }

    async fn recorded(&self, number: BatchNumber) -> Result<Option<Batch>> {
        self.read_batch(number).await
    }

    async fn has_recorded(&self, number: BatchNumber, at: Block) -> Result<bool> {
        Ok(self.recorded_in(number, at).await?.is_some())
    }

    async fn settled_after(&self, number: BatchNumber) -> Result<Vec<BatchNumber>> {
        self.read_settled(number).await
    }

    fn batches(&self, after: BatchNumber, last: BatchNumber) -> futures::stream::BoxStream<'_, Result<Batch>> {
        self.read_batches(after, last)
    }

    async fn doubt(&self, cause: &str) {
        self.node.give_up(Fault::new(FaultKind::Contradictory, cause)).await;
    }

    async fn courier(&self, number: BatchNumber) -> Result<Option<Address>> {
        self.read_courier(number).await
    }

    async fn gas_price(&self) -> Result<u128> {
        self.read_gas_price().await
    }

    async fn exited(&self, leaf: LeafIndex, at: Block) -> Result<bool> {
        self.read("exited", leaf, at).await
    }

    async fn funds(&self, token: Token, of: Address, at: Block) -> Result<Funds> {
        let funds: Option<wire::Funds> = self.read("funds", (token, of), at).await?;
        funds.map(Funds::from).ok_or_else(|| Error::Refused("UnknownToken".into()))
    }

    async fn settled_at(&self, number: BatchNumber) -> Result<Option<u64>> {
        let Some(block) = self.block_of(number).await? else { return Ok(None) };
        Ok(Some(self.state(Block::Number(block)).await?.now))
    }

    async fn failed_calls(&self, number: BatchNumber) -> Result<Vec<FailedCall>> {
        self.read_failed_calls(number).await
    }

    fn teller(&self) -> Option<&dyn crate::native::teller::Teller> {
        Some(self)
    }

    async fn mined(&self, transaction: Hash) -> Result<Option<Mined>> {
        self.find_transaction(transaction).await
    }

    async fn send(&self, action: Action, sender: &Identity) -> Result<Sent> {
        self.send_noting(action, sender, &|_| ()).await
    }

    async fn send_noting(&self, action: Action, sender: &Identity, note: Note<'_>) -> Result<Sent> {
        match action {
            Action::FinalizeMany(batches) => self.send_batches(&batches, sender, note).await,
            action => Ok(self.execute(action, sender, note).await??),
        }
    }

    async fn fate(&self, sender: Address, attempts: &[Pending]) -> Result<Fate> {
        self.node.fate_reading(sender.0, attempts, calls::invocation).await
    }

    fn health(&self) -> Vec<Health> {
        self.node.health()
    }
}
