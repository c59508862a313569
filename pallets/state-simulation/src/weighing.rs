//! Weighing bundles by their steps. Each part of the work has a benchmark, whose slope is what one more costs.

use crate::{
    group::{groups, named_chains},
    *,
};
use alloc::collections::BTreeSet;
use lockstep_primitives::{
    bundle::{Stage, Step},
    tree::{LEVELS, most_branches},
};

type Weights<T> = <T as Config>::WeightInfo;

/// What so many of a benchmark's unit add to its base.
fn more(weight: fn(u32) -> Weight, count: u32) -> Weight {
    weight(count).saturating_sub(weight(0))
}

fn steps(bundles: &[SignedBundle]) -> impl Iterator<Item = &Step> {
    bundles.iter().flat_map(|signed| &signed.bundle.steps)
}

fn count(bundles: &[SignedBundle], is: impl Fn(&Step) -> bool) -> u32 {
    steps(bundles).filter(|step| is(step)).count() as u32
}

fn uses(step: &Step, stage: Stage) -> bool {
    step.kind().stages().contains(&stage)
}

/// A debit and a credit each use one.
fn leaves(bundles: &[SignedBundle]) -> u32 {
    count(bundles, |step| uses(step, Stage::Debit)) + count(bundles, |step| uses(step, Stage::Credit))
}

fn chains(bundles: &[SignedBundle]) -> u32 {
    bundles.iter().map(named_chains).fold(ChainSet::default(), |all, some| all | some).0.count_ones()
}

fn branches(bundles: &[SignedBundle], span: u32) -> u32 {
    // A step with two leaves does not name the chain of the second.
    let unnamed = count(bundles, |step| uses(step, Stage::Debit) && uses(step, Stage::Credit));
    most_branches(leaves(bundles), (chains(bundles) + unnamed).min(CHAINS as u32), span)
}

/// The steps that may open a leaf, or list or unlist an offer.
pub(crate) fn listings(bundles: &[SignedBundle]) -> u32 {
    count(bundles, |step| uses(step, Stage::Credit) || matches!(step, Step::Exit { .. }))
}

impl<T: Config> Pallet<T> {
    /// A call that submits these bundles, whose leaves are among the first `span` of their chains.
    pub(crate) fn submit_weight(bundles: &[SignedBundle], span: u32) -> Weight {
        // Its benchmark has two bundles in each record.
        let count = groups(bundles).len() as u32;
        let records = Weights::<T>::per_record(count).saturating_sub(more(Weights::<T>::per_bundle, 2 * count));
        Weights::<T>::charge().saturating_add(records).saturating_add(Self::apply_weight(bundles, span))
    }

    /// The same for a list.
    pub(crate) fn list_weight(bundles: &[SignedBundle], span: u32) -> Weight {
        Self::submit_weight(bundles, span).saturating_add(Weights::<T>::note_written())
    }

    /// What a list did cost, once it has used these leaves, and has left so many of its steps' listings undone.
    pub(crate) fn spent_on_list(bundles: &[SignedBundle], span: u32, used: &[LeafIndex], unlisted: u32) -> Weight {
        let spared = branches(bundles, span).saturating_sub(Self::note_written(used));
        let unspent = more(Weights::<T>::per_branch, spared).saturating_add(more(Weights::<T>::per_listing, unlisted));
        Self::list_weight(bundles, span).saturating_sub(unspent)
    }

    /// Returns how many branches above these leaves no list has written in this block.
    pub(crate) fn note_written(leaves: &[LeafIndex]) -> u32 {
        let branches: BTreeSet<_> = leaves.iter().copied().flat_map(BranchId::above).collect();
        // One that there is no room to remember counts each time.
        Written::<T>::mutate(|written| {
            branches.into_iter().filter(|&id| written.try_insert(id).unwrap_or(true)).count() as u32
        })
    }

    /// The most that it costs to apply them, apart from their records and what any call reads once.
    pub fn apply_weight(bundles: &[SignedBundle], span: u32) -> Weight {
        let listed = |signed: &SignedBundle| signed.signatures.len() as u32;
        let signers = |signed| count(core::slice::from_ref(signed), Step::is_signed).min(listed(signed));
        // Finding a signer hashes the keys before it, and that costs no more than a branch does.
        let keys = bundles.iter().map(|signed| signers(signed) * listed(signed).saturating_sub(1));
        // Each group hashes its own branches, and the database sees each branch once.
        let hashed = groups(bundles).into_iter().map(|group| branches(group, span)).chain(keys).sum();
        let parts = [
            more(Weights::<T>::per_signature, bundles.iter().map(signers).sum()),
            more(Weights::<T>::per_bundle, bundles.len() as u32),
            more(Weights::<T>::per_step, count(bundles, |_| true).saturating_sub(bundles.len() as u32)),
            more(Weights::<T>::per_call, count(bundles, |step| matches!(step, Step::Call { .. }))),
            more(Weights::<T>::per_chain, chains(bundles)),
            more(Weights::<T>::per_lookup, count(bundles, |step| uses(step, Stage::Credit))),
            more(Weights::<T>::per_leaf, leaves(bundles)),
            more(Weights::<T>::per_listing, listings(bundles)),
            more(Weights::<T>::per_path, hashed) / LEVELS as u64,
            more(Weights::<T>::per_branch, branches(bundles, span)),
        ];
        parts.into_iter().fold(Weight::zero(), Weight::saturating_add)
    }
}
