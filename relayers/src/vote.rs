//! Carrying out the voter's duties on the aggregator.

use crate::{
    Pass, Relayer,
    duties::{Duty, duties},
    journal::Journal,
    outbox::Outbox,
    patience::Patience,
};
use lockstep_circuits::{Instance, ticket};
use lockstep_client::{Call, Error, Result};
use lockstep_primitives::{
    api::{Overview, Ticket},
    batch::Round,
    keys::Circuit,
    leaf::Chain,
    message::Message,
    voters::{self, Seat},
};
use std::collections::BTreeMap;

pub struct Voter {
    journal: Journal,
    outbox: Outbox,
    /// For each chain, how long its next attested invocation has waited for the producer.
    admissions: BTreeMap<Chain, Patience<u64>>,
}

impl Voter {
    pub fn new(journal: Journal) -> Self {
        Self { journal, outbox: Outbox::default(), admissions: BTreeMap::new() }
    }

    async fn perform(&mut self, relayer: &Relayer, overview: &Overview, duty: Duty) -> Result<()> {
        let (identity, node) = (&relayer.config.identity, &relayer.client.aggregator.node);
        let call = match &duty {
            &Duty::Ticket(round, candidate) => {
                let call = Call::new("Voting", "cast_ticket", prove_ticket(relayer, overview, round, candidate).await?);
                self.outbox.add(duty, None, overview.block);
                tracing::info!(round, "casting a ticket");
                return node.submit_unsigned(&call).await;
            }
            Duty::Declare(round) => Call::new("Voting", "declare", round),
            Duty::Attest { chain, first, hashes } => Call::new("Voting", "attest", (chain, first, hashes)),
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
        self.outbox.add(duty, Some(nonce), overview.block);
        node.submit(&call, &identity.substrate, nonce).await?;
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
        let mut due = duties(overview, &relayer.sights(), (identity.account(), identity.owner()), nullifier);
        let turn = relayer.turn(overview, overview.office.map(|office| office.producer));
        due.retain(|duty| match *duty {
            Duty::Admit { chain, first, .. } => {
                self.admissions.entry(chain).or_default().has_run_out(Some(first), turn)
            }
            _ => true,
        });
        if due.is_empty() {
            return Ok(());
        }

        self.outbox.settle(overview.block, view.nonce);
        self.outbox.forget_dropped(relayer.client.aggregator.node.next_nonce(identity.account()).await?);
        let mut result = Ok(());
        for duty in due {
            if !self.outbox.covers(&duty) {
                // One duty that cannot be done must not keep the others from being done.
                result = result.and(self.perform(relayer, overview, duty).await);
            }
        }
        result
    }
}

async fn prove_ticket(relayer: &Relayer, overview: &Overview, round: Round, candidate: Seat) -> Result<Ticket> {
    let failed = |cause: String| Error::Input(format!("cannot prove a ticket: {cause}"));
    let (owners, key) = (overview.voters.owners(), &relayer.config.identity.key);
    let levels = (owners.len().max(1).ilog2() / 2) as u8;
    let circuit = ticket::Ticket::new(overview.deployment, levels, &owners, key, round, candidate);
    let circuit = circuit.map_err(|error| failed(error.to_string()))?;
    let (keys, key_id, nullifier) = (relayer.keys.clone(), overview.key_id, circuit.nullifier());
    let proof =
        tokio::task::spawn_blocking(move || keys.prove(&key_id, Circuit::Ticket, &Instance::Ticket(circuit))).await;
    let proof = proof.map_err(|error| failed(error.to_string()))?.map_err(|error| failed(error.to_string()))?;
    Ok(Ticket { round, candidate, nullifier, proof })
}
