//! Reading the batches in a proxy's final record, where its status does not say enough.

use crate::View;
use lockstep_client::{
    NativeChain, Result,
    native::{Block, Status},
};
use lockstep_primitives::{
    batch::{BatchNumber, Content, Round},
    leaf::Chain,
};
use std::collections::{BTreeMap, BTreeSet};

pub struct Examiner {
    chain: Chain,
    /// The batches of a partial proxy are the aggregator's up to this one.
    pub compared: BatchNumber,
    /// The batches of skipped rounds that the proxy has passed without settling them.
    passed: BTreeSet<BatchNumber>,
}

impl Examiner {
    pub fn new(chain: Chain) -> Self {
        Self { chain, compared: 0, passed: BTreeSet::new() }
    }

    /// Whether a partial proxy has settled a batch that is not the aggregator's. Its root cannot show that.
    pub async fn diverges(&mut self, proxy: &dyn NativeChain, view: &View, status: &Status) -> Result<bool> {
        for ours in to_compare(view, self.chain, self.compared, status.number) {
            // A proxy has no record of the batch that it was deployed after.
            if proxy.recorded(ours.number).await?.is_some_and(|batch| batch.header.content != ours) {
                return Ok(true);
            }
            self.compared = ours.number;
        }
        self.compared = self.compared.max(status.number.min(view.overview.sealed));
        Ok(false)
    }

    /// Brings up to date in which rounds the batches of skipped rounds have landed.
    pub async fn note_landed(
        &mut self,
        proxy: &dyn NativeChain,
        view: &View,
        status: &Status,
        landed: &mut BTreeMap<BatchNumber, Round>,
    ) -> Result<()> {
        let disputed = view.overview.skipped.iter().filter(|skipped| !skipped.revoked);
        let disputed: BTreeSet<_> = disputed.flat_map(|skipped| skipped.first..=skipped.last).collect();
        landed.retain(|number, _| disputed.contains(number));
        self.passed.retain(|number| disputed.contains(number));
        for number in disputed {
            let may_have_settled = number <= status.number && !self.passed.contains(&number);
            if landed.contains_key(&number)
                || !(may_have_settled
                    || number <= status.last_recorded && proxy.has_recorded(number, Block::Final).await?)
            {
                continue;
            }
            match proxy.recorded(number).await? {
                Some(batch) => _ = landed.insert(number, batch.header.office.round),
                None if view.leg(number, self.chain).is_none() && status.partial => _ = self.passed.insert(number),
                None => {}
            }
        }
        Ok(())
    }
}

/// The aggregator's batches past `compared` that a chain must have settled if it is at batch `number`. A quorum has
/// compared those that it has acknowledged.
fn to_compare(view: &View, chain: Chain, compared: BatchNumber, number: BatchNumber) -> Vec<Content> {
    let acknowledged = view.acknowledged(chain).unwrap_or_default().number;
    let earlier = |other| (acknowledged.saturating_add(1)..number).contains(&other) && view.leg(other, chain).is_some();
    let contents = view.overview.batches.iter().map(|batch| batch.header.content);
    contents.filter(|x| x.number > compared && (x.number == number || earlier(x.number))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{A, B, FakeProxy, skipped, tips, view_of};

    #[test]
    fn each_batch_that_a_partial_proxy_claims_is_compared_once() {
        let mut view = view_of(&[&[A], &[A], &[B], &[A], &[B]]);
        let numbers = |view: &View, compared, number| -> Vec<_> {
            to_compare(view, A, compared, number).iter().map(|content| content.number).collect()
        };
        assert_eq!(numbers(&view, 0, 2), [1, 2]);
        assert_eq!(numbers(&view, 2, 4), [4]);
        // Ours of that number is not for this chain, so what it has must be another.
        assert_eq!(numbers(&view, 4, 5), [5]);
        view.overview.chains[0].state.acknowledged.number = 2;
        assert_eq!((numbers(&view, 0, 4), numbers(&view, 0, 2)), (vec![4], vec![2]));
    }

    #[tokio::test]
    async fn another_batch_under_one_of_our_numbers_is_never_passed() {
        let (view, mut examiner) = (view_of(&[&[A], &[A], &[A]]), Examiner::new(A));
        let (mut proxy, status) = (FakeProxy::with(&[1, 2, 3], &[]), tips([3, 0, 0])[&A].status);
        proxy.headers.get_mut(&2).unwrap().content.time = 9;
        for _ in 0..2 {
            assert_eq!((examiner.diverges(&proxy, &view, &status).await.unwrap(), examiner.compared), (true, 1));
        }
    }

    #[tokio::test]
    async fn ours_may_be_of_any_round_and_is_compared_only_once_we_know_it() {
        let (mut examiner, mut proxy) = (Examiner::new(A), FakeProxy::with(&[1, 2], &[]));
        proxy.headers.get_mut(&1).unwrap().office.round += 1;
        let diverges = examiner.diverges(&proxy, &view_of(&[&[A]]), &tips([2, 0, 0])[&A].status).await;
        assert_eq!((diverges.unwrap(), examiner.compared), (false, 1));
    }

    #[tokio::test]
    async fn a_batch_of_a_skipped_round_has_landed_even_if_it_is_only_recorded_and_late() {
        let (mut view, mut examiner) = (view_of(&[&[B], &[A], &[B]]), Examiner::new(A));
        view.overview.skipped = vec![skipped(5, 1..=3)];
        let (status, mut landed) = (Status { last_recorded: 3, ..tips([2, 0, 0])[&A].status }, BTreeMap::new());
        for (recorded, expected) in [(&[3][..], &[2, 3][..]), (&[1, 3], &[1, 2, 3])] {
            examiner.note_landed(&FakeProxy::with(&[2], recorded), &view, &status, &mut landed).await.unwrap();
            assert_eq!(landed, expected.iter().map(|&number| (number, 5)).collect());
        }
    }
}
