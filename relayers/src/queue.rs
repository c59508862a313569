//! What a voter attests and admits of a chain's queue. It goes as far ahead as it can see, and the outbox leaves out
//! what is on its way, so no step waits for the one before it to be final on the aggregator.

use crate::{duties::Duty, watch::Sight};
use lockstep_primitives::{
    api::ChainView,
    invocation::{
        Invocation, MAX_ADMITTED_STEPS, MAX_ATTESTED, MAX_REVOKED_RUN, attestable, is_worth_attesting, page_of,
    },
    safeguards::ChainSafeguards,
};

/// The most steps that are on their way to be admitted. Users' bundles and the sender's other duties wait behind them.
const MAX_STEPS_IN_FLIGHT: usize = 2_048;

/// The locked invocations that are not admitted, up to the first that we have not read, each with its index and fee.
fn waiting<'a>(view: &ChainView, sight: &'a Sight) -> Vec<(u64, &'a Invocation, u128)> {
    let read = |index| sight.invocations.get(&index).map(|(invocation, fee)| (index, invocation, *fee));
    attestable(view.state.admitted).map_while(read).collect()
}

/// The pages that reach past what we have `attested`.
pub fn pages(view: &ChainView, sight: &Sight, attested: u64) -> Vec<Duty> {
    let page = |page: &[(u64, &Invocation, u128)]| {
        let (first, end) = (page.first()?.0, page.last()?.0 + 1);
        (end > attested && is_worth_attesting(end, view.state.admitted)).then(|| {
            let (digests, fees) = page.iter().map(|&(_, invocation, fee)| (invocation.digest(), fee)).unzip();
            Duty::AttestPage { chain: view.chain, first, digests, fees }
        })
    };
    waiting(view, sight).chunk_by(|a, b| page_of(a.0) == page_of(b.0)).filter_map(page).collect()
}

/// What a runtime of version 1 takes in their place: running hashes, from the head of the queue.
pub fn stretch(view: &ChainView, sight: &Sight, attested: u64) -> Option<Duty> {
    let running = waiting(view, sight).into_iter().scan(view.state.running, |running, (_, invocation, _)| {
        *running = invocation.extend(running);
        Some(*running)
    });
    let (first, hashes): (_, Vec<_>) = (view.state.admitted, running.take(MAX_ATTESTED as usize).collect());
    (first + hashes.len() as u64 > attested.max(first)).then_some(Duty::Attest { chain: view.chain, first, hashes })
}

/// As much of what a quorum has attested as the backlog has room for, in calls that each fit a block and a page.
pub fn admissions(view: &ChainView, guards: Option<&ChainSafeguards>, sight: &Sight, room: u32) -> Vec<Duty> {
    let (chain, first) = (view.chain, view.state.admitted);
    let fitting = |end: u64| end.saturating_sub(first).min(room.into()) as u32;
    let count = guards.map_or(0, |guards| fitting(guards.revoked_until).min(MAX_REVOKED_RUN));
    if count >= MAX_ATTESTED {
        return vec![Duty::AdmitRevoked { chain, first, count }];
    }
    let (mut calls, mut in_call, mut in_flight) = (Vec::<(u64, Vec<Invocation>)>::new(), 0, 0);
    for (index, invocation, _) in waiting(view, sight).into_iter().take(fitting(view.attested) as usize) {
        let steps = invocation.terms.len();
        (in_call, in_flight) = (in_call + steps, in_flight + steps);
        match calls.last_mut() {
            _ if in_flight > MAX_STEPS_IN_FLIGHT => break,
            Some((first, call)) if page_of(*first) == page_of(index) && in_call <= MAX_ADMITTED_STEPS as usize => {
                call.push(invocation.clone())
            }
            _ => {
                calls.push((index, vec![invocation.clone()]));
                in_call = steps;
            }
        }
    }
    calls.into_iter().map(|(first, invocations)| Duty::Admit { chain, first, invocations }).collect()
}
