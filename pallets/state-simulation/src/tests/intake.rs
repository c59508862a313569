//! Signed bundles, invocations, and what refuses them.

use super::*;
use lockstep_primitives::{
    bundle::{Bundle, Payload},
    leaf::{Account, Address, Asset},
    machine::Reason,
    testing::{CONTEXT, DEPLOYMENT},
};

fn transfer(world: &World, amount: u128) -> SignedBundle {
    signed(vec![world.take(ALICE, A, amount), BOB.put(A)], &[ALICE])
}

fn rejected(reason: Reason, step: usize) -> Refusal {
    Refusal::Rejected(Rejection(reason.at(step)))
}

fn paid(verdict: Verdict) -> Vec<u128> {
    let Verdict::Applied(payouts) = verdict else { panic!("not applied: {verdict:?}") };
    payouts.iter().map(|payout| payout.amount).collect()
}

#[test]
fn a_signed_bundle_applies_once_and_pays_for_its_slot_and_leaf() {
    run(|| {
        let (bundle, pot) = (transfer(&market(), 300), Balances::free_balance(Pot::get()));
        assert_ok!(submit(bundle.clone()));
        assert_eq!(State::leaves_of(BOB.account(A).owner, None)[0].1.balance, 300);
        assert_eq!(Balances::free_balance(Pot::get()) - pot, PARAMETERS.slot_fee + PARAMETERS.leaf_fee);
        assert_noop!(submit(bundle), rejected(Reason::WrongNonce, 0));
    });
}

#[test]
fn a_refused_bundle_changes_nothing_and_names_the_cause() {
    run(|| {
        let world = market();
        let (bundle, key) = (transfer(&world, 1).bundle, ALICE.key());
        assert_noop!(submit(transfer(&world, 1_001)), rejected(Reason::InsufficientBalance, 0));
        assert_noop!(submit(bundle.clone().sign(DEPLOYMENT, &[&BOB.key()])), rejected(Reason::MissingSignature, 0));
        assert_noop!(submit(bundle.clone().sign(Word::ZERO, &[&key])), rejected(Reason::BadSignature, 0));
        let expired = Bundle { expiry: CONTEXT.time - 1, ..bundle };
        assert_noop!(submit(expired.sign(DEPLOYMENT, &[&key])), rejected(Reason::Expired, 0));
    });
}

#[test]
fn a_receive_cannot_be_submitted() {
    run(|| {
        assert_noop!(submit(signed(vec![ALICE.receive(A, 1), ALICE.put(A)], &[])), Refusal::NotInvoked);
    });
}

#[test]
fn a_submitter_that_cannot_pay_applies_nothing() {
    run(|| {
        let (bundle, pauper) = (transfer(&market(), 1), RuntimeOrigin::signed(AccountId32::new([9; 32])));
        assert_noop!(State::submit(pauper, bundle), sp_runtime::TokenError::FundsUnavailable);
    });
}

#[test]
fn invocations_run_in_the_order_of_the_queue() {
    run(|| {
        let world = market();
        let trade = |amount| signed(vec![ALICE.receive(A, amount), world.trade(B, 0), BOB.pay(B)], &[]);
        let queue = [trade(600), trade(450), trade(300)].map(|bundle| Invocation::from(&bundle));
        let running = queue.iter().fold(Chains::<Test>::get(0).unwrap().running, |hash, entry| entry.extend(&hash));
        assert_ok!(State::admit(0, &queue, |_| None));

        let [first, second, third] = [1, 2, 3].map(|index| State::status(BundleId::Invoked(0, index)).unwrap().verdict);
        assert_eq!((paid(first), paid(third)), (vec![400], vec![200]));
        assert_eq!(second, Verdict::Refunded(Reason::OfferExceeded.at(1)));
        assert_eq!(Chains::<Test>::get(0).map(|native| (native.admitted, native.running)), Some((4, running)));
        assert_eq!(State::offers(B, None), []);
    });
}

