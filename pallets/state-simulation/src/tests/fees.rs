//! Prices, and where what is paid goes.

use super::*;
use lockstep_primitives::{
    bundle::Payload,
    fees::{Quote, RATE_UNITS, gas},
    machine::Reason,
};

const BATCH: u128 = gas::BATCH as u128;
const QUEUED: u128 = (gas::ENTRY + gas::LOCK) as u128;
const PAYOUT: u128 = gas::PAYOUT as u128;
const SHARING: Sharing = Sharing { batch_fee: 50, least_share: 100, longest_wait: 60 };
/// A unit of coin is worth one of the aggregator's token.
const PAR: Rate = Rate { value: RATE_UNITS, byte_gas: 0, subsidy: 0 };
const UNDERPAID: Failure = Failure { step: 0, reason: Reason::Underpaid };
const COURIER: AccountId32 = AccountId32::new([7; 32]);

/// The market, sealed and delivered, on three chains where gas costs 1, 2 and 100.
fn priced() -> World {
    assert_ok!(State::add_chain(RuntimeOrigin::root(), 2, evm(2), 0));
    Format::<Test>::put(2);
    let world = market();
    State::acknowledge(0, seal(&[8]).0);
    for (chain, gas_price) in [(0, 1), (1, 2), (2, 100)] {
        assert_ok!(State::set_rate(RuntimeOrigin::root(), chain, PAR));
        State::set_tariff(chain, Tariff { gas_price, partial: true });
    }
    assert_ok!(State::set_sharing(RuntimeOrigin::root(), SHARING));
    assert_ok!(Balances::force_set_balance(RuntimeOrigin::root(), SUBMITTER, 1 << 40));
    Reserve::<Test>::kill();
    world
}

fn across(world: &World) -> Vec<Step> {
    vec![ALICE.receive(A, 3), world.trade(B, 0), BOB.pay(B)]
}

fn payment(world: &World) -> SignedBundle {
    signed(vec![world.take(ALICE, A, 1), ALICE.put(A)], &[ALICE])
}

fn quote(steps: Vec<Step>) -> Quote {
    State::quote(&signed(steps, &[]).bundle).unwrap()
}

fn invoke_paying(steps: Vec<Step>, fee: u128) -> Verdict {
    let (chain, invocation) = (steps[0].asset().chain, Invocation::from(&signed(steps, &[])));
    let index = Chains::<Test>::get(chain).unwrap().admitted;
    assert_ok!(State::admit(chain, &[invocation], |_| Some(fee)));
    State::status(BundleId::Invoked(chain, index)).unwrap().verdict
}

/// Seals with a producer that advances all that it is asked for, and returns that.
fn seal_funded() -> u128 {
    let mut asked = 0;
    let advance = |owed| {
        asked = owed;
        Balances::transfer(&SUBMITTER, &Pot::get(), owed, frame_support::traits::tokens::Preservation::Preserve)
            .unwrap()
    };
    State::seal(&[8], false, advance).unwrap();
    asked
}

fn dues(chain: Chain) -> Vec<(BatchNumber, u128)> {
    Dues::<Test>::get(chain).into()
}

#[test]
fn a_price_is_what_the_bundle_causes_on_the_chains_that_it_touches() {
    run(|| {
        let (own, fixed) = (PARAMETERS.slot_fee + QUEUED + 2 * PAYOUT, SHARING.batch_fee + BATCH + 2 * BATCH);
        let expected = Quote { coin: Some(0), least: own + fixed / 10, alone: own + fixed, longest_wait: 60 };
        let world = priced();
        assert_eq!(quote(across(&world)), expected);

        assert_ok!(State::set_rate(RuntimeOrigin::root(), 0, Rate { value: RATE_UNITS / 4, ..PAR }));
        assert_eq!(quote(across(&world)).alone, 4 * (expected.alone - QUEUED - BATCH) + QUEUED + BATCH);
    });
}

#[test]
fn every_bundle_pays_for_a_chain_that_takes_every_batch() {
    run(|| {
        let world = priced();
        let before = quote(across(&world)).alone;
        State::set_tariff(2, Tariff { gas_price: 100, partial: false });
        assert_eq!(quote(across(&world)).alone - before, 100 * BATCH);
        State::close(2);
        assert_eq!(quote(across(&world)).alone, before);
    });
}

#[test]
fn calls_pay_for_their_gas_and_their_payloads_count_on_every_chain() {
    run(|| {
        priced();
        let calls = |count, bytes| {
            let payload = Payload { fallback: BOB.address(), data: BoundedVec::truncate_from(vec![1; bytes]) };
            let call = Step::Call { to: BOB.address(), asset: A, amount: Amount::Exact(0), payload };
            quote([vec![ALICE.receive(A, 0)], vec![call; count]].concat()).least
        };
        assert_eq!(calls(7, 0) - calls(1, 0), 6 * (u128::from(gas::CALL) + PARAMETERS.slot_fee));
        assert_ok!(State::set_rate(RuntimeOrigin::root(), 2, Rate { byte_gas: 16, ..PAR }));
        assert_eq!(calls(1, 1_000) - calls(1, 0), 1_000 * 16 * 100);
    });
}

