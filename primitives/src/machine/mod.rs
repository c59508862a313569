//! The one state machine. The pallet, the witness builder and the tools all run it, and the chunk circuit
//! is tested against it.

mod failure;
mod run;

pub use failure::{Failure, Reason};

use crate::{
    Word,
    bundle::{Bundle, SignedBundle},
    chunk::Mark,
    effect::{Change, Payout},
    leaf::{ChainSet, Leaf, LeafIndex, chain_of},
    signature::Signature,
    store::{self, Store},
    tree,
};
use alloc::{collections::BTreeMap, vec::Vec};

/// What a bundle is applied under.
#[derive(Clone, Copy, Debug)]
pub struct Context {
    /// The network, which signatures name.
    pub deployment: Word,
    /// The Unix time that expiries are held against.
    pub time: u64,
}

/// One step's use of one leaf.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    /// The leaf's index.
    pub index: LeafIndex,
    /// The leaf as the step found it.
    pub before: Leaf,
    /// The leaf as the step left it.
    pub after: Leaf,
    /// What is published; `None` if the leaf was only read.
    pub change: Option<Change>,
}

/// What one step did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Trace {
    /// The leaf that it debited or offered from.
    pub debit: Option<Access>,
    /// The signature that allowed that.
    pub signature: Option<Signature>,
    /// The leaf that it credited, after the debit.
    pub credit: Option<Access>,
    /// What it paid out.
    pub payout: Option<Payout>,
}

/// A bundle that can be applied, and what applying it does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Receipt {
    /// The bundle's digest.
    pub digest: Word,
    /// A trace for each step.
    pub steps: Vec<Trace>,
}

/// What applying a bundle would publish. Unlike a receipt, it cannot be committed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Effects {
    /// The changes, in order.
    pub changes: Vec<(LeafIndex, Change)>,
    /// The payouts, in order.
    pub payouts: Vec<Payout>,
    /// The chains whose subtrees it opens.
    pub opened: ChainSet,
}

/// Runs a bundle without writing anything, so a failure leaves no trace.
pub fn simulate(store: &impl Store, context: Context, signed: &SignedBundle) -> Result<Receipt, Failure> {
    execute(store, context, &signed.bundle, Some(&signed.signatures))
}

/// What a bundle would pay out if everyone signed it.
pub fn preview(store: &impl Store, context: Context, bundle: &Bundle) -> Result<Vec<Payout>, Failure> {
    effects(store, context, bundle).map(|effects| effects.payouts)
}

/// All that a bundle would do if everyone signed it.
pub fn effects(store: &impl Store, context: Context, bundle: &Bundle) -> Result<Effects, Failure> {
    execute(store, context, bundle, None).map(|receipt| receipt.effects())
}

fn execute(
    store: &impl Store,
    context: Context,
    bundle: &Bundle,
    signatures: Option<&[Signature]>,
) -> Result<Receipt, Failure> {
    bundle.check()?;
    if bundle.expiry < context.time {
        return Err(Reason::Expired.at(0));
    }
    let digest = bundle.digest(context.deployment);
    run::Run::new(store, digest, signatures).steps(&bundle.steps).map(|steps| Receipt { digest, steps })
}

/// Hashes leaves into the tree. Returns the new root, and a mark for each subtree that they are in.
pub fn mark_paths(store: &mut impl Store, leaves: &BTreeMap<LeafIndex, Leaf>) -> (Word, Vec<Mark>) {
    let opened: ChainSet = leaves.keys().copied().map(chain_of).collect();
    let before: Vec<_> = opened.iter().map(|chain| (chain, tree::subtree_root(store, chain))).collect();
    let root = store::write_paths(store, leaves);
    let mark = |(chain, old)| Mark { chain, old, new: tree::subtree_root(store, chain) };
    (root, before.into_iter().map(mark).collect())
}

impl Receipt {
    /// Writes the result to the store that it was simulated on, and returns the new root.
    pub fn commit(&self, store: &mut impl Store) -> Word {
        store::write(store, &self.leaves_after())
    }

    /// Commits, and also returns a mark for each subtree that the bundle opened.
    pub fn commit_marked(&self, store: &mut impl Store) -> (Word, Vec<Mark>) {
        let leaves = self.leaves_after();
        store::write_leaves(store, &leaves);
        mark_paths(store, &leaves)
    }

    /// What it publishes.
    pub fn effects(&self) -> Effects {
        Effects { changes: self.changes().collect(), payouts: self.payouts().collect(), opened: self.opened() }
    }

    fn opened(&self) -> ChainSet {
        self.accesses().map(|access| chain_of(access.index)).collect()
    }

    /// Every use of a leaf, in order.
    fn accesses(&self) -> impl DoubleEndedIterator<Item = &Access> {
        self.steps.iter().flat_map(|step| step.debit.iter().chain(&step.credit))
    }

    /// The leaves that the bundle used, as it found them.
    pub fn leaves_before(&self) -> BTreeMap<LeafIndex, Leaf> {
        self.accesses().rev().map(|access| (access.index, access.before)).collect()
    }

    /// The same leaves, as it left them.
    pub fn leaves_after(&self) -> BTreeMap<LeafIndex, Leaf> {
        self.accesses().map(|access| (access.index, access.after)).collect()
    }

    /// The changes to publish, in order.
    pub fn changes(&self) -> impl Iterator<Item = (LeafIndex, Change)> {
        self.accesses().filter_map(|access| Some((access.index, access.change?)))
    }

    /// The payouts to publish, in order.
    pub fn payouts(&self) -> impl Iterator<Item = Payout> {
        self.steps.iter().filter_map(|step| step.payout)
    }
}
