//! State simulation: runs bundles on the global state, and groups the results into batches.
//!
//! Signed bundles arrive by [`Pallet::submit`], or by [`Pallet::submit_many`], which hashes the tree once for each
//! group of them. Invocations, seals and releases come from the voting pallet,
//! once a quorum or the producer has asked for them. Each bundle is priced from [`Prices`], and what it pays enters
//! the [`Reserve`]. Each batch gets a manifest from [`Routes`], and its couriers get their [`Dues`].

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod batches;
#[cfg(feature = "runtime-benchmarks")]
pub mod benchmarking;
mod group;
mod intake;
#[cfg(test)]
mod mock;
mod packing;
mod pricing;
mod purse;
mod records;
mod routes;
mod store;
#[cfg(test)]
mod tests;
mod views;
mod weighing;
pub mod weights;

pub use batches::Sealed;
pub use packing::Budget;
pub use pallet::*;
pub use pricing::Pricing;
pub use purse::{Bill, MAX_DUES, Tab};
pub use records::{Cursors, Marks, Record, Undo};
pub use routes::{Lagging, Size};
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
    batch::{BatchNumber, MAX_CHUNKS},
    bundle::{MAX_STEPS, MAX_SUBMITTED, SignedBundle},
    fees::{Rate, Sharing, Tariff},
    leaf::{Asset, CHAINS, Chain, ChainSet, Leaf, LeafIndex},
    machine::Failure,
    manifest::Manifest,
    safeguards::Outlook,
    trails::{MAX_AT_RISK, Trails},
    tree::{Branch, BranchId},
};
use serde::{Deserialize, Serialize};
use sp_runtime::{AccountId32, SaturatedConversion, Saturating};

/// A bundle's place in the order of simulation, from 0. The bundles of a group share one.
pub type Sequence = u64;
/// Something for each of a group's bundles after its first.
pub type Followers<T> = BoundedVec<T, ConstU32<{ MAX_STEPS - 1 }>>;

