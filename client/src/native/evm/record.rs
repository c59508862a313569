//! Reading many batches at once. The links lead backwards and a replay goes forwards, so one pass over the logs cuts
//! the record into spans, and keeps only their ends. The spans are then read side by side, oldest first.

use super::{
    Endpoint, EvmProxy,
    links::{Arrival, Walk, left_out},
    settled::Scope,
};
use crate::{
    Error, Result,
    fault::{Fault, FaultKind},
    native::Block,
};
use futures::{
    StreamExt, TryFutureExt, TryStreamExt,
    future::try_join_all,
    stream::{self, BoxStream},
};
use lockstep_primitives::batch::{Batch, BatchNumber};

/// Batches in a span. After a fault, the next endpoint reads the whole span again.
const SPAN: u64 = 32;
/// How many spans are read at once, and so are in memory.
const LANES: usize = 8;
/// The most transactions that are asked for at once.
const WIDTH: usize = 32;

/// A record, cut into spans.
struct Spans {
    scope: Scope,
    /// The last batch of each span and its block, newest first.
    ends: Vec<(BatchNumber, u64)>,
    /// Those of the span before the next.
    done: (BatchNumber, u64),
    width: usize,
}

impl Spans {
    fn next(&mut self) -> Option<Walk> {
        let end = self.ends.pop()?;
        let (after, floor) = std::mem::replace(&mut self.done, end);
        let mut walk = Walk::new(self.scope, after, end);
        walk.floor = floor;
        Some(walk)
    }
}

impl EvmProxy {
    /// No request is under way while the caller works, so however long that takes, none times out.
    pub(super) fn read_batches(&self, after: BatchNumber, last: BatchNumber) -> BoxStream<'_, Result<Batch>> {
        let round = move |mut spans: Spans| async move {
            let walks: Vec<_> = std::iter::from_fn(|| spans.next()).take(LANES).filter(|x| x.after < last).collect();
            if walks.is_empty() {
                return Ok::<_, Error>(None);
            }
            let read = self.read_round(&walks, &mut spans.width).await?;
            let wanted = move |batch: &Batch| batch.header.content.number <= last;
            Ok(Some((stream::iter(read.into_iter().filter(wanted).map(Ok)), spans)))
        };
        self.cut(after, last)
            .map_ok(move |spans| stream::try_unfold(spans, round).try_flatten())
            .try_flatten_stream()
            .boxed()
    }

    /// Reads some spans, with about `width` requests at a time. That is halved while every endpoint refuses for load,
    /// and grows back slowly.
    async fn read_round(&self, mut walks: &[Walk], width: &mut usize) -> Result<Vec<Batch>> {
        let mut batches = Vec::new();
        while !walks.is_empty() {
            let (now, later) = walks.split_at(walks.len().min(*width));
            let each = *width / now.len();
            let span = |&walk| self.chain.read(move |endpoint| self.read_span(endpoint, walk, each));
            match try_join_all(now.iter().map(span).collect::<Vec<_>>()).await {
                Err(error) if error.fault() == Some(FaultKind::Busy) && *width > 1 => *width /= 2,
                read => {
                    batches.extend(read?.into_iter().flatten());
                    walks = later;
                }
            }
        }
        *width = WIDTH.min(*width + 1);
        Ok(batches)
    }

    async fn cut(&self, after: BatchNumber, last: BatchNumber) -> Result<Spans> {
        let anchor = |at| self.chain.read(move |endpoint| async move { self.anchor(&endpoint, at).await });
        let mut top = anchor(Block::Final).await?;
        if top.status.number < last {
            top = anchor(Block::Latest).await?;
        }
        let mut walk = Walk::new(Scope::of(&top.status), after, (top.status.number, top.finalized_in));
        if walk.left() <= SPAN {
            return Ok(Spans {
                scope: walk.scope,
                ends: vec![(walk.newest, walk.block)],
                done: (after, 0),
                width: WIDTH,
            });
        }
        let (mut ends, mut count, mut floor) = (Vec::new(), 0, walk.block);
        while walk.left() > 0 {
            let found;
            (found, walk) = self.chain.read(move |endpoint| async move { self.advance(&endpoint, walk).await }).await?;
            for arrival in found {
                ends.extend((count % SPAN == 0).then_some((arrival.number, arrival.block)));
                (count, floor) = (count + 1, arrival.block);
            }
        }
        Ok(Spans { scope: walk.scope, ends, done: (after, floor), width: WIDTH })
    }

    /// The batches of a whole walk, oldest first.
    async fn read_span(&self, endpoint: Endpoint, mut walk: Walk, width: usize) -> Result<Vec<Batch>, Fault> {
        let (endpoint, scope, mut arrivals) = (&endpoint, walk.scope, Vec::new());
        while walk.left() > 0 {
            let found;
            (found, walk) = self.advance(endpoint, walk).await?;
            arrivals.extend(found);
        }
        arrivals.reverse();
        let together = |a: &Arrival, b: &Arrival| a.transaction == b.transaction;
        let reads: Vec<_> = arrivals.chunk_by(together).map(|some| self.deliveries(endpoint, scope, some)).collect();
        let batches: Vec<_> =
            stream::iter(reads).buffered(width).try_concat().await?.into_iter().map(|x| x.batch).collect();

        // The links do not show a log that is left out of a block with others. The batch after it does.
        let mut before = (!walk.at_start).then_some(walk.after);
        for (batch, arrival) in batches.iter().zip(&arrivals) {
            if before.replace(arrival.number).is_some_and(|before| scope.link(batch) > before) {
                return Err(left_out(arrival.block).remark("or in the block that it links to"));
            }
        }
        Ok(batches)
    }
}
