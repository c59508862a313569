//! What is kept of each bundle, and for how long.

use crate::*;
use alloc::{vec, vec::Vec};
use lockstep_primitives::{
    bundle::{Bundle, Head, Kind},
    chunk::Mark,
    effect::{Change, Payout},
    fees::gas,
    invocation::Outcome,
    leaf::chain_of,
    machine::{Effects, Receipt},
    tree::{Region, region_of},
};

/// A step uses two leaves at most.
type PerLeaf<T> = BoundedVec<(LeafIndex, T), ConstU32<{ 2 * MAX_STEPS }>>;
/// A mark for each subtree that a bundle or a chunk opens.
pub type Marks = BoundedVec<Mark, ConstU32<{ CHAINS as u32 }>>;

/// How far bundles and batches have come. Each place is the first bundle that has not reached that stage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Cursors {
    /// Simulated.
    pub next: Sequence,
    /// In a sealed batch.
    pub sealed: Sequence,
    /// In a batch that is on some chain, with all before it.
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

/// What a bundle or a group adds to its batch. All but the outcome is empty if it was not applied.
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
    /// A bundle with these effects, but no time or root yet. The bounds follow from a bundle's, so nothing is cut.
    pub(crate) fn applied(bundle: &Bundle, effects: Effects) -> Self {
        let origin = bundle.steps.first().filter(|_| bundle.is_invoked()).map(|receive| receive.asset().chain);
        Self {
            outcome: origin.map(|chain| (chain, Outcome::Applied)),
            slots: bundle.slots().len() as u8,
            terms: origin
                .map_or_else(Default::default, |_| BoundedVec::truncate_from(bundle.terms().flatten().collect())),
            changes: BoundedVec::truncate_from(effects.changes),
            payouts: BoundedVec::truncate_from(effects.payouts),
            payload_bytes: bundle.payloads().map(|payload| payload.to_bytes().len() as u32).sum(),
            ..Self::default()
        }
    }

    /// Adds the next bundle of its group. A slot has two changes and one payout at most, so nothing is cut.
    pub(crate) fn extend(&mut self, next: Self) {
        (self.outcome, self.terms) = (next.outcome, next.terms);
        self.slots.saturating_accrue(next.slots);
        self.payload_bytes.saturating_accrue(next.payload_bytes);
        next.changes.into_iter().for_each(|change| self.changes.force_push(change));
        next.payouts.into_iter().for_each(|payout| self.payouts.force_push(payout));
    }

    /// An invocation that is consumed without being applied.
    pub(crate) fn unapplied(chain: Chain, outcome: Outcome) -> Self {
        Self { outcome: Some((chain, outcome)), ..Self::default() }
    }

    /// The chains whose queue, leaves or funds the bundle changes.
    pub(crate) fn chains(&self) -> ChainSet {
        let leaves = self.changes.iter().map(|&(index, _)| chain_of(index));
        leaves.chain(self.gas().map(|(chain, _)| chain)).collect()
    }

    /// The regions of the leaves that it uses. Only an offer's account to credit, and the leaf of an exit that fails,
    /// are read without a change of their own.
    pub(crate) fn regions(&self) -> impl Iterator<Item = Region> {
        let changed = self.changes.iter().flat_map(|&(index, change)| match change {
            Change::Offered(offer) if offer.limit > 0 => [index, offer.credit],
            _ => [index; 2],
        });
        let heads = self.terms.iter().step_by(4).filter_map(|&word| Head::unpack(word));
        changed.chain(heads.filter(|head| head.kind == Kind::Exit).map(|head| head.leaf())).map(region_of)
    }

    /// The most bytes that it adds to a batch, apart from its payloads.
    pub(crate) fn bytes(&self) -> u32 {
        let changes: usize = self.changes.iter().map(|(index, change)| change.words(*index).len()).sum();
        // A call's payload takes three more words in the ABI: its offset, its length, and padding.
        32 * (self.terms.len() + changes + self.payouts.len() * (Payout::WORDS + 3)) as u32
    }

    /// The most gas that each of its side effects takes, and on which chain.
    pub(crate) fn gas(&self) -> impl Iterator<Item = (Chain, u32)> {
        let refund = |outcome| if outcome == Outcome::Refunded { gas::PAYOUT } else { 0 };
        let payouts =
            self.payouts.iter().map(|x| (x.asset.chain, if x.call.is_some() { gas::CALL } else { gas::PAYOUT }));
        payouts.chain(self.outcome.map(|(chain, outcome)| (chain, gas::ENTRY + refund(outcome))))
    }
}

