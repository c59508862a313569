//! When a bond comes back.

use crate::*;

/// What a block of the unbonding period counts for on the clock. The period must outlast the proxies' freeze delay,
/// which is in seconds, however fast blocks come.
pub const SECONDS_PER_BLOCK: u64 = 6;

/// A point in the chain's life, by both measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Moment {
    /// The block.
    pub block: u32,
    /// Unix time, in seconds.
    pub time: u64,
}

impl<T: Config> Pallet<T> {
    /// Notes that a batch was delivered, and so that the voters still have a quorum.
    pub fn note_delivery() {
        LastDelivery::<T>::put(Self::moment());
    }

    /// Starts the unbonding of a voter that has just lost its seat.
    pub(crate) fn start_unbonding(account: &AccountId32) {
        let end = Self::period_after(Self::moment());
        Self::set_standing(account, Standing::Unbonding(end.block));
        UnbondedAt::<T>::insert(account, end.time);
        QuitAt::<T>::remove(account);
    }

    pub(crate) fn release_bond(account: AccountId32) -> DispatchResult {
        let voter = Voters::<T>::get(&account).ok_or(Error::<T>::NotRegistered)?;
        let (now, end) = (Self::moment(), Self::bonded_until(&account, &voter).ok_or(Error::<T>::StillBonded)?);
        ensure!(end.block <= now.block && end.time <= now.time, Error::<T>::StillBonded);
        T::Currency::release(&HoldReason::Bond.into(), &account, voter.bond, Precision::BestEffort)?;
        if voter.standing == Standing::Leaving {
            // The proxies have pinned its seat, and only a batch can change that.
            Voters::<T>::insert(&account, Voter { bond: 0, ..voter });
        } else {
            Voters::<T>::remove(&account);
            KeyHolders::<T>::remove(voter.owner);
            UnbondedAt::<T>::remove(&account);
        }
        Self::deposit_event(Event::Withdrawn { voter: account });
        Ok(())
    }

    fn bonded_until(account: &AccountId32, voter: &Voter) -> Option<Moment> {
        match voter.standing {
            Standing::Unbonding(block) => Some(Moment { block, time: UnbondedAt::<T>::get(account) }),
            // Without a quorum no batch can take its seat away, so a whole period with no delivery frees the bond.
            Standing::Leaving if voter.bond > 0 => {
                QuitAt::<T>::get(account).max(LastDelivery::<T>::get()).map(Self::period_after)
            }
            Standing::Leaving | Standing::Seated | Standing::Waiting => None,
        }
    }

    fn period_after(start: Moment) -> Moment {
        let period = Settings::<T>::get().unbonding_period;
        let seconds = u64::from(period).saturating_mul(SECONDS_PER_BLOCK);
        Moment { block: start.block.saturating_add(period), time: start.time.saturating_add(seconds) }
    }

    pub(crate) fn moment() -> Moment {
        Moment { block: Self::now(), time: T::Time::now().as_secs() }
    }
}
