//! Lists of signed bundles, and the groups that they fall into.

use super::{batches::replay, *};
use frame_support::{
    dispatch::{GetDispatchInfo, PostDispatchInfo},
    traits::fungible::Inspect,
};
use lockstep_primitives::{bundle::Payload, machine::Reason, store::MemoryStore, tree};
use rand::{SeedableRng, rngs::ChaCha8Rng};

fn list(bundles: &[SignedBundle], most: u128, span: u32) -> Result<PostDispatchInfo, DispatchError> {
    let bundles = BoundedVec::truncate_from(bundles.into());
    State::submit_many(RuntimeOrigin::signed(SUBMITTER), bundles, most, span).map_err(|failure| failure.error)
}

/// So many transfers from Alice to Bob, each after the one before.
fn transfers(world: &mut World, count: usize) -> Vec<SignedBundle> {
    let next = |_| {
        let bundle = signed(vec![world.take(ALICE, A, 1), BOB.put(A)], &[ALICE]);
        world.apply(&bundle).map(|_| bundle).unwrap()
    };
    (0..count).map(next).collect()
}

fn status(signed: &SignedBundle) -> Option<lockstep_primitives::api::BundleStatus> {
    State::status(BundleId::Signed(signed.bundle.digest(Deployment::<Test>::get())))
}

fn left_out() -> Vec<(u32, Reason)> {
    let left = |event| match event {
        Event::LeftOut { place, failure } => Some((place, failure.reason)),
        _ => None,
    };
    System::read_events_for_pallet::<Event<Test>>().into_iter().filter_map(left).collect()
}

#[test]
fn a_list_does_what_its_bundles_do_in_turn_and_its_chunks_can_be_proved() {
    for seed in 0..3 {
        run(|| {
            Format::<Test>::put(2);
            let (mut world, mut rng, mut payloads) = (market(), ChaCha8Rng::seed_from_u64(seed), 0);
            for _ in 0..4 {
                let mut bundles = Vec::new();
                while bundles.len() < 16 {
                    let bundle = world.random_bundle(&mut rng);
                    // The world does not know which addresses a chain has.
                    let payable = !State::dry_run(&bundle).is_err_and(|failure| failure.reason == Reason::BadAddress);
                    if payable && !bundle.bundle.is_invoked() {
                        payloads += world.apply(&bundle).map_or(0, |_| bundle.bundle.payloads().count());
                        bundles.push(bundle);
                    }
                }
                assert_ok!(list(&bundles, u128::MAX, u32::MAX));
                assert_eq!(State::root(), tree::root(&world.store), "seed {seed} left out {:?}", left_out());
            }
            assert!(GroupBundles::<Test>::iter().count() > 0, "seed {seed} made no group");
            let mut rebuilt = MemoryStore::default();
            while State::unsealed() > 0 {
                let (number, sealed) = seal(&[8]);
                for index in 0..sealed.chunks.len() as u8 {
                    let data = replay(number, index);
                    assert_eq!((data.replay(&mut rebuilt), State::chunk_data(number, index)), (Some(()), Some(data)));
                }
                // The first payload is the manifest.
                payloads -= State::attachments(number).unwrap().1.len() - 1;
            }
            assert_eq!((tree::root(&rebuilt), payloads), (State::root(), 0));
        });
    }
}

#[test]
fn eight_transfers_share_a_place_and_each_pays_and_has_a_status() {
    run(|| {
        let (mut world, before) = (market(), Balances::balance(&SUBMITTER));
        seal(&[8]);
        let bundles = transfers(&mut world, 17);
        assert_ok!(list(&bundles, u128::MAX, 8));
        assert_eq!(
            (State::unsealed(), before - Balances::balance(&SUBMITTER)),
            (3, 17 * PARAMETERS.slot_fee + PARAMETERS.leaf_fee)
        );
        assert_eq!(OpenTab::<Test>::get().bill.paid, before - Balances::balance(&SUBMITTER));
        // A group never spans chunks, so twelve slots take one, and then two.
        assert_eq!(seal(&[12]).1.chunks.len(), 2);
        assert!(bundles.iter().all(|bundle| status(bundle).is_some_and(|status| status.batch.unwrap().0 == 2)));
    });
}

#[test]
fn bundles_on_different_chains_share_no_group_so_they_tie_no_chains_together() {
    run(|| {
        let (mut world, provider) = (market(), Party::PROVIDER);
        seal(&[8]);
        let on_b = signed(vec![world.take(provider, B, 1), BOB.put(B)], &[provider]);
        assert_ok!(list(&[transfers(&mut world, 2), vec![on_b]].concat(), u128::MAX, 8));
        assert_eq!((State::unsealed(), State::spanned(&seal(&[8]).1)), (2, 0));
    });
}

