//! The rules are enough together, and none can be left out.

use lockstep_model::*;
use stateright::{Checker, HasDiscoveries, Model};

fn explore(rules: Rules) -> impl Checker<Lockstep> {
    let checker = Lockstep::new(rules).checker().spawn_bfs().join();
    println!("{rules:?}: {} states, {} steps deep", checker.unique_state_count(), checker.max_depth());
    checker
}

/// Where a run that breaks a property ends.
fn counterexample(rules: Rules, property: &'static str) -> World {
    let search = Lockstep::new(rules).checker().finish_when(HasDiscoveries::AnyOf([property].into()));
    let path = search.spawn_bfs().join().discovery(property).expect("the property is broken");
    let end = *path.last_state();
    println!("against \"{property}\": {:?}", path.into_actions());
    end
}

#[test]
fn with_every_rule_each_interleaving_is_safe_and_can_still_settle() {
    explore(Rules::ALL).assert_properties();
}

#[test]
fn without_r1_a_producer_refunds_alice_on_one_chain_and_pays_bob_on_the_other() {
    let rules = Rules { certificates_bind: false, ..Rules::ALL };
    let [a, b] = counterexample(rules, SPENT_ONCE).proxies;
    assert!(a.has(Content::Refund) && b.has(Content::Transfer));
    let [a, b] = counterexample(rules, NO_FORK).proxies;
    assert_ne!(a.contents()[0], b.contents()[0]);
}

#[test]
fn without_r2_alice_revokes_what_bob_is_paid_and_her_chain_is_left_behind() {
    let rules = Rules { lock_before_use: false, ..Rules::ALL };
    for property in [SPENT_ONCE, CAN_AGREE] {
        let [a, b] = counterexample(rules, property).proxies;
        assert!(a.revoked && a.number() == 0 && b.has(Content::Transfer));
    }
}

#[test]
fn without_r3_a_refused_payout_leaves_its_chain_behind() {
    let [a, b] = counterexample(Rules { payouts_defer: false, ..Rules::ALL }, CAN_AGREE).proxies;
    assert!(a.has(Content::Transfer) && b.refuses && b.number() == 0);
}

#[test]
fn without_revoke_skip_a_chain_that_took_the_skip_is_left_behind() {
    let [a, b] = counterexample(Rules { revoke_skip: false, ..Rules::ALL }, CAN_AGREE).proxies;
    let (behind, ahead) = if a.number() < b.number() { (a, b) } else { (b, a) };
    assert_eq!(behind.rounds[0], RoundState::Skipped);
    assert_eq!(ahead.recorded[behind.number()].map(|batch| batch.round), Some(0));
}
