//! Only a voter that answers the roll call gets a seat.

use super::*;

fn pays(voter: u8) -> Pays {
    Registry::answer_roll_call(by(voter)).unwrap().pays_fee
}

#[test]
fn a_silent_newcomer_gets_no_seat_and_blocks_nobody() {
    run(|| {
        assert_ok!(register(4, 900));
        assert!(!Registry::change_is_due());
        assert_ok!(join(5, 100));
        next_change();
        next_change();
        assert_eq!((seats(), standing(4), Registry::change_is_due()), (vec![1, 2, 3, 5], Standing::Waiting, false));
        assert_ok!(Registry::answer_roll_call(by(4)));
        next_change();
        assert_eq!(seats(), [4, 2, 3, 5]);
    });
}

#[test]
fn a_silent_newcomer_succeeds_no_leaver() {
    run(|| {
        assert_ok!(register(4, 900));
        (1..=3).for_each(|voter| Registry::quit(by(voter)).unwrap());
        (1..=3).for_each(|_| next_change());
        assert_eq!(seats(), [0, 0, 3, 0]);
    });
}

#[test]
fn a_change_is_due_only_while_an_answer_that_wins_a_seat_is_fresh() {
    run(|| {
        assert_ok!(join(4, 100));
        next_change();
        for (voter, bond) in [(5, 300), (6, 200), (7, 100)] {
            wait(10);
            assert_ok!(join(voter, bond));
        }
        // The largest bond's answer is stale, and the next one's is not.
        wait(ANSWER_LASTS - 11);
        assert!(Registry::change_is_due());
        wait(1);
        assert!(!Registry::change_is_due());
        Registry::change_seat();
        assert_eq!(seats(), [1, 2, 3, 4]);
    });
}

#[test]
fn a_leaver_goes_although_every_answer_is_stale() {
    run(|| {
        assert_ok!(join(4, 100));
        assert_ok!(Registry::quit(by(1)));
        wait(ANSWER_LASTS);
        Registry::change_seat();
        assert_eq!(seats(), [0, 2, 3, 0]);
    });
}

#[test]
fn an_answer_is_free_only_when_it_is_due() {
    run(|| {
        assert_ok!(register(4, 100));
        assert_eq!(Registry::roll_call(), [account(4)]);
        assert_eq!([pays(4), pays(4)], [Pays::No, Pays::Yes]);
        wait(ANSWER_EVERY - 1);
        assert!(Registry::roll_call().is_empty());
        wait(1);
        assert_eq!((Registry::roll_call(), pays(4)), (vec![account(4)], Pays::No));
    });
}

#[test]
fn only_a_waiting_voter_answers_and_not_for_a_later_registration() {
    run(|| {
        assert_ok!(join(4, 100));
        assert_ok!(Registry::quit(by(4)));
        for voter in [1, 4, 9] {
            assert_noop!(Registry::answer_roll_call(by(voter)), Refusal::NotWaiting);
        }
        assert_ok!(Registry::withdraw(by(4)));
        assert_ok!(register(4, 100));
        assert!(!Registry::change_is_due());
    });
}
