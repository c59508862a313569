//! Lockstep's proxy on a Substrate native chain: custody, the invocation queue and the pinned roots.
//!
//! It makes the checks of the Solidity proxy, and its errors have the same names. No origin has any power over it
//! once it is initialised. `docs/native-chains.md` says how to add it to a runtime.
//!
//! - **The queue.** [`Pallet::invoke`] and [`Pallet::force_exit`] add to [`Entries`]. [`Pallet::revoke`] takes one back,
//!   until [`Pallet::lock`] has passed it.
//! - **Batches.** [`Pallet::finalize`] and [`Pallet::finalize_many`] settle a batch that has a leg for this chain: they
//!   consume entries, pay out, and move [`Pinned`]. Any other batch only enters [`RecordedIn`].
//! - **Signals.** [`Pallet::skip`], [`Pallet::revoke_skip`] and [`Pallet::announce_keys`] carry the voters' word.
//! - **Claims.** What could not be paid waits in [`Claims`], for [`Pallet::claim`], [`Pallet::claim_part`] or
//!   [`Pallet::push_claim`]. [`Pallet::retry`] makes one of the [`FailedCalls`] again.
//! - **Leaving.** [`Pallet::freeze`] gives notice, and later freezes. [`Pallet::refund`] and [`Pallet::exit`] then pay.
//!
//! A chain that ran version 1 needs [`v1::MigrateToV2`].

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod admission;
pub mod api;
#[cfg(feature = "runtime-benchmarks")]
pub mod benchmarking;
mod calling;
mod claims;
mod custody;
mod errors;
mod events;
#[cfg(any(test, feature = "runtime-benchmarks"))]
mod fixtures;
mod holding;
#[cfg(any(test, feature = "try-runtime"))]
mod invariants;
mod keys;
mod lifecycle;
#[cfg(test)]
mod mock;
mod notice;
mod queue;
mod settlement;
#[cfg(test)]
mod tests;
mod traits;
mod types;
pub mod v1;
mod weighing;
pub mod weights;

pub use pallet::*;
pub use traits::{Callback, Numbered, OnBundle};
pub use types::*;
pub use weighing::Effects;
pub use weights::WeightInfo;

use alloc::{boxed::Box, vec, vec::Vec};
use frame_support::{
    PalletId,
    pallet_macros::import_section,
    pallet_prelude::*,
    traits::{UnixTime, fungible, fungibles},
};
use frame_system::pallet_prelude::*;
use holding::Holding;
use lockstep_primitives::{
    Word,
    batch::{BatchNumber, Round},
    bundle::Payload,
    groth16::{Claim, Proof, Verifier},
    invocation::Invocation,
    keys::{Circuit, KeyId, KeySet},
    leaf::{self, CHAINS, Chain, LeafIndex},
    message::Message,
    timing,
};
use sp_runtime::{AccountId32, ArithmeticError, SaturatedConversion, Saturating, traits::MaybeConvert};

/// The id of one of the runtime's assets.
pub type AssetIdOf<T> = <<T as Config>::Assets as fungibles::Inspect<AccountId32>>::AssetId;

