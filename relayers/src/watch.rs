//! Following the aggregator and the native chains, at final blocks only.

use crate::{Pass, Relayer, View, examiner::Examiner};
use futures::future::{join_all, try_join_all};
use lockstep_client::{
    Error, NativeChain, Result,
    native::{Block, Entry, Status, agreement::Agreement},
};
use lockstep_primitives::{
    api::Overview,
    batch::{BatchNumber, Round},
    invocation::{Invocation, MAX_ATTESTED, MAX_REVOKED_RUN, attestable},
    leaf::Chain,
};
use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, Instant},
};

/// A node whose finality has not moved for this long may have lost its peers.
const STALE: Duration = Duration::from_secs(180);
/// How often the relayer's own balance is read.
const BALANCE_EVERY: Duration = Duration::from_secs(30);
/// How many pages of a queue are read before the other loops hear of them.
const PAGES_PER_PASS: usize = 8;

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
        let (overview, safeguards, traffic, nonce) = tokio::try_join!(
            aggregator.overview_at(block),
            aggregator.safeguards_at(block),
            aggregator.traffic_at(block),
            aggregator.nonce_at(relayer.config.identity.account(), block),
        )?;
        self.last = Some((block.0, Instant::now()));
        // Another node may be behind the last one, and the loops must never see time go back.
        if relayer.view().is_none_or(|view| view.overview.block < overview.block) {
            let view = View { overview, safeguards, traffic, nonce: nonce.into(), seen: Instant::now() };
            relayer.view.send_replace(Some(Arc::new(view)));
        }
        Ok(())
    }
}

/// A native chain at a final block.
#[derive(Clone)]
pub struct Sight {
    pub status: Status,
    /// The next locked invocations that the aggregator has not admitted, each with the fee that the proxy keeps.
    pub invocations: BTreeMap<u64, (Invocation, u128)>,
    /// Every invocation is locked and revoked from the first that the aggregator has not admitted up to this index.
    pub revoked_until: u64,
    /// In which round each batch of a skipped round landed here, settled or only recorded.
    pub landed: BTreeMap<BatchNumber, Round>,
    /// What the relayer has left for gas, and when that was read.
    pub balance: Option<(u128, Instant)>,
    /// Whether the proxy has pinned a root, or settled a batch, that is not the aggregator's.
    pub root_mismatch: bool,
    /// The batch up to which what it has settled was compared with the aggregator's.
    pub compared: BatchNumber,
    /// For how many seconds the oldest lock has waited to be settled.
    pub waited: u64,
    pub seen: Instant,
}

impl Sight {
    /// The newest batch that the proxy has settled or recorded.
    pub fn highest(&self) -> BatchNumber {
        self.status.number.max(self.status.last_recorded)
    }
}

/// A native chain at its latest block. Nothing is attested from this.
#[derive(Clone, Copy)]
pub struct Tip {
    pub status: Status,
    /// When it was last read.
    pub read: Instant,
    /// When it was last seen to rise.
    pub moved: Instant,
}

impl Tip {
    pub fn after(last: Option<&Self>, status: Status) -> Self {
        let read = Instant::now();
        Self { status, read, moved: last.filter(|last| last.status.block >= status.block).map_or(read, |x| x.moved) }
    }
}

/// Follows the latest block that a chain's endpoints agree on. A producer is reported late on its word.
pub struct AgreedTip(pub Chain, pub Arc<Agreement>);

impl Pass for AgreedTip {
    async fn pass(&mut self, relayer: &Relayer) -> Result<()> {
        let (chain, status) = (self.0, self.1.latest().await?);
        relayer.agreed_tips.send_modify(|tips| _ = tips.insert(chain, Tip::after(tips.get(&chain), status)));
        Ok(())
    }
}

/// Watches one native chain.
pub struct Watcher {
    chain: Chain,
    /// The entry that the oldest lock ended with, and that lock's time.
    oldest_lock: Option<(u64, u64)>,
    examiner: Examiner,
}

impl Watcher {
    pub fn new(chain: Chain) -> Self {
        Self { chain, oldest_lock: None, examiner: Examiner::new(chain) }
    }

    /// When the oldest lock that is not settled was made. On a version 1 proxy only its last entry bears that time.
    async fn oldest_lock(&mut self, proxy: &dyn NativeChain, status: &Status) -> Result<Option<u64>> {
        if status.version > 1 {
            return Ok(status.oldest_lock);
        }
        self.oldest_lock.take_if(|(index, _)| *index < status.consumed);
        for index in status.consumed..status.locked {
            if self.oldest_lock.is_some() {
                break;
            }
            self.oldest_lock =
                proxy.entry(index, Block::Final).await?.and_then(|entry| Some((index, entry.locked_at?)));
        }
        Ok(self.oldest_lock.map(|(_, time)| time))
    }
}

