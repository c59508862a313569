//! The proof scheduler: leases proof jobs to provers, verifies their proofs, and keeps the verifying keys.
//!
//! Provers [register](Pallet::register) with a deposit, and their nodes' offchain workers
//! [deliver](Pallet::deliver_proof) the proofs of [`Jobs`]. That costs no fee, and a proof lands once however many
//! workers send it. A false one costs its signer the deposit. While [`UnsignedProofs`] is on, anyone may also
//! [submit](Pallet::submit_proof) a proof with no signature. A lease only says who should do the work and who is
//! paid for it.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

#[cfg(feature = "runtime-benchmarks")]
pub mod benchmarking;
mod jobs;
mod leases;
#[cfg(test)]
mod mock;
mod proofs;
mod provers;
#[cfg(test)]
mod tests;
pub mod weights;
mod worker;

pub use jobs::{Job, JobSource, Subject};
pub use pallet::*;
pub use provers::{Prover, Record};
pub use weights::WeightInfo;

use frame_support::{
    pallet_prelude::*,
    traits::{
        ConstBool,
        fungible::{Mutate, MutateHold},
    },
};
use frame_system::{offchain::CreateAuthorizedTransaction, pallet_prelude::*};
use lockstep_primitives::{
    batch::Proved,
    groth16::Verifier,
    job::JobId,
    keys::{KeyId, KeySet, MAX_CHUNK_CIRCUITS},
};
use serde::{Deserialize, Serialize};
use sp_core::sr25519;
use sp_runtime::{AccountId32, KeyTypeId, SaturatedConversion};

/// The type of the sr25519 key, in a node's keystore, whose leases its offchain worker serves.
pub const KEY_TYPE: KeyTypeId = KeyTypeId(*b"prov");
/// The most trials of one key set: its certificate circuit, and each chunk circuit.
pub const MAX_TRIALS: u32 = 1 + MAX_CHUNK_CIRCUITS as u32;
/// The most chunks that may wait for their proofs.
pub const MAX_OPEN_CHUNKS: u32 = 128;
/// The most open jobs: those chunks, the certificates of batches and signals, and the trials.
pub const MAX_JOBS: u32 = MAX_OPEN_CHUNKS + 64 + MAX_TRIALS;
/// The most registered provers.
pub const MAX_PROVERS: u32 = 64;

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
    /// What a prover deposits for its place in the list.
    pub deposit: u128,
    /// How many blocks a lease lasts. It must cover `leases_each` of the largest proofs, and one more for a trial.
    pub lease_period: u32,
    /// How many leases a prover holds at once. A finished proof takes three blocks to bring its prover a new job,
    /// and the prover is idle unless the others last that long.
    pub leases_each: u8,
}

#[allow(missing_docs)] // The macro adds items without docs.
#[allow(clippy::borrowed_box)] // It hands `authorize` a reference to each argument as declared.
#[frame_support::pallet]
pub mod pallet {
    use super::*;
    use alloc::{boxed::Box, vec::Vec};

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    #[pallet::config]
    pub trait Config: frame_system::Config<AccountId = AccountId32> + CreateAuthorizedTransaction<Call<Self>> {
        /// What deposits are held in.
        type Currency: Mutate<AccountId32, Balance = u128> + MutateHold<AccountId32, Reason: From<HoldReason>>;
        /// Who knows what each job is about.
        type Source: JobSource;
        type Verifier: Verifier;
        /// The account that receives what provers forfeit.
        type Pot: Get<AccountId32>;
        /// Who may set the parameters.
        type Governance: EnsureOrigin<Self::RuntimeOrigin>;
        type WeightInfo: WeightInfo;
    }

    #[pallet::composite_enum]
    pub enum HoldReason {
        /// A prover's deposit.
        Deposit,
    }

    #[pallet::storage]
    pub type Settings<T> = StorageValue<_, Parameters, ValueQuery>;

    /// The key sets in use: the active one, the one before it, and one that waits to take over.
    #[pallet::storage]
    pub type KeySets<T> = StorageMap<_, Identity, KeyId, KeySet>;

    /// The key set that new batches are sealed under.
    #[pallet::storage]
    pub type ActiveKeys<T> = StorageValue<_, KeyId, ValueQuery>;

    /// Whether keys from the public devnet seed are accepted. Only a devnet's genesis sets this.
    #[pallet::storage]
    pub type Devnet<T> = StorageValue<_, bool, ValueQuery>;