/// The most places that may wait to be sealed. Every witness winds the tree back over them.
pub const MAX_UNSEALED: u32 = 1_024;
/// The most branches that [`Written`] remembers.
pub const MAX_WRITTEN: u32 = 4_096;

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
    /// What a bundle pays for each circuit slot that it takes.
    pub slot_fee: u128,
    /// What it pays for each leaf that the bundle opens.
    pub leaf_fee: u128,
    /// The most bundles that may be simulated and not yet delivered. A group counts as one, and a quarter is kept for
    /// invocations.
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
        /// Who may add chains, pause, and set the parameters and the rates.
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

    /// The format of the active keys.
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

    /// The last batch up to which each is in the final record of some chain.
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

    /// Each bundle's bill, and its marks. Pruned with its record. Version 1 kept none.
    #[pallet::storage]
    pub type Bills<T> = StorageMap<_, Twox64Concat, Sequence, (Bill, Marks)>;

    /// The manifest of each sealed batch of format 2 that is not released.
    #[pallet::storage]
    pub type Manifests<T> = StorageMap<_, Twox64Concat, BatchNumber, Manifest>;

    /// The marks of each of those batches' chunks.
    #[pallet::storage]
    pub type ChunkMarks<T> =
        StorageMap<_, Twox64Concat, BatchNumber, BoundedVec<Marks, ConstU32<MAX_CHUNKS>>, ValueQuery>;

    /// Which batches each chain takes, and which are on no chain yet. Read it by [`Pallet::trails`].
    #[pallet::storage]
    pub type Routes<T> = StorageValue<_, Trails>;

    /// The sizes of the batches that are not delivered, the newest first.
    #[pallet::storage]
    pub type RecentSizes<T> = StorageValue<_, BoundedVec<Size, ConstU32<MAX_AT_RISK>>, ValueQuery>;

    /// Each chain's rate and gas price.
    #[pallet::storage]
    pub type Prices<T> = StorageValue<_, Pricing, ValueQuery>;

    /// What the unsealed bundles cost and have paid.
    #[pallet::storage]
    pub type OpenTab<T> = StorageValue<_, Tab, ValueQuery>;

    /// The part of the pot that is income, and is neither paid out nor set aside.
    #[pallet::storage]
    pub type Reserve<T> = StorageValue<_, u128, ValueQuery>;

    /// What is set aside for whoever brings each batch to each chain, oldest first.
    #[pallet::storage]
    pub type Dues<T> =
        StorageMap<_, Twox64Concat, Chain, BoundedVec<(BatchNumber, u128), ConstU32<MAX_DUES>>, ValueQuery>;

    /// How much of each chain's subsidy was spent, as of a time.
    #[pallet::storage]
    pub type Subsidies<T> = StorageMap<_, Twox64Concat, Chain, (u128, u64), ValueQuery>;

    /// The bundles that share a place with the one in [`Undos`]. Pruned with its record.
    #[pallet::storage]
    pub type GroupBundles<T> = StorageMap<_, Twox64Concat, Sequence, Followers<SignedBundle>>;

    /// The ids that share a place with the one in [`History`].
    #[pallet::storage]
    pub type GroupIds<T> = StorageMap<_, Twox64Concat, Sequence, Followers<BundleId>>;

    /// The branches that lists have written in this block. The database sees each once, so a later list pays less.
    #[pallet::storage]
    pub type Written<T> = StorageValue<_, BoundedBTreeSet<BranchId, ConstU32<MAX_WRITTEN>>, ValueQuery>;

    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// A bundle was applied. The root is that after it, or after its group.
        Applied { id: BundleId, root: Word },
        /// An invoked bundle failed, and will be refunded.
        Refunded { id: BundleId, failure: Failure },
        /// A revoked invocation was consumed.
        Revoked { id: BundleId },
        /// A native chain joined.
        ChainAdded { chain: Chain },
        /// Intake was paused or resumed.
        PauseSet { paused: bool },
        /// The sender of a signed bundle paid for it.
        Charged { id: BundleId, sender: AccountId32, fee: u128 },
        /// The producer advanced so much for a batch, whose couriers are expected to spend so much.
        Funded { number: BatchNumber, advanced: u128, wanted: u128 },
        /// A courier was repaid for bringing a batch to a chain.
        Repaid { chain: Chain, number: BatchNumber, courier: AccountId32, amount: u128 },
        /// The bundle at this place in a list could not be applied, and the others went on without it.
        LeftOut { place: u32, failure: Failure },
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
        /// A backlog of none would refuse forced exits too, and a share cannot be above 1,000 thousandths.
        BadParameters,
        /// The chain has leaves already, which its new proxy would have to pay for.
        ChainNotEmpty,
    }

    #[pallet::call(weight = <T as Config>::WeightInfo)]
    impl<T: Config> Pallet<T> {
        /// Applies a signed bundle. The sender pays its least price, and need not be one of its parties.
        #[pallet::call_index(0)]
        #[pallet::weight(Pallet::<T>::submit_weight(core::slice::from_ref(bundle), u32::MAX))]
        pub fn submit(origin: OriginFor<T>, bundle: SignedBundle) -> DispatchResult {
            Self::apply_signed(ensure_signed(origin)?, bundle, None)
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

        /// Applies a signed bundle for at most so much. Beyond its least price, the sender pays only what the
        /// next batch lacks, and never more than a batch of its own would cost.
        #[pallet::call_index(4)]
        #[pallet::weight(Pallet::<T>::submit_weight(core::slice::from_ref(bundle), u32::MAX))]
        pub fn submit_paying(origin: OriginFor<T>, bundle: SignedBundle, most: u128) -> DispatchResult {
            Self::apply_signed(ensure_signed(origin)?, bundle, Some(most))
        }

        /// Sets what a chain's coin is worth, and its subsidy. The chain need not have joined yet.
        #[pallet::call_index(5)]
        pub fn set_rate(origin: OriginFor<T>, chain: Chain, rate: Rate) -> DispatchResult {
            T::Governance::ensure_origin(origin)?;
            ensure!(ChainSet::ALL.contains(chain), Error::<T>::BadChain);
            Prices::<T>::mutate(|pricing| pricing.of_mut(chain).0 = rate);
            Ok(())
        }

        /// Sets how the fixed cost of a batch is shared.
        #[pallet::call_index(6)]
        #[pallet::weight(<T as Config>::WeightInfo::set_rate())]
        pub fn set_sharing(origin: OriginFor<T>, sharing: Sharing) -> DispatchResult {
            T::Governance::ensure_origin(origin)?;
            ensure!(sharing.least_share <= 1_000, Error::<T>::BadParameters);
            Prices::<T>::mutate(|pricing| pricing.sharing = sharing);
            Ok(())
        }

        /// Applies signed bundles in order, each for its least price. One that fails, or that costs more than `most`,
        /// is left out. So is one that uses a leaf past the first `span` of its chain: the weight rests on that.
        #[pallet::call_index(7)]
        #[pallet::weight(Pallet::<T>::list_weight(bundles, *span))]
        pub fn submit_many(
            origin: OriginFor<T>,
            bundles: BoundedVec<SignedBundle, ConstU32<MAX_SUBMITTED>>,
            most: u128,
            span: u32,
        ) -> DispatchResultWithPostInfo {
            Self::apply_many(ensure_signed(origin)?, &bundles, most, span)
        }
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_initialize(_: BlockNumberFor<T>) -> Weight {
            T::DbWeight::get().writes(1)
        }

        fn on_finalize(_: BlockNumberFor<T>) {
            Written::<T>::kill();
        }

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
        /// The format of the first keys: 1 unless given.
        pub format: Option<u8>,
        /// The rates of the first chains. One that is left out has none.
        pub rates: Option<Vec<Rate>>,
        /// How the fixed cost of a batch is shared: not at all, unless given.
        pub sharing: Option<Sharing>,
        #[serde(skip)]
        pub _config: PhantomData<T>,
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            Settings::<T>::put(self.parameters);
            Deployment::<T>::put(self.deployment);
            self.format.into_iter().for_each(Format::<T>::put);
            let mut pricing = Pricing { sharing: self.sharing.unwrap_or_default(), ..Pricing::default() };
            pricing.chains.iter_mut().zip(self.rates.iter().flatten()).for_each(|((rate, _), given)| *rate = *given);
            Prices::<T>::put(pricing);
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
        Self::change_trails(|trails| trails.join(chain));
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
