//! An example of a Substrate native chain: a coin, assets, and the proxy.
//!
//! It has no consensus of its own, and runs only in the node's dev mode. `proxy.rs` is the part to copy.

#![cfg_attr(not(feature = "std"), no_std)]
// The SDK's macros add items without docs, and the Wasm entry points.
#![allow(missing_docs, unsafe_code)]

extern crate alloc;

#[cfg(feature = "std")]
include!(concat!(env!("OUT_DIR"), "/wasm_binary.rs"));

mod apis;
mod configs;
pub mod proxy;
#[cfg(test)]
mod tests;
#[cfg(test)]
#[path = "../../../tests/v1/native.rs"]
mod v1;

use alloc::{borrow::Cow, vec::Vec};
use polkadot_sdk::*;
use sp_runtime::{AccountId32, MultiAddress, MultiSignature, generic, traits::BlakeTwo256};

pub type AccountId = AccountId32;
pub type Balance = u128;
pub type Block = generic::Block<generic::Header<u32, BlakeTwo256>, UncheckedExtrinsic>;
pub type UncheckedExtrinsic =
    generic::UncheckedExtrinsic<MultiAddress<AccountId, ()>, RuntimeCall, MultiSignature, TxExtension>;

pub type TxExtension = (
    frame_system::CheckNonZeroSender<Runtime>,
    frame_system::CheckSpecVersion<Runtime>,
    frame_system::CheckTxVersion<Runtime>,
    frame_system::CheckGenesis<Runtime>,
    frame_system::CheckEra<Runtime>,
    frame_system::CheckNonce<Runtime>,
    frame_system::CheckWeight<Runtime>,
    pallet_transaction_payment::ChargeTransactionPayment<Runtime>,
);

pub type Executive =
    frame_executive::Executive<Runtime, Block, frame_system::ChainContext<Runtime>, Runtime, AllPalletsWithSystem>;

/// One whole coin.
pub const UNIT: Balance = 1_000_000_000_000;

// The SDK's macros take only literals, and the upgrade test needs two of them to differ.
macro_rules! declare {
    ($spec_version:tt, $proxy_index:tt) => {
        #[sp_version::runtime_version]
        pub const VERSION: sp_version::RuntimeVersion = sp_version::RuntimeVersion {
            spec_name: Cow::Borrowed("lockstep-native"),
            impl_name: Cow::Borrowed("lockstep-native"),
            authoring_version: 1,
            spec_version: $spec_version,
            impl_version: 0,
            apis: apis::RUNTIME_API_VERSIONS,
            transaction_version: 1,
            system_version: 1,
        };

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
            pub type Timestamp = pallet_timestamp;
            #[runtime::pallet_index(2)]
            pub type Balances = pallet_balances;
            #[runtime::pallet_index(3)]
            pub type TransactionPayment = pallet_transaction_payment;
            #[runtime::pallet_index(4)]
            pub type Assets = pallet_assets;
            #[runtime::pallet_index(5)]
            pub type Utility = pallet_utility;
            #[runtime::pallet_index(6)]
            pub type Sudo = pallet_sudo;

            // Relayers find the pallet by this name. Any index will do.
            #[runtime::pallet_index($proxy_index)]
            pub type NativeProxy = pallet_native_proxy;
        }
    };
}

#[cfg(not(feature = "next-version"))]
declare!(2, 173);
#[cfg(feature = "next-version")]
declare!(3, 60);

#[cfg(feature = "runtime-benchmarks")]
frame_benchmarking::define_benchmarks!([pallet_native_proxy, NativeProxy]);