    /// The jobs that wait for a proof, oldest first.
    #[pallet::storage]
    pub type Jobs<T> = StorageValue<_, BoundedVec<Job, ConstU32<MAX_JOBS>>, ValueQuery>;

    /// Verified proofs, until their source discards them.
    #[pallet::storage]
    pub type Proofs<T> = StorageMap<_, Identity, JobId, Proved>;

    /// The provers, with the one that got a lease longest ago first.
    #[pallet::storage]
    pub type Provers<T> = StorageValue<_, BoundedVec<Prover, ConstU32<MAX_PROVERS>>, ValueQuery>;

    /// What stands against accounts that were provers.
    #[pallet::storage]
    pub type Records<T> = StorageMap<_, Blake2_128Concat, AccountId32, Record>;

    /// Whether pools take and pass on proofs that no prover has signed. Anyone can then make each node verify false
    /// ones, for nothing.
    #[pallet::storage]
    pub type UnsignedProofs<T> = StorageValue<_, bool, ValueQuery, ConstBool<true>>;

    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// A prover joined.
        Registered { prover: AccountId32 },
        /// A prover left.
        Quit { prover: AccountId32 },
        /// A job was leased until this block.
        Leased { job: JobId, prover: AccountId32, until: u32 },
        /// A lease ran out.
        Lapsed { job: JobId, prover: AccountId32 },
        /// A job's proof was verified.
        Proved { job: JobId, prover: Option<AccountId32> },
        /// A prover signed a false proof, and is barred.
        FalseProof { job: JobId, prover: AccountId32 },
        /// So much of a prover's deposit went to the pot.
        Forfeited { prover: AccountId32, amount: u128 },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// The account is a prover already.
        AlreadyRegistered,
        /// The account is not a prover.
        NotRegistered,
        /// The list of provers is full, and none of them has let a lease lapse.
        TooManyProvers,
        /// Too many jobs are open.
        TooManyJobs,
        /// The job is not open.
        UnknownJob,
        /// The bytes are not a key set.
        BadKeySet,
        /// Anyone can forge proofs under these keys, so only a devnet takes them.
        DevnetKeys,
        /// A prover needs at least one lease, of at least a block.
        BadParameters,
        /// These keys are from a ceremony that left circuits out.
        PartialKeys,
        /// The account once signed a false proof.
        Barred,
    }

    #[pallet::call(weight = <T as Config>::WeightInfo)]
    impl<T: Config> Pallet<T> {
        /// Joins the provers. Put the account's key in a node's keystore, under the type `prov`.
        #[pallet::call_index(0)]
        pub fn register(origin: OriginFor<T>) -> DispatchResult {
            Self::add_prover(ensure_signed(origin)?)
        }

        /// Leaves the provers, giving up any leases. Each lapse since the last proof in time, and each lease that is
        /// over half spent, costs a tenth of the deposit.
        #[pallet::call_index(1)]
        pub fn quit(origin: OriginFor<T>) -> DispatchResult {
            Self::remove_prover(&ensure_signed(origin)?)
        }

        /// Delivers a job's proof with no signature. It was verified when the transaction was authorised. Unless
        /// [`UnsignedProofs`] is on, a pool takes it only from its own node's worker, and does not pass it on.
        #[pallet::call_index(2)]
        #[pallet::authorize(|source, job: &JobId, proved: &Box<Proved>| Pallet::<T>::authorize_proof(source, job, proved))]
        #[pallet::weight_of_authorize(<T as Config>::WeightInfo::authorize_proof().saturating_add(T::Source::inputs_weight()))]
        #[pallet::weight(<T as Config>::WeightInfo::submit_proof().saturating_add(T::Source::proved_weight()))]
        pub fn submit_proof(origin: OriginFor<T>, job: JobId, proved: Box<Proved>) -> DispatchResult {
            ensure_authorized(origin)?;
            Self::complete(job, *proved)
        }

        /// Sets the parameters.
        #[pallet::call_index(3)]
        pub fn set_parameters(origin: OriginFor<T>, parameters: Parameters) -> DispatchResult {
            T::Governance::ensure_origin(origin)?;
            ensure!(parameters.lease_period > 0 && parameters.leases_each > 0, Error::<T>::BadParameters);
            Settings::<T>::put(parameters);
            Ok(())
        }

        /// Delivers a job's proof under a prover's signature over [`Pallet::delivery_message`]. Only the signature
        /// was checked when the transaction was authorised. If the proof is false, the prover loses its deposit.
        #[pallet::call_index(4)]
        #[pallet::authorize(|_, job, proved, prover, signature| {
            Pallet::<T>::authorize_delivery(job, proved, prover, signature)
        })]
        #[pallet::weight_of_authorize(<T as Config>::WeightInfo::authorize_delivery())]
        #[pallet::weight(Pallet::<T>::delivery_weight())]
        pub fn deliver_proof(
            origin: OriginFor<T>,
            job: JobId,
            proved: Box<Proved>,
            prover: AccountId32,
            _signature: sr25519::Signature,
        ) -> DispatchResultWithPostInfo {
            ensure_authorized(origin)?;
            let unspent = Self::judge(job, *proved, &prover)?;
            Ok(Some(Self::delivery_weight().saturating_sub(unspent)).into())
        }

        /// Sets [`UnsignedProofs`].
        #[pallet::call_index(5)]
        pub fn set_unsigned_proofs(origin: OriginFor<T>, allowed: bool) -> DispatchResult {
            T::Governance::ensure_origin(origin)?;
            UnsignedProofs::<T>::put(allowed);
            Ok(())
        }
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_initialize(_: BlockNumberFor<T>) -> Weight {
            <T as Config>::WeightInfo::renew_leases(Self::renew_leases())
        }

        fn offchain_worker(_: BlockNumberFor<T>) {
            Self::work();
        }

        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> DispatchResult {
            Self::check_invariants()
        }
    }

    #[pallet::genesis_config]
    pub struct GenesisConfig<T: Config> {
        pub parameters: Parameters,
        /// Whether keys from the public devnet seed are accepted.
        pub devnet: bool,
        /// The first key set's bytes.
        #[serde(with = "sp_core::bytes")]
        pub key_set: Vec<u8>,
        /// The first provers.
        pub provers: Vec<AccountId32>,
        /// Whether pools take proofs that no prover has signed.
        pub unsigned_proofs: bool,
        #[serde(skip)]
        pub _config: PhantomData<T>,
    }

    impl<T: Config> Default for GenesisConfig<T> {
        fn default() -> Self {
            Self {
                parameters: Parameters::default(),
                devnet: false,
                key_set: Vec::new(),
                provers: Vec::new(),
                unsigned_proofs: true,
                _config: PhantomData,
            }
        }
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            Settings::<T>::put(self.parameters);
            Devnet::<T>::put(self.devnet);
            UnsignedProofs::<T>::put(self.unsigned_proofs);
            // The SDK builds the default genesis to inspect a runtime, and that has no keys.
            if !self.key_set.is_empty() {
                let keys = KeySet(self.key_set.clone().try_into().expect("the key set is within its bound"));
                ActiveKeys::<T>::put(
                    Pallet::<T>::add_keys(keys).expect("the key set is valid, and fit for this network"),
                );
            }
            for prover in &self.provers {
                Pallet::<T>::add_prover(prover.clone()).expect("each first prover is listed once, and has the deposit");
            }
        }
    }
}

