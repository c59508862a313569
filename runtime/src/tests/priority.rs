//! Voters' place before users, through the whole of the transaction pipeline.

use super::*;
use crate::configs::BlockWeights;
use frame_support::storage::{TransactionOutcome, with_transaction_unchecked};
use lockstep_primitives::{Word, message::Message, testing::Party};
use pallet_voting::Call as Duty;
use sp_runtime::transaction_validity::{InvalidTransaction, TransactionSource};

/// Runs a test in which Alice has the only seat.
fn run_seated(test: impl FnOnce()) {
    let voter = (Alice.to_account_id(), Party::ALICE.key().public().owner(), [1u8; 20]);
    run_from(sp_genesis_builder::DEV_RUNTIME_PRESET, json!({ "voterRegistry": { "voters": [voter] } }), test);
}

/// Whether a call succeeded, and whether its sender paid.
fn send(sender: Sr25519Keyring, call: Duty<Runtime>) -> (bool, bool) {
    let before = Balances::free_balance(sender.to_account_id());
    let result = Executive::apply_extrinsic(transaction(sender, call, 0)).unwrap();
    (result.is_ok(), Balances::free_balance(sender.to_account_id()) < before)
}

#[test]
fn no_tip_outranks_a_voters_duty() {
    run_seated(|| {
        let priority = |sender, call: RuntimeCall, tip| {
            let (transaction, genesis) = (transaction(sender, call, tip), System::block_hash(0));
            frame_support::hypothetically!(Executive::validate_transaction(
                TransactionSource::External,
                transaction,
                genesis
            ))
            .unwrap()
            .priority
        };
        let (seal, remark) = (|| Duty::seal {}.into(), || frame_system::Call::remark { remark: Vec::new() }.into());
        let duty = priority(Alice, seal(), 0);
        for (sender, call) in [(Bob, remark()), (Bob, seal()), (Alice, remark())] {
            assert!(priority(sender, call, 900_000 * UNIT) < duty);
        }
        assert!(priority(Bob, remark(), 0) < priority(Bob, remark(), UNIT));
    });
}

#[test]
fn a_copied_signature_costs_its_voter_nothing_and_only_once() {
    run_seated(|| {
        let (key_id, deployment) = ([1; 32], Word::ZERO);
        pallet_voting::Announced::<Runtime>::put(key_id);
        let message = Message::Keys { serial: 0, key_id };
        let signature = Party::ALICE.key().sign(message.digest(deployment));
        let sign = || Duty::sign { message: Box::new(message), signature };
        assert_eq!(
            [Bob, Alice, Alice].map(|sender| send(sender, sign())),
            [(true, false), (false, false), (false, true)]
        );
        pallet_proof_scheduler::Jobs::<Runtime>::kill();
    });
}

#[test]
fn a_voter_cannot_waste_more_than_its_share_of_each_block() {
    run_seated(|| {
        // A block's author rolls back a transaction that is refused.
        let useless = |sender| {
            with_transaction_unchecked(|| match Executive::apply_extrinsic(transaction(sender, Duty::seal {}, 0)) {
                Ok(result) => TransactionOutcome::Commit(Ok(result)),
                Err(refusal) => TransactionOutcome::Rollback(Err(refusal)),
            })
        };
        let refusal = (0..1_000).find_map(|_| useless(Alice).err());
        assert_eq!(refusal, Some(InvalidTransaction::ExhaustsResources.into()));
        assert!(System::block_weight().total().ref_time() < BlockWeights::get().max_block.ref_time() / 4);
        assert!(useless(Bob).is_ok());
        System::set_block_number(2);
        assert!(useless(Alice).is_ok());
    });
}