#[test]
fn an_invocation_pays_for_leaves_on_other_chains_or_is_refunded_on_its_own() {
    run(|| {
        priced();
        let foreign = Asset { chain: 2, ..A };
        let squat = || [vec![ALICE.receive(A, 0)], (10..17).map(|party| Party(party).put(foreign)).collect()].concat();
        let least = quote(squat()).least;
        assert!(least > 7 * PARAMETERS.leaf_fee + 10 * BATCH);
        assert_eq!(invoke_paying(squat(), least - 1), Verdict::Refunded(UNDERPAID));
        let (number, _) = seal(&[8]);
        let legs = Manifests::<Test>::get(number).unwrap().0;
        assert_eq!((Opened::<Test>::get(2), legs.len(), legs[0].chain), (0, 1, 0));
        assert!(matches!(invoke_paying(squat(), least), Verdict::Applied(_)));
    });
}

#[test]
fn a_forced_exit_is_applied_whatever_it_paid_and_the_certified_fee_covers_it_and_a_deposit() {
    run(|| {
        priced();
        let exit = vec![ALICE.receive(A, 0), Step::Exit { leaf: 0, asset: A }, ALICE.pay(A)];
        assert_ok!(State::set_rate(RuntimeOrigin::root(), 0, Rate { byte_gas: 16, ..PAR }));
        let prices = [quote(exit.clone()).least, quote(vec![BOB.receive(A, 1), BOB.put(A)]).least];
        assert!(matches!(invoke_paying(exit, 0), Verdict::Applied(_)));
        let fee = Manifests::<Test>::get(seal(&[8]).0).unwrap().leg(0).unwrap().fee;
        assert!(
            prices.iter().all(|&price| Quote::with_margin(price) <= fee) && fee < 2 * prices[0],
            "{fee} for {prices:?}"
        );
    });
}

#[test]
fn the_subsidy_serves_plain_invocations_up_to_its_cap_and_refills() {
    run(|| {
        let world = priced();
        let lacking = quote(across(&world)).least - 5;
        assert_ok!(State::set_rate(RuntimeOrigin::root(), 0, Rate { subsidy: 2 * lacking, ..PAR }));
        let applied = |steps| matches!(invoke_paying(steps, 5), Verdict::Applied(_));
        assert!(!applied(vec![ALICE.receive(A, 3), BOB.pay(A)]) && !applied(vec![ALICE.receive(A, 0), BOB.put(A)]));
        assert_eq!([(); 3].map(|()| applied(across(&world))), [true, true, false]);
        assert_eq!(Reserve::<Test>::get(), 2 * lacking);
        Clock::set(Clock::get() + 43_200);
        assert_eq!([(); 2].map(|()| applied(across(&world))), [true, false]);
    });
}

#[test]
fn an_invocation_is_not_priced_without_a_rate_or_a_known_fee() {
    run(|| {
        let world = priced();
        assert!(matches!(invoke(across(&world)), Verdict::Applied(_)));
        assert_ok!(State::set_rate(RuntimeOrigin::root(), 0, Rate::default()));
        assert!(matches!(invoke_paying(across(&world), 0), Verdict::Applied(_)));
    });
}

#[test]
fn a_sender_pays_what_the_batch_lacks_between_the_least_price_and_its_own_limit() {
    run(|| {
        let mut world = priced();
        let Quote { least, alone, coin: None, .. } = State::quote(&payment(&world).bundle).unwrap() else { panic!() };
        let refused = State::submit_paying(RuntimeOrigin::signed(SUBMITTER), payment(&world), least - 1);
        assert_eq!(refused, Err(Refusal::Rejected(Rejection(UNDERPAID)).into()));
        let charged = [None, Some(least + 1), Some(u128::MAX), Some(u128::MAX)].map(|most| {
            let (bundle, before) = (payment(&world), Balances::free_balance(SUBMITTER));
            world.apply(&bundle).unwrap();
            assert_ok!(State::apply_signed(SUBMITTER, bundle, most));
            before - Balances::free_balance(SUBMITTER)
        });
        assert_eq!(charged, [least, least + 1, alone + 2 * PARAMETERS.slot_fee - 2 * least - 1, least]);
    });
}

