//! Taking part of a claim, pushing one, and retrying a failed call.

use super::*;

/// Leaves `who` a claim on asset 0 that no call caused.
fn leave_claim(who: AccountId32, amount: u128) {
    assert_ok!(Assets::freeze_asset(signed(ISSUER), 0));
    pay_out(token(), who, amount);
    assert_ok!(Assets::thaw_asset(signed(ISSUER), 0));
}

/// Makes a call that fails until the clock has moved, and returns what its event gives a retrier.
fn failed_call() -> (u64, Box<CallStep>) {
    call(b"later");
    let found = System::events().into_iter().rev().find_map(|record| match record.event {
        RuntimeEvent::Proxy(Event::Retryable { id, call }) => Some((id, call)),
        _ => None,
    });
    found.unwrap()
}

fn retry((id, call): &(u64, Box<CallStep>)) -> DispatchResult {
    Proxy::retry(signed(NOBODY), *id, call.clone())
}

#[test]
fn an_owner_takes_what_custody_has_when_it_is_one_unit_short() {
    run(|| {
        pay_in(token(), 100);
        leave_claim(BOB, 100);
        assert_ok!(Assets::burn(signed(ISSUER), 0, Proxy::custody(token()), 1));
        assert!(Proxy::claim(signed(BOB), token(), BOB).is_err());

        let part = |to, amount| Proxy::claim_part(signed(BOB), token(), to, amount);
        assert_noop!(part(BOB, 101), Refusal::ClaimTooLarge);
        assert_noop!(part(BOB, 0), Refusal::NothingToClaim);
        assert_noop!(part(Proxy::custody(token()), 1), Refusal::InvalidRecipient);
        assert_ok!(part(ISSUER, 99));
        assert_eq!((funds(token(), ISSUER).balance, funds(token(), BOB).claimable), (FUNDS + 99, 1));
    })
}

#[test]
fn anyone_pushes_a_claim_to_its_owner_even_after_a_freeze() {
    run(|| {
        pay_in(token(), 100);
        leave_claim(BOB, 60);
        Frozen::<Test>::put(true);
        assert_ok!(Proxy::push_claim(signed(ALICE), token(), BOB));
        assert_eq!((funds(token(), BOB).balance, funds(token(), BOB).claims), (FUNDS + 60, 0));
        assert_noop!(Proxy::push_claim(signed(ALICE), token(), BOB), Refusal::NothingToClaim);
    })
}

#[test]
fn a_failed_calls_funds_cannot_be_pushed() {
    run(|| {
        pay_in(token(), 200);
        let failed = failed_call();
        assert_noop!(Proxy::push_claim(signed(ALICE), token(), ISSUER), Refusal::NothingToClaim);
        leave_claim(ISSUER, 30);
        assert_ok!(Proxy::push_claim(signed(ALICE), token(), ISSUER));
        assert_eq!((funds(token(), ISSUER).balance, funds(token(), ISSUER).claimable), (FUNDS + 30, 100));
        Now::set(1);
        assert_ok!(retry(&failed));
    })
}

#[test]
fn a_failed_call_is_retried_as_it_was_and_succeeds_once() {
    run(|| {
        pay_in(token(), 200);
        let (failed, other) = (failed_call(), failed_call());
        assert_eq!((Proxy::retryable_in(failed.0), Proxy::retryable_in(2)), (Some(1), None));
        assert_noop!(retry(&failed), Refusal::CallFailed);

        Now::set(1);
        let changes: [fn(&mut CallStep); 4] = [
            |call| call.target = ALICE,
            |call| call.amount = 200,
            |call| call.origin = Origin::Key(2.into()),
            |call| call.payload.data = BoundedVec::truncate_from(b"accept".to_vec()),
        ];
        for change in changes {
            let mut forged = failed.clone();
            change(&mut forged.1);
            assert_noop!(retry(&forged), Refusal::NotRetryable);
        }
        assert_ok!(retry(&failed));
        System::assert_has_event(Event::Retried { id: failed.0 }.into());
        assert!(sp_io::storage::exists(TRACE));
        assert_eq!((funds(token(), BOB).balance, funds(token(), ISSUER).claimable), (FUNDS + 100, 100));
        assert_noop!(retry(&failed), Refusal::NotRetryable);

        assert_ok!(retry(&other));
        leave_claim(ISSUER, 7);
        assert_eq!(Proxy::pushable(token(), &ISSUER), 7);
    })
}

#[test]
fn a_call_whose_funds_were_claimed_cannot_spend_a_later_ones() {
    run(|| {
        pay_in(token(), 200);
        let claimed = failed_call();
        assert_ok!(Proxy::claim(signed(ISSUER), token(), ISSUER));
        let later = failed_call();
        Now::set(1);
        assert_eq!(Proxy::retryable_in(claimed.0), None);
        assert_noop!(retry(&claimed), Refusal::NotRetryable);
        assert_ok!(retry(&later));
    })
}

#[test]
fn a_part_ends_retries_only_if_it_takes_of_their_funds() {
    run(|| {
        pay_in(token(), 200);
        leave_claim(ISSUER, 30);
        let (id, _) = failed_call();
        assert_ok!(Proxy::claim_part(signed(ISSUER), token(), ISSUER, 30));
        assert_eq!((Proxy::retryable_in(id), Proxy::pushable(token(), &ISSUER)), (Some(1), 0));
        assert_ok!(Proxy::claim_part(signed(ISSUER), token(), ISSUER, 1));
        assert_eq!((Proxy::retryable_in(id), Proxy::pushable(token(), &ISSUER)), (None, 0));
        assert_ok!(Proxy::claim(signed(ISSUER), token(), ISSUER));
        assert_eq!(funds(token(), ISSUER).balance, FUNDS + 130);
    })
}

#[test]
fn a_call_without_funds_outlasts_any_claim_and_succeeds_once() {
    run(|| {
        pay_in(token(), 100);
        let empty = (1, Box::new(CallStep { amount: 0, ..*failed_call().1 }));
        Proxy::call_or_defer(*empty.1.clone());
        assert_ok!(Proxy::claim(signed(ISSUER), token(), ISSUER));
        Now::set(1);
        assert_ok!(retry(&empty));
        assert_noop!(retry(&empty), Refusal::NotRetryable);
    })
}

#[test]
fn a_callback_cannot_claim_push_or_retry() {
    run(|| {
        pay_in(token(), 200);
        leave_claim(BOB, 30);
        let failed = failed_call();
        InCallback::<Test>::put(true);
        assert_noop!(Proxy::claim_part(signed(BOB), token(), BOB, 1), Refusal::Reentered);
        assert_noop!(Proxy::push_claim(signed(BOB), token(), BOB), Refusal::Reentered);
        assert_noop!(retry(&failed), Refusal::Reentered);
    })
}
