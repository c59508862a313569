//! Simulated EVM chains. The producer gets one transaction into each of their blocks, and nothing is reorganised.

use async_trait::async_trait;
use futures::executor::block_on;
use lockstep_client::{
    Result,
    native::Status,
    route::{Records, Route, Source},
};
use lockstep_primitives::{
    batch::{Batch, BatchNumber, Round},
    chunk::ChunkData,
    effect::Change,
    invocation::{Invocation, Outcome, attestable},
    leaf::Chain,
    timing::MAX_QUEUE,
};
use lockstep_relayers::{
    View,
    decisions::{Sight, next_lock},
};
use lockstep_runtime::Voting;
use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    sync::Arc,
    time::Instant,
};

pub const CHAINS: usize = 3;
pub const GAS_PRICE: u128 = 1_000_000_000;
const BLOCK_SECONDS: u64 = 12;
const FINALITY_SECONDS: u64 = 900;
const FREEZE_DELAY: u64 = 14 * 86_400;
/// A relayer's default.
const GRACE_SECONDS: u64 = 120;

pub struct Chains {
    proxies: Vec<Proxy>,
    /// Each batch from when it is proved. A real courier gets those that the aggregator has released from a chain.
    batches: BTreeMap<BatchNumber, Batch>,
}

struct Proxy {
    route: Route,
    latest: Status,
    /// The transfers that it has settled.
    transfers: u64,
    /// Both, at each block from the final one on.
    blocks: VecDeque<(Status, u64)>,
    queue: Vec<(Invocation, u128)>,
    recorded: BTreeSet<BatchNumber>,
    /// When it was last locked, and whether that is the courier's next transaction.
    locked_at: u64,
    lock_next: bool,
}

struct Shelf<'a>(&'a BTreeMap<BatchNumber, Batch>, &'a BTreeSet<BatchNumber>);

#[async_trait]
impl Records for Shelf<'_> {
    fn sources(&self, _: BatchNumber) -> Vec<Source> {
        vec![Source::Aggregator]
    }

    async fn copy(&self, _: Source, number: BatchNumber) -> Result<Option<Batch>> {
        Ok(self.0.get(&number).cloned())
    }

    async fn has_recorded(&self, number: BatchNumber) -> Result<bool> {
        Ok(self.1.contains(&number))
    }

    async fn skips(&self, _: Round) -> Result<bool> {
        Ok(false)
    }
}

impl Chains {
    pub fn new() -> Self {
        let proxy = |chain| {
            let mut latest = Status { version: 2, partial: true, ..Status::default() };
            (latest.settings.chain, latest.settings.freeze_delay) = (chain, FREEZE_DELAY);
            let (transfers, queue, recorded, locked_at, lock_next) = Default::default();
            Proxy {
                route: Route::new(chain),
                latest,
                transfers,
                blocks: [(latest, 0)].into(),
                queue,
                recorded,
                locked_at,
                lock_next,
            }
        };
        Self { proxies: (0..CHAINS as Chain).map(proxy).collect(), batches: BTreeMap::new() }
    }

    /// Queues an invocation, unless the queue is full.
    pub fn invoke(&mut self, chain: Chain, invocation: &Invocation, fee: u128) {
        let proxy = &mut self.proxies[usize::from(chain)];
        if proxy.latest.length - proxy.latest.consumed < MAX_QUEUE {
            proxy.queue.push((invocation.clone(), fee));
            proxy.latest.length += 1;
        }
    }

    /// Makes a block on each chain, if one is due.
    pub fn advance(&mut self, now: u64, view: &View) {
        for number in view.overview.batches.iter().filter(|batch| batch.proved).map(|batch| batch.header.content.number)
        {
            self.batches.entry(number).or_insert_with(|| Voting::delivery(number).expect("it is proved"));
        }
        for proxy in self.proxies.iter_mut().filter(|_| now.is_multiple_of(BLOCK_SECONDS)) {
            proxy.serve(now, view, &self.batches);
            proxy.latest.now = now;
            proxy.blocks.push_back((proxy.latest, proxy.transfers));
            while proxy.blocks.get(1).is_some_and(|(status, _)| status.now + FINALITY_SECONDS <= now) {
                proxy.blocks.pop_front();
            }
        }
    }

    /// What every voter sees of the final blocks.
    pub fn sights(&self, view: &View) -> BTreeMap<Chain, Arc<Sight>> {
        let sight = |(proxy, admitted): (&Proxy, u64)| {
            let (status, _) = proxy.blocks[0];
            let locked = attestable(admitted).take_while(|&index| index < status.locked);
            let invocations = locked.map(|index| (index, proxy.queue[index as usize].clone())).collect();
            let (landed, balance, root_mismatch, waited) = Default::default();
            let (revoked_until, compared, seen) = (admitted, status.number, Instant::now());
            Arc::new(Sight {
                status,
                invocations,
                revoked_until,
                landed,
                balance,
                root_mismatch,
                compared,
                waited,
                seen,
            })
        };
        (0..)
            .zip(self.proxies.iter().zip(view.overview.chains.iter().map(|chain| chain.state.admitted)).map(sight))
            .collect()
    }

    pub fn final_transfers(&self, chain: Chain) -> u64 {
        self.proxies[usize::from(chain)].blocks[0].1
    }

    /// How many batches were recorded by a chain that does not settle them.
    pub fn recorded(&self) -> usize {
        self.proxies.iter().map(|proxy| proxy.recorded.len()).sum()
    }
}

impl Proxy {
    /// The courier's transaction for this block. As in the relayer, a lock follows a delivery, unless batches are left.
    fn serve(&mut self, now: u64, view: &View, batches: &BTreeMap<BatchNumber, Batch>) {
        let lock = next_lock(view, &self.latest);
        if !(self.lock_next && lock.is_some())
            && let Some(behind) = self.deliver(view, batches)
        {
            self.lock_next = !behind || now >= self.locked_at + GRACE_SECONDS;
        } else if let Some(up_to) = lock {
            (self.latest.locked, self.locked_at, self.lock_next) = (up_to, now, false);
        }
    }

    /// Takes as many batches as fit a transaction, if there are any, and tells whether some are left.
    fn deliver(&mut self, view: &View, batches: &BTreeMap<BatchNumber, Batch>) -> Option<bool> {
        let (chain, shelf) = (self.latest.settings.chain, Shelf(batches, &self.recorded));
        self.route.learn(&view.traffic.as_ref()?.manifests);
        let lacking = block_on(self.route.lacking(&shelf, &self.latest, view.last_for(chain, &self.latest))).ok()?;
        let ready: Vec<_> = lacking.into_iter().take_while(|number| batches.contains_key(number)).collect();
        let load = block_on(self.route.next(&shelf, &self.latest, &ready)).ok().filter(|load| !load.is_empty())?;
        for batch in load {
            let number = batch.header.content.number;
            if !ready.contains(&number) {
                self.recorded.insert(number);
                continue;
            }
            self.latest.number = number;
            let outcomes = batch.outcomes.iter().filter_map(|&byte| Outcome::from_byte(byte));
            self.latest.consumed += outcomes.filter(|&(on, _)| on == chain).count() as u64;
            for data in batch.chunks.iter().filter_map(|chunk| ChunkData::from_words(&chunk.data)) {
                // A transfer inside takes from one leaf, and one across pays out once.
                let takes = data.changes.iter().filter(|(_, change)| matches!(change, Change::Taken(_))).count();
                self.transfers += (takes + data.payouts.iter().filter(|x| x.asset.chain == chain).count()) as u64;
            }
        }
        Some(ready.last() != Some(&self.latest.number))
    }
}
