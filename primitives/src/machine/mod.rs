//! The one state machine. The pallet, the witness builder and the tools all run it, and the chunk circuit
//! is tested against it.

mod failure;
mod run;

pub use failure::{Failure, Reason};

use crate::{
    Word,
    bundle::{Bundle, SignedBundle},
    effect::{Change, Payout},
    leaf::{Leaf, LeafIndex},
    signature::Signature,
    store::{self, Store},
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

/// Runs a bundle without writing anything, so a failure leaves no trace.
pub fn simulate(store: &impl Store, context: Context, signed: &SignedBundle) -> Result<Receipt, Failure> {
    execute(store, context, &signed.bundle, Some(&signed.signatures))
}

/// What a bundle would pay out if everyone signed it. There is no receipt, so it cannot be committed.
pub fn preview(store: &impl Store, context: Context, bundle: &Bundle) -> Result<Vec<Payout>, Failure> {
    execute(store, context, bundle, None).map(|receipt| receipt.payouts().collect())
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

impl Receipt {
    /// Writes the result to the store that it was simulated on, and returns the new root.
    pub fn commit(&self, store: &mut impl Store) -> Word {
        store::write(store, &self.accesses().map(|access| (access.index, access.after)).collect())
    }

    /// Every use of a leaf, in order.
    fn accesses(&self) -> impl DoubleEndedIterator<Item = &Access> {
        self.steps.iter().flat_map(|step| step.debit.iter().chain(&step.credit))
    }

    /// The leaves that the bundle used, as it found them.
    pub fn leaves_before(&self) -> BTreeMap<LeafIndex, Leaf> {
        self.accesses().rev().map(|access| (access.index, access.before)).collect()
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
