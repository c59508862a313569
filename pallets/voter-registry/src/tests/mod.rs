//! Registering, seats, leaving and slashing, and what all the tests share.

mod bonds;
mod roll_call;
mod v1;

use crate::{mock::*, *};
use frame_support::{assert_noop, assert_ok};
use lockstep_primitives::testing::{DEPLOYMENT, Party};

type Refusal = Error<Test>;

fn by(voter: u8) -> RuntimeOrigin {
    RuntimeOrigin::signed(account(voter))
}

fn signature(key: u8, deployment: Word, voter: u8) -> Signature {
    Party(key).key().sign(possession(deployment, account(voter).into()))
}

fn register(voter: u8, bond: u128) -> DispatchResult {
    Registry::register(by(voter), signature(voter, DEPLOYMENT, voter), [voter; 20], bond)
}

/// Registers, and answers the roll call.
fn join(voter: u8, bond: u128) -> DispatchResult {
    register(voter, bond)?;
    Registry::answer_roll_call(by(voter)).map(drop).map_err(|error| error.error)
}

/// Each seat's voter; 0 if it is vacant.
fn seats() -> Vec<u8> {
    Current::<Test>::get().seats.iter().map(|seat| seat.map_or(0, |member| member.account[0])).collect()
}

fn standing(voter: u8) -> Standing {
    Voters::<Test>::get(account(voter)).unwrap().standing
}

fn pass((blocks, seconds): (u32, u64)) {
    System::set_block_number(System::block_number() + u64::from(blocks));
    Seconds::set(Seconds::get() + seconds);
}

fn wait(blocks: u32) {
    pass((blocks, u64::from(blocks) * SECONDS_PER_BLOCK));
}

fn next_change() {
    wait(PARAMETERS.change_interval);
    Registry::change_seat();
}

#[test]
fn a_newcomer_bonds_and_takes_the_vacant_seat() {
    run(|| {
        let before = Current::<Test>::get();
        assert_ok!(join(4, 150));
        assert_eq!((Balances::free_balance(account(4)), seats()), (FUNDS - 150, vec![1, 2, 3, 0]));
        Registry::change_seat();
        assert_eq!(seats(), [1, 2, 3, 4]);
        assert_ne!(Current::<Test>::get().root, before.root);
        assert_eq!(Registry::voters_with_root(before.root), Some(before));
    });
}

#[test]
fn registering_needs_the_bond() {
    run(|| {
        assert_noop!(register(4, 99), Refusal::BondTooLow);
        assert_noop!(register(4, FUNDS + 1), sp_runtime::TokenError::FundsUnavailable);
    });
}

#[test]
fn a_signature_for_another_account_or_network_shows_no_possession() {
    run(|| {
        for signature in [signature(4, DEPLOYMENT, 5), signature(4, Word::ZERO, 4)] {
            assert_noop!(Registry::register(by(4), signature, [4; 20], 100), Refusal::BadPossession);
        }
    });
}

#[test]
fn neither_a_key_nor_an_account_registers_twice() {
    run(|| {
        assert_noop!(Registry::register(by(4), signature(1, DEPLOYMENT, 4), [4; 20], 100), Refusal::KeyInUse);
        assert_noop!(Registry::register(by(1), signature(4, DEPLOYMENT, 1), [1; 20], 100), Refusal::AlreadyRegistered);
    });
}

#[test]
fn seats_change_one_at_a_time_and_no_faster_than_the_limit() {
    run(|| {
        (4..=6).for_each(|voter| join(voter, 100 * u128::from(voter)).unwrap());
        Registry::change_seat();
        wait(PARAMETERS.change_interval - 1);
        Registry::change_seat();
        assert_eq!((seats(), Registry::change_is_due()), (vec![1, 2, 3, 6], false));
        wait(1);
        Registry::change_seat();
        assert_eq!(seats(), [5, 2, 3, 6]);
        assert_eq!(standing(1), Standing::Unbonding(61));
    });
}

