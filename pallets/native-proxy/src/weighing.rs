//! What settling a batch weighs, from the batch alone.

use crate::{
    settlement::{chain_in, is_kind},
    *,
};
use lockstep_primitives::{
    bundle::Kind,
    chunk::{LENGTH_BITS, PREAMBLE_WORDS},
    effect::Payout,
    invocation::Outcome,
};

/// A batch's side effects on one chain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effects {
    /// Invocations consumed.
    pub entries: u64,
    /// Payments and refunds.
    pub payouts: u64,
    /// Calls.
    pub calls: u64,
    /// Batches that must be on record.
    pub needs: u32,
}

impl BoundedBatch {
    /// The side effects on each chain. This runs before any check, so it takes any words.
    fn effects(&self) -> [Effects; CHAINS] {
        let mut effects = [Effects::default(); CHAINS];
        for (chain, outcome) in self.outcomes.iter().copied().filter_map(Outcome::from_byte) {
            let effects = &mut effects[usize::from(chain) % CHAINS];
            effects.entries.saturating_inc();
            effects.payouts.saturating_accrue((outcome == Outcome::Refunded).into());
        }
        for BoundedChunk { data, .. } in &self.chunks {
            let length = data.get(PREAMBLE_WORDS - 1).map_or(0, |shape| shape.bits(0, LENGTH_BITS) as usize);
            for &[head, asset, ..] in data[data.len().saturating_sub(length)..].as_chunks::<{ Payout::WORDS }>().0 {
                // The manifest's call is on no chain. Like the marks, it costs only its words.
                let Some(effects) = effects.get_mut(chain_in(asset).saturated_into::<usize>()) else { continue };
                if is_kind(head, Kind::Call) { &mut effects.calls } else { &mut effects.payouts }.saturating_inc();
            }
        }
        for leg in self.claimed_manifest().unwrap_or_default().0 {
            effects[usize::from(leg.chain) % CHAINS].needs = leg.needs.count_ones();
        }
        effects
    }

    /// The words of its chunks and its payloads.
    fn words(&self) -> u32 {
        let payloads = self.payloads.iter().map(|payload| payload.len().div_ceil(32));
        self.chunks.iter().map(|chunk| chunk.data.len()).chain(payloads).sum::<usize>().saturated_into()
    }
}

impl<T: Config> Pallet<T> {
    /// The weight of a batch of this size, with these effects here.
    pub fn settlement_weight(chunks: u32, words: u32, effects: Effects) -> Weight {
        let call = T::WeightInfo::payout().saturating_add(T::WeightInfo::fail_call());
        T::WeightInfo::finalize(chunks, words)
            .saturating_add(T::WeightInfo::check_needs(effects.needs))
            .saturating_add(T::WeightInfo::consume_entry().saturating_mul(effects.entries))
            .saturating_add(T::WeightInfo::payout().saturating_mul(effects.payouts))
            .saturating_add(call.saturating_add(Self::callback_weight()).saturating_mul(effects.calls))
    }

    /// The weight and the length of a transaction that brings one small chunk with no effect here.
    pub fn lone_batch() -> (Weight, u32) {
        // Room for the header, two proofs, the manifest and the transaction's own extensions.
        const WORDS: u32 = 128;
        (Self::settlement_weight(1, WORDS, Effects::default()), 32 * WORDS)
    }

    /// The most that a callback weighs, with the guard around it.
    pub(crate) fn callback_weight() -> Weight {
        T::CallbackWeight::get().saturating_add(T::DbWeight::get().writes(2))
    }

    /// A batch's weight on a chain. A call is weighed before storage is read, and so for the busiest chain.
    pub(crate) fn weigh(batch: &BoundedBatch, chain: Option<Chain>) -> Weight {
        let (chunks, words) = (batch.chunks.len().saturated_into(), batch.words());
        let effects = (0..).zip(batch.effects()).filter(|&(index, _)| chain.is_none_or(|chain| chain == index));
        effects
            .map(|(_, effects)| Self::settlement_weight(chunks, words, effects))
            .fold(Weight::zero(), |a, b| a.max(b))
    }

    pub(crate) fn weigh_many(batches: &[BoundedBatch]) -> Weight {
        // Even a call with no batch reads the proxy's state.
        let each = batches.iter().map(|batch| Self::weigh(batch, None));
        each.reduce(Weight::saturating_add).unwrap_or_else(|| T::WeightInfo::finalize(0, 0))
    }
}
