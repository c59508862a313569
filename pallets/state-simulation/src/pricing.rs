//! What a bundle and a batch cost, in the aggregator's token (R10).

use crate::*;
use lockstep_primitives::{
    effect::Change,
    fees::{Quote, gas},
};

/// Every price, in one value because each bundle needs them all.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Pricing {
    /// How the fixed cost of a batch is shared.
    pub sharing: Sharing,
    /// What governance says of each chain, and what a quorum sees there. Gas is free on one that is not open.
    pub chains: [(Rate, Tariff); CHAINS],
}

/// What some bundles cause, apart from the fixed cost of their batch.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Load {
    pub slots: u32,
    pub leaves: u32,
    /// The bytes of their words, which every chain that takes the batch pays for.
    pub bytes: u32,
    pub payload_bytes: u32,
    pub gas: [u32; CHAINS],
    pub touched: ChainSet,
}

impl Load {
    /// A bundle that opens these subtrees.
    pub fn of(record: &Record, opened: ChainSet) -> Self {
        let mut load = Self::default();
        load.add(record, opened);
        load
    }

    /// No less than a deposit that opens a leaf, or a forced exit.
    fn plain(chain: Chain) -> Self {
        let gas =
            core::array::from_fn(|x| if x == usize::from(chain) { gas::ENTRY + gas::LOCK + gas::PAYOUT } else { 0 });
        Self { slots: 1, leaves: 1, bytes: 22 * 32, payload_bytes: 0, gas, touched: [chain].into_iter().collect() }
    }

    pub fn add(&mut self, record: &Record, opened: ChainSet) {
        let leaves = record.changes.iter().filter(|(_, change)| matches!(change, Change::Opened(..))).count();
        self.slots.saturating_accrue(record.slots.into());
        self.leaves.saturating_accrue(leaves as u32);
        self.bytes.saturating_accrue(record.bytes());
        self.payload_bytes.saturating_accrue(record.payload_bytes);
        for (chain, gas) in record.gas().chain(record.outcome.map(|(chain, _)| (chain, gas::LOCK))) {
            self.gas[usize::from(chain) % CHAINS].saturating_accrue(gas);
        }
        self.touched = self.touched | record.chains() | opened;
    }

    /// What it pays for proving and for leaves.
    pub fn off_chain(&self, Parameters { slot_fee, leaf_fee, .. }: &Parameters) -> u128 {
        slot_fee.saturating_mul(self.slots.into()).saturating_add(leaf_fee.saturating_mul(self.leaves.into()))
    }
}

/// The value that a bundle causes, and the two prices that follow from it.
pub(crate) struct Price {
    pub own: u128,
    pub least: u128,
    pub alone: u128,
}

impl Pricing {
    /// A chain's rate and tariff.
    pub fn of(&self, chain: Chain) -> (Rate, Tariff) {
        self.chains[usize::from(chain) % CHAINS]
    }

    pub(crate) fn of_mut(&mut self, chain: Chain) -> &mut (Rate, Tariff) {
        &mut self.chains[usize::from(chain) % CHAINS]
    }

    /// The value of so much gas and so many bytes on a chain.
    pub(crate) fn value(&self, chain: Chain, gas: u32, bytes: u32) -> u128 {
        let (rate, tariff) = self.of(chain);
        let gas = u128::from(gas) + u128::from(bytes) * u128::from(rate.byte_gas);
        rate.value_of(gas.saturating_mul(tariff.gas_price))
    }

    /// The chains that take a batch which touches these. A proxy that pins the whole state takes every batch.
    pub(crate) fn takers(&self, touched: ChainSet) -> ChainSet {
        touched | ChainSet::ALL.iter().filter(|&chain| !self.of(chain).1.partial).collect()
    }

    /// What any batch costs that touches these chains.
    pub(crate) fn fixed(&self, touched: ChainSet) -> u128 {
        let gas = self.takers(touched).iter().map(|chain| self.value(chain, gas::BATCH, 0));
        gas.fold(self.sharing.batch_fee, u128::saturating_add)
    }

    /// A bundle's own cost and its least price. Neither depends on other bundles, so nobody can make one fail by
    /// raising them. Payloads count on every chain, since they are large and any chain may come to share the batch.
    pub(crate) fn own_and_least(&self, load: &Load, parameters: &Parameters) -> (u128, u128) {
        let takers = self.takers(load.touched);
        let on = |chain| {
            let words = if takers.contains(chain) { load.bytes } else { 0 };
            self.value(chain, load.gas[usize::from(chain)], words.saturating_add(load.payload_bytes))
        };
        let own = ChainSet::ALL.iter().map(on).fold(load.off_chain(parameters), u128::saturating_add);
        let share = sp_runtime::Permill::from_rational(u32::from(self.sharing.least_share), 1_000);
        (own, own.saturating_add(share * self.fixed(load.touched)))
    }

    /// The least fee to certify for a chain's invocations, in its coin.
    pub fn least_fee(&self, chain: Chain, parameters: &Parameters) -> u128 {
        self.of(chain).0.coin_for(Quote::with_margin(self.own_and_least(&Load::plain(chain), parameters).1))
    }
}

impl<T: Config> Pallet<T> {
    pub(crate) fn price(pricing: &Pricing, load: &Load) -> Price {
        let (own, least) = pricing.own_and_least(load, &Settings::<T>::get());
        Price { own, least, alone: own.saturating_add(Self::overhead(pricing, load.touched)) }
    }

    /// What the next batch costs if it touches these chains, apart from its bundles: its fixed cost, and R6's.
    pub(crate) fn overhead(pricing: &Pricing, touched: ChainSet) -> u128 {
        let (trails, sizes) = (Self::trails(), RecentSizes::<T>::get());
        let recording = |chain| {
            let needs = trails.needs(chain, touched);
            routes::recording(pricing, &sizes, chain, |back| needs.contains(back))
        };
        touched.iter().map(recording).fold(pricing.fixed(touched), u128::saturating_add)
    }

    /// Sets what a quorum sees on a chain.
    pub fn set_tariff(chain: Chain, tariff: Tariff) {
        Prices::<T>::mutate(|pricing| pricing.of_mut(chain).1 = tariff);
    }
}
