use crate::{assert_tight, broken, plus_one};
use lockstep_circuits::{Instance, exit::Exit};
use lockstep_primitives::{
    store::{self, MemoryStore, Store},
    testing::{DEPLOYMENT, World},
    tree,
};

fn honest() -> Box<Exit> {
    Box::new(Exit::new(DEPLOYMENT, &World::market().store, 1 << 20))
}

#[test]
fn a_leaf_is_proved_and_no_witness_can_change_alone() {
    assert_tight(Instance::Exit(honest()));
}

#[test]
fn each_constrained_public_input_is_bound() {
    for input in 1..6 {
        let mut exit = honest();
        exit.inputs[input] = plus_one(exit.inputs[input]);
        let expected = if input == 2 { "the claim is the leaf's" } else { "the leaf is in the tree" };
        assert_eq!(broken(Instance::Exit(exit)).unwrap(), expected);
    }
}

#[test]
fn a_larger_balance_cannot_be_proved() {
    let mut exit = honest();
    (exit.leaf.balance, exit.inputs[2]) = (exit.leaf.balance + 1, plus_one(exit.inputs[2]));
    assert_eq!(broken(Instance::Exit(exit)).unwrap(), "the leaf is in the tree");
}

#[test]
fn a_leaf_is_proved_from_its_own_chains_subtree_and_from_no_other() {
    let (market, mut own) = (World::market().store, MemoryStore::default());
    store::write(&mut own, &[(1 << 20, market.leaf(1 << 20))].into());
    let mut exit = Box::new(Exit::in_subtree(DEPLOYMENT, &own, 1 << 20));
    assert_eq!(exit.inputs[1], tree::subtree_root(&market, 1));
    assert_tight(Instance::Exit(exit.clone()));
    assert_eq!(broken(Instance::Exit(exit.clone()).in_format(1)).unwrap(), "the leaf is in the tree");
    exit.inputs[1] = tree::subtree_root(&market, 0);
    assert_eq!(broken(Instance::Exit(exit)).unwrap(), "the leaf is in the tree");
}
