//! The heaviest calls, held against a block's limits and the relay chain's.

use super::*;
use crate::configs::BlockWeights;
use codec::{Decode, Encode};
use frame_support::{
    dispatch::{DispatchClass, GetDispatchInfo},
    traits::GetCallIndex,
    weights::{Weight, constants::WEIGHT_REF_TIME_PER_SECOND},
};
use lockstep_primitives::{
    BoundedVec,
    bundle::{MAX_CALL_DATA, MAX_STEPS, Payload, Step},
    invocation::{Invocation, MAX_ADMITTED_STEPS, MAX_ATTESTED, MAX_PAYLOAD, MAX_REVOKED_RUN, SIGNATURE_BYTES},
    keys::{KeySet, MAX_KEY_SET_BYTES},
    testing::{A, Party, signed},
};
use pallet_proof_scheduler::WeightInfo as _;
use pallet_voting::WeightInfo as _;
use sp_runtime::traits::{TrailingZeroInput, TransactionExtension};

/// What a relay chain's backers give a block: two seconds, and a proof of 5 MiB that includes the block's body.
const RELAY_LIMIT: Weight = Weight::from_parts(2 * WEIGHT_REF_TIME_PER_SECOND, 5 << 20);

/// Each of a pallet's calls, with zeros for arguments.
fn every<C: GetCallIndex + Decode + Into<RuntimeCall>>() -> Vec<RuntimeCall> {
    C::get_call_indices()
        .iter()
        .map(|&index| C::decode(&mut TrailingZeroInput::new(&[index])).unwrap().into())
        .collect()
}

/// An admission of so many invocations of so many steps, with every other list full.
fn admission(invocations: u32, steps: u32) -> RuntimeCall {
    let payload = BoundedVec::truncate_from(vec![0; MAX_PAYLOAD as usize]);
    let invocation = Invocation {
        terms: BoundedVec::truncate_from(vec![[[0; 32]; 4]; steps as usize]),
        payloads: BoundedVec::truncate_from(vec![payload; MAX_STEPS as usize]),
        signatures: BoundedVec::truncate_from(vec![0; (MAX_STEPS * SIGNATURE_BYTES) as usize]),
        revoked: false,
    };
    let invocations = BoundedVec::truncate_from(vec![invocation; invocations as usize]);
    pallet_voting::Call::admit { chain: 0, first: 0, invocations }.into()
}

fn longest_bundle() -> RuntimeCall {
    let data = BoundedVec::truncate_from(vec![0; MAX_CALL_DATA as usize]);
    let to = Party::BOB.address();
    let step = Step::Call { to, asset: A, amount: Default::default(), payload: Payload { fallback: to, data } };
    let bundle = signed(vec![step; MAX_STEPS as usize], &[Party::BOB; MAX_STEPS as usize]);
    pallet_state_simulation::Call::submit { bundle }.into()
}

fn largest_announcement() -> RuntimeCall {
    let keys = KeySet(BoundedVec::truncate_from(vec![0; MAX_KEY_SET_BYTES as usize]));
    pallet_voting::Call::announce_keys { keys }.into()
}

/// A transaction's whole weight: its call, its authorisation and other extensions, and its bytes.
fn weigh(call: &RuntimeCall) -> Weight {
    let base = BlockWeights::get().get(DispatchClass::Normal).base_extrinsic;
    (base + call.get_dispatch_info().call_weight + extension().weight(call)).add_proof_size(call.encoded_size() as u64)
}

/// The most that Lockstep's pallets do at the start of a block.
fn hooks() -> Weight {
    type VotingWeights = <Runtime as pallet_voting::Config>::WeightInfo;
    let leases =
        <Runtime as pallet_proof_scheduler::Config>::WeightInfo::renew_leases(pallet_proof_scheduler::MAX_JOBS);
    BlockWeights::get().base_block + leases + VotingWeights::housekeeping() + VotingWeights::reward()
}

#[test]
fn a_block_is_within_the_relay_chains_limits() {
    assert!(BlockWeights::get().validate().is_ok());
    assert!(BlockWeights::get().max_block.all_lte(RELAY_LIMIT));
}

#[test]
fn the_heaviest_hooks_fit_what_transactions_leave_of_a_block() {
    let limits = BlockWeights::get();
    let left = limits.max_block - limits.get(DispatchClass::Normal).max_total.unwrap();
    assert!(hooks().all_lte(left), "the hooks take {}", hooks());
}

#[test]
fn the_heaviest_call_of_each_kind_fits_a_block_with_the_heaviest_hooks() {
    let calls = [
        every::<pallet_voter_registry::Call<Runtime>>(),
        every::<pallet_state_simulation::Call<Runtime>>(),
        every::<pallet_proof_scheduler::Call<Runtime>>(),
        every::<pallet_voting::Call<Runtime>>(),
        vec![longest_bundle(), largest_announcement()],
        vec![pallet_voting::Call::admit_revoked { chain: 0, first: 0, count: MAX_REVOKED_RUN }.into()],
        vec![
            admission(MAX_ADMITTED_STEPS / MAX_STEPS, MAX_STEPS),
            admission(MAX_ATTESTED, MAX_ADMITTED_STEPS / MAX_ATTESTED),
        ],
    ];
    let limit = BlockWeights::get().get(DispatchClass::Normal).max_extrinsic.unwrap();
    for call in calls.concat() {
        let (name, weight) = (frame_support::traits::GetCallMetadata::get_call_metadata(&call), weigh(&call));
        println!("{}::{}: {weight}", name.pallet_name, name.function_name);
        assert!(weight.all_lte(limit) && (weight + hooks()).all_lte(RELAY_LIMIT), "{name:?} takes {weight}");
    }
}

#[test]
fn the_council_can_enact_the_largest_key_set() {
    let limit = <Runtime as pallet_collective::Config>::MaxProposalWeight::get();
    assert!(weigh(&largest_announcement()).all_lte(limit));
}
