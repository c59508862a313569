//! Which chains take each batch (R11), and how far batches have come on them.

use crate::{pricing::Pricing, *};
use alloc::vec::Vec;
use lockstep_primitives::{
    fees::gas,
    manifest::{Leg, MAX_NEEDS},
};

/// How much there is of a batch for a chain to verify and keep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Size {
    /// Its chunks.
    pub chunks: u8,
    /// The bytes of its bundles.
    pub bytes: u32,
}

impl Size {
    /// Its gas apart from its bytes, where a batch of one chunk and its effects take so much.
    fn gas(&self, first_chunk: u32) -> u32 {
        first_chunk.saturating_add(gas::CHUNK * u32::from(self.chunks.saturating_sub(1)))
    }
}

/// What it costs a chain to record the batches that it needs. Both those and `sizes` count back from the last batch.
pub(crate) fn recording(pricing: &Pricing, sizes: &[Size], chain: Chain, needs: impl Fn(usize) -> bool) -> u128 {
    let needed = sizes.iter().enumerate().filter(|&(back, _)| needs(back)).map(|(_, size)| size);
    let add = |(gas, bytes): (u32, u32), size: &Size| {
        (gas.saturating_add(size.gas(gas::FURTHER_BATCH)), bytes.saturating_add(size.bytes))
    };
    let (gas, bytes) = needed.fold((0, 0), add);
    pricing.value(chain, gas, bytes)
}

/// An open chain that has batches still to settle.
pub struct Lagging {
    /// Its index.
    pub chain: Chain,
    /// The last batch that a quorum has seen there.
    pub acknowledged: BatchNumber,
    /// Whether it takes only the batches that have a leg for it.
    pub partial: bool,
}

impl<T: Config> Pallet<T> {
    /// Version 1 kept none, and every batch went to every chain.
    pub fn trails() -> Trails {
        Routes::<T>::get().unwrap_or_else(|| Trails::new(LastDelivered::<T>::get(), Progress::<T>::get().last_batch))
    }

    pub(crate) fn change_trails(change: impl FnOnce(&mut Trails)) {
        let mut trails = Self::trails();
        change(&mut trails);
        if trails.delivered() > LastDelivered::<T>::get() {
            Self::mark_delivered(trails.delivered());
        }
        Routes::<T>::put(trails);
    }

    /// The legs of the next batch. One that has no bundle, or that changes seats or keys, goes to every index: a
    /// proxy that joins later may have started before it.
    pub(crate) fn route(pricing: &Pricing, touched: ChainSet, handover: bool) -> Manifest {
        let everywhere = handover || touched == ChainSet::default() || Format::<T>::get() < 2;
        let touched = if everywhere { ChainSet::ALL } else { touched };
        let (chains, parameters): (Vec<_>, _) = (Chains::<T>::iter().collect(), Settings::<T>::get());
        let takes =
            |(chain, native): &&(Chain, NativeChain)| !native.acknowledged.frozen && !pricing.of(*chain).1.partial;
        let takers = touched | chains.iter().filter(takes).map(|&(chain, _)| chain).collect();
        let joined = chains.iter().map(|&(chain, _)| chain).collect();
        let mut trails = Self::trails();
        let (_, manifest) = trails.seal([touched, takers, joined], |chain| pricing.least_fee(chain, &parameters));
        Routes::<T>::put(trails);
        manifest
    }

    /// What each chain's courier will spend on a new batch. This also notes the batch's size, for later ones.
    pub(crate) fn allowances(
        pricing: &Pricing,
        manifest: &Manifest,
        size: Size,
        gas: [u32; CHAINS],
    ) -> Vec<(Chain, u128)> {
        let mut sizes = RecentSizes::<T>::get();
        let allowance = |&Leg { chain, needs, .. }: &Leg| {
            let own = size.gas(gas::BATCH.saturating_add(gas[usize::from(chain) % CHAINS]));
            let needs = |back| back < MAX_NEEDS as usize && needs >> back & 1 == 1;
            (chain, pricing.value(chain, own, size.bytes).saturating_add(recording(pricing, &sizes, chain, needs)))
        };
        let allowances = manifest.0.iter().map(allowance).collect();
        sizes.truncate(Progress::<T>::get().last_batch.saturating_sub(LastDelivered::<T>::get()).saturated_into());
        let _ = sizes.force_insert_keep_left(0, size);
        RecentSizes::<T>::put(sizes);
        allowances
    }

    /// Notes that a quorum has seen a chain settle its batches up to `number`.
    pub fn acknowledge(chain: Chain, number: BatchNumber) {
        Self::change_trails(|trails| trails.acknowledge(chain, number));
    }

    /// Notes that a quorum has seen a chain record a batch that it does not settle, and returns what is owed for that.
    /// It counts only for the oldest batch at risk, since all that this one needs is then on record too.
    pub(crate) fn note_recorded(chain: Chain, number: BatchNumber) -> Option<u128> {
        let oldest = LastDelivered::<T>::get().checked_add(1) == Some(number);
        Manifests::<T>::get(number).filter(|manifest| oldest && manifest.leg(chain).is_none())?;
        let back = usize::try_from(Progress::<T>::get().last_batch.checked_sub(number)?).ok()?;
        let size = RecentSizes::<T>::get().get(back).copied().unwrap_or_default();
        // If a later batch needs it there, that batch's due covers it.
        let unasked = Self::trails().needs(chain, ChainSet::ALL).contains(back);
        Self::change_trails(Trails::record_oldest);
        // It may have shared a transaction, and nobody must gain by recording.
        unasked.then(|| recording(&Prices::<T>::get(), &[size], chain, |_| true))
    }

    /// The open chains that have not settled every batch that goes to them.
    pub fn lagging() -> Vec<Lagging> {
        let (trails, pricing) = (Self::trails(), Prices::<T>::get());
        let lagging = |(chain, NativeChain { acknowledged: Report { number, frozen, .. }, .. })| {
            let partial = pricing.of(chain).1.partial;
            (!frozen && (!partial || trails.last(chain) > number)).then_some(Lagging {
                chain,
                acknowledged: number,
                partial,
            })
        };
        Chains::<T>::iter().filter_map(lagging).collect()
    }

    /// Whether none of these chains waits for a batch.
    pub fn is_everywhere(number: BatchNumber, lagging: &[Lagging]) -> bool {
        let manifest = Manifests::<T>::get(number);
        let spared =
            |x: &Lagging| x.partial && manifest.as_ref().is_some_and(|manifest| manifest.leg(x.chain).is_none());
        lagging.iter().all(|x| x.acknowledged >= number || spared(x))
    }
}
