use crate::{assert_tight, broken, plus_one};
use lockstep_circuits::{
    Instance, WitnessError,
    chunk::{Chunk, Slot},
};
use lockstep_primitives::{
    Word,
    bundle::{Amount, Bundle, Kind, NEVER, OfferTerms, Payload, SignedBundle, Step},
    chunk::ChunkData,
    effect::Change,
    job::ChunkWitness,
    leaf::{Account, Leaf, Price},
    machine::Reason,
    store::{self, MemoryStore, Store},
    testing::*,
    tree,
};
use rand::{SeedableRng, rngs::ChaCha8Rng};

const ALICE: Party = Party::ALICE;
const BOB: Party = Party::BOB;
const PROVIDER: Party = Party::PROVIDER;

fn chunk(bundles: Vec<SignedBundle>) -> (Chunk, ChunkData) {
    let slots = bundles.iter().map(|signed| signed.bundle.slots().len()).sum();
    Chunk::new(&World::market().witness(bundles), slots).unwrap()
}

fn withdrawal() -> SignedBundle {
    signed(vec![World::market().take(ALICE, A, 100), BOB.pay(A)], &[ALICE])
}

fn payment() -> SignedBundle {
    signed(vec![World::market().take(ALICE, A, 100), BOB.put(A)], &[ALICE])
}

fn transfer() -> SignedBundle {
    signed(vec![ALICE.receive(A, 100), World::market().trade(B, 66), BOB.pay(B)], &[])
}

/// Three slots: a take and a put, a put, and a put.
fn split() -> SignedBundle {
    let put = |party: Party| Step::Put { to: party.account(A), amount: Amount::Exact(10) };
    signed(vec![World::market().take(ALICE, A, 30), put(BOB), put(PROVIDER), put(ALICE)], &[ALICE])
}

fn forced_exit(sender: Party, leaf: u32) -> SignedBundle {
    signed(vec![sender.receive(A, 0), Step::Exit { leaf, asset: A }, sender.pay(A)], &[])
}

/// Asserts that the honest witness for `bundle`, once `cheat` has changed it, first breaks `constraint`.
#[track_caller]
fn assert_breaks(bundle: SignedBundle, cheat: impl FnOnce(&mut Chunk), constraint: &str) {
    let (mut chunk, _) = chunk(vec![bundle]);
    cheat(&mut chunk);
    assert_eq!(broken(Instance::Chunk(chunk)).as_deref(), Some(constraint));
}

#[track_caller]
fn assert_slot_breaks(bundle: SignedBundle, cheat: impl FnOnce(&mut Slot), constraint: &str) {
    assert_breaks(bundle, |chunk| cheat(&mut chunk.slots[0]), constraint);
}

#[test]
fn the_circuit_agrees_with_the_state_machine_on_random_bundles() {
    let (mut rng, mut world, mut kinds) = (ChaCha8Rng::seed_from_u64(2), World::market(), Vec::new());
    for round in 0..18 {
        let (before, mut bundles) = (world.clone(), Vec::new());
        while bundles.len() < 3 {
            let bundle = world.random_bundle(&mut rng);
            let bundle = if round < 12 { bundle } else { world.in_format_2(&bundle) };
            if world.apply(&bundle).is_ok() {
                kinds.extend(bundle.bundle.steps.iter().map(|step| step.kind() as u8));
                bundles.push(bundle);
            }
        }
        let slots = bundles.iter().map(|signed| signed.bundle.slots().len()).sum::<usize>() + 1;
        let expected = before.clone().chunk(&bundles);
        let (chunk, data) = Chunk::new(&before.witness(bundles), slots).unwrap();
        assert_eq!((data.new_root, &data), (tree::root(&world.store), &expected));
        assert_eq!(broken(Instance::Chunk(chunk)), None);
    }
    assert!((1..=8).chain(10..=11).all(|kind| kinds.contains(&kind)), "not every kind of step came up: {kinds:?}");
}

