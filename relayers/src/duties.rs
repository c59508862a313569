//! What a voter owes the aggregator, as a function of what it has seen at final blocks.

use crate::watch::Sight;
use lockstep_primitives::{
    Word,
    api::{AccountBytes, ChainView, Overview, Report},
    batch::{BatchNumber, Round},
    invocation::{Invocation, MAX_ADMITTED_STEPS, MAX_ATTESTED},
    leaf::Chain,
    message::Message,
    voters::Seat,
    word::Hash,
};
use std::{collections::BTreeMap, sync::Arc};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Duty {
    Declare(Round),
    Ticket(Round, Seat),
    Attest {
        chain: Chain,
        first: u64,
        hashes: Vec<Hash>,
    },
    /// The producer's, and the others' after a while.
    Admit {
        chain: Chain,
        first: u64,
        invocations: Vec<Invocation>,
    },
    Seal(BatchNumber),
    Sign(Box<Message>),
    Acknowledge(Chain, Report),
}

/// The duties of the voter with this account and key. `nullifier` gives its nullifier for a round.
pub fn duties(
    overview: &Overview,
    sights: &BTreeMap<Chain, Arc<Sight>>,
    (account, owner): (AccountBytes, Word),
    nullifier: impl Fn(Round) -> Word,
) -> Vec<Duty> {
    // A voter that has lost its seat still signs the batch that takes the seat away, and may still be the producer.
    let signable = overview.requests.iter().filter(|request| request.missing.contains(&owner));
    let mut duties: Vec<_> =
        signable.filter(|x| agrees(overview, sights, &x.message)).map(|x| Duty::Sign(Box::new(x.message))).collect();
    if overview.sealable && overview.office.is_some_and(|office| office.producer == account) {
        duties.push(Duty::Seal(overview.sealed + 1));
    }
    let Some(seat) = overview.voters.seat_of(&account) else { return duties };

    let election = &overview.election;
    let next = overview.block + 1;
    if (election.opens..election.closes).contains(&next) && election.candidates.iter().all(|&(other, _)| other != seat)
    {
        duties.push(Duty::Declare(election.round));
    }
    // Only once the list is closed does every voter pick the same candidate from it.
    if next >= election.closes && !election.nullifiers.contains(&nullifier(election.round)) {
        duties.extend(election.favourite(&overview.voters).map(|candidate| Duty::Ticket(election.round, candidate)));
    }
    for view in overview.chains.iter().filter(|view| !view.state.acknowledged.frozen) {
        duties.extend(sights.get(&view.chain).into_iter().flat_map(|sight| for_chain(overview, view, sight, account)));
    }
    duties
}

/// A skip is revoked only once a batch of its round is known to have reached a proxy.
fn agrees(overview: &Overview, sights: &BTreeMap<Chain, Arc<Sight>>, message: &Message) -> bool {
    let &Message::RevokeSkip(round) = message else { return true };
    overview.skipped.iter().any(|skipped| skipped.round == round && skipped.reached)
        || sights.values().any(|sight| sight.landed.values().any(|&landed| landed == round))
}

fn for_chain(overview: &Overview, view: &ChainView, sight: &Sight, account: AccountBytes) -> Vec<Duty> {
    let (chain, first, mut duties) = (view.chain, view.state.admitted, Vec::new());
    let Some(&(_, attested, reported)) = view.voters.iter().find(|(voter, ..)| *voter == account) else {
        return duties;
    };

    let invocations: Vec<_> =
        (first..).map_while(|index| sight.invocations.get(&index)).take(MAX_ATTESTED as usize).collect();
    if first + invocations.len() as u64 > attested.max(first) {
        let running = invocations.iter().scan(view.state.running, |running, invocation| {
            *running = invocation.extend(running);
            Some(*running)
        });
        duties.push(Duty::Attest { chain, first, hashes: running.collect() });
    }

    let mut steps = 0;
    let ready = invocations.into_iter().take(view.attested.saturating_sub(first).min(overview.room.into()) as usize);
    let fitting = ready.take_while(|invocation| {
        steps += invocation.terms.len();
        steps <= MAX_ADMITTED_STEPS as usize
    });
    let invocations: Vec<_> = fitting.cloned().collect();
    if !invocations.is_empty() {
        duties.push(Duty::Admit { chain, first, invocations });
    }

    // An endpoint that is behind an earlier one must not make us go back on our word.
    let seen = sight.status.report();
    // A proxy that pinned another root has not settled our batch, whatever its number. Its freeze still counts.
    let settled = if sight.root_mismatch { 0 } else { seen.number.min(overview.sealed) };
    let report = Report {
        number: settled.max(reported.number),
        keys_ready: seen.keys_ready.max(reported.keys_ready),
        frozen: seen.frozen || reported.frozen,
    };
    duties.extend((report != reported).then_some(Duty::Acknowledge(chain, report)));
    duties
}

#[cfg(test)]
mod tests;
