//! What a voter owes the aggregator, as a function of what it has seen at final blocks.

use crate::{
    View,
    double_signing::Evidence,
    outlook::{self, Clocks},
    watch::Sight,
};
use lockstep_primitives::{
    Word,
    api::{AccountBytes, ChainView, Overview, Report},
    batch::{BatchNumber, Round},
    fees::Tariff,
    invocation::{Invocation, MAX_ADMITTED_STEPS, MAX_ATTESTED, MAX_REVOKED_RUN},
    keys::KeyId,
    leaf::Chain,
    message::Message,
    safeguards::{ChainSafeguards, Outlook},
    timing::notice_period,
    traffic::Delivery,
    voters::Seat,
    word::Hash,
};
use std::{collections::BTreeMap, ops::Range, sync::Arc};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Duty {
    Declare(Round),
    Ticket(Round, Seat),
    Attest {
        chain: Chain,
        first: u64,
        hashes: Vec<Hash>,
        fees: Vec<u128>,
    },
    /// The producer's, and the others' after a while.
    Admit {
        chain: Chain,
        first: u64,
        invocations: Vec<Invocation>,
    },
    AttestRevoked(Chain, Range<u64>),
    /// The producer's first, like `Admit`.
    AdmitRevoked {
        chain: Chain,
        first: u64,
        count: u32,
    },
    Seal(BatchNumber),
    Sign(Box<Message>),
    Acknowledge(Chain, Report),
    Outlook(Chain, Outlook),
    Tariff(Chain, Tariff),
    Deliveries(Chain, Vec<Delivery>),
    HoldKeys {
        serial: u64,
        key_id: KeyId,
        seat: Seat,
    },
    AnswerRollCall,
    ReportLate(Round),
    ReportDoubleSigning(Evidence),
}

/// The duties of the voter with this account and key. `nullifier` gives its nullifier for a round.
pub fn duties(
    View { overview, safeguards, .. }: &View,
    sights: &BTreeMap<Chain, Arc<Sight>>,
    clocks: Clocks,
    (account, owner): (AccountBytes, Word),
    nullifier: impl Fn(Round) -> Word,
) -> Vec<Duty> {
    // A voter that has lost its seat still signs the batch that takes the seat away, and may still be the producer.
    let signable = overview.requests.iter().filter(|request| request.missing.contains(&owner));
    let agreed = signable.filter(|request| agrees(overview, sights, clocks, &request.message));
    let mut duties: Vec<_> = agreed.map(|request| Duty::Sign(Box::new(request.message))).collect();
    if overview.sealable && overview.office.is_some_and(|office| office.producer == account) {
        duties.push(Duty::Seal(overview.sealed + 1));
    }
    let safeguards = safeguards.as_ref();
    duties.extend(safeguards.is_some_and(|all| all.roll_call.contains(&account)).then_some(Duty::AnswerRollCall));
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
        let Some(sight) = sights.get(&view.chain) else { continue };
        let guards = safeguards.and_then(|all| all.chain(view.chain));
        // The outlook goes first, so that an overdue invocation finds its chain under notice.
        duties.extend(guards.into_iter().flat_map(|guards| guard_chain(view, guards, sight, clocks, account)));
        duties.extend(for_chain(overview, view, sight, account));
        duties.extend(admission(overview, view, guards, sight));
    }
    // Last, since it takes a while and may fail.
    if safeguards.and_then(|all| all.trial.as_ref()).is_some_and(|trial| !trial.holders.contains(&account)) {
        duties.extend(overview.announced.map(|(serial, key_id)| Duty::HoldKeys { serial, key_id, seat }));
    }
    duties
}

