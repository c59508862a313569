//! A bundle's way through the stages, as the JSON of `/api/bundle`.

use crate::{snapshot::Snapshot, tokens::Label};
use alloy::primitives::B256;
use lockstep_client::{
    native::{Entry, Status},
    wallet::address,
};
use lockstep_primitives::{
    api::{BundleId, BundleStatus, Overview, Verdict},
    effect::Payout,
    leaf::Chain,
};
use serde::Serialize;
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// The most other invocations of one transaction that are linked to.
const MAX_SIBLINGS: usize = 32;
const RETIRED: &str = "Its chain is retired. `lockstep revoke`, or `freeze` and `exit`, takes the funds back.";

/// What the chains know of a bundle.
pub struct Facts {
    pub id: BundleId,
    pub status: Option<BundleStatus>,
    /// Until the aggregator has it: its proxy at the newest block, and its entry there.
    pub latest: Option<Status>,
    pub entry: Option<Entry>,
    /// If it was found by its transaction: that one's time, and its other invocations.
    pub invoked_at: Option<u64>,
    pub siblings: Vec<u64>,
    /// When each chain settled its batch, if that is recent.
    pub finalized_at: BTreeMap<Chain, u64>,
}

impl Facts {
    pub fn new(id: BundleId) -> Self {
        let (status, latest, entry, invoked_at, siblings, finalized_at) = Default::default();
        Self { id, status, latest, entry, invoked_at, siblings, finalized_at }
    }
}

#[derive(Serialize)]
struct Stage {
    name: String,
    done: bool,
    /// When it was passed, where a chain records that.
    time: Option<u64>,
    /// What it waits for, if it is next.
    #[serde(skip)]
    needs: String,
}

fn stage(name: impl Into<String>, done: bool, time: Option<u64>, needs: impl Into<String>) -> Stage {
    Stage { name: name.into(), done, time, needs: needs.into() }
}

pub fn journey(snapshot: &Snapshot, facts: &Facts) -> Value {
    let (id, mut stages, siblings) = match facts.id {
        BundleId::Signed(digest) => (digest.to_string(), Vec::new(), Vec::new()),
        BundleId::Invoked(chain, index) => {
            let id = |index: &u64| format!("{}:{index}", snapshot.name(chain));
            let siblings = facts.siblings.iter().take(MAX_SIBLINGS).map(id).collect();
            (id(&index), in_the_queue(snapshot, facts, chain, index), siblings)
        }
    };
    stages.extend(in_a_batch(snapshot, facts));

    let (frozen, returned) =
        (facts.latest.is_some_and(|status| status.frozen), facts.entry.is_some_and(|entry| entry.returned));
    let retired =
        matches!(facts.id, BundleId::Invoked(chain, _) if facts.status.is_none() && snapshot.is_retired(chain));
    let verdict = facts.status.as_ref().map(|status| &status.verdict);
    let (outcome, reason) = match verdict {
        Some(Verdict::Applied(_)) => ("applied", None),
        Some(Verdict::Refunded(failure)) => ("refunded", Some(format!("Refunded, because it fails at {failure}."))),
        None if frozen && returned => ("refunded", Some("Its proxy is frozen, and has returned the funds.".into())),
        None if frozen => ("frozen", Some("Its proxy is frozen. `lockstep exit` takes the funds back.".into())),
        None if retired && !returned => ("pending", Some(RETIRED.into())),
        None if !returned => ("pending", None),
        Some(Verdict::Revoked) | None => ("revoked", Some("Its sender revoked it, and has the funds back.".into())),
    };
    let payouts = match verdict {
        Some(Verdict::Applied(payouts)) => payouts.iter().map(|each| payout(snapshot, each)).collect(),
        _ => Vec::new(),
    };
    let waiting = stages
        .iter()
        .find(|stage| !stage.done && !frozen && !retired)
        .map(|stage| format!("Waiting for {}.", stage.needs));
    json!({
        "id": id,
        "outcome": outcome,
        "reason": reason,
        "waiting": waiting,
        "stages": stages,
        "payouts": payouts,
        "siblings": siblings,
    })
}

