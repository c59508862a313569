//! Which reads need agreement.

use super::{
    Agreement,
    member::Member,
    poll::{Clash, ask, poll},
};
use crate::{
    FaultKind, Identity, NativeChain, Result,
    native::{
        Action, Block, Entry, FailedCall, Fate, Funds, Health, Mined, Note, Pending, RoundState, Sent, Status, Token,
    },
    redact,
};
use async_trait::async_trait;
use lockstep_primitives::{
    batch::{Batch, BatchNumber, Round},
    invocation::Invocation,
    leaf::{Address, LeafIndex},
    word::Hash,
};
use std::sync::Arc;

/// An answer that endpoints can be compared by.
trait Answer: Clone + PartialEq + Send + 'static {}

impl<T: Clone + PartialEq + Send + 'static> Answer for T {}

impl Agreement {
    async fn agree<T: Answer, F>(&self, clash: impl Clash<T>, read: impl Fn(Arc<Member>) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>> + Send + 'static,
    {
        poll(ask(&self.members, read), self.needed, clash).await.map_err(|tally| {
            tally.blame(clash);
            tally.error()
        })
    }

    /// Reads the state at a block. An endpoint need not have it final yet, since k others do.
    async fn state<T: Answer, F>(&self, at: Block, read: impl Fn(Arc<dyn NativeChain>, Block) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>> + Send + 'static,
    {
        let height = match at {
            Block::Latest => return read(self.plain(), at).await,
            Block::Final => self.last_final().await?.block,
            Block::Number(height) => height,
        };
        self.agree(T::ne, |member| read(member.proxy.clone(), Block::Number(height))).await
    }

    /// Reads the record, which each endpoint has up to its own final block. An answer that is not `firm`, such as
    /// that something is not there, is no lie, and counts only from an endpoint that has reached the agreed block.
    async fn record<T: Answer, F>(&self, firm: fn(&T) -> bool, read: impl Fn(Arc<dyn NativeChain>) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>> + Send + 'static,
    {
        let agreed = self.last_final().await?.block;
        let checked = |member: Arc<Member>| {
            let reached = member.head(Block::Final).is_some_and(|head| head.block >= agreed);
            let answer = read(member.proxy.clone());
            async move {
                let behind = || member.error(FaultKind::Stale, &format!("it does not have block {agreed} final"));
                Some(answer.await?).filter(|answer| reached || firm(answer)).ok_or_else(behind)
            }
        };
        self.agree(move |one: &T, other: &T| firm(one) && firm(other) && one != other, checked).await
    }
}

#[async_trait]
impl NativeChain for Agreement {
    async fn status(&self, at: Block) -> Result<Status> {
        match at {
            Block::Final => self.head(at).await,
            _ => self.state(at, |proxy, at| async move { proxy.status(at).await }).await,
        }
    }

    async fn round(&self, round: Round, at: Block) -> Result<RoundState> {
        self.state(at, |proxy, at| async move { proxy.round(round, at).await }).await
    }

    async fn entry(&self, index: u64, at: Block) -> Result<Option<Entry>> {
        self.state(at, |proxy, at| async move { proxy.entry(index, at).await }).await
    }

    async fn invocation(&self, index: u64) -> Result<Option<Invocation>> {
        self.record(Option::is_some, |proxy| async move { proxy.invocation(index).await }).await
    }

    async fn recorded(&self, number: BatchNumber) -> Result<Option<Batch>> {
        self.record(Option::is_some, |proxy| async move { proxy.recorded(number).await }).await
    }

    async fn has_recorded(&self, number: BatchNumber, at: Block) -> Result<bool> {
        self.state(at, |proxy, at| async move { proxy.has_recorded(number, at).await }).await
    }

    async fn settled_after(&self, number: BatchNumber) -> Result<Vec<BatchNumber>> {
        let last = self.last_final().await?.number;
        let read = |proxy: Arc<dyn NativeChain>| async move {
            Ok(proxy.settled_after(number).await?.into_iter().take_while(|&settled| settled <= last).collect())
        };
        self.record(|_| false, read).await
    }

    async fn doubt(&self, cause: &str) {
        self.plain().doubt(cause).await;
    }

    async fn courier(&self, number: BatchNumber) -> Result<Option<Address>> {
        // An endpoint that cannot tell who it was says zero.
        let known = |courier: &Option<Address>| courier.is_some_and(|courier| courier != Address::default());
        self.record(known, |proxy| async move { proxy.courier(number).await }).await
    }

    async fn gas_price(&self) -> Result<u128> {
        self.price().await
    }

    async fn exited(&self, leaf: LeafIndex, at: Block) -> Result<bool> {
        self.state(at, |proxy, at| async move { proxy.exited(leaf, at).await }).await
    }

    async fn funds(&self, token: Token, of: Address, at: Block) -> Result<Funds> {
        self.state(at, |proxy, at| async move { proxy.funds(token, of, at).await }).await
    }

    async fn settled_at(&self, number: BatchNumber) -> Result<Option<u64>> {
        self.record(Option::is_some, |proxy| async move { proxy.settled_at(number).await }).await
    }

    async fn failed_calls(&self, number: BatchNumber) -> Result<Vec<FailedCall>> {
        self.plain().failed_calls(number).await
    }

    async fn mined(&self, transaction: Hash) -> Result<Option<Mined>> {
        self.plain().mined(transaction).await
    }

    async fn send(&self, action: Action, sender: &Identity) -> Result<Sent> {
        self.plain().send(action, sender).await
    }

    async fn send_noting(&self, action: Action, sender: &Identity, note: Note<'_>) -> Result<Sent> {
        self.plain().send_noting(action, sender, note).await
    }

    async fn fate(&self, sender: Address, attempts: &[Pending]) -> Result<Fate> {
        self.plain().fate(sender, attempts).await
    }

    /// All are read, so one is in use unless it is left out of sending, or repeats another.
    fn health(&self) -> Vec<Health> {
        let health = |(place, url): (usize, &String)| Health {
            host: redact::host(url),
            fault: self.members.iter().find(|member| member.place == place).and_then(|member| member.fault()),
            in_use: self.trusted().any(|member| member.place == place),
        };
        self.config.rpc.iter().enumerate().map(health).collect()
    }
}
