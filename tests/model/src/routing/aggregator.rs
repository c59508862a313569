//! The aggregator: the real trails, and what the pallets do around them.

use super::{BATCHES, Batches, CHAINS, Leg, Number, Rules};
use crate::Chain;
use codec::Encode;
use lockstep_primitives::{leaf::ChainSet, trails::Trails};
use std::{
    hash::{DefaultHasher, Hash, Hasher},
    sync::Arc,
};

/// The trails are large and most steps leave them alone, so states share them, and their hash is kept.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Shared(Arc<Trails>, u64);

impl Shared {
    fn new(trails: Trails) -> Self {
        let mut hasher = DefaultHasher::new();
        trails.using_encoded(|bytes| hasher.write(bytes));
        Self(Arc::new(trails), hasher.finish())
    }

    fn change<R>(&mut self, change: impl FnOnce(&mut Trails) -> R) -> R {
        let mut trails = Trails::clone(&self.0);
        let result = change(&mut trails);
        if trails != *self.0 {
            *self = Self::new(trails);
        }
        result
    }
}

impl Hash for Shared {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.1.hash(hasher);
    }
}

/// The aggregator's state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Aggregator {
    /// The last sealed batch.
    pub sealed: Number,
    trails: Shared,
    manifests: [[Option<Leg>; CHAINS]; BATCHES as usize],
    acknowledged: [Number; CHAINS],
}

impl Default for Aggregator {
    fn default() -> Self {
        let (sealed, manifests, acknowledged) = Default::default();
        Self { sealed, trails: Shared::new(Trails::new(0, 0)), manifests, acknowledged }
    }
}

impl Aggregator {
    /// A chain's leg in a batch, if that touches it.
    pub fn leg(&self, number: Number, chain: Chain) -> Option<Leg> {
        self.manifests[usize::from(number) - 1][chain]
    }

    /// The batches that touch a chain.
    pub fn own(&self, chain: Chain) -> Batches {
        (1..=self.sealed).filter(|&number| self.leg(number, chain).is_some()).collect()
    }

    /// The last batch up to which it counts none as at risk. The window starts after that.
    pub fn delivered(&self) -> Number {
        self.trails.0.delivered() as Number
    }

    /// The batches that it has not released. It does that in order, and here as early as it may.
    pub fn held(&self, rules: &Rules) -> Batches {
        let awaits = |chain: Chain, number| {
            let mut later = self.own(chain).iter().filter(|&own| own > self.acknowledged[chain]);
            let needs = |own| self.leg(own, chain).is_some_and(|leg| leg.needs.contains(number));
            later.any(|own| own == number || rules.keep_needed && needs(own))
        };
        (1..=self.sealed).skip_while(|&number| !(0..CHAINS).any(|chain| awaits(chain, number))).collect()
    }

    pub(super) fn seal(&mut self, touched: [bool; CHAINS]) -> Option<()> {
        // Chains that have had the same batches are interchangeable, so one choice among them stands for all.
        let mirrored = |x: Chain| self.own(x) == self.own(x + 1) && !touched[x] && touched[x + 1];
        (self.sealed < BATCHES && touched.contains(&true) && !(0..CHAINS - 1).any(mirrored)).then_some(())?;
        let touched: ChainSet = (0..).zip(touched).filter_map(|(chain, is)| is.then_some(chain)).collect();
        let (number, manifest) = self.trails.change(|trails| trails.seal([touched, touched, ChainSet::ALL], |_| 0));
        for leg in manifest.0 {
            let (link, needs) = (leg.link as Number, leg.needed(number).map(|needed| needed as Number).collect());
            self.manifests[usize::from(self.sealed)][usize::from(leg.chain)] = Some(Leg { link, needs });
        }
        self.sealed += 1;
        Some(())
    }

    pub(super) fn acknowledge(&mut self, chain: Chain, number: Number) -> Option<()> {
        (number > self.acknowledged[chain]).then(|| self.acknowledged[chain] = number)?;
        self.trails.change(|trails| trails.acknowledge(chain as u8, number.into()));
        Some(())
    }

    pub(super) fn note_recorded(&mut self, number: Number, rules: &Rules) -> Option<()> {
        (number == self.delivered() + 1 || !rules.oldest).then(|| self.trails.change(Trails::record_oldest))
    }
}
