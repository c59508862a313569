//! Noticing that the producer keeps others waiting (R13).

use crate::{Relayer, View, patience::Patience, reach::Sights, watch::Tip};
use lockstep_client::Result;
use lockstep_primitives::{
    api::Overview,
    batch::{BatchNumber, Office, Round},
    leaf::Chain,
};
use std::collections::BTreeMap;

/// How long the producer in office has left a seal, and a proved batch, waiting.
#[derive(Default)]
pub struct Lateness {
    seal: Patience<(Round, BatchNumber)>,
    delivery: Patience<(Round, BatchNumber)>,
}

impl Lateness {
    /// The round whose producer we should report now.
    pub async fn check(&mut self, relayer: &Relayer, view: &View) -> Result<Option<Round>> {
        let (overview, config, own) = (&view.overview, &relayer.config, relayer.config.identity.account());
        let may_report = overview.voters.seat_of(&own).is_some()
            && view.safeguards.as_ref().is_some_and(|safeguards| !safeguards.late.contains(&own));
        let Some(office) = overview.office.filter(|office| may_report && office.producer != own) else {
            return Ok(None);
        };

        let undelivered = kept_waiting(relayer, view, office);
        // Just short of the grace period, at whose end another voter delivers the batch.
        let limit = config.grace.saturating_sub(2 * config.poll).max(config.grace / 2);
        if self.delivery.has_run_out(undelivered.map(|number| (office.round, number)), limit) {
            return Ok(Some(office.round));
        }

        if !self.seal.has_run_out(unsealed(overview), config.grace) {
            return Ok(None);
        }
        // The seal may be in a block that is not final yet.
        let best: Overview = relayer.client.aggregator.node.read("LockstepApi_overview", (), None).await?;
        if unsealed(&best) != unsealed(overview) {
            self.seal = Patience::default();
            return Ok(None);
        }
        Ok(Some(office.round))
    }
}

/// Only chains that we can see making blocks count: our own endpoint may be what is late, or the chain itself. Nor is
/// a producer late for not paying a price that we would not pay ourselves.
fn kept_waiting(relayer: &Relayer, view: &View, office: Office) -> Option<BatchNumber> {
    let is_live =
        |tip: &Tip| tip.moved.elapsed() < relayer.config.grace / 2 && !relayer.is_dear(tip.status.settings.chain);
    undelivered(view, &relayer.sights(), &relayer.sure_tips(), is_live, office)
}

/// The oldest batch of this office that is on none of its chains, although a live one could take it now.
fn undelivered(
    view: &View,
    sights: &Sights,
    tips: &BTreeMap<Chain, Tip>,
    is_live: impl Fn(&Tip) -> bool,
    office: Office,
) -> Option<BatchNumber> {
    let waits = |&number: &BatchNumber| {
        let mut own = tips.iter().filter(|&(&chain, _)| view.goes_to(number, chain));
        own.clone().all(|(_, tip)| tip.status.number < number)
            && own.any(|(&chain, tip)| {
                let link = view.leg(number, chain).filter(|_| tip.status.partial).map(|leg| leg.link);
                is_live(tip)
                    && view.is_open(chain)
                    && !tip.status.frozen
                    && link.unwrap_or(number.saturating_sub(1)) <= tip.status.number
                    && view.is_deliverable(sights, number, chain)
            })
    };
    let proved = view.overview.batches.iter().filter(|batch| batch.proved && batch.header.office == office);
    proved.map(|batch| batch.header.content.number).find(waits)
}

/// The round and the last sealed batch, if the producer could seal another.
fn unsealed(overview: &Overview) -> Option<(Round, BatchNumber)> {
    overview.office.filter(|_| overview.sealable).map(|office| (office.round, overview.sealed))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{A, B, C, OFFICE, chain, relayer, tips, view_of};

    /// What the producer is late with, if the chains are at these batches and we see all but `unseen`.
    fn late(view: &View, numbers: [BatchNumber; 3], unseen: Option<Chain>) -> Option<BatchNumber> {
        let is_live = |tip: &Tip| Some(tip.status.settings.chain) != unseen;
        undelivered(view, &Sights::new(), &tips(numbers), is_live, OFFICE)
    }

    #[test]
    fn a_producer_is_late_only_for_a_live_chain_that_could_take_its_batch() {
        let mut view = view_of(&[&[B], &[B], &[A, C]]);
        assert_eq!(late(&view, [0, 0, 0], None), Some(1));
        assert_eq!(late(&view, [0, 0, 0], Some(B)), Some(3));
        assert_eq!(late(&view, [3, 1, 0], None), Some(2));
        assert_eq!(late(&view, [3, 2, 0], None), None);
        // The second waits for the first, which is not this producer's.
        view.overview.batches[0].header.office.round += 1;
        assert_eq!(late(&view, [3, 0, 3], None), None);
        view.overview.chains[1].state.acknowledged.frozen = true;
        assert_eq!(late(&view, [3, 1, 3], None), None);
    }

    #[test]
    fn it_is_not_late_while_gas_is_at_our_own_ceiling() {
        let (relayer, view) = (relayer(vec![chain(A, &["http://127.0.0.1:9"], 1)]), view_of(&[&[A]]));
        relayer.tips.send_replace(tips([0; 3]));
        for (below, late) in [(1, Some(1)), (0, None)] {
            let price = relayer.ceiling(A).map(|ceiling| ceiling - below);
            relayer.costs.send_modify(|costs| costs.entry(A).or_default().gas_price = price);
            assert_eq!(kept_waiting(&relayer, &view, OFFICE), late);
        }
    }

    #[test]
    fn it_is_not_late_on_the_word_of_fewer_endpoints_than_must_agree() {
        let relayer = relayer(vec![chain(A, &["http://127.0.0.1:9/1", "http://127.0.0.1:9/2"], 2)]);
        relayer.tips.send_replace(tips([0; 3]));
        for (agreed, late) in [(BTreeMap::new(), None), (tips([1, 0, 0]), None), (tips([0; 3]), Some(1))] {
            relayer.agreed_tips.send_replace(agreed);
            assert_eq!(kept_waiting(&relayer, &view_of(&[&[A]]), OFFICE), late);
        }
    }

    #[test]
    fn it_is_not_late_for_a_proxy_whose_freeze_is_not_yet_acknowledged() {
        let mut tips = tips([0; 3]);
        tips.values_mut().for_each(|tip| tip.status.frozen = true);
        assert_eq!(undelivered(&view_of(&[&[B]]), &Sights::new(), &tips, |_| true, OFFICE), None);
    }

    #[test]
    fn it_is_not_late_with_a_batch_whose_needs_are_not_proved() {
        let mut view = view_of(&[&[B, C], &[A, B]]);
        view.overview.batches[0].proved = false;
        assert_eq!(late(&view, [0, 0, 0], None), None);
    }

    #[test]
    fn a_proxy_of_the_whole_state_takes_batches_by_number() {
        let (mut view, mut tips) = (view_of(&[&[B], &[B]]), tips([0, 0, 0]));
        (view.traffic, view.overview.batches[0].proved) = (None, false);
        tips.values_mut().for_each(|tip| tip.status.partial = false);
        assert_eq!(undelivered(&view, &Sights::new(), &tips, |_| true, OFFICE), None);
        tips.values_mut().for_each(|tip| tip.status.number = 1);
        assert_eq!(undelivered(&view, &Sights::new(), &tips, |_| true, OFFICE), Some(2));
    }
}
