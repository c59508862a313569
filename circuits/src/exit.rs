//! The exit circuit, by which a frozen proxy pays out a balance.
//!
//! **Public inputs:** the deployment, a state root, `leaf << 128 | balance`, the asset, and the exit address's
//! low and high parts.
//!
//! **Witness:** the rest of the leaf, and its path.
//!
//! **Statement:** under that root, the leaf at that index has that asset, balance and exit address.
//!
//! The deployment appears in no constraint of ours: Groth16 binds a proof to every public input all the same.

use crate::gadgets::{
    Builder, System,
    leaf::{AMOUNT_BITS, Holdings, Index},
    merkle::Opening,
    poseidon,
};
use lockstep_primitives::{
    Word,
    leaf::{Leaf, LeafIndex, exit_inputs},
    poseidon::Domain,
    store::Store,
    tree::{self, Path},
};

/// An exit's public inputs and witness.
#[derive(Clone, Default)]
#[allow(missing_docs)]
pub struct Exit {
    pub inputs: [Word; 6],
    pub index: LeafIndex,
    pub leaf: Leaf,
    pub path: Path,
}

impl Exit {
    /// The circuit for a leaf of this state.
    pub fn new(deployment: Word, state: &impl Store, index: LeafIndex) -> Self {
        let leaf = state.leaf(index);
        let inputs =
            exit_inputs(deployment, tree::root(state), index, leaf.balance, leaf.account.asset, leaf.account.exit);
        Self { inputs, index, leaf, path: tree::path(state, index) }
    }

    pub(crate) fn constrain(&self, b: &mut Builder<impl System>) {
        let [_deployment, root, claim, asset, exit_lo, exit_hi] = self.inputs.map(|word| b.input("input", word));
        let (index, holdings) = (Index::new(b, self.index), Holdings::new(b, &self.leaf));
        b.require_equal("the claim is the leaf's", &(index.value.shl(AMOUNT_BITS) + &holdings.balance), &claim);
        let owner = b.witness("owner", self.leaf.account.owner);
        let id = poseidon::hash(b, Domain::Account, [&owner, &asset, &exit_lo, &exit_hi]);
        let hash = holdings.hash(b, &id);
        let opening = Opening::new(b, &hash, &index.bits, &self.path);
        b.require_equal("the leaf is in the tree", opening.root(), &root);
    }
}
