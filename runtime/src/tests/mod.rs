//! The runtime's tests, and what they share.

mod fees;
mod genesis;
mod governance;
mod limits;
mod priority;
mod v1;

use crate::*;
use frame_support::{assert_noop, assert_ok};
use serde_json::{Value, json};
use sp_keyring::Sr25519Keyring::{self, Alice, Bob, Charlie};
use sp_runtime::{BuildStorage, DispatchError};

fn merge(base: &mut Value, patch: Value) {
    match patch {
        Value::Object(fields) => fields.into_iter().for_each(|(name, value)| merge(&mut base[name], value)),
        value => *base = value,
    }
}

/// Runs a test from a preset with a deployment's additions, and then checks the invariants.
fn run_from(preset: &str, additions: Value, test: impl FnOnce()) {
    let mut genesis = serde_json::to_value(RuntimeGenesisConfig::default()).unwrap();
    merge(&mut genesis, serde_json::from_slice(&presets::get(&preset.into()).unwrap()).unwrap());
    merge(&mut genesis, additions);
    let genesis: RuntimeGenesisConfig = serde_json::from_str(&genesis.to_string()).unwrap();
    sp_io::TestExternalities::new(genesis.build_storage().unwrap()).execute_with(|| {
        System::set_block_number(1);
        test();
        assert_ok!(VoterRegistry::check_invariants());
        assert_ok!(StateSimulation::check_invariants());
        assert_ok!(ProofScheduler::check_invariants());
        assert_ok!(Voting::check_invariants());
    });
}

fn run(test: impl FnOnce()) {
    run_from(sp_genesis_builder::DEV_RUNTIME_PRESET, json!({}), test);
}

/// The extensions of an immortal transaction with nonce 0 and no tip.
fn extension() -> TxExtension {
    <Runtime as frame_system::offchain::CreateAuthorizedTransaction<RuntimeCall>>::create_extension()
}

/// A call that `sender` signs, as its next transaction.
fn transaction(sender: Sr25519Keyring, call: impl Into<RuntimeCall>, tip: Balance) -> UncheckedExtrinsic {
    let mut extension = extension();
    extension.0.6 = frame_system::CheckNonce::from(System::account_nonce(sender.to_account_id()));
    extension.0.8 = pallet_transaction_payment::ChargeTransactionPayment::from(tip).into();
    let payload = generic::SignedPayload::new(call.into(), extension).unwrap();
    let signature = codec::Encode::using_encoded(&payload, |bytes| sender.sign(bytes));
    let (call, extension, _) = payload.deconstruct();
    UncheckedExtrinsic::new_signed(call, sender.to_account_id().into(), signature.into(), extension)
}
