//! Taking funds in and paying them out. Nothing about a token, a recipient or a target can fail a payout (R3).

use crate::*;
use frame_support::{storage::with_storage_layer, traits::tokens::Preservation, weights::WeightMeter};
use frame_system::Account;
use lockstep_primitives::{effect::Origin, word::keccak};

/// The storage layers that a payout or a callback can count on.
const SPARE_LAYERS: u8 = 32;

impl<T: Config> Pallet<T> {
    /// The account that holds a token. Each token has its own, since an account can hold only so many assets, and
    /// anyone could fill a shared one with worthless ones.
    pub fn custody(token: Token) -> AccountId32 {
        keccak(&[b"lockstep/1/custody", &T::PalletId::get().0, &token]).into()
    }

    /// Raises a custody account's endowment to the token's minimum balance. No one is owed the endowment, so all
    /// that is owed can leave without the account being reaped.
    pub(crate) fn endow_from(payer: &AccountId32, token: Token) -> DispatchResult {
        let (holding, custody, held) = (Holding::<T>::of(token)?, Self::custody(token), Endowments::<T>::get(token));
        let minimum = holding.minimum();
        if held.is_some_and(|held| held >= minimum) {
            return Ok(());
        }
        if held.is_none() {
            // Lets the account hold an asset without holding the native coin.
            frame_system::Pallet::<T>::inc_providers(&custody);
        }
        let amount = minimum.saturating_sub(held.unwrap_or(0));
        // Strangers may have sent the account other assets, up to the limit on its consumers. Those must not keep
        // its own token out, so they are set aside while it opens.
        let others = Account::<T>::mutate(&custody, |account| core::mem::take(&mut account.consumers));
        holding.transfer(payer, &custody, amount, Preservation::Preserve)?;
        Account::<T>::mutate(&custody, |account| account.consumers.saturating_accrue(others));
        Endowments::<T>::insert(token, minimum);
        Self::deposit_event(Event::Endowed { token, payer: payer.clone(), amount });
        Ok(())
    }

    pub(crate) fn collect(sender: &AccountId32, token: Token, amount: u128) -> DispatchResult {
        if amount == 0 {
            return Ok(());
        }
        Self::endow_from(sender, token)?;
        let holding = Holding::<T>::of(token)?;
        // A sender may empty its account, but not leave dust in it to be burnt.
        let keep = if holding.balance(sender) == amount { Preservation::Expendable } else { Preservation::Preserve };
        holding.transfer(sender, &Self::custody(token), amount, keep)
    }

    pub(crate) fn pay_claim(owner: AccountId32, token: Token, to: AccountId32) -> DispatchResult {
        ensure!(to != [0; 32].into() && to != Self::custody(token), Error::<T>::InvalidRecipient);
        let amount = Claims::<T>::take(token, &owner);
        ensure!(amount != 0, Error::<T>::NothingToClaim);
        TotalClaims::<T>::mutate(token, |total| total.saturating_reduce(amount));
        Self::send(token, &to, amount)?;
        Self::deposit_event(Event::Claimed { token, owner, to, amount });
        Ok(())
    }

    pub(crate) fn pay_or_defer(token: Token, to: &AccountId32, amount: u128) {
        if amount == 0 {
            return;
        }
        match with_storage_layer(|| Self::send(token, to, amount)) {
            Ok(()) => Self::deposit_event(Event::Paid { token, to: to.clone(), amount }),
            Err(_) => Self::defer(token, to, amount),
        }
    }

    pub(crate) fn call_or_defer(target: AccountId32, token: Token, amount: u128, origin: Origin, payload: &Payload) {
        let outcome = with_storage_layer(|| {
            if amount != 0 {
                Self::send(token, &target, amount)?;
                Self::deposit_event(Event::Paid { token, to: target.clone(), amount });
            }
            let callback = Callback { target: &target, origin, token, amount, data: &payload.data };
            InCallback::<T>::put(true);
            let outcome = T::OnBundle::on_bundle(callback, &mut WeightMeter::with_limit(T::CallbackWeight::get()));
            InCallback::<T>::kill();
            outcome
        });
        if outcome.is_err() {
            Self::defer(token, &payload.fallback.0.into(), amount);
        }
        Self::deposit_event(Event::Called { target, success: outcome.is_ok() });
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

    /// Refuses a call that is nested so deeply that payouts would fail for want of a storage layer.
    pub(crate) fn ensure_spare_layers() -> DispatchResult {
        fn descend(layers: u8) -> DispatchResult {
            layers.checked_sub(1).map_or(Ok(()), |rest| with_storage_layer(|| descend(rest)))
        }
        descend(SPARE_LAYERS).map_err(|_| Error::<T>::NestedTooDeeply.into())
    }

    fn send(token: Token, to: &AccountId32, amount: u128) -> DispatchResult {
        Holding::<T>::of(token)?.transfer(&Self::custody(token), to, amount, Preservation::Preserve)
    }
}
