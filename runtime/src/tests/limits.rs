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
    bundle::{MAX_STEPS, OfferTerms, Step},
    invocation::{Invocation, MAX_ADMITTED_STEPS, MAX_ATTESTED, MAX_PAYLOAD, MAX_REVOKED_RUN},
    keys::{KeySet, MAX_KEY_SET_BYTES},
    leaf::{Asset, Price},
    testing::{A, Party, signed},
};
use pallet_proof_scheduler::WeightInfo as _;
use pallet_voting::WeightInfo as _;
use sp_runtime::traits::{TrailingZeroInput, TransactionExtension};

/// What a relay chain's backers give a block: two seconds, and a proof of 10 MiB that includes the block's body.
const RELAY_LIMIT: Weight = Weight::from_parts(2 * WEIGHT_REF_TIME_PER_SECOND, 10 << 20);

/// Each of a pallet's calls, with zeros for arguments.
fn every<C: GetCallIndex + Decode + Into<RuntimeCall>>() -> Vec<RuntimeCall> {
    C::get_call_indices()
        .iter()
        .map(|&index| C::decode(&mut TrailingZeroInput::new(&[index])).unwrap().into())
        .collect()
}

/// So many offers, which are the dearest steps: each has two leaves, on chains of their own, and a signer.
fn offers(count: u32) -> Vec<Step> {
    let terms = Some(OfferTerms { limit: 1, price: Price { give: 1, per: 1 }, credit: Default::default() });
    (0..count).map(|chain| Step::Offer { leaf: 0, nonce: 0, asset: Asset { chain: chain as u8, ..A }, terms }).collect()
}

/// An admission of so many invocations of so many steps, with every other list full.
fn admission(invocations: u32, steps: u32) -> RuntimeCall {
    let steps = [vec![Party::BOB.receive(A, 1)], offers(steps - 1)].concat();
    let payload = BoundedVec::truncate_from(vec![0; MAX_PAYLOAD as usize]);
    let mut invocation = Invocation::from(&signed(steps, &[Party::BOB; MAX_STEPS as usize]));
    invocation.payloads = BoundedVec::truncate_from(vec![payload; MAX_STEPS as usize]);
    assert!(invocation.bundle().is_ok(), "a malformed one would weigh less");
    let invocations = BoundedVec::truncate_from(vec![invocation; invocations as usize]);
    pallet_voting::Call::admit { chain: 0, first: 0, invocations }.into()
}

fn dearest_bundle() -> RuntimeCall {
    pallet_state_simulation::Call::submit { bundle: signed(offers(MAX_STEPS), &[Party::BOB; MAX_STEPS as usize]) }
        .into()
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
    let batch = VotingWeights::pass_proved() + VotingWeights::reward() + VotingWeights::release();
    let voting =
        VotingWeights::housekeeping() + VotingWeights::sign() + batch * u64::from(pallet_voting::BATCHES_PER_BLOCK);
    BlockWeights::get().base_block + leases + voting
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
        vec![dearest_bundle(), largest_announcement()],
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
