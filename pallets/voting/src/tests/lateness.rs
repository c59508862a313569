//! Producers that keep others waiting.

use super::*;

#[test]
fn a_third_of_the_voters_cannot_depose_a_producer() {
    run(6, || {
        let round = elect(1);
        assert_noop!(Voting::report_late(by(9), round), Refusal::NotSeated);
        assert_noop!(Voting::report_late(by(2), round + 1), Refusal::NotInOffice);
        assert_ok!(Voting::report_late(by(2), round));
        assert_noop!(Voting::report_late(by(2), round), Refusal::NotInOffice);
        assert!(LateRounds::<Test>::get().is_empty() && NextElection::<Test>::get().opens > Voting::now());
    });
}

#[test]
fn a_late_producer_loses_its_reward_and_the_rest_of_its_term() {
    run(4, || {
        let round = elect(1);
        produce(2..=4);
        let before = Balances::free_balance(account(1));
        (2..=3).for_each(|voter| _ = Voting::report_late(by(voter), round).unwrap());
        deliver(&[0, 1]);
        assert_eq!((Progress::<Test>::get().rewarded, Balances::free_balance(account(1))), (1, before));

        elect(2);
        assert_eq!((producer(), Voting::safeguards().late), (Some(2), vec![]));
    });
}
