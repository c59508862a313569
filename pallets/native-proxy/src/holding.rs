//! The native coin and the assets, behind one type.

use crate::*;
use alloc::vec::Vec;
use frame_support::traits::{
    fungible::{Inspect as _, Mutate as _},
    fungibles::{Inspect as _, Mutate as _, metadata::Inspect as Metadata},
    tokens::Preservation,
};

/// What a token stands for.
pub(crate) enum Holding<T: Config> {
    Coin,
    Asset(AssetIdOf<T>),
}

impl<T: Config> Holding<T> {
    pub fn of(token: Token) -> Result<Self, Error<T>> {
        if token == NATIVE {
            return Ok(Self::Coin);
        }
        let asset = T::AssetOf::maybe_convert(token).filter(|asset| T::Assets::asset_exists(asset.clone()));
        asset.map(Self::Asset).ok_or(Error::UnknownToken)
    }

    pub fn balance(&self, who: &AccountId32) -> u128 {
        match self {
            Self::Coin => T::Coin::balance(who),
            Self::Asset(asset) => T::Assets::balance(asset.clone(), who),
        }
    }

    pub fn minimum(&self) -> u128 {
        match self {
            Self::Coin => T::Coin::minimum_balance(),
            Self::Asset(asset) => T::Assets::minimum_balance(asset.clone()),
        }
    }

    /// The symbol and the decimals.
    pub fn metadata(&self) -> (Vec<u8>, u8) {
        match self {
            Self::Coin => (T::CoinSymbol::get().into(), T::CoinDecimals::get()),
            Self::Asset(asset) => (T::Assets::symbol(asset.clone()), T::Assets::decimals(asset.clone())),
        }
    }

    /// Moves just `amount`, or fails. The caller must roll back after a failure.
    pub fn transfer(&self, from: &AccountId32, to: &AccountId32, amount: u128, keep: Preservation) -> DispatchResult {
        let expected = (self.balance(from).checked_sub(amount), self.balance(to).checked_add(amount));
        match self {
            Self::Coin => T::Coin::transfer(from, to, amount, keep),
            Self::Asset(asset) => T::Assets::transfer(asset.clone(), from, to, amount, keep),
        }?;
        // The SDK's transfer reports success after burning dust, and even after failing to credit the recipient.
        ensure!(expected == (Some(self.balance(from)), Some(self.balance(to))), Error::<T>::TransferFailed);
        Ok(())
    }
}
