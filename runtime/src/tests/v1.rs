//! The state that version 1 left with work in flight, under this runtime. `tests/v1/README.md` describes the fixtures.

#[path = "../../../tests/v1/promise.rs"]
mod promise;

use super::*;
use codec::{DecodeAll, Encode};
use frame_support::{
    __private::metadata::v15::StorageEntryType,
    storage::storage_prefix,
    traits::{Authorize, OnInitialize},
};
use lockstep_primitives::{
    api::{BundleId, Report, Verdict},
    batch::Batch,
    bundle::SignedBundle,
};
use promise::Metadata;
use sp_runtime::{traits::Dispatchable, transaction_validity::TransactionSource};
use std::collections::BTreeMap;

macro_rules! fixture {
    ($name:literal) => {
        &include_bytes!(concat!("../../../tests/v1/", $name))[..]
    };
}

fn unhex(text: &str) -> Vec<u8> {
    hex::decode(&text[2..]).unwrap()
}

fn pairs(file: &[u8]) -> BTreeMap<Vec<u8>, Vec<u8>> {
    let pairs: BTreeMap<String, String> = serde_json::from_slice(file).unwrap();
    pairs.iter().map(|(key, value)| (unhex(key), unhex(value))).collect()
}

fn decode<T: DecodeAll>(mut bytes: &[u8]) -> T {
    T::decode_all(&mut bytes).unwrap()
}

fn metadata() -> Metadata {
    Metadata::from_reply(&apis::api::dispatch("Metadata_metadata_at_version", &15u32.encode()).unwrap())
}

fn check_invariants() {
    assert_ok!(VoterRegistry::check_invariants());
    assert_ok!(StateSimulation::check_invariants());
    assert_ok!(ProofScheduler::check_invariants());
    assert_ok!(Voting::check_invariants());
}

/// Runs a test on the recorded state, once it has been through the upgrade.
fn upgraded(test: impl FnOnce()) {
    let storage = sp_runtime::Storage { top: pairs(fixture!("state.json")), ..Default::default() };
    sp_io::TestExternalities::new(storage).execute_with(|| {
        let released = frame_system::LastRuntimeUpgrade::<Runtime>::get().unwrap();
        assert!(released.spec_name == VERSION.spec_name && released.was_upgraded(&VERSION));
        Executive::execute_on_runtime_upgrade();
        check_invariants();
        test();
        check_invariants();
    });
}

fn next_block() {
    let number = System::block_number() + 1;
    System::set_block_number(number);
    <(VoterRegistry, StateSimulation, ProofScheduler, Voting)>::on_initialize(number);
}

#[test]
fn every_released_call_event_error_storage_item_and_api_is_kept() {
    run(|| {
        let (released, current) = (Metadata::from_reply(fixture!("aggregator.metadata")), metadata());
        assert_eq!(released.broken_by(&current), [""; 0]);
        // The check has teeth: going back would lose a call.
        assert!(current.broken_by(&released).iter().any(|path| path.ends_with(".retire_chain")));
    });
}

#[test]
fn every_stored_value_belongs_to_an_item_and_decodes_whole() {
    upgraded(|| {
        let (metadata, mut items) = (metadata(), BTreeMap::new());
        for storage in metadata.0.pallets.iter().filter_map(|pallet| pallet.storage.as_ref()) {
            for entry in &storage.entries {
                let (StorageEntryType::Plain(value) | StorageEntryType::Map { value, .. }) = &entry.ty;
                let prefix = storage_prefix(storage.prefix.as_bytes(), entry.name.as_bytes());
                items.insert(prefix.to_vec(), (format!("{}.{}", storage.prefix, entry.name), value.id));
            }
        }
        let version = sp_io::hashing::twox_128(frame_support::traits::STORAGE_VERSION_STORAGE_KEY_POSTFIX);
        let keys = std::iter::successors(sp_io::storage::next_key(&[]), |key| sp_io::storage::next_key(key));
        // The metadata lists neither the node's own keys, which are short, nor a pallet's storage version.
        let keys: Vec<_> = keys.filter(|key| key.len() >= 32 && !key.ends_with(&version)).collect();
        assert!(keys.len() > 100);
        for key in keys {
            let (name, id) = items.get(&key[..32]).unwrap_or_else(|| panic!("0x{} is orphaned", hex::encode(&key)));
            let value = sp_io::storage::get(&key).unwrap();
            let mut rest = &value[..];
            assert!(metadata.skip(*id, &mut rest).is_some() && rest.is_empty(), "{name} does not decode");
        }
    });
}

