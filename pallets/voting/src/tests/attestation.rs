//! Attesting and admitting (R2).

use super::*;

#[test]
fn exactly_two_thirds_admit_nothing_however_often_they_attest() {
    run(6, || {
        attest([1, 2, 3, 4, 4], &[deposit(1)]);
        assert_noop!(admit(&[deposit(1)]), Refusal::NotAttested);
        attest([5], &[deposit(1)]);
        assert_ok!(admit(&[deposit(1)]));
    });
}

#[test]
fn a_deposit_that_a_minority_invents_is_never_admitted() {
    run(4, || {
        let (real, invented) = (deposit(5), deposit(1_000_000));
        attest([4], &[invented.clone(), invented.clone()]);
        attest(1..=3, core::slice::from_ref(&real));
        assert_noop!(admit(core::slice::from_ref(&invented)), Refusal::NotAttested);
        assert_noop!(admit(&[real.clone(), invented.clone()]), Refusal::NotAttested);
        assert_ok!(admit(&[real]));
        assert_noop!(admit(&[invented]), Refusal::NotAttested);
        assert_eq!(state::Leaves::<Test>::get(0).unwrap().balance, 5);
    });
}

#[test]
fn the_queue_cannot_be_reordered_skipped_or_marked_revoked() {
    run(4, || {
        attest(1..=4, &[deposit(1), deposit(2)]);
        assert_noop!(admit(&[deposit(2), deposit(1)]), Refusal::NotAttested);
        assert_noop!(admit(&[deposit(2)]), Refusal::NotAttested);
        assert_noop!(admit(&[Invocation { revoked: true, ..deposit(1) }]), Refusal::NotAttested);
        assert_noop!(admit(&[]), Refusal::NotNext);
    });
}

#[test]
fn a_quorum_forms_wherever_stretches_agree() {
    run(4, || {
        let queue = [1, 2, 3].map(deposit);
        (1..=4).zip([3, 3, 2, 1]).for_each(|(voter, seen)| attest([voter], &queue[..seen]));
        assert_eq!(Voting::overview().chains[0].attested, 2);
        assert_noop!(admit(&queue), Refusal::NotAttested);
        assert_ok!(admit(&queue[..1]));
        assert_ok!(admit(&queue[1..2]));
    });
}

#[test]
fn a_second_admission_is_refused_and_pays_for_a_look_alone() {
    run(4, || {
        add_work();
        let failure = Voting::admit(by(1), 0, 0, BoundedVec::truncate_from(vec![deposit(1)])).unwrap_err();
        assert_eq!((failure.error, State::unsealed()), (Refusal::NotNext.into(), 1));
        assert_eq!(failure.post_info.actual_weight, Some(<Test as Config>::WeightInfo::attest()));
    });
}

#[test]
fn an_admission_that_was_partly_overtaken_admits_the_rest() {
    run(4, || {
        let queue = [1, 2, 4].map(deposit);
        attest(1..=3, &queue);
        assert_ok!(admit(&queue[..1]));
        let sent = |first, queue: &[_]| {
            Voting::admit(by(1), 0, first, BoundedVec::truncate_from(queue.into())).map(drop).map_err(|x| x.error)
        };
        assert_noop!(sent(2, &queue[2..]), Refusal::NotNext);
        assert_ok!(sent(0, &queue));
        assert_eq!(state::Leaves::<Test>::get(0).unwrap().balance, 7);
    });
}

#[test]
fn only_voters_attest_and_only_to_open_chains_from_the_head() {
    run(4, || {
        assert_noop!(Voting::attest(by(9), 0, Attestation::default()), Refusal::NotSeated);
        assert_noop!(Voting::attest(by(1), 2, Attestation::default()), Refusal::ChainClosed);
        assert_noop!(Voting::attest(by(1), 0, Attestation { first: 1, ..Attestation::default() }), Refusal::NotNext);
    });
}

#[test]
fn going_back_or_through_the_distant_past_wins_no_free_attestations() {
    run(4, || {
        let pays = |first, length| {
            let attestation = Attestation { first, hashes: BoundedVec::truncate_from(vec![[0; 32]; length]) };
            Voting::attest(by(1), 0, attestation).unwrap().pays_fee == Pays::Yes
        };
        assert_eq!([2, 2, 0, 1, 3].map(|length| pays(0, length)), [false, true, true, true, false]);
        state::Chains::<Test>::mutate_extant(0, |native| native.admitted = 1_000);
        assert_eq!([10, 11, 999].map(|first| pays(first, 1)), [true, true, false]);
    });
}

/// Has a voter attest to these invocations in a page of chain 0's queue.
fn attest_page(voter: u8, first: u64, queue: &[Invocation]) -> Result<Pays, DispatchError> {
    let attestation =
        Attestation { first, hashes: BoundedVec::truncate_from(queue.iter().map(Invocation::digest).collect()) };
    let fees = BoundedVec::truncate_from(vec![0; queue.len()]);
    Voting::attest_paid(by(voter), 0, attestation, fees).map(|info| info.pays_fee).map_err(|failure| failure.error)
}

fn attested() -> (u64, Vec<u64>) {
    let view = Voting::overview().chains.remove(0);
    (view.attested, view.voters.into_iter().map(|(_, end, _)| end).collect())
}

