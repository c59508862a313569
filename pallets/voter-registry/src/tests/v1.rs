//! State that version 1 left.

use super::*;

#[test]
fn a_change_that_was_wanted_for_a_silent_newcomer_is_dropped() {
    run(|| {
        assert_ok!(register(4, 100));
        ChangeWanted::<Test>::put(true);
        Registry::on_runtime_upgrade();
        assert!(!Registry::change_is_due());
    });
}

#[test]
fn a_leaver_counts_from_the_first_upgrade() {
    run(|| {
        assert_ok!(Registry::quit(by(1)));
        QuitAt::<Test>::remove(account(1));
        wait(1_000);
        Registry::on_runtime_upgrade();
        wait(PARAMETERS.unbonding_period - 1);
        assert_noop!(Registry::withdraw(by(1)), Refusal::StillBonded);
        Registry::on_runtime_upgrade();
        wait(1);
        assert_ok!(Registry::withdraw(by(1)));
    });
}

#[test]
fn a_voter_that_was_unbonding_withdraws_at_its_block() {
    run(|| {
        assert_ok!(Registry::quit(by(1)));
        Registry::change_seat();
        UnbondedAt::<Test>::remove(account(1));
        Registry::on_runtime_upgrade();
        assert_noop!(Registry::withdraw(by(1)), Refusal::StillBonded);
        pass((PARAMETERS.unbonding_period, 0));
        assert_ok!(Registry::withdraw(by(1)));
    });
}
