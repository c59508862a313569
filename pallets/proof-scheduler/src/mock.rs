//! A runtime for the tests, with the real verifier, provers 1 and 2, and certificates and their trials as its only jobs.

use crate::{self as scheduler, *};
use frame_support::{derive_impl, parameter_types, traits::Authorize};
use frame_system::offchain;
use lockstep_primitives::{
    Word,
    groth16::Groth16,
    job::{CertificateWitness, Witness},
    keys::Sizes,
    trapdoor,
};
use sp_runtime::{
    BuildStorage,
    traits::{Dispatchable, IdentityLookup},
};

pub const FUNDS: u128 = 1_000;
pub const PARAMETERS: Parameters = Parameters { deposit: 100, lease_period: 10, leases_each: 2 };

frame_support::construct_runtime!(
    pub enum Test {
        System: frame_system,
        Balances: pallet_balances,
        Scheduler: scheduler,
    }
);

parameter_types! {
    pub Pot: AccountId32 = account(0);
    /// Who was credited with each proof so far.
    pub static Credited: Vec<Option<AccountId32>> = Vec::new();
}

pub struct Certificates;

/// The voter root and the message of a job's certificate.
fn statement(subject: &Subject) -> Option<(Word, Word)> {
    match *subject {
        Subject::Certificate { voter_root, message } => Some((voter_root, message)),
        Subject::Trial { serial, .. } => Some((Word::ZERO, u128::from(serial).into())),
        Subject::Chunk { .. } => None,
    }
}

impl JobSource for Certificates {
    fn inputs(subject: &Subject, _: Word) -> Option<Vec<Word>> {
        let (voter_root, message) = statement(subject)?;
        Some(vec![voter_root, message])
    }

    fn inputs_weight() -> Weight {
        Weight::zero()
    }

    fn witness(subject: &Subject) -> Option<Witness> {
        let (_, message) = statement(subject)?;
        Some(Witness::Certificate(CertificateWitness { owners: Vec::new(), message, signatures: Vec::new() }))
    }

    fn proved(_: &Subject, prover: Option<&AccountId32>) {
        Credited::mutate(|credited| credited.push(prover.cloned()));
    }

    fn proved_weight() -> Weight {
        Weight::zero()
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
    type Source = Certificates;
    type Verifier = Groth16;
    type Pot = Pot;
    type Governance = frame_system::EnsureRoot<AccountId32>;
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

pub fn account(prover: u8) -> AccountId32 {
    AccountId32::new([prover; 32])
}

pub fn keys() -> KeySet {
    trapdoor::keys(&Sizes { levels: 1, slots: vec![8] })
}

/// Runs a test from genesis, after `extend` has added to its externalities, and then checks the invariants.
pub fn run_with(extend: impl FnOnce(&mut sp_io::TestExternalities), test: impl FnOnce()) {
    let mut genesis = RuntimeGenesisConfig::default();
    genesis.balances.balances = (0..100).map(|prover| (account(prover), FUNDS)).collect();
    (genesis.scheduler.parameters, genesis.scheduler.key_set) = (PARAMETERS, keys().0.into());
    genesis.scheduler.provers = vec![account(1), account(2)];
    let mut externalities = sp_io::TestExternalities::new(genesis.build_storage().unwrap());
    extend(&mut externalities);
    externalities.execute_with(|| {
        System::set_block_number(1);
        test();
        Scheduler::check_invariants().unwrap();
    });
}

pub fn run(test: impl FnOnce()) {
    run_with(|_| {}, test);
}