/// The stages before the aggregator runs an invoked bundle.
fn in_the_queue(snapshot: &Snapshot, facts: &Facts, chain: Chain, index: u64) -> Vec<Stage> {
    let (name, overview) = (snapshot.name(chain), snapshot.overview.value.as_deref());
    let view = overview.and_then(|overview| overview.chains.iter().find(|view| view.chain == chain));
    let attested = facts.status.is_some() || view.is_some_and(|view| view.attested > index);
    let locked = attested || facts.latest.is_some_and(|status| status.locked > index);
    let is_final = snapshot.chains[&chain].0.value.as_ref().is_some_and(|status| status.locked > index);
    let attestation = match overview.zip(view) {
        Some((overview, view)) if is_final => {
            let count = view.voters.iter().filter(|(_, attested, _)| *attested > index).count();
            format!("voters to attest: {count} have, and it takes {} that agree", overview.voters.quorum())
        }
        _ if is_final => format!("the aggregator to show chain {name}"),
        _ => format!("the lock to become final on chain {name}"),
    };
    vec![
        stage(format!("Invoked on {name}"), true, facts.invoked_at, ""),
        stage("Locked", locked, facts.entry.and_then(|entry| entry.locked_at), "a relayer to lock it"),
        stage("Attested", attested, None, attestation),
    ]
}

/// The stages from the simulation on.
fn in_a_batch(snapshot: &Snapshot, facts: &Facts) -> Vec<Stage> {
    let status = facts.status.as_ref();
    let (batch, overview) = (status.and_then(|status| status.batch), snapshot.overview.value.as_deref());
    let timed = |name: &str, time: Option<u64>, needs: &str| stage(name, time.is_some(), time, needs);
    let timeline = batch.map(|(_, timeline)| timeline).unwrap_or_default();
    let holds = |test: fn(&Overview) -> bool| overview.is_some_and(test);
    let admission = if holds(|x| x.room == 0) { "room in the aggregator's backlog" } else { "a relayer to admit it" };
    let sealing =
        if holds(|x| x.office.is_none()) { "a producer to be elected" } else { "the producer to seal a batch" };
    let unleased = holds(|x| !x.jobs.is_empty() && x.jobs.iter().all(|job| job.lease.is_none()));
    let sealed = batch.map_or("Sealed".into(), |(number, _)| format!("Sealed in batch {number}"));
    let mut stages = vec![
        timed("Simulated", status.map(|status| status.simulated), admission),
        timed(&sealed, batch.map(|_| timeline.sealed), sealing),
        timed("Signed", timeline.signed, "a quorum to sign the batch"),
        timed("Proved", timeline.proved, if unleased { "a prover to take the jobs" } else { "the batch's proofs" }),
    ];
    for (&chain, (reading, _)) in snapshot.chains.iter().filter(|(chain, _)| takes(snapshot, facts, **chain)) {
        let view = overview.and_then(|overview| overview.chains.iter().find(|view| view.chain == chain));
        let acknowledged = view.map(|view| view.state.acknowledged).unwrap_or_default();
        let last = reading.value.as_ref().map_or(0, |status| status.number).max(acknowledged.number);
        let done = batch.is_some_and(|(number, _)| last >= number);
        // A frozen or retired chain takes no more batches, and one that has not joined takes none yet.
        if done || !(acknowledged.frozen || overview.is_some() && view.is_none()) {
            let name = snapshot.name(chain);
            let trouble = reading.trouble.as_ref().map(|trouble| format!(" ({trouble})")).unwrap_or_default();
            let needs = format!("the batch to be delivered and final on chain {name}{trouble}");
            stages.push(stage(format!("Finalized on {name}"), done, facts.finalized_at.get(&chain).copied(), needs));
        }
    }
    stages.push(timed("Acknowledged", timeline.settled, "a quorum to acknowledge the batch on each of its chains"));
    stages
}

/// Whether a chain settles the bundle's batch. Before and after the aggregator holds its manifest, that is known only
/// of the bundle's own chains, and of those that were seen to.
fn takes(snapshot: &Snapshot, facts: &Facts, chain: Chain) -> bool {
    let status = facts.status.as_ref();
    let manifest = status.and_then(|status| snapshot.manifest(status.batch?.0));
    let pays = |payouts: &[Payout]| payouts.iter().any(|payout| payout.asset.chain == chain);
    !snapshot.is_partial(chain)
        || manifest.is_some_and(|manifest| manifest.leg(chain).is_some())
        || matches!(facts.id, BundleId::Invoked(own, _) if own == chain)
        || status.is_some_and(|status| matches!(&status.verdict, Verdict::Applied(payouts) if pays(payouts)))
        || facts.finalized_at.contains_key(&chain)
}

