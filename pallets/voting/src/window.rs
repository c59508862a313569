//! How many batches may be in flight, and how far proving has come among them.

use crate::*;
use core::ops::RangeInclusive;
use lockstep_primitives::batch::MAX_CHUNKS;
use scheduler::Subject;

impl<T: Config> Pallet<T> {
    pub(crate) fn put_window(window: u32) -> DispatchResult {
        ensure!((LEAST_WINDOW..=MAX_AT_RISK).contains(&window), Error::<T>::BadWindow);
        Window::<T>::put(window);
        Ok(())
    }

    /// The batches from the first that may still need a signature or a proof.
    pub(crate) fn proving() -> RangeInclusive<BatchNumber> {
        let progress = Progress::<T>::get();
        LastProved::<T>::get().max(progress.delivered).saturating_add(1)..=progress.sealed
    }

    /// Moves past the first of those if it needs neither, and tells whether it did.
    pub(crate) fn pass_proved() -> bool {
        let skipped = |header: &Header| Skips::<T>::get().iter().any(|skipped| skipped.round == header.office.round);
        let next = Self::proving().next().filter(|&number| Self::is_proved(number));
        next.and_then(Headers::<T>::get)
            .filter(|x| !skipped(x))
            .map(|x| LastProved::<T>::put(x.content.number))
            .is_some()
    }

    /// How many more batches there is room for. One that changes seats or keys goes to every chain at nobody's
    /// expense, so it waits until few are at risk.
    pub(crate) fn headroom(handover: bool) -> u32 {
        let (progress, proving) = (Progress::<T>::get(), Self::proving());
        let left = |limit: u32, from| limit.saturating_sub(progress.sealed.saturating_sub(from).saturated_into());
        let widened =
            |&window: &u32| window > LEAST_WINDOW && !handover && state::Pallet::<T>::pays_its_way(&Self::slots());
        let window = Some(Window::<T>::get()).filter(widened);
        let chunks =
            scheduler::Jobs::<T>::get().iter().filter(|job| matches!(job.subject, Subject::Chunk { .. })).count();
        let unproved = proving.clone().take(MAX_PROVING as usize).filter(|&number| !Self::is_proved(number)).count();
        let limits = [
            left(window.unwrap_or(LEAST_WINDOW), progress.delivered),
            left(MAX_PROVING, proving.start().saturating_sub(1)),
            // A block pays for only a few, and what is not paid for is not released.
            left(2 * MAX_AT_RISK, progress.rewarded),
            Settings::<T>::get().max_unproved.saturating_sub(unproved as u32),
            // Each takes one chunk at least, and the next may take the most.
            (scheduler::MAX_OPEN_CHUNKS - MAX_CHUNKS + 1).saturating_sub(chunks as u32),
        ];
        limits.into_iter().min().unwrap_or(0)
    }

    /// How many seals the producer can send at once. For use off chain only.
    pub(crate) fn seals() -> u32 {
        // No batch follows a handover until that is delivered.
        let most = || if Self::handover_is_due() { 1 } else { Self::headroom(false) };
        if Self::sealable() { state::Pallet::<T>::full_batches(&Self::slots(), most()).max(1) } else { 0 }
    }

    /// The sizes of the active chunk circuits.
    pub(crate) fn slots() -> Vec<u16> {
        scheduler::KeySets::<T>::get(scheduler::ActiveKeys::<T>::get())
            .map(|keys| keys.sizes().slots)
            .unwrap_or_default()
    }
}
