//! State simulation: runs bundles on the global state, and groups the results into batches.
//!
//! Signed bundles arrive by [`Pallet::submit`]. Invocations, seals and releases come from the voting pallet,
//! once a quorum or the producer has asked for them.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod batches;
#[cfg(feature = "runtime-benchmarks")]
pub mod benchmarking;
mod intake;
#[cfg(test)]
mod mock;
mod packing;
mod records;
mod store;
#[cfg(test)]
mod tests;
mod views;
pub mod weights;

pub use batches::Sealed;
pub use packing::Budget;
pub use pallet::*;
pub use records::{Cursors, Record, Undo};
pub use store::ChainStore;
pub use weights::WeightInfo;

use frame_support::{
    pallet_prelude::*,
    traits::{ConstU8, PalletError, UnixTime, fungible::Mutate},
};
use frame_system::pallet_prelude::*;
use lockstep_primitives::{
    Word,
    api::{BundleId, ChainKind, NativeChain, Report, Timeline, Verdict},
    batch::BatchNumber,
    bundle::SignedBundle,
    leaf::{Asset, CHAINS, Chain, Leaf, LeafIndex},
    machine::Failure,
    safeguards::Outlook,
    tree::{Branch, BranchId},
};
use serde::{Deserialize, Serialize};
use sp_runtime::AccountId32;

/// A bundle's place in the order of simulation, from 0.
pub type Sequence = u64;

/// What governance may tune.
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
    /// What the submitter of a signed bundle pays for each circuit slot that it takes.
    pub slot_fee: u128,
    /// What it pays for each leaf that the bundle opens.
    pub leaf_fee: u128,
    /// The most bundles that may be simulated and not yet delivered. A quarter is kept for invocations.
    pub max_backlog: u32,
}

/// A [`Failure`] as a pallet error carries it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Rejection(pub Failure);

