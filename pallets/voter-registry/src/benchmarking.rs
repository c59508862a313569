//! Benchmarks, with every seat taken and the waiting list full.

#![allow(missing_docs)] // The macro adds items without docs.

use crate::*;
use frame_benchmarking::v2::*;
use frame_system::RawOrigin;
use lockstep_primitives::{
    signature::SecretKey,
    voters::{MAX_LEVELS, MAX_SEATS},
};

const BOND: u128 = 1 << 60;
const PARAMETERS: Parameters = Parameters { min_bond: BOND, change_interval: 1, unbonding_period: 1 };

/// The account of a voter. Those below [`MAX_SEATS`] have the seat of that number.
pub fn voter(index: u32) -> AccountId32 {
    account("voter", index, 0)
}

/// The signing key of the voter in the last seat, which searches find last.
pub fn last_key() -> SecretKey {
    SecretKey::from_seed(&[1; 32])
}

/// Gives an account more than any benchmark spends.
pub fn fund<T: Config>(account: &AccountId32) {
    T::Currency::set_balance(account, BOND << 8);
}

/// Fills the seats of the largest tree, and the waiting list with bonds that outbid them.
pub fn fill<T: Config>() {
    Settings::<T>::put(PARAMETERS);
    Levels::<T>::put(MAX_LEVELS);
    fund::<T>(&T::Pot::get());
    let bonded = |index: u32, bond, standing| {
        let owner =
            if index == MAX_SEATS - 1 { last_key().public().owner() } else { Word::from(u128::from(index) + 1) };
        let (account, record) = (voter(index), Voter { owner, payee: [1; 20], bond, standing });
        fund::<T>(&account);
        Pallet::<T>::bond(&account, record).expect("the voter is new, and funded");
        record.member(&account)
    };
    let seats = (0..MAX_SEATS).map(|index| Some(bonded(index, BOND, Standing::Seated)));
    Current::<T>::put(Pallet::<T>::voter_set(seats.collect()));
    let waiting = (MAX_SEATS..MAX_SEATS + MAX_WAITING).map(|index| bonded(index, 2 * BOND, Standing::Waiting));
    Waiting::<T>::put(BoundedVec::truncate_from(waiting.map(|member| (member.account.into(), 2 * BOND)).collect()));
    Pallet::<T>::review();
}

#[benchmarks]
mod benchmarks {
    use super::*;

    #[benchmark]
    fn register() {
        fill::<T>();
        let newcomer = voter(u32::MAX);
        fund::<T>(&newcomer);
        let signature = SecretKey::from_seed(&[2; 32]).sign(possession(T::Deployment::get(), newcomer.clone().into()));

        #[extrinsic_call]
        _(RawOrigin::Signed(newcomer.clone()), signature, [2; 20], 3 * BOND);

        assert_eq!(Waiting::<T>::get()[0].0, newcomer);
    }

    #[benchmark]
    fn quit() {
        fill::<T>();

        #[extrinsic_call]
        _(RawOrigin::Signed(voter(MAX_SEATS)));

        assert!(!Waiting::<T>::get().is_full());
    }

    #[benchmark]
    fn withdraw() -> Result<(), BenchmarkError> {
        fill::<T>();
        Pallet::<T>::dismiss(&voter(MAX_SEATS))?;

        #[extrinsic_call]
        _(RawOrigin::Signed(voter(MAX_SEATS)));

        assert!(!Voters::<T>::contains_key(voter(MAX_SEATS)));
        Ok(())
    }

    #[benchmark]
    fn set_parameters() -> Result<(), BenchmarkError> {
        let origin = T::Governance::try_successful_origin().map_err(|()| BenchmarkError::Weightless)?;

        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, PARAMETERS);

        assert_eq!(Settings::<T>::get(), PARAMETERS);
        Ok(())
    }
}
