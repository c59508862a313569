//! The aggregator's parachain runtime.

#![cfg_attr(not(feature = "std"), no_std)]
#![recursion_limit = "256"]
// The SDK's macros add items without docs, and the Wasm entry points.
#![allow(missing_docs, unsafe_code)]

extern crate alloc;

#[cfg(feature = "std")]
include!(concat!(env!("OUT_DIR"), "/wasm_binary.rs"));

mod apis;
pub mod configs;
pub mod presets;
#[cfg(test)]
mod tests;
mod upgrades;

use alloc::vec::Vec;
use polkadot_sdk::{staging_parachain_info as parachain_info, *};
use sp_runtime::{AccountId32, MultiAddress, MultiSignature, generic, traits::BlakeTwo256};

pub type AccountId = AccountId32;
pub type Balance = u128;
pub type Nonce = u32;
pub type BlockNumber = u32;
pub type AuraId = sp_consensus_aura::sr25519::AuthorityId;
pub type Block = generic::Block<generic::Header<BlockNumber, BlakeTwo256>, UncheckedExtrinsic>;
pub type UncheckedExtrinsic =
    generic::UncheckedExtrinsic<MultiAddress<AccountId, ()>, RuntimeCall, MultiSignature, TxExtension>;

pub type TxExtension = cumulus_pallet_weight_reclaim::StorageWeightReclaim<
    Runtime,
    (
        frame_system::AuthorizeCall<Runtime>,
        frame_system::CheckNonZeroSender<Runtime>,
        frame_system::CheckSpecVersion<Runtime>,
        frame_system::CheckTxVersion<Runtime>,
        frame_system::CheckGenesis<Runtime>,
        frame_system::CheckEra<Runtime>,
        frame_system::CheckNonce<Runtime>,
        frame_system::CheckWeight<Runtime>,
        pallet_voting::VotersFirst<Runtime, pallet_transaction_payment::ChargeTransactionPayment<Runtime>>,
    ),
>;

pub type Executive =
    frame_executive::Executive<Runtime, Block, frame_system::ChainContext<Runtime>, Runtime, AllPalletsWithSystem>;

/// One whole aggregator token.
pub const UNIT: Balance = 1_000_000_000_000;
/// Milliseconds in a block, on a relay chain.
pub const SLOT_DURATION: u64 = 6_000;
pub const HOURS: BlockNumber = 600;
pub const DAYS: BlockNumber = 24 * HOURS;

sp_runtime::impl_opaque_keys! {
    pub struct SessionKeys {
        pub aura: Aura,
    }
}

macro_rules! version {
    ($spec_version:tt) => {
        #[sp_version::runtime_version]
        pub const VERSION: sp_version::RuntimeVersion = sp_version::RuntimeVersion {
            spec_name: alloc::borrow::Cow::Borrowed("lockstep"),
            impl_name: alloc::borrow::Cow::Borrowed("lockstep"),
            authoring_version: 1,
            spec_version: $spec_version,
            impl_version: 0,
            apis: apis::RUNTIME_API_VERSIONS,
            transaction_version: 1,
            system_version: 1,
        };
    };
}

#[cfg(not(feature = "next-version"))]
version!(2);
#[cfg(feature = "next-version")]
version!(3);

#[frame_support::runtime]
mod runtime {
    #[runtime::runtime]
    #[runtime::derive(
        RuntimeCall,
        RuntimeEvent,
        RuntimeError,
        RuntimeOrigin,
        RuntimeFreezeReason,
        RuntimeHoldReason,
        RuntimeTask,
        RuntimeViewFunction
    )]
    pub struct Runtime;

    #[runtime::pallet_index(0)]
    pub type System = frame_system;
    #[runtime::pallet_index(1)]
    pub type ParachainSystem = cumulus_pallet_parachain_system;
    #[runtime::pallet_index(2)]
    pub type Timestamp = pallet_timestamp;
    #[runtime::pallet_index(3)]
    pub type ParachainInfo = parachain_info;
    #[runtime::pallet_index(4)]
    pub type WeightReclaim = cumulus_pallet_weight_reclaim;

    #[runtime::pallet_index(10)]
    pub type Balances = pallet_balances;
    #[runtime::pallet_index(11)]
    pub type TransactionPayment = pallet_transaction_payment;

    #[runtime::pallet_index(15)]
    pub type Council = pallet_collective;
    #[runtime::pallet_index(16)]
    pub type Upgrades = upgrades;

    // These five depend on their order.
    #[runtime::pallet_index(20)]
    pub type Authorship = pallet_authorship;
    #[runtime::pallet_index(21)]
    pub type CollatorSelection = pallet_collator_selection;
    #[runtime::pallet_index(22)]
    pub type Session = pallet_session;
    #[runtime::pallet_index(23)]
    pub type Aura = pallet_aura;
    #[runtime::pallet_index(24)]
    pub type AuraExt = cumulus_pallet_aura_ext;

    #[runtime::pallet_index(40)]
    pub type VoterRegistry = pallet_voter_registry;
    #[runtime::pallet_index(41)]
    pub type StateSimulation = pallet_state_simulation;
    #[runtime::pallet_index(42)]
    pub type ProofScheduler = pallet_proof_scheduler;
    #[runtime::pallet_index(43)]
    pub type Voting = pallet_voting;
}

#[cfg(feature = "runtime-benchmarks")]
frame_benchmarking::define_benchmarks!(
    [pallet_voter_registry, VoterRegistry]
    [pallet_state_simulation, StateSimulation]
    [pallet_proof_scheduler, ProofScheduler]
    [pallet_voting, Voting]
);

cumulus_pallet_parachain_system::register_validate_block! {
    Runtime = Runtime,
    BlockExecutor = cumulus_pallet_aura_ext::BlockExecutor::<Runtime, Executive>,
}
