//! Noticing that the producer keeps others waiting (R13).

use crate::{Relayer, View, patience::Patience};
use lockstep_client::Result;
use lockstep_primitives::{
    api::Overview,
    batch::{BatchNumber, Round},
};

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

        // Only chains that we can see now count: our own endpoints may be what is late.
        let tips = relayer.tips.borrow().clone();
        let seeing = tips.values().any(|(_, read)| read.elapsed() < config.grace / 2);
        let next = tips.values().map(|&(number, _)| number.saturating_add(1)).max().filter(|_| seeing);
        let proved = overview.batches.iter().filter(|batch| batch.proved && batch.header.office == office);
        let undelivered = proved.map(|batch| batch.header.content.number).find(|&number| Some(number) == next);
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

/// The round and the last sealed batch, if the producer could seal another.
fn unsealed(overview: &Overview) -> Option<(Round, BatchNumber)> {
    overview.office.filter(|_| overview.sealable).map(|office| (office.round, overview.sealed))
}