#[test]
fn every_call_of_a_group_has_its_payload_in_the_batch() {
    run(|| {
        let (mut world, payload) =
            (market(), |byte| Payload { fallback: BOB.address(), data: BoundedVec::truncate_from(vec![byte]) });
        let bundles = [1, 2].map(|byte| {
            let call = Step::Call { to: BOB.address(), asset: A, amount: Amount::Rest, payload: payload(byte) };
            let bundle = signed(vec![world.take(ALICE, A, 1), call], &[ALICE]);
            world.apply(&bundle).map(|_| bundle).unwrap()
        });
        assert_ok!(list(&bundles, u128::MAX, 8));
        assert_eq!(State::attachments(seal(&[8]).0).unwrap().1, [1, 2].map(|byte| payload(byte).to_bytes()));
    });
}

#[test]
fn a_bundle_is_left_out_if_it_fails_costs_too_much_or_lies_past_the_span() {
    run(|| {
        let mut world = market();
        let [opening, next] = transfers(&mut world, 2).try_into().unwrap();
        let (one, before) = (core::slice::from_ref(&opening), Balances::balance(&SUBMITTER));
        assert_ok!(list(one, PARAMETERS.slot_fee + PARAMETERS.leaf_fee - 1, 3));
        assert_ok!(list(one, u128::MAX, 2));
        assert_eq!((Balances::balance(&SUBMITTER), status(&opening)), (before, None));
        assert_ok!(list(&[opening.clone(), opening, next], u128::MAX, 3));
        assert_eq!(left_out(), [(0, Reason::Underpaid), (0, Reason::OutOfRange), (1, Reason::WrongNonce)]);
        assert_eq!(State::root(), tree::root(&world.store));
    });
}

#[test]
fn a_list_is_refused_whole_for_a_receive_a_full_backlog_or_a_sender_who_cannot_pay() {
    run(|| {
        let bundles = transfers(&mut market(), 9);
        let invoked = signed(vec![ALICE.receive(A, 1), ALICE.put(A)], &[]);
        assert_noop!(list(&[bundles[0].clone(), invoked], u128::MAX, 8), Refusal::NotInvoked);
        let poor = RuntimeOrigin::signed(AccountId32::new([9; 32]));
        frame_support::assert_storage_noop!(
            State::submit_many(poor, BoundedVec::truncate_from(bundles.clone()), u128::MAX, 8).unwrap_err()
        );
        assert_ok!(State::set_parameters(RuntimeOrigin::root(), Parameters { max_backlog: 5, ..PARAMETERS }));
        assert_noop!(list(&bundles, u128::MAX, 8), Refusal::BacklogFull);
        assert_ok!(list(&bundles[..8], u128::MAX, 8));
    });
}

#[test]
fn a_groups_statuses_and_bundles_are_forgotten_with_its_place() {
    run(|| {
        let bundles = transfers(&mut market(), 3);
        assert_ok!(list(&bundles, u128::MAX, 8));
        let (number, _) = seal(&[8]);
        State::acknowledge(0, number);
        State::release(number);
        (1..HISTORY).for_each(|_| _ = deposit());
        assert!(bundles.iter().all(|bundle| status(bundle).is_some()) && GroupBundles::<Test>::iter().next().is_none());
        deposit();
        assert!(bundles.iter().all(|bundle| status(bundle).is_none()));
    });
}

#[test]
fn the_weight_follows_the_steps_and_spares_a_leaf_that_is_open_and_a_branch_that_is_written() {
    run(|| {
        let bundles = transfers(&mut market(), 16);
        let weight = |bundles: &[SignedBundle], span| {
            let bundles = BoundedVec::truncate_from(bundles.into());
            Call::<Test>::submit_many { bundles, most: 0, span }.get_dispatch_info().call_weight
        };
        assert!(weight(&bundles, 8).all_lt(weight(&bundles, u32::MAX)));
        assert!(weight(&bundles, u32::MAX).all_lt(weight(&bundles[..1], u32::MAX) * 16));
        let spent =
            |place: usize| list(&bundles[place..=place], u128::MAX, 8).unwrap().actual_weight.unwrap().ref_time();
        let (opening, again) = (spent(0), spent(1));
        <State as frame_support::traits::OnFinalize<_>>::on_finalize(1);
        let in_a_new_block = spent(2);
        assert!(opening <= weight(&bundles[..1], 8).ref_time() && again < in_a_new_block && in_a_new_block < opening);
    });
}

#[test]
fn only_so_many_places_wait_to_be_sealed_however_large_the_backlog() {
    run(|| {
        assert_ok!(State::set_parameters(
            RuntimeOrigin::root(),
            Parameters { max_backlog: 4 * MAX_UNSEALED, ..PARAMETERS }
        ));
        assert_ok!(State::admit_revoked(0, MAX_UNSEALED / 4 * 3));
        assert_eq!((State::signed_room(), State::room()), (0, MAX_UNSEALED / 4));
        // A batch has gas for 177 entries.
        assert_eq!([1, 8].map(|most| State::full_batches(&[8], most)), [1, 4]);
        seal(&[8]);
        assert_eq!(State::signed_room(), 177);
    });
}
