//! A runtime for the tests: all four pallets, the real verifier, two chains, and 16 seats.

use crate::{self as voting, *};
use core::time::Duration;
use frame_support::{
    derive_impl, parameter_types,
    traits::{Authorize, UnixTime},
};
use frame_system::{EnsureRoot, offchain};
use lockstep_primitives::{
    api::ChainKind,
    groth16::Groth16,
    keys::Sizes,
    testing::{CONTEXT, DEPLOYMENT, Party},
    trapdoor,
};
use sp_runtime::{
    BuildStorage,
    traits::{Dispatchable, IdentityLookup},
};

pub const FUNDS: u128 = 1_000_000;
pub const BOND: u128 = 1_000;
/// The only prover, and no voter.
pub const PROVER: u8 = 19;
pub const HISTORY: u32 = 16;
pub const PARAMETERS: Parameters = Parameters {
    term: 1_000,
    declare_period: 2,
    ticket_period: 5,
    deadline: 20,
    max_unproved: 2,
    retained: 3,
    idle_limit: 3,
    producer_reward: 100,
    signer_reward: 10,
    prover_reward: 1,
};

frame_support::construct_runtime!(
    pub enum Test {
        System: frame_system,
        Balances: pallet_balances,
        Registry: pallet_voter_registry,
        State: pallet_state_simulation,
        Scheduler: pallet_proof_scheduler,
        Voting: voting,
    }
);

parameter_types! {
    pub const Pot: AccountId32 = account(0);
}

pub struct Clock;

impl UnixTime for Clock {
    fn now() -> Duration {
        Duration::from_secs(CONTEXT.time + System::block_number())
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

impl registry::Config for Test {
    type Currency = Balances;
    type Deployment = State;
    type Time = Clock;
    type Pot = Pot;
    type Governance = EnsureRoot<AccountId32>;
    type WeightInfo = registry::weights::SubstrateWeight<Self>;
}

impl state::Config for Test {
    type Time = Clock;
    type Currency = Balances;
    type Pot = Pot;
    type Governance = EnsureRoot<AccountId32>;
    type HistoryDepth = ConstU32<HISTORY>;
    type WeightInfo = state::weights::SubstrateWeight<Self>;
}

impl scheduler::Config for Test {
    type Currency = Balances;
    type Source = Voting;
    type Pot = Pot;
    type Verifier = Groth16;
    type Governance = EnsureRoot<AccountId32>;
    type WeightInfo = scheduler::weights::SubstrateWeight<Self>;
}

impl Config for Test {
    type Governance = EnsureRoot<AccountId32>;
    type WeightInfo = weights::SubstrateWeight<Self>;
}

/// An unsigned transaction, as the offchain worker sends it.
pub type Extrinsic = sp_runtime::testing::TestXt<RuntimeCall, ()>;

impl<C> offchain::CreateTransactionBase<C> for Test
where
    RuntimeCall: From<C>,
{
    type Extrinsic = Extrinsic;
    type RuntimeCall = RuntimeCall;
}

impl<C> offchain::CreateTransaction<C> for Test
where
    RuntimeCall: From<C>,
{
    type Extension = ();

    fn create_transaction(call: RuntimeCall, (): ()) -> Extrinsic {
        Extrinsic::new_transaction(call, ())
    }
}

impl<C> offchain::CreateAuthorizedTransaction<C> for Test
where
    RuntimeCall: From<C>,
{
    fn create_extension() {}
}

/// Authorises an unsigned call as a block would, and dispatches it.
pub fn include(call: impl Into<RuntimeCall>) -> Result<(), TransactionValidityError> {
    let call = call.into();
    call.authorize(TransactionSource::InBlock).expect("the call authorises itself")?;
    call.dispatch(frame_system::RawOrigin::Authorized.into()).expect("what is authorised succeeds");
    Ok(())
}

pub const fn account(voter: u8) -> AccountId32 {
    AccountId32::new([voter; 32])
}

/// A key set whose only chunk circuit has so many slots.
pub fn keys(slots: u16) -> KeySet {
    trapdoor::keys(&Sizes { levels: 2, slots: vec![slots] })
}

/// Runs a test from a genesis that seats the voters from 1 to `voters`, and then checks every pallet's invariants.
pub fn run(voters: u8, test: impl FnOnce()) {
    let mut genesis = RuntimeGenesisConfig::default();
    genesis.balances.balances = (0..=PROVER).map(|voter| (account(voter), FUNDS)).collect();
    genesis.registry.parameters = registry::Parameters { min_bond: BOND, change_interval: 1, unbonding_period: 100 };
    genesis.registry.levels = 2;
    genesis.registry.voters = (1..=voters).map(|x| (account(x), Party(x).key().public().owner(), [x; 20])).collect();
    genesis.state.parameters = state::Parameters { slot_fee: 1, leaf_fee: 1, max_backlog: 64 };
    genesis.state.deployment = DEPLOYMENT;
    genesis.state.chains = [0, 1].map(|chain_id| ChainKind::Evm { chain_id, proxy: [0xee; 20] }).into();
    genesis.scheduler.parameters = scheduler::Parameters { deposit: 1, lease_period: 1_000, leases_each: 2 };
    (genesis.scheduler.key_set, genesis.scheduler.provers) = (keys(8).0.into(), vec![account(PROVER)]);
    genesis.voting.parameters = PARAMETERS;
    sp_io::TestExternalities::new(genesis.build_storage().unwrap()).execute_with(|| {
        System::set_block_number(1);
        state::Reserve::<Test>::put(FUNDS / 2);
        test();
        let checks = [
            Registry::check_invariants,
            State::check_invariants,
            Scheduler::check_invariants,
            Voting::check_invariants,
        ];
        checks.into_iter().for_each(|check| check().unwrap());
    });
}
