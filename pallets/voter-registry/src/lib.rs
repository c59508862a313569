//! The voter registry: who has bonded, who has a seat, and the voter tree over the seats.
//!
//! Anyone may [register](Pallet::register), and later [add to the bond](Pallet::add_bond). Seats go to the largest
//! bonds among those who [answer the roll call](Pallet::answer_roll_call). They change hands one at a time, when the
//! voting pallet seals a batch that carries the next voter root to the proxies. A voter that [quits](Pallet::quit)
//! may [withdraw](Pallet::withdraw) an unbonding period after its seat is gone, or after the last delivered batch.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

#[cfg(feature = "runtime-benchmarks")]
pub mod benchmarking;
#[cfg(test)]
mod mock;
mod roll_call;
mod seats;
#[cfg(test)]
mod tests;
mod unbonding;
mod v1;
pub mod weights;

pub use pallet::*;
pub use roll_call::{ANSWER_EVERY, ANSWER_LASTS};
pub use unbonding::{Moment, SECONDS_PER_BLOCK};
pub use weights::WeightInfo;

use frame_support::{
    pallet_prelude::*,
    traits::{
        UnixTime,
        fungible::{Inspect, Mutate, MutateHold},
        tokens::{Fortitude, Precision, Preservation, Restriction},
    },
};
use frame_system::pallet_prelude::*;
use lockstep_primitives::{Word, api::VoterSet, message::possession, signature::Signature};
use serde::{Deserialize, Serialize};
use sp_runtime::{AccountId32, ArithmeticError, BoundedBTreeMap, SaturatedConversion};

/// The most voters that may wait for a seat.
pub const MAX_WAITING: u32 = 64;

/// What governance may tune. Times are in blocks.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Parameters {
    /// The least bond.
    pub min_bond: u128,
    /// The least time between two changes of seats.
    pub change_interval: u32,
    /// How long a bond stays slashable after its voter leaves a seat. It must outlast the proxies' freeze delay.
    /// It also lasts at least [`SECONDS_PER_BLOCK`] for each block.
    pub unbonding_period: u32,
}

/// Where a voter stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub enum Standing {
    /// It waits for a seat.
    Waiting,
    /// It has one.
    Seated,
    /// It has one, and gives it up at the next change.
    Leaving,
    /// It may withdraw its bond from this block on, once the time in [`UnbondedAt`] has come too.
    Unbonding(u32),
}

/// A registered voter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Voter {
    /// The hash of its signing key.
    pub owner: Word,
    /// Where its fees go on EVM chains.
    pub payee: [u8; 20],
    /// What it has at stake.
    pub bond: u128,
    /// Where it stands.
    pub standing: Standing,
}

#[allow(missing_docs)] // The macro adds items without docs.
#[frame_support::pallet]
pub mod pallet {
    use super::*;
    use alloc::vec::Vec;

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    #[pallet::config]
    pub trait Config: frame_system::Config<AccountId = AccountId32> {
        /// What bonds are held in.
        type Currency: Mutate<AccountId32, Balance = u128> + MutateHold<AccountId32, Reason: From<HoldReason>>;
        /// The clock, by which unbonding is counted as well as in blocks.
        type Time: UnixTime;
        /// The network, which a registration's signature names.
        type Deployment: Get<Word>;
        /// The account that receives slashed bonds and pays rewards.
        type Pot: Get<AccountId32>;
        /// Who may set the parameters.
        type Governance: EnsureOrigin<Self::RuntimeOrigin>;
        type WeightInfo: WeightInfo;
    }

    #[pallet::composite_enum]
    pub enum HoldReason {
        /// A voter's bond.
        Bond,
    }

    #[pallet::storage]
    pub type Settings<T> = StorageValue<_, Parameters, ValueQuery>;

    /// Levels of the voter tree. The certificate circuit fixes them.
    #[pallet::storage]
    pub type Levels<T> = StorageValue<_, u8, ValueQuery>;

    /// Everyone with a bond.
    #[pallet::storage]
    pub type Voters<T> = StorageMap<_, Blake2_128Concat, AccountId32, Voter>;

