//! Skips, take-overs and revocations.

use super::*;

/// Lets the deadline pass, and has a quorum of four voters skip the round.
pub(super) fn skip(round: Round) {
    advance(PARAMETERS.deadline + 2);
    sign(1..=3, Message::Skip(round));
}

#[test]
fn a_producer_without_work_is_never_overdue() {
    run(4, || {
        let round = elect(1);
        advance(5 * PARAMETERS.deadline);
        assert_noop!(sign_as(2, Message::Skip(round)), Refusal::NotRequested);
    });
}

#[test]
fn a_producer_that_does_not_seal_is_skipped_after_its_deadline_by_a_quorum() {
    run(4, || {
        let round = elect(1);
        add_work();
        advance(PARAMETERS.deadline + 1);
        assert_noop!(sign_as(2, Message::Skip(round)), Refusal::NotRequested);
        advance(1);
        sign(2..=3, Message::Skip(round));
        assert_eq!(producer(), Some(1));
        assert_noop!(seal_by(1), Refusal::NotSealable);
        sign(4..=4, Message::Skip(round));
        assert_eq!(producer(), None);
        // It sealed nothing, so no batch of its round can turn up.
        assert_noop!(sign_as(2, Message::RevokeSkip(round)), Refusal::NotRequested);
        elect(2);
        prove();
        assert_eq!(signals(), [Message::Skip(round)]);
        assert_ok!(Voting::seal(by(2)));
    });
}

#[test]
fn the_next_producer_takes_over_the_same_content_and_its_chunk_proofs() {
    run(4, || {
        let skipped = elect(1);
        let (old, chunks) = (produce(1..=4), Voting::delivery(1).unwrap().chunks);
        skip(skipped);
        let (round, new) = (elect(2), header(1));
        assert_eq!((new.content, new.office.round, new.office.producer), (old.content, round, [2; 32]));
        assert_eq!(Voting::delivery(1), None);
        assert_noop!(sign_as(1, Message::Batch(old)), Refusal::NotRequested);
        sign(2..=4, Message::Batch(new));
        prove();
        assert_eq!(Voting::delivery(1).map(|batch| (batch.header, batch.chunks)), Some((new, chunks)));
    });
}

#[test]
fn an_earlier_rounds_overdue_batch_passes_to_the_producer_in_office() {
    run(4, || {
        assert_ok!(Voting::set_parameters(RuntimeOrigin::root(), Parameters { term: 0, ..PARAMETERS }));
        let first = elect(1);
        seal();
        let second = elect(2);
        skip(first);
        assert_eq!((producer(), header(1).office.round), (Some(2), second));
    });
}

#[test]
fn a_skip_is_revoked_when_its_batch_turns_up_and_no_one_is_blamed() {
    run(4, || {
        let round = elect(1);
        produce(1..=4);
        skip(round);
        elect(2);
        deliver(&[0]);
        sign(1..=3, Message::RevokeSkip(round));
        prove();
        assert_eq!(signals(), [Message::Skip(round), Message::RevokeSkip(round)]);
        assert!(Skips::<Test>::get()[0].revoked && Missed::<Test>::iter().next().is_none());
        deliver(&[1]);
        assert_eq!(Progress::<Test>::get().released, 1);
    });
}

#[test]
fn a_skip_stays_requested_if_the_batch_lands_meanwhile_and_is_marked_for_revoking() {
    run(4, || {
        let round = elect(1);
        produce(1..=4);
        advance(PARAMETERS.deadline + 2);
        deliver(&[0]);
        sign(1..=3, Message::Skip(round));
        assert!(Skips::<Test>::get()[0].reached);
    });
}

#[test]
fn no_revocation_is_requested_under_keys_that_are_gone() {
    run(4, || {
        let round = elect(1);
        produce(1..=4);
        skip(round);
        elect(2);
        prove();
        deliver(&[0, 1]);
        for (serial, slots) in [(1, 9), (2, 10)] {
            assert_ok!(Voting::announce_keys(RuntimeOrigin::root(), keys(slots)));
            pass_trial();
            (0..2).for_each(|chain| report(chain, |report| report.keys_ready = serial));
            produce(1..=4);
            deliver(&[0, 1]);
        }
        assert_noop!(sign_as(1, Message::RevokeSkip(round)), Refusal::NotRequested);
    });
}

#[test]
fn storage_does_not_grow_with_skips() {
    run(4, || {
        add_work();
        let keys_after = |skips| {
            for _ in 0..skips {
                skip(elect(1));
                prove();
            }
            storage_keys()
        };
        assert_eq!(keys_after(MAX_SKIPPED), keys_after(3));
    });
}

#[test]
fn a_revoked_skip_is_remembered_until_the_chain_that_lags_has_its_batch() {
    run(4, || {
        let round = elect(1);
        produce(1..=4);
        skip(round);
        elect(2);
        deliver(&[0]);
        sign(1..=3, Message::RevokeSkip(round));
        add_work();
        let mut next = InOffice::<Test>::get().unwrap().round;
        for _ in 1..MAX_SKIPPED {
            skip(next);
            next = elect(1);
            prove();
        }
        advance(5 * PARAMETERS.deadline);
        assert_noop!(sign_as(1, Message::Skip(next)), Refusal::NotRequested);
        assert!(signals().contains(&Message::RevokeSkip(round)));

        deliver(&[1]);
        skip(next);
        prove();
        assert!(!signals().contains(&Message::RevokeSkip(round)));
    });
}