#[test]
fn no_witness_can_change_alone() {
    let (world, account) = (World::market(), ALICE.account(A));
    let payload = Payload { fallback: BOB.address(), data: Default::default() };
    let call = Step::Call { to: BOB.address(), asset: A, amount: Amount::Rest, payload };
    let terms = Some(OfferTerms { limit: 5, price: Price { give: 1, per: 1 }, credit: PROVIDER.account(B).id() });
    let bundles = vec![
        signed(
            vec![world.take(ALICE, A, 7), Step::Put { to: BOB.account(A), amount: Amount::Exact(3) }, call],
            &[ALICE],
        ),
        transfer(),
        signed(vec![Step::Offer { leaf: 0, nonce: 1, asset: A, terms }], &[ALICE]),
        signed(vec![Step::TakeFrom { leaf: 0, nonce: 2, account, amount: 7 }, BOB.pay(A)], &[ALICE]),
        signed(vec![BOB.receive(A, 0), Step::OfferFrom { leaf: 0, nonce: 3, account, terms }], &[ALICE]),
        signed(vec![Step::OfferFrom { leaf: 0, nonce: 4, account, terms: None }], &[ALICE]),
        forced_exit(ALICE, 0),
    ];
    assert_tight(Instance::Chunk(Chunk::in_format(2, &world.witness(bundles), 8, Some(DEPLOYMENT)).unwrap().0));
}

#[test]
fn a_forced_exit_can_be_proved_whatever_the_leaf_holds() {
    let bundles =
        vec![forced_exit(BOB, 0), forced_exit(ALICE, 77), forced_exit(PROVIDER, 1 << 20), forced_exit(ALICE, 0)];
    let (chunk, data) = chunk(bundles);
    assert_eq!(data.payouts.iter().map(|payout| payout.amount).collect::<Vec<_>>(), [0, 0, 0, 1_000]);
    assert_eq!(broken(Instance::Chunk(chunk)), None);
}

#[test]
fn a_forged_signature_cannot_be_proved() {
    let forge = |slot: &mut Slot| slot.debit.signature = Some(BOB.key().sign(slot.digest));
    assert_slot_breaks(withdrawal(), forge, "debit/signature/the key is the owner's");
    let reuse = |slot: &mut Slot| slot.debit.signature = Some(payment().signatures[0]);
    assert_slot_breaks(withdrawal(), reuse, "debit/signature/the challenge matches");
}

/// A take and an offer in format 2, of Alice's leaf but naming this account, with her signature.
fn naming(account: Account) -> [SignedBundle; 2] {
    let terms = Some(OfferTerms { limit: 5, price: Price { give: 1, per: 1 }, credit: PROVIDER.account(B).id() });
    [
        signed(vec![Step::TakeFrom { leaf: 0, nonce: 0, account, amount: 100 }, BOB.pay(A)], &[ALICE]),
        signed(vec![Step::OfferFrom { leaf: 0, nonce: 0, account, terms }], &[ALICE]),
    ]
}

/// Puts a slot under the digest and the signature of another bundle.
fn pass_off(slot: &mut Slot, other: &SignedBundle) {
    (slot.digest, slot.debit.signature) = (other.bundle.digest(DEPLOYMENT), Some(other.signatures[0]));
}

#[test]
fn a_leaf_that_was_passed_off_as_another_account_cannot_be_debited() {
    let (own, digest) = (ALICE.account(A), "bundle/the digest is that of the steps");
    let lies = [BOB.account(A), Account { exit: BOB.address(), ..own }, Account { asset: COIN, ..own }];
    for lie in lies {
        for ((honest, draft), old) in naming(own).into_iter().zip(naming(lie)).zip([Kind::Take, Kind::Offer]) {
            assert_slot_breaks(honest.clone(), |slot| pass_off(slot, &draft), digest);
            let as_format_1 = |slot: &mut Slot| {
                pass_off(slot, &draft);
                slot.kinds[0] = old;
            };
            assert_slot_breaks(honest, as_format_1, digest);
        }
    }
    let [take, _] = naming(own);
    assert_slot_breaks(take, |slot| slot.debit.leaf.account.exit = BOB.address(), "debit/the leaf is in the tree");
}

