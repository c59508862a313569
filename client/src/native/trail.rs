//! Finding the batches that a proxy has settled, and their blocks. A proxy knows the block of its last, and each
//! batch's event names the block of the one that it settled before. The numbers have gaps, and a block can hold several.

use crate::{Error, NativeChain, Result};
use futures::{
    StreamExt, TryFutureExt, TryStreamExt,
    stream::{self, BoxStream},
};
use lockstep_primitives::batch::{Batch, BatchNumber};
use std::collections::BTreeMap;
use tokio::sync::Mutex;

/// A block's `Finalized` events: each batch's number, and the block of the batch before, or of deployment.
pub type Events = Vec<(BatchNumber, u64)>;

/// The final blocks that some batches were settled in. Its searches start from the `last` batch and its block, as
/// the proxy's status has them, and `read` gives the events of a block.
#[derive(Default)]
pub struct Trail(Mutex<BTreeMap<BatchNumber, Step>>);

#[derive(Clone, Copy)]
struct Step {
    block: u64,
    previous_in: u64,
}

impl Trail {
    /// The block that settled a batch, if one did.
    pub async fn find<F: Future<Output = Result<Events>>>(
        &self,
        number: BatchNumber,
        last: (BatchNumber, u64),
        read: impl Fn(u64) -> F,
    ) -> Result<Option<u64>> {
        let nearest = self.0.lock().await.range(number..).next().map(|(&number, step)| (number, step.block));
        let oldest = self.walk(number, nearest.unwrap_or(last), read).await?.pop();
        Ok(oldest.filter(|&(found, _)| found == number).map(|(_, block)| block))
    }

    /// The batches after a number, oldest first.
    pub async fn after<F: Future<Output = Result<Events>>>(
        &self,
        number: BatchNumber,
        last: (BatchNumber, u64),
        read: impl Fn(u64) -> F,
    ) -> Result<Vec<BatchNumber>> {
        let Some(oldest) = number.checked_add(1) else { return Ok(Vec::new()) };
        Ok(self.walk(oldest, last, read).await?.into_iter().rev().map(|(number, _)| number).collect())
    }

    /// Batches are replayed in rising order, so the blocks of earlier ones are of no further use.
    pub async fn forget_before(&self, number: BatchNumber) {
        let mut steps = self.0.lock().await;
        *steps = steps.split_off(&number);
    }

    /// The batches and their blocks, from a settled one back to the number `oldest`.
    async fn walk<F: Future<Output = Result<Events>>>(
        &self,
        oldest: BatchNumber,
        (mut newest, mut block): (BatchNumber, u64),
        read: impl Fn(u64) -> F,
    ) -> Result<Vec<(BatchNumber, u64)>> {
        let (mut steps, mut found) = (self.0.lock().await, Vec::new());
        while newest >= oldest.max(1) {
            // A block is read whole, and only the oldest batches are forgotten, so none can hide above this one.
            let known = |steps: &BTreeMap<_, Step>| {
                steps.range(..=newest).next_back().map(|(&n, &step)| (n, step)).filter(|(_, step)| step.block == block)
            };
            if known(&steps).is_none() {
                let events = read(block).await?.into_iter();
                steps.extend(events.map(|(number, previous_in)| (number, Step { block, previous_in })));
            }
            // The record starts at the block that deployed the proxy.
            let Some((number, step)) = known(&steps) else { break };
            if number >= oldest {
                found.push((number, block));
            }
            (newest, block) = (number.saturating_sub(1), step.previous_in);
        }
        Ok(found)
    }
}

/// [`NativeChain::batches`], for a kind of chain that has no faster way.
pub fn one_by_one<P: NativeChain + ?Sized>(
    proxy: &P,
    after: BatchNumber,
    last: BatchNumber,
) -> BoxStream<'_, Result<Batch>> {
    let read = move |number| async move {
        let missing = || Error::Unexpected(format!("the proxy does not show batch {number}, which it settled"));
        proxy.recorded(number).await?.ok_or_else(missing)
    };
    let wanted = move |numbers: Vec<_>| stream::iter(numbers.into_iter().filter(move |&x| x <= last).map(Ok));
    let numbers = async move { proxy.settled_after(after).await };
    numbers.map_ok(wanted).try_flatten_stream().and_then(read).boxed()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{cell::Cell, future::ready};

    /// Each batch and its block.
    const RECORD: [(BatchNumber, u64); 5] = [(3, 10), (4, 20), (7, 20), (9, 20), (15, 30)];
    const LAST: (BatchNumber, u64) = RECORD[4];

    fn events(block: u64) -> Events {
        let before = [5].into_iter().chain(RECORD.map(|(_, block)| block));
        RECORD.iter().zip(before).filter(|(batch, _)| batch.1 == block).map(|(batch, x)| (batch.0, x)).collect()
    }

    #[tokio::test]
    async fn a_record_with_gaps_and_shared_blocks_reads_the_same_whatever_is_remembered() {
        let read = |block| ready(Ok(events(block)));
        for (first, forgotten, number) in (0..17 * 17 * 17).map(|x| (x / 289, x / 17 % 17, x % 17)) {
            let trail = Trail::default();
            trail.find(first, LAST, read).await.unwrap();
            trail.forget_before(forgotten).await;
            let block = RECORD.iter().find(|batch| batch.0 == number).map(|batch| batch.1);
            assert_eq!(trail.find(number, LAST, read).await.unwrap(), block);
            let later: Vec<_> = RECORD.iter().map(|batch| batch.0).filter(|&other| other > number).collect();
            assert_eq!(trail.after(number, LAST, read).await.unwrap(), later);
        }
        assert!(Trail::default().after(0, (6, 5), read).await.unwrap().is_empty());
    }

    #[tokio::test]
    async fn batches_that_came_since_the_last_search_are_found() {
        let (trail, read) = (Trail::default(), |block| ready(Ok(events(block))));
        assert_eq!(trail.after(0, RECORD[0], read).await.unwrap(), [3]);
        assert_eq!(trail.after(0, LAST, read).await.unwrap(), [3, 4, 7, 9, 15]);
    }

    #[tokio::test]
    async fn a_replay_reads_each_block_once() {
        let (trail, reads) = (Trail::default(), Cell::new(0));
        let read = |block| {
            reads.set(reads.get() + 1);
            ready(Ok(events(block)))
        };
        for number in trail.after(0, LAST, read).await.unwrap() {
            trail.find(number, LAST, read).await.unwrap().unwrap();
            trail.forget_before(number).await;
        }
        assert_eq!(reads.get(), 4);
    }

    #[tokio::test]
    async fn the_first_batch_may_share_the_block_of_deployment() {
        assert_eq!(Trail::default().after(0, (4, 9), |_| ready(Ok(vec![(2, 9), (4, 9)]))).await.unwrap(), [2, 4]);
    }
}
