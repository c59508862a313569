//! What a voter owes the aggregator, as a function of what it has seen at final blocks.

use crate::{
    View,
    double_signing::Evidence,
    outlook::{self, Clocks},
    queue,
    watch::Sight,
};
use lockstep_primitives::{
    Word,
    api::{AccountBytes, ChainView, Overview, Report},
    batch::{BatchNumber, Round},
    fees::Tariff,
    invocation::{Invocation, MAX_ATTESTED, MAX_REVOKED_RUN},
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
    /// For a runtime of version 1.
    Attest {
        chain: Chain,
        first: u64,
        hashes: Vec<Hash>,
    },
    AttestPage {
        chain: Chain,
        first: u64,
        digests: Vec<Hash>,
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
    View { overview, safeguards, traffic, .. }: &View,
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
        let seals = traffic.as_ref().map_or(1, |traffic| traffic.seals.max(1));
        duties.extend((1..=seals.into()).map(|ahead: u64| Duty::Seal(overview.sealed + ahead)));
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
    let open = overview.chains.iter().filter(|view| !view.state.acknowledged.frozen);
    // Chains share the backlog's room, so that a busy one cannot keep another's locks waiting.
    let room =
        overview.room.div_ceil(open.clone().filter(|view| view.attested > view.state.admitted).count().max(1) as u32);
    for view in open {
        let Some(sight) = sights.get(&view.chain) else { continue };
        let guards = safeguards.and_then(|all| all.chain(view.chain));
        // The outlook goes first, so that an overdue invocation finds its chain under notice.
        duties.extend(guards.into_iter().flat_map(|guards| guard_chain(view, guards, sight, clocks, account)));
        if let Some(&(_, attested, reported)) = view.voters.iter().find(|(voter, ..)| *voter == account) {
            match traffic {
                Some(_) => duties.extend(queue::pages(view, sight, attested)),
                None => duties.extend(queue::stretch(view, sight, attested)),
            }
            duties.extend(acknowledgement(overview, view.chain, sight, reported));
        }
        duties.extend(queue::admissions(view, guards, sight, room));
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

fn acknowledgement(overview: &Overview, chain: Chain, sight: &Sight, reported: Report) -> Option<Duty> {
    // An endpoint that is behind an earlier one must not make us go back on our word.
    let seen = sight.status.report();
    // A proxy that pinned another root has not settled our batch, whatever its number. Its freeze still counts.
    let settled = if sight.root_mismatch { 0 } else { seen.number.min(sight.compared).min(overview.sealed) };
    let report = Report {
        number: settled.max(reported.number),
        keys_ready: seen.keys_ready.max(reported.keys_ready),
        frozen: seen.frozen || reported.frozen,
    };
    (report != reported).then_some(Duty::Acknowledge(chain, report))
}

#[cfg(test)]
mod tests;
