//! Look-ups for the runtime API, and the pallet's invariants. None of this runs in a block.

use crate::*;
use alloc::{collections::BTreeMap, vec::Vec};
use lockstep_primitives::{
    api::{BundleStatus, OfferView, PAGE},
    leaf::chain_of,
    store::{self, MemoryStore, Store},
};

impl<T: Config> Pallet<T> {
    /// A page of an owner's leaves. Pass the last index of a full page to get the next.
    pub fn leaves_of(owner: Word, after: Option<LeafIndex>) -> Vec<(LeafIndex, Leaf)> {
        let indices = match after {
            Some(index) => Owned::<T>::iter_key_prefix_from(owner, Owned::<T>::hashed_key_for(owner, index)),
            None => Owned::<T>::iter_key_prefix(owner),
        };
        indices.take(PAGE).filter_map(|index| Some((index, Leaves::<T>::get(index)?))).collect()
    }

    /// A page of the offers that sell an asset. Pass the last index of a full page to get the next.
    pub fn offers(asset: Asset, after: Option<LeafIndex>) -> Vec<OfferView> {
        let indices = match after {
            Some(index) => Offers::<T>::iter_key_prefix_from(asset, Offers::<T>::hashed_key_for(asset, index)),
            None => Offers::<T>::iter_key_prefix(asset),
        };
        let view = |index| {
            let leaf = Leaves::<T>::get(index)?;
            Some(OfferView { index, leaf, wants: Leaves::<T>::get(leaf.offer.credit)?.account.asset })
        };
        indices.take(PAGE).filter_map(view).collect()
    }

    /// Where a bundle is, if it is among the latest.
    pub fn status(id: BundleId) -> Option<BundleStatus> {
        let (sequence, simulated, verdict) = Verdicts::<T>::get(id)?;
        let last = Progress::<T>::get().last_batch;
        // The first batch that ends after the bundle. Forgotten batches count as ending before it.
        let (mut low, mut high) = (1, last.saturating_add(1));
        while low < high {
            let middle = low + (high - low) / 2;
            match Timelines::<T>::get(middle) {
                Some((end, _)) if end > sequence => high = middle,
                _ => low = middle + 1,
            }
        }
        Some(BundleStatus { simulated, verdict, batch: Timelines::<T>::get(low).map(|(_, timeline)| (low, timeline)) })
    }

    /// Checks the tree against the leaves, the indices against both, and the cursors against the records.
    pub fn check_invariants() -> DispatchResult {
        let leaves: BTreeMap<_, _> = Leaves::<T>::iter().collect();
        let mut rebuilt = MemoryStore::default();
        ensure!(store::write(&mut rebuilt, &leaves) == Self::root(), "the root is not that of the leaves");
        for (&index, leaf) in &leaves {
            ensure!(chain_of(index) == leaf.account.asset.chain, "a leaf is outside its asset's subtree");
            ensure!(Opened::<T>::get(chain_of(index)) == rebuilt.opened(chain_of(index)), "leaves are miscounted");
            ensure!(Accounts::<T>::get(leaf.account.id()) == Some(index), "an account has no leaf, or two");
            ensure!(
                Offers::<T>::contains_key(leaf.account.asset, index) == (leaf.offer.limit > 0),
                "an offer is misfiled"
            );
        }
        let Cursors { next, sealed, delivered, released, pruned, .. } = Progress::<T>::get();
        ensure!([pruned, released, delivered, sealed, next].is_sorted(), "the cursors are out of order");
        ensure!(Records::<T>::iter_keys().count() as u64 == next - pruned, "records are missing or left over");
        ensure!(Bills::<T>::iter_keys().all(Records::<T>::contains_key), "a bill is left over");
        let mut routed = Manifests::<T>::iter_keys().chain(ChunkMarks::<T>::iter_keys());
        ensure!(routed.all(Batches::<T>::contains_key), "a manifest is left over");
        ensure!(Self::trails().delivered() == LastDelivered::<T>::get(), "the trails have lost count");
        ensure!(GroupBundles::<T>::iter_keys().all(Undos::<T>::contains_key), "a group is left over");
        let (places, followers) = (History::<T>::iter_keys().count(), GroupIds::<T>::iter_values().flatten().count());
        ensure!(places <= T::HistoryDepth::get() as usize, "history is too long");
        ensure!(Verdicts::<T>::iter_keys().count() == places + followers, "verdicts are missing or left over");
        Ok(())
    }
}
