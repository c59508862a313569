//! Proofs, and the keys that they are verified under.

use super::*;
use TransactionSource::{External, Local};
use lockstep_primitives::groth16::{PROOF_BYTES, Proof};

#[test]
fn a_proof_lands_once_and_credits_its_lease() {
    run(|| {
        open(1);
        assert_ok!(include(submission(0, proof(0))));
        assert_eq!(include(submission(0, proof(0))), Err(InvalidTransaction::Stale.into()));
        assert_eq!((Proofs::<Test>::get(id(0)), Credited::get()), (Some(proof(0)), vec![Some(account(1))]));
        Scheduler::discard(&[id(0)]);
        assert_eq!(Proofs::<Test>::iter().count(), 0);
    });
}

#[test]
fn the_pool_holds_one_proof_of_a_job_however_its_bytes_differ() {
    run(|| {
        open(2);
        let tags = |message, proved| Scheduler::authorize_proof(External, &id(message), &proved).unwrap().0.provides;
        assert_eq!(tags(0, proof(0)), tags(0, Proved { commitment: 1.into(), ..proof(0) }));
        assert_ne!(tags(0, proof(0)), tags(1, proof(1)));
    });
}

#[test]
fn another_jobs_proof_a_changed_proof_and_zeros_are_refused() {
    run(|| {
        open(2);
        let mut changed = proof(0);
        changed.proof.0[63] ^= 1;
        for wrong in [proof(1), changed, Proved { proof: Proof([0; PROOF_BYTES]), ..proof(0) }] {
            assert_noop!(include(submission(0, wrong)), InvalidTransaction::BadProof);
        }
    });
}

#[test]
fn once_unsigned_proofs_are_off_a_strangers_is_refused_unread_and_none_is_passed_on() {
    run(|| {
        open(2);
        let passed_on = |source, proved| Scheduler::authorize_proof(source, &id(0), &proved).map(|x| x.0.propagate);
        assert_eq!(passed_on(External, proof(0)), Ok(true));
        assert_noop!(Scheduler::set_unsigned_proofs(by(1), false), DispatchError::BadOrigin);
        assert_ok!(Scheduler::set_unsigned_proofs(RuntimeOrigin::root(), false));
        // A true proof and a false one get the same answer.
        for proved in [proof(0), proof(1)] {
            assert_eq!(passed_on(External, proved), Err(InvalidTransaction::Call.into()));
        }
        assert_eq!(passed_on(Local, proof(0)), Ok(false));
        assert_ok!(include(submission(0, proof(0))));
        // An upgraded network has no such entry.
        UnsignedProofs::<Test>::kill();
        assert!(UnsignedProofs::<Test>::get());
    });
}

#[test]
fn a_signed_call_cannot_skip_verification() {
    run(|| {
        open(1);
        assert_noop!(Scheduler::submit_proof(by(1), id(0), Box::new(proof(1))), DispatchError::BadOrigin);
    });
}

#[test]
fn keys_from_the_devnet_seed_are_refused_off_a_devnet() {
    run(|| {
        // The α, β and γ that the public seed gives.
        let setup = hex::decode(include_str!("devnet-setup.hex").replace('\n', "")).unwrap();
        let mut keys = keys();
        keys.0[32..][..setup.len()].copy_from_slice(&setup);
        assert_noop!(Scheduler::add_keys(keys.clone()), Refusal::DevnetKeys);
        Devnet::<Test>::put(true);
        assert_ok!(Scheduler::add_keys(keys));
    });
}

#[test]
fn keys_from_a_ceremony_that_left_a_circuit_out_are_refused() {
    run(|| {
        let delta = hex::decode(include_str!("placeholder-delta.hex").replace('\n', "")).unwrap();
        let mut keys = keys();
        let first_circuit = 32 + keys.shared_section().unwrap().len();
        keys.0[first_circuit..][..delta.len()].copy_from_slice(&delta);
        assert_noop!(Scheduler::add_keys(keys), Refusal::PartialKeys);
    });
}

#[test]
fn keys_with_a_point_off_the_curve_are_refused() {
    run(|| {
        let mut keys = keys();
        keys.0[95] ^= 1;
        assert_noop!(Scheduler::add_keys(keys), Refusal::BadKeySet);
    });
}
