//! A runtime for the tests: four seats, of which voters 1 to 3 hold three.

use crate::{self as registry, *};
use core::time::Duration;
use frame_support::{derive_impl, parameter_types};
use lockstep_primitives::testing::{DEPLOYMENT, Party};
use sp_runtime::{BuildStorage, traits::IdentityLookup};

pub const FUNDS: u128 = 10_000;
pub const PARAMETERS: Parameters = Parameters { min_bond: 100, change_interval: 10, unbonding_period: 50 };

frame_support::construct_runtime!(
    pub enum Test {
        System: frame_system,
        Balances: pallet_balances,
        Registry: registry,
    }
);

parameter_types! {
    pub const Deployment: Word = DEPLOYMENT;
    pub const Pot: AccountId32 = account(0);
    pub static Seconds: u64 = 0;
}

pub struct Clock;

impl UnixTime for Clock {
    fn now() -> Duration {
        Duration::from_secs(Seconds::get())
    }
}

#[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
impl frame_system::Config for Test {
    type Block = frame_system::mocking::MockBlock<Self>;
    type AccountId = AccountId32;
    type Lookup = IdentityLookup<AccountId32>;
    type AccountData = pallet_balances::AccountData<u128>;
}

#[derive_impl(pallet_balances::config_preludes::TestDefaultConfig)]
impl pallet_balances::Config for Test {
    type Balance = u128;
    type AccountStore = System;
}

impl Config for Test {
    type Currency = Balances;
    type Time = Clock;
    type Deployment = Deployment;
    type Pot = Pot;
    type Governance = frame_system::EnsureRoot<AccountId32>;
    type WeightInfo = weights::SubstrateWeight<Self>;
}

pub const fn account(voter: u8) -> AccountId32 {
    AccountId32::new([voter; 32])
}

pub fn owner(voter: u8) -> Word {
    Party(voter).key().public().owner()
}

/// Runs a test from genesis, and then checks the invariants.
pub fn run(test: impl FnOnce()) {
    let mut genesis = RuntimeGenesisConfig::default();
    genesis.balances.balances = (0..100).map(|voter| (account(voter), FUNDS)).collect();
    (genesis.registry.parameters, genesis.registry.levels) = (PARAMETERS, 1);
    genesis.registry.voters = (1..=3).map(|voter| (account(voter), owner(voter), [voter; 20])).collect();
    sp_io::TestExternalities::new(genesis.build_storage().unwrap()).execute_with(|| {
        System::set_block_number(1);
        Seconds::set(1_800_000_000);
        test();
        Registry::check_invariants().unwrap();
    });
}
