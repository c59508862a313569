//! Telling when a batch is stranded: its own chains are dead or closed, and it would fill the window (R13).

use crate::{View, reach::Sights, watch::Tip};
use lockstep_primitives::{batch::BatchNumber, leaf::Chain, traffic::MAX_DELIVERIES};
use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

/// How many grace periods a batch has to reach one of its own chains: the turns of its producer and three others.
const DELIVERY_GRACES: u32 = 4;
/// How many more it has to become final on a chain that it has reached, and be counted.
pub const FINALITY_GRACES: u32 = 10;

/// Since when each undelivered batch could have been delivered, by our own clock, and how near its chains had come then.
#[derive(Default)]
pub struct Waits(BTreeMap<BatchNumber, (Instant, BatchNumber)>);

impl Waits {
    /// The stranded batches, from the oldest at risk up to the first that is not stranded. Only in that order can the
    /// aggregator count them, since a record is of use only with all that the batch needs (R6).
    pub fn stranded(
        &mut self,
        view: &View,
        sights: &Sights,
        tips: &BTreeMap<Chain, Tip>,
        now: Instant,
        grace: Duration,
    ) -> Vec<BatchNumber> {
        let Some(traffic) = &view.traffic else { return Vec::new() };
        let at_risk =
            (traffic.delivered.saturating_add(1)..=view.overview.sealed).filter(|&x| !view.is_acknowledged(x));
        let out = at_risk.clone().filter(|&number| view.is_out(sights, number));
        // No voter acknowledges a closed chain, so what reaches one is never counted there.
        let furthest = |number| {
            let own = tips.iter().filter(|&(&chain, _)| view.is_open(chain) && view.goes_to(number, chain));
            own.map(|(_, tip)| tip.status.number).max().unwrap_or(0)
        };
        // A batch that only waits its turn, behind others that its chain is taking, starts again with each of them.
        let wait = |number| match (self.0.get(&number), furthest(number)) {
            (Some(&(since, then)), at) if at <= then || at >= number => (number, (since, then)),
            (_, at) => (number, (now, at)),
        };
        self.0 = out.map(wait).collect();

        let is_stranded = |&number: &BatchNumber| {
            let limit = grace * (DELIVERY_GRACES + if furthest(number) >= number { FINALITY_GRACES } else { 0 });
            traffic.manifest(number).is_some() && self.0.get(&number).is_some_and(|&(since, _)| now - since >= limit)
        };
        // One transaction records no more, and one report counts no more.
        at_risk.take_while(is_stranded).take(MAX_DELIVERIES as usize).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{A, B, C, tips, view_of};

    const GRACE: Duration = Duration::from_secs(100);

    /// What is stranded so many seconds after we first saw all this, with the chains at these batches.
    fn after(view: &View, numbers: [BatchNumber; 3], seconds: u64) -> Vec<BatchNumber> {
        let (mut waits, start) = (Waits::default(), Instant::now());
        let mut at = |now| waits.stranded(view, &Sights::new(), &tips(numbers), now, GRACE);
        assert_eq!(at(start), [0; 0]);
        at(start + Duration::from_secs(seconds))
    }

    #[test]
    fn a_batch_has_time_to_reach_its_own_chains_and_then_more_to_become_final() {
        let mut view = view_of(&[&[B, C], &[A]]);
        assert_eq!([399, 400].map(|seconds| after(&view, [2, 0, 0], seconds)), [vec![], vec![1]]);
        assert_eq!([1_399, 1_400].map(|seconds| after(&view, [2, 0, 1], seconds)), [vec![], vec![1, 2]]);
        view.overview.chains[2].state.acknowledged.frozen = true;
        assert_eq!(after(&view, [2, 0, 1], 400), [1]);
    }

    #[test]
    fn the_run_starts_at_the_oldest_at_risk_and_passes_only_what_is_acknowledged() {
        let mut view = view_of(&[&[B], &[B], &[A], &[B], &[B], &[B]]);
        (view.traffic.as_mut().unwrap().delivered, view.overview.batches[4].proved) = (1, false);
        assert_eq!(after(&view, [3, 0, 0], 400), [2]);
        view.overview.chains[0].state.acknowledged.number = 3;
        assert_eq!(after(&view, [3, 0, 0], 400), [2, 4]);
    }

    #[test]
    fn a_batch_is_not_stranded_while_its_chain_takes_those_before_it() {
        let (mut view, mut waits, start) = (view_of(&[&[B], &[B], &[B]]), Waits::default(), Instant::now());
        for (graces, number, stranded) in [(0, 0, 0), (3, 1, 0), (6, 2, 0), (9, 2, 0), (10, 2, 1)] {
            view.overview.chains[1].state.acknowledged.number = number;
            assert_eq!(
                waits.stranded(&view, &Sights::new(), &tips([0, number, 0]), start + GRACE * graces, GRACE).len(),
                stranded
            );
        }
    }

    #[test]
    fn the_wait_starts_with_the_proofs() {
        let (mut view, mut waits, start) = (view_of(&[&[B]]), Waits::default(), Instant::now());
        for (graces, proved, stranded) in [(0, false, 0), (9, true, 0), (12, true, 0), (13, true, 1)] {
            view.overview.batches[0].proved = proved;
            let now = start + GRACE * graces;
            assert_eq!(waits.stranded(&view, &Sights::new(), &tips([0; 3]), now, GRACE).len(), stranded);
        }
    }

    #[test]
    fn a_batch_of_format_1_cannot_be_recorded_so_it_is_never_stranded() {
        let mut view = view_of(&[&[B]]);
        view.traffic.as_mut().unwrap().manifests.clear();
        assert_eq!(after(&view, [0; 3], 9_999), [0; 0]);
    }
}
