//! The notice, refunding under it and holding late in it are enough together, and none can be left out.

use lockstep_model::{B, freezing::*};
use stateright::{Checker, HasDiscoveries, Model};

fn explore(rules: Rules) -> impl Checker<Freezing> {
    let checker = Freezing(rules).checker().spawn_bfs().join();
    println!("{rules:?}: {} states, {} steps deep", checker.unique_state_count(), checker.max_depth());
    checker
}

/// A shortest run that breaks a property, and where it ends.
fn counterexample(rules: Rules, property: &'static str) -> (Vec<Action>, World) {
    let search = Freezing(rules).checker().finish_when(HasDiscoveries::AnyOf([property].into()));
    let path = search.spawn_bfs().join().discovery(property).expect("the property is broken");
    let (end, actions) = (*path.last_state(), path.into_actions());
    println!("{rules:?}, against \"{property}\": {actions:?}");
    (actions, end)
}

/// A shortest run in which Bob is paid on B, and the frozen A refunds Alice.
fn paid_twice(rules: Rules) -> (Vec<Action>, World) {
    let (actions, end) = counterexample(rules, PAID_OR_REFUNDED);
    assert!(actions.contains(&Action::Finalize(B)) && actions.contains(&Action::Refund(0)));
    assert!(end.a.frozen && end.a.number == 0);
    (actions, end)
}

#[test]
fn with_every_rule_no_bundle_is_both_paid_and_refunded() {
    explore(Rules::ALL).assert_properties();
}

#[test]
fn without_the_notice_alice_finalizes_on_b_freezes_a_and_is_refunded() {
    // Nothing that the aggregator does makes up for it, and neither does delivery within the same tick.
    for rules in [Rules { refund: false, hold: false, ..Rules::ALL }, Rules::ALL, Rules { reach: 0, ..Rules::ALL }] {
        let (actions, _) = paid_twice(Rules { notice: false, ..rules });
        assert_eq!(actions.iter().filter(|&&action| action == Action::Freeze).count(), 1);
    }
}

#[test]
fn without_holding_a_batch_that_is_signed_too_late_pays_bob_and_misses_a() {
    let (_, end) = paid_twice(Rules { hold: false, ..Rules::ALL });
    assert_eq!(end.a.notice, Some(NOTICE));
}

#[test]
fn without_refunding_an_overdue_invocation_is_held_and_stops_b() {
    let rules = Rules { refund: false, ..Rules::ALL };
    let (_, end) = counterexample(rules, B_GOES_ON);
    assert!(end.a.frozen && end.aggregator.holds(&rules));
    // Holding alone keeps the funds safe.
    explore(rules).assert_no_discovery(PAID_OR_REFUNDED);
}

#[test]
fn a_signed_batch_that_takes_more_than_half_a_notice_can_miss_a() {
    paid_twice(Rules { reach: NOTICE / 2 + 1, ..Rules::ALL });
}

#[test]
fn retiring_a_releases_a_held_batch_although_a_refunds_it() {
    let (_, end) = paid_twice(Rules { retire: true, ..Rules::ALL });
    assert!(end.aggregator.retired);
}

#[test]
fn a_proxy_without_a_notice_is_safe_once_voters_close_its_chain_a_notice_early() {
    let checker = explore(Rules { notice: false, version_1: true, ..Rules::ALL });
    checker.assert_no_discovery(PAID_OR_REFUNDED);
    checker.assert_no_discovery(B_GOES_ON);
}
