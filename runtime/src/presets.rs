//! Genesis presets. Each lacks what only a deployment knows: its id, keys, voters, provers, native chains and rates.

use crate::{
    configs::{CollatorPot, Pot},
    *,
};
use alloc::vec;
use lockstep_primitives::{
    fees::Sharing,
    trails::{LEAST_WINDOW, MAX_AT_RISK},
};
use serde_json::{Value, json};
use sp_genesis_builder::{DEV_RUNTIME_PRESET, LOCAL_TESTNET_RUNTIME_PRESET, PresetId};
use sp_keyring::Sr25519Keyring::{self, Alice, Bob, Charlie};

const LIVE: &str = "live";
const PARA_ID: u32 = 2000;

pub fn names() -> Vec<PresetId> {
    [DEV_RUNTIME_PRESET, LOCAL_TESTNET_RUNTIME_PRESET, LIVE].map(PresetId::from).into()
}

pub fn get(id: &PresetId) -> Option<Vec<u8>> {
    let patch = match id.as_str() {
        DEV_RUNTIME_PRESET => devnet(&[Alice]),
        LOCAL_TESTNET_RUNTIME_PRESET => devnet(&[Alice, Bob]),
        LIVE => live(),
        _ => return None,
    };
    serde_json::to_vec(&patch).ok()
}

/// Timings for six-second blocks, native chains that take a quarter of an hour to finalise, and a freeze delay of
/// 14 days. It has no collators, council or endowments yet, and it refuses devnet keys.
fn live() -> Value {
    json!({
        "parachainInfo": { "parachainId": PARA_ID },
        "balances": { "balances": [(Pot::get(), UNIT), (CollatorPot::get(), UNIT)] },
        "collatorSelection": { "invulnerables": [], "candidacyBond": 1_000 * UNIT, "desiredCandidates": 8 },
        "session": { "keys": [] },
        "council": { "members": [] },
        "voterRegistry": {
            "levels": 2,
            "parameters": pallet_voter_registry::Parameters {
                min_bond: 10_000 * UNIT,
                change_interval: 6 * HOURS,
                unbonding_period: 28 * DAYS,
            },
        },
        "stateSimulation": {
            "format": lockstep_primitives::bundle::FORMAT,
            "parameters": pallet_state_simulation::Parameters { slot_fee: UNIT / 10, leaf_fee: UNIT, max_backlog: 32_768 },
            // The batch fee covers the rewards below, for 16 signers and two proofs.
            "sharing": Sharing { batch_fee: UNIT / 4, least_share: 100, longest_wait: 600 },
        },
        "proofScheduler": {
            "devnet": false,
            "unsignedProofs": false,
            "parameters": pallet_proof_scheduler::Parameters { deposit: 100 * UNIT, lease_period: 30, leases_each: 6 },
        },
        "voting": { "parameters": live_voting(), "window": MAX_AT_RISK },
    })
}

fn live_voting() -> pallet_voting::Parameters {
    pallet_voting::Parameters {
        term: HOURS,
        declare_period: 10,
        ticket_period: 30,
        deadline: HOURS,
        max_unproved: pallet_voting::MAX_PROVING,
        retained: MAX_AT_RISK,
        idle_limit: 2 * MAX_AT_RISK,
        producer_reward: UNIT / 20,
        signer_reward: UNIT / 200,
        prover_reward: UNIT / 20,
    }
}

/// Short timings, the well-known accounts, and a full pot.
fn devnet(collators: &[Sr25519Keyring]) -> Value {
    let accounts = |keys: &[Sr25519Keyring]| keys.iter().map(|key| key.to_account_id()).collect::<Vec<_>>();
    let funded = Sr25519Keyring::well_known().map(Sr25519Keyring::to_account_id).chain(vec![Pot::get()]);
    let balances: Vec<_> =
        funded.map(|account| (account, 1_000_000 * UNIT)).chain([(CollatorPot::get(), UNIT)]).collect();
    let session =
        |key: &Sr25519Keyring| (key.to_account_id(), key.to_account_id(), SessionKeys { aura: key.public().into() });

    let mut patch = live();
    patch["balances"]["balances"] = json!(balances);
    patch["collatorSelection"]["invulnerables"] = json!(accounts(collators));
    patch["session"]["keys"] = json!(collators.iter().map(session).collect::<Vec<_>>());
    patch["council"]["members"] = json!(accounts(&[Alice, Bob, Charlie]));
    patch["voterRegistry"]["parameters"]["changeInterval"] = json!(10);
    patch["stateSimulation"]["sharing"]["longestWait"] = json!(30);
    patch["stateSimulation"]["parameters"]["maxBacklog"] = json!(1_024);
    patch["voting"]["window"] = json!(LEAST_WINDOW);
    patch["proofScheduler"]["devnet"] = json!(true);
    patch["proofScheduler"]["parameters"]["leasePeriod"] = json!(60);
    let voting = pallet_voting::Parameters {
        term: 120,
        declare_period: 5,
        deadline: 180,
        max_unproved: 2,
        retained: 32,
        idle_limit: 16,
        ..live_voting()
    };
    patch["voting"]["parameters"] = json!(voting);
    patch
}
