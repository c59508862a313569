//! The roll call, by which a waiting voter shows that its relayer runs. A seat that never signs counts against the
//! quorum, so a bond alone must not win one.

use crate::*;
use alloc::vec::Vec;

/// For how many blocks an answer counts.
pub const ANSWER_LASTS: u32 = 300;
/// After how many blocks the next answer is due.
pub const ANSWER_EVERY: u32 = 100;

impl<T: Config> Pallet<T> {
    /// The waiting voters who should answer now.
    pub fn roll_call() -> Vec<AccountId32> {
        let (answers, soon) = (Answers::<T>::get(), Self::now().saturating_add(ANSWER_LASTS - ANSWER_EVERY));
        let waiting = Waiting::<T>::get().into_iter().map(|(account, _)| account);
        waiting.filter(|account| answers.get(account).is_none_or(|&stale_from| stale_from <= soon)).collect()
    }

    pub(crate) fn note_answer(account: AccountId32) -> Result<Pays, DispatchError> {
        ensure!(Waiting::<T>::get().iter().any(|(other, _)| *other == account), Error::<T>::NotWaiting);
        let pays = if Self::roll_call().contains(&account) { Pays::No } else { Pays::Yes };
        // There is room for all who wait.
        Answers::<T>::try_mutate(|answers| answers.try_insert(account, Self::now().saturating_add(ANSWER_LASTS)))
            .map_err(|_| Error::<T>::NotWaiting)?;
        Self::review();
        Ok(pays)
    }

    /// Those who may take a seat, the largest bond first: each one's account, its bond, and the block from which
    /// its answer is stale.
    pub(crate) fn candidates() -> impl Iterator<Item = (AccountId32, u128, u32)> {
        let (answers, now) = (Answers::<T>::get(), Self::now());
        Waiting::<T>::get().into_iter().filter_map(move |(account, bond)| {
            let stale_from = *answers.get(&account)?;
            (now < stale_from).then_some((account, bond, stale_from))
        })
    }

    /// Takes a voter off the waiting list. Its answer goes too, so that it does not count for a later registration.
    pub(crate) fn stop_waiting(account: &AccountId32) {
        Waiting::<T>::mutate(|waiting| waiting.retain(|(other, _)| other != account));
        Answers::<T>::mutate(|answers| answers.remove(account));
    }
}
