//! What leaving costs a prover.

use super::*;

const PERIOD: u32 = PARAMETERS.lease_period;
const TENTH: u128 = PARAMETERS.deposit / 10;

#[test]
fn leaving_and_joining_clears_no_penalty_and_costs_a_tenth_for_each_lapse() {
    run(|| {
        assert_ok!(Scheduler::quit(by(2)));
        open(1);
        advance(3 * PERIOD);
        let before = Provers::<Test>::get();
        assert_eq!(before[0].lapses, 2);
        assert_ok!(Scheduler::quit(by(1)));
        assert_eq!((missing(&account(1)), Balances::free_balance(Pot::get())), (2 * TENTH, FUNDS + 2 * TENTH));
        assert_ok!(Scheduler::register(by(1)));
        assert_eq!(Provers::<Test>::get(), before);
    });
}

#[test]
fn leaving_costs_a_tenth_for_each_lease_that_is_over_half_spent() {
    run(|| {
        open(4);
        advance(PERIOD / 2);
        assert_ok!(Scheduler::quit(by(1)));
        advance(1);
        assert_ok!(Scheduler::quit(by(2)));
        assert_eq!([1, 2].map(|prover| missing(&account(prover))), [0, 2 * TENTH]);
    });
}

#[test]
fn a_prover_forfeits_no_more_than_its_deposit() {
    run(|| {
        Provers::<Test>::mutate(|provers| provers[0].lapses = u8::MAX);
        assert_ok!(Scheduler::quit(by(1)));
        assert_eq!(missing(&account(1)), PARAMETERS.deposit);
    });
}

#[test]
fn a_redeemed_prover_leaves_for_nothing_and_leaves_no_record() {
    run(|| {
        Provers::<Test>::mutate(|provers| provers[0].lapses = 3);
        open(1);
        assert_ok!(include(submission(0, proof(0))));
        assert_ok!(Scheduler::quit(by(1)));
        assert_eq!((missing(&account(1)), Records::<Test>::iter().count()), (0, 0));
    });
}
