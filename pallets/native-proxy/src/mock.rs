//! A runtime with real balances, assets and verifier, and a target that does what its data says.

use crate::{self as pallet_native_proxy, Callback, NATIVE, Numbered, OnBundle, Token, fixtures};
use core::time::Duration;
use frame_support::{
    PalletId, derive_impl, ord_parameter_types, parameter_types,
    traits::{AsEnsureOriginWithArg, ConstU8, ConstU128, UnixTime},
    weights::{Weight, WeightMeter},
};
use frame_system::{EnsureRoot, EnsureSigned, EnsureSignedBy};
use sp_runtime::{AccountId32, BuildStorage, DispatchError, DispatchResult, traits::IdentityLookup};

pub const ALICE: AccountId32 = AccountId32::new([1; 32]);
pub const BOB: AccountId32 = AccountId32::new([2; 32]);
/// Issues the assets, and founds the proxy.
pub const ISSUER: AccountId32 = AccountId32::new([3; 32]);
/// Has no account.
pub const NOBODY: AccountId32 = AccountId32::new([4; 32]);
/// The existential deposit, and asset 0's minimum balance.
pub const MINIMUM: u128 = 10;
/// What each account starts with, of the coin and of asset 0.
pub const FUNDS: u128 = 10_000;
/// The key that the target writes before it does anything else.
pub const TRACE: &[u8] = b"trace";

frame_support::construct_runtime!(
    pub enum Test {
        System: frame_system,
        Balances: pallet_balances,
        Assets: pallet_assets,
        Proxy: pallet_native_proxy,
    }
);

#[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
impl frame_system::Config for Test {
    type Block = frame_system::mocking::MockBlock<Test>;
    type AccountId = AccountId32;
    type Lookup = IdentityLookup<AccountId32>;
    type AccountData = pallet_balances::AccountData<u128>;
}

#[derive_impl(pallet_balances::config_preludes::TestDefaultConfig)]
impl pallet_balances::Config for Test {
    type Balance = u128;
    type ExistentialDeposit = ConstU128<MINIMUM>;
    type AccountStore = System;
}

#[derive_impl(pallet_assets::config_preludes::TestDefaultConfig)]
impl pallet_assets::Config for Test {
    type Balance = u128;
    type Currency = Balances;
    type CreateOrigin = AsEnsureOriginWithArg<EnsureSigned<AccountId32>>;
    type ForceOrigin = EnsureRoot<AccountId32>;
}

parameter_types! {
    pub static Now: u64 = 0;
    pub const CoinSymbol: &'static str = "UNIT";
    pub const CallbackWeight: Weight = Weight::from_parts(1_000, 1_000);
    pub const ProxyId: PalletId = PalletId(*b"ls/proxy");
}

ord_parameter_types! {
    pub const Founder: AccountId32 = ISSUER;
}

impl UnixTime for Now {
    fn now() -> Duration {
        Duration::from_secs(Now::get())
    }
}

pub struct Target;

impl OnBundle for Target {
    fn on_bundle(callback: Callback, meter: &mut WeightMeter) -> DispatchResult {
        sp_io::storage::set(TRACE, callback.data);
        match callback.data {
            b"accept" => Ok(()),
            b"later" if Now::get() > 0 => Ok(()),
            b"overspend" => meter.try_consume(CallbackWeight::get() * 2).map_err(|()| DispatchError::Exhausted),
            b"re-enter" => Proxy::invoke(RuntimeOrigin::signed(ALICE), fixtures::request(NATIVE, 1, 0)),
            _ => Err(DispatchError::CannotLookup),
        }
    }
}

impl crate::Config for Test {
    type Coin = Balances;
    type CoinSymbol = CoinSymbol;
    type CoinDecimals = ConstU8<12>;
    type Assets = Assets;
    type AssetOf = Numbered;
    type Time = Now;
    type Verifier = lockstep_primitives::groth16::Groth16;
    type OnBundle = Target;
    type CallbackWeight = CallbackWeight;
    type Founder = EnsureSignedBy<Founder, AccountId32>;
    type PalletId = ProxyId;
    type WeightInfo = crate::weights::SubstrateWeight<Self>;
    #[cfg(feature = "runtime-benchmarks")]
    type BenchmarkHelper = Self;
}

#[cfg(feature = "runtime-benchmarks")]
impl crate::benchmarking::Helper for Test {
    fn create_asset() -> Token {
        token()
    }

    fn set_time(seconds: u64) {
        Now::set(seconds);
    }
}

/// Asset 0, which is not sufficient.
pub fn token() -> Token {
    Numbered::token(0)
}

/// Runs a test on a chain whose proxy waits for its founder.
pub fn uninitialized(test: impl FnOnce()) {
    let holders = [ALICE, BOB, ISSUER];
    let mut genesis = RuntimeGenesisConfig::default();
    genesis.balances.balances = holders.clone().map(|who| (who, FUNDS)).into();
    genesis.assets.assets = vec![(0, ISSUER, false, MINIMUM)];
    genesis.assets.accounts = holders.map(|who| (0, who, FUNDS)).into();
    sp_io::TestExternalities::new(genesis.build_storage().unwrap()).execute_with(|| {
        System::set_block_number(1);
        Now::set(0);
        test();
        Proxy::check_records().unwrap();
    })
}

/// Runs a test on a chain with a running proxy, whose queue is free.
pub fn run(test: impl FnOnce()) {
    with_min_fee(0, test)
}

/// Runs a test on a chain with a running proxy.
pub fn with_min_fee(min_fee: u128, test: impl FnOnce()) {
    uninitialized(|| {
        let mut setup = fixtures::setup();
        setup.settings.min_fee = min_fee;
        Proxy::initialize(RuntimeOrigin::signed(ISSUER), Box::new(setup), fixtures::keys(1)).unwrap();
        test()
    })
}
