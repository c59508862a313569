//! Replacing a producer that keeps others waiting, long before its deadline (R13).

use crate::*;

impl<T: Config> Pallet<T> {
    pub(crate) fn note_complaint(voter: AccountId32, round: Round) -> DispatchResult {
        let (mut complaints, voters) = (Complaints::<T>::get(), registry::Current::<T>::get());
        let in_office = InOffice::<T>::get().is_some_and(|office| office.round == round);
        ensure!(in_office && !complaints.contains(&voter), Error::<T>::NotInOffice);
        complaints.try_push(voter).map_err(|_| Error::<T>::NotInOffice)?;
        // More than a quorum can do without, so at least one of them is honest.
        let enough = complaints.len() > voters.members().count().saturating_sub(voters.quorum());
        Complaints::<T>::put(complaints);
        if enough && !LateRounds::<T>::get().contains(&round) {
            LateRounds::<T>::mutate(|rounds| _ = rounds.force_insert_keep_right(rounds.len(), round));
            Self::hasten_election();
            Self::deposit_event(Event::Late { round });
        }
        Ok(())
    }
}