#[test]
fn the_new_forms_keep_every_rule_of_the_old() {
    for (bundle, old) in naming(ALICE.account(A)).into_iter().zip([Kind::Take, Kind::Offer]) {
        let forge = |slot: &mut Slot| slot.debit.signature = Some(BOB.key().sign(slot.digest));
        assert_slot_breaks(bundle.clone(), forge, "debit/signature/the key is the owner's");
        assert_slot_breaks(bundle, |slot| slot.kinds.push(old), "steps/one step debits");
    }
    let [take, offer] = naming(ALICE.account(A));
    assert_slot_breaks(take, |slot| slot.debit.amount = 1_001, "debit/the balance covers the debit");
    let elsewhere = Step::OfferFrom {
        leaf: 0,
        nonce: 0,
        account: ALICE.account(A),
        terms: Some(OfferTerms { limit: 5, price: Price { give: 1, per: 1 }, credit: PROVIDER.account(A).id() }),
    };
    let redirect = |slot: &mut Slot| pass_off(slot, &offer);
    assert_slot_breaks(signed(vec![elsewhere], &[ALICE]), redirect, "bundle/the digest is that of the steps");
}

#[test]
fn an_overdraft_cannot_be_proved_even_when_signed() {
    let overdraft = signed(vec![World::market().take(ALICE, A, 1_001), BOB.pay(A)], &[ALICE]);
    let failure = Chunk::new(&World::market().witness(vec![overdraft.clone()]), 1).err();
    assert_eq!(failure, Some(WitnessError::Bundle(0, Reason::InsufficientBalance.at(0))));
    let overdraw = |slot: &mut Slot| {
        slot.digest = overdraft.bundle.digest(DEPLOYMENT);
        (slot.debit.amount, slot.debit.signature) = (1_001, Some(overdraft.signatures[0]));
    };
    assert_slot_breaks(withdrawal(), overdraw, "debit/the balance covers the debit");
    assert_slot_breaks(withdrawal(), |slot| slot.debit.leaf.balance = 5_000, "debit/the leaf is in the tree");
}

#[test]
fn a_changed_amount_or_recipient_cannot_be_proved() {
    let digest = "bundle/the digest is that of the steps";
    assert_slot_breaks(withdrawal(), |slot| slot.debit.amount = 101, digest);
    assert_slot_breaks(withdrawal(), |slot| slot.payout.to = PROVIDER.address(), digest);
    assert_slot_breaks(payment(), |slot| slot.credit.leaf.account = PROVIDER.account(A), digest);
    assert_slot_breaks(withdrawal(), |slot| slot.payout.amount = Amount::Exact(101), "bundle/the hand holds enough");
    assert_slot_breaks(withdrawal(), |slot| slot.payout.amount = Amount::Exact(99), "bundle/the hand ends empty");
    // A put that overdraws cannot be made good by a payout of the rest, which would be negative.
    let overdraw = |slot: &mut Slot| {
        (slot.credit.amount, slot.payout.asset, slot.payout.amount) = (Amount::Exact(101), A, Amount::Rest);
        slot.kinds.push(Kind::Pay);
    };
    assert_slot_breaks(payment(), overdraw, "payout/the rest is all that the hand holds");
    assert_slot_breaks(withdrawal(), |slot| slot.payout.asset = B, "payout/the hand holds that asset");
}

