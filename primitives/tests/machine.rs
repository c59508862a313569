//! The state machine's rules, one failure at a time, and its invariants over seeded random bundles.

use lockstep_primitives::{
    Word,
    bundle::{Amount, Bundle, OfferTerms, SignedBundle, Step},
    chunk::ChunkData,
    invocation::Invocation,
    leaf::{Account, Asset, Price},
    machine::{self, Context, Reason},
    store::MemoryStore,
    testing::*,
    tree,
};
use rand::{SeedableRng, rngs::ChaCha8Rng};
use std::collections::BTreeMap;

const ALICE: Party = Party::ALICE;
const BOB: Party = Party::BOB;
const PROVIDER: Party = Party::PROVIDER;

#[track_caller]
fn assert_fails(bundle: impl FnOnce(&World) -> SignedBundle, step: usize, reason: Reason) {
    let mut world = World::market();
    assert_eq!(world.apply(&bundle(&world)), Err(reason.at(step)));
}

fn transfer(world: &World, amount: u128, min_output: u128) -> SignedBundle {
    signed(vec![ALICE.receive(A, amount), world.trade(B, min_output), BOB.pay(B)], &[])
}

#[test]
fn a_cross_chain_transfer_credits_the_provider_and_pays_bob() {
    let mut world = World::market();
    let receipt = world.apply(&transfer(&world, 100, 66)).unwrap();
    let paid: Vec<_> = receipt.payouts().map(|payout| (payout.to, payout.asset, payout.amount)).collect();
    assert_eq!(paid, [(BOB.address(), B, 66)]);
    assert_eq!(world.leaf(PROVIDER, A).1.balance, 100);
    let offered = world.leaf(PROVIDER, B).1;
    assert_eq!((offered.balance, offered.offer.limit), (934, 534));
}

#[test]
fn a_transfer_of_either_kind_takes_one_slot() {
    let world = World::market();
    assert_eq!(transfer(&world, 1, 0).bundle.slots().len(), 1);
    assert_eq!(signed(vec![world.take(ALICE, A, 1), BOB.put(A)], &[]).bundle.slots().len(), 1);
    let steps = vec![ALICE.receive(A, 1), world.trade(B, 0), BOB.put(B)];
    assert_eq!(signed(steps, &[]).bundle.slots(), [0..2, 2..3]);
}

#[test]
fn a_trade_is_held_to_the_offer_and_to_its_minimum() {
    assert_fails(|world| transfer(world, 902, 0), 1, Reason::OfferExceeded);
    assert_fails(|world| transfer(world, 100, 67), 1, Reason::BelowMinimum);
    assert_fails(|world| signed(vec![ALICE.receive(COIN, 9), world.trade(B, 0)], &[]), 1, Reason::WrongAsset);
    assert_fails(|world| signed(vec![ALICE.receive(B, 9), world.trade(A, 0)], &[]), 1, Reason::NoOffer);
}

#[test]
fn a_take_needs_its_owners_signature_and_the_balance() {
    let spend = |world: &World, amount, signer| signed(vec![world.take(ALICE, A, amount), BOB.pay(A)], &[signer]);
    assert_fails(|world| spend(world, 1, BOB), 0, Reason::MissingSignature);
    assert_fails(|world| spend(world, 1_001, ALICE), 0, Reason::InsufficientBalance);
    let altered = |world: &World| SignedBundle { bundle: spend(world, 2, ALICE).bundle, ..spend(world, 1, ALICE) };
    assert_fails(altered, 0, Reason::BadSignature);
}

/// A take and an offer in format 2, of Alice's leaf but naming this account.
fn naming(account: Account) -> [Step; 2] {
    [
        Step::TakeFrom { leaf: 0, nonce: 0, account, amount: 0 },
        Step::OfferFrom { leaf: 0, nonce: 0, account, terms: None },
    ]
}

#[test]
fn a_leaf_cannot_be_passed_off_as_another_account() {
    let own = ALICE.account(A);
    let lies = [
        (Account { owner: BOB.account(A).owner, ..own }, Reason::WrongAccount),
        (Account { exit: BOB.address(), ..own }, Reason::WrongAccount),
        (Account { asset: COIN, ..own }, Reason::WrongAsset),
    ];
    for (account, reason) in lies {
        for step in naming(account) {
            assert_fails(|_| signed(vec![step], &[ALICE, BOB]), 0, reason);
        }
    }
}

#[test]
fn a_signature_holds_for_one_form_only() {
    for step in naming(ALICE.account(A)) {
        let (old, new) = (signed(vec![step.clone().in_format_1()], &[ALICE]), signed(vec![step], &[ALICE]));
        assert_eq!((old.bundle.format(), new.bundle.format()), (1, 2));
        assert!(World::market().apply(&old).is_ok() && World::market().apply(&new).is_ok());
        let swapped = SignedBundle { bundle: old.bundle, ..new };
        assert_fails(|_| swapped, 0, Reason::BadSignature);
    }
}