#[test]
fn a_batch_is_sealed_once_it_is_paid_for_or_has_waited_the_longest() {
    run(|| {
        let world = priced();
        let Quote { least, alone, .. } = quote(across(&world));
        assert!(!State::worth_sealing());
        invoke_paying(across(&world), alone - 1);
        Clock::set(Clock::get() + 59);
        assert!(!State::worth_sealing());
        invoke_paying(across(&world), least);
        assert!(State::worth_sealing());

        seal_funded();
        invoke_paying(across(&world), least);
        Clock::set(Clock::get() + 59);
        assert!(!State::worth_sealing());
        Clock::set(Clock::get() + 1);
        assert!(State::worth_sealing());
    });
}

#[test]
fn a_lone_transfer_repays_both_couriers_and_leaves_its_fees_in_the_pot() {
    run(|| {
        let (world, pot) = (priced(), Balances::free_balance(Pot::get()));
        let alone = quote(across(&world)).alone;
        invoke_paying(across(&world), 2 * alone);
        // The rest of the fee is the producer's own.
        assert_eq!(seal_funded(), alone);
        assert_eq!([0, 1, 2].map(dues), [vec![(2, BATCH + QUEUED)], vec![(2, 2 * (BATCH + PAYOUT))], vec![]]);
        for chain in [0, 1, 1] {
            State::repay(chain, 2, Some(COURIER));
        }
        let kept = PARAMETERS.slot_fee + SHARING.batch_fee;
        assert_eq!(Balances::free_balance(COURIER), alone - kept);
        assert_eq!((Balances::free_balance(Pot::get()) - pot, Reserve::<Test>::get()), (kept, kept));
    });
}

#[test]
fn nothing_is_paid_beyond_income_however_full_the_pot_is() {
    run(|| {
        let world = priced();
        assert_ok!(Balances::force_set_balance(RuntimeOrigin::root(), Pot::get(), 1 << 40));
        let least = quote(across(&world)).least;
        invoke_paying(across(&world), least);
        assert_eq!(seal_funded(), least);
        let [first, second] = [0, 1].map(|chain| dues(chain)[0].1);
        assert!(first + second <= least && (2 * first..3 * first).contains(&second));
        [0, 1].into_iter().for_each(|chain| State::repay(chain, 2, Some(COURIER)));
        State::pay(&COURIER, 1 << 30);
        assert_eq!((Balances::free_balance(COURIER), Balances::free_balance(Pot::get())), (least, 1 << 40));
    });
}

#[test]
fn recording_an_earlier_batch_is_priced_and_repaid() {
    run(|| {
        let world = priced();
        let alone = quote(across(&world)).alone;
        Reserve::<Test>::put(1u128 << 30);
        invoke(vec![BOB.receive(B, 1), BOB.pay(B)]);
        seal_funded();
        let recording = u128::from(gas::FURTHER_BATCH);
        assert_eq!(quote(across(&world)).alone, alone + recording);
        invoke(across(&world));
        seal_funded();
        assert_eq!(dues(0), [(3, BATCH + QUEUED + recording)]);

        assert_ok!(Balances::force_set_balance(RuntimeOrigin::root(), Pot::get(), 1 << 30));
        // Chain 0 has been paid for batch 2 already. Chain 2 was never asked to record batch 3.
        State::repay(0, 2, Some(COURIER));
        assert_eq!((LastDelivered::<Test>::get(), Balances::free_balance(COURIER)), (2, 0));
        State::repay(2, 3, Some(COURIER));
        assert_eq!((LastDelivered::<Test>::get(), Balances::free_balance(COURIER)), (3, 100 * recording));
    });
}

#[test]
fn a_lagging_chains_dues_are_bounded_and_return_when_it_closes() {
    run(|| {
        priced();
        Reserve::<Test>::put(1u128 << 30);
        for _ in 0..MAX_DUES + 2 {
            deposit();
            State::acknowledge(0, seal(&[8]).0);
        }
        assert_eq!((dues(0).len(), dues(0)[0]), (MAX_DUES as usize, (4, 3 * (BATCH + QUEUED))));
        State::close(0);
        assert_eq!((dues(0), Reserve::<Test>::get()), (vec![], 1 << 30));
    });
}

#[test]
fn only_governance_sets_prices_and_only_sound_ones() {
    run(|| {
        assert_noop!(State::set_rate(RuntimeOrigin::signed(SUBMITTER), 0, PAR), DispatchError::BadOrigin);
        assert_noop!(State::set_sharing(RuntimeOrigin::signed(SUBMITTER), SHARING), DispatchError::BadOrigin);
        assert_noop!(State::set_rate(RuntimeOrigin::root(), 16, PAR), Refusal::BadChain);
        let greedy = Sharing { least_share: 1_001, ..SHARING };
        assert_noop!(State::set_sharing(RuntimeOrigin::root(), greedy), Refusal::BadParameters);
    });
}
