//! Everything that can happen next, and what honest relayers do after a loss.

use super::{Aggregator, BATCHES, Batches, CHAINS, Number, Proxy, Rules};
use crate::Chain;
use std::array::from_fn;

/// The aggregator and the proxies.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct World {
    /// The aggregator.
    pub aggregator: Aggregator,
    /// Each chain's proxy.
    pub proxies: [Proxy; CHAINS],
}

/// One step by anyone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// A batch that touches these chains is sealed, signed and proved.
    Seal([bool; CHAINS]),
    /// A batch reaches a proxy, which settles or records it.
    Finalize(Chain, Number),
    /// A forgery with a batch's number reaches a proxy that the batch does not touch.
    Forge(Chain, Number),
    /// A quorum reports that a chain has settled a batch.
    Acknowledge(Chain, Number),
    /// A quorum reports that a chain has recorded a batch.
    Report(Chain, Number),
}

impl Action {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        let seals = (0..1 << CHAINS).map(|bits| Self::Seal(from_fn(|chain| bits >> chain & 1 == 1)));
        let pairs = (0..CHAINS).flat_map(|chain| (1..=BATCHES).map(move |number| (chain, number)));
        let kinds = [Self::Finalize, Self::Forge, Self::Acknowledge, Self::Report];
        seals.chain(pairs.flat_map(move |(chain, number)| kinds.map(|kind| kind(chain, number))))
    }
}

impl World {
    /// The proxies once relayers have done all that they can with the chains' records alone.
    pub fn without_aggregator(&self, rules: &Rules) -> [Proxy; CHAINS] {
        let (mut proxies, copies) = (self.proxies, self.copies(0..CHAINS));
        for (chain, proxy) in proxies.iter_mut().enumerate() {
            self.catch_up(chain, proxy, copies, rules);
        }
        proxies
    }

    /// The world once relayers and voters have done all that they can, while a chain neither takes nor shows anything.
    pub fn without_chain(&self, dead: Chain, rules: &Rules) -> Self {
        let (mut next, live) = (self.clone(), (0..CHAINS).filter(|&chain| chain != dead));
        let copies = self.copies(live.clone()).iter().chain(self.aggregator.held(rules).iter()).collect();
        for chain in live.clone() {
            self.catch_up(chain, &mut next.proxies[chain], copies, rules);
            next.aggregator.acknowledge(chain, next.proxies[chain].number());
        }
        for number in copies.iter().filter(|_| rules.stranded) {
            for chain in live.clone().filter(|&chain| self.aggregator.leg(number, chain).is_none()) {
                if number == next.aggregator.delivered() + 1 {
                    next.apply(Action::Finalize(chain, number), rules);
                    next.apply(Action::Report(chain, number), rules);
                }
            }
        }
        next
    }

    /// The world after an action, unless that is refused or changes nothing.
    pub(super) fn after(&self, action: Action, rules: &Rules) -> Option<Self> {
        let mut next = self.clone();
        next.apply(action, rules)?;
        (next != *self).then_some(next)
    }

    fn apply(&mut self, action: Action, rules: &Rules) -> Option<()> {
        let Self { aggregator, proxies } = self;
        match action {
            Action::Seal(touched) => aggregator.seal(touched),
            Action::Finalize(chain, number) if number <= aggregator.sealed => {
                proxies[chain].finalize(number, aggregator.leg(number, chain), rules)
            }
            Action::Forge(chain, number) if number <= aggregator.sealed && aggregator.leg(number, chain).is_none() => {
                proxies[chain].finalize_forged(number, rules)
            }
            Action::Acknowledge(chain, number) if proxies[chain].settled.contains(number) => {
                aggregator.acknowledge(chain, number)
            }
            Action::Report(chain, number) if proxies[chain].recorded.contains(number) => {
                aggregator.note_recorded(number, rules)
            }
            _ => None,
        }
    }

    fn copies(&self, chains: impl Iterator<Item = Chain>) -> Batches {
        chains.flat_map(|chain| self.proxies[chain].copies.iter()).collect()
    }

    /// Brings a chain its own batches in order, each after those that it needs, until one has no copy or is refused.
    fn catch_up(&self, chain: Chain, proxy: &mut Proxy, copies: Batches, rules: &Rules) -> Option<()> {
        let settled = proxy.settled;
        for number in self.aggregator.own(chain).iter().filter(|&number| !settled.contains(number)) {
            let leg = self.aggregator.leg(number, chain).filter(|_| copies.contains(number))?;
            for needed in leg.needs.iter().filter(|&needed| copies.contains(needed)) {
                proxy.finalize(needed, None, rules);
            }
            proxy.finalize(number, Some(leg), rules)?;
        }
        Some(())
    }
}