/// The chains that these marks are of.
pub(crate) fn opened(marks: &[Mark]) -> ChainSet {
    marks.iter().map(|mark| mark.chain).collect()
}

/// An applied bundle, and the leaves as it found them. From these and the current tree, any node can work out
/// the witness of any unproved chunk, so paths are never stored.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Undo {
    /// The bundle.
    pub signed: SignedBundle,
    /// The leaves before it, and those of its group before that.
    pub before: PerLeaf<Leaf>,
}

impl<T: Config> Pallet<T> {
    /// Commits the receipt of a bundle that has a place to itself.
    pub(crate) fn record_applied(id: BundleId, signed: SignedBundle, receipt: &Receipt, bill: Bill) {
        let mut group = group::Group::default();
        group.add::<T>(id, signed, receipt, bill);
        group.close::<T>();
    }

    /// Consumes an invocation as a refund, or as revoked if there is no failure. Its fee has this value, if known.
    pub(crate) fn record_unapplied(id: BundleId, chain: Chain, failure: Option<Failure>, fee: Option<u128>) {
        let (outcome, verdict, event) = match failure {
            Some(failure) => (Outcome::Refunded, Verdict::Refunded(failure), Event::Refunded { id, failure }),
            None => (Outcome::Revoked, Verdict::Revoked, Event::Revoked { id }),
        };
        let record = Record::unapplied(chain, outcome);
        let bill = fee.map_or_else(Bill::default, |collected| {
            let load = pricing::Load::of(&record, ChainSet::default());
            Bill { cost: Prices::<T>::get().own_and_least(&load, &Settings::<T>::get()).0, paid: 0, collected }
        });
        Self::append(vec![(id, verdict)], record, (bill, Marks::new()));
        Self::deposit_event(event);
    }

    pub(crate) fn append(verdicts: Vec<(BundleId, Verdict)>, record: Record, (bill, marks): (Bill, Marks)) -> Sequence {
        let record = Record { time: Self::time(), ..record };
        Self::enter(bill, record.chains() | opened(&marks));
        // One out for each one in, so that storage stays bounded even if no block is ever idle.
        Self::prune();
        let sequence = Progress::<T>::mutate(|cursors| {
            let next = cursors.next.saturating_add(1);
            core::mem::replace(&mut cursors.next, next)
        });
        if let Some(old) = sequence.checked_sub(T::HistoryDepth::get().into()) {
            let ids = History::<T>::take(old).into_iter().chain(GroupIds::<T>::take(old).unwrap_or_default());
            ids.for_each(Verdicts::<T>::remove);
        }
        let mut ids = verdicts.iter().map(|&(id, _)| id);
        History::<T>::set(sequence, ids.next());
        if ids.len() > 0 {
            GroupIds::<T>::insert(sequence, Followers::truncate_from(ids.collect()));
        }
        verdicts.into_iter().for_each(|(id, verdict)| Verdicts::<T>::insert(id, (sequence, record.time, verdict)));
        Records::<T>::insert(sequence, record);
        Bills::<T>::insert(sequence, (bill, marks));
        sequence
    }

    /// Removes the oldest released record, if there is one.
    pub(crate) fn prune() -> bool {
        let cursors = Progress::<T>::get();
        let due = cursors.pruned < cursors.released;
        if due {
            Records::<T>::remove(cursors.pruned);
            Undos::<T>::remove(cursors.pruned);
            GroupBundles::<T>::remove(cursors.pruned);
            Bills::<T>::remove(cursors.pruned);
            Progress::<T>::put(Cursors { pruned: cursors.pruned.saturating_add(1), ..cursors });
        }
        due
    }
}
