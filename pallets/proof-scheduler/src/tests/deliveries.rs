//! Proofs that a prover signs.

use super::*;
use frame_support::traits::Authorize;
use sp_core::Pair;

fn key(seed: u8) -> sr25519::Pair {
    sr25519::Pair::from_seed(&[seed; 32])
}

fn join(seed: u8) -> AccountId32 {
    let prover = AccountId32::from(key(seed).public());
    Balances::set_balance(&prover, FUNDS);
    assert_ok!(Scheduler::register(RuntimeOrigin::signed(prover.clone())));
    prover
}

fn delivery(seed: u8, message: u128, proved: Proved) -> Call<Test> {
    let signature = key(seed).sign(&Scheduler::delivery_message(&id(message), &proved));
    Call::deliver_proof { job: id(message), proved: Box::new(proved), prover: key(seed).public().into(), signature }
}

/// What a pool makes of a call from a peer.
fn pool(call: &Call<Test>) -> TransactionValidity {
    call.authorize(TransactionSource::External).unwrap().map(|(validity, _)| validity)
}

#[test]
fn a_signed_proof_is_passed_on_lands_once_and_credits_the_lease() {
    run(|| {
        UnsignedProofs::<Test>::put(false);
        open(1);
        join(7);
        let call = delivery(7, 0, proof(0));
        assert_eq!(pool(&call).map(|x| (x.propagate, x.priority)), Ok((true, TransactionPriority::MAX / 2)));
        assert_ok!(include(call.clone()));
        assert_eq!((Proofs::<Test>::get(id(0)), Credited::get()), (Some(proof(0)), vec![Some(account(1))]));
        assert_noop!(include(call), InvalidTransaction::Stale);
    });
}

#[test]
fn the_pool_verifies_no_proof_and_holds_one_for_each_prover_and_job() {
    run(|| {
        open(2);
        join(7);
        join(8);
        let tags = |seed, message, proved| pool(&delivery(seed, message, proved)).unwrap().provides;
        assert_eq!(tags(7, 0, proof(0)), tags(7, 0, proof(1)));
        assert_ne!(tags(7, 0, proof(0)), tags(8, 0, proof(0)));
        assert_ne!(tags(7, 0, proof(0)), tags(7, 1, proof(1)));
    });
}

#[test]
fn only_a_provers_signature_over_this_network_job_and_proof_is_taken() {
    run(|| {
        open(2);
        assert_noop!(pool(&delivery(7, 0, proof(0))), InvalidTransaction::BadSigner);
        let (prover, other) = (join(7), join(8));
        let signature = key(7).sign(&Scheduler::delivery_message(&id(0), &proof(0)));
        let call = |job, proved, prover: &AccountId32| Call::deliver_proof {
            job,
            proved: Box::new(proved),
            prover: prover.clone(),
            signature,
        };
        assert_ok!(pool(&call(id(0), proof(0), &prover)));
        for forged in [call(id(1), proof(0), &prover), call(id(0), proof(1), &prover), call(id(0), proof(0), &other)] {
            assert_noop!(pool(&forged), InvalidTransaction::BadProof);
        }
        frame_system::BlockHash::<Test>::insert(0, sp_core::H256::repeat_byte(1));
        assert_noop!(pool(&call(id(0), proof(0), &prover)), InvalidTransaction::BadProof);
        let framed = Scheduler::deliver_proof(by(1), id(0), Box::new(proof(1)), prover, signature);
        assert_eq!(framed, Err(DispatchError::BadOrigin.into()));
    });
}

#[test]
fn a_false_proof_costs_its_signer_the_deposit_once_and_its_place_for_good() {
    run(|| {
        let cheat = join(7);
        open(3);
        let call = delivery(7, 0, proof(1));
        assert_ok!(include(call.clone()));
        System::assert_last_event(Event::FalseProof { job: id(0), prover: cheat.clone() }.into());
        assert_eq!((missing(&cheat), Balances::reserved_balance(&cheat)), (PARAMETERS.deposit, 0));
        assert_eq!(Balances::free_balance(Pot::get()), FUNDS + PARAMETERS.deposit);
        assert_eq!((Proofs::<Test>::get(id(0)), Jobs::<Test>::get().len()), (None, 3));

        assert_noop!(Scheduler::register(RuntimeOrigin::signed(cheat.clone())), Refusal::Barred);
        assert_noop!(include(call), InvalidTransaction::BadSigner);
        assert_ok!(include(submission(0, proof(0))));
    });
}