fn agrees(overview: &Overview, sights: &BTreeMap<Chain, Arc<Sight>>, clocks: Clocks, message: &Message) -> bool {
    match *message {
        // Only once a batch of its round is known to have reached a proxy.
        Message::RevokeSkip(round) => {
            overview.skipped.iter().any(|skipped| skipped.round == round && skipped.reached)
                || sights.values().any(|sight| sight.landed.values().any(|&landed| landed == round))
        }
        // A takeover that has waited so long that its keys are about to lapse on some chain must reach none.
        Message::Batch(header) if sights.values().all(|sight| sight.status.key_id != header.content.key_id) => {
            let open = overview.chains.iter().filter(|view| !view.state.acknowledged.frozen);
            open.filter_map(|view| sights.get(&view.chain)).all(|sight| {
                let margin = notice_period(sight.status.settings.freeze_delay) / 2;
                sight.status.keys_lapse_at.is_none_or(|lapse| clocks.on(sight).saturating_add(margin) < lapse)
            })
        }
        _ => true,
    }
}

/// What a voter owes for one chain's safeguards.
fn guard_chain(
    view: &ChainView,
    guards: &ChainSafeguards,
    sight: &Sight,
    clocks: Clocks,
    account: AccountBytes,
) -> Vec<Duty> {
    let Some(&(_, reported, attested)) = guards.voters.iter().find(|(voter, ..)| *voter == account) else {
        return Vec::new();
    };
    let (chain, first) = (view.chain, view.state.admitted);
    let outlook = outlook::renewed(sight, clocks, reported).map(|outlook| Duty::Outlook(chain, outlook));
    let run = first..sight.revoked_until.min(first + u64::from(MAX_REVOKED_RUN));
    let further = run.end >= attested.max(first).saturating_add(MAX_ATTESTED.into());
    outlook.into_iter().chain(further.then_some(Duty::AttestRevoked(chain, run))).collect()
}

/// The next locked invocations, up to the first that we have not read.
fn next_invocations<'a>(view: &ChainView, sight: &'a Sight) -> Vec<&'a (Invocation, u128)> {
    (view.state.admitted..).map_while(|index| sight.invocations.get(&index)).take(MAX_ATTESTED as usize).collect()
}

/// As much of what a quorum has attested as the backlog and a block have room for.
fn admission(overview: &Overview, view: &ChainView, guards: Option<&ChainSafeguards>, sight: &Sight) -> Option<Duty> {
    let (chain, first) = (view.chain, view.state.admitted);
    let fitting = |end: u64| end.saturating_sub(first).min(overview.room.min(MAX_REVOKED_RUN).into()) as u32;
    let count = guards.map_or(0, |guards| fitting(guards.revoked_until));
    if count >= MAX_ATTESTED {
        return Some(Duty::AdmitRevoked { chain, first, count });
    }
    let mut steps = 0;
    let ready = next_invocations(view, sight).into_iter().take(fitting(view.attested) as usize);
    let ready = ready.map(|(invocation, _)| invocation).take_while(|invocation| {
        steps += invocation.terms.len();
        steps <= MAX_ADMITTED_STEPS as usize
    });
    let invocations: Vec<_> = ready.cloned().collect();
    (!invocations.is_empty()).then_some(Duty::Admit { chain, first, invocations })
}

fn for_chain(overview: &Overview, view: &ChainView, sight: &Sight, account: AccountBytes) -> Vec<Duty> {
    let (chain, first, mut duties) = (view.chain, view.state.admitted, Vec::new());
    let Some(&(_, attested, reported)) = view.voters.iter().find(|(voter, ..)| *voter == account) else {
        return duties;
    };

    let invocations = next_invocations(view, sight);
    if first + invocations.len() as u64 > attested.max(first) {
        let running = invocations.iter().scan(view.state.running, |running, (invocation, _)| {
            *running = invocation.extend(running);
            Some(*running)
        });
        let fees = invocations.iter().map(|(_, fee)| *fee).collect();
        duties.push(Duty::Attest { chain, first, hashes: running.collect(), fees });
    }

    // An endpoint that is behind an earlier one must not make us go back on our word.
    let seen = sight.status.report();
    // A proxy that pinned another root has not settled our batch, whatever its number. Its freeze still counts.
    let settled = if sight.root_mismatch { 0 } else { seen.number.min(sight.compared).min(overview.sealed) };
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
