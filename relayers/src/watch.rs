//! Following the aggregator and the native chains, at final blocks only.

use crate::{Pass, Relayer, View};
use lockstep_client::{
    Error, NativeChain, Result,
    native::{Block, Status},
};
use lockstep_primitives::{
    api::Overview,
    batch::{BatchNumber, Round},
    invocation::{Invocation, MAX_ATTESTED},
    leaf::Chain,
};
use std::{
    collections::{BTreeMap, btree_map::Entry},
    sync::Arc,
    time::{Duration, Instant},
};

/// A node whose finality has not moved for this long may have lost its peers.
const STALE: Duration = Duration::from_secs(180);
/// How often the relayer's own balance is read.
const BALANCE_EVERY: Duration = Duration::from_secs(30);

/// Follows the aggregator. It polls, so a connection that goes silent shows as a time-out.
#[derive(Default)]
pub struct Follower {
    last: Option<([u8; 32], Instant)>,
}

impl Pass for Follower {
    async fn pass(&mut self, relayer: &Relayer) -> Result<()> {
        let aggregator = &relayer.client.aggregator;
        let block = aggregator.node.finalized().await?;
        if let Some((_, since)) = self.last.filter(|(last, _)| *last == block.0) {
            if since.elapsed() > STALE {
                self.last = None;
                return Err(aggregator.node.fail_over("its finalized block has stopped moving").await);
            }
            return Ok(());
        }
        let overview = aggregator.overview_at(block).await?;
        let nonce = aggregator.nonce_at(relayer.config.identity.account(), block).await?.into();
        self.last = Some((block.0, Instant::now()));
        // Another node may be behind the last one, and the loops must never see time go back.
        if relayer.view().is_none_or(|view| view.overview.block < overview.block) {
            relayer.view.send_replace(Some(Arc::new(View { overview, nonce, seen: Instant::now() })));
        }
        Ok(())
    }
}

/// A native chain at a final block.
#[derive(Clone)]
pub struct Sight {
    pub status: Status,
    /// The next locked invocations that the aggregator has not admitted.
    pub invocations: BTreeMap<u64, Invocation>,
    /// In which round each batch of a skipped round landed here.
    pub landed: BTreeMap<BatchNumber, Round>,
    /// What the relayer has left for gas, and when that was read.
    pub balance: Option<(u128, Instant)>,
    /// Whether the proxy has pinned a root that is not the aggregator's for that batch.
    pub root_mismatch: bool,
    /// For how many seconds the oldest lock has waited to be settled.
    pub waited: u64,
    pub seen: Instant,
}

/// Watches one native chain.
pub struct Watcher {
    chain: Chain,
    /// The entry that the oldest lock ended with, and that lock's time.
    oldest_lock: Option<(u64, u64)>,
}

impl Watcher {
    pub fn new(chain: Chain) -> Self {
        Self { chain, oldest_lock: None }
    }

    /// The seconds since the oldest lock that is not settled. Only the last entry of each lock bears its time.
    async fn waited(&mut self, proxy: &dyn NativeChain, status: &Status) -> Result<u64> {
        self.oldest_lock.take_if(|(index, _)| *index < status.consumed);
        for index in status.consumed..status.locked {
            if self.oldest_lock.is_some() {
                break;
            }
            self.oldest_lock =
                proxy.entry(index, Block::Final).await?.and_then(|entry| Some((index, entry.locked_at?)));
        }
        Ok(self.oldest_lock.map_or(0, |(_, time)| status.now.saturating_sub(time)))
    }
}

/// How many of a chain's invocations are admitted. `None` until the chain has joined, and an error if the network
/// file and the aggregator disagree on what it is.
pub fn admitted(relayer: &Relayer, overview: &Overview, chain: Chain) -> Result<Option<u64>> {
    let Some(view) = overview.chains.iter().find(|view| view.chain == chain) else { return Ok(None) };
    if view.state.kind != relayer.client.network.chain(chain)?.kind()? {
        return Err(Error::Input(format!("the aggregator has another chain or proxy at index {chain}")));
    }
    Ok(Some(view.state.admitted))
}

impl Pass for Watcher {
    async fn pass(&mut self, relayer: &Relayer) -> Result<()> {
        let (Some(view), Some(shared)) = (relayer.view(), relayer.sights.get(&self.chain)) else { return Ok(()) };
        let Some(admitted) = admitted(relayer, &view.overview, self.chain)? else { return Ok(()) };
        let proxy = relayer.client.chain(self.chain)?;
        let status = proxy.status(Block::Final).await?;
        if (status.settings.deployment, status.settings.chain) != (view.overview.deployment, self.chain) {
            return Err(Error::Input("the proxy was deployed for another network, or another chain index".into()));
        }

        let last = shared.borrow().clone();
        let (mut invocations, mut landed, mut balance) =
            last.map(|last| (last.invocations.clone(), last.landed.clone(), last.balance)).unwrap_or_default();
        invocations.retain(|&index, _| index >= admitted && !status.frozen);
        for index in (admitted..status.locked).take(MAX_ATTESTED as usize) {
            if let Entry::Vacant(unread) = invocations.entry(index) {
                let Some(invocation) = proxy.invocation(index).await? else { break };
                unread.insert(invocation);
            }
        }

        let disputed = view.overview.skipped.iter().filter(|skipped| !skipped.revoked);
        let disputed: Vec<_> = disputed.flat_map(|skipped| skipped.first..=skipped.last.min(status.number)).collect();
        landed.retain(|number, _| disputed.contains(number));
        for number in disputed {
            if !landed.contains_key(&number) {
                landed.extend(proxy.recorded(number).await?.map(|batch| (number, batch.header.office.round)));
            }
        }

        if balance.is_none_or(|(_, read)| read.elapsed() > BALANCE_EVERY) {
            let own = relayer.config.identity.address(relayer.client.network.chain(self.chain)?.kind()?);
            balance = Some((proxy.funds([0; 20], own, Block::Latest).await?.balance, Instant::now()));
        }
        let (root_mismatch, waited) = (status.contradicts(&view.overview), self.waited(proxy.as_ref(), &status).await?);
        let sight = Sight { status, invocations, landed, balance, root_mismatch, waited, seen: Instant::now() };
        shared.send_replace(Some(Arc::new(sight)));
        Ok(())
    }
}
