//! A model of three partial proxies whose voters all lie (R4, R7, R11).
//!
//! Alice has one unit on each chain, in a leaf with no offer, and signs nothing. The liars certify any batch that the
//! circuit can prove. A proxy does not see the batches without a leg for it, so they may start from any state at all.
//!
//! A subtree has one leaf, and stands for its own root. A batch has one bundle and a leg for the chain that gets it:
//! a longer one does what several of these do, and one that is only recorded changes nothing.

use crate::{Chain, routing::CHAINS};
use stateright::{Model, Property};

/// R4: each proxy holds Alice's unit until it pays it to her.
pub const NONE_TAKEN: &str = "no plain balance is taken";
/// R7: a forced exit that is consumed pays Alice, and so does an exit from the frozen proxy.
pub const NONE_VOIDED: &str = "no forced exit is voided";

/// Which rules are in force.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// A proxy requires its mark to start at the pinned root.
    pub old_root: bool,
    /// The circuit marks a subtree that it only reads.
    pub mark_reads: bool,
    /// The circuit debits only a leaf in its asset's subtree.
    pub tie: bool,
}

impl Rules {
    /// The protocol as it is built.
    pub const ALL: Self = Self { old_root: true, mark_reads: true, tie: true };
}

/// Whose key and exit address a leaf has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Owner {
    Alice,
    Liar,
}

/// A subtree's leaf.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Leaf {
    /// Whose it is.
    pub owner: Owner,
    /// Its asset's chain.
    pub asset: Chain,
    /// Whether it holds a unit.
    pub full: bool,
}

/// A bundle that empties a leaf, and pays that out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bundle {
    /// The liars sign it, and are paid.
    Withdrawal,
    /// Alice's invocation on the leaf's chain. If the leaf is not hers, it is applied and moves nothing.
    ForcedExit,
}

/// A certified batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Batch {
    /// Its bundle.
    pub bundle: Bundle,
    /// The chain whose subtree that opens.
    pub opens: Chain,
    /// What the liars say that the subtree holds.
    pub old: Leaf,
}

/// What the circuit publishes of a batch.
struct Data {
    mark: Option<[Leaf; 2]>,
    /// A unit of a chain's asset, and who gets it.
    payout: Option<(Chain, Owner)>,
}

impl Batch {
    fn prove(self, rules: &Rules) -> Option<Data> {
        let Self { bundle, opens, old } = self;
        let debits = match bundle {
            Bundle::Withdrawal => (old.owner == Owner::Liar).then_some(true)?,
            Bundle::ForcedExit => (old.owner, old.asset) == (Owner::Alice, opens),
        };
        (!debits || old.asset == opens || !rules.tie).then(|| Data {
            mark: (debits || rules.mark_reads).then_some([old, Leaf { full: old.full && !debits, ..old }]),
            payout: (debits && old.full).then_some((old.asset, old.owner)),
        })
    }
}

/// How far Alice has come on her way out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Way {
    /// She has not set out.
    Staying,
    /// Her forced exit waits in the queue.
    Queued,
    /// It waited too long, and the proxy is frozen.
    Frozen,
    /// It is consumed, or she has tried an exit proof.
    Ended,
}

/// One chain's proxy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Proxy {
    /// Its subtree.
    pub pinned: Leaf,
    /// Who got the unit that it held.
    pub paid: Option<Owner>,
    /// Alice's exit.
    pub way: Way,
}

impl Proxy {
    fn finalize(&mut self, own: Chain, batch: Batch, rules: &Rules) -> Option<()> {
        let Data { mark, payout } = batch.prove(rules).filter(|_| self.way != Way::Frozen)?;
        if let Some([old, new]) = mark.filter(|_| batch.opens == own) {
            (old == self.pinned || !rules.old_root).then(|| self.pinned = new)?;
        }
        if (batch.bundle, batch.opens) == (Bundle::ForcedExit, own) {
            (self.way == Way::Queued).then(|| self.way = Way::Ended)?;
        }
        self.paid = self.paid.or(payout.and_then(|(chain, to)| (chain == own).then_some(to)));
        Some(())
    }

    fn leave(&mut self, own: Chain) -> Option<()> {
        if self.way == Way::Frozen && self.pinned == alices(own) {
            self.paid.get_or_insert(Owner::Alice);
        }
        self.way = match self.way {
            Way::Staying => Way::Queued,
            Way::Queued => Way::Frozen,
            Way::Frozen => Way::Ended,
            Way::Ended => return None,
        };
        Some(())
    }
}

fn alices(chain: Chain) -> Leaf {
    Leaf { owner: Owner::Alice, asset: chain, full: true }
}

/// One step by anyone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Alice takes her next step on a chain: she forces an exit, freezes the proxy, or proves her leaf.
    Leave(Chain),
    /// The liars bring a batch to a chain.
    Finalize(Chain, Batch),
}

/// Lying voters under some rules.
pub struct Lying(pub Rules);

impl Model for Lying {
    type State = [Proxy; CHAINS];
    type Action = Action;

    fn init_states(&self) -> Vec<Self::State> {
        vec![std::array::from_fn(|chain| Proxy { pinned: alices(chain), paid: None, way: Way::Staying })]
    }

    fn actions(&self, _: &Self::State, actions: &mut Vec<Action>) {
        let holders = [Owner::Alice, Owner::Liar].into_iter().flat_map(|owner| [(owner, false), (owner, true)]);
        for old in holders.flat_map(|(owner, full)| (0..CHAINS).map(move |asset| Leaf { owner, asset, full })) {
            for (chain, opens) in (0..CHAINS).flat_map(|chain| (0..CHAINS).map(move |opens| (chain, opens))) {
                let finalize = |bundle| Action::Finalize(chain, Batch { bundle, opens, old });
                actions.extend([Bundle::Withdrawal, Bundle::ForcedExit].map(finalize));
            }
        }
        actions.extend((0..CHAINS).map(Action::Leave));
    }

    fn next_state(&self, proxies: &Self::State, action: Action) -> Option<Self::State> {
        let mut next = *proxies;
        match action {
            Action::Leave(chain) => next[chain].leave(chain)?,
            Action::Finalize(chain, batch) => next[chain].finalize(chain, batch, &self.0)?,
        }
        (next != *proxies).then_some(next)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![
            Property::always(NONE_TAKEN, |_, all: &Self::State| all.iter().all(|x| x.paid != Some(Owner::Liar))),
            Property::always(NONE_VOIDED, |_, all: &Self::State| {
                all.iter().all(|proxy| proxy.way != Way::Ended || proxy.paid == Some(Owner::Alice))
            }),
            Property::sometimes("Alice leaves one chain by a batch, and another by a proof", |_, all: &Self::State| {
                [false, true].iter().all(|&full| all.iter().any(|x| x.paid.is_some() && x.pinned.full == full))
            }),
        ]
    }
}
