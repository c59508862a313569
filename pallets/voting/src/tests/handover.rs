//! Changes of seats and of keys, while a chain lags.

use super::*;
use lockstep_primitives::{keys::Sizes, message::possession};

fn announce(keys: KeySet) -> DispatchResult {
    Voting::announce_keys(RuntimeOrigin::root(), keys)
}

#[test]
fn the_old_voters_certify_the_batch_that_seats_a_newcomer_and_a_lagging_chain_gets_each_batch() {
    run(4, || {
        elect(1);
        produce(1..=4);
        deliver(&[0]);
        let signature = Party(5).key().sign(possession(DEPLOYMENT, [5; 32]));
        assert_ok!(Registry::register(by(5), signature, [5; 20], BOND));
        assert_ok!(Registry::answer_roll_call(by(5)));
        let handover = seal();
        assert_noop!(sign_as(5, Message::Batch(handover)), Refusal::NotSeated);
        sign(1..=3, Message::Batch(handover));
        prove();
        add_work();
        assert_noop!(seal_by(1), Refusal::NotSealable);
        deliver(&[0]);

        elect(5);
        let last = produce(3..=5);
        assert_eq!(Voting::delivery(3), None, "five voters have a quorum of four");
        sign(2..=2, Message::Batch(last));
        prove();
        deliver(&[0]);
        let [a, b, c] = [1, 2, 3].map(|number| Voting::delivery(number).unwrap().header.content);
        assert_eq!((a.next_voter_root, b.next_voter_root), (b.voter_root, c.voter_root));
        assert_ne!(b.voter_root, c.voter_root);
        deliver(&[1]);
        assert_eq!(Progress::<Test>::get().settled, 3);
    });
}

#[test]
fn a_voter_that_quit_signs_the_batch_that_unseats_it_and_no_later_one() {
    run(4, || {
        elect(1);
        attest(2..=4, &[deposit(9)]);
        assert_ok!(Registry::quit(by(4)));
        assert_ok!(Voting::seal(by(1)));
        assert_noop!(admit(&[deposit(9)]), Refusal::NotAttested);
        sign(2..=4, Message::Batch(header(1)));
        prove();
        deliver(&[0, 1]);
        let next = seal();
        assert_noop!(sign_as(4, Message::Batch(next)), Refusal::NotSeated);
    });
}

#[test]
fn keys_take_over_once_every_chain_is_ready_and_batches_in_flight_keep_theirs() {
    run(4, || {
        elect(1);
        let (old, new) = (keys(8).id(), keys(9).id());
        assert_ok!(announce(keys(9)));
        sign(1..=3, Message::Keys { serial: 1, key_id: new });
        pass_trial();
        assert_eq!(Signals::<Test>::get()[0].key_id, old);

        report(0, |report| report.keys_ready = 1);
        let in_flight = seal();
        report(1, |report| report.keys_ready = 1);
        let first = produce(1..=3);
        sign(1..=3, Message::Batch(in_flight));
        prove();
        assert_eq!([in_flight, first].map(|header| header.content.key_id), [old, new]);
        assert!(Voting::delivery(1).is_some() && Voting::delivery(2).is_some());

        deliver(&[0]);
        assert_noop!(announce(keys(10)), Refusal::TakeoverInFlight);
        deliver(&[1]);
        assert_ok!(announce(keys(10)));
        pass_trial();
        (0..2).for_each(|chain| report(chain, |report| report.keys_ready = 2));
        seal();
        assert!(!scheduler::KeySets::<Test>::contains_key(old));
    });
}