#[test]
fn a_replay_cannot_be_proved() {
    let mut world = World::market();
    world.apply(&withdrawal()).unwrap();
    let again = signed(vec![world.take(ALICE, A, 100), BOB.pay(A)], &[ALICE]);
    let replay = |nonce| {
        let (mut chunk, _) = Chunk::new(&world.witness(vec![again.clone()]), 1).unwrap();
        let slot = &mut chunk.slots[0];
        (slot.digest, slot.debit.signature) =
            (withdrawal().bundle.digest(DEPLOYMENT), Some(withdrawal().signatures[0]));
        slot.debit.leaf.nonce = nonce;
        broken(Instance::Chunk(chunk)).unwrap()
    };
    assert_eq!(replay(1), "bundle/the digest is that of the steps");
    assert_eq!(replay(0), "debit/the leaf is in the tree");
    assert_breaks(withdrawal(), |chunk| chunk.deployment = Word::from(1), "bundle/the digest is that of the steps");
}

#[test]
fn an_expired_bundle_cannot_be_proved() {
    let bundle = Bundle { expiry: CONTEXT.time, ..withdrawal().bundle }.sign(DEPLOYMENT, &[&ALICE.key()]);
    assert_breaks(bundle, |chunk| chunk.time += 1, "steps/the bundle has not expired");
}

#[test]
fn a_division_cannot_round_either_way() {
    // 100 · 2 = 66 · 3 + 2.
    let divide =
        |output, remainder| move |slot: &mut Slot| (slot.debit.output, slot.debit.remainder) = (output, remainder);
    assert_slot_breaks(transfer(), divide(65, 5), "debit/the remainder is below the divisor");
    assert_slot_breaks(transfer(), divide(67, 0), "debit/the output is at the offer's price");
}

#[test]
fn a_trade_is_held_to_its_offer() {
    let oversell = |slot: &mut Slot| (slot.receive.amount, slot.debit.output, slot.debit.remainder) = (903, 602, 0);
    assert_slot_breaks(transfer(), oversell, "debit/the offer covers the output");
    assert_slot_breaks(transfer(), |slot| slot.debit.amount = 67, "debit/the output reaches its minimum");
    assert_slot_breaks(transfer(), |slot| slot.credit.index = 0, "debit/a trade credits the offer's leaf");
    assert_slot_breaks(transfer(), |slot| slot.receive.asset = COIN, "debit/the hand holds that asset");
    assert_slot_breaks(transfer(), |slot| slot.credit.opens = true, "credit/only a put opens a leaf");
}

#[test]
fn a_leaf_cannot_be_opened_over_another_or_on_another_chain() {
    assert_slot_breaks(payment(), |slot| slot.credit.index = 0, "credit/the leaf is in the tree");
    assert_slot_breaks(payment(), |slot| slot.credit.index += 1 << 20, "credit/the leaf is in its asset's subtree");
    assert_slot_breaks(payment(), |slot| slot.credit.leaf.balance = 1, "credit/an opened leaf starts empty");
    assert_slot_breaks(payment(), |slot| slot.credit.leaf = Leaf::default(), "credit/the account has an owner");
}

#[test]
fn idle_stages_cannot_move_funds() {
    assert_slot_breaks(withdrawal(), |slot| slot.receive.amount = 1, "receive/an idle stage moves nothing");
    assert_slot_breaks(withdrawal(), |slot| slot.debit.output = 1, "debit/only a trade has an output");
    assert_slot_breaks(withdrawal(), |slot| slot.credit.amount = Amount::Rest, "credit/an idle stage moves nothing");
    assert_slot_breaks(withdrawal(), |slot| slot.kinds[0] = Kind::Exit, "steps/an exit follows a receive");
    assert_slot_breaks(withdrawal(), |slot| slot.kinds.push(Kind::Exit), "steps/one step debits");
}