// The SDK's macros add items without docs. Large arguments are boxed to keep the runtime's call type small.
#[allow(missing_docs, clippy::boxed_local)]
#[import_section(errors::errors)]
#[import_section(events::events)]
#[frame_support::pallet]
pub mod pallet {
    use super::*;

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(2);

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    #[pallet::config]
    pub trait Config: frame_system::Config<AccountId = AccountId32, RuntimeEvent: From<Event<Self>>> {
        /// The native coin.
        type Coin: fungible::Mutate<AccountId32, Balance = u128>;
        /// Its symbol.
        type CoinSymbol: Get<&'static str>;
        /// Its decimals.
        type CoinDecimals: Get<u8>;
        /// The other tokens.
        type Assets: fungibles::Mutate<AccountId32, Balance = u128> + fungibles::metadata::Inspect<AccountId32>;
        /// The asset that a token names, such as [`Numbered`]. It must never change its answer for a token.
        type AssetOf: MaybeConvert<Token, AssetIdOf<Self>>;
        /// The clock for the freeze delay and the key delay.
        type Time: UnixTime;
        /// Checks proofs.
        type Verifier: Verifier;
        /// Runs call steps.
        type OnBundle: OnBundle;
        /// The most that one of them may weigh. Ten must fit in a block, beside the rest of a batch.
        #[pallet::constant]
        type CallbackWeight: Get<Weight>;
        /// Who may initialise the proxy, once, if genesis did not. Like a contract's deployer, it has no later say.
        type Founder: EnsureOrigin<Self::RuntimeOrigin>;
        /// What the custody accounts are derived from.
        #[pallet::constant]
        type PalletId: Get<PalletId>;
        /// The weights.
        type WeightInfo: WeightInfo;
        /// What the benchmarks need of the runtime.
        #[cfg(feature = "runtime-benchmarks")]
        type BenchmarkHelper: benchmarking::Helper;
    }

    /// What the proxy started with.
    #[pallet::storage]
    pub type Initial<T> = StorageValue<_, Setup>;

    /// The last batch settled.
    #[pallet::storage]
    pub type Pinned<T> = StorageValue<_, Pin, ValueQuery>;

    /// The block that it was settled in.
    #[pallet::storage]
    pub type FinalizedIn<T> = StorageValue<_, u64, ValueQuery>;

    /// Whether the proxy is frozen, which is for good.
    #[pallet::storage]
    pub type Frozen<T> = StorageValue<_, bool, ValueQuery>;

    /// The queue's cursors.
    #[pallet::storage]
    pub type Queue<T> = StorageValue<_, Cursors, ValueQuery>;

    /// The invocations that are not yet consumed.
    #[pallet::storage]
    pub type Entries<T> = StorageMap<_, Twox64Concat, u64, Entry>;

    /// The rounds that have had a signal.
    #[pallet::storage]
    pub type Rounds<T> = StorageMap<_, Twox64Concat, Round, RoundState, ValueQuery>;

    /// The leaves that a frozen proxy has paid out.
    #[pallet::storage]
    pub type Exited<T> = StorageMap<_, Blake2_128Concat, LeafIndex, ()>;

    /// The keys that proofs are checked with.
    #[pallet::storage]
    pub type ActiveKeys<T> = StorageValue<_, KeySet>;

    /// The keys that were announced, and that no batch has used yet.
    #[pallet::storage]
    pub type PendingKeys<T> = StorageValue<_, KeySet>;

    /// The last announcement.
    #[pallet::storage]
    pub type Announced<T> = StorageValue<_, Announcement, ValueQuery>;

    /// What each account can claim of each token.
    #[pallet::storage]
    pub type Claims<T> = StorageDoubleMap<_, Blake2_128Concat, Token, Blake2_128Concat, AccountId32, u128, ValueQuery>;

    /// The sum of each token's claims.
    #[pallet::storage]
    pub type TotalClaims<T> = StorageMap<_, Blake2_128Concat, Token, u128, ValueQuery>;

    /// What each custody account holds only to stay alive.
    #[pallet::storage]
    pub type Endowments<T> = StorageMap<_, Blake2_128Concat, Token, u128>;

    /// Set while a callback runs, so that it cannot call back in.
    #[pallet::storage]
    pub type InCallback<T> = StorageValue<_, bool, ValueQuery>;

    /// When the oldest lock that still waits was made.
    #[pallet::storage]
    pub type OldestLock<T> = StorageValue<_, u64>;

    /// When each later lock was made, by its first entry.
    #[pallet::storage]
    pub type LaterLocks<T> = StorageMap<_, Twox64Concat, u64, u64>;

    /// When the standing notice of a freeze was given.
    #[pallet::storage]
    pub type NoticedAt<T> = StorageValue<_, u64>;

    /// How many invocations were made under version 1, which returns their whole fee.
    #[pallet::storage]
    pub type V1Entries<T> = StorageValue<_, u64, ValueQuery>;

