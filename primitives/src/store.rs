//! The storage that the state machine runs over, and its in-memory form.

use crate::{
    Word,
    leaf::{Account, CHAINS, Chain, Leaf, LeafIndex, POSITION_BITS, chain_of},
    tree::{self, Branch, BranchId, Branches},
    view,
};
use alloc::collections::{BTreeMap, BTreeSet};

/// The state: leaves, the tree over them, and the means to find an account's leaf.
pub trait Store: Branches {
    /// A leaf; the default if it is unused.
    fn leaf(&self, index: LeafIndex) -> Leaf;
    /// Writes a leaf, leaving the tree to the caller.
    fn set_leaf(&mut self, index: LeafIndex, leaf: Leaf);
    /// The leaf of the account with this id.
    fn find(&self, account_id: Word) -> Option<LeafIndex>;
    /// How many leaves of a chain are in use. They are opened in order.
    fn opened(&self, chain: Chain) -> u32;
    /// Notes that an account was opened, for [`Self::find`] and [`Self::opened`].
    fn open(&mut self, index: LeafIndex, account: &Account);
}

/// Writes leaves and their paths, and returns the new root.
pub fn write(store: &mut impl Store, leaves: &BTreeMap<LeafIndex, Leaf>) -> Word {
    write_leaves(store, leaves);
    write_paths(store, leaves)
}

/// Writes leaves alone. Bundles can run on them at once, and the tree lags until [`write_paths`].
pub fn write_leaves(store: &mut impl Store, leaves: &BTreeMap<LeafIndex, Leaf>) {
    for (&index, leaf) in leaves {
        if store.leaf(index).is_unused() && !leaf.is_unused() {
            store.open(index, &leaf.account);
        }
        store.set_leaf(index, *leaf);
    }
}

/// Hashes leaves into the tree, and returns the new root.
pub fn write_paths(tree: &mut impl Branches, leaves: &BTreeMap<LeafIndex, Leaf>) -> Word {
    tree::update(tree, leaves.iter().map(|(&index, leaf)| (index, leaf.hash())).collect())
}

/// A leaf's position in its chain's subtree.
pub fn position_of(index: LeafIndex) -> u32 {
    index % (1 << POSITION_BITS)
}

view! {
    /// A whole state in memory, or just the leaves and paths that some bundles touch.
    #[derive(Default)]
    pub struct MemoryStore {
        leaves: BTreeMap<LeafIndex, Leaf>,
        branches: BTreeMap<BranchId, Branch>,
        accounts: BTreeMap<Word, LeafIndex>,
        opened: [u32; CHAINS],
    }
}

impl MemoryStore {
    /// Copies some leaves and their paths out of another store.
    pub fn extract(store: &impl Store, indices: impl IntoIterator<Item = LeafIndex>) -> Self {
        let mut part = Self { opened: core::array::from_fn(|chain| store.opened(chain as Chain)), ..Self::default() };
        // The top of the tree gives every subtree's root, even when no leaf is asked for.
        let top = (0..CHAINS as u32 / 4).map(|position| BranchId { level: tree::SUBTREE_LEVELS as u8, position });
        let mut wanted: BTreeSet<_> = top.chain([BranchId::TOP]).collect();
        for index in indices {
            let leaf = store.leaf(index);
            if !leaf.is_unused() {
                part.accounts.insert(leaf.account.id(), index);
                part.leaves.insert(index, leaf);
            }
            wanted.extend(BranchId::above(index));
        }
        part.branches = wanted.into_iter().filter_map(|id| Some((id, store.branch(id)?))).collect();
        part
    }

    /// Puts back what some leaves held earlier, closing those that were unused then.
    pub fn rewind(&mut self, earlier: &BTreeMap<LeafIndex, Leaf>) {
        for (&index, _) in earlier.iter().filter(|(_, leaf)| leaf.is_unused()) {
            self.accounts.remove(&self.leaf(index).account.id());
            if let Some(opened) = self.opened.get_mut(usize::from(chain_of(index))) {
                *opened = position_of(index).min(*opened);
            }
        }
        write(self, earlier);
    }

    /// The leaves in use, by index.
    pub fn leaves(&self) -> impl Iterator<Item = (LeafIndex, &Leaf)> {
        self.leaves.iter().map(|(&index, leaf)| (index, leaf))
    }
}

impl Branches for MemoryStore {
    fn branch(&self, id: BranchId) -> Option<Branch> {
        self.branches.get(&id).copied()
    }

    fn set_branch(&mut self, id: BranchId, branch: Branch) {
        self.branches.insert(id, branch);
    }
}

impl Store for MemoryStore {
    fn leaf(&self, index: LeafIndex) -> Leaf {
        self.leaves.get(&index).copied().unwrap_or_default()
    }

    fn set_leaf(&mut self, index: LeafIndex, leaf: Leaf) {
        if leaf.is_unused() {
            self.leaves.remove(&index);
        } else {
            self.leaves.insert(index, leaf);
        }
    }

    fn find(&self, account_id: Word) -> Option<LeafIndex> {
        self.accounts.get(&account_id).copied()
    }

    fn opened(&self, chain: Chain) -> u32 {
        self.opened.get(usize::from(chain)).copied().unwrap_or_default()
    }

    fn open(&mut self, index: LeafIndex, account: &Account) {
        self.accounts.insert(account.id(), index);
        if let Some(opened) = self.opened.get_mut(usize::from(chain_of(index))) {
            *opened = (position_of(index) + 1).max(*opened);
        }
    }
}
