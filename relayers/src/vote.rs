//! Carrying out the voter's duties on the aggregator.

use crate::{
    Pass, Relayer, View, costs,
    duties::{Duty, duties},
    journal::Journal,
    lateness::Lateness,
    outbox::Outbox,
    outlook::Clocks,
    patience::Patience,
    proofs,
};
use lockstep_client::{Call, Error, Result};
use lockstep_primitives::{leaf::Chain, message::Message, voters};
use std::{
    collections::BTreeMap,
    time::{Instant, UNIX_EPOCH},
};

pub struct Voter {
    journal: Journal,
    outbox: Outbox,
    /// For each chain, how long its next attested invocation has waited for the producer.
    admissions: BTreeMap<Chain, Patience<u64>>,
    lateness: Lateness,
    /// When we last tried to prove with announced keys. They may take weeks to arrive.
    keys_tried: Option<Instant>,
}

impl Voter {
    pub fn new(journal: Journal) -> Self {
        let (outbox, admissions, lateness, keys_tried) = Default::default();
        Self { journal, outbox, admissions, lateness, keys_tried }
    }

    async fn perform(&mut self, relayer: &Relayer, view: &View, duty: Duty) -> Result<()> {
        let (overview, identity, node) = (&view.overview, &relayer.config.identity, &relayer.client.aggregator.node);
        let call = match &duty {
            &Duty::Ticket(round, candidate) => {
                let ticket = proofs::ticket(relayer, overview, round, candidate).await?;
                if view.safeguards.as_ref().is_none_or(|safeguards| safeguards.unsigned_tickets) {
                    self.outbox.add(duty, None, overview.block);
                    tracing::info!(round, "casting a ticket");
                    return node.submit_unsigned(&Call::new("Voting", "cast_ticket", ticket)).await;
                }
                Call::new("Voting", "cast_signed_ticket", ticket)
            }
            &Duty::HoldKeys { serial, key_id, seat } => {
                self.keys_tried = Some(Instant::now());
                Call::new("Voting", "hold_keys", proofs::holding(relayer, overview, serial, key_id, seat).await?)
            }
            Duty::AnswerRollCall => Call::new("VoterRegistry", "answer_roll_call", ()),
            Duty::AttestRevoked(chain, run) => Call::new("Voting", "attest_revoked", (chain, run.start, run.end)),
            Duty::AdmitRevoked { chain, first, count } => Call::new("Voting", "admit_revoked", (chain, first, count)),
            Duty::Outlook(chain, outlook) => Call::new("Voting", "report_outlook", (chain, outlook)),
            Duty::ReportLate(round) => Call::new("Voting", "report_late", round),
            Duty::ReportDoubleSigning(evidence) => Call::new("Voting", "report_equivocation", evidence),
            Duty::Declare(round) => Call::new("Voting", "declare", round),
            Duty::Attest { chain, first, hashes } => Call::new("Voting", "attest", (chain, first, hashes)),
            Duty::AttestPage { chain, first, digests, fees } => {
                Call::new("Voting", "attest_paid", (chain, first, digests, fees))
            }
            Duty::Tariff(chain, tariff) => Call::new("Voting", "report_tariff", (chain, tariff)),
            Duty::Deliveries(chain, seen) => Call::new("Voting", "report_deliveries", (chain, seen)),
            Duty::Admit { chain, first, invocations } => Call::new("Voting", "admit", (chain, first, invocations)),
            Duty::Seal(_) => Call::new("Voting", "seal", ()),
            Duty::Acknowledge(chain, report) => Call::new("Voting", "acknowledge", (chain, report)),
            Duty::Sign(message) => {
                if let Message::Batch(header) = **message {
                    self.journal.commit_to(&header.content)?;
                }
                Call::new("Voting", "sign", (message, identity.key.sign(message.digest(overview.deployment))))
            }
        };
        let nonce = node.next_nonce(identity.account()).await?;
        // Noted first: if the connection breaks now, the next nonce will tell whether the node got it.
        self.outbox.add(duty.clone(), Some(nonce), overview.block);
        let submitted = node.submit(&call, &identity.substrate, nonce).await;
        if let Err(Error::Refused(_)) = submitted {
            self.outbox.withdraw(&duty);
        }
        submitted?;
        if let Duty::ReportDoubleSigning(sent) = duty {
            relayer.evidence.send_modify(|all| all.retain(|evidence| *evidence != sent));
        }
        tracing::info!(call = call.name, nonce, block = overview.block, "submitted");
        relayer.counters.sent(call.name);
        Ok(())
    }
}

impl Pass for Voter {
    async fn pass(&mut self, relayer: &Relayer) -> Result<()> {
        let (Some(view), identity) = (relayer.view(), &relayer.config.identity) else { return Ok(()) };
        let overview = &view.overview;
        let nullifier = |round| voters::nullifier(identity.key.expose(), overview.deployment, round);
        let clocks = Clocks { aggregator: overview.time, own: UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() };
        let (sights, stranded) = (relayer.sights(), relayer.stranded());
        let mut due = duties(&view, &sights, clocks, (identity.account(), identity.owner()), nullifier);
        due.extend(costs::reports(&view, &sights, &relayer.costs.borrow(), &stranded, identity.account()));
        due.extend(self.lateness.check(relayer, &view).await?.map(Duty::ReportLate));
        due.extend(relayer.evidence.borrow().iter().cloned().map(Duty::ReportDoubleSigning));
        let turn = relayer.turn(overview, overview.office.map(|office| office.producer));
        due.retain(|duty| match *duty {
            Duty::Admit { chain, .. } | Duty::AdmitRevoked { chain, .. } => {
                let head = overview.chains.iter().find(|view| view.chain == chain).map(|view| view.state.admitted);
                self.admissions.entry(chain).or_default().has_run_out(head, turn)
            }
            Duty::HoldKeys { .. } => self.keys_tried.is_none_or(|tried| tried.elapsed() >= relayer.config.grace),
            _ => true,
        });
        self.outbox.settle(overview.block, view.nonce);
        if due.is_empty() {
            return Ok(());
        }

        self.outbox.forget_dropped(relayer.client.aggregator.node.next_nonce(identity.account()).await?);
        let mut result = Ok(());
        for duty in due {
            if let Some(duty) = self.outbox.rest_of(duty, overview) {
                // One duty that cannot be done must not keep the others from being done.
                result = result.and(self.perform(relayer, &view, duty).await);
            }
        }
        result
    }
}
