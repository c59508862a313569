//! The exit circuit, by which a frozen proxy pays out a balance.
//!
//! **Public inputs:** the deployment, a root, `leaf << 128 | balance`, the asset, and the exit address's
//! low and high parts.
//!
//! **Witness:** the rest of the leaf, and its path.
//!
//! **Statement:** under that root, the leaf at that index has that asset, balance and exit address. The root is
//! that of the whole state or, from format 2 on, of one chain's subtree.
//!
//! The deployment appears in no constraint of ours: Groth16 binds a proof to every public input all the same.

use crate::gadgets::{
    Builder, Num, System,
    leaf::{AMOUNT_BITS, Holdings, Index},
    merkle::Opening,
    poseidon,
};
use lockstep_primitives::{
    Word,
    bundle::FORMAT,
    leaf::{Leaf, LeafIndex, chain_of, exit_inputs},
    poseidon::Domain,
    store::Store,
    tree::{self, Path, SUBTREE_LEVELS},
};

/// An exit's public inputs and witness.
#[derive(Clone)]
#[allow(missing_docs)]
pub struct Exit {
    pub format: u8,
    pub inputs: [Word; 6],
    pub index: LeafIndex,
    pub leaf: Leaf,
    pub path: Path,
}

impl Default for Exit {
    fn default() -> Self {
        let (inputs, index, leaf, path) = Default::default();
        Self { format: FORMAT, inputs, index, leaf, path }
    }
}

impl Exit {
    /// The circuit for a leaf under the root of this whole state.
    pub fn new(deployment: Word, state: &impl Store, index: LeafIndex) -> Self {
        let leaf = state.leaf(index);
        let inputs =
            exit_inputs(deployment, tree::root(state), index, leaf.balance, leaf.account.asset, leaf.account.exit);
        Self { format: FORMAT, inputs, index, leaf, path: tree::path(state, index) }
    }

    /// The circuit for a leaf under the root of its chain's subtree. The state need hold no other chain's leaves.
    pub fn in_subtree(deployment: Word, state: &impl Store, index: LeafIndex) -> Self {
        let mut exit = Self::new(deployment, state, index);
        exit.inputs[1] = tree::subtree_root(state, chain_of(index));
        exit
    }

    pub(crate) fn constrain(&self, b: &mut Builder<impl System>) {
        let [_deployment, root, claim, asset, exit_lo, exit_hi] = self.inputs.map(|word| b.input("input", word));
        let (index, holdings) = (Index::new(b, self.index), Holdings::new(b, &self.leaf));
        b.require_equal("the claim is the leaf's", &(index.value.shl(AMOUNT_BITS) + &holdings.balance), &claim);
        let owner = b.witness("owner", self.leaf.account.owner);
        let id = poseidon::hash(b, Domain::Account, [&owner, &asset, &exit_lo, &exit_hi]);
        let hash = holdings.hash(b, &id);
        let opening = Opening::new(b, &hash, &index.bits, &self.path);
        if self.format == 1 {
            return b.require_equal("the leaf is in the tree", opening.root(), &root);
        }
        // Neither root can pass for the other, since a leaf's hash is never a node's. Under a subtree's root the
        // index's chain is free, so the proxy checks it.
        let neither = b.mul(&(opening.root() - &root), &(opening.node(SUBTREE_LEVELS) - &root));
        b.require_equal("the leaf is in the tree", &neither, &Num::zero());
    }
}