    /// What was paid in of each asset and has not left: what its leaves, entries and claims add up to.
    #[pallet::storage]
    pub type Owed<T> = StorageMap<_, Blake2_128Concat, Token, u128>;

    /// How many calls have failed. The next takes this as its id.
    #[pallet::storage]
    pub type FailedCallCount<T> = StorageValue<_, u64, ValueQuery>;

    /// The failed calls that no retry has completed, by id.
    #[pallet::storage]
    pub type FailedCalls<T> = StorageMap<_, Twox64Concat, u64, Failure>;

    /// The part of each claim that failed calls left.
    #[pallet::storage]
    pub type Reserves<T> =
        StorageDoubleMap<_, Blake2_128Concat, Token, Blake2_128Concat, AccountId32, Reserve, ValueQuery>;

    /// Whether [`Pinned`] still holds the whole state's root, as version 1 left it, and not this chain's subtree's.
    #[pallet::storage]
    pub type WholeRoot<T> = StorageValue<_, bool, ValueQuery>;

    /// The fee in the last leg that was settled.
    #[pallet::storage]
    pub type CertifiedFee<T> = StorageValue<_, u128, ValueQuery>;

    /// The block whose events hold each batch that was only recorded.
    ///
    /// A number enters once, with a quorum's certificate, at its sender's cost. None is pruned: another chain may
    /// need the batch at any later time, and this is how it is found.
    #[pallet::storage]
    pub type RecordedIn<T> = StorageMap<_, Twox64Concat, BatchNumber, u64>;

