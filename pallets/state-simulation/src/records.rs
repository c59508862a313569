//! What is kept of each bundle, and for how long.

use crate::*;
use lockstep_primitives::{
    bundle::MAX_STEPS,
    effect::{Change, Payout},
    invocation::Outcome,
    leaf::chain_of,
    machine::Receipt,
};

/// A step uses two leaves at most.
type PerLeaf<T> = BoundedVec<(LeafIndex, T), ConstU32<{ 2 * MAX_STEPS }>>;

/// How far bundles and batches have come. Each place is the first bundle that has not reached that stage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Cursors {
    /// Simulated.
    pub next: Sequence,
    /// In a sealed batch.
    pub sealed: Sequence,
    /// In a batch that some proxy has settled.
    pub delivered: Sequence,
    /// In a batch that the aggregator no longer needs.
    pub released: Sequence,
    /// Removed from storage.
    pub pruned: Sequence,
    /// The last sealed batch.
    pub last_batch: BatchNumber,
    /// Its new root.
    pub sealed_root: Word,
    /// Its time.
    pub sealed_time: u64,
}

/// What a bundle adds to its batch. All but the outcome is empty if it was not applied.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Record {
    /// When it was simulated.
    pub time: u64,
    /// For an invocation, its chain and how it is consumed.
    pub outcome: Option<(Chain, Outcome)>,
    /// The circuit slots that it takes.
    pub slots: u8,
    /// The state root after it.
    pub root: Word,
    /// Its terms, if it is invoked.
    pub terms: BoundedVec<Word, ConstU32<{ 4 * MAX_STEPS }>>,
    /// Its changes.
    pub changes: PerLeaf<Change>,
    /// Its payouts.
    pub payouts: BoundedVec<Payout, ConstU32<MAX_STEPS>>,
    /// The bytes of its calls' payloads.
    pub payload_bytes: u32,
}

impl Record {
    /// A bit for each chain whose queue, leaves or funds the bundle changes.
    pub(crate) fn chains(&self) -> u16 {
        let leaves = self.changes.iter().map(|&(index, _)| chain_of(index));
        let payouts = self.payouts.iter().map(|payout| payout.asset.chain);
        let chains = leaves.chain(payouts).chain(self.outcome.map(|(chain, _)| chain));
        chains.fold(0, |all, chain| all | 1 << (usize::from(chain) % CHAINS))
    }
}

/// An applied bundle, and the leaves as it found them. From these and the current tree, any node can work out
/// the witness of any unproved chunk, so paths are never stored.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Undo {
    /// The bundle.
    pub signed: SignedBundle,
    /// The leaves before it.
    pub before: PerLeaf<Leaf>,
}

impl<T: Config> Pallet<T> {
    /// Commits a receipt. The bounds here follow from a bundle's, so nothing is ever cut.
    pub(crate) fn record_applied(
        id: BundleId,
        outcome: Option<(Chain, Outcome)>,
        signed: SignedBundle,
        receipt: &Receipt,
    ) {
        let (root, bundle) = (receipt.commit(&mut ChainStore::<T>::default()), &signed.bundle);
        let record = Record {
            time: Self::time(),
            outcome,
            slots: bundle.slots().len() as u8,
            root,
            terms: outcome
                .map_or_else(Default::default, |_| BoundedVec::truncate_from(bundle.terms().flatten().collect())),
            changes: BoundedVec::truncate_from(receipt.changes().collect()),
            payouts: BoundedVec::truncate_from(receipt.payouts().collect()),
            payload_bytes: bundle.payloads().map(|payload| payload.to_bytes().len() as u32).sum(),
        };
        let sequence = Self::append(id, Verdict::Applied(record.payouts.clone()), record);
        let before = BoundedVec::truncate_from(receipt.leaves_before().into_iter().collect());
        Undos::<T>::insert(sequence, Undo { signed, before });
        Self::deposit_event(Event::Applied { id, root });
    }

    /// Consumes an invocation as a refund, or as revoked if there is no failure.
    pub(crate) fn record_unapplied(id: BundleId, chain: Chain, failure: Option<Failure>) {
        let (outcome, verdict, event) = match failure {
            Some(failure) => (Outcome::Refunded, Verdict::Refunded(failure), Event::Refunded { id, failure }),
            None => (Outcome::Revoked, Verdict::Revoked, Event::Revoked { id }),
        };
        Self::append(id, verdict, Record { time: Self::time(), outcome: Some((chain, outcome)), ..Record::default() });
        Self::deposit_event(event);
    }

    fn append(id: BundleId, verdict: Verdict, record: Record) -> Sequence {
        // One out for each one in, so that storage stays bounded even if no block is ever idle.
        Self::prune();
        let sequence = Progress::<T>::mutate(|cursors| {
            let next = cursors.next.saturating_add(1);
            core::mem::replace(&mut cursors.next, next)
        });
        if let Some(old) = sequence.checked_sub(T::HistoryDepth::get().into()).and_then(History::<T>::take) {
            Verdicts::<T>::remove(old);
        }
        History::<T>::insert(sequence, id);
        Verdicts::<T>::insert(id, (sequence, record.time, verdict));
        Records::<T>::insert(sequence, record);
        sequence
    }

    /// Removes the oldest released record, if there is one.
    pub(crate) fn prune() -> bool {
        let cursors = Progress::<T>::get();
        let due = cursors.pruned < cursors.released;
        if due {
            Records::<T>::remove(cursors.pruned);
            Undos::<T>::remove(cursors.pruned);
            Progress::<T>::put(Cursors { pruned: cursors.pruned.saturating_add(1), ..cursors });
        }
        due
    }
}