#[test]
fn pages_are_attested_before_any_is_admitted_and_each_invocation_is_bound_to_its_index() {
    run(4, || {
        let queue: Vec<_> = (1..=48).map(deposit).collect();
        for (voter, page) in [(1, 0), (1, 1), (1, 2), (2, 0), (2, 1), (2, 2), (3, 0), (3, 1), (4, 0), (4, 2)] {
            assert_eq!(attest_page(voter, 16 * page as u64, &queue[16 * page..][..16]), Ok(Pays::No));
        }
        assert_eq!(attested(), (32, vec![48, 48, 32, 16]));
        assert_noop!(admit(&queue[16..32]), Refusal::NotAttested);
        assert_noop!(admit(&[queue[0].clone(), queue[0].clone(), queue[2].clone()]), Refusal::NotAttested);
        for part in [0..10, 10..26, 26..32] {
            assert_ok!(admit(&queue[part]));
        }
        assert_eq!(attested(), (48, vec![48, 48, 32, 48]));
        assert_ok!(admit(&queue[32..]));
    });
}

#[test]
fn pages_and_running_hashes_make_one_quorum_but_a_voter_counts_once() {
    run(4, || {
        let queue = [1, 2].map(deposit);
        attest(1..=2, &queue);
        assert_ok!(attest_page(2, 0, &queue));
        assert_ok!(attest_page(3, 0, &[deposit(1), deposit(9)]));
        assert_eq!(attested().0, 1);
        assert_noop!(admit(&queue), Refusal::NotAttested);
        assert_ok!(admit(&queue[..1]));
    });
}

#[test]
fn a_page_is_within_reach_and_is_free_only_if_it_is_whole_or_near_the_head() {
    run(4, || {
        let sent = |first, length| attest_page(1, first, &vec![deposit(1); length]);
        for (first, length) in [(0, 0), (15, 2), (2_048, 1), (u64::MAX, 1)] {
            assert_noop!(sent(first, length), Refusal::BadPage);
        }
        let pays = [(0, 3), (0, 3), (16, 3), (16, 16), (2_032, 16)]
            .map(|(first, length)| sent(first, length) == Ok(Pays::Yes));
        assert_eq!(pays, [false, true, true, false, false]);
    });
}

#[test]
fn a_page_counts_neither_when_its_place_comes_round_again_nor_for_the_next_voter_in_its_seat() {
    run(4, || {
        let queue = [deposit(1)];
        (1..=3).for_each(|voter| _ = attest_page(voter, 0, &queue).unwrap());
        state::Chains::<Test>::mutate_extant(0, |native| native.admitted = 2_048);
        assert_noop!(admit(&queue), Refusal::NotAttested);
        (1..=3).for_each(|voter| _ = attest_page(voter, 2_048, &queue).unwrap());
        assert_eq!((attested().0, Pages::<Test>::iter().count()), (2_049, 3));
        Pages::<Test>::mutate_extant((0, 0, 0), |page| page.voter = account(9));
        assert_noop!(admit(&queue), Refusal::NotAttested);
    });
}

#[test]
fn pages_behind_a_run_of_revoked_invocations_still_count_once_it_is_consumed() {
    run(4, || {
        for voter in 1..=3 {
            assert_ok!(attest_page(voter, 16, &[deposit(1)]));
            assert_ok!(Voting::attest_revoked(by(voter), 0, 0, 16));
        }
        assert_ok!(admit_revoked(0, 16));
        assert_ok!(admit(&[deposit(1)]));
    });
}

fn admit_revoked(first: u64, count: u32) -> DispatchResult {
    Voting::admit_revoked(by(PROVER), 0, first, count).map(drop).map_err(|failure| failure.error)
}

#[test]
fn a_run_of_revoked_invocations_is_consumed_in_one_step_as_far_as_a_quorum_attests() {
    run(4, || {
        for (voter, end) in [(1, 256), (2, 50), (3, 40)] {
            assert_noop!(admit_revoked(0, 16), Refusal::NotAttested);
            assert_eq!(Voting::attest_revoked(by(voter), 0, 0, end).unwrap().pays_fee, Pays::No);
        }
        assert_noop!(admit_revoked(0, 41), Refusal::NotAttested);
        assert_noop!(admit_revoked(1, 39), Refusal::NotNext);
        assert_ok!(admit_revoked(0, 40));
        assert_eq!((state::Chains::<Test>::get(0).unwrap().admitted, State::unsealed()), (40, 40));
        add_work();
    });
}

#[test]
fn a_run_starts_at_the_head_of_the_queue_and_passes_every_earlier_attestation() {
    run(4, || {
        assert_noop!(Voting::attest_revoked(by(9), 0, 0, 16), Refusal::NotSeated);
        assert_noop!(Voting::attest_revoked(by(1), 0, 1, 17), Refusal::NotNext);
        for end in [15, 257] {
            assert_noop!(Voting::attest_revoked(by(1), 0, 0, end), Refusal::BadRun);
        }
        (1..=3).for_each(|voter| _ = Voting::attest_revoked(by(voter), 0, 0, 200).unwrap());
        assert_eq!(Voting::attest_revoked(by(1), 0, 0, 215).unwrap().pays_fee, Pays::Yes);
        assert_noop!(admit_revoked(0, 15), Refusal::BadRun);
        assert_noop!(admit_revoked(0, 200), state::Error::<Test>::BacklogFull);
    });
}
