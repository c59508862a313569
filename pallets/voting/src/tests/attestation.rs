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
fn a_second_admission_is_refused_and_pays_for_the_tally_alone() {
    run(4, || {
        add_work();
        let failure = Voting::admit(by(1), 0, 0, BoundedVec::truncate_from(vec![deposit(1)])).unwrap_err();
        assert_eq!((failure.error, State::unsealed()), (Refusal::NotNext.into(), 1));
        assert_eq!(failure.post_info.actual_weight, Some(<Test as Config>::WeightInfo::admit(1)));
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
