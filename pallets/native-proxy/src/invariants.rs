//! What holds between any two calls. `try-runtime` checks it.

use crate::*;

impl<T: Config> Pallet<T> {
    pub(crate) fn check_invariants() -> DispatchResult {
        Self::check_records()?;
        if Initial::<T>::exists() { Self::check_debts() } else { Ok(()) }
    }

    /// What holds even if batches pay out what no leaf had, as those of the unit tests do.
    pub(crate) fn check_records() -> DispatchResult {
        let Some(Setup { settings, .. }) = Initial::<T>::get() else { return Ok(()) };
        ensure!(settings.key_delay >= timing::least_key_delay(settings.freeze_delay), "the key delay is too short");
        ensure!(PendingKeys::<T>::exists() == Announced::<T>::get().usable_at.is_some(), "keys wait without a time");
        let last = RecordedIn::<T>::iter_keys().max().unwrap_or(0);
        ensure!(last == LastRecorded::<T>::get(), "the last record is another");
        Self::check_locks()?;
        Self::check_claims()
    }

    fn check_locks() -> DispatchResult {
        let Cursors { consumed, locked, length, .. } = Queue::<T>::get();
        ensure!(consumed <= locked && locked <= length, "the cursors are out of order");
        ensure!(Entries::<T>::iter_keys().count() as u64 == length - consumed, "the entries are not the queue's");
        ensure!(
            LaterLocks::<T>::iter_keys().all(|first| consumed < first && first < locked),
            "a lock is recorded that does not wait"
        );
        let oldest = (consumed..locked).find_map(|index| Some((index, Entries::<T>::get(index)?.locked_at?)));
        let holds = match (OldestLock::<T>::get(), oldest) {
            (Some(kept), Some((last, time))) => kept == time || (kept < time && last < V1Entries::<T>::get()),
            (kept, found) => kept.is_none() && found.is_none(),
        };
        ensure!(holds, "the oldest lock is another");
        ensure!(!NoticedAt::<T>::exists() || oldest.is_some(), "a notice stands over nothing");
        Ok(())
    }

    fn check_claims() -> DispatchResult {
        for (token, total) in TotalClaims::<T>::iter() {
            let sum = Claims::<T>::iter_prefix_values(token).fold(0, u128::saturating_add);
            ensure!(sum == total, "a token's claims do not add up");
        }
        for (token, owner, reserve) in Reserves::<T>::iter() {
            ensure!(reserve.amount <= Claims::<T>::get(token, owner), "retries could spend more than a claim");
        }
        Ok(())
    }

    /// The leaves are not here, so this checks only that custody has the coin for its entries and claims.
    fn check_debts() -> DispatchResult {
        let debts = Entries::<T>::iter_keys().filter_map(Self::entry).map(|entry| match entry {
            Entry { returned: false, token: NATIVE, amount, fee, .. } => amount.saturating_add(fee),
            Entry { fee, .. } => fee,
        });
        let Funds { custody, claims, .. } = Self::funds(NATIVE, Self::custody(NATIVE)).ok_or("there is no coin")?;
        ensure!(debts.fold(claims, u128::saturating_add) <= custody, "custody is short of the coin");
        Ok(())
    }
}
