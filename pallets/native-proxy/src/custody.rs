//! Taking funds in and paying them out. Nothing about a token, a recipient or a target can fail a payout (R3).

use crate::*;
use frame_support::{storage::with_storage_layer, traits::tokens::Preservation};
use frame_system::Account;
use lockstep_primitives::word::keccak;

/// The storage layers that a payout or a callback can count on.
const SPARE_LAYERS: u8 = 32;

impl<T: Config> Pallet<T> {
    /// The account that holds a token. Each token has its own, since an account can hold only so many assets, and
    /// anyone could fill a shared one with worthless ones.
    pub fn custody(token: Token) -> AccountId32 {
        keccak(&[b"lockstep/1/custody", &T::PalletId::get().0, &token]).into()
    }

    /// Raises a custody account's endowment to the token's minimum balance. No one is owed the endowment, so all
    /// that is owed can leave without the account being reaped. All funds that come in pass this first.
    pub(crate) fn endow_from(payer: &AccountId32, token: Token) -> DispatchResult {
        let (holding, custody, endowed) = (Holding::<T>::of(token)?, Self::custody(token), Endowments::<T>::get(token));
        let (minimum, mut held) = (holding.minimum(), endowed.unwrap_or(0));
        // An asset can be burnt from custody, or destroyed and its id taken by another. Its old leaves remain, and
        // would draw on whatever came in next. The coin is exempt, since a forced exit must be able to pay its fee.
        if token != NATIVE {
            let spare = holding.balance(&custody).checked_sub(Self::owed(token)).ok_or(Error::<T>::CustodyShort)?;
            held = held.min(spare);
        }
        if endowed == Some(held) && held >= minimum {
            return Ok(());
        }
        if endowed.is_none() {
            // Lets the account hold an asset without holding the native coin.
            frame_system::Pallet::<T>::inc_providers(&custody);
        }
        let amount = minimum.saturating_sub(held);
        // Opens an asset's books, so that its balance is never taken for a debt of version 1.
        Self::book(token, |owed| owed);
        // Strangers may have sent the account other assets, up to the limit on its consumers. Those must not keep
        // its own token out, so they are set aside while it opens.
        let others = Account::<T>::mutate(&custody, |account| core::mem::take(&mut account.consumers));
        holding.transfer(payer, &custody, amount, Preservation::Preserve)?;
        Account::<T>::mutate(&custody, |account| account.consumers.saturating_accrue(others));
        Endowments::<T>::insert(token, minimum.max(held));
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
        Self::book(token, |owed| owed.saturating_add(amount));
        holding.transfer(sender, &Self::custody(token), amount, keep)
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

    /// Refuses a call that is nested so deeply that payouts would fail for want of a storage layer.
    pub(crate) fn ensure_spare_layers() -> DispatchResult {
        fn descend(layers: u8) -> DispatchResult {
            layers.checked_sub(1).map_or(Ok(()), |rest| with_storage_layer(|| descend(rest)))
        }
        descend(SPARE_LAYERS).map_err(|_| Error::<T>::NestedTooDeeply.into())
    }

    /// The caller must roll back after a failure.
    pub(crate) fn send(token: Token, to: &AccountId32, amount: u128) -> DispatchResult {
        Self::book(token, |owed| owed.saturating_sub(amount));
        Holding::<T>::of(token)?.transfer(&Self::custody(token), to, amount, Preservation::Preserve)
    }

    /// Enters a change in an asset's books, before the funds move.
    pub(crate) fn book(token: Token, change: impl FnOnce(u128) -> u128) {
        if token != NATIVE {
            Owed::<T>::insert(token, change(Self::owed(token)));
        }
    }

    fn owed(token: Token) -> u128 {
        Owed::<T>::get(token).unwrap_or_else(|| v1::owed::<T>(token))
    }
}
