//! What a place in the queue costs, and how many there are.

use super::*;

#[test]
fn revoking_leaves_the_least_fee_to_the_producer_that_consumes_the_entry() {
    for token in [NATIVE, token()] {
        with_min_fee(20, || {
            queue(token, 100, 25);
            let (coins, tokens) = (funds(NATIVE, ALICE).balance, funds(token, ALICE).balance);
            System::set_block_number(6);
            assert_ok!(Proxy::revoke(signed(ALICE), 0));
            assert_eq!(funds(NATIVE, ALICE).balance, coins + if token == NATIVE { 105 } else { 5 });
            assert_eq!(funds(token, ALICE).balance, tokens + if token == NATIVE { 105 } else { 100 });

            assert_ok!(Proxy::lock(signed(BOB), 1));
            consume(Outcome::Revoked, 1);
            let Funds { claimable, custody, .. } = funds(NATIVE, PRODUCER.into());
            assert_eq!((claimable, custody), (20, 20));
        })
    }
}

#[test]
fn a_frozen_proxy_keeps_the_least_fee_too() {
    with_min_fee(20, || {
        queue(NATIVE, 100, 25);
        Frozen::<Test>::put(true);
        assert_ok!(Proxy::refund(signed(BOB), 0));
        assert_eq!((funds(NATIVE, ALICE).balance, funds(NATIVE, ALICE).custody), (FUNDS - MINIMUM - 20, 20));
    })
}

#[test]
fn a_full_queue_takes_only_forced_exits() {
    run(|| {
        for _ in 0..timing::MAX_QUEUE {
            pay_in(NATIVE, 0);
            System::reset_events();
        }
        let invoke = || Proxy::invoke(signed(ALICE), request(NATIVE, 0, 0));
        assert_noop!(invoke(), Refusal::QueueFull);
        assert_ok!(Proxy::force_exit(signed(ALICE), NATIVE, u32::from(CHAIN) << leaf::POSITION_BITS, 0));
        consume(Outcome::Refunded, 1);
        assert_noop!(invoke(), Refusal::QueueFull);
        consume(Outcome::Refunded, 1);
        assert_ok!(invoke());
    })
}
