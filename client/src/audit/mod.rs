//! Rebuilding a chain's leaves from its own record, with no help from the aggregator (R6), and holding its proxy's
//! custody against them. Wherever the leaves come from, they count only once they hash to the root that it has pinned.

mod books;
mod checkpoint;
mod replay;
mod snapshot;
#[cfg(test)]
pub(crate) mod tests;
mod v1;

pub use books::{Books, Custody};
pub use checkpoint::{Options, Report, Resume};
pub use snapshot::Snapshot;

use crate::{
    Client, Error, Result,
    native::{Block, Status},
};
use checkpoint::Goal;
use lockstep_primitives::{
    batch::BatchNumber,
    leaf::{Chain, Leaf, LeafIndex},
    store::{self, MemoryStore},
};
use replay::{Attempt, CHECKPOINT_PERIOD, Miss};
use tokio::time::Instant;

/// The state under one proxy's root: its chain's subtree if the proxy is partial, and else the whole.
#[derive(Clone, Default)]
pub struct Ledger {
    /// The state after batch `number`.
    pub state: MemoryStore,
    /// The last batch applied.
    pub number: BatchNumber,
    options: Options,
    /// The batch of the snapshot or checkpoint that it started from.
    resumed: Option<BatchNumber>,
    /// The last checkpoint that it left at a pinned root, and when.
    kept: Option<(BatchNumber, Instant)>,
    /// How a proxy that pins the whole state started.
    start: v1::Start,
}

impl Ledger {
    /// An empty ledger, which may use snapshots and checkpoints.
    pub fn new(options: Options) -> Self {
        Self { options, ..Self::default() }
    }

    /// The batch of the snapshot or checkpoint that it started from. It has read no batch up to that one.
    pub fn resumed(&self) -> Option<BatchNumber> {
        self.resumed
    }

    /// Its leaves, for the chain that it follows.
    pub fn snapshot(&self, client: &Client, chain: Chain) -> Snapshot {
        let leaves = self.state.leaves().map(|(index, leaf)| (index, *leaf)).collect();
        Snapshot { deployment: client.network.deployment, chain, number: self.number, leaves }
    }

    /// Catches up with a proxy's final block, and checks that the result is its pinned root.
    pub async fn follow(&mut self, client: &Client, chain: Chain) -> Result<Status> {
        let status = client.chain(chain)?.status(Block::Final).await?;
        self.reach(client, chain, &status).await.map(|()| status)
    }

    /// Rebuilds the state under the root that a proxy has pinned. Whoever serves the batches, they must lead there.
    /// For a partial proxy this asks no other chain.
    pub async fn reach(&mut self, client: &Client, chain: Chain, pinned: &Status) -> Result<()> {
        let options = self.options.clone();
        let goal = Goal { client, chain, pinned, options: &options };
        match self.try_each_start(goal).await {
            Ok(()) => {}
            Err(Miss::Astray(cause)) => return Err(Error::Unexpected(cause)),
            Err(Miss::Unread(error)) => return Err(error),
        }
        if self.kept.is_none_or(|(number, time)| number != self.number && time.elapsed() >= CHECKPOINT_PERIOD) {
            goal.keep(|| self.snapshot(client, chain), true);
            self.kept = Some((self.number, Instant::now()));
        }
        Ok(())
    }

    /// Goes on from where it is; failing that, from each snapshot and checkpoint; and last from nothing.
    async fn try_each_start(&mut self, goal: Goal<'_>) -> Attempt {
        if self.number > 0 || self.kept.is_some() {
            match self.pursue(goal).await {
                Err(Miss::Astray(cause)) => goal.say(&format!("starting again: {cause}")),
                ended => return ended,
            }
        }
        for (start, given) in goal.starts() {
            let what = format!("the {} at batch {}", if given { "snapshot" } else { "checkpoint" }, start.number);
            goal.say(&format!("starting from {what}; the proxy is at batch {}", goal.pinned.number));
            match self.pursue_from(goal, &start).await {
                Err(Miss::Astray(cause)) if given => {
                    *self = Self::new(goal.options.clone());
                    return Err(Error::Input(format!("{what} of chain {} is refused: {cause}", goal.name())).into());
                }
                Err(Miss::Astray(cause)) => goal.say(&format!("passing over {what}: {cause}")),
                ended => return ended,
            }
        }
        goal.say(&format!("reading its record from the start, up to batch {}", goal.pinned.number));
        *self = Self::new(goal.options.clone());
        self.pursue(goal).await
    }

    async fn pursue_from(&mut self, goal: Goal<'_>, start: &Snapshot) -> Attempt {
        if !start.is_canonical() {
            return Err(Miss::Astray("it has a leaf that no state can hold".into()));
        }
        let (state, number) = (state_of(goal, start.leaves.iter().copied()), start.number);
        *self =
            Self { state, number, resumed: Some(number), start: v1::Start::Unseen, ..Self::new(goal.options.clone()) };
        self.pursue(goal).await
    }

    /// Batches that lead astray may be an endpoint's invention, so each endpoint gets a turn.
    async fn pursue(&mut self, goal: Goal<'_>) -> Attempt {
        // A migrated pallet goes from pinning the whole state to pinning its subtree.
        if self.state.leaves().any(|(index, _)| !goal.binds(index)) {
            self.state = state_of(goal, self.state.leaves().map(|(index, leaf)| (index, *leaf)));
        }
        let (proxy, behind) = (goal.client.chain(goal.chain)?, self.number < goal.pinned.number);
        for _ in 1..goal.client.network.chain(goal.chain)?.rpc.len() {
            match self.catch_up(goal).await {
                Err(Miss::Astray(cause)) if behind => proxy.doubt(&cause).await,
                ended => return ended,
            }
        }
        self.catch_up(goal).await
    }

    async fn catch_up(&mut self, goal: Goal<'_>) -> Attempt {
        let (name, last) = (goal.name(), goal.pinned.number);
        if self.number < last {
            match goal.pinned.partial {
                true => self.replay(goal, goal.client.chain(goal.chain)?.batches(self.number, last)).await?,
                false => self.replay_whole(goal).await?,
            }
        }
        if goal.root_of(&self.state) != goal.pinned.root {
            return Err(Miss::Astray(if self.number > last {
                format!("chain {name} has settled only up to batch {last} in a final block")
            } else {
                format!("the leaves and batches do not lead to the root that chain {name} has pinned")
            }));
        }
        self.number = last;
        Ok(())
    }
}

/// The state of those leaves that the proxy's root binds.
fn state_of(goal: Goal, leaves: impl Iterator<Item = (LeafIndex, Leaf)>) -> MemoryStore {
    let mut state = MemoryStore::default();
    store::write(&mut state, &leaves.filter(|(index, _)| goal.binds(*index)).collect());
    state
}