#[test]
fn revoked_malformed_and_misrouted_invocations_are_consumed_and_credit_nothing() {
    run(|| {
        let (root, valid) = (State::root(), Invocation::from(&signed(vec![ALICE.receive(A, 1), ALICE.put(A)], &[])));
        assert_eq!(admit(0, Invocation { revoked: true, ..valid.clone() }), Verdict::Revoked);
        assert_eq!(admit(0, Invocation::default()), Verdict::Refunded(Reason::Malformed.at(0)));
        let mut garbled = valid.clone();
        garbled.terms[1] = [[0xff; 32]; 4];
        assert_eq!(admit(0, garbled), Verdict::Refunded(Reason::Malformed.at(1)));
        assert_eq!(admit(1, valid), Verdict::Refunded(Reason::Malformed.at(0)));

        let (number, sealed) = seal(&[8]);
        assert_eq!((State::root(), sealed.new_root, sealed.chunks.len()), (root, root, 0));
        assert_eq!(State::attachments(number).unwrap().0, [0x03, 0x02, 0x02, 0x12]);
    });
}

fn call(to: Address, fallback: Address, amount: Amount) -> Step {
    Step::Call { to, asset: A, amount, payload: Payload { fallback, data: BoundedVec::new() } }
}

#[test]
fn funds_for_an_address_that_cannot_own_them_are_refunded() {
    run(|| {
        let (asset, amount, bob) = (A, Amount::Rest, BOB.address());
        for to in [Address([1; 32]), Address::default(), Address::evm(A.token), Address::evm([0xee; 20])] {
            let put = Step::Put { to: Account { exit: to, ..BOB.account(A) }, amount };
            for step in [Step::Pay { to, asset, amount }, put, call(bob, to, amount)] {
                assert_eq!(invoke(vec![ALICE.receive(A, 1), step]), Verdict::Refunded(Reason::BadAddress.at(1)));
            }
        }
        // A token may be a target, and a call with no funds needs no fallback. Its addresses must still exist.
        let message = |to, fallback| invoke(vec![ALICE.receive(A, 0), call(to, fallback, Amount::Exact(0))]);
        assert_eq!(paid(message(Address::evm(A.token), Address::default())), [0]);
        for (to, fallback) in [(Address([1; 32]), bob), (bob, Address([1; 32]))] {
            assert_eq!(message(to, fallback), Verdict::Refunded(Reason::BadAddress.at(1)));
        }
    });
}

#[test]
fn a_payout_to_an_evm_address_on_a_substrate_chain_is_refunded() {
    run(|| {
        assert_ok!(State::add_chain(RuntimeOrigin::root(), 2, ChainKind::Substrate { genesis: [2; 32] }, 0));
        let asset = Asset { chain: 2, ..A };
        let pay = |to| invoke(vec![ALICE.receive(asset, 1), Step::Pay { to, asset, amount: Amount::Rest }]);
        assert_eq!(pay(BOB.address()), Verdict::Refunded(Reason::BadAddress.at(1)));
        assert_eq!(paid(pay(Address([1; 32]))), [1]);
    });
}

#[test]
fn an_exit_of_another_chains_leaf_is_no_forced_exit_and_is_refunded() {
    run(|| {
        // The state machine would empty this unused leaf for the zero address, and the circuit would not.
        let (sender, asset) = (Address::default(), Asset::default());
        let pay = Step::Pay { to: sender, asset, amount: Amount::Rest };
        let verdict =
            invoke(vec![Step::Receive { sender, asset, amount: 0 }, Step::Exit { leaf: 1 << 20, asset }, pay]);
        assert_eq!(verdict, Verdict::Refunded(Reason::WrongAsset.at(1)));
    });
}

#[test]
fn a_pause_refunds_deposits_and_lets_withdrawals_and_forced_exits_through() {
    run(|| {
        let world = market();
        assert_ok!(State::set_paused(RuntimeOrigin::root(), true));
        assert_eq!(deposit(), Verdict::Refunded(Reason::Paused.at(0)));
        assert_noop!(submit(transfer(&world, 1)), rejected(Reason::Paused, 1));
        assert_ok!(submit(signed(vec![world.take(ALICE, A, 400), ALICE.pay(A)], &[ALICE])));

        let leaf = world.leaf(ALICE, A).0;
        let exit = |party: Party| paid(invoke(vec![party.receive(A, 0), Step::Exit { leaf, asset: A }, party.pay(A)]));
        assert_eq!([exit(BOB), exit(ALICE)], [[0], [600]]);
        assert_ok!(State::set_paused(RuntimeOrigin::root(), false));
        assert!(paid(deposit()).is_empty());
    });
}

