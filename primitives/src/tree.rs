//! The sparse 4-ary Poseidon tree that holds the state.

use crate::{
    Word,
    leaf::{Chain, INDEX_BITS, LeafIndex, POSITION_BITS},
    poseidon::{Domain, hash},
    wire,
};
use alloc::collections::BTreeMap;
use bls12_381::Scalar;

/// Levels of the state tree.
pub const LEVELS: usize = INDEX_BITS / 2;
/// Levels of a chain's subtree.
pub const SUBTREE_LEVELS: usize = POSITION_BITS / 2;
/// Levels of a region, which has 65,536 leaves. A chain has 16, and fills them in order.
pub const REGION_LEVELS: usize = 8;
/// The root of the subtree of a chain that has no leaves. A new proxy starts from it.
pub const EMPTY_SUBTREE: Word = Word(Scalar::from_raw(EMPTY[SUBTREE_LEVELS]));

/// A region's number: the top digits of its leaves' indices.
pub type Region = u8;

/// The hashes of a node's four children. They are stored together because they are always read together.
pub type Branch = [Word; 4];

/// The branches from a leaf up to the root.
pub type Path = [Branch; LEVELS];

wire! {
    /// Names a branch. Level 0 holds leaf hashes.
    #[derive(Copy, PartialOrd, Ord)]
    pub struct BranchId {
        /// Its height above the leaves.
        pub level: u8,
        /// Its place in that level.
        pub position: u32,
    }
}

impl BranchId {
    /// The root's children.
    pub const TOP: Self = Self { level: LEVELS as u8 - 1, position: 0 };

    /// The branches on a leaf's path, from the bottom.
    pub fn above(index: LeafIndex) -> [Self; LEVELS] {
        core::array::from_fn(|level| Self { level: level as u8, position: index >> (2 * level + 2) })
    }
}

/// Where branches are kept.
pub trait Branches {
    /// A branch, or `None` if nothing under it was ever written.
    fn branch(&self, id: BranchId) -> Option<Branch>;
    /// Writes a branch.
    fn set_branch(&mut self, id: BranchId, branch: Branch);
}

/// The hash of an unused subtree of each height. A test derives them.
const EMPTY: [[u64; 4]; LEVELS] = [
    [0x333cbc595476e861, 0xda8723efd7516c69, 0x0845e457181bc7f5, 0x546380f2f32d714f],
    [0xf08c99bf5488b0e2, 0x02e6a2da9801ed5d, 0x1ba90882daa24fd6, 0x62109fc8dae55aa4],
    [0xea763de40801f7b3, 0x26c8db61b6f8fa99, 0x6b866800c6fc40e9, 0x067dacabfc1b5107],
    [0x5f9c56797ba6ef6d, 0x9483262d84ceb27b, 0xe3d8afa222856b90, 0x2f7171ba1ff3b70a],
    [0x7effea32afa4b8e2, 0x63b3ab76ac8e25fe, 0x302df715bb163767, 0x242c82c82d1eeda1],
    [0x995ddbdb1c559d71, 0xb7262e99bd9b5b2b, 0x0c4b479e854c419b, 0x5ec46a614eecdb57],
    [0x26b7d349fe3290e8, 0x1edeeb221843a716, 0xe4cd66f4325a1ac0, 0x5ed44225c6003c8e],
    [0xa6e2b21101b9bf10, 0x669abbda5de98301, 0x86b19cab2409d147, 0x3b20e80eead980bd],
    [0xd0722bae1c4e59ec, 0x8e9c56f42d5ab88e, 0xdedd9f47ee1d884a, 0x647ddf102bfe2318],
    [0xde0a9253c564c531, 0xa5e245efe7af4a6a, 0x5dbf6605266213f0, 0x459b10ec9b3f11ca],
    [0xb43c77f073b9b7df, 0xbfb995eb03e73a5a, 0xf7e12f7f1319cbd9, 0x708483f9274a74d6],
    [0xd4c8154b66a9002f, 0x08e915f4cea097c5, 0x0d41abf46cdaec18, 0x080fccd34b183243],
];