    /// Whose each key is. One key must never fill two seats, since its signature would count twice.
    #[pallet::storage]
    pub type KeyHolders<T> = StorageMap<_, Blake2_128Concat, Word, AccountId32>;

    /// Those who wait for a seat, with their bonds: the largest first, and the earlier among equals.
    #[pallet::storage]
    pub type Waiting<T> = StorageValue<_, BoundedVec<(AccountId32, u128), ConstU32<MAX_WAITING>>, ValueQuery>;

    /// The seats.
    #[pallet::storage]
    pub type Current<T> = StorageValue<_, VoterSet, ValueQuery>;

    /// The seats before the last change. They certify the batch that carries that change.
    #[pallet::storage]
    pub type Previous<T> = StorageValue<_, VoterSet, ValueQuery>;

    /// The first block at which the seats may change again.
    #[pallet::storage]
    pub type ChangeFrom<T> = StorageValue<_, u32, ValueQuery>;

    /// Whether a seat would change hands now, were it not for the rate limit. It spares every block the search.
    #[pallet::storage]
    pub type ChangeWanted<T> = StorageValue<_, bool, ValueQuery>;

    /// If the wanted change rests on answers to the roll call, the block from which all of those are stale.
    #[pallet::storage]
    pub type WantedUntil<T> = StorageValue<_, u32>;

    /// For each waiting voter that has answered the roll call, the block from which its answer is stale.
    #[pallet::storage]
    pub type Answers<T> = StorageValue<_, BoundedBTreeMap<AccountId32, u32, ConstU32<MAX_WAITING>>, ValueQuery>;

    /// When each leaving voter quit.
    #[pallet::storage]
    pub type QuitAt<T> = StorageMap<_, Blake2_128Concat, AccountId32, Moment>;

    /// When a batch was last delivered.
    #[pallet::storage]
    pub type LastDelivery<T> = StorageValue<_, Moment>;

