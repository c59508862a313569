//! Sealing batches. A batch is also how a change of seats or of keys reaches the proxies.

use crate::*;
use core::ops::RangeInclusive;
use lockstep_primitives::batch::Content;

/// The last batch that has reached each stage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Milestones {
    /// Sealed.
    pub sealed: BatchNumber,
    /// On some chain, with all before it. From there anyone can take it to the others (R6).
    pub delivered: BatchNumber,
    /// Acknowledged on every open chain that takes it, with all before it.
    pub settled: BatchNumber,
    /// Paid for.
    pub rewarded: BatchNumber,
    /// Removed from the aggregator.
    pub released: BatchNumber,
    /// The last batch that changes seats or keys.
    pub handover: BatchNumber,
    /// The first batch under the active keys.
    pub keys_from: BatchNumber,
}

impl Milestones {
    pub(crate) fn undelivered(&self) -> RangeInclusive<BatchNumber> {
        self.delivered.saturating_add(1)..=self.sealed
    }

    /// The last batch that no chain has still to settle or to record. A batch needs only those of its own window.
    pub(crate) fn unneeded(&self, window: u32) -> BatchNumber {
        if self.settled == self.sealed { self.settled } else { self.settled.saturating_sub(window.into()) }
    }
}

impl<T: Config> Pallet<T> {
    /// Whether there is something to seal, and room for it.
    pub fn sealable() -> bool {
        let (progress, handover) = (Progress::<T>::get(), Self::handover_is_due());
        (handover || state::Pallet::<T>::worth_sealing())
            // All undelivered batches then have the same voters and keys, so one signal serves every proxy.
            && progress.handover <= progress.delivered
            && !Overdue::<T>::exists()
            && Self::headroom(handover) > 0
    }

    pub(crate) fn handover_is_due() -> bool {
        registry::Pallet::<T>::change_is_due() || Self::keys_ready().is_some()
    }

    pub(crate) fn check_seal(sender: AccountId32) -> Result<Office, DispatchError> {
        let office =
            InOffice::<T>::get().filter(|office| sender == office.producer.into()).ok_or(Error::<T>::NotProducer)?;
        ensure!(Self::sealable(), Error::<T>::NotSealable);
        Ok(office)
    }

    pub(crate) fn seal_for(office: Office) -> DispatchResult {
        let new_keys = Self::keys_ready().inspect(|&key_id| Self::activate(key_id));
        let key_id = scheduler::ActiveKeys::<T>::get();
        let (voter_root, next_voter_root) = Self::change_seat();
        let handover = new_keys.is_some() || voter_root != next_voter_root;
        let advance = |owed| registry::Pallet::<T>::collect(&office.producer.into(), owed);
        let (number, sealed) =
            state::Pallet::<T>::seal(&Self::slots(), handover, advance).ok_or(Error::<T>::NotSealable)?;
        Self::note_chains(number, &sealed);
        let state::Sealed { old_root, new_root, data_hash, circuit, time, .. } = sealed;
        let content =
            Content { number, old_root, new_root, voter_root, next_voter_root, data_hash, key_id, circuit, time };
        Headers::<T>::insert(number, Header { content, office });
        scheduler::Pallet::<T>::open(Self::chunk_subjects(number), key_id)?;

        let mut progress = Progress::<T>::get();
        if progress.undelivered().is_empty() {
            Due::<T>::kill();
        }
        if handover {
            progress.handover = number;
        }
        if new_keys.is_some() {
            progress.keys_from = number;
            Self::deposit_event(Event::KeysTakeOver { key_id, number });
        }
        Progress::<T>::put(Milestones { sealed: number, ..progress });
        Self::deposit_event(Event::Sealed { number, root: new_root, round: office.round });
        Ok(())
    }

    /// Lets a seat change hands if that is due, and returns the voter roots before and after.
    fn change_seat() -> (Word, Word) {
        let old = registry::Current::<T>::get();
        registry::Pallet::<T>::change_seat();
        let new = registry::Current::<T>::get();
        accounts(&old).filter(|voter| new.seat_of(voter.as_ref()).is_none()).for_each(|voter| Self::forget(&voter));
        if old.root != new.root {
            // Tickets and candidacies were for the old seats.
            Self::schedule_election(Self::now());
        }
        (old.root, new.root)
    }

    /// Drops all that is kept of a voter who has left its seat.
    fn forget(voter: &AccountId32) {
        let chains = CHAINS as u32;
        let _ = Attestations::<T>::clear_prefix(voter, chains, None);
        let _ = Furthest::<T>::clear_prefix(voter, chains, None);
        let _ = RevokedRuns::<T>::clear_prefix(voter, chains, None);
        let _ = Reports::<T>::clear_prefix(voter, chains, None);
        let _ = VoterOutlooks::<T>::clear_prefix(voter, chains, None);
        let _ = Tariffs::<T>::clear_prefix(voter, chains, None);
        let _ = Couriers::<T>::clear_prefix(voter, chains, None);
        Missed::<T>::remove(voter);
        Allowances::<T>::remove(voter);
        Holders::<T>::mutate_extant(|holders| holders.retain(|other| other != voter));
        Complaints::<T>::mutate_extant(|complaints| complaints.retain(|other| other != voter));
    }
}
