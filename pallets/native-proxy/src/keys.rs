//! The active key set, and the one that may replace it once users have had time to leave (R8).

use crate::*;

impl<T: Config> Pallet<T> {
    pub(crate) fn check_keys(setup: &Setup, keys: &KeySet) -> DispatchResult {
        keys.check().map_err(|_| Error::<T>::MalformedKeySet)?;
        ensure!(setup.devnet || !keys.is_devnet(), Error::<T>::DevnetKeys);
        Ok(())
    }

    pub(crate) fn announce(setup: &Setup, serial: u64, keys: KeySet) -> DispatchResult {
        ensure!(serial > Announced::<T>::get().serial, Error::<T>::StaleSerial);
        Self::check_keys(setup, &keys)?;
        let usable_at = Self::now().checked_add(setup.settings.key_delay).ok_or(ArithmeticError::Overflow)?;
        Self::deposit_event(Event::KeysAnnounced { serial, key_id: keys.id(), usable_at });
        Announced::<T>::put(Announcement { serial, usable_at: Some(usable_at) });
        PendingKeys::<T>::put(keys);
        Ok(())
    }

    pub(crate) fn active_keys(key_id: KeyId) -> Option<KeySet> {
        ActiveKeys::<T>::get().filter(|keys| keys.id() == key_id)
    }

    /// The keys that a batch names. The first settled batch to name the pending keys retires the active ones.
    pub(crate) fn use_keys(settings: &Settings, key_id: KeyId) -> Result<KeySet, Error<T>> {
        if let Some(active) = Self::active_keys(key_id) {
            return Ok(active);
        }
        let keys = PendingKeys::<T>::take().filter(|keys| keys.id() == key_id).ok_or(Error::UnknownKeys)?;
        let usable_at = Announced::<T>::mutate(|announcement| announcement.usable_at.take());
        let usable_at = usable_at.filter(|&time| Self::now() >= time).ok_or(Error::KeysNotYetUsable)?;
        ensure!(Self::now() < Self::lapse_time(settings, usable_at), Error::KeysLapsed);
        ActiveKeys::<T>::put(&keys);
        Self::deposit_event(Event::KeysActivated { key_id });
        Ok(keys)
    }

    /// Keys that could wait for ever would leave a later depositor no time to leave.
    pub(crate) fn lapse_time(settings: &Settings, usable_at: u64) -> u64 {
        usable_at.saturating_add(timing::key_window(settings.freeze_delay))
    }

    pub(crate) fn ensure_certified(settings: &Settings, message: Message, certificate: &Proof) -> DispatchResult {
        let inputs = [Pinned::<T>::get().voter_root, message.digest(settings.deployment)];
        Self::ensure_proved(Claim { circuit: Circuit::Certificate, inputs: &inputs, proof: certificate })
    }

    pub(crate) fn ensure_proved(claim: Claim) -> DispatchResult {
        let keys = ActiveKeys::<T>::get().ok_or(Error::<T>::NotInitialized)?;
        ensure!(T::Verifier::verify(&keys, &[claim]), Error::<T>::InvalidProof);
        Ok(())
    }
}
