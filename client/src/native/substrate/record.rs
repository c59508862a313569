//! Reading many batches at once. The pallet has no index of its events, and each only links to the one before. But
//! its state at any block names its last batch then, so the record can be cut into spans that are walked side by side.

use super::{PALLET, SubstrateProxy};
use crate::{Error, Result, native::Block};
use futures::{
    StreamExt, TryFutureExt, TryStreamExt,
    future::try_join_all,
    stream::{self, BoxStream},
};
use lockstep_primitives::{
    batch::{Batch, BatchNumber},
    leaf::Chain,
};

/// The most batch numbers in a span, unless one block holds more.
const SPAN: u64 = 64;
/// How many spans are read at once.
const LANES: usize = 8;

/// A settled batch, and its block.
type Tip = (BatchNumber, u64);

/// Cuts a record into spans, oldest first, by halving its blocks.
struct Cutter {
    /// The batches up to this one are in earlier spans.
    done: BatchNumber,
    /// There is no use in looking at this block, or below.
    floor: u64,
    /// The ends of later spans, newest first.
    tips: Vec<Tip>,
}

impl Cutter {
    /// The number that the next span starts after, and its end. `probe` gives the last batch as of a block, if it can.
    async fn next<F: Future<Output = Option<Tip>>>(&mut self, probe: impl Fn(u64) -> F) -> Option<(BatchNumber, Tip)> {
        loop {
            let (number, block) = self.tips.last().copied().filter(|tip| tip.0 > self.done)?;
            let middle = self.floor.midpoint(block);
            if number - self.done <= SPAN || middle <= self.floor {
                self.floor = block;
                return Some((std::mem::replace(&mut self.done, number), self.tips.pop()?));
            }
            match probe(middle).await.filter(|tip| self.done < tip.0 && tip.0 < number && tip.1 <= middle) {
                Some(tip) => self.tips.push(tip),
                None => self.floor = middle,
            }
        }
    }
}

impl SubstrateProxy {
    pub(super) fn read_batches(&self, after: BatchNumber, last: BatchNumber) -> BoxStream<'_, Result<Batch>> {
        let cutter = async move {
            let mut status = self.state(Block::Final).await?;
            if status.pin.number < last {
                status = self.state(Block::Latest).await?;
            }
            let tips = vec![(status.pin.number, status.finalized_in)];
            Ok((status.settings.chain, Cutter { done: after.max(status.start.number), floor: 0, tips }))
        };
        let round = move |(chain, mut cutter): (Chain, Cutter)| async move {
            let mut spans = Vec::new();
            while spans.len() < LANES && cutter.done < last {
                let Some(span) = cutter.next(|block| self.last_batch_at(block)).await else { break };
                spans.push(span);
            }
            let read = try_join_all(spans.into_iter().map(|(after, tip)| self.read_span(chain, after, tip))).await?;
            let wanted = move |batch: &Batch| batch.header.content.number <= last;
            Ok::<_, Error>(
                (!read.is_empty())
                    .then(|| (stream::iter(read.into_iter().flatten().filter(wanted).map(Ok)), (chain, cutter))),
            )
        };
        cutter.map_ok(move |cutter| stream::try_unfold(cutter, round).try_flatten()).try_flatten_stream().boxed()
    }

    /// A node may have pruned this block and still have all that we need, so a failure only says "not here".
    async fn last_batch_at(&self, block: u64) -> Option<Tip> {
        let at = Some(self.hash(block).await.ok()?);
        let read = |item| self.node.storage(PALLET, item, &[], at);
        let (number, block) = tokio::try_join!(read("Pinned"), read("FinalizedIn")).ok()?;
        number.zip(block)
    }

    /// The batches after a number, up to a settled one, oldest first.
    async fn read_span(&self, chain: Chain, after: BatchNumber, (mut newest, mut block): Tip) -> Result<Vec<Batch>> {
        let (mut batches, link) = (Vec::new(), |batch: &Batch| Some(batch.manifest()?.leg(chain)?.link));
        while newest > after {
            let (events, start) = match self.events(block).await {
                Ok(events) => (events, block),
                // Nodes may have pruned the block of the batch that we start after. The next batch says which that is.
                Err(_) if batches.last().and_then(link).is_some_and(|link| link <= after) => break,
                Err(error) => return Err(error),
            };
            for event in events.iter().rev().filter(|event| event.name == "Finalized") {
                let (number, previous_in, batch): (BatchNumber, u64, Batch) = event.fields()?;
                if number <= newest {
                    batches.extend((number > after).then_some(batch));
                    (newest, block) = (number.saturating_sub(1), previous_in);
                }
            }
            // The record starts at the block that set the proxy up.
            if block >= start {
                break;
            }
        }
        batches.reverse();
        Ok(batches)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{cell::Cell, future::ready};

    /// Cuts the batches after a number, in a record of 1,000 that are 7 blocks apart. States below `kept` are pruned.
    async fn cut(after: BatchNumber, kept: u64) -> (Vec<u64>, u32) {
        let (tip, probes) = (|number| (number, 1_000_000 + 7 * number), Cell::new(0));
        let probe = |block: u64| {
            probes.set(probes.get() + 1);
            ready(block.checked_sub(1_000_000).filter(|_| block >= kept).map(|since| tip(since / 7)))
        };
        let (mut cutter, mut sizes, mut done) =
            (Cutter { done: after, floor: 0, tips: vec![tip(1_000)] }, vec![], after);
        while let Some((start, end)) = cutter.next(probe).await {
            assert_eq!((start, end), (done, tip(end.0)));
            sizes.push(end.0 - done);
            done = end.0;
        }
        assert_eq!(done, 1_000);
        (sizes, probes.get())
    }

    #[tokio::test]
    async fn a_record_is_cut_into_short_spans_with_few_probes() {
        for (after, kept) in [(0, 0), (700, 0), (700, 1_000_000 + 7 * 700)] {
            let (sizes, probes) = cut(after, kept).await;
            assert!(sizes.iter().all(|&size| size <= SPAN) && probes < 40, "{sizes:?} took {probes} probes");
        }
        assert_eq!(cut(1_000 - SPAN, 0).await, (vec![SPAN], 0));
    }
}