fn read(tree: &impl Branches, id: BranchId) -> Branch {
    tree.branch(id).unwrap_or([Word(Scalar::from_raw(EMPTY[usize::from(id.level)])); 4])
}

/// The region that a leaf is in.
pub fn region_of(index: LeafIndex) -> Region {
    (index >> (2 * REGION_LEVELS)) as Region
}

/// The state root.
pub fn root(tree: &impl Branches) -> Word {
    hash(Domain::Node, read(tree, BranchId::TOP))
}

/// The root of a chain's subtree: its partial state.
pub fn subtree_root(tree: &impl Branches, chain: Chain) -> Word {
    read(tree, BranchId { level: SUBTREE_LEVELS as u8, position: u32::from(chain) / 4 })[usize::from(chain) % 4]
}

/// The path of a leaf.
pub fn path(tree: &impl Branches, index: LeafIndex) -> Path {
    BranchId::above(index).map(|id| read(tree, id))
}

/// Writes leaf hashes and returns the new root. A branch that several leaves share is hashed once.
pub fn update(tree: &mut impl Branches, mut hashes: BTreeMap<LeafIndex, Word>) -> Word {
    for level in 0..LEVELS as u8 {
        let mut branches = BTreeMap::new();
        for (index, hash) in hashes {
            let id = BranchId { level, position: index / 4 };
            branches.entry(id).or_insert_with(|| read(tree, id))[index as usize % 4] = hash;
        }
        hashes = BTreeMap::new();
        for (id, branch) in branches {
            tree.set_branch(id, branch);
            hashes.insert(id.position, hash(Domain::Node, branch));
        }
    }
    hashes.remove(&0).unwrap_or_else(|| root(tree))
}

/// The most branches that [`update`] hashes for so many leaves, if they are among the first `span` of so many chains.
pub fn most_branches(leaves: u32, chains: u32, span: u32) -> u32 {
    let below = (1..=SUBTREE_LEVELS)
        .map(|level| chains.saturating_mul(span.min(1 << POSITION_BITS).div_ceil(1 << (2 * level))));
    below.chain([chains.min(4), 1]).map(|branches| branches.min(leaves)).fold(0, u32::saturating_add)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{leaf::Leaf, store::MemoryStore};

    #[test]
    fn the_empty_hashes_are_those_of_unused_leaves() {
        let derived = core::iter::successors(Some(Leaf::default().hash()), |&x| Some(hash(Domain::Node, [x; 4])));
        assert_eq!(derived.take(LEVELS).map(|word| word.integer().0).collect::<Vec<_>>(), EMPTY);
    }

    #[test]
    fn leaves_that_are_spread_evenly_take_the_most_branches() {
        for (leaves, chains, span) in [(1, 1, 1), (16, 1, 10_000), (64, 1, 1 << 20), (32, 16, 128)] {
            let each = leaves / chains;
            let chain = |chain: u32| (0..each).map(move |place| chain << POSITION_BITS | (place * span / each));
            let branches: alloc::collections::BTreeSet<_> =
                (0..chains).flat_map(chain).flat_map(BranchId::above).collect();
            assert_eq!(branches.len() as u32, most_branches(leaves, chains, span), "{leaves} among {chains} × {span}");
        }
    }

    #[test]
    fn updating_leaves_together_equals_updating_them_in_turn() {
        let hashes = [0, 1, 5, 1 << 20, (1 << 24) - 1].map(|index| (index, Word::from(u128::from(index) + 1)));
        let (mut together, mut in_turn) = (MemoryStore::default(), MemoryStore::default());
        let new_root = update(&mut together, hashes.into());
        for hash in hashes {
            update(&mut in_turn, [hash].into());
        }
        assert_eq!((new_root, new_root), (root(&in_turn), root(&together)));
        assert_ne!(new_root, root(&MemoryStore::default()));
        assert_eq!(path(&together, 5)[0][1], Word::from(6));
        let used: Vec<_> = (0..16).filter(|&chain| subtree_root(&together, chain) != EMPTY_SUBTREE).collect();
        assert_eq!(used, [0, 1, 15]);
    }
}
