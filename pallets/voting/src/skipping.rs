//! Replacing a producer that misses its deadline. A skip changes who delivers a batch, never its content.

use crate::*;

impl<T: Config> Pallet<T> {
    /// Starts the clock when there is work, and asks voters for a skip when it runs out.
    pub(crate) fn watch_deadline() {
        let Some(office) = InOffice::<T>::get().filter(|_| !Overdue::<T>::exists()) else { return Due::<T>::kill() };
        let progress = Progress::<T>::get();
        let oldest = Headers::<T>::get(progress.undelivered().start());
        let waiting = oldest.map_or_else(Self::sealable, |header| Self::held() != Some(header.content.number));
        if !waiting {
            return Due::<T>::kill();
        }
        match Due::<T>::get() {
            None => Due::<T>::put(Self::now().saturating_add(Settings::<T>::get().deadline)),
            Some(due) if Self::now() > due && Self::can_remember_skip(&progress) => {
                let round = oldest.map_or(office, |header| header.office).round;
                let ((voter_root, key_id), (first, last)) = (Self::pinned(), progress.undelivered().into_inner());
                // The request stays until a quorum signs, even if the batch lands meanwhile. Otherwise a few
                // dishonest voters could finish it in private, and block a proxy with a skip that no one revokes.
                Overdue::<T>::put(Skipped { round, first, last, voter_root, key_id, reached: false, revoked: false });
                Self::deposit_event(Event::Overdue { round });
            }
            Some(_) => {}
        }
    }

    /// A skip is forgotten only once no chain can need its round's batches: one that lags may need it revoked.
    fn can_remember_skip(progress: &Milestones) -> bool {
        let skips = Skips::<T>::get();
        !skips.is_full() || skips.first().is_some_and(|oldest| oldest.last <= progress.unneeded(Window::<T>::get()))
    }

    /// Carries out the skip that a quorum has just signed.
    pub(crate) fn skip() {
        let Some(mut skipped) = Overdue::<T>::take() else { return };
        let progress = Progress::<T>::get();
        skipped.reached = progress.settled < progress.delivered;
        if let Some(forgotten) =
            Skips::<T>::mutate(|skips| skips.force_insert_keep_right(skips.len(), skipped).ok().flatten())
        {
            Self::discard_ballot(&Message::Skip(forgotten.round));
            Self::discard_ballot(&Message::RevokeSkip(forgotten.round));
        }
        if InOffice::<T>::get().is_some_and(|office| office.round == skipped.round) {
            InOffice::<T>::kill();
            Self::hasten_election();
        }
        LastProved::<T>::kill();
        Self::take_over_skipped_batches();
    }

    pub(crate) fn revoke_skip(round: Round) {
        Skips::<T>::mutate(|skips| skips.iter_mut().filter(|x| x.round == round).for_each(|x| x.revoked = true));
    }

    /// Gives the producer in office the undelivered batches of skipped rounds. Their chunk proofs stay good. Each needs
    /// a new certificate, so it takes a few at a time, as far ahead as batches may be unproved. Tells whether it looked.
    pub(crate) fn take_over_skipped_batches() -> bool {
        let (skips, proving) = (Skips::<T>::get(), Self::proving());
        let Some(office) = InOffice::<T>::get().filter(|_| skips.iter().any(|x| x.last >= *proving.start())) else {
            return false;
        };
        let headers = proving.take(MAX_PROVING as usize).filter_map(Headers::<T>::get);
        let headers = headers.filter(|header| skips.iter().any(|skipped| skipped.round == header.office.round));
        for header in headers.take(LEAST_WINDOW as usize) {
            Self::discard_ballot(&Message::Batch(header));
            Headers::<T>::insert(header.content.number, Header { office, ..header });
            Due::<T>::kill();
            Self::deposit_event(Event::TakenOver { number: header.content.number, round: office.round });
        }
        true
    }
}