    /// The highest number among them.
    #[pallet::storage]
    pub type LastRecorded<T> = StorageValue<_, BatchNumber, ValueQuery>;

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> Result<(), sp_runtime::TryRuntimeError> {
            Self::check_invariants()
        }
    }

    #[pallet::genesis_config]
    #[derive(frame_support::DefaultNoBound)]
    pub struct GenesisConfig<T: Config> {
        /// Without one, the proxy waits for its founder.
        pub setup: Option<Setup>,
        /// The first key set's bytes.
        #[serde(with = "sp_core::bytes")]
        pub key_set: Vec<u8>,
        #[serde(skip)]
        pub _config: PhantomData<T>,
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            if let Some(setup) = self.setup {
                let keys = KeySet(self.key_set.clone().try_into().expect("the proxy's key set is too long"));
                Pallet::<T>::start(setup, keys).expect("the proxy's setup is refused");
            }
        }
    }

    #[pallet::call(weight = <T as Config>::WeightInfo)]
    impl<T: Config> Pallet<T> {
        /// Starts a proxy that genesis did not.
        #[pallet::call_index(0)]
        pub fn initialize(origin: OriginFor<T>, setup: Box<Setup>, keys: KeySet) -> DispatchResult {
            T::Founder::ensure_origin(origin)?;
            Self::start(*setup, keys)
        }

        /// Takes the sender's funds and fee, and queues a bundle. The first to pay a token in also pays that
        /// token's minimum balance, which keeps its custody account alive and is not returned.
        #[pallet::call_index(1)]
        pub fn invoke(origin: OriginFor<T>, request: Box<Request>) -> DispatchResult {
            let sender = ensure_signed(origin)?;
            Self::enqueue(&Self::live()?.settings, sender, *request, false)
        }

        /// Queues and locks a bundle that pays a whole leaf to the sender, if that is its exit address (R7).
        #[pallet::call_index(2)]
        #[pallet::weight(T::WeightInfo::invoke())]
        pub fn force_exit(origin: OriginFor<T>, token: Token, leaf: LeafIndex, fee: u128) -> DispatchResult {
            let sender = ensure_signed(origin)?;
            let settings = Self::live()?.settings;
            let request = Self::exit_request(Self::asset_at(&settings, leaf, token)?, leaf, &sender, fee);
            Self::enqueue(&settings, sender, request, true)
        }

        /// Locks the invocations below an index, so that they can no longer be revoked (R2).
        #[pallet::call_index(3)]
        pub fn lock(origin: OriginFor<T>, up_to: u64) -> DispatchResult {
            ensure_signed(origin)?;
            Self::live()?;
            Self::lock_up_to(up_to)
        }

        /// Takes back an invocation that is not locked, with what its fee has above the least (R10).
        #[pallet::call_index(4)]
        pub fn revoke(origin: OriginFor<T>, index: u64) -> DispatchResult {
            let sender = ensure_signed(origin)?;
            let (settings, entry) = (Self::live()?.settings, Self::waiting(index)?);
            ensure!(sender == entry.sender, Error::<T>::NotSender);
            ensure!(index >= Queue::<T>::get().locked, Error::<T>::AlreadyLocked);
            ensure!(Self::block().saturating_sub(entry.block) >= settings.revoke_delay, Error::<T>::RevokeTooEarly);
            Self::deposit_event(Event::Revoked { index });
            Self::give_back(&settings, index, entry)
        }

        /// Settles a batch, or only records it if it has no leg for this chain. Anyone may send it; its fees become a
        /// claim of the producer in its header.
        #[pallet::call_index(5)]
        #[pallet::weight(Pallet::<T>::weigh(batch, None))]
        pub fn finalize(origin: OriginFor<T>, batch: Box<BoundedBatch>) -> DispatchResultWithPostInfo {
            ensure_signed(origin)?;
            Self::take(vec![*batch])
        }

        /// Refuses a round's batches from now on, unless the round was reopened.
        #[pallet::call_index(6)]
        pub fn skip(origin: OriginFor<T>, round: Round, certificate: Box<Proof>) -> DispatchResult {
            ensure_signed(origin)?;
            Self::ensure_certified(&Self::live()?.settings, Message::Skip(round), &certificate)?;
            if Rounds::<T>::get(round) == RoundState::Open {
                Rounds::<T>::insert(round, RoundState::Skipped);
                Self::deposit_event(Event::RoundSkipped { round });
            }
            Ok(())
        }

        /// Reopens a round for good, whether its skip has arrived or not.
        #[pallet::call_index(7)]
        #[pallet::weight(T::WeightInfo::skip())]
        pub fn revoke_skip(origin: OriginFor<T>, round: Round, certificate: Box<Proof>) -> DispatchResult {
            ensure_signed(origin)?;
            Self::ensure_certified(&Self::live()?.settings, Message::RevokeSkip(round), &certificate)?;
            if Rounds::<T>::get(round) != RoundState::Reopened {
                Rounds::<T>::insert(round, RoundState::Reopened);
                Self::deposit_event(Event::RoundReopened { round });
            }
            Ok(())
        }

        /// Starts the delay after which a batch may bring in these keys.
        #[pallet::call_index(8)]
        pub fn announce_keys(
            origin: OriginFor<T>,
            serial: u64,
            keys: KeySet,
            certificate: Box<Proof>,
        ) -> DispatchResult {
            ensure_signed(origin)?;
            let setup = Self::live()?;
            Self::ensure_certified(&setup.settings, Message::Keys { serial, key_id: keys.id() }, &certificate)?;
            Self::announce(&setup, serial, keys)
        }

        /// Sends the sender's whole claim on a token to an account.
        #[pallet::call_index(9)]
        pub fn claim(origin: OriginFor<T>, token: Token, to: AccountId32) -> DispatchResult {
            let owner = ensure_signed(origin)?;
            Self::setup()?;
            let amount = Claims::<T>::get(token, &owner);
            Self::pay_claim(owner, token, to, amount)
        }

        /// Gives notice, over a locked invocation that has waited out the freeze delay. Once a notice has run, it
        /// freezes the proxy for good (R7, R12).
        #[pallet::call_index(10)]
        pub fn freeze(origin: OriginFor<T>, index: u64) -> DispatchResult {
            ensure_signed(origin)?;
            let delay = Self::live()?.settings.freeze_delay;
            ensure!(Self::is_overdue(Self::waiting(index)?.locked_at, delay), Error::<T>::NotOverdue);
            Self::notice_or_freeze(index, delay)
        }

        /// Returns an invocation of a frozen proxy to its sender, with what its fee has above the least.
        #[pallet::call_index(11)]
        #[pallet::weight(T::WeightInfo::revoke())]
        pub fn refund(origin: OriginFor<T>, index: u64) -> DispatchResult {
            ensure_signed(origin)?;
            let settings = Self::frozen()?.settings;
            Self::deposit_event(Event::Refunded { index });
            Self::give_back(&settings, index, Self::waiting(index)?)
        }

        /// Pays a leaf of a frozen proxy to its exit address.
        #[pallet::call_index(12)]
        pub fn exit(
            origin: OriginFor<T>,
            leaf: LeafIndex,
            token: Token,
            balance: u128,
            to: AccountId32,
            proof: Box<Proof>,
        ) -> DispatchResult {
            ensure_signed(origin)?;
            let settings = Self::frozen()?.settings;
            let asset = Self::asset_at(&settings, leaf, token)?;
            ensure!(!Exited::<T>::contains_key(leaf), Error::<T>::AlreadyExited);
            let (root, exit) = (Pinned::<T>::get().root, leaf::Address(to.clone().into()));
            let inputs = leaf::exit_inputs(settings.deployment, root, leaf, balance, asset, exit);
            Self::ensure_proved(Claim { circuit: Circuit::Exit, inputs: &inputs, proof: &proof })?;
            Self::ensure_spare_layers()?;

            Exited::<T>::insert(leaf, ());
            Self::deposit_event(Event::Exited { leaf });
            Self::pay_or_defer(token, &to, balance);
            Ok(())
        }

        /// Gives a token's custody account its minimum balance: before its first user has to, or after the minimum
        /// has risen. It is not returned.
        #[pallet::call_index(13)]
        pub fn endow(origin: OriginFor<T>, token: Token) -> DispatchResult {
            let payer = ensure_signed(origin)?;
            Self::setup()?;
            Self::endow_from(&payer, token)
        }

        /// Sends part of the sender's claim on a token to an account.
        #[pallet::call_index(14)]
        #[pallet::weight(T::WeightInfo::claim())]
        pub fn claim_part(origin: OriginFor<T>, token: Token, to: AccountId32, amount: u128) -> DispatchResult {
            let owner = ensure_signed(origin)?;
            Self::setup()?;
            Self::pay_claim(owner, token, to, amount)
        }

        /// Pays an owner its own claim on a token, but for what failed calls left it. Anyone may send it.
        #[pallet::call_index(15)]
        pub fn push_claim(origin: OriginFor<T>, token: Token, owner: AccountId32) -> DispatchResult {
            ensure_signed(origin)?;
            Self::setup()?;
            let amount = Self::pushable(token, &owner);
            Self::pay_claim(owner.clone(), token, owner, amount)
        }

        /// Makes a failed call again, as [`Event::Retryable`] gave it, with the funds of its fallback's claim. Anyone
        /// may send it, until the fallback has claimed them. It fails if the call does.
        #[pallet::call_index(16)]
        #[pallet::weight(T::WeightInfo::retry().saturating_add(Pallet::<T>::callback_weight()))]
        pub fn retry(origin: OriginFor<T>, id: u64, call: Box<CallStep>) -> DispatchResult {
            ensure_signed(origin)?;
            Self::setup()?;
            Self::redeem(id, &call)?;
            Self::make_call(&call).map_err(|_| Error::<T>::CallFailed)?;
            Self::deposit_event(Event::Called { target: call.target, success: true });
            Self::deposit_event(Event::Retried { id });
            Ok(())
        }

        /// Takes 1 to 16 batches under one key set, each as `finalize` would: all of them, or none.
        #[pallet::call_index(17)]
        #[pallet::weight(Pallet::<T>::weigh_many(batches))]
        pub fn finalize_many(origin: OriginFor<T>, batches: Vec<BoundedBatch>) -> DispatchResultWithPostInfo {
            ensure_signed(origin)?;
            Self::take(batches)
        }
    }
}
