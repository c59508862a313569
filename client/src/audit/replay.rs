//! Applying batches to a ledger. Hashing is most of the work, so a leaf is hashed once for a whole run of batches.

use super::{Ledger, checkpoint::Goal};
use crate::{Error, Result};
use futures::{Stream, StreamExt};
use lockstep_primitives::{
    Word,
    batch::{Batch, BatchNumber},
    chunk::ChunkData,
    leaf::{INDEX_BITS, Leaf, LeafIndex, chain_of},
    store::{self, MemoryStore, Store},
    tree,
};
use std::{collections::BTreeMap, pin::pin, time::Duration};
use tokio::time::{Instant, timeout_at};

/// How often progress is reported.
const REPORT_PERIOD: Duration = Duration::from_secs(3);
/// How often a run is hashed, and a checkpoint is written.
pub(super) const CHECKPOINT_PERIOD: Duration = Duration::from_secs(30);

/// Why a ledger has not reached a pinned root.
pub(super) enum Miss {
    /// The batches do not lead there from its leaves, so either is wrong.
    Astray(String),
    /// They could not be read.
    Unread(Error),
}

impl From<Error> for Miss {
    fn from(error: Error) -> Self {
        Self::Unread(error)
    }
}

/// How an attempt ends.
pub(super) type Attempt<T = ()> = Result<T, Miss>;

/// Batches that are applied beside a ledger's state, and not yet hashed into it.
struct Run {
    leaves: BTreeMap<LeafIndex, Leaf>,
    number: BatchNumber,
    /// The root that they say they lead to. A chunk of format 1 does not tell that of a subtree.
    root: Option<Word>,
}

impl Run {
    fn apply(&mut self, goal: Goal, state: &MemoryStore, batch: &Batch) -> Option<()> {
        for chunk in &batch.chunks {
            let data = ChunkData::from_words(&chunk.data)?;
            let mut changes = data.changes.iter().filter(|(index, _)| goal.binds(*index)).peekable();
            let roots = match goal.pinned.partial {
                true => data.mark_of(goal.chain).map(|mark| (mark.old, mark.new)),
                false => Some((data.old_root, data.new_root)),
            };
            self.root = match roots {
                Some((old, new)) => Some(self.root.is_none_or(|root| root == old).then_some(new)?),
                None => self.root.filter(|_| changes.peek().is_none()),
            };
            for &(index, change) in changes {
                (index >> INDEX_BITS == 0).then_some(())?;
                let leaf = self.leaves.entry(index).or_insert_with(|| state.leaf(index));
                *leaf = change.apply(*leaf).ok()?;
            }
        }
        self.number = batch.header.content.number;
        Some(())
    }
}

impl Goal<'_> {
    /// Whether the proxy's root covers a leaf.
    pub fn binds(&self, index: LeafIndex) -> bool {
        !self.pinned.partial || chain_of(index) == self.chain
    }

    /// A state's root, of the kind that the proxy pins.
    pub fn root_of(&self, state: &MemoryStore) -> Word {
        if self.pinned.partial { tree::subtree_root(state, self.chain) } else { tree::root(state) }
    }
}

impl Ledger {
    /// Applies batches as they come. Whatever happens, the ledger is left after a whole batch.
    pub(super) async fn replay(&mut self, goal: Goal<'_>, batches: impl Stream<Item = Result<Batch>>) -> Attempt {
        let mut run = Run { leaves: BTreeMap::new(), number: self.number, root: Some(goal.root_of(&self.state)) };
        let (mut batches, mut reported, mut kept) = (pin!(batches), Instant::now(), Instant::now());
        loop {
            match timeout_at(reported + REPORT_PERIOD, batches.next()).await {
                Ok(None) => return self.commit(goal, &mut run),
                Ok(Some(Ok(batch))) => {
                    run.apply(goal, &self.state, &batch).ok_or_else(|| astray(batch.header.content.number))?;
                }
                Ok(Some(Err(error))) => return self.pause(goal, &mut run).and(Err(error.into())),
                Err(_) => {}
            }
            if kept.elapsed() >= CHECKPOINT_PERIOD {
                self.pause(goal, &mut run)?;
                kept = Instant::now();
            }
            if reported.elapsed() >= REPORT_PERIOD {
                goal.say(&format!("at batch {} of {}", run.number, goal.pinned.number));
                reported = Instant::now();
            }
        }
    }

    /// Keeps what is done so far.
    fn pause(&mut self, goal: Goal, run: &mut Run) -> Attempt {
        if run.number > self.number {
            self.commit(goal, run)?;
            goal.keep(|| self.snapshot(goal.client, goal.chain), false);
        }
        Ok(())
    }

    /// Hashes a run into the state, if that gives the root that it names.
    fn commit(&mut self, goal: Goal, run: &mut Run) -> Attempt {
        let leaves = std::mem::take(&mut run.leaves);
        let earlier = leaves.keys().map(|&index| (index, self.state.leaf(index))).collect();
        store::write(&mut self.state, &leaves);
        if run.root.is_some_and(|root| root != goal.root_of(&self.state)) {
            self.state.rewind(&earlier);
            return Err(astray(run.number));
        }
        self.number = run.number;
        Ok(())
    }
}

fn astray(number: BatchNumber) -> Miss {
    Miss::Astray(format!("the data of batch {number}, or of one before it, does not lead to its root"))
}