#[test]
fn both_forms_have_the_same_effects_and_survive_an_invocation() {
    let (mut rng, mut world, mut invoked) = (ChaCha8Rng::seed_from_u64(3), World::market(), 0);
    let effects = |world: &mut World, bundle| {
        world.apply(&bundle).map(|x| (x.changes().collect::<Vec<_>>(), x.payouts().collect::<Vec<_>>()))
    };
    for _ in 0..100 {
        let old = world.random_bundle(&mut rng);
        let new = world.in_format_2(&old);
        for (old, new) in old.bundle.steps.iter().zip(&new.bundle.steps) {
            assert_eq!(old.is_withdrawal(), new.is_withdrawal());
        }
        if new.bundle.is_invoked() && new.bundle.format() == 2 && new.bundle.check().is_ok() {
            assert_eq!(Invocation::from(&new).bundle().as_ref(), Ok(&new));
            invoked += 1;
        }
        assert_eq!(effects(&mut world.clone(), new), effects(&mut world, old));
    }
    assert!(invoked > 5, "only {invoked} were invoked");
}

#[test]
fn an_invocation_must_carry_just_the_account_that_its_terms_name() {
    let [take, _] = naming(ALICE.account(A));
    let honest = Invocation::from(&signed(vec![BOB.receive(A, 0), take], &[ALICE]));
    let (mut missing, mut longer) = (honest.clone(), honest.clone());
    missing.payloads.clear();
    longer.payloads[0].try_push(0).unwrap();
    let flipped = (0..honest.payloads[0].len()).map(|byte| {
        let mut flipped = honest.clone();
        flipped.payloads[0][byte] ^= 1;
        flipped
    });
    for invocation in flipped.chain([missing, longer]) {
        assert_eq!(invocation.bundle(), Err(Reason::Malformed.at(1)));
    }
}

#[test]
fn only_takes_pays_and_cleared_offers_are_withdrawals() {
    let (world, [take, clear]) = (World::market(), naming(ALICE.account(A)));
    let set = world.named(World::market_bundles()[2].bundle.steps[0].clone());
    assert!([take, clear, BOB.pay(A)].iter().all(Step::is_withdrawal));
    assert!(![set, BOB.receive(A, 0), BOB.put(A), world.trade(B, 0)].iter().any(Step::is_withdrawal));
}

#[test]
fn a_signed_bundle_applies_once_and_in_one_deployment() {
    let mut world = World::market();
    let bundle = signed(vec![world.take(ALICE, A, 1), BOB.put(A)], &[ALICE]);
    let elsewhere = Context { deployment: Word::from(1), ..CONTEXT };
    assert_eq!(machine::simulate(&world.store, elsewhere, &bundle), Err(Reason::BadSignature.at(0)));
    world.apply(&bundle).unwrap();
    assert_eq!(world.apply(&bundle), Err(Reason::WrongNonce.at(0)));
}

#[test]
fn a_bundle_expires_after_its_last_second() {
    let steps = vec![ALICE.receive(A, 1), BOB.pay(A)];
    let until = |expiry| Bundle::new(expiry, steps.clone()).unwrap().sign(DEPLOYMENT, &[]);
    assert!(World::market().apply(&until(CONTEXT.time)).is_ok());
    assert_fails(|_| until(CONTEXT.time - 1), 0, Reason::Expired);
}

#[test]
fn the_hand_cannot_be_left_full_overdrawn_or_mixed() {
    let pay = |amount| Step::Pay { to: BOB.address(), asset: A, amount: Amount::Exact(amount) };
    assert_fails(|_| signed(vec![ALICE.receive(A, 5), pay(4)], &[]), 1, Reason::HandNotEmpty);
    assert_fails(|_| signed(vec![ALICE.receive(A, 5), pay(6)], &[]), 1, Reason::InsufficientHand);
    assert_fails(|_| signed(vec![ALICE.receive(A, 5), BOB.pay(B)], &[]), 1, Reason::WrongAsset);
    assert_fails(|_| signed(vec![ALICE.receive(A, u128::MAX), ALICE.put(A)], &[]), 1, Reason::Overflow);
}

