//! Fees, through the whole of the transaction pipeline.

use super::*;
use crate::configs::{CollatorPot, Pot};
use lockstep_primitives::{
    Word,
    api::Ticket,
    groth16::{PROOF_BYTES, Proof},
};
use sp_runtime::{DispatchResult, transaction_validity::InvalidTransaction};

fn apply(sender: Sr25519Keyring, call: impl Into<RuntimeCall>) -> sp_runtime::ApplyExtrinsicResult {
    Executive::apply_extrinsic(transaction(sender, call, 0))
}

/// The result of a call, what its sender paid, and what the collators and the pot got.
fn charge(sender: Sr25519Keyring, call: impl Into<RuntimeCall>) -> (DispatchResult, [Balance; 3]) {
    let balances = || [sender.to_account_id(), CollatorPot::get(), Pot::get()].map(Balances::free_balance);
    let (before, result, after) = (balances(), apply(sender, call).unwrap(), balances());
    (result, [before[0] - after[0], after[1] - before[1], after[2] - before[2]])
}

#[test]
fn a_fee_is_shared_between_the_collators_and_the_pot() {
    run(|| {
        let (result, [paid, collators, pot]) = charge(Alice, frame_system::Call::remark { remark: vec![0; 100] });
        assert_ok!(result);
        assert!(paid > 0 && collators.abs_diff(pot) <= 1);
        assert_eq!(paid, collators + pot);
    });
}

#[test]
fn a_voters_call_is_free_only_if_it_succeeds() {
    let voters = json!({ "voterRegistry": { "voters": [(Alice.to_account_id(), Word::from(1), [1u8; 20])] } });
    run_from(sp_genesis_builder::DEV_RUNTIME_PRESET, voters, || {
        let declare = || pallet_voting::Call::declare { round: 1 };
        assert_eq!(charge(Alice, declare()), (Ok(()), [0; 3]));
        let (result, [paid, ..]) = charge(Bob, declare());
        assert!(result.is_err() && paid > 0);
    });
}

#[test]
fn no_one_gets_into_a_block_without_funds_or_a_valid_proof() {
    run(|| {
        let remark = || RuntimeCall::from(frame_system::Call::remark { remark: Vec::new() });
        assert_eq!(apply(Sr25519Keyring::One, remark()), Err(InvalidTransaction::Payment.into()));
        let unsigned = |call| Executive::apply_extrinsic(UncheckedExtrinsic::new_transaction(call, extension()));
        assert_eq!(unsigned(remark()), Err(InvalidTransaction::UnknownOrigin.into()));
        let ticket = Box::new(Ticket { round: 1, candidate: 0, nullifier: Word::ZERO, proof: Proof([0; PROOF_BYTES]) });
        assert_eq!(
            unsigned(pallet_voting::Call::cast_ticket { ticket }.into()),
            Err(InvalidTransaction::Future.into())
        );
    });
}
