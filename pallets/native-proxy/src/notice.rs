//! A freeze gives notice, so that a batch which another chain has taken can still land here (R12).

use crate::*;

impl<T: Config> Pallet<T> {
    pub(crate) fn is_overdue(locked_at: Option<u64>, freeze_delay: u64) -> bool {
        locked_at.is_some_and(|time| Self::now().saturating_sub(time) > freeze_delay)
    }

    /// What `freeze` does over an overdue entry.
    pub(crate) fn notice_or_freeze(index: u64, freeze_delay: u64) -> DispatchResult {
        let (now, period) = (Self::now(), timing::notice_period(freeze_delay));
        if let Some(noticed_at) = NoticedAt::<T>::get() {
            ensure!(now > noticed_at.saturating_add(period), Error::<T>::NoticeRunning);
            Frozen::<T>::put(true);
            Self::deposit_event(Event::Frozen);
        } else {
            NoticedAt::<T>::put(now);
            Self::deposit_event(Event::NoticeGiven { index, ends_at: now.saturating_add(period) });
        }
        Ok(())
    }

    /// Lets the notice lapse if nothing is overdue. Consuming the entry that it was given over is not enough: liars
    /// could then serve one entry for each notice, and hold the rest for ever.
    pub(crate) fn review_notice(freeze_delay: u64) {
        if NoticedAt::<T>::exists() && !Self::is_overdue(OldestLock::<T>::get(), freeze_delay) {
            NoticedAt::<T>::kill();
            Self::deposit_event(Event::NoticeLapsed);
        }
    }

    /// Records a lock that found the queue at `before`.
    pub(crate) fn note_lock(before: &Cursors, time: u64) {
        if before.consumed == before.locked {
            OldestLock::<T>::put(time);
        } else {
            LaterLocks::<T>::insert(before.locked, time);
        }
    }

    /// Moves on from the lock of this `time`, whose last entry was consumed and left the queue at `after`.
    pub(crate) fn pass_lock(after: &Cursors, time: u64) {
        // Only a lock of version 1 can lack a record. It is taken to be as old as it could be.
        let next = || LaterLocks::<T>::take(after.consumed).unwrap_or(time);
        OldestLock::<T>::set((after.consumed < after.locked).then(next));
    }
}