impl PalletError for Rejection {
    const MAX_ENCODED_SIZE: usize = 2;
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
        /// The clock that expiries are held against.
        type Time: UnixTime;
        /// What fees are paid in.
        type Currency: Mutate<AccountId32, Balance = u128>;
        /// The account that fees go to.
        type Pot: Get<AccountId32>;
        /// Who may add chains, pause, and set the parameters.
        type Governance: EnsureOrigin<Self::RuntimeOrigin>;
        /// For how many bundles, and batches, the status is kept.
        #[pallet::constant]
        type HistoryDepth: Get<u32>;
        type WeightInfo: WeightInfo;
    }

    #[pallet::storage]
    pub type Settings<T> = StorageValue<_, Parameters, ValueQuery>;

    /// The word that names this network in every signature and proof.
    #[pallet::storage]
    pub type Deployment<T> = StorageValue<_, Word, ValueQuery>;

    /// Whether only bundles that take funds out are accepted.
    #[pallet::storage]
    pub type Paused<T> = StorageValue<_, bool, ValueQuery>;

    #[pallet::storage]
    pub type Chains<T> = StorageMap<_, Twox64Concat, Chain, NativeChain>;

    /// Until when a quorum expects that each proxy can be relied on.
    #[pallet::storage]
    pub type Outlooks<T> = StorageMap<_, Twox64Concat, Chain, Outlook, ValueQuery>;

    /// The newest format of steps that the active keys prove.
    #[pallet::storage]
    pub type Format<T> = StorageValue<_, u8, ValueQuery, ConstU8<1>>;

    /// The leaves in use. Indices are handed out in order, so no one can grind them.
    #[pallet::storage]
    pub type Leaves<T> = StorageMap<_, Twox64Concat, LeafIndex, Leaf>;

    /// The tree over the leaves.
    #[pallet::storage]
    pub type Branches<T> = StorageMap<_, Twox64Concat, BranchId, Branch>;

    /// How many leaves each chain has in use.
    #[pallet::storage]
    pub type Opened<T> = StorageMap<_, Twox64Concat, Chain, u32, ValueQuery>;

    /// Each account's leaf, by account id.
    #[pallet::storage]
    pub type Accounts<T> = StorageMap<_, Blake2_128Concat, Word, LeafIndex>;

    /// Each owner's leaves.
    #[pallet::storage]
    pub type Owned<T> = StorageDoubleMap<_, Blake2_128Concat, Word, Twox64Concat, LeafIndex, ()>;

    /// The leaves that have something on offer, by the asset that they sell.
    #[pallet::storage]
    pub type Offers<T> = StorageDoubleMap<_, Blake2_128Concat, Asset, Twox64Concat, LeafIndex, ()>;

    /// How far bundles and batches have come.
    #[pallet::storage]
    pub type Progress<T> = StorageValue<_, Cursors, ValueQuery>;

    /// The last batch that some proxy has settled.
    #[pallet::storage]
    pub type LastDelivered<T> = StorageValue<_, BatchNumber, ValueQuery>;

    /// What each bundle adds to its batch. Pruned once that is released.
    #[pallet::storage]
    pub type Records<T> = StorageMap<_, Twox64Concat, Sequence, Record>;

    /// Each applied bundle and the leaves that it found. Pruned with its record.
    #[pallet::storage]
    pub type Undos<T> = StorageMap<_, Twox64Concat, Sequence, Undo>;

    /// The sealed batches that are not released.
    #[pallet::storage]
    pub type Batches<T> = StorageMap<_, Twox64Concat, BatchNumber, Sealed>;

    /// The latest bundles' places, times and verdicts.
    #[pallet::storage]
    pub type Verdicts<T> = StorageMap<_, Blake2_128Concat, BundleId, (Sequence, u64, Verdict)>;

    /// The latest bundles' ids, in order.
    #[pallet::storage]
    pub type History<T> = StorageMap<_, Twox64Concat, Sequence, BundleId>;

    /// The latest batches' timelines, each with the place of the first bundle after it.
    #[pallet::storage]
    pub type Timelines<T> = StorageMap<_, Twox64Concat, BatchNumber, (Sequence, Timeline)>;

    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// A bundle was applied.
        Applied { id: BundleId, root: Word },
        /// An invoked bundle failed, and will be refunded.
        Refunded { id: BundleId, failure: Failure },
        /// A revoked invocation was consumed.
        Revoked { id: BundleId },
        /// A native chain joined.
        ChainAdded { chain: Chain },
        /// Intake was paused or resumed.
        PauseSet { paused: bool },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// The bundle cannot be applied: at this step, counted from 0, for this reason.
        Rejected(Rejection),
        /// Only a proxy can write a receive: invoke the bundle there.
        NotInvoked,
        /// Too many bundles wait for delivery. Try again later.
        BacklogFull,
        /// The chain is not part of this network, or is frozen.
        ChainClosed,
        /// The chain index is taken or above 15, or that chain has joined under another.
        BadChain,
        /// A new proxy must start at a batch that another proxy has settled.
        BadStart,
        /// A backlog of none would refuse forced exits too.
        BadParameters,
        /// The chain has leaves already, which its new proxy would have to pay for.
        ChainNotEmpty,
    }

    #[pallet::call(weight = <T as Config>::WeightInfo)]
    impl<T: Config> Pallet<T> {
        /// Applies a signed bundle. The sender pays the fees, and need not be one of its parties.
        #[pallet::call_index(0)]
        #[pallet::weight(<T as Config>::WeightInfo::submit(bundle.bundle.steps.len() as u32))]
        pub fn submit(origin: OriginFor<T>, bundle: SignedBundle) -> DispatchResult {
            Self::apply_signed(&ensure_signed(origin)?, bundle)
        }

        /// Adds a native chain, whose proxy was deployed with the roots after batch `start`.
        #[pallet::call_index(1)]
        pub fn add_chain(origin: OriginFor<T>, chain: Chain, kind: ChainKind, start: BatchNumber) -> DispatchResult {
            T::Governance::ensure_origin(origin)?;
            Self::join(chain, kind, start)
        }

        /// Pauses or resumes intake. While paused, invocations are refunded, and withdrawals and exits go on.
        #[pallet::call_index(2)]
        pub fn set_paused(origin: OriginFor<T>, paused: bool) -> DispatchResult {
            T::Governance::ensure_origin(origin)?;
            Paused::<T>::put(paused);
            Self::deposit_event(Event::PauseSet { paused });
            Ok(())
        }

        /// Sets the parameters.
        #[pallet::call_index(3)]
        pub fn set_parameters(origin: OriginFor<T>, parameters: Parameters) -> DispatchResult {
            T::Governance::ensure_origin(origin)?;
            ensure!(parameters.max_backlog > 0, Error::<T>::BadParameters);
            Settings::<T>::put(parameters);
            Ok(())
        }
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_idle(_: BlockNumberFor<T>, limit: Weight) -> Weight {
            let mut meter = frame_support::weights::WeightMeter::with_limit(limit);
            while meter.try_consume(<T as Config>::WeightInfo::prune()).is_ok() && Self::prune() {}
            meter.consumed()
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
        /// The word that names this network.
        pub deployment: Word,
        /// The first native chains, from index 0.
        pub chains: Vec<ChainKind>,
        /// The newest format of steps that the first keys prove: 1 unless given.
        pub format: Option<u8>,
        #[serde(skip)]
        pub _config: PhantomData<T>,
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            Settings::<T>::put(self.parameters);
            Deployment::<T>::put(self.deployment);
            self.format.into_iter().for_each(Format::<T>::put);
            Progress::<T>::put(Cursors { sealed_root: Pallet::<T>::root(), ..Cursors::default() });
            for (chain, &kind) in (0..).zip(&self.chains) {
                Pallet::<T>::join(chain, kind, 0).expect("there are at most 16 chains, all different");
            }
        }
    }
}

impl<T: Config> Pallet<T> {
    fn join(chain: Chain, kind: ChainKind, start: BatchNumber) -> DispatchResult {
        let clashes = |(other, known): (Chain, NativeChain)| other == chain || known.kind == kind;
        ensure!(usize::from(chain) < CHAINS && !Chains::<T>::iter().any(clashes), Error::<T>::BadChain);
        // The start counts as acknowledged. An undelivered batch would pass for delivered, and never be signed.
        ensure!(start <= LastDelivered::<T>::get(), Error::<T>::BadStart);
        ensure!(Opened::<T>::get(chain) == 0, Error::<T>::ChainNotEmpty);
        let acknowledged = Report { number: start, ..Report::default() };
        Chains::<T>::insert(chain, NativeChain { kind, admitted: 0, running: [0; 32], acknowledged });
        Self::deposit_event(Event::ChainAdded { chain });
        Ok(())
    }

    /// The Unix time, in seconds.
    pub fn time() -> u64 {
        T::Time::now().as_secs()
    }
}

/// The pallet provides the deployment to those that only need that.
impl<T: Config> Get<Word> for Pallet<T> {
    fn get() -> Word {
        Deployment::<T>::get()
    }
}
