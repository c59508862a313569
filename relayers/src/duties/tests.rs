use super::*;
use crate::testing::{OURS, content, member, overview};
use lockstep_primitives::{
    BoundedVec,
    api::{Request, Skipped},
    batch::{Content, Header, Office},
    safeguards::{Safeguards, Trial},
    testing::{A, Party, signed},
    traffic::Traffic,
};
use std::time::Instant;

const NULLIFIER: Word = Word::ZERO;

/// A network of one chain, and what we have seen of it. It starts with nothing to do.
struct Scene {
    overview: Overview,
    safeguards: Option<Safeguards>,
    traffic: Option<Traffic>,
    sight: Sight,
}

impl Scene {
    fn new() -> Self {
        Self { overview: overview(), safeguards: None, traffic: None, sight: Sight::blank() }
    }

    /// The same on a runtime of version 2, where our outlook is up to date.
    fn guarded() -> Self {
        let outlook = Outlook { clear_until: 0, sign_until: 0, keys_until: 0 };
        let voters = vec![(OURS.account, outlook, 0)];
        let chain =
            ChainSafeguards { chain: 0, outlook, under_notice: false, retired_after: None, revoked_until: 0, voters };
        let (held, trial, late, roll_call) = Default::default();
        let safeguards =
            Safeguards { format: 2, chains: vec![chain], held, trial, late, unsigned_tickets: true, roll_call };
        Self { safeguards: Some(safeguards), traffic: Some(Traffic::default()), ..Self::new() }
    }

    fn guards(&mut self) -> &mut Safeguards {
        self.safeguards.as_mut().unwrap()
    }

    fn duties(&self) -> Vec<Duty> {
        let (overview, safeguards) = (self.overview.clone(), self.safeguards.clone());
        let (view, clocks) = (
            View { overview, safeguards, traffic: self.traffic.clone(), nonce: 0, seen: Instant::now() },
            Clocks { aggregator: 0, own: 0 },
        );
        duties(&view, &[(0, Arc::new(self.sight.clone()))].into(), clocks, (OURS.account, OURS.owner), |_| NULLIFIER)
    }

    /// Shows us final locks of invocations with this many steps.
    fn lock(&mut self, indices: impl IntoIterator<Item = u64>, steps: usize) {
        let invocation =
            |index: u64| Invocation::from(&signed(vec![Party::ALICE.receive(A, index.into()); steps], &[]));
        self.sight
            .invocations
            .extend(indices.into_iter().map(|index| (index, (invocation(index), (10 * index).into()))));
    }

    fn request(&mut self, message: Message, missing: Word) {
        self.overview.requests.push(Request { message, missing: vec![missing] });
    }

    fn admitted(&self) -> Option<usize> {
        self.duties().into_iter().find_map(|duty| match duty {
            Duty::Admit { first: 3, invocations, .. } => Some(invocations.len()),
            _ => None,
        })
    }
}

#[test]
fn a_voter_declares_once_and_only_while_the_next_block_takes_candidates() {
    let mut scene = Scene::new();
    for (block, due) in [(18, false), (19, true), (23, true), (24, false)] {
        scene.overview.block = block;
        assert_eq!(scene.duties(), Vec::from_iter(due.then_some(Duty::Declare(6))), "at block {block}");
    }
    scene.overview.block = 20;
    scene.overview.election.candidates = BoundedVec::truncate_from(vec![(1, 0)]);
    assert_eq!(scene.duties(), []);
}

#[test]
fn one_ticket_goes_to_the_next_live_candidate_in_the_rotation() {
    let mut scene = Scene::new();
    // Round 6 is the turn of seat 2, which has not declared.
    scene.overview.election.candidates = BoundedVec::truncate_from(vec![(0, 0), (1, 0), (3, 0)]);
    scene.overview.block = 24;
    assert_eq!(scene.duties(), [Duty::Ticket(6, 3)]);
    scene.overview.election.nullifiers = BoundedVec::truncate_from(vec![NULLIFIER]);
    assert_eq!(scene.duties(), []);
}

#[test]
fn only_the_producer_seals() {
    let mut scene = Scene::new();
    scene.overview.sealable = true;
    for (producer, expected) in [(member(0), vec![]), (OURS, vec![Duty::Seal(6)])] {
        scene.overview.office = Some(Office { round: 5, producer: producer.account, payee: producer.payee });
        assert_eq!(scene.duties(), expected);
    }
    scene.overview.sealable = false;
    assert_eq!(scene.duties(), []);
}

#[test]
fn a_voter_that_lost_its_seat_signs_what_it_is_asked_and_does_nothing_else() {
    let mut scene = Scene::new();
    scene.overview.voters.seats[1] = None;
    scene.overview.block = 20;
    scene.lock([3], 2);
    scene.request(Message::Skip(4), Word::from(9));
    scene.request(Message::Skip(5), OURS.owner);
    assert_eq!(scene.duties(), [Duty::Sign(Box::new(Message::Skip(5)))]);
}

