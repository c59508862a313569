//! The state machine's storage, on chain.

use crate::*;
use lockstep_primitives::{
    leaf::{Account, chain_of},
    store::{Store, position_of},
    tree,
};

/// The global state in the pallet's storage.
#[derive(frame_support::DefaultNoBound)]
pub struct ChainStore<T>(PhantomData<T>);

impl<T: Config> tree::Branches for ChainStore<T> {
    fn branch(&self, id: BranchId) -> Option<Branch> {
        Branches::<T>::get(id)
    }

    fn set_branch(&mut self, id: BranchId, branch: Branch) {
        Branches::<T>::insert(id, branch);
    }
}

impl<T: Config> Store for ChainStore<T> {
    fn leaf(&self, index: LeafIndex) -> Leaf {
        Leaves::<T>::get(index).unwrap_or_default()
    }

    fn set_leaf(&mut self, index: LeafIndex, leaf: Leaf) {
        match (self.leaf(index).offer.limit > 0, leaf.offer.limit > 0) {
            (false, true) => Offers::<T>::insert(leaf.account.asset, index, ()),
            (true, false) => Offers::<T>::remove(leaf.account.asset, index),
            _ => {}
        }
        Leaves::<T>::set(index, (!leaf.is_unused()).then_some(leaf));
    }

    fn find(&self, account_id: Word) -> Option<LeafIndex> {
        Accounts::<T>::get(account_id)
    }

    fn opened(&self, chain: Chain) -> u32 {
        Opened::<T>::get(chain)
    }

    fn open(&mut self, index: LeafIndex, account: &Account) {
        Accounts::<T>::insert(account.id(), index);
        Owned::<T>::insert(account.owner, index, ());
        Opened::<T>::insert(chain_of(index), position_of(index).saturating_add(1));
    }
}

impl<T: Config> Pallet<T> {
    /// The state root after every simulated bundle.
    pub fn root() -> Word {
        tree::root(&ChainStore::<T>::default())
    }
}