#[test]
fn an_equal_bond_unseats_no_one() {
    run(|| {
        (4..=5).for_each(|voter| join(voter, 100).unwrap());
        next_change();
        next_change();
        assert_eq!((seats(), standing(5)), (vec![1, 2, 3, 4], Standing::Waiting));
    });
}

#[test]
fn a_full_waiting_list_lets_its_smallest_bond_go() {
    run(|| {
        let last = 3 + MAX_WAITING as u8;
        (4..=last).for_each(|voter| join(voter, 200).unwrap());
        assert_noop!(register(90, 200), Refusal::BondTooLow);
        assert_ok!(register(90, 201));
        assert_ok!(Registry::withdraw(by(last)));
        assert_eq!(Balances::free_balance(account(last)), FUNDS);
    });
}

#[test]
fn a_bond_returns_only_after_the_seat_is_gone_and_unbonding_is_over() {
    run(|| {
        assert_noop!(Registry::withdraw(by(2)), Refusal::StillBonded);
        assert_ok!(Registry::quit(by(2)));
        assert_noop!(Registry::quit(by(2)), Refusal::AlreadyQuit);
        wait(1_000);
        Registry::note_delivery();
        assert_noop!(Registry::withdraw(by(2)), Refusal::StillBonded);
        Registry::change_seat();
        assert_eq!(seats(), [1, 0, 3, 0]);
        wait(PARAMETERS.unbonding_period - 1);
        assert_noop!(Registry::withdraw(by(2)), Refusal::StillBonded);
        wait(1);
        assert_ok!(Registry::withdraw(by(2)));
        assert_eq!(Balances::free_balance(account(2)), FUNDS);
        assert_noop!(Registry::quit(by(2)), Refusal::NotRegistered);
        assert_ok!(register(2, 100));
    });
}

#[test]
fn a_voter_that_never_had_a_seat_leaves_at_once() {
    run(|| {
        assert_ok!(join(4, 100));
        assert_ok!(Registry::quit(by(4)));
        assert_ok!(Registry::withdraw(by(4)));
        assert!(!Registry::change_is_due());
    });
}

#[test]
fn the_last_voter_stays_until_it_has_a_successor() {
    run(|| {
        (1..=3).for_each(|voter| Registry::quit(by(voter)).unwrap());
        (1..=3).for_each(|_| next_change());
        assert_eq!(seats(), [0, 0, 3, 0]);
        assert_ok!(join(4, 100));
        next_change();
        assert_eq!(seats(), [0, 0, 4, 0]);
    });
}

#[test]
fn slashing_takes_the_whole_bond_once_and_the_seat() {
    run(|| {
        assert_ok!(Registry::slash(owner(1), &account(9)));
        assert_eq!([1, 9, 0].map(|x| Balances::free_balance(account(x))), [FUNDS - 100, FUNDS + 10, FUNDS + 90]);
        assert_noop!(Registry::slash(owner(1), &account(9)), Refusal::AlreadySlashed);
        assert_noop!(Registry::slash(owner(8), &account(9)), Refusal::NotRegistered);
        next_change();
        assert_eq!(seats(), [0, 2, 3, 0]);
    });
}

#[test]
fn a_bond_can_be_slashed_while_it_unbonds() {
    run(|| {
        assert_ok!(Registry::quit(by(1)));
        next_change();
        assert_ok!(Registry::slash(owner(1), &account(9)));
        wait(PARAMETERS.unbonding_period);
        assert_ok!(Registry::withdraw(by(1)));
        assert_eq!(Balances::free_balance(account(1)), FUNDS - 100);
    });
}

#[test]
fn only_governance_sets_parameters_and_only_ones_that_leave_a_stake() {
    run(|| {
        assert_noop!(Registry::set_parameters(by(1), PARAMETERS), DispatchError::BadOrigin);
        assert_noop!(Registry::set_parameters(RuntimeOrigin::root(), Parameters::default()), Refusal::BadParameters);
        assert_ok!(Registry::set_parameters(RuntimeOrigin::root(), Parameters { min_bond: 500, ..PARAMETERS }));
        assert_noop!(register(4, 499), Refusal::BondTooLow);
    });
}