#[test]
fn a_skip_is_revoked_only_once_its_own_round_has_landed() {
    let (voter_root, key_id) = Default::default();
    let skipped = Skipped { round: 4, first: 5, last: 5, voter_root, key_id, reached: false, revoked: false };
    for (landed, reached, due) in
        [(None, false, false), (Some(5), false, false), (Some(4), false, true), (None, true, true)]
    {
        let mut scene = Scene::new();
        scene.overview.skipped.push(Skipped { reached, ..skipped });
        scene.overview.skipped.push(Skipped { round: 3, reached: true, ..skipped });
        scene.sight.landed.extend(landed.map(|round| (5, round)));
        scene.request(Message::RevokeSkip(4), OURS.owner);
        assert_eq!(scene.duties().len(), usize::from(due), "landed in {landed:?}, reached: {reached}");
    }
}

#[test]
fn an_attestation_runs_from_the_head_of_the_queue_to_the_first_gap() {
    let mut scene = Scene::new();
    scene.lock([3, 4, 6], 2);
    let first = scene.sight.invocations[&3].0.extend(&[7; 32]);
    let hashes = vec![first, scene.sight.invocations[&4].0.extend(&first)];
    assert_eq!(scene.duties(), [Duty::Attest { chain: 0, first: 3, hashes }]);
    scene.overview.chains[0].voters[1].1 = 5;
    assert_eq!(scene.duties(), []);
}

#[test]
fn an_admission_stays_within_the_quorum_the_backlog_and_a_block() {
    let mut scene = Scene::new();
    scene.lock(3..13, 8);
    for (attested, room, expected) in
        [(3, 100, None), (5, 100, Some(2)), (13, 1, Some(1)), (13, 0, None), (13, 100, Some(6))]
    {
        (scene.overview.chains[0].attested, scene.overview.room) = (attested, room);
        assert_eq!(scene.admitted(), expected, "{attested} attested, and room for {room}");
    }
}

#[test]
fn pages_are_attested_far_ahead_but_a_part_of_one_only_near_the_head() {
    let mut scene = Scene::guarded();
    let pages = |scene: &Scene| -> Vec<_> {
        let page = |duty| match duty {
            Duty::AttestPage { first, digests, fees, .. } => {
                assert_eq!((digests[0], fees[0]), (scene.sight.invocations[&first].0.digest(), (10 * first).into()));
                first..first + digests.len() as u64
            }
            other => panic!("{other:?}"),
        };
        scene.duties().into_iter().map(page).collect()
    };
    scene.lock(3..19, 1);
    assert_eq!(pages(&scene), [3..16, 16..19]);
    scene.lock(19..50, 1);
    scene.overview.chains[0].voters[1].1 = 19;
    assert_eq!(pages(&scene), [16..32, 32..48]);
    scene.lock(50..2_100, 1);
    assert_eq!(pages(&scene).pop(), Some(2_032..2_048));
}

#[test]
fn admissions_follow_each_other_page_by_page_up_to_a_limit_on_steps() {
    let mut scene = Scene::new();
    scene.lock(3..600, 4);
    (scene.overview.chains[0].attested, scene.overview.chains[0].voters[1].1, scene.overview.room) = (600, 600, 1_000);
    let admitted = |duty| match duty {
        Duty::Admit { first, invocations, .. } => first..first + invocations.len() as u64,
        other => panic!("{other:?}"),
    };
    let calls: Vec<_> = scene.duties().into_iter().map(admitted).collect();
    assert_eq!((&calls[..4], calls.last()), (&[3..15, 15..16, 16..28, 28..32][..], Some(&(512..515))));
}

#[test]
fn chains_with_attested_invocations_share_the_room() {
    let mut scene = Scene::new();
    scene.lock(3..13, 1);
    (scene.overview.chains[0].attested, scene.overview.room) = (13, 8);
    for (attested, expected) in [(3, 8), (4, 4)] {
        scene.overview.chains.truncate(1);
        scene.overview.chains.push(ChainView { chain: 1, attested, ..scene.overview.chains[0].clone() });
        assert_eq!(scene.admitted(), Some(expected));
    }
}

#[test]
fn the_producer_sends_a_seal_for_each_batch_that_is_full() {
    let mut scene = Scene::guarded();
    scene.overview.office = Some(Office { round: 5, producer: OURS.account, payee: OURS.payee });
    (scene.overview.sealable, scene.traffic) = (true, Some(Traffic { seals: 3, ..Traffic::default() }));
    assert_eq!(scene.duties(), [6, 7, 8].map(Duty::Seal));
}

