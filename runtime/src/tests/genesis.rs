//! The presets.

use super::*;
use lockstep_primitives::{keys::Sizes, trapdoor};
use pallet_proof_scheduler::{ActiveKeys, Devnet};

/// The genesis of a key set with the α, β and γ that the public devnet seed gives.
fn devnet_keys() -> Value {
    let setup = include_str!("../../../pallets/proof-scheduler/src/tests/devnet-setup.hex");
    let (setup, mut keys) =
        (hex::decode(setup.replace('\n', "")).unwrap(), trapdoor::keys(&Sizes { levels: 2, slots: vec![8] }));
    keys.0[32..][..setup.len()].copy_from_slice(&setup);
    json!({ "proofScheduler": { "keySet": format!("0x{}", hex::encode(keys.0)) } })
}

#[test]
fn every_preset_builds_with_parameters_that_governance_could_set() {
    for name in presets::names() {
        run_from(&name, json!({}), || {
            let council = || RuntimeOrigin::from(pallet_collective::RawOrigin::Members(1, 1));
            assert_ok!(VoterRegistry::set_parameters(council(), pallet_voter_registry::Settings::<Runtime>::get()));
            assert_ok!(StateSimulation::set_parameters(council(), pallet_state_simulation::Settings::<Runtime>::get()));
            assert_ok!(ProofScheduler::set_parameters(council(), pallet_proof_scheduler::Settings::<Runtime>::get()));
            assert_ok!(Voting::set_parameters(council(), pallet_voting::Settings::<Runtime>::get()));
        });
    }
}

#[test]
fn the_live_preset_trusts_no_well_known_account_and_unbonds_past_a_freeze() {
    run_from("live", json!({}), || {
        assert!(Sr25519Keyring::iter().all(|key| !System::account_exists(&key.to_account_id())));
        assert!(pallet_collective::Members::<Runtime>::get().is_empty() && !Devnet::<Runtime>::get());
        assert!(pallet_voter_registry::Settings::<Runtime>::get().unbonding_period > (14 + 14 / 4 + 1) * DAYS);
    });
}

#[test]
#[should_panic(expected = "DevnetKeys")]
fn the_live_preset_refuses_devnet_keys() {
    run_from("live", devnet_keys(), || {});
}

#[test]
fn a_devnet_takes_devnet_keys() {
    run_from(sp_genesis_builder::DEV_RUNTIME_PRESET, devnet_keys(), || assert!(ActiveKeys::<Runtime>::exists()));
}
