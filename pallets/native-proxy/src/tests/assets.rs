//! An asset that is destroyed or burnt leaves debts behind. No newcomer's funds may pay them.

use super::*;

fn deposit(amount: u128) -> DispatchResult {
    Proxy::invoke(signed(ALICE), request(token(), amount, 0))
}

#[test]
fn old_leaves_cannot_drain_a_new_asset_with_the_same_id() {
    run(|| {
        pay_in(token(), 100);
        replace_asset();
        assert_noop!(deposit(500), Refusal::CustodyShort);
        assert_noop!(Proxy::endow(signed(BOB), token()), Refusal::CustodyShort);
        // Making the account look alive is not enough.
        assert_ok!(Assets::mint(signed(BOB), 0, Proxy::custody(token()), 99));
        assert_noop!(deposit(500), Refusal::CustodyShort);
    })
}

#[test]
fn a_shortfall_fails_no_forced_exit_and_no_batch() {
    with_min_fee(20, || {
        assert_ok!(Proxy::invoke(signed(ALICE), request(token(), 100, 20)));
        replace_asset();
        assert_ok!(Proxy::force_exit(signed(ALICE), token(), u32::from(CHAIN) << leaf::POSITION_BITS, 20));
        consume(Outcome::Refunded, 1);
        assert_eq!((funds(token(), ALICE).balance, funds(token(), ALICE).claimable), (FUNDS, 100));
        assert_noop!(Proxy::invoke(signed(ALICE), request(token(), 1, 20)), Refusal::CustodyShort);
    })
}

#[test]
fn deposits_resume_once_the_debts_are_covered_and_all_can_leave() {
    run(|| {
        pay_in(token(), 100);
        assert_ok!(Assets::burn(signed(ISSUER), 0, Proxy::custody(token()), MINIMUM + 1));
        assert_noop!(deposit(500), Refusal::CustodyShort);
        assert_ok!(Assets::transfer(signed(BOB), 0, Proxy::custody(token()), 1));
        assert_ok!(deposit(500));
        pay_out(token(), ISSUER, 600);
        assert_eq!(funds(token(), ISSUER).balance, FUNDS + 600);
    })
}

#[test]
fn an_id_with_no_debts_can_serve_a_new_asset() {
    run(|| {
        // A stranger's gift is no debt.
        assert_ok!(Balances::force_set_balance(RuntimeOrigin::root(), Proxy::custody(token()), MINIMUM));
        assert_ok!(Assets::transfer(signed(BOB), 0, Proxy::custody(token()), 50));
        pay_in(token(), 100);
        pay_out(token(), BOB, 100);
        replace_asset();
        assert_ok!(deposit(500));
        pay_out(token(), BOB, 500);
        assert_eq!(funds(token(), BOB).balance, FUNDS + 500);
    })
}