/// What a proxy keeps of a locked entry's fee. Version 1 returns it all with a revoked one.
fn kept_fee(status: &Status, entry: &Entry) -> u128 {
    if status.version == 1 && entry.returned { 0 } else { entry.fee }
}

/// Whether a queue starts with a long run of revoked entries. Those are far quicker to read than their invocations.
fn starts_revoked(queue: &BTreeMap<u64, (Invocation, u128)>) -> bool {
    queue.values().take_while(|(invocation, _)| invocation.revoked).count() >= MAX_ATTESTED as usize
}

/// Reads on in the locked part of a queue, a page at a time. It keeps what came before an error.
async fn read_queue(
    proxy: &dyn NativeChain,
    status: &Status,
    admitted: u64,
    queue: &mut BTreeMap<u64, (Invocation, u128)>,
) -> Result<()> {
    let read = |index| async move {
        let Some(invocation) = proxy.invocation(index).await? else { return Ok(None) };
        // At the block of `status`, which is before any freeze: a refund changes the fee.
        let entry = proxy.entry(index, Block::Number(status.block)).await?;
        Ok::<_, Error>(entry.map(|entry| (index, (invocation, kept_fee(status, &entry)))))
    };
    let unread: Vec<_> =
        attestable(admitted).take_while(|&x| x < status.locked).filter(|x| !queue.contains_key(x)).collect();
    for page in unread.chunks(MAX_ATTESTED as usize).take(PAGES_PER_PASS) {
        if starts_revoked(queue) {
            break;
        }
        for found in join_all(page.iter().copied().map(read)).await {
            let Some((index, found)) = found? else { return Ok(()) };
            queue.insert(index, found);
        }
    }
    Ok(())
}

/// Where the run of revoked entries ends that starts at `first`, and is known to reach `end`.
async fn revoked_until(proxy: &dyn NativeChain, status: &Status, first: u64, mut end: u64) -> Result<u64> {
    let limit = status.locked.min(first.saturating_add(MAX_REVOKED_RUN.into()));
    while end < limit {
        // At the block of `status`, since a freeze lets locked entries be returned too.
        let reads = (end..limit).take(MAX_ATTESTED as usize).map(|x| proxy.entry(x, Block::Number(status.block)));
        for entry in try_join_all(reads).await? {
            if !entry.is_some_and(|entry| entry.returned) {
                return Ok(end);
            }
            end += 1;
        }
    }
    Ok(end)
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
        let (mut invocations, revoked, mut landed, mut balance) =
            last.map(|x| (x.invocations.clone(), x.revoked_until, x.landed.clone(), x.balance)).unwrap_or_default();
        invocations.retain(|&index, _| index >= admitted && !status.frozen);
        let read = read_queue(proxy.as_ref(), &status, admitted, &mut invocations).await;
        let revoked_until = match starts_revoked(&invocations) {
            true => revoked_until(proxy.as_ref(), &status, admitted, revoked.max(admitted)).await?,
            false => admitted,
        };

        // A record that cannot be read holds up acknowledgements and revoke-skips, but no other duty.
        let noted = self.examiner.note_landed(proxy.as_ref(), &view, &status, &mut landed).await;
        let diverges =
            if status.partial { self.examiner.diverges(proxy.as_ref(), &view, &status).await } else { Ok(false) };
        let compared = if status.partial { self.examiner.compared } else { status.number };

        // Nor does our balance, which is only shown.
        let mut counted = Ok(());
        if balance.is_none_or(|(_, read)| read.elapsed() > BALANCE_EVERY) {
            let own = relayer.config.identity.address(relayer.client.network.chain(self.chain)?.kind()?);
            let funds = proxy.funds([0; 20], own, Block::Latest).await;
            counted = funds.map(|funds| balance = Some((funds.balance, Instant::now())));
        }
        let waited = self.oldest_lock(proxy.as_ref(), &status).await?.map_or(0, |at| status.now.saturating_sub(at));
        let (root_mismatch, seen) =
            (status.contradicts(&view.overview) || matches!(diverges, Ok(true)), Instant::now());
        let sight =
            Sight { status, invocations, revoked_until, landed, balance, root_mismatch, compared, waited, seen };
        shared.send_replace(Some(Arc::new(sight)));
        diverges.and(read).and(noted).and(counted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_version_1_keeps_nothing_of_a_revoked_entry() {
        let (sender, token) = Default::default();
        let entry = |returned| Entry { sender, token, amount: 1, fee: 7, block: 1, locked_at: None, returned };
        let kept = |(version, returned)| kept_fee(&Status { version, ..Status::default() }, &entry(returned));
        assert_eq!([(1, false), (1, true), (2, true)].map(kept), [7, 0, 7]);
    }
}