#[test]
fn ill_formed_bundles_are_refused() {
    let take = |leaf| Step::Take { leaf, nonce: 0, asset: A, amount: 0 };
    assert_fails(|_| signed(vec![], &[]), 0, Reason::NoOrigin);
    assert_fails(|_| signed(vec![BOB.put(A)], &[]), 0, Reason::NoOrigin);
    assert_fails(|_| signed(vec![take(0), ALICE.receive(A, 1)], &[ALICE]), 1, Reason::Misplaced);
    assert_fails(|_| signed(vec![take(0), Step::Exit { leaf: 0, asset: A }], &[ALICE]), 1, Reason::Misplaced);
    assert_fails(|_| signed(vec![take(1 << 24)], &[ALICE]), 0, Reason::OutOfRange);
    assert_fails(|_| signed(vec![ALICE.receive(Asset { chain: 16, ..A }, 0)], &[]), 0, Reason::OutOfRange);
    let nobody = Step::Put { to: Account::default(), amount: Amount::Rest };
    assert_fails(|_| signed(vec![take(0), nobody], &[ALICE]), 1, Reason::NoOwner);
    let terms = Some(OfferTerms { limit: 1, price: Price { give: 1, per: 0 }, credit: ALICE.account(A).id() });
    assert_fails(|_| signed(vec![Step::Offer { leaf: 0, nonce: 0, asset: A, terms }], &[ALICE]), 0, Reason::BadOffer);
    let named = Step::OfferFrom { leaf: 0, nonce: 0, account: ALICE.account(A), terms };
    assert_fails(|_| signed(vec![named], &[ALICE]), 0, Reason::BadOffer);
}

#[test]
fn a_forced_exit_always_applies_and_pays_only_the_exit_address() {
    let mut world = World::market();
    let offered = world.leaf(PROVIDER, B).0;
    for (sender, leaf, expected) in [(BOB, offered, 0), (PROVIDER, offered + 9, 0), (PROVIDER, offered, 1_000)] {
        let bundle = signed(vec![sender.receive(B, 0), Step::Exit { leaf, asset: B }, sender.pay(B)], &[]);
        assert!(bundle.bundle.is_forced_exit());
        assert_eq!(world.apply(&bundle).unwrap().payouts().map(|payout| payout.amount).sum::<u128>(), expected);
    }
    assert_eq!(world.leaf(PROVIDER, B).1.offer, Default::default());
}

#[test]
fn random_bundles_conserve_assets_and_their_data_rebuilds_the_state() {
    let (mut rng, mut world) = (ChaCha8Rng::seed_from_u64(1), World::market());
    let holdings = |store: &MemoryStore| {
        let mut sums = BTreeMap::from([(A, 0), (B, 0), (COIN, 0)]);
        store.leaves().for_each(|(_, leaf)| *sums.get_mut(&leaf.account.asset).unwrap() += leaf.balance);
        sums
    };
    // The second chain's leaves alone, kept up from the chunks that open its subtree.
    let (mut applied, mut second) = (0, MemoryStore::default());
    World::default().chunk(&World::market_bundles()).replay_on(1, &mut second).unwrap();
    for _ in 0..300 {
        let (before, bundle) = (world.store.clone(), world.random_bundle(&mut rng));
        let Ok(receipt) = world.apply(&bundle) else { continue };
        applied += 1;

        let mut expected = holdings(&before);
        if let Step::Receive { asset, amount, .. } = bundle.bundle.steps[0] {
            *expected.get_mut(&asset).unwrap() += amount;
            assert_eq!(Invocation::from(&bundle).bundle().as_ref(), Ok(&bundle));
        }
        receipt.payouts().for_each(|payout| *expected.get_mut(&payout.asset).unwrap() -= payout.amount);
        assert_eq!(holdings(&world.store), expected);

        let data = World { store: before.clone() }.chunk(std::slice::from_ref(&bundle));
        let (read, mut rebuilt) = (ChunkData::from_words(&data.words()).unwrap(), before.clone());
        read.replay(&mut rebuilt).unwrap();
        assert_eq!((&read, &rebuilt), (&data, &world.store));
        if let Some(mark) = data.mark_of(1) {
            data.replay_on(1, &mut second).unwrap();
            assert!(mark.old == mark.new || data.replay_on(1, &mut second.clone()).is_none());
        }
        assert_eq!(tree::subtree_root(&second, 1), tree::subtree_root(&world.store, 1));

        let mut rewound = MemoryStore::extract(&world.store, receipt.leaves_before().into_keys());
        rewound.rewind(&receipt.leaves_before());
        assert_eq!(tree::root(&rewound), data.old_root);
        assert_eq!(machine::simulate(&rewound, CONTEXT, &bundle), Ok(receipt));
    }
    assert!((100..290).contains(&applied), "{applied} of 300 were valid");
}

#[test]
fn an_invocation_with_any_bit_flipped_is_malformed_or_another_bundle() {
    let bundle = transfer(&World::market(), 100, 66);
    let invocation = Invocation::from(&bundle);
    for bit in 0..invocation.terms.len() * 4 * 256 {
        let mut flipped = invocation.clone();
        flipped.terms[bit / 1024][bit / 256 % 4][bit / 8 % 32] ^= 1 << (bit % 8);
        if let Ok(other) = flipped.bundle() {
            assert_eq!(Invocation::from(&other), flipped);
            assert_ne!(other, bundle);
        }
    }
}
