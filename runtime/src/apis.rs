//! The runtime APIs: Lockstep's own, and those that a collator needs.

use crate::{configs::ConsensusHook, *};
use frame_support::{genesis_builder_helper, weights::Weight};
use lockstep_primitives::{
    Word,
    api::{BundleId, BundleStatus, OfferView, Overview},
    batch::{Batch, BatchNumber},
    bundle::{Bundle, SignedBundle},
    effect::Payout,
    fees::Quote,
    job::{JobId, Task},
    keys::{KeyId, KeySet},
    leaf::{Asset, Leaf, LeafIndex},
    machine::Failure,
    safeguards::Safeguards,
    traffic::Traffic,
};
use pallet_transaction_payment::{FeeDetails, RuntimeDispatchInfo};
use sp_runtime::{
    ApplyExtrinsicResult, ExtrinsicInclusionMode, KeyTypeId,
    traits::Block as BlockT,
    transaction_validity::{TransactionSource, TransactionValidity},
};

sp_api::decl_runtime_apis! {
    /// What wallets, relayers and provers read.
    pub trait LockstepApi {
        /// The state of the protocol: chains, voters, the round, batches and jobs.
        fn overview() -> Overview;
        /// The leaf at an index, if it is in use.
        fn leaf(index: LeafIndex) -> Option<Leaf>;
        /// Up to 256 of an owner's leaves. Pass the last index of a full page to get the next.
        fn leaves_of(owner: Word, after: Option<LeafIndex>) -> Vec<(LeafIndex, Leaf)>;
        /// Up to 256 offers that sell an asset. Pass the last index of a full page to get the next.
        fn offers(asset: Asset, after: Option<LeafIndex>) -> Vec<OfferView>;
        /// What a bundle would pay out now, or why it would fail. Signatures are checked if there are any.
        fn dry_run(bundle: SignedBundle) -> Result<Vec<Payout>, Failure>;
        /// Where a bundle is, if it is among the last 65,536.
        fn status(id: BundleId) -> Option<BundleStatus>;
        /// A proved batch, until every chain that takes it has it.
        fn delivery(number: BatchNumber) -> Option<Batch>;
        /// A key set that is in use or announced.
        fn key_set(id: KeyId) -> Option<KeySet>;
        /// What a prover needs for an open job.
        fn task(job: JobId) -> Option<Task>;
        /// Notices, retired chains, the trial of new keys, and what voters owe for those. From spec version 2 on.
        fn safeguards() -> Safeguards;
        /// A bundle's price now, or why it would fail. From spec version 2 on.
        fn quote(bundle: Bundle) -> Result<Quote, Failure>;
        /// Which batches go to which chain, gas prices, and what couriers are due. From spec version 2 on.
        fn traffic() -> Traffic;
    }
}