#[test]
fn steps_cannot_be_dropped_reordered_or_split_across_chunks() {
    assert_breaks(split(), |chunk| chunk.slots.truncate(2), "the last bundle ends in the chunk");
    assert_breaks(
        split(),
        |chunk| _ = chunk.slots.remove(0),
        "steps/a bundle starts with a receive, a take or an offer",
    );
    assert_breaks(split(), |chunk| chunk.slots[1].ends = true, "bundle/the hand ends empty");
    assert_breaks(split(), |chunk| chunk.slots[1].digest = Word::ZERO, "bundle/the digest stays the same");
    assert_breaks(split(), |chunk| chunk.slots[1].kinds.push(Kind::Receive), "steps/a receive comes first");

    // The same steps in another order or number, with honest paths, under the signature for the original.
    let steps = split().bundle.steps;
    for order in [vec![0, 2, 1, 3], vec![0, 1, 2]] {
        let mut changed: Vec<_> = order.iter().map(|&index| steps[index].clone()).collect();
        if let Some(Step::Put { amount, .. }) = changed.get_mut(2).filter(|_| order.len() == 3) {
            *amount = Amount::Rest;
        }
        let original = |chunk: &mut Chunk| {
            chunk.slots.iter_mut().for_each(|slot| slot.digest = split().bundle.digest(DEPLOYMENT));
            chunk.slots[0].debit.signature = Some(split().signatures[0]);
        };
        assert_breaks(signed(changed, &[ALICE]), original, "bundle/the digest is that of the steps");
    }
}

#[test]
fn each_public_input_is_bound() {
    let value = "the data has that value at z";
    for (input, constraint) in ["the commitment is to the data", value, value].into_iter().enumerate() {
        assert_breaks(transfer(), |chunk| chunk.inputs[input] = plus_one(chunk.inputs[input]), constraint);
    }
}

#[test]
fn the_proof_fits_no_other_data() {
    let lies: [fn(&mut ChunkData); 11] = [
        |data| _ = data.marks.pop(),
        |data| data.marks[0].old = data.marks[0].new,
        |data| data.marks[1].new = data.marks[1].old,
        |data| data.manifest = Some(DEPLOYMENT),
        |data| data.new_root = data.old_root,
        |data| data.time -= 1,
        |data| data.terms.clear(),
        |data| data.terms[4] = plus_one(data.terms[4]),
        |data| data.changes[1].1 = Change::Credited(99),
        |data| data.payouts[0].amount += 1,
        |data| data.payouts.push(data.payouts[0]),
    ];
    for lie in lies {
        let (mut chunk, mut data) = chunk(vec![transfer()]);
        lie(&mut data);
        chunk.bind(&data);
        assert_eq!(broken(Instance::Chunk(chunk)).as_deref(), Some("the data has that value at z"));
    }
}

#[test]
fn the_commitment_fixes_terms_and_payouts_that_leave_the_root_alone() {
    let commitment = |steps: Vec<Step>| chunk(vec![signed(steps, &[])]).0.inputs[0];
    let call = |fallback: Party| {
        let payload = Payload { fallback: fallback.address(), data: Default::default() };
        Step::Call { to: BOB.address(), asset: A, amount: Amount::Rest, payload }
    };
    let exact = Step::Pay { to: BOB.address(), asset: A, amount: Amount::Exact(5) };
    let commitments = [
        commitment(vec![ALICE.receive(A, 5), BOB.pay(A)]),
        commitment(vec![PROVIDER.receive(A, 5), BOB.pay(A)]),
        commitment(vec![ALICE.receive(A, 5), exact]),
        commitment(vec![ALICE.receive(A, 5), ALICE.pay(A)]),
        commitment(vec![ALICE.receive(A, 5), call(ALICE)]),
        commitment(vec![ALICE.receive(A, 5), call(BOB)]),
    ];
    assert_eq!(std::collections::BTreeSet::from(commitments).len(), commitments.len());
}

