//! A runtime for the tests, with two EVM chains.

use crate::{self as state, *};
use core::time::Duration;
use frame_support::{derive_impl, parameter_types};
use lockstep_primitives::testing::{CONTEXT, DEPLOYMENT};
use sp_runtime::{BuildStorage, traits::IdentityLookup};

pub const FUNDS: u128 = 1_000_000;
pub const SUBMITTER: AccountId32 = AccountId32::new([1; 32]);
pub const PARAMETERS: Parameters = Parameters { slot_fee: 10, leaf_fee: 100, max_backlog: 1_024 };
pub const HISTORY: u32 = 16;

frame_support::construct_runtime!(
    pub enum Test {
        System: frame_system,
        Balances: pallet_balances,
        State: state,
    }
);

parameter_types! {
    pub const Pot: AccountId32 = AccountId32::new([0; 32]);
    pub static Clock: u64 = CONTEXT.time;
}

impl UnixTime for Clock {
    fn now() -> Duration {
        Duration::from_secs(Self::get())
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
    type Time = Clock;
    type Currency = Balances;
    type Pot = Pot;
    type Governance = frame_system::EnsureRoot<AccountId32>;
    type HistoryDepth = ConstU32<HISTORY>;
    type WeightInfo = weights::SubstrateWeight<Self>;
}

pub fn evm(chain_id: u64) -> ChainKind {
    ChainKind::Evm { chain_id, proxy: [0xee; 20] }
}

/// Runs a test from genesis, and then checks the invariants.
pub fn run(test: impl FnOnce()) {
    let mut genesis = RuntimeGenesisConfig::default();
    genesis.balances.balances = vec![(SUBMITTER, FUNDS), (Pot::get(), 1)];
    (genesis.state.parameters, genesis.state.deployment) = (PARAMETERS, DEPLOYMENT);
    genesis.state.chains = vec![evm(0), evm(1)];
    sp_io::TestExternalities::new(genesis.build_storage().unwrap()).execute_with(|| {
        System::set_block_number(1);
        test();
        State::check_invariants().unwrap();
    });
}
