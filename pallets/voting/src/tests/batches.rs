//! A batch, from its seal to its release.

use super::*;
use lockstep_primitives::{
    batch::{Content, data_hash},
    job::Witness,
    word::keccak_words,
};

fn earned(voter: u8) -> u128 {
    Balances::free_balance(account(voter)) + Balances::reserved_balance(account(voter)) - FUNDS
}

fn at(number: BatchNumber) -> Report {
    Report { number, ..Report::default() }
}

#[test]
fn a_batch_is_delivered_with_the_data_that_its_header_binds_and_paid_for() {
    run(4, || {
        elect(1);
        let header = produce(1..=3);
        let batch = Voting::delivery(1).unwrap();
        assert_eq!((batch.header, header.content.new_root), (header, State::root()));
        assert_eq!(data_hash(&batch.outcomes, &[keccak_words(&batch.chunks[0].data)]), header.content.data_hash);
        deliver(&[0, 1]);
        assert_eq!([1, 2, 3, 4, PROVER].map(earned), [110, 10, 10, 0, 2]);
        assert_eq!(Voting::delivery(1), None);
    });
}

#[test]
fn only_the_producer_seals_and_only_while_provers_keep_up() {
    run(4, || {
        assert_noop!(seal_by(1), Refusal::NotProducer);
        elect(1);
        assert_noop!(seal_by(1), Refusal::NotSealable);
        let [first, _] = [seal(), seal()];
        add_work();
        assert_noop!(seal_by(1), Refusal::NotSealable);
        sign(1..=3, Message::Batch(first));
        prove();
        assert_noop!(seal_by(2), Refusal::NotProducer);
        assert_ok!(Voting::seal(by(1)));
    });
}

#[test]
fn undelivered_batches_are_bounded() {
    run(4, || {
        elect(1);
        (0..MAX_UNDELIVERED).for_each(|_| _ = produce(1..=3));
        add_work();
        assert_noop!(seal_by(1), Refusal::NotSealable);
        deliver(&[0]);
        assert_ok!(Voting::seal(by(1)));
    });
}

#[test]
fn exactly_two_thirds_certify_nothing_and_a_signature_sent_twice_counts_once() {
    run(6, || {
        elect(1);
        let message = Message::Batch(produce(1..=4));
        assert_noop!(sign_as(4, message), Refusal::AlreadySigned);
        assert_eq!((Voting::delivery(1), scheduler::Jobs::<Test>::get().len()), (None, 0));
        sign(5..=6, message);
        let [job] = &scheduler::Jobs::<Test>::get()[..] else { panic!("there is not one job") };
        let Witness::Certificate(witness) = Scheduler::task(job.id).unwrap().witness else { panic!("a chunk") };
        assert_eq!((witness.message, witness.signatures.len()), (message.digest(DEPLOYMENT), 6));
    });
}

#[test]
fn only_a_voters_signature_on_the_sealed_header_counts() {
    run(4, || {
        elect(1);
        let header = seal();
        let other = Header { content: Content { new_root: 7.into(), ..header.content }, ..header };
        for unasked in [Message::Batch(other), Message::Skip(1), Message::RevokeSkip(1)] {
            assert_noop!(sign_as(1, unasked), Refusal::NotRequested);
        }
        let message = Message::Batch(header);
        assert_noop!(sign_as(9, message), Refusal::NotSeated);
        let elsewhere = Party(1).key().sign(message.digest(Word::ZERO));
        assert_noop!(Voting::sign(by(1), Box::new(message), elsewhere), Refusal::BadSignature);
    });
}

#[test]
fn a_chunks_proof_is_bound_to_its_data_and_its_commitment() {
    run(4, || {
        elect(1);
        let _ = [seal(), seal()];
        let jobs = scheduler::Jobs::<Test>::get();
        for (of, commitment) in [(1, Word::ZERO), (0, 1.into())] {
            let proof = trapdoor::prove(&Voting::inputs(&jobs[of].subject, Word::ZERO).unwrap());
            let call =
                scheduler::Call::submit_proof { job: jobs[0].id, proved: Box::new(Proved { commitment, proof }) };
            assert_noop!(include(call), InvalidTransaction::BadProof);
        }
    });
}

