//! Provers: joining, leaving, and what they forfeit.

use crate::*;
use frame_support::traits::{
    fungible::InspectHold,
    tokens::{Fortitude, Precision, Restriction},
};
use sp_runtime::Percent;

/// What a leaving prover forfeits for each lapse that it has not redeemed, and each lease that is over half spent.
const FORFEIT_PERCENT: u64 = 10;

/// A registered prover.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Prover {
    /// Its account.
    pub account: AccountId32,
    /// How many times in a row it let leases lapse.
    pub lapses: u8,
    /// The first block at which it gets leases again.
    pub rests_until: u32,
}

/// What stands against an account that was a prover.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub enum Record {
    /// It left with lapses, or during a rest, and comes back as it left.
    Lapsed(Prover),
    /// It signed a false proof. It never comes back, or anyone could replay that proof against its new deposit.
    Barred,
}

impl<T: Config> Pallet<T> {
    pub(crate) fn is_prover(account: &AccountId32) -> bool {
        Provers::<T>::get().iter().any(|prover| prover.account == *account)
    }

    pub(crate) fn add_prover(account: AccountId32) -> DispatchResult {
        ensure!(!Self::is_prover(&account), Error::<T>::AlreadyRegistered);
        let prover = match Records::<T>::take(&account) {
            None => Prover { account: account.clone(), lapses: 0, rests_until: 0 },
            Some(Record::Lapsed(prover)) => prover,
            Some(Record::Barred) => return Err(Error::<T>::Barred.into()),
        };
        let provers = Provers::<T>::get();
        if provers.is_full() {
            let worst = provers.iter().filter(|prover| prover.lapses > 0).max_by_key(|prover| prover.lapses);
            Self::remove_prover(&worst.ok_or(Error::<T>::TooManyProvers)?.account)?;
        }
        T::Currency::hold(&HoldReason::Deposit.into(), &account, Settings::<T>::get().deposit)?;
        Provers::<T>::try_append(prover).map_err(|()| Error::<T>::TooManyProvers)?;
        Self::deposit_event(Event::Registered { prover: account });
        Ok(())
    }

    /// Lets a prover go. Its record would not follow it to a fresh account, so it also pays for that record.
    pub(crate) fn remove_prover(account: &AccountId32) -> DispatchResult {
        let (prover, late_leases) = Self::unlist(account)?;
        let faults = u64::from(prover.lapses).saturating_add(late_leases);
        if prover.lapses > 0 || prover.rests_until > Self::now() {
            Records::<T>::insert(account, Record::Lapsed(prover));
        }
        Self::return_deposit(account, Percent::from_rational(faults.saturating_mul(FORFEIT_PERCENT).min(100), 100))
    }

    /// Removes the signer of a false proof for good, and takes its whole deposit.
    pub(crate) fn expel(account: &AccountId32) -> DispatchResult {
        Self::unlist(account)?;
        Records::<T>::insert(account, Record::Barred);
        Self::return_deposit(account, Percent::one())
    }

    /// Takes a prover off the list and ends its leases. Returns it, and how many of them were over half spent.
    fn unlist(account: &AccountId32) -> Result<(Prover, u64), DispatchError> {
        let mut provers = Provers::<T>::get();
        let place = provers.iter().position(|prover| prover.account == *account).ok_or(Error::<T>::NotRegistered)?;
        let prover = provers.remove(place);
        Provers::<T>::put(provers);
        let (now, period, mut late_leases) = (Self::now(), Settings::<T>::get().lease_period, 0u64);
        Jobs::<T>::mutate(|jobs| {
            for job in jobs.iter_mut() {
                let Some((_, until)) = job.lease.take_if(|(holder, _)| holder == account) else { continue };
                // Otherwise a prover could quit just before each lapse, register again, and hold a job for ever.
                job.lapsed = true;
                late_leases = late_leases.saturating_add((until.saturating_sub(now).saturating_mul(2) < period).into());
            }
        });
        Self::deposit_event(Event::Quit { prover: account.clone() });
        Ok((prover, late_leases))
    }

    /// Returns a deposit, but for a share that goes to the pot.
    fn return_deposit(account: &AccountId32, forfeit: Percent) -> DispatchResult {
        let (reason, pot) = (HoldReason::Deposit.into(), T::Pot::get());
        let due = forfeit.mul_floor(T::Currency::balance_on_hold(&reason, account));
        let (precision, force) = (Precision::BestEffort, Fortitude::Force);
        // This fails only for a sum too small to open the pot's account, which must not keep a prover listed.
        let taken = T::Currency::transfer_on_hold(&reason, account, &pot, due, precision, Restriction::Free, force);
        if let Ok(amount @ 1..) = taken {
            Self::deposit_event(Event::Forfeited { prover: account.clone(), amount });
        }
        T::Currency::release_all(&reason, account, precision).map(drop)
    }
}
