//! The proofs that a voter makes itself: its tickets, and those that show that it holds announced keys.

use crate::Relayer;
use lockstep_circuits::{Instance, ticket, trial_exit};
use lockstep_client::{Error, Result};
use lockstep_primitives::{
    Word,
    api::{Overview, Ticket},
    batch::Round,
    groth16::Proof,
    keys::{Circuit, KeyId},
    safeguards::Holding,
    trial,
    voters::Seat,
};
use std::fmt::Display;

pub async fn ticket(relayer: &Relayer, overview: &Overview, round: Round, candidate: Seat) -> Result<Ticket> {
    ticket_under(relayer, overview, (overview.deployment, overview.key_id), round, candidate).await
}

pub async fn holding(
    relayer: &Relayer,
    overview: &Overview,
    serial: u64,
    key_id: KeyId,
    seat: Seat,
) -> Result<Holding> {
    let seed = trial::seed(overview.deployment, serial);
    let Ticket { nullifier, proof: ticket, .. } = ticket_under(relayer, overview, (seed, key_id), 0, seat).await?;
    let exit = trial_exit(seed).map_err(|error| failed(Circuit::Exit, error))?;
    Ok(Holding { serial, nullifier, ticket, exit: prove(relayer, key_id, Circuit::Exit, exit).await? })
}

async fn ticket_under(
    relayer: &Relayer,
    overview: &Overview,
    (deployment, key_id): (Word, KeyId),
    round: Round,
    candidate: Seat,
) -> Result<Ticket> {
    let (owners, key) = (overview.voters.owners(), &relayer.config.identity.key);
    let levels = (owners.len().max(1).ilog2() / 2) as u8;
    let circuit = ticket::Ticket::new(deployment, levels, &owners, key, round, candidate);
    let circuit = circuit.map_err(|error| failed(Circuit::Ticket, error))?;
    let nullifier = circuit.nullifier();
    let proof = prove(relayer, key_id, Circuit::Ticket, Instance::Ticket(circuit)).await?;
    Ok(Ticket { round, candidate, nullifier, proof })
}

async fn prove(relayer: &Relayer, key_id: KeyId, circuit: Circuit, instance: Instance) -> Result<Proof> {
    let keys = relayer.keys.clone();
    let proof = tokio::task::spawn_blocking(move || keys.prove(&key_id, circuit, &instance)).await;
    proof.map_err(|error| failed(circuit, error))?.map_err(|error| failed(circuit, error))
}

fn failed(circuit: Circuit, cause: impl Display) -> Error {
    Error::Input(format!("cannot prove {}: {cause}", if circuit == Circuit::Exit { "an exit" } else { "a ticket" }))
}
