//! The notice of a freeze, and the window of announced keys. The freeze delay is 60 s, so a notice runs for 15.

use super::*;

fn lock_at(time: u64) {
    Now::set(time);
    pay_in(NATIVE, 10);
}

fn freeze_at(time: u64, index: u64) -> DispatchResult {
    Now::set(time);
    Proxy::freeze(signed(BOB), index)
}

#[test]
fn a_freeze_needs_a_notice_that_has_run_out() {
    run(|| {
        lock_at(100);
        lock_at(170);
        assert_noop!(freeze_at(160, 0), Refusal::NotOverdue);
        assert_ok!(freeze_at(171, 0));
        System::assert_last_event(Event::NoticeGiven { index: 0, ends_at: 186 }.into());
        assert_eq!((timers().noticed_at, timers().notice_period, Frozen::<Test>::get()), (Some(171), 15, false));
        assert_noop!(freeze_at(186, 0), Refusal::NoticeRunning);
        assert_noop!(freeze_at(187, 1), Refusal::NotOverdue);
        assert_ok!(freeze_at(187, 0));
        assert!(Frozen::<Test>::get());
    })
}

#[test]
fn a_notice_lapses_once_nothing_is_overdue_and_the_next_starts_afresh() {
    run(|| {
        [100, 101, 110].into_iter().for_each(lock_at);
        assert_ok!(freeze_at(162, 0));
        Now::set(170);
        consume(Outcome::Refunded, 1);
        assert_eq!(timers().noticed_at, Some(162));
        consume(Outcome::Refunded, 1);
        System::assert_has_event(Event::NoticeLapsed.into());
        assert_eq!(timers().noticed_at, None);

        assert_ok!(freeze_at(500, 2));
        assert_noop!(freeze_at(501, 2), Refusal::NoticeRunning);
        // A batch still lands after the notice has run out.
        Now::set(600);
        consume(Outcome::Refunded, 1);
        assert_eq!((timers().noticed_at, Frozen::<Test>::get()), (None, false));
    })
}

#[test]
fn serving_one_overdue_entry_does_not_save_a_proxy_from_the_next() {
    run(|| {
        [100, 101].into_iter().for_each(lock_at);
        assert_ok!(freeze_at(162, 0));
        consume(Outcome::Refunded, 1);
        assert_ok!(freeze_at(178, 1));
        assert!(Frozen::<Test>::get());
    })
}

#[test]
fn the_oldest_lock_stands_until_its_last_entry_is_consumed() {
    run(|| {
        (0..7).for_each(|_| queue(NATIVE, 10, 0));
        assert_eq!(timers().oldest_lock, None);
        for (time, up_to) in [(10, 2), (15, 1), (20, 5), (30, 6)] {
            Now::set(time);
            assert_ok!(Proxy::lock(signed(BOB), up_to));
        }
        for oldest in [10, 10, 20, 20, 20, 30] {
            assert_eq!(timers().oldest_lock, Some(oldest));
            consume(Outcome::Refunded, 1);
        }
        assert_eq!(timers().oldest_lock, None);
        lock_at(40);
        assert_eq!(timers().oldest_lock, Some(40));
    })
}

#[test]
fn announced_keys_are_usable_for_two_freeze_delays() {
    for time in [180, 299] {
        run(|| {
            announce(1);
            assert_eq!(timers().keys_lapse_at, Some(300));
            Now::set(179);
            assert_noop!(take_over(), Refusal::KeysNotYetUsable);
            Now::set(time);
            assert_ok!(take_over());
            assert_eq!((timers().keys_lapse_at, Proxy::status().unwrap().key_id), (None, keys(2).id()));
        })
    }
}

#[test]
fn keys_lapse_and_wait_a_whole_delay_when_announced_again() {
    run(|| {
        announce(1);
        Now::set(300);
        assert_noop!(take_over(), Refusal::KeysLapsed);
        announce(2);
        assert_noop!(take_over(), Refusal::KeysNotYetUsable);
        Now::set(480);
        assert_ok!(take_over());
    })
}
