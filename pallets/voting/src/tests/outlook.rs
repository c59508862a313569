//! Chains under notice, and batches that are held for them.

use super::*;
use lockstep_primitives::{
    bundle::SignedBundle,
    testing::{B, World},
};

fn passed() -> Outlook {
    Outlook { clear_until: 0, sign_until: 0, ..Outlook::default() }
}

/// Seals the bundles that open a market, and then a batch whose one bundle goes from chain 0 to chain 1.
fn seal_transfer() -> Message {
    elect(1);
    let send = |bundle: SignedBundle| match bundle.bundle.is_invoked() {
        true => State::admit(bundle.bundle.steps[0].asset().chain, &[Invocation::from(&bundle)], |_| None).unwrap(),
        false => State::submit(by(PROVER), bundle).unwrap(),
    };
    World::market_bundles().into_iter().for_each(send);
    produce(1..=4);
    deliver(&[0, 1]);
    send(signed(vec![Party::ALICE.receive(A, 3), World::market().trade(B, 0), Party::BOB.pay(B)], &[]));
    assert_ok!(seal_by(1));
    Message::Batch(header(2))
}

#[test]
fn no_third_of_the_voters_can_close_a_chain_or_keep_it_open() {
    run(4, || {
        expect(1..=1, 0, passed());
        assert!(!State::under_notice(0));
        expect(2..=2, 0, passed());
        assert!(State::under_notice(0) && !State::under_notice(1));
        expect(3..=3, 0, passed());
        expect(1..=1, 0, Outlook::default());
        assert!(State::under_notice(0));
        expect(2..=2, 0, Outlook::default());
        assert!(!State::under_notice(0));
    });
}

#[test]
fn a_chain_closes_by_itself_when_the_voters_fall_silent() {
    run(4, || {
        expect(1..=4, 0, Outlook { clear_until: State::time() + 5, ..Outlook::default() });
        advance(5);
        assert!(!State::under_notice(0));
        advance(1);
        assert!(State::under_notice(0));
    });
}

#[test]
fn an_outlook_is_free_once_in_ten_blocks() {
    run(4, || {
        let pays = |blocks| {
            advance(blocks);
            Voting::report_outlook(by(1), 0, passed()).unwrap().pays_fee
        };
        assert_eq!([0, 9, 1].map(pays), [Pays::No, Pays::Yes, Pays::No]);
    });
}

#[test]
fn a_transfer_is_not_signed_while_one_of_its_chains_might_freeze_first() {
    for chain in [0, 1] {
        run(4, || {
            let batch = seal_transfer();
            sign(1..=2, batch);
            expect(1..=4, chain, passed());
            assert_noop!(sign_as(3, batch), Refusal::NotRequested);
            advance(2 * PARAMETERS.deadline);
            assert_eq!((Voting::safeguards().held, Overdue::<Test>::get()), (Some(2), None));

            expect(1..=4, chain, Outlook::default());
            sign(3..=3, batch);
            expect(1..=4, chain, passed());
            assert_eq!(Voting::safeguards().held, None, "a signed batch is anyone's to deliver");
        });
    }
}

#[test]
fn after_a_freeze_it_is_signed_only_if_governance_retires_the_chain() {
    run(4, || {
        let batch = seal_transfer();
        report(0, |report| report.frozen = true);
        assert_noop!(sign_as(1, batch), Refusal::NotRequested);
        assert_ok!(Voting::retire_chain(RuntimeOrigin::root(), 0));
        sign(1..=3, batch);
    });
}

#[test]
fn a_batch_whose_bundles_each_keep_to_one_chain_is_never_held() {
    run(4, || {
        elect(1);
        let batch = Message::Batch(seal());
        report(0, |report| report.frozen = true);
        sign(1..=3, batch);
    });
}