    /// The Unix time from which a voter that has lost its seat may withdraw.
    #[pallet::storage]
    pub type UnbondedAt<T> = StorageMap<_, Blake2_128Concat, AccountId32, u64, ValueQuery>;

    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// A voter bonded and waits for a seat.
        Registered { voter: AccountId32, bond: u128 },
        /// A voter will give up its seat, or gave up waiting.
        Quit { voter: AccountId32 },
        /// A seat changed hands.
        SeatChanged { left: Option<AccountId32>, joined: Option<AccountId32>, root: Word },
        /// A bond was released.
        Withdrawn { voter: AccountId32 },
        /// A bond was taken.
        Slashed { voter: AccountId32, amount: u128 },
        /// A voter added to its bond, which is now this large.
        BondRaised { voter: AccountId32, bond: u128 },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// The account has a bond already.
        AlreadyRegistered,
        /// The key belongs to another voter.
        KeyInUse,
        /// The signature is not the key's over this account, or the key is unusable.
        BadPossession,
        /// The bond is below the minimum or too small for a place among those who wait, or nothing is added to it.
        BondTooLow,
        /// No such voter.
        NotRegistered,
        /// The voter has quit already.
        AlreadyQuit,
        /// The voter has not left its seat, or its unbonding period is not over.
        StillBonded,
        /// The bond was slashed already.
        AlreadySlashed,
        /// With no bond, or no unbonding period, there would be nothing to slash.
        BadParameters,
        /// The account does not wait for a seat.
        NotWaiting,
    }

    #[pallet::call(weight = <T as Config>::WeightInfo)]
    impl<T: Config> Pallet<T> {
        /// Bonds and joins the wait for a seat. `signature` is the voter's key's over `message::possession`.
        #[pallet::call_index(0)]
        pub fn register(origin: OriginFor<T>, signature: Signature, payee: [u8; 20], bond: u128) -> DispatchResult {
            let voter = ensure_signed(origin)?;
            ensure!(bond >= Settings::<T>::get().min_bond, Error::<T>::BondTooLow);
            let message = possession(T::Deployment::get(), voter.clone().into());
            ensure!(signature.verify(message), Error::<T>::BadPossession);
            Self::bond(&voter, Voter { owner: signature.key.owner(), payee, bond, standing: Standing::Waiting })?;
            Self::enqueue(voter.clone(), bond)?;
            // The voter that it displaced may have been the one to win a seat.
            Self::review();
            Self::deposit_event(Event::Registered { voter, bond });
            Ok(())
        }

        /// Gives up a seat at the next change, or gives up waiting. Keep the relayer running until the seat is gone.
        #[pallet::call_index(1)]
        pub fn quit(origin: OriginFor<T>) -> DispatchResult {
            Self::dismiss(&ensure_signed(origin)?)
        }

        /// Releases the bond once unbonding is over. A voter that has quit and still has its seat gets the bond back
        /// once an unbonding period has passed since both its quitting and the last delivery of a batch.
        #[pallet::call_index(2)]
        #[pallet::weight(<T as Config>::WeightInfo::withdraw().max(<T as Config>::WeightInfo::withdraw_seated()))]
        pub fn withdraw(origin: OriginFor<T>) -> DispatchResult {
            Self::release_bond(ensure_signed(origin)?)
        }

        /// Sets the parameters.
        #[pallet::call_index(3)]
        pub fn set_parameters(origin: OriginFor<T>, parameters: Parameters) -> DispatchResult {
            T::Governance::ensure_origin(origin)?;
            ensure!(parameters.min_bond > 0 && parameters.unbonding_period > 0, Error::<T>::BadParameters);
            Settings::<T>::put(parameters);
            Ok(())
        }

        /// Adds to the bond of a waiting or seated voter.
        #[pallet::call_index(4)]
        pub fn add_bond(origin: OriginFor<T>, amount: u128) -> DispatchResult {
            let account = ensure_signed(origin)?;
            let voter = Voters::<T>::get(&account).ok_or(Error::<T>::NotRegistered)?;
            ensure!(matches!(voter.standing, Standing::Waiting | Standing::Seated), Error::<T>::AlreadyQuit);
            ensure!(amount > 0, Error::<T>::BondTooLow);
            let bond = voter.bond.checked_add(amount).ok_or(ArithmeticError::Overflow)?;
            T::Currency::hold(&HoldReason::Bond.into(), &account, amount)?;
            Voters::<T>::insert(&account, Voter { bond, ..voter });
            if voter.standing == Standing::Waiting {
                Self::enqueue(account.clone(), bond)?;
            }
            Self::review();
            Self::deposit_event(Event::BondRaised { voter: account, bond });
            Ok(())
        }

        /// Shows that a waiting voter's relayer runs. It is free for those whom [`Pallet::roll_call`] lists.
        #[pallet::call_index(5)]
        pub fn answer_roll_call(origin: OriginFor<T>) -> DispatchResultWithPostInfo {
            Ok(Self::note_answer(ensure_signed(origin)?)?.into())
        }
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_runtime_upgrade() -> Weight {
            v1::upgrade::<T>()
        }

        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> DispatchResult {
            Self::check_invariants()
        }
    }

    #[pallet::genesis_config]
    #[derive(frame_support::DefaultNoBound)]
    pub struct GenesisConfig<T: Config> {
        pub parameters: Parameters,
        /// Levels of the voter tree.
        pub levels: u8,
        /// The first voters, in the order of their seats: account, owner, payee. Each bonds the minimum.
        pub voters: Vec<(AccountId32, Word, [u8; 20])>,
        #[serde(skip)]
        pub _config: PhantomData<T>,
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            Settings::<T>::put(self.parameters);
            Levels::<T>::put(self.levels);
            let mut seats = alloc::vec![None; lockstep_primitives::voters::seats(self.levels)];
            assert!(self.voters.len() <= seats.len(), "there are more voters than seats");
            for (seat, &(ref account, owner, payee)) in seats.iter_mut().zip(&self.voters) {
                let voter = Voter { owner, payee, bond: self.parameters.min_bond, standing: Standing::Seated };
                Pallet::<T>::bond(account, voter).expect("each first voter has its own key and account, and the bond");
                *seat = Some(voter.member(account));
            }
            Current::<T>::put(Pallet::<T>::voter_set(seats));
        }
    }
}