fn payout(snapshot: &Snapshot, payout: &Payout) -> Value {
    let token = Label::of(snapshot, payout.asset);
    let kind = snapshot.network.kind(payout.asset);
    let to = kind.map_or_else(|_| B256::from(payout.to.0).to_string(), |kind| address::format(payout.to, kind));
    json!({ "amount": token.amount(payout.amount), "token": token, "to": to, "call": payout.call.is_some() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::Reading;
    use lockstep_client::{Network, network::ChainConfig};
    use lockstep_primitives::{
        BoundedVec, Word,
        leaf::Asset,
        manifest::{Leg, Manifest},
        safeguards::{ChainSafeguards, Safeguards},
        traffic::Traffic,
    };

    fn reading<T>(value: Option<T>) -> Reading<T> {
        Reading { value: value.map(Into::into), trouble: None }
    }

    /// The journey of invocation 0 before the aggregator has it, given its proxy's newest and final states.
    fn queued(latest: Status, settled: Status, returned: bool) -> Value {
        queued_under(None, latest, settled, returned)
    }

    fn queued_under(safeguards: Option<Safeguards>, latest: Status, settled: Status, returned: bool) -> Value {
        let chains = vec![ChainConfig { name: "A".into(), ..Default::default() }];
        let network =
            &Network { version: 1, deployment: Word::ZERO, aggregator: vec![], chains, accounts: Default::default() };
        let chains = [(0, (reading(Some(settled)), reading(None)))].into();
        let safeguards = reading(Some(safeguards));
        let snapshot = Snapshot {
            network,
            overview: reading(None),
            safeguards,
            traffic: reading(None),
            offers: reading(None),
            chains,
        };
        let (sender, token) = Default::default();
        let entry = Entry { sender, token, amount: 1, fee: 0, block: 1, locked_at: None, returned };
        journey(&snapshot, &Facts { latest: Some(latest), entry: Some(entry), ..Facts::new(BundleId::Invoked(0, 0)) })
    }

    #[test]
    fn a_journey_passes_only_the_chains_that_settle_its_batch() {
        let (version, deployment, aggregator, chains, accounts) = Default::default();
        let network = &Network { version, deployment, aggregator, chains, accounts };
        // Chain 5 pins the whole state. Chain 3 has a leg in batch 7, and chain 4 has a later batch.
        let status =
            |chain| Status { partial: chain != 5, number: if chain == 4 { 9 } else { 0 }, ..Status::default() };
        let chains = (0..6).map(|chain| (chain, (reading(Some(status(chain))), reading(None)))).collect();
        let manifests = vec![(7, Manifest(BoundedVec::truncate_from(vec![Leg { chain: 3, ..Leg::default() }])))];
        let traffic = Traffic { delivered: 0, manifests, chains: vec![], ..Traffic::default() };
        let (overview, safeguards, offers) = (reading(None), reading(None), reading(None));
        let snapshot =
            Snapshot { network, overview, safeguards, traffic: reading(Some(Some(traffic))), offers, chains };

        let asset = Asset { chain: 1, ..Asset::default() };
        let payout = Payout { to: Default::default(), asset, amount: 1, call: None };
        let verdict = Verdict::Applied(BoundedVec::truncate_from(vec![payout]));
        let status = Some(BundleStatus { simulated: 1, verdict, batch: Some((7, Default::default())) });
        let facts = Facts { status, finalized_at: [(2, 1)].into(), ..Facts::new(BundleId::Invoked(0, 0)) };
        let stages = in_a_batch(&snapshot, &facts);
        let chains: Vec<_> = stages.iter().filter_map(|stage| stage.name.strip_prefix("Finalized on ")).collect();
        assert_eq!(chains, ["0", "1", "2", "3", "5"]);
    }

    #[test]
    fn an_invocation_waits_for_its_lock_and_then_for_finality() {
        let open = Status { length: 1, ..Status::default() };
        assert_eq!(queued(open, open, false)["waiting"], "Waiting for a relayer to lock it.");
        let locked = Status { locked: 1, ..open };
        assert_eq!(queued(locked, open, false)["waiting"], "Waiting for the lock to become final on chain A.");
    }

    #[test]
    fn an_invocation_on_a_retired_chain_waits_for_nothing() {
        let (chain, outlook, under_notice, revoked_until, voters) = Default::default();
        let chains =
            vec![ChainSafeguards { chain, outlook, under_notice, retired_after: Some(3), revoked_until, voters }];
        let (format, held, trial, late, unsigned_tickets, roll_call) = Default::default();
        let safeguards = Safeguards { format, chains, held, trial, late, unsigned_tickets, roll_call };
        let open = Status { length: 1, ..Status::default() };
        let stuck = queued_under(Some(safeguards), open, open, false);
        assert_eq!((&stuck["reason"], &stuck["waiting"]), (&json!(RETIRED), &Value::Null));
    }

    #[test]
    fn a_returned_invocation_is_revoked_unless_its_proxy_is_frozen() {
        let open = Status { length: 1, ..Status::default() };
        let frozen = Status { locked: 1, frozen: true, ..open };
        assert_eq!(queued(open, open, true)["outcome"], "revoked");
        assert_eq!(queued(frozen, frozen, true)["outcome"], "refunded");
        let stuck = queued(frozen, frozen, false);
        assert_eq!((&stuck["outcome"], &stuck["waiting"]), (&json!("frozen"), &Value::Null));
    }
}
