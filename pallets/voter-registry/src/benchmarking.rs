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

/// Fills the seats of the largest tree, and the waiting list with bonds that outbid them and answers that last.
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
    for (account, _) in Waiting::<T>::get() {
        Answers::<T>::mutate(|answers| answers.try_insert(account, u32::MAX)).expect("there is room for all who wait");
    }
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
        UnbondedAt::<T>::insert(voter(MAX_SEATS), 0);

        #[extrinsic_call]
        _(RawOrigin::Signed(voter(MAX_SEATS)));

        assert!(!Voters::<T>::contains_key(voter(MAX_SEATS)));
        Ok(())
    }

    #[benchmark]
    fn withdraw_seated() -> Result<(), BenchmarkError> {
        fill::<T>();
        // A benchmark cannot move the clock.
        Settings::<T>::put(Parameters { unbonding_period: 0, ..PARAMETERS });
        Pallet::<T>::dismiss(&voter(0))?;
        Pallet::<T>::note_delivery();

        #[extrinsic_call]
        withdraw(RawOrigin::Signed(voter(0)));

        assert!(Voters::<T>::get(voter(0)).is_some_and(|voter| voter.bond == 0));
        Ok(())
    }

    /// The last of those who wait becomes the first.
    #[benchmark]
    fn add_bond() {
        fill::<T>();
        let last = voter(MAX_SEATS + MAX_WAITING - 1);

        #[extrinsic_call]
        _(RawOrigin::Signed(last.clone()), BOND);

        assert_eq!(Waiting::<T>::get()[0].0, last);
    }

    #[benchmark]
    fn answer_roll_call() {
        fill::<T>();
        let last = voter(MAX_SEATS + MAX_WAITING - 1);
        Answers::<T>::mutate(|answers| answers.remove(&last));

        #[extrinsic_call]
        _(RawOrigin::Signed(last));

        assert!(Pallet::<T>::roll_call().is_empty());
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
