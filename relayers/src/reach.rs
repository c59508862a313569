//! Which chains each batch goes to, and how far it has come (R11).

use crate::{View, watch::Sight};
use lockstep_client::native::Status;
use lockstep_primitives::{
    api::Report,
    batch::{BatchNumber, Header},
    leaf::Chain,
    manifest::{Leg, Manifest},
    traffic::ChainTraffic,
};
use std::{collections::BTreeMap, sync::Arc};

/// Each native chain that has answered, at its last final block.
pub type Sights = BTreeMap<Chain, Arc<Sight>>;

impl View {
    pub fn acknowledged(&self, chain: Chain) -> Option<Report> {
        self.overview.chains.iter().find(|view| view.chain == chain).map(|view| view.state.acknowledged)
    }

    /// Whether a chain has joined, and is neither frozen nor retired.
    pub fn is_open(&self, chain: Chain) -> bool {
        self.acknowledged(chain).is_some_and(|report| !report.frozen)
    }

    pub fn retired_after(&self, chain: Chain) -> Option<BatchNumber> {
        self.safeguards.as_ref()?.chain(chain)?.retired_after
    }

    pub fn traffic_of(&self, chain: Chain) -> Option<&ChainTraffic> {
        self.traffic.as_ref()?.chain(chain)
    }

    /// A batch's header, if the aggregator holds all its proofs.
    pub fn proved(&self, number: BatchNumber) -> Option<Header> {
        self.overview.batches.iter().find(|x| x.proved && x.header.content.number == number).map(|x| x.header)
    }

    pub fn leg(&self, number: BatchNumber, chain: Chain) -> Option<Leg> {
        self.manifest(number)?.leg(chain)
    }

    /// Whether a chain may settle a batch. With no manifest to go by, any may.
    pub fn goes_to(&self, number: BatchNumber, chain: Chain) -> bool {
        self.manifest(number).is_none_or(|manifest| manifest.leg(chain).is_some())
    }

    /// The last sealed batch that a proxy settles.
    pub fn last_for(&self, chain: Chain, status: &Status) -> BatchNumber {
        self.traffic_of(chain).filter(|_| status.partial).map_or(self.overview.sealed, |traffic| traffic.last)
    }

    /// How many sealed batches a proxy has yet to settle. Those of a partial one that the aggregator has released
    /// count as one.
    pub fn lag(&self, chain: Chain, status: &Status) -> u64 {
        if !status.partial {
            return self.overview.sealed.saturating_sub(status.number);
        }
        let (mut number, mut lag) = (self.last_for(chain, status), 0);
        while number > status.number {
            (number, lag) = (self.leg(number, chain).map_or(0, |leg| leg.link.min(number - 1)), lag + 1);
        }
        lag
    }

    /// Whether a quorum has seen a batch settled on some chain.
    pub fn is_acknowledged(&self, number: BatchNumber) -> bool {
        self.overview.chains.iter().any(|x| x.state.acknowledged.number >= number && self.goes_to(number, x.chain))
    }

    /// Whether a batch can be had, with its proofs: from the aggregator, or from some chain's final record.
    pub fn is_out(&self, sights: &Sights, number: BatchNumber) -> bool {
        let holds = |(&chain, sight): (&Chain, &Arc<Sight>)| {
            sight.status.number >= number && self.goes_to(number, chain)
                || sight.landed.contains_key(&number)
                || number > self.overview.sealed && sight.highest() >= number
        };
        self.proved(number).is_some()
            || self.traffic.as_ref().is_some_and(|traffic| number <= traffic.delivered)
            || self.is_acknowledged(number)
            || sights.iter().any(holds)
    }

    /// Whether a batch is out, and so are those that a chain must record first.
    pub fn is_deliverable(&self, sights: &Sights, number: BatchNumber, chain: Chain) -> bool {
        let mut needs = self.leg(number, chain).into_iter().flat_map(|leg| leg.needed(number));
        self.is_out(sights, number) && needs.all(|need| self.is_out(sights, need))
    }

    fn manifest(&self, number: BatchNumber) -> Option<&Manifest> {
        self.traffic.as_ref()?.manifest(number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{A, B, C, sights, tips, view_of};

    #[test]
    fn an_unproved_batch_is_out_only_if_some_chain_has_that_very_one() {
        let mut view = view_of(&[&[B], &[A]]);
        view.overview.batches[0].proved = false;
        view.overview.chains[0].state.acknowledged.number = 2;
        assert!(!view.is_out(&sights([2, 0, 0]), 1) && view.is_out(&sights([0, 1, 0]), 1));

        let recorded = Sight { landed: [(1, 4)].into(), ..Sight::blank() };
        assert!(view.is_out(&[(C, Arc::new(recorded))].into(), 1));
        view.traffic.as_mut().unwrap().delivered = 1;
        assert!(view.is_out(&Sights::new(), 1));
    }

    #[test]
    fn a_batch_that_our_node_does_not_show_may_be_in_any_record_that_reaches_it() {
        let mut sight = Sight::blank();
        sight.status.last_recorded = 2;
        let sights = [(C, Arc::new(sight))].into();
        assert_eq!([2, 3].map(|number| view_of(&[&[A]]).is_out(&sights, number)), [true, false]);
    }

    #[test]
    fn a_partial_chain_lags_by_its_own_batches_alone() {
        let (mut view, tips) = (view_of(&[&[A], &[B], &[A], &[B], &[A]]), tips([0, 2, 0]));
        assert_eq!([A, B, C].map(|chain| view.lag(chain, &tips[&chain].status)), [3, 1, 0]);
        assert_eq!(view.lag(B, &Status { partial: false, ..tips[&B].status }), 3);
        view.traffic.as_mut().unwrap().manifests.drain(..4);
        assert_eq!([A, B, C].map(|chain| view.lag(chain, &tips[&chain].status)), [2, 1, 0]);
    }
}
