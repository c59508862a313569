//! Windows of more than eight batches.

use super::{
    skipping::skip,
    traffic::{admit_with, batch_on, charge, partial, reach},
    *,
};
use lockstep_primitives::{batch::MAX_BATCH_BUNDLES, leaf::Asset};

/// Widens the window, and lifts the limits that would bind first.
fn widen(window: u32) {
    assert_ok!(Voting::set_window(RuntimeOrigin::root(), window));
    let parameters = Parameters { max_unproved: u32::MAX, ..PARAMETERS };
    assert_ok!(Voting::set_parameters(RuntimeOrigin::root(), Parameters { deadline: 1_000, ..parameters }));
    state::Settings::<Test>::mutate(|settings| settings.max_backlog = 4_096);
}

/// Seals, and takes the batch for proved without a signature or a pairing.
fn seal_proved() {
    assert_ok!(seal_by(1));
    scheduler::Jobs::<Test>::kill();
    LastProved::<Test>::put(Progress::<Test>::get().sealed);
}

/// Gives the producer a bundle that touches this chain alone, and that has paid so much for its batch.
fn invoke_on(chain: Chain, collected: u128) {
    let asset = Asset { chain, ..A };
    let invocation = Invocation::from(&signed(vec![Party::ALICE.receive(asset, 1), Party::ALICE.put(asset)], &[]));
    let sequence = state::Progress::<Test>::get().next;
    assert_ok!(State::admit(chain, &[invocation], |_| None));
    state::Bills::<Test>::mutate_extant(sequence, |(bill, _)| bill.collected = collected);
    state::OpenTab::<Test>::mutate(|tab| tab.bill.collected += collected);
}

#[test]
fn only_governance_sets_the_window_and_only_within_its_bounds() {
    run(4, || {
        assert_noop!(Voting::set_window(by(1), 9), DispatchError::BadOrigin);
        for window in [7, 257] {
            assert_noop!(Voting::set_window(RuntimeOrigin::root(), window), Refusal::BadWindow);
        }
        assert_eq!(Voting::traffic().window, 8);
    });
}

#[test]
fn the_widest_window_fills_and_then_its_batches_are_all_paid_for_stamped_and_released() {
    run(4, || {
        partial();
        widen(MAX_AT_RISK);
        for _ in 0..MAX_AT_RISK {
            invoke_on(0, 0);
            seal_proved();
        }
        invoke_on(0, 0);
        assert_noop!(seal_by(1), Refusal::NotSealable);
        reach(0, MAX_AT_RISK.into());
        advance(MAX_AT_RISK / BATCHES_PER_BLOCK);
        assert_eq!((Progress::<Test>::get().released, Voting::sealable()), (MAX_AT_RISK.into(), true));
        assert!(state::Timelines::<Test>::iter_values().all(|(_, timeline)| timeline.settled.is_some()));
    });
}

#[test]
fn past_eight_a_batch_waits_until_it_is_paid_for_however_long_that_takes() {
    run(4, || {
        charge();
        widen(16);
        for _ in 0..LEAST_WINDOW {
            admit_with([1 << 30; 3]);
            seal_proved();
        }
        admit_with([200_000; 3]);
        advance(20);
        assert!(State::worth_sealing() && !Voting::sealable());
        admit_with([1 << 30; 3]);
        assert_ok!(seal_by(1));
    });
}

#[test]
fn past_eight_a_chain_records_only_what_that_batch_has_paid_for_and_a_leg_can_name() {
    run(4, || {
        charge();
        widen(MAX_AT_RISK);
        for _ in 0..129 {
            invoke_on(1, 200);
            seal_proved();
        }
        invoke_on(0, 0);
        invoke_on(1, 20_000);
        let with = |collected| {
            frame_support::hypothetically!({
                invoke_on(1, collected);
                Voting::sealable()
            })
        };
        assert!(!with(1 << 40), "chain 0 needs 129 batches");
        reach(1, 1);
        assert_eq!([0, 10_000].map(with), [false, true], "recording 128 is worth 25,600");
        assert_ok!(State::admit_revoked(1, MAX_BATCH_BUNDLES));
        assert!(!with(1 << 40), "what a later batch pays does not count");
    });
}

#[test]
fn a_change_of_seats_waits_until_few_batches_are_at_risk_and_so_does_all_behind_it() {
    run(4, || {
        partial();
        widen(16);
        for _ in 0..9 {
            invoke_on(0, 0);
            seal_proved();
        }
        invoke_on(0, 0);
        assert!(Voting::sealable());
        assert_ok!(Registry::quit(by(4)));
        for (number, sealable) in [(1, false), (2, true)] {
            reach(0, number);
            assert_eq!(Voting::sealable(), sealable);
        }
    });
}

#[test]
fn the_producer_is_told_how_many_batches_are_full_and_no_more_than_32_go_unproved() {
    run(4, || {
        partial();
        widen(MAX_AT_RISK);
        assert_eq!(Voting::traffic().seals, 0);
        for (count, seals) in [(1, 1), (MAX_BATCH_BUNDLES, 1), (MAX_BATCH_BUNDLES, 2)] {
            assert_ok!(State::admit_revoked(0, count));
            assert_eq!(Voting::traffic().seals, seals);
        }
        for _ in 0..MAX_PROVING {
            assert_ok!(seal_by(1));
            assert_ok!(State::admit_revoked(0, 1));
        }
        assert_noop!(seal_by(1), Refusal::NotSealable);
        sign(1..=3, Message::Batch(header(1)));
        prove();
        advance(1);
        assert_eq!(Voting::traffic().seals, 1);
    });
}

#[test]
fn the_batches_of_a_skipped_round_pass_to_the_next_producer_as_fast_as_they_are_proved_again() {
    run(4, || {
        partial();
        widen(64);
        let skipped = InOffice::<Test>::get().unwrap().round;
        batch_on(&[0]);
        for _ in 1..40 {
            assert_ok!(State::admit_revoked(0, 1));
            seal_proved();
        }
        assert_ok!(Voting::set_parameters(RuntimeOrigin::root(), Parameters { max_unproved: 64, ..PARAMETERS }));
        Due::<Test>::kill();
        skip(skipped);
        let round = elect(2);
        let taken = || (1..=40).filter(|&number| header(number).office.round == round).count();
        assert_eq!(taken(), 8);
        advance(5);
        assert_ok!(State::admit_revoked(0, 1));
        assert_eq!((taken(), Voting::sealable()), (32, false));
        (1..=9).for_each(|number| sign(1..=3, Message::Batch(header(number))));
        prove();
        advance(5);
        assert_eq!((taken(), Voting::sealable()), (40, true));
    });
}