#[test]
fn a_second_announcement_replaces_the_first_and_waits_out_its_own_delay() {
    run(4, || {
        elect(1);
        assert_ok!(announce(keys(9)));
        let first = Message::Keys { serial: 1, key_id: keys(9).id() };
        sign(1..=3, first);
        (0..2).for_each(|chain| report(chain, |report| report.keys_ready = 1));
        assert_ok!(announce(keys(10)));
        assert_noop!(sign_as(4, first), Refusal::NotRequested);
        assert!(!scheduler::KeySets::<Test>::contains_key(keys(9).id()));
        assert!(scheduler::Jobs::<Test>::get().iter().all(|job| job.key_id == keys(10).id()));
        pass_trial();
        assert_eq!(seal().content.key_id, keys(8).id());
    });
}

#[test]
fn only_governance_announces_keys_and_only_for_these_seats() {
    run(4, || {
        assert_noop!(Voting::announce_keys(by(1), keys(9)), DispatchError::BadOrigin);
        assert_noop!(announce(trapdoor::keys(&Sizes { levels: 1, slots: vec![8] })), Refusal::WrongSeats);
    });
}

/// Announces keys whose delay has passed on both chains.
fn announce_and_wait() {
    assert_ok!(announce(keys(9)));
    (0..2).for_each(|chain| report(chain, |report| report.keys_ready = 1));
}

#[test]
fn keys_that_no_prover_has_proved_with_never_take_over_and_hold_nothing_up() {
    run(4, || {
        elect(1);
        announce_and_wait();
        hold_keys(1..=4);
        assert_eq!(seal().content.key_id, keys(8).id());
        assert_eq!(Voting::safeguards().trial.unwrap().unproved, [Circuit::Certificate, Circuit::Chunk(0)]);
        assert_eq!(Voting::safeguards().format, 1);
        prove();
        assert_eq!((seal().content.key_id, Voting::safeguards().format), (keys(9).id(), 2));
    });
}

#[test]
fn keys_take_over_only_once_a_quorum_has_shown_that_it_holds_them() {
    run(4, || {
        announce_and_wait();
        prove();
        hold_keys(1..=2);
        assert_noop!(Voting::hold_keys(by(2), holding(1)), Refusal::NotOnTrial);
        assert_noop!(Voting::hold_keys(by(3), holding(1)), Refusal::BadProof);
        let no_exit = Holding { exit: holding(2).ticket, ..*holding(2) };
        assert_noop!(Voting::hold_keys(by(3), Box::new(no_exit)), Refusal::BadProof);
        assert_eq!(Voting::keys_ready(), None);
        hold_keys(3..=3);
        assert_eq!(Voting::keys_ready(), Some(keys(9).id()));

        assert_ok!(announce(keys(10)));
        assert!(Holders::<Test>::get().is_empty());
    });
}

#[test]
fn no_takeover_is_sealed_once_the_keys_are_near_to_lapsing_on_one_chain() {
    run(4, || {
        announce_and_wait();
        pass_trial();
        expect(1..=4, 1, Outlook { keys_until: State::time(), ..Outlook::default() });
        assert!(Voting::sealable());
        advance(1);
        assert!(!Voting::sealable());
    });
}

#[test]
fn a_retired_chain_no_longer_blocks_new_keys_once_its_last_bundles_are_sealed() {
    run(4, || {
        elect(1);
        assert_ok!(announce(keys(9)));
        pass_trial();
        report(0, |report| report.keys_ready = 1);
        produce(1..=4);
        deliver(&[0]);
        add_work();
        assert_eq!((Voting::keys_ready(), Progress::<Test>::get().settled), (None, 0));

        assert_noop!(Voting::retire_chain(by(1), 1), DispatchError::BadOrigin);
        assert_ok!(Voting::retire_chain(RuntimeOrigin::root(), 1));
        for chain in [1, 2] {
            assert_noop!(Voting::retire_chain(RuntimeOrigin::root(), chain), Refusal::NotRetirable);
        }
        assert_eq!(Progress::<Test>::get().settled, 1);
        assert_eq!([seal(), seal()].map(|header| header.content.key_id), [keys(8).id(), keys(9).id()]);
        assert_eq!(Voting::safeguards().chains[1].retired_after, Some(2));
    });
}
