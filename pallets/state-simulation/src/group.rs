//! Groups: signed bundles that share one record, so that the tree is hashed once for them all.
//!
//! No root exists between them, so a group cannot span chunks. It therefore takes no more slots than one bundle may,
//! and every limit that has room for a bundle has room for a group.

use crate::*;
use alloc::{collections::BTreeMap, vec::Vec};
use lockstep_primitives::{
    machine::{self, Receipt},
    store,
};

/// Applied bundles whose leaves are written, and whose paths are not. It must be closed before the call returns.
#[derive(Default)]
pub(crate) struct Group {
    bundles: Vec<SignedBundle>,
    verdicts: Vec<(BundleId, Verdict)>,
    record: Record,
    bill: Bill,
    before: BTreeMap<LeafIndex, Leaf>,
    after: BTreeMap<LeafIndex, Leaf>,
}

/// Cuts a list into groups. That depends on the list alone, so it can be weighed.
pub(crate) fn groups(bundles: &[SignedBundle]) -> Vec<&[SignedBundle]> {
    let (mut groups, mut start, mut used) = (Vec::new(), 0, 0);
    for (place, signed) in bundles.iter().enumerate() {
        let slots = signed.bundle.slots().len();
        used += slots;
        // A record of several chains is taken to tie them together (R12), so bundles that do not must not share one.
        if used > MAX_STEPS as usize || named_chains(signed) != named_chains(&bundles[start]) {
            groups.push(&bundles[start..place]);
            (start, used) = (place, slots);
        }
    }
    groups.extend((start < bundles.len()).then(|| &bundles[start..]));
    groups
}

pub(crate) fn named_chains(signed: &SignedBundle) -> ChainSet {
    signed.bundle.steps.iter().map(|step| step.asset().chain).collect()
}

impl Group {
    /// Writes a receipt's leaves. An invoked bundle must be alone in its group.
    pub fn add<T: Config>(&mut self, id: BundleId, signed: SignedBundle, receipt: &Receipt, bill: Bill) {
        let (record, after) = (Record::applied(&signed.bundle, receipt.effects()), receipt.leaves_after());
        store::write_leaves(&mut ChainStore::<T>::default(), &after);
        self.after.extend(after);
        receipt.leaves_before().into_iter().for_each(|(index, leaf)| _ = self.before.entry(index).or_insert(leaf));
        self.verdicts.push((id, Verdict::Applied(record.payouts.clone())));
        self.bundles.push(signed);
        self.record.extend(record);
        self.bill = self.bill.combine(bill, u128::saturating_add);
    }

    /// The leaves that it has used.
    pub fn leaves(&self) -> impl Iterator<Item = LeafIndex> {
        self.after.keys().copied()
    }

    /// Hashes the tree, and gives the bundles their place.
    pub fn close<T: Config>(self) {
        let mut bundles = self.bundles.into_iter();
        let Some(signed) = bundles.next() else { return };
        let (root, marks) = machine::mark_paths(&mut ChainStore::<T>::default(), &self.after);
        self.verdicts.iter().for_each(|&(id, _)| Pallet::<T>::deposit_event(Event::Applied { id, root }));
        let bill = (self.bill, BoundedVec::truncate_from(marks));
        let sequence = Pallet::<T>::append(self.verdicts, Record { root, ..self.record }, bill);
        Undos::<T>::insert(
            sequence,
            Undo { signed, before: BoundedVec::truncate_from(self.before.into_iter().collect()) },
        );
        if bundles.len() > 0 {
            GroupBundles::<T>::insert(sequence, Followers::truncate_from(bundles.collect()));
        }
    }
}

impl<T: Config> Pallet<T> {
    /// The applied bundles at a place.
    pub(crate) fn bundles_at(sequence: Sequence) -> impl Iterator<Item = SignedBundle> {
        let first = Undos::<T>::get(sequence).map(|undo| undo.signed);
        first.into_iter().chain(GroupBundles::<T>::get(sequence).unwrap_or_default())
    }
}
