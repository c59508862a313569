//! Reading one batch of a proxy's past. Each read is of one endpoint, starts at its final block, and needs no old state.

use super::{
    Endpoint, EvmProxy,
    abi::Proxy::Recorded,
    anchor::Anchor,
    links::{Arrival, Walk, left_out},
    settled::{Delivery, Scope},
};
use crate::{
    Result,
    fault::{Fault, FaultKind},
    native::Block,
};
use alloy::{primitives::U256, rpc::types::Filter};
use lockstep_primitives::{
    batch::{Batch, BatchNumber},
    leaf::Address,
};

/// How many batches' blocks are remembered.
const MAX_HINTS: usize = 4096;

impl EvmProxy {
    /// The final block that settled a batch.
    pub(super) async fn block_of(&self, number: BatchNumber) -> Result<Option<u64>> {
        let found = self.past(|on, anchor| async move { self.settlement(&on, &anchor, number).await });
        Ok(found.await?.map(|arrival| arrival.block))
    }

    pub(super) async fn read_settled_after(&self, after: BatchNumber) -> Result<Vec<BatchNumber>> {
        let read = |on, anchor: Anchor| async move {
            let walk = Walk::new(Scope::of(&anchor.status), after, (anchor.status.number, anchor.finalized_in));
            let mut numbers = Vec::new();
            self.walk(&on, walk, |arrival| numbers.push(arrival.number)).await?;
            numbers.reverse();
            Ok(numbers)
        };
        self.past(read).await
    }

    pub(super) async fn read_batch(&self, number: BatchNumber) -> Result<Option<Batch>> {
        Ok(self.past(|on, anchor| self.delivery(on, anchor, number)).await?.map(|delivery| delivery.batch))
    }

    pub(super) async fn read_courier(&self, number: BatchNumber) -> Result<Option<Address>> {
        self.past(|on, anchor| async move { self.delivery(on, anchor, number).await?.map(|x| x.courier).transpose() })
            .await
    }

    /// Old blocks are named by number, so the endpoint shows its chain again once it has answered.
    async fn past<T, F>(&self, read: impl Fn(Endpoint, Anchor) -> F) -> Result<T>
    where
        F: Future<Output = Result<T, Fault>>,
    {
        let read = &read;
        let tied = |on: Endpoint, anchor| async move {
            let found = read(on.clone(), anchor).await?;
            self.status_on(&on, Block::Final).await.map(|_| found)
        };
        self.anchored(Block::Final, tied).await
    }

    /// Makes the first endpoint the last to be asked, for a while.
    pub(super) async fn rest_endpoint(&self) {
        if let Some(endpoint) = self.chain.candidates(false).await.first() {
            endpoint.record().failed(FaultKind::Contradictory);
        }
    }

    /// A batch that was settled or recorded in a final block.
    async fn delivery(
        &self,
        endpoint: Endpoint,
        anchor: Anchor,
        number: BatchNumber,
    ) -> Result<Option<Delivery>, Fault> {
        let endpoint = &endpoint;
        let arrival = match self.settlement(endpoint, &anchor, number).await? {
            Some(settled) => settled,
            None => {
                let Some(block) = self.recorded_at(endpoint, &anchor, number).await? else { return Ok(None) };
                let logs =
                    self.events::<Recorded>(endpoint, Filter::new().topic1(U256::from(number)).select(block)).await?;
                logs.iter().find_map(|(_, log)| Arrival::of(log, number, None)).ok_or_else(|| left_out(block))?
            }
        };
        Ok(self.deliveries(endpoint, Scope::of(&anchor.status), &[arrival]).await?.pop())
    }

    /// The event of a settled batch. The search starts at the nearest that is remembered, if that proves to be there.
    async fn settlement(
        &self,
        endpoint: &Endpoint,
        anchor: &Anchor,
        number: BatchNumber,
    ) -> Result<Option<Arrival>, Fault> {
        let from = |top| Walk::new(Scope::of(&anchor.status), number.saturating_sub(1), top);
        let hint = self.links.lock().hints.range(number..).next().map(|(&number, &block)| (number, block));
        let (mut oldest, mut at_start) = (None::<Arrival>, false);
        if let Some(hint) = hint.filter(|hint| hint.0 < anchor.status.number) {
            match self.walk(endpoint, from(hint), |arrival| oldest = Some(arrival)).await {
                Ok(walk) if oldest.is_some() => at_start = walk.at_start,
                _ => (oldest, self.links.lock().hints) = Default::default(),
            }
        }
        if oldest.is_none() {
            let walk = from((anchor.status.number, anchor.finalized_in));
            at_start = self.walk(endpoint, walk, |arrival| oldest = Some(arrival)).await?.at_start;
        }
        // A partial proxy's events do not show a gap within a block, but the next batch's link does.
        if let Some(next) = oldest.filter(|next| next.number != number && !at_start) {
            let scope = Scope::of(&anchor.status);
            let delivered = self.deliveries(endpoint, scope, &[next]).await?;
            let linked = delivered.iter().any(|next| scope.link(&next.batch) >= number);
            return if linked { Err(left_out(next.block)) } else { Ok(None) };
        }
        Ok(oldest.filter(|arrival| arrival.number == number))
    }

    /// Visits a walk's batches, newest first. They are mostly read in rising order, so those that are remembered are
    /// the next after the last one sought.
    async fn walk(&self, endpoint: &Endpoint, mut walk: Walk, mut visit: impl FnMut(Arrival)) -> Result<Walk, Fault> {
        while walk.left() > 0 {
            let found;
            (found, walk) = self.advance(endpoint, walk).await?;
            let hints = &mut self.links.lock().hints;
            hints.extend(found.iter().map(|arrival| (arrival.number, arrival.block)));
            while hints.len() > MAX_HINTS {
                let passed = hints.first_key_value().is_some_and(|(&first, _)| first <= walk.after);
                _ = if passed { hints.pop_first() } else { hints.pop_last() };
            }
            found.into_iter().for_each(&mut visit);
        }
        Ok(walk)
    }
}