sp_api::impl_runtime_apis! {
    impl self::LockstepApi<Block> for Runtime {
        fn overview() -> Overview {
            Voting::overview()
        }

        fn leaf(index: LeafIndex) -> Option<Leaf> {
            pallet_state_simulation::Leaves::<Runtime>::get(index)
        }

        fn leaves_of(owner: Word, after: Option<LeafIndex>) -> Vec<(LeafIndex, Leaf)> {
            StateSimulation::leaves_of(owner, after)
        }

        fn offers(asset: Asset, after: Option<LeafIndex>) -> Vec<OfferView> {
            StateSimulation::offers(asset, after)
        }

        fn dry_run(bundle: SignedBundle) -> Result<Vec<Payout>, Failure> {
            StateSimulation::dry_run(&bundle)
        }

        fn status(id: BundleId) -> Option<BundleStatus> {
            StateSimulation::status(id)
        }

        fn delivery(number: BatchNumber) -> Option<Batch> {
            Voting::delivery(number)
        }

        fn key_set(id: KeyId) -> Option<KeySet> {
            pallet_proof_scheduler::KeySets::<Runtime>::get(id)
        }

        fn task(job: JobId) -> Option<Task> {
            ProofScheduler::task(job)
        }

        fn safeguards() -> Safeguards {
            Voting::safeguards()
        }

        fn quote(bundle: Bundle) -> Result<Quote, Failure> {
            StateSimulation::quote(&bundle)
        }

        fn traffic() -> Traffic {
            Voting::traffic()
        }
    }

    impl sp_api::Core<Block> for Runtime {
        fn version() -> sp_version::RuntimeVersion {
            VERSION
        }

        fn execute_block(block: <Block as BlockT>::LazyBlock) {
            Executive::execute_block(block)
        }

        fn initialize_block(header: &<Block as BlockT>::Header) -> ExtrinsicInclusionMode {
            Executive::initialize_block(header)
        }
    }

    impl sp_api::Metadata<Block> for Runtime {
        fn metadata() -> sp_core::OpaqueMetadata {
            sp_core::OpaqueMetadata::new(Runtime::metadata().into())
        }

        fn metadata_at_version(version: u32) -> Option<sp_core::OpaqueMetadata> {
            Runtime::metadata_at_version(version)
        }

        fn metadata_versions() -> Vec<u32> {
            Runtime::metadata_versions()
        }
    }

    impl sp_block_builder::BlockBuilder<Block> for Runtime {
        fn apply_extrinsic(extrinsic: UncheckedExtrinsic) -> ApplyExtrinsicResult {
            Executive::apply_extrinsic(extrinsic)
        }

        fn finalize_block() -> <Block as BlockT>::Header {
            Executive::finalize_block()
        }

        fn inherent_extrinsics(data: sp_inherents::InherentData) -> Vec<UncheckedExtrinsic> {
            data.create_extrinsics()
        }

        fn check_inherents(
            block: <Block as BlockT>::LazyBlock,
            data: sp_inherents::InherentData,
        ) -> sp_inherents::CheckInherentsResult {
            data.check_extrinsics(&block)
        }
    }

    impl sp_transaction_pool::runtime_api::TaggedTransactionQueue<Block> for Runtime {
        fn validate_transaction(
            source: TransactionSource,
            transaction: UncheckedExtrinsic,
            block: <Block as BlockT>::Hash,
        ) -> TransactionValidity {
            Executive::validate_transaction(source, transaction, block)
        }
    }

    impl sp_offchain::OffchainWorkerApi<Block> for Runtime {
        fn offchain_worker(header: &<Block as BlockT>::Header) {
            Executive::offchain_worker(header)
        }
    }

    impl sp_session::SessionKeys<Block> for Runtime {
        fn generate_session_keys(owner: Vec<u8>, seed: Option<Vec<u8>>) -> sp_session::OpaqueGeneratedSessionKeys {
            SessionKeys::generate(&owner, seed).into()
        }

        fn decode_session_keys(encoded: Vec<u8>) -> Option<Vec<(Vec<u8>, KeyTypeId)>> {
            SessionKeys::decode_into_raw_public_keys(&encoded)
        }
    }

    impl sp_consensus_aura::AuraApi<Block, AuraId> for Runtime {
        fn slot_duration() -> sp_consensus_aura::SlotDuration {
            sp_consensus_aura::SlotDuration::from_millis(SLOT_DURATION)
        }

        fn authorities() -> Vec<AuraId> {
            pallet_aura::Authorities::<Runtime>::get().into_inner()
        }
    }

    impl cumulus_primitives_aura::AuraUnincludedSegmentApi<Block> for Runtime {
        fn can_build_upon(included: <Block as BlockT>::Hash, slot: cumulus_primitives_aura::Slot) -> bool {
            ConsensusHook::can_build_upon(included, slot)
        }
    }

    impl cumulus_primitives_core::CollectCollationInfo<Block> for Runtime {
        fn collect_collation_info(header: &<Block as BlockT>::Header) -> cumulus_primitives_core::CollationInfo {
            ParachainSystem::collect_collation_info(header)
        }
    }

    impl cumulus_primitives_core::GetParachainInfo<Block> for Runtime {
        fn parachain_id() -> cumulus_primitives_core::ParaId {
            ParachainInfo::parachain_id()
        }
    }

    impl cumulus_primitives_core::RelayParentOffsetApi<Block> for Runtime {
        fn relay_parent_offset() -> u32 {
            0
        }

        fn max_claim_queue_offset() -> u8 {
            ParachainSystem::max_claim_queue_offset()
        }
    }

    impl cumulus_primitives_core::KeyToIncludeInRelayProof<Block> for Runtime {
        fn keys_to_prove() -> cumulus_primitives_core::RelayProofRequest {
            Default::default()
        }
    }

    impl frame_system_rpc_runtime_api::AccountNonceApi<Block, AccountId, Nonce> for Runtime {
        fn account_nonce(account: AccountId) -> Nonce {
            System::account_nonce(account)
        }
    }

    impl pallet_transaction_payment_rpc_runtime_api::TransactionPaymentApi<Block, Balance> for Runtime {
        fn query_info(extrinsic: UncheckedExtrinsic, length: u32) -> RuntimeDispatchInfo<Balance> {
            TransactionPayment::query_info(extrinsic, length)
        }

        fn query_fee_details(extrinsic: UncheckedExtrinsic, length: u32) -> FeeDetails<Balance> {
            TransactionPayment::query_fee_details(extrinsic, length)
        }

        fn query_weight_to_fee(weight: Weight) -> Balance {
            TransactionPayment::weight_to_fee(weight)
        }

        fn query_length_to_fee(length: u32) -> Balance {
            TransactionPayment::length_to_fee(length)
        }
    }

    impl sp_genesis_builder::GenesisBuilder<Block> for Runtime {
        fn build_state(config: Vec<u8>) -> sp_genesis_builder::Result {
            genesis_builder_helper::build_state::<RuntimeGenesisConfig>(config)
        }

        fn get_preset(id: &Option<sp_genesis_builder::PresetId>) -> Option<Vec<u8>> {
            genesis_builder_helper::get_preset::<RuntimeGenesisConfig>(id, presets::get)
        }

        fn preset_names() -> Vec<sp_genesis_builder::PresetId> {
            presets::names()
        }
    }

    #[cfg(feature = "try-runtime")]
    impl frame_try_runtime::TryRuntime<Block> for Runtime {
        fn on_runtime_upgrade(checks: frame_try_runtime::UpgradeCheckSelect) -> (Weight, Weight) {
            let weight = Executive::try_runtime_upgrade(checks).expect("try-runtime reports failure by panicking");
            (weight, configs::BlockWeights::get().max_block)
        }

        fn execute_block(
            block: <Block as BlockT>::LazyBlock,
            check_root: bool,
            check_signatures: bool,
            select: frame_try_runtime::TryStateSelect,
        ) -> Weight {
            Executive::try_execute_block(block, check_root, check_signatures, select)
                .expect("try-runtime reports failure by panicking")
        }
    }

    #[cfg(feature = "runtime-benchmarks")]
    impl frame_benchmarking::Benchmark<Block> for Runtime {
        fn benchmark_metadata(extra: bool) -> (Vec<frame_benchmarking::BenchmarkList>, Vec<frame_support::traits::StorageInfo>) {
            use frame_support::traits::StorageInfoTrait;
            let mut list = Vec::new();
            list_benchmarks!(list, extra);
            (list, AllPalletsWithSystem::storage_info())
        }

        fn dispatch_benchmark(
            config: frame_benchmarking::BenchmarkConfig,
        ) -> Result<Vec<frame_benchmarking::BenchmarkBatch>, alloc::string::String> {
            use frame_support::traits::WhitelistedStorageKeys;
            let (whitelist, mut batches) = (AllPalletsWithSystem::whitelisted_storage_keys(), Vec::new());
            let params = (&config, &whitelist);
            add_benchmarks!(params, batches);
            Ok(batches)
        }
    }
}
