//! Claims: what custody could not pay, and keeps for its owner.

use crate::*;

impl<T: Config> Pallet<T> {
    /// See [`api::NativeProxyApi`].
    pub fn pushable(token: Token, owner: &AccountId32) -> u128 {
        if Self::is_dead_end(token, owner) {
            return 0;
        }
        Claims::<T>::get(token, owner).saturating_sub(Reserves::<T>::get(token, owner).amount)
    }

    pub(crate) fn defer(token: Token, to: &AccountId32, amount: u128) {
        if amount == 0 {
            return;
        }
        // Claims exceed a token's supply only if its issuer took funds out of custody. That must not fail a batch.
        Claims::<T>::mutate(token, to, |claim| claim.saturating_accrue(amount));
        TotalClaims::<T>::mutate(token, |total| total.saturating_accrue(amount));
        Self::deposit_event(Event::Deferred { token, to: to.clone(), amount });
    }

    /// Pays from the pushable part first. Taking any more ends the retries of all the calls that left the rest.
    pub(crate) fn pay_claim(owner: AccountId32, token: Token, to: AccountId32, amount: u128) -> DispatchResult {
        ensure!(!Self::is_dead_end(token, &to), Error::<T>::InvalidRecipient);
        ensure!(amount != 0, Error::<T>::NothingToClaim);
        Self::reduce_claim(token, &owner, amount)?;
        match Claims::<T>::get(token, &owner) {
            0 => Reserves::<T>::remove(token, &owner),
            rest if rest < Reserves::<T>::get(token, &owner).amount => {
                Reserves::<T>::insert(token, &owner, Reserve { amount: rest, first: None })
            }
            _ => {}
        }
        Self::send(token, &to, amount)?;
        Self::deposit_event(Event::Claimed { token, owner, to, amount });
        Ok(())
    }

    pub(crate) fn reduce_claim(token: Token, owner: &AccountId32, amount: u128) -> DispatchResult {
        match Claims::<T>::get(token, owner).checked_sub(amount).ok_or(Error::<T>::ClaimTooLarge)? {
            0 => Claims::<T>::remove(token, owner),
            rest => Claims::<T>::insert(token, owner, rest),
        }
        TotalClaims::<T>::mutate(token, |total| total.saturating_reduce(amount));
        Ok(())
    }

    fn is_dead_end(token: Token, to: &AccountId32) -> bool {
        *to == [0; 32].into() || *to == Self::custody(token)
    }
}
