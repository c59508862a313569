//! A chunk opens each region of the tree once, wherever its leaves lie.

use crate::{assert_tight, broken, plus_one};
use lockstep_circuits::{Instance, WitnessError, chunk::Chunk};
use lockstep_primitives::{
    bundle::Step,
    leaf::{Leaf, LeafIndex},
    store::{self, MemoryStore},
    testing::*,
};

/// The last leaf of a region.
fn index(region: u8) -> LeafIndex {
    LeafIndex::from(region) << 16 | 0xffff
}

/// Transfers between the leaves of these pairs of regions, with only the state that a prover is given.
fn transfers(pairs: &[[u8; 2]], size: usize) -> Result<Chunk, WitnessError> {
    let mut world = World::default();
    let account = |region: u8| Party(region + 10).account(if region < 16 { A } else { B });
    let leaf = |&region: &u8| (index(region), Leaf { account: account(region), balance: 9, ..Leaf::default() });
    let leaves = pairs.as_flattened().iter().map(leaf).collect();
    store::write(&mut world.store, &leaves);
    let transfer = |&[from, to]: &[u8; 2]| {
        let take = Step::TakeFrom { leaf: index(from), nonce: 0, account: account(from), amount: 1 };
        signed(vec![take, Party(to + 10).put(account(to).asset)], &[Party(from + 10)])
    };
    let world = World { store: MemoryStore::extract(&world.store, leaves.into_keys()) };
    Chunk::new(&world.witness(pairs.iter().map(transfer).collect()), size).map(|(chunk, _)| chunk)
}

#[test]
fn sixteen_regions_fit_in_any_order_and_a_seventeenth_does_not() {
    let pairs = [[15, 0], [3, 4], [17, 31], [12, 1], [7, 5], [2, 14], [20, 16], [9, 8], [0, 15], [6, 9]];
    assert_eq!(broken(Instance::Chunk(transfers(&pairs[..9], 9).unwrap())), None);
    assert_eq!(transfers(&pairs, 10).err(), Some(WitnessError::TooManyRegions(17)));
    assert_tight(Instance::Chunk(transfers(&[[5, 4], [4, 1]], 2).unwrap()));
}

#[test]
fn a_region_is_opened_once_and_only_for_a_step() {
    let cheat = |change: fn(&mut Chunk)| {
        let mut chunk = transfers(&[[1, 2]], 2).unwrap();
        change(&mut chunk);
        broken(Instance::Chunk(chunk)).unwrap()
    };
    assert_eq!(cheat(|x| x.regions[2] = x.regions[1].clone()), "regions/the regions are in order");
    assert_eq!(cheat(|x| x.regions.swap(0, 1)), "regions/the regions are in order");
    assert_eq!(cheat(|x| x.regions[2].number = Some(3)), "regions/a region is opened only for a step");
    assert_eq!(cheat(|x| x.regions[1].number = None), "credit/the leaf's region is open");
    assert_eq!(cheat(|x| x.regions[0].root = plus_one(x.regions[0].root)), "debit/the leaf is in the tree");
    // The second would undo the first, if it could be put back beside the first's old root.
    assert_eq!(cheat(|x| x.regions[1].path = x.regions[0].path), "regions/the region is in its subtree");
}
