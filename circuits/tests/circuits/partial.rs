//! What a proxy relies on, when it sees only its own subtree and liars have invented the others.

use crate::{broken, plus_one};
use lockstep_circuits::{Instance, chunk::Chunk};
use lockstep_primitives::{
    Word,
    bundle::{OfferTerms, SignedBundle, Step},
    leaf::{Account, Asset, Leaf, LeafIndex, Offer, Price},
    store,
    testing::*,
    tree,
};

const THIEF: Party = Party::BOB;
/// A leaf of chain 2.
const INVENTED: LeafIndex = 2 << 20;

/// The market, and a leaf of chain 2 in which the thief has 1,000 of an asset, all on offer.
fn invented(asset: Asset) -> World {
    let mut world = World::market();
    let offer = Offer { limit: 1_000, price: Price { give: 1_000, per: 1 }, credit: 1 << 20 };
    let leaf = Leaf { account: THIEF.account(asset), balance: 1_000, nonce: 0, offer };
    store::write(&mut world.store, &[(INVENTED, leaf)].into());
    world
}

fn chunk(world: &World, bundle: SignedBundle) -> Chunk {
    Chunk::new(&world.witness(vec![bundle]), 1).unwrap().0
}

#[test]
fn no_step_draws_on_a_leaf_outside_its_assets_subtree() {
    let (world, leaf, account) = (invented(A), INVENTED, THIEF.account(A));
    let terms = Some(OfferTerms { limit: 1, price: Price { give: 1, per: 1 }, credit: account.id() });
    let thefts = [
        vec![Step::Take { leaf, nonce: 0, asset: A, amount: 1_000 }, THIEF.pay(A)],
        vec![Step::TakeFrom { leaf, nonce: 0, account, amount: 1_000 }, THIEF.pay(A)],
        vec![THIEF.receive(B, 1), Step::Trade { leaf, asset: A, min_output: 0 }, THIEF.pay(A)],
        vec![THIEF.receive(A, 0), Step::Exit { leaf, asset: A }, THIEF.pay(A)],
        vec![Step::Offer { leaf, nonce: 0, asset: A, terms }],
    ];
    for steps in thefts {
        let theft = Instance::Chunk(chunk(&world, signed(steps, &[THIEF])));
        assert_eq!(broken(theft).as_deref(), Some("debit/the leaf is in its asset's subtree"));
    }
}

#[test]
fn an_invented_asset_cannot_pose_as_a_manifest_or_a_mark() {
    let home = Asset { chain: 2, ..A };
    let take = Step::Take { leaf: INVENTED, nonce: 0, asset: home, amount: 0 };
    let mut chunk = chunk(&invented(home), signed(vec![take], &[THIEF]));
    assert_eq!(broken(Instance::Chunk(chunk.clone())), None);
    chunk.slots[0].debit.leaf.account = Account { asset: Asset { chain: 18, ..A }, ..THIEF.account(A) };
    assert_eq!(broken(Instance::Chunk(chunk)).as_deref(), Some("debit/the asset is in range"));
}

#[test]
fn a_forced_exit_that_finds_nothing_still_publishes_the_subtree_that_it_read() {
    let (world, unused) = (World::market(), (1 << 20) + 77);
    let exit = signed(vec![THIEF.receive(B, 0), Step::Exit { leaf: unused, asset: B }, THIEF.pay(B)], &[]);
    let (mut chunk, mut data) = Chunk::new(&world.witness(vec![exit]), 1).unwrap();
    assert_eq!(broken(Instance::Chunk(chunk.clone())), None);
    let root = tree::subtree_root(&world.store, 1);
    assert_eq!(data.marks.iter().map(|mark| (mark.chain, mark.old, mark.new)).collect::<Vec<_>>(), [(1, root, root)]);
    data.marks.clear();
    chunk.bind(&data);
    assert_eq!(broken(Instance::Chunk(chunk)).as_deref(), Some("the data has that value at z"));
}

#[test]
fn a_leaf_is_opened_in_the_subtree_that_its_index_names() {
    let world = World::market();
    let honest = chunk(&world, signed(vec![world.take(Party::ALICE, A, 1), THIEF.pay(A)], &[Party::ALICE]));
    let mut other = honest.clone();
    other.subtrees[3] = plus_one(other.subtrees[3]);
    assert_eq!(broken(Instance::Chunk(other)).as_deref(), Some("the subtrees are the old root's"));

    // An exit that fails is tied to no asset, so only the choice of subtree can catch it.
    let mut moved = chunk(&world, signed(vec![THIEF.receive(A, 0), Step::Exit { leaf: 0, asset: A }], &[]));
    moved.slots[0].debit.index = 1 << 20;
    assert_eq!(broken(Instance::Chunk(moved.clone())).as_deref(), Some("debit/the leaf's region is open"));
    moved.regions[0].number = Some(tree::region_of(1 << 20));
    moved.slots[0].digest =
        signed(vec![THIEF.receive(A, 0), Step::Exit { leaf: 1 << 20, asset: A }], &[]).bundle.digest(DEPLOYMENT);
    assert_eq!(broken(Instance::Chunk(moved)).as_deref(), Some("regions/the region is in its subtree"));
}

#[test]
fn a_chunk_with_no_bundle_carries_a_manifest_which_its_commitment_fixes() {
    let commitments = [None, Some(Word::from(1)), Some(Word::from(2))].map(|manifest| {
        let (chunk, data) = Chunk::in_format(2, &World::market().witness(Vec::new()), 1, manifest).unwrap();
        assert_eq!((data.manifest, broken(Instance::Chunk(chunk.clone()))), (manifest, None));
        chunk.inputs[0]
    });
    assert_eq!(std::collections::BTreeSet::from(commitments).len(), 3);
}
