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
fn the_least_fee_follows_the_leg_between_the_floor_and_its_cap() {
    with_min_fee(10, || {
        assert_eq!([1 << 70, 9, 30].map(certify_fee), [2_560, 10, 30]);
        assert_eq!(Proxy::scope().unwrap().fee_floor, 10);
        let exit = |fee| Proxy::force_exit(signed(ALICE), NATIVE, u32::from(CHAIN) << leaf::POSITION_BITS, fee);
        assert_noop!(Proxy::invoke(signed(ALICE), request(NATIVE, 0, 29)), Refusal::FeeTooLow);
        assert_noop!(exit(29), Refusal::FeeTooLow);
        assert_ok!(exit(30));
    })
}

#[test]
fn a_revoked_entry_leaves_what_was_least_then_and_never_more_than_it_paid() {
    with_min_fee(10, || {
        [25, 50].into_iter().for_each(|fee| queue(NATIVE, 0, fee));
        certify_fee(30);
        System::set_block_number(6);
        for (index, returned, kept) in [(0, 0, 25), (1, 20, 30)] {
            let before = funds(NATIVE, ALICE).balance;
            assert_ok!(Proxy::revoke(signed(ALICE), index));
            assert_eq!((funds(NATIVE, ALICE).balance - before, Proxy::entry(index).unwrap().fee), (returned, kept));
        }
        certify_fee(2_000);
        assert_ok!(Proxy::lock(signed(BOB), 2));
        consume(Outcome::Revoked, 2);
        let Funds { claimable, custody, .. } = funds(NATIVE, PRODUCER.into());
        assert_eq!((claimable, custody), (55, 55));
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
