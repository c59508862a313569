//! Checks of what keeps one party from stopping the network: notices, retirement, and the trial of new keys.

use super::Report;
use crate::operate::governance::describe_trial;
use lockstep_client::{Aggregator, Result, native::Status, wallet::time};
use lockstep_primitives::{
    api::Overview,
    leaf::Chain,
    safeguards::{ChainSafeguards, Safeguards},
    timing,
    traffic::Traffic,
};

/// What the aggregator says beyond its overview, as far as it could be read.
#[derive(Default)]
pub struct Guards {
    safeguards: Option<Safeguards>,
    pub traffic: Option<Traffic>,
    /// How many seconds a bond stays slashable after its voter has left.
    unbonding: Option<u64>,
}

impl Guards {
    pub async fn read(report: &mut Report, aggregator: &Aggregator) -> Self {
        let remedy = "check the node's log, and run this again";
        let safeguards = report.need(aggregator.safeguards().await, "the safeguards cannot be read", remedy);
        if safeguards == Some(None) {
            report.warn(
                "the runtime is of version 1, which heeds no notice and tries no keys",
                "have the council upgrade it, as docs/upgrading.md says",
            );
        }
        let traffic = report.need(aggregator.traffic().await, "the routes and prices cannot be read", remedy).flatten();
        let unbonding = report.need(unbonding(aggregator).await, "the unbonding period cannot be read", remedy);
        Self { safeguards: safeguards.flatten(), traffic, unbonding: unbonding.flatten() }
    }

    pub fn check_aggregator(&self, report: &mut Report, overview: &Overview) {
        let Some(safeguards) = &self.safeguards else { return };
        if let Some(number) = safeguards.held {
            report.fail(
                &format!("batch {number} is held, because a proxy that it needs might freeze before it arrives"),
                "bring that chain's queue up to date, or have the council pass `governance propose retire-chain`",
            );
        }
        let Some(trial) = &safeguards.trial else { return };
        let finding = format!("the announced keys are on trial: {}", describe_trial(trial, overview));
        if trial.unproved.is_empty() && trial.holders.len() >= overview.voters.quorum() {
            report.ok(&finding);
        } else {
            report.warn(&finding, "copy them into the key directory of every prover and voter, before they lapse");
        }
    }

    /// Tells of a retired chain. Nothing more is asked of one, as it may well be dead.
    pub fn report_retired(&self, report: &mut Report, chain: Chain) -> bool {
        let Some(last) = self.standing(chain).and_then(|standing| standing.retired_after) else { return false };
        report.warn(
            &format!("the chain is retired after batch {last}, and is not checked"),
            "its users leave with `lockstep force-exit`, `freeze` and `exit`; then take it out of the network file",
        );
        true
    }

    pub fn check_proxy(&self, report: &mut Report, chain: Chain, status: &Status) {
        if status.frozen {
            return;
        }
        let remedy = "get its waiting invocations settled: check the relayers' endpoints and gas there, or run \
            `lockstep deliver`";
        if let Some(ends) = status.notice_ends() {
            report.fail(&format!("notice is given: anyone can freeze the proxy after {}", time::format(ends)), remedy);
        } else if self.standing(chain).is_some_and(|standing| standing.under_notice) {
            report.fail("the chain is under notice, so only its forced exits are applied", remedy);
        }
        if let Some(usable) = status.keys_usable_at.filter(|_| status.keys_waiting()) {
            let until = status.keys_lapse_at.map_or("for good".into(), |time| format!("until {}", time::format(time)));
            report.warn(
                &format!("new keys are waiting, which can take over from {} on, {until}", time::format(usable)),
                "verify their ceremony; whoever does not trust them should leave now",
            );
        }
        let freeze_delay = status.settings.freeze_delay;
        let needed = freeze_delay.saturating_add(timing::notice_period(freeze_delay));
        if let Some(unbonding) = self.unbonding.filter(|&unbonding| unbonding < needed) {
            report.warn(
                &format!("voters unbond in {unbonding} s, but this proxy's freeze delay and notice take {needed} s"),
                "have the council raise `unbonding_period`, or voters who stall it can take their bonds out first",
            );
        }
    }

    fn standing(&self, chain: Chain) -> Option<&ChainSafeguards> {
        self.safeguards.as_ref()?.chain(chain)
    }
}

/// The unbonding period in seconds. It is set in blocks, each of which takes a slot or more.
async fn unbonding(aggregator: &Aggregator) -> Result<Option<u64>> {
    let settings = aggregator.node.storage::<(u128, u32, u32)>("VoterRegistry", "Settings", &[], None).await?;
    let millis: u64 = aggregator.node.read("AuraApi_slot_duration", (), None).await?;
    Ok(settings.map(|(_min_bond, _change_interval, blocks)| millis.saturating_mul(blocks.into()) / 1_000))
}

#[cfg(test)]
mod tests {
    use super::*;
    use lockstep_client::native::Settings;

    fn guards(under_notice: bool, retired_after: Option<u64>, unbonding: u64) -> Guards {
        let (chain, outlook, revoked_until, voters) = Default::default();
        let chains = vec![ChainSafeguards { chain, outlook, under_notice, retired_after, revoked_until, voters }];
        let (format, held, trial, late, unsigned_tickets, roll_call) = Default::default();
        let safeguards = Safeguards { format, chains, held, trial, late, unsigned_tickets, roll_call };
        Guards { safeguards: Some(safeguards), traffic: None, unbonding: Some(unbonding) }
    }

    /// How many warnings and failures a proxy gets.
    fn findings(guards: &Guards, status: Status) -> (usize, usize) {
        let (mut report, settings) = (Report::default(), Settings { freeze_delay: 100, ..Settings::default() });
        if !guards.report_retired(&mut report, 0) {
            guards.check_proxy(&mut report, 0, &Status { settings, ..status });
        }
        (report.warnings, report.failures)
    }

    #[test]
    fn each_danger_to_a_proxy_is_found_and_a_sound_one_passes() {
        let (sound, calm) = (Status { version: 2, now: 50, ..Status::default() }, guards(false, None, 125));
        let keys = Status { keys_usable_at: Some(40), keys_lapse_at: Some(51), ..sound };
        assert_eq!(findings(&calm, sound), (0, 0));
        assert_eq!(findings(&calm, Status { noticed_at: Some(1), ..sound }), (0, 1));
        assert_eq!(findings(&guards(true, None, 125), sound), (0, 1));
        assert_eq!(findings(&guards(true, Some(4), 125), sound), (1, 0));
        assert_eq!(findings(&guards(false, None, 124), sound), (1, 0));
        assert_eq!((findings(&calm, keys), findings(&calm, Status { now: 51, ..keys })), ((1, 0), (0, 0)));
    }
}
