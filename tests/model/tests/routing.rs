//! Chains can leave batches out and keep R4, R6, R7 and R13, and none of the checks for that can be left out.

use lockstep_model::{A, B, lying, routing::*, traffic};
use stateright::{Checker, Model};
use std::{
    collections::{HashSet, VecDeque},
    fmt::Debug,
    hash::Hash,
};

fn explore<M: Model + Send + Sync + 'static>(model: M)
where
    M::State: Clone + Debug + Eq + Hash + Send + Sync,
    M::Action: Clone + Debug + Eq,
{
    let checker = model.checker().spawn_bfs().join();
    println!("{} states, {} steps deep", checker.unique_state_count(), checker.max_depth());
    checker.assert_properties();
}

/// The first of the shortest runs that break a property, and where it ends. The checker may give a longer one.
fn counterexample<M>(model: M, property: &'static str) -> (Vec<M::Action>, M::State)
where
    M: Model<State: Clone + Eq + Hash, Action: Clone + Debug>,
{
    let (holds, mut seen) = (model.property(property).condition, HashSet::new());
    let mut runs: VecDeque<_> = model.init_states().into_iter().map(|state| (Vec::new(), state)).collect();
    loop {
        let (actions, state) = runs.pop_front().expect("the property is broken");
        if !holds(&model, &state) {
            println!("against \"{property}\": {actions:?}");
            return (actions, state);
        }
        let steps = model.next_steps(&state).into_iter().filter(|(_, next)| seen.insert(next.clone()));
        runs.extend(steps.map(|(action, next)| ([actions.clone(), vec![action]].concat(), next)));
    }
}

/// A shortest run after which some chain has settled the last batch, and no chain has a copy of the first.
fn first_batch_lost(rules: Rules) -> Vec<Action> {
    let (actions, end) = counterexample(Routing(rules), CAN_FINISH);
    assert!(end.proxies.iter().any(|proxy| proxy.number() == end.aggregator.sealed));
    assert!(end.proxies.iter().all(|proxy| !proxy.copies.contains(1)));
    actions
}

#[test]
fn with_every_rule_anyone_can_finish_and_a_dead_chain_stops_no_other() {
    explore(Routing(Rules::ALL));
}

#[test]
fn without_the_link_a_chain_skips_a_batch_of_its_own() {
    let (_, end) = counterexample(Routing(Rules { link: false, ..Rules::ALL }), NONE_SKIPPED);
    assert!(end.aggregator.own(A).iter().eq([1, 2]) && end.proxies[A].settled.iter().eq([2]));
}

#[test]
fn without_the_needs_one_chain_pays_out_on_a_batch_that_the_other_can_never_reach() {
    assert_eq!(first_batch_lost(Rules { needs: false, ..Rules::ALL }).len(), 3);
}

#[test]
fn without_verifying_what_is_recorded_a_forgery_meets_a_need() {
    assert!(first_batch_lost(Rules { verify: false, ..Rules::ALL }).contains(&Action::Forge(B, 1)));
}

#[test]
fn counting_a_recorded_batch_that_is_not_the_oldest_takes_the_oldest_for_safe() {
    let actions = first_batch_lost(Rules { oldest: false, ..Rules::ALL });
    assert!(actions.iter().any(|action| matches!(action, Action::Report(_, 2))));
}

#[test]
fn without_recording_stranded_batches_a_dead_chain_blocks_the_window() {
    let rules = Rules { stranded: false, ..Rules::ALL };
    let (actions, end) = counterexample(Routing(rules), OTHERS_GO_ON);
    assert_eq!(actions, [Action::Seal([true, false, false])]);
    assert_eq!(end.without_chain(A, &rules).aggregator.delivered(), 0);
}

#[test]
fn releasing_a_needed_batch_leaves_its_only_copy_on_a_chain_that_may_die() {
    let rules = Rules { keep_needed: false, ..Rules::ALL };
    let (_, end) = counterexample(Routing(rules), OTHERS_GO_ON);
    assert!(end.aggregator.held(&rules).iter().eq([2]) && end.aggregator.own(B).iter().eq([2]));
    assert_eq!(end.without_chain(A, &rules).proxies[B].number(), 0);
}

/// A shortest run in which liars break a property: the chain that takes their last batch, and that batch.
fn lie(rules: lying::Rules, property: &'static str) -> (usize, lying::Batch) {
    match counterexample(lying::Lying(rules), property).0[..] {
        [.., lying::Action::Finalize(chain, batch)] => (chain, batch),
        _ => panic!("the run does not end with a batch"),
    }
}

#[test]
fn with_every_rule_liars_take_no_plain_balance_and_void_no_exit() {
    explore(lying::Lying(lying::Rules::ALL));
}

#[test]
fn without_the_old_root_liars_invent_a_proxys_own_subtree() {
    for property in [lying::NONE_TAKEN, lying::NONE_VOIDED] {
        let (chain, batch) = lie(lying::Rules { old_root: false, ..lying::Rules::ALL }, property);
        assert_eq!(batch.opens, chain);
    }
}

#[test]
fn without_a_mark_for_a_read_liars_void_a_forced_exit() {
    let (chain, batch) = lie(lying::Rules { mark_reads: false, ..lying::Rules::ALL }, lying::NONE_VOIDED);
    assert_eq!((batch.bundle, batch.opens), (lying::Bundle::ForcedExit, chain));
}

#[test]
fn without_the_tie_liars_drain_a_chain_from_a_leaf_that_they_invent_on_another() {
    let (chain, batch) = lie(lying::Rules { tie: false, ..lying::Rules::ALL }, lying::NONE_TAKEN);
    assert!(batch.old.asset == chain && batch.opens != chain);
}

#[test]
fn in_the_simulation_a_rare_chain_records_what_is_at_risk_and_an_untouched_one_nothing() {
    let at_risk = (traffic::DELIVERY + traffic::FINALITY) / traffic::SEAL_EVERY;
    for (window, most) in [(8, 7), (128, at_risk - 1)] {
        // B and C have a transfer in every second, so in every batch.
        let [a, b, _, d] = traffic::simulate(&[([0, 1], 3_600), ([1, 2], 1)], window).recorded;
        assert_eq!((a.iter().max(), b.iter().max(), d.len()), (Some(&most), Some(&0), 0));
    }
}