#[test]
fn delivery_takes_a_quorums_reports_which_never_go_back_or_beyond() {
    run(6, || {
        elect(1);
        produce(1..=6);
        assert_noop!(Voting::acknowledge(by(1), 0, at(2)), Refusal::BadReport);
        assert_noop!(Voting::acknowledge(by(1), 0, Report { keys_ready: 1, ..at(1) }), Refusal::BadReport);
        (1..=4).for_each(|voter| _ = Voting::acknowledge(by(voter), 0, at(1)).unwrap());
        for number in [0, 1] {
            assert_noop!(Voting::acknowledge(by(4), 0, at(number)), Refusal::BadReport);
        }
        assert_eq!(Progress::<Test>::get().delivered, 0);
        assert_ok!(Voting::acknowledge(by(5), 0, at(1)));
        assert!(matches!(Progress::<Test>::get(), Milestones { delivered: 1, settled: 0, .. }));
    });
}

#[test]
fn a_report_of_the_distant_past_is_not_free() {
    run(4, || {
        elect(1);
        for number in 1..=10 {
            produce(1..=4);
            (1..=3).for_each(|voter| _ = Voting::acknowledge(by(voter), 0, at(number)).unwrap());
        }
        let pays = |number| Voting::acknowledge(by(4), 0, at(number)).unwrap().pays_fee;
        assert_eq!([1, 10].map(pays), [Pays::Yes, Pays::No]);
    });
}

#[test]
fn a_frozen_chain_is_closed_and_no_longer_waited_for() {
    run(4, || {
        elect(1);
        produce(1..=4);
        deliver(&[0]);
        report(1, |report| report.frozen = true);
        assert_eq!(Progress::<Test>::get().settled, 1);
        assert_noop!(Voting::attest(by(1), 1, Attestation::default()), Refusal::ChainClosed);
        assert_noop!(Voting::acknowledge(by(1), 1, at(1)), Refusal::ChainClosed);
    });
}

#[test]
fn an_empty_pot_stops_nothing() {
    run(4, || {
        assert_ok!(Balances::force_set_balance(RuntimeOrigin::root(), Pot::get(), 1));
        elect(1);
        produce(1..=4);
        deliver(&[0, 1]);
        assert_eq!((Progress::<Test>::get().released, earned(1)), (1, 0));
    });
}

#[test]
fn a_voter_that_misses_batches_in_a_row_loses_its_seat_and_keeps_its_bond() {
    run(4, || {
        elect(1);
        for last_signer in [3, 3, 4, 3, 3, 3] {
            assert!(!Registry::change_is_due());
            produce(1..=last_signer);
            deliver(&[0, 1]);
        }
        assert_ok!(Voting::seal(by(1)));
        assert_eq!((seated(), Balances::reserved_balance(account(4))), (vec![1, 2, 3], BOND));
        assert!(!Missed::<Test>::contains_key(account(4)) && !Furthest::<Test>::contains_key(account(4), 0));
    });
}

#[test]
fn two_contents_for_one_number_are_slashed_and_nothing_else_is() {
    run(4, || {
        elect(1);
        let header = seal();
        let by_voter = |voter, header| (header, Party(voter).key().sign(Message::Batch(header).digest(DEPLOYMENT)));
        let accuse = |second| Voting::report_equivocation(by(9), Box::new([by_voter(2, header), second]));
        let other = Header { content: Content { new_root: 7.into(), ..header.content }, ..header };
        let next = Header { content: Content { number: 2, ..other.content }, ..header };
        let taken_over = Header { office: Office { round: 2, ..header.office }, ..header };
        for innocent in [by_voter(2, next), by_voter(2, taken_over), by_voter(3, other)] {
            assert_noop!(accuse(innocent), Refusal::NoEquivocation);
        }
        assert_noop!(accuse((other, by_voter(2, header).1)), Refusal::BadSignature);
        assert_ok!(accuse(by_voter(2, other)));
        assert_eq!((Balances::reserved_balance(account(2)), earned(9)), (0, BOND / 10));
    });
}

#[test]
fn storage_does_not_grow_with_history_even_with_a_dead_chain() {
    for chains in [&[0, 1][..], &[0]] {
        run(4, || {
            elect(1);
            let keys_after = |batches| {
                for _ in 0..batches {
                    produce(1..=4);
                    deliver(chains);
                }
                storage_keys()
            };
            assert_eq!(keys_after(HISTORY + 1), keys_after(HISTORY));
        });
    }
}
