//! Provers and their leases.

use super::*;

const PERIOD: u32 = PARAMETERS.lease_period;

/// Each job's holder; 0 if it has none.
fn holders() -> Vec<u8> {
    Scheduler::job_views().iter().map(|job| job.lease.map_or(0, |(holder, _)| holder[0])).collect()
}

#[test]
fn a_deposit_is_held_until_its_prover_quits() {
    run(|| {
        assert_ok!(Scheduler::register(by(3)));
        assert_eq!(Balances::free_balance(account(3)), FUNDS - PARAMETERS.deposit);
        assert_noop!(Scheduler::register(by(3)), Refusal::AlreadyRegistered);
        assert_ok!(Scheduler::quit(by(3)));
        assert_eq!(Balances::free_balance(account(3)), FUNDS);
        assert_noop!(Scheduler::quit(by(3)), Refusal::NotRegistered);
    });
}

#[test]
fn jobs_are_leased_in_turn_and_two_to_a_prover() {
    run(|| {
        open(5);
        assert_eq!(holders(), [1, 2, 1, 2, 0]);
        assert_ok!(include(submission(1, proof(1))));
        advance(1);
        assert_eq!(holders(), [1, 1, 2, 2]);
    });
}

#[test]
fn a_lapsed_lease_passes_on_and_earns_no_one_a_reward() {
    run(|| {
        open(1);
        advance(PERIOD - 1);
        assert_eq!(holders(), [1]);
        advance(1);
        assert_eq!(holders(), [2]);
        assert_ok!(include(submission(0, proof(0))));
        assert_eq!(Credited::get(), [None]);
    });
}

#[test]
fn a_prover_rests_twice_as_long_after_each_lapse_until_it_proves_in_time() {
    run(|| {
        assert_ok!(Scheduler::quit(by(2)));
        open(1);
        for rest in [PERIOD, 2 * PERIOD] {
            advance(PERIOD + rest - 1);
            assert_eq!(holders(), [0]);
            advance(1);
            assert_eq!(holders(), [1]);
        }
        Scheduler::discard(&[id(0)]);
        open(1);
        assert_ok!(include(submission(0, proof(0))));
        assert_eq!(Provers::<Test>::get()[0].lapses, 0);
    });
}

#[test]
fn quitting_before_a_lapse_does_not_keep_a_job_from_the_others() {
    run(|| {
        open(1);
        assert_ok!(Scheduler::quit(by(1)));
        assert!(Jobs::<Test>::get()[0].lapsed);
    });
}

#[test]
fn a_full_list_makes_room_only_by_dropping_a_prover_that_lapsed() {
    run(|| {
        (3..=MAX_PROVERS as u8).for_each(|prover| Scheduler::register(by(prover)).unwrap());
        assert_noop!(Scheduler::register(by(99)), Refusal::TooManyProvers);
        open(1);
        advance(PERIOD);
        assert_ok!(Scheduler::register(by(99)));
        assert_eq!(missing(&account(1)), PARAMETERS.deposit / 10);
    });
}

#[test]
fn open_jobs_are_bounded() {
    run(|| {
        open(MAX_JOBS.into());
        assert_noop!(Scheduler::open([subject(999)], ActiveKeys::<Test>::get()), Refusal::TooManyJobs);
    });
}

#[test]
fn a_trial_is_never_leased_and_neither_blames_nor_pays_anyone() {
    run(|| {
        let trials = open_trials(2);
        open(1);
        assert_eq!(holders(), [0, 0, 1]);
        assert_ok!(include(submission(0, proof(0))));
        advance(3 * PERIOD);
        assert!(Provers::<Test>::get().iter().all(|prover| prover.lapses == 0));
        assert_ok!(include(Call::submit_proof { job: trials[1], proved: Box::new(proof(1)) }));
        assert_eq!((holders(), Credited::get()), (vec![0], vec![Some(account(1)), None]));
    });
}

#[test]
fn the_trials_of_the_largest_key_set_fit_beside_the_other_jobs() {
    run(|| {
        open(160);
        open_trials(1 + MAX_CHUNK_CIRCUITS as u32);
    });
}

#[test]
fn only_governance_sets_the_leases_and_not_to_zero() {
    run(|| {
        assert_noop!(Scheduler::set_parameters(by(1), PARAMETERS), DispatchError::BadOrigin);
        for bad in [Parameters { lease_period: 0, ..PARAMETERS }, Parameters { leases_each: 0, ..PARAMETERS }] {
            assert_noop!(Scheduler::set_parameters(RuntimeOrigin::root(), bad), Refusal::BadParameters);
        }
    });
}