#[test]
fn the_runtime_api_answers_as_the_released_one_did() {
    upgraded(|| {
        for recorded in serde_json::from_slice::<Vec<BTreeMap<String, String>>>(fixture!("replies.json")).unwrap() {
            let (call, input) = (&recorded["call"], &recorded["input"]);
            let reply = apis::api::dispatch(call, &unhex(input)).unwrap();
            assert_eq!(format!("0x{}", hex::encode(reply)), recorded["reply"], "{call}({input})");
        }
    });
}

#[test]
fn nothing_is_closed_to_the_released_programs() {
    upgraded(|| {
        let safeguards = Voting::safeguards();
        assert_eq!((safeguards.format, safeguards.held, safeguards.unsigned_tickets), (1, None, true));
        assert_eq!(safeguards.chains.iter().filter(|chain| !chain.under_notice).count(), 3);
    });
}

#[test]
fn the_waiting_voter_gets_its_seat_once_it_has_answered_the_roll_call() {
    upgraded(|| {
        let [newcomer] = Voting::safeguards().roll_call[..] else { panic!("one voter was waiting") };
        assert!(!VoterRegistry::change_is_due());
        assert_ok!(VoterRegistry::answer_roll_call(RuntimeOrigin::signed(newcomer.into())));
        VoterRegistry::change_seat();
        assert!(Voting::overview().voters.seat_of(&newcomer).is_some());
    });
}

#[test]
fn the_work_in_flight_goes_on() {
    upgraded(|| {
        let (before, batch) = (Voting::overview(), decode::<Batch>(fixture!("batch.scale")));
        let number = batch.header.content.number;
        assert_eq!((before.sealed, before.unsealed, Voting::delivery(number)), (number + 1, 2, None));
        next_block();

        // The released prover's proofs make the batch that the released runtime made.
        for (job, proved) in pairs(fixture!("proofs.json")) {
            let call = pallet_proof_scheduler::Call::submit_proof { job: decode(&job), proved: decode(&proved) };
            let call = RuntimeCall::from(call);
            call.authorize(TransactionSource::External).unwrap().unwrap();
            assert_ok!(call.dispatch(frame_system::RawOrigin::Authorized.into()));
        }
        assert_eq!(Voting::delivery(number), Some(batch));

        let report = Report { number: before.sealed, ..Report::default() };
        for (member, view) in before.voters.members().flat_map(|x| before.chains.iter().map(move |view| (x, view))) {
            assert_ok!(Voting::acknowledge(RuntimeOrigin::signed(member.account.into()), view.chain, report));
        }
        (0..3).for_each(|_| next_block());
        assert_eq!(Voting::overview().batches, []);

        let swap: Value = serde_json::from_slice(fixture!("swap.shown.json")).unwrap();
        let signed: SignedBundle = decode(&unhex(swap["encoded"].as_str().unwrap()));
        let id = BundleId::Signed(swap["digest"].as_str().unwrap().parse().unwrap());
        assert_ok!(StateSimulation::submit(RuntimeOrigin::signed(Alice.to_account_id()), signed));
        assert!(matches!(StateSimulation::status(id).unwrap().verdict, Verdict::Applied(_)));

        assert_ok!(Voting::seal(RuntimeOrigin::signed(before.office.unwrap().producer.into())));
        let after = Voting::overview();
        assert_eq!((after.sealed, after.unsealed), (before.sealed + 1, 0));
        assert!(!after.jobs.is_empty() && after.jobs.iter().all(|job| ProofScheduler::task(job.id).is_some()));
    });
}