impl<T: Config> Pallet<T> {
    /// Makes a voter leave, as if it had quit.
    pub fn dismiss(account: &AccountId32) -> DispatchResult {
        let voter = Voters::<T>::get(account).ok_or(Error::<T>::NotRegistered)?;
        let standing = match voter.standing {
            Standing::Seated => {
                QuitAt::<T>::insert(account, Self::moment());
                Standing::Leaving
            }
            Standing::Waiting => {
                Self::stop_waiting(account);
                // It has never signed anything, so there is nothing to wait for.
                Standing::Unbonding(Self::now())
            }
            Standing::Leaving | Standing::Unbonding(_) => return Err(Error::<T>::AlreadyQuit.into()),
        };
        Voters::<T>::insert(account, Voter { standing, ..voter });
        Self::review();
        Self::deposit_event(Event::Quit { voter: account.clone() });
        Ok(())
    }

    /// Takes the whole bond behind a key: a tenth for the reporter, and the rest for the pot.
    pub fn slash(owner: Word, reporter: &AccountId32) -> DispatchResult {
        let account = KeyHolders::<T>::get(owner).ok_or(Error::<T>::NotRegistered)?;
        let voter = Voters::<T>::get(&account).ok_or(Error::<T>::NotRegistered)?;
        ensure!(voter.bond > 0, Error::<T>::AlreadySlashed);
        let bounty = voter.bond / 10;
        for (to, amount) in [(reporter, bounty), (&T::Pot::get(), voter.bond - bounty)] {
            let (reason, force) = (HoldReason::Bond.into(), Fortitude::Force);
            T::Currency::transfer_on_hold(
                &reason,
                &account,
                to,
                amount,
                Precision::BestEffort,
                Restriction::Free,
                force,
            )?;
        }
        Voters::<T>::insert(&account, Voter { bond: 0, ..voter });
        if matches!(voter.standing, Standing::Seated | Standing::Waiting) {
            Self::dismiss(&account)?;
        }
        Self::deposit_event(Event::Slashed { voter: account, amount: voter.bond });
        Ok(())
    }

    /// Moves what a voter owes to the pot, and returns how much it could. What its free balance lacks comes out of
    /// its bond, so that emptying the balance dodges nothing. A unit stays, since a bond of none means a slashed one.
    pub fn collect(account: &AccountId32, owed: u128) -> u128 {
        let (pot, keep) = (T::Pot::get(), Preservation::Preserve);
        let free = owed.min(T::Currency::reducible_balance(account, keep, Fortitude::Polite));
        let paid = T::Currency::transfer(account, &pot, free, keep).unwrap_or(0);
        let Some(voter) = Voters::<T>::get(account).filter(|_| paid < owed) else { return paid };
        let (reason, rest) = (HoldReason::Bond.into(), owed.saturating_sub(paid).min(voter.bond.saturating_sub(1)));
        let (exact, force) = (Precision::Exact, Fortitude::Force);
        let taken = T::Currency::transfer_on_hold(&reason, account, &pot, rest, exact, Restriction::Free, force);
        let taken = taken.unwrap_or(0);
        Voters::<T>::insert(account, Voter { bond: voter.bond.saturating_sub(taken), ..voter });
        // The next review of the seats sees the smaller bond.
        paid.saturating_add(taken)
    }

    fn bond(account: &AccountId32, voter: Voter) -> DispatchResult {
        ensure!(!Voters::<T>::contains_key(account), Error::<T>::AlreadyRegistered);
        ensure!(!KeyHolders::<T>::contains_key(voter.owner), Error::<T>::KeyInUse);
        T::Currency::hold(&HoldReason::Bond.into(), account, voter.bond)?;
        Voters::<T>::insert(account, voter);
        KeyHolders::<T>::insert(voter.owner, account);
        Ok(())
    }

    fn now() -> u32 {
        frame_system::Pallet::<T>::block_number().saturated_into()
    }
}
