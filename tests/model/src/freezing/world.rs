//! Everything that can happen next.

use super::{Aggregator, BATCHES, Bundle, INVOCATIONS, Proxy, Rules, Ticks};
use crate::{A, B, Chain};

/// The aggregator and both proxies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct World {
    /// The aggregator.
    pub aggregator: Aggregator,
    /// A's proxy.
    pub a: Proxy,
    /// How many batches B's proxy has.
    pub b: usize,
    /// For how long each signed batch has been on its way to A.
    travelled: [Ticks; BATCHES],
}

/// One step by anyone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Time passes.
    Tick,
    /// Alice invokes, and locks.
    Lock,
    /// Someone gives notice, or freezes A.
    Freeze,
    /// The frozen proxy returns this entry to Alice.
    Refund(usize),
    /// A quorum reports its outlook for A.
    Report,
    /// The next invocation is admitted and sealed.
    Admit,
    /// The bundle that stays on B is submitted and sealed.
    Submit,
    /// A quorum signs the next batch.
    Sign,
    /// The council retires A.
    Retire,
    /// The next signed batch reaches a proxy.
    Finalize(Chain),
}

impl Action {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        use Action::*;
        let plain = [Tick, Lock, Freeze, Report, Admit, Submit, Sign, Retire, Finalize(A), Finalize(B)];
        plain.into_iter().chain((0..INVOCATIONS).map(Refund))
    }
}

impl World {
    /// The invocations that Bob has been paid for.
    pub fn paid(&self) -> impl Iterator<Item = usize> {
        self.aggregator.batches[..self.b].iter().filter_map(|batch| match batch {
            Some(Bundle::Transfer { index, .. }) => Some(*index),
            _ => None,
        })
    }

    /// The world after an action, unless that is refused or changes nothing.
    pub(super) fn after(&self, action: Action, rules: &Rules) -> Option<Self> {
        let mut next = *self;
        let Self { aggregator, a, b, travelled } = &mut next;
        let signed = &aggregator.batches[..aggregator.signed];
        match action {
            Action::Tick => {
                // The assumption: time cannot pass a batch's limit while A could take it and has not.
                for ticks in travelled[a.number..signed.len()].iter_mut().filter(|_| !a.frozen) {
                    (*ticks < rules.reach).then(|| *ticks += 1)?;
                }
                a.tick();
                aggregator.tick();
            }
            Action::Lock => a.lock()?,
            Action::Freeze => a.freeze(rules)?,
            Action::Refund(index) => a.refund(index)?,
            Action::Report => aggregator.report(a, rules),
            Action::Admit => aggregator.admit(a, rules)?,
            Action::Submit => aggregator.submit()?,
            Action::Sign => aggregator.sign(rules)?,
            Action::Retire => aggregator.retired = rules.retire,
            Action::Finalize(A) => {
                let bundle = (*signed.get(a.number)?)?;
                travelled[a.number] = 0;
                a.finalize(bundle != Bundle::Local, bundle == Bundle::Refund)?;
            }
            Action::Finalize(_) => (*b < signed.len()).then(|| *b += 1)?,
        }
        (next != *self).then_some(next)
    }
}