impl<T: Config> Pallet<T> {
    /// Checks a key set and stores it.
    pub fn add_keys(keys: KeySet) -> Result<KeyId, DispatchError> {
        keys.check().map_err(|_| Error::<T>::BadKeySet)?;
        ensure!(Devnet::<T>::get() || !keys.is_devnet(), Error::<T>::DevnetKeys);
        ensure!(!keys.is_partial(), Error::<T>::PartialKeys);
        let id = keys.id();
        KeySets::<T>::insert(id, keys);
        Ok(id)
    }

    /// Checks that open jobs have keys and no proof, and that leases are held by provers.
    pub fn check_invariants() -> DispatchResult {
        let provers = Provers::<T>::get();
        for job in Jobs::<T>::get() {
            ensure!(KeySets::<T>::contains_key(job.key_id), "a job has no keys");
            ensure!(!Proofs::<T>::contains_key(job.id), "a proved job is still open");
            ensure!(!job.is_trial() || (job.lease.is_none() && !job.lapsed), "a trial was leased");
            let known = |(holder, _): (AccountId32, u32)| provers.iter().any(|prover| prover.account == holder);
            ensure!(job.lease.is_none_or(known), "a lease is held by no prover");
        }
        ensure!(provers.iter().all(|x| !Records::<T>::contains_key(&x.account)), "a prover has a leaver's record");
        ensure!(KeySets::<T>::iter_keys().count() <= 3, "retired key sets are piling up");
        Ok(())
    }

    fn now() -> u32 {
        frame_system::Pallet::<T>::block_number().saturated_into()
    }
}
