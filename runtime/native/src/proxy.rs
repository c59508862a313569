//! The proxy's configuration, a guard on asset ids, and a target for call steps.

use crate::*;
use frame_support::{
    PalletId, ensure, parameter_types,
    traits::ConstU8,
    weights::{Weight, WeightMeter, constants::WEIGHT_REF_TIME_PER_MILLIS},
};
use frame_system::{EnsureNever, WeightInfo};
use pallet_native_proxy::{Callback, Endowments, Numbered, OnBundle};
use sp_runtime::{
    DispatchError, DispatchResult,
    traits::{AccountIdConversion, Hash},
};

parameter_types! {
    pub const CoinSymbol: &'static str = "UNIT";
    pub const CallbackWeight: Weight = Weight::from_parts(10 * WEIGHT_REF_TIME_PER_MILLIS, 64 * 1024);
    pub const ProxyId: PalletId = PalletId(*b"ls/proxy");
    pub TipJarAccount: AccountId = PalletId(*b"ls/tips_").into_account_truncating();
}

impl pallet_native_proxy::Config for Runtime {
    type Coin = Balances;
    type CoinSymbol = CoinSymbol;
    type CoinDecimals = ConstU8<12>;
    type Assets = Assets;
    type AssetOf = Numbered;
    type Time = Timestamp;
    type Verifier = lockstep_primitives::groth16::Groth16;
    type OnBundle = TipJar;
    type CallbackWeight = CallbackWeight;
    // This chain's genesis initialises the proxy. One that joins later names an account with `EnsureSignedBy`.
    type Founder = EnsureNever<()>;
    type PalletId = ProxyId;
    type WeightInfo = pallet_native_proxy::weights::SubstrateWeight<Self>;
    #[cfg(feature = "runtime-benchmarks")]
    type BenchmarkHelper = Self;
}

#[cfg(feature = "runtime-benchmarks")]
impl pallet_native_proxy::benchmarking::Helper for Runtime {
    fn create_asset() -> pallet_native_proxy::Token {
        Assets::force_create(RuntimeOrigin::root(), 1, TipJarAccount::get().into(), false, 1).expect("asset 1 is free");
        Numbered::token(1)
    }

    fn set_time(seconds: u64) {
        pallet_timestamp::Now::<Self>::put(seconds * 1_000);
    }
}

/// Keeps an asset's id from ever naming another, since leaves and offers go on naming it.
pub struct NoIdTwice;

impl pallet_assets::AssetsCallback<u32, AccountId> for NoIdTwice {
    /// Refuses an id that the proxy has held, and that was freed before the runtime had this guard.
    fn created(id: &u32, _: &AccountId) -> Result<(), ()> {
        if Endowments::<Runtime>::contains_key(Numbered::token((*id).into())) { Err(()) } else { Ok(()) }
    }

    /// An asset can lose all its accounts, but stays on record. Its deposit pays for that.
    fn destroyed(_: &u32) -> Result<(), ()> {
        Err(())
    }
}

/// The chain's one target. It keeps what it is paid, and logs the hash of the note that came with it.
pub struct TipJar;

impl OnBundle for TipJar {
    fn on_bundle(callback: Callback, meter: &mut WeightMeter) -> DispatchResult {
        ensure!(*callback.target == TipJarAccount::get(), DispatchError::CannotLookup);
        let weight = <Runtime as frame_system::Config>::SystemWeightInfo::remark_with_event(callback.data.len() as u32);
        meter.try_consume(weight).map_err(|()| DispatchError::Exhausted)?;
        let hash = BlakeTwo256::hash(callback.data);
        System::deposit_event(frame_system::Event::Remarked { sender: TipJarAccount::get(), hash });
        Ok(())
    }
}