#[test]
fn a_report_never_goes_back_or_past_the_last_sealed_batch() {
    let mut scene = Scene::new();
    scene.overview.chains[0].voters[1].2.number = 3;
    for (seen, expected) in [(2, None), (3, None), (4, Some(4)), (9, Some(5))] {
        scene.sight.status.number = seen;
        let report = expected.map(|number| Duty::Acknowledge(0, Report { number, ..Report::default() }));
        assert_eq!(scene.duties(), Vec::from_iter(report), "with batch {seen} on the proxy");
    }
}

#[test]
fn an_endpoint_that_is_behind_takes_back_no_keys_and_no_freeze() {
    let mut scene = Scene::new();
    scene.overview.chains[0].voters[1].2 = Report { number: 0, keys_ready: 2, frozen: true };
    assert_eq!(scene.duties(), []);
}

#[test]
fn a_batch_with_another_root_is_not_acknowledged() {
    let mut scene = Scene::new();
    (scene.sight.status.number, scene.sight.root_mismatch) = (4, true);
    assert_eq!(scene.duties(), []);
}

#[test]
fn a_partial_proxy_is_acknowledged_only_as_far_as_its_batches_were_compared() {
    let mut scene = Scene::new();
    (scene.sight.status.number, scene.sight.compared) = (4, 2);
    assert_eq!(scene.duties(), [Duty::Acknowledge(0, Report { number: 2, ..Report::default() })]);
}

#[test]
fn a_freeze_is_reported_even_under_another_root() {
    let mut scene = Scene::new();
    (scene.sight.status.number, scene.sight.status.frozen, scene.sight.root_mismatch) = (4, true, true);
    assert_eq!(scene.duties(), [Duty::Acknowledge(0, Report { frozen: true, ..Report::default() })]);
}

#[test]
fn a_chain_whose_freeze_is_acknowledged_is_left_alone() {
    let mut scene = Scene::new();
    scene.lock([3], 2);
    scene.sight.status.number = 4;
    scene.overview.chains[0].state.acknowledged.frozen = true;
    assert_eq!(scene.duties(), []);
}

#[test]
fn a_changed_outlook_goes_before_the_attestation_that_it_bears_on() {
    let mut scene = Scene::guarded();
    scene.guards().chains[0].voters[0].1 = Outlook::default();
    scene.lock([3], 2);
    assert!(matches!(scene.duties()[..], [Duty::Outlook(0, Outlook { clear_until: 0, .. }), Duty::AttestPage { .. }]));
}

#[test]
fn a_long_run_of_revoked_invocations_is_attested_once_and_admitted_whole() {
    let mut scene = Scene::guarded();
    for (end, expected) in [(18, None), (19, Some(19)), (999, Some(259))] {
        scene.sight.revoked_until = end;
        assert_eq!(scene.duties(), Vec::from_iter(expected.map(|end| Duty::AttestRevoked(0, 3..end))));
    }
    (scene.guards().chains[0].voters[0].2, scene.guards().chains[0].revoked_until) = (259, 203);
    for (room, expected) in [(1_000, Some(200)), (100, Some(100)), (15, None)] {
        scene.overview.room = room;
        let admission = expected.map(|count| Duty::AdmitRevoked { chain: 0, first: 3, count });
        assert_eq!(scene.duties(), Vec::from_iter(admission));
    }
}

#[test]
fn a_voter_shows_once_that_it_holds_announced_keys() {
    let mut scene = Scene::guarded();
    scene.overview.announced = Some((2, [9; 32]));
    for (holders, due) in [(vec![], true), (vec![OURS.account], false)] {
        scene.guards().trial = Some(Trial { unproved: Vec::new(), holders });
        assert_eq!(
            scene.duties(),
            Vec::from_iter(due.then_some(Duty::HoldKeys { serial: 2, key_id: [9; 32], seat: 1 }))
        );
    }
}

#[test]
fn a_waiting_voter_answers_the_roll_call() {
    let mut scene = Scene::guarded();
    scene.overview.voters.seats[1] = None;
    scene.guards().roll_call = vec![OURS.account];
    assert_eq!(scene.duties(), [Duty::AnswerRollCall]);
}

#[test]
fn a_takeover_is_not_signed_when_its_keys_are_about_to_lapse() {
    for (key_id, lapse, due) in [([9; 32], 101, true), ([9; 32], 100, false), ([0; 32], 100, true)] {
        let content = Content { key_id, ..content(5) };
        let office = Office { round: 5, producer: OURS.account, payee: OURS.payee };
        let mut scene = Scene::new();
        (scene.sight.status.settings.freeze_delay, scene.sight.status.keys_lapse_at) = (800, Some(lapse));
        scene.request(Message::Batch(Header { content, office }), OURS.owner);
        assert_eq!(scene.duties().len(), usize::from(due), "with keys that lapse at {lapse}");
        scene.overview.chains[0].state.acknowledged.frozen = true;
        assert_eq!(scene.duties().len(), 1, "a closed chain holds nothing up");
    }
}