#[test]
fn a_frozen_chain_takes_no_steps_and_the_others_carry_on() {
    run(|| {
        let world = market();
        Chains::<Test>::mutate_extant(1, |native| native.acknowledged.frozen = true);
        assert_noop!(State::admit(1, &[Invocation::default()], |_| None), Refusal::ChainClosed);
        let verdict = invoke(vec![ALICE.receive(A, 3), world.trade(B, 0), BOB.pay(B)]);
        assert_eq!(verdict, Verdict::Refunded(Reason::ChainClosed.at(1)));
        assert_ok!(submit(transfer(&world, 1)));
    });
}

#[test]
fn under_notice_only_forced_exits_are_applied_on_a_chain_until_it_is_clear_again() {
    run(|| {
        let world = market();
        let across = || invoke(vec![ALICE.receive(A, 3), world.trade(B, 0), BOB.pay(B)]);
        let clear_until =
            |chain, clear_until| Outlooks::<Test>::insert(chain, Outlook { clear_until, ..Outlook::default() });
        clear_until(1, State::time() - 1);
        assert_eq!(across(), Verdict::Refunded(Reason::ChainClosed.at(1)));
        clear_until(1, State::time());
        assert_eq!(paid(across()), [2]);

        clear_until(0, State::time() - 1);
        assert_eq!([across(), deposit()], [0, 0].map(|step| Verdict::Refunded(Reason::ChainClosed.at(step))));
        assert_noop!(submit(transfer(&world, 1)), Refusal::Rejected(Rejection(Reason::ChainClosed.at(0))));
        assert_eq!(paid(invoke(vec![ALICE.receive(A, 0), Step::Exit { leaf: 0, asset: A }, ALICE.pay(A)])), [1_000]);
    });
}

#[test]
fn a_form_of_step_is_taken_only_once_the_keys_can_prove_it() {
    run(|| {
        let world = market();
        let named = world.in_format_2(&transfer(&world, 1));
        assert_noop!(submit(named.clone()), Refusal::Rejected(Rejection(Reason::FormatNotActive.at(0))));
        Format::<Test>::put(2);
        assert_ok!(submit(named));
    });
}

#[test]
fn a_chain_that_has_leaves_already_cannot_join() {
    run(|| {
        market();
        Chains::<Test>::remove(1);
        assert_noop!(State::add_chain(RuntimeOrigin::root(), 1, evm(1), 0), Refusal::ChainNotEmpty);
    });
}

#[test]
fn the_backlog_is_bounded_and_keeps_a_quarter_for_invocations() {
    run(|| {
        let world = market();
        assert_ok!(State::set_parameters(RuntimeOrigin::root(), Parameters { max_backlog: 4, ..PARAMETERS }));
        assert_noop!(submit(transfer(&world, 1)), Refusal::BacklogFull);
        assert_noop!(State::admit(0, &[Invocation::default(), Invocation::default()], |_| None), Refusal::BacklogFull);
        deposit();
        let (number, _) = seal(&[8]);
        assert_eq!(State::room(), 0);
        State::acknowledge(0, number);
        assert_ok!(submit(transfer(&world, 1)));
    });
}

#[test]
fn a_chain_joins_once_and_only_from_a_delivered_batch() {
    run(|| {
        let add = |chain, id, start| State::add_chain(RuntimeOrigin::root(), chain, evm(id), start);
        for (chain, id) in [(1, 2), (2, 1), (16, 2)] {
            assert_noop!(add(chain, id, 0), Refusal::BadChain);
        }
        let (number, _) = seal(&[8]);
        assert_noop!(add(2, 2, number), Refusal::BadStart);
        State::acknowledge(0, number);
        assert_ok!(add(2, 2, number));
        let asset = Asset { chain: 2, ..A };
        assert_eq!(paid(invoke(vec![ALICE.receive(asset, 5), BOB.pay(asset)])), [5]);
    });
}

#[test]
fn only_governance_governs_and_it_cannot_close_the_backlog() {
    run(|| {
        let user = || RuntimeOrigin::signed(SUBMITTER);
        assert_noop!(State::add_chain(user(), 2, evm(2), 0), DispatchError::BadOrigin);
        assert_noop!(State::set_paused(user(), true), DispatchError::BadOrigin);
        assert_noop!(State::set_parameters(user(), PARAMETERS), DispatchError::BadOrigin);
        assert_noop!(State::set_parameters(RuntimeOrigin::root(), Parameters::default()), Refusal::BadParameters);
    });
}
