//! Changing keys: the announcement, the trial that shows that they can be used, and the takeover.

use crate::*;
use lockstep_primitives::{bundle::FORMAT, trial, voters::ticket_inputs};
use scheduler::Subject;

impl<T: Config> Pallet<T> {
    pub(crate) fn announce(keys: KeySet) -> DispatchResult {
        ensure!(keys.sizes().levels == registry::Levels::<T>::get(), Error::<T>::WrongSeats);
        // A proxy has room for one waiting key set, and one that lags may still need the last.
        let progress = Progress::<T>::get();
        ensure!(progress.keys_from <= progress.settled, Error::<T>::TakeoverInFlight);
        // Voters prove the other two circuits.
        let for_provers = |circuit: &Circuit| matches!(circuit, Circuit::Certificate | Circuit::Chunk(_));
        let circuits: Vec<_> = keys.sizes().circuits().filter(for_provers).collect();
        let key_id = scheduler::Pallet::<T>::add_keys(keys)?;
        let replaced = Self::withdraw_announcement();
        Announced::<T>::put(key_id);
        Self::drop_keys(replaced);
        let serial = KeySerial::<T>::get().saturating_add(1);
        KeySerial::<T>::put(serial);
        scheduler::Pallet::<T>::open(circuits.iter().map(|&circuit| Subject::Trial { serial, circuit }), key_id)?;
        Untried::<T>::put(BoundedVec::truncate_from(circuits));
        Self::deposit_event(Event::KeysAnnounced { serial, key_id });
        Ok(())
    }

    /// Checks a voter's trial proofs. The ticket names the voter's seat, so nobody can pass off another's.
    pub(crate) fn add_holder(voter: AccountId32, seat: Seat, holding: &Holding) -> DispatchResult {
        let on_trial = holding.serial == KeySerial::<T>::get() && !Holders::<T>::get().contains(&voter);
        let key_id = Announced::<T>::get().filter(|_| on_trial).ok_or(Error::<T>::NotOnTrial)?;
        let seed = Self::trial_seed(holding.serial);
        let ticket = ticket_inputs(seed, registry::Current::<T>::get().root, 0, seat, holding.nullifier);
        let holds = scheduler::Pallet::<T>::verify(&key_id, Circuit::Ticket, &ticket, &holding.ticket)
            && scheduler::Pallet::<T>::verify(&key_id, Circuit::Exit, &trial::exit_inputs(seed), &holding.exit);
        ensure!(holds, Error::<T>::BadProof);
        Holders::<T>::try_append(&voter).map_err(|()| Error::<T>::NotOnTrial)?;
        Self::deposit_event(Event::KeysHeld { serial: holding.serial, voter });
        Ok(())
    }

    /// Notes that a prover has proved a circuit with the announced keys. The proof has no further use.
    pub(crate) fn note_tried(subject: &Subject, circuit: Circuit) {
        Untried::<T>::mutate_extant(|untried| untried.retain(|&other| other != circuit));
        scheduler::Pallet::<T>::discard(Announced::<T>::get().map(|key_id| subject.id(&key_id)).as_slice());
    }

    pub(crate) fn trial_seed(serial: u64) -> Word {
        trial::seed(Self::deployment(), serial)
    }

    /// The announced key set, once it has passed its trial, and every open chain takes it with time to spare (R8).
    pub(crate) fn keys_ready() -> Option<KeyId> {
        let key_id = Announced::<T>::get()?;
        let takes_them = |chain, report: Report| {
            report.keys_ready >= KeySerial::<T>::get()
                && state::Pallet::<T>::time() <= state::Outlooks::<T>::get(chain).keys_until
        };
        let ready = Untried::<T>::get()?.is_empty()
            && Holders::<T>::decode_len().unwrap_or(0) >= registry::Current::<T>::get().quorum()
            && state::Pallet::<T>::has_marks()
            // A retired chain never gets these keys, so its last bundles must be sealed under the old ones.
            && Retired::<T>::get().iter().all(|retirement| retirement.from <= state::Progress::<T>::get().sealed)
            && state::Chains::<T>::iter().all(|(chain, x)| x.acknowledged.frozen || takes_them(chain, x.acknowledged));
        ready.then_some(key_id)
    }

    pub(crate) fn activate(key_id: KeyId) {
        Self::withdraw_announcement();
        let oldest = PreviousKeys::<T>::get();
        PreviousKeys::<T>::put(scheduler::ActiveKeys::<T>::get());
        scheduler::ActiveKeys::<T>::put(key_id);
        // The trial's bundle was of this format.
        state::Format::<T>::put(FORMAT);
        Self::drop_keys(oldest);
    }

    fn withdraw_announcement() -> Option<KeyId> {
        let (key_id, serial) = (Announced::<T>::take()?, KeySerial::<T>::get());
        Self::discard_ballot(&Message::Keys { serial, key_id });
        let untried = Untried::<T>::take().into_iter().flatten();
        let jobs: Vec<_> = untried.map(|circuit| Subject::Trial { serial, circuit }.id(&key_id)).collect();
        scheduler::Pallet::<T>::discard(&jobs);
        Holders::<T>::kill();
        Some(key_id)
    }

    /// Removes a key set unless it still has a role.
    fn drop_keys(key_id: Option<KeyId>) {
        let in_use = [Some(scheduler::ActiveKeys::<T>::get()), PreviousKeys::<T>::get(), Announced::<T>::get()];
        if let Some(key_id) = key_id.filter(|_| !in_use.contains(&key_id)) {
            scheduler::KeySets::<T>::remove(key_id);
        }
    }
}
