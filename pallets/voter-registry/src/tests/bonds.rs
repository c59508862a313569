//! Adding to a bond, and when it comes back.

use super::*;

const PERIOD: u32 = PARAMETERS.unbonding_period;

#[test]
fn a_seated_voter_defends_its_seat_with_more_bond() {
    run(|| {
        assert_ok!(join(4, 200));
        next_change();
        assert_ok!(join(5, 150));
        (1..=3).for_each(|voter| Registry::add_bond(by(voter), 50).unwrap());
        next_change();
        assert_eq!((seats(), Balances::free_balance(account(1))), (vec![1, 2, 3, 4], FUNDS - 150));
        assert!(!Registry::change_is_due());
    });
}

#[test]
fn a_waiting_voter_moves_up_a_full_list_and_keeps_its_answer() {
    run(|| {
        let last = 3 + MAX_WAITING as u8;
        (4..=last).for_each(|voter| join(voter, 200).unwrap());
        assert_ok!(Registry::add_bond(by(last), 1));
        assert!(Waiting::<Test>::get().is_full());
        next_change();
        assert_eq!(seats(), [1, 2, 3, last]);
    });
}

#[test]
fn only_a_voter_that_stays_adds_to_its_bond_and_only_what_it_has() {
    run(|| {
        assert_noop!(Registry::add_bond(by(9), 1), Refusal::NotRegistered);
        assert_noop!(Registry::add_bond(by(1), 0), Refusal::BondTooLow);
        assert_noop!(Registry::add_bond(by(1), FUNDS), sp_runtime::TokenError::FundsUnavailable);
        assert_noop!(Registry::add_bond(by(1), u128::MAX), ArithmeticError::Overflow);
        assert_ok!(Registry::quit(by(1)));
        assert_noop!(Registry::add_bond(by(1), 1), Refusal::AlreadyQuit);
        next_change();
        assert_noop!(Registry::add_bond(by(1), 1), Refusal::AlreadyQuit);
    });
}

#[test]
fn after_a_lost_quorum_a_leaver_gets_its_bond_back_and_keeps_its_seat() {
    run(|| {
        Registry::note_delivery();
        wait(1_000);
        assert_noop!(Registry::withdraw(by(1)), Refusal::StillBonded);
        assert_ok!(Registry::quit(by(1)));
        wait(PERIOD - 1);
        assert_noop!(Registry::withdraw(by(1)), Refusal::StillBonded);
        wait(1);
        assert_ok!(Registry::withdraw(by(1)));
        assert_eq!((Balances::free_balance(account(1)), seats()), (FUNDS, vec![1, 2, 3, 0]));
        assert_ok!(Registry::check_invariants());
        assert_noop!(Registry::withdraw(by(1)), Refusal::StillBonded);

        next_change();
        wait(PERIOD);
        assert_ok!(Registry::withdraw(by(1)));
        assert_eq!((Balances::free_balance(account(1)), Voters::<Test>::get(account(1))), (FUNDS, None));
    });
}

#[test]
fn a_delivery_starts_a_leavers_wait_again() {
    run(|| {
        assert_ok!(Registry::quit(by(1)));
        wait(PERIOD);
        Registry::note_delivery();
        wait(PERIOD - 1);
        assert_noop!(Registry::withdraw(by(1)), Refusal::StillBonded);
        wait(1);
        assert_ok!(Registry::withdraw(by(1)));
    });
}

#[test]
fn neither_faster_blocks_nor_a_halt_shortens_unbonding() {
    let seconds = u64::from(PERIOD) * SECONDS_PER_BLOCK;
    for (short, rest) in [((10 * PERIOD, seconds - 1), (0, 1)), ((PERIOD - 1, 10 * seconds), (1, 0))] {
        run(|| {
            // One has lost its seat, and the other cannot.
            (1..=2).for_each(|voter| Registry::quit(by(voter)).unwrap());
            Registry::change_seat();
            pass(short);
            for voter in 1..=2 {
                assert_noop!(Registry::withdraw(by(voter)), Refusal::StillBonded);
            }
            pass(rest);
            (1..=2).for_each(|voter| Registry::withdraw(by(voter)).unwrap());
        });
    }
}