#[test]
fn the_commitment_fixes_the_leaf_that_is_credited() {
    // Two leaves of one account each get a deposit. In either order the digests and the new root are the same.
    let (mut world, leaf) = (World::market(), World::market().store.leaf(0));
    store::write(&mut world.store, &[(500, leaf)].into());
    let deposit = || signed(vec![BOB.receive(A, 7), ALICE.put(A)], &[]);
    let [first, second] = [[0, 500], [500, 0]].map(|order| {
        let mut world = world.clone();
        let (mut whole, mut data) = Chunk::new(&world.witness(Vec::new()), 2).unwrap();
        for (slot, index) in order.into_iter().enumerate() {
            world.store.open(index, &leaf.account);
            let (part, own) = Chunk::new(&world.witness(vec![deposit()]), 1).unwrap();
            world.apply(&deposit()).unwrap();
            whole.slots[slot] = part.slots[0].clone();
            if slot == 0 {
                whole.regions[0] = part.regions[0].clone();
            }
            data.push(&deposit().bundle, own.changes, [], own.new_root);
            data.mark(own.marks);
        }
        whole.bind(&data);
        assert_eq!(broken(Instance::Chunk(whole.clone())), None);
        (data.new_root, whole.inputs[0])
    });
    assert!(first.0 == second.0 && first.1 != second.1);
}

#[test]
fn an_invoked_bundle_cannot_end_early_and_go_on_as_a_signed_one() {
    // The proxy cuts terms at each receive, so it would take the two for the one invocation in its queue.
    let tail = vec![World::market().take(ALICE, A, 100), BOB.pay(A)];
    let head = vec![BOB.receive(A, 5), BOB.pay(A)];
    let (_, queued) = chunk(vec![signed([head.clone(), tail.clone()].concat(), &[ALICE])]);
    let (mut apart, data) = chunk(vec![signed(head, &[]), signed(tail, &[ALICE])]);
    assert_eq!((data.new_root, &data.payouts), (queued.new_root, &queued.payouts));
    apart.bind(&queued);
    assert_eq!(broken(Instance::Chunk(apart)).as_deref(), Some("the data has that value at z"));
}

#[test]
fn a_full_leaf_takes_no_more_and_can_still_be_exited() {
    let mut world = World::market();
    let deposit = |amount| signed(vec![BOB.receive(A, amount), ALICE.put(A)], &[]);
    world.apply(&deposit(u128::MAX - 1_000)).unwrap();

    let (mut overflow, _) = Chunk::new(&world.witness(vec![deposit(0)]), 1).unwrap();
    overflow.slots[0].receive.amount = 1;
    assert_eq!(broken(Instance::Chunk(overflow)).as_deref(), Some("credit/the balance does not overflow"));

    let last_moment = ChunkWitness { time: NEVER, ..world.witness(vec![forced_exit(ALICE, 0)]) };
    let (exit, data) = Chunk::new(&last_moment, 1).unwrap();
    assert_eq!((broken(Instance::Chunk(exit)), data.payouts[0].amount), (None, u128::MAX));
}

#[test]
fn a_second_leaf_for_one_account_can_be_proved_and_strands_nothing() {
    // The circuit cannot see that an account is open elsewhere, so lying voters can open it again, out of order.
    let mut world = World::market();
    let mut forgetful = world.clone();
    forgetful.store.open(500, &BOB.account(A));
    forgetful.store = MemoryStore::extract(&forgetful.store, [1, 501]);
    let deposit = signed(vec![ALICE.receive(A, 7), ALICE.put(A)], &[]);
    let (chunk, data) = Chunk::new(&forgetful.witness(vec![deposit]), 1).unwrap();
    assert_eq!(data.changes, [(501, Change::Opened(ALICE.account(A), 7))]);
    assert_eq!(broken(Instance::Chunk(chunk)), None);

    ChunkData::from_words(&data.words()).unwrap().replay(&mut world.store).unwrap();
    let (exits, data) = Chunk::new(&world.witness(vec![forced_exit(ALICE, 0), forced_exit(ALICE, 501)]), 2).unwrap();
    assert_eq!(data.payouts.iter().map(|payout| payout.amount).collect::<Vec<_>>(), [1_000, 7]);
    assert_eq!(broken(Instance::Chunk(exits)), None);
}
