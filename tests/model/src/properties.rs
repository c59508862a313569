//! What must hold in every reachable state, and the races that the search must come across.

use crate::{A, Action, B, BATCHES, Content, RoundState, Rules, World};
use stateright::{Model, Property};
use std::{collections::HashMap, sync::Mutex};

/// Safety: proxies that both have a batch have the same content for it.
pub const NO_FORK: &str = "the proxies never pin different roots";
/// Safety: Bob is never paid with funds that Alice has back.
pub const SPENT_ONCE: &str = "the deposit is spent once";
/// Recovery: honest parties alone can bring both proxies to one root.
pub const CAN_AGREE: &str = "the proxies can still agree";
/// Recovery: honest parties alone can settle all the work on both chains.
pub const CAN_SETTLE: &str = "everything can still settle";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Goal {
    Agreed,
    Settled,
}

/// The protocol under some rules.
pub struct Lockstep {
    rules: Rules,
    reachable: Mutex<HashMap<(Goal, World), bool>>,
}

impl Lockstep {
    /// A model to check.
    pub fn new(rules: Rules) -> Self {
        Self { rules, reachable: Mutex::default() }
    }

    /// Whether dependable actions lead to the goal. No action can be undone, so the recursion ends.
    fn can_reach(&self, goal: Goal, world: &World) -> bool {
        let agreed = world.proxies[A].contents() == world.proxies[B].contents();
        if agreed && (goal == Goal::Agreed || world.aggregator.settled() == BATCHES) {
            return true;
        }
        let memory = || self.reachable.lock().expect("nothing panics while it holds the lock");
        if let Some(&known) = memory().get(&(goal, *world)) {
            return known;
        }
        let mut next = world.dependable().into_iter().filter_map(|action| world.after(action, &self.rules));
        let found = next.any(|next| self.can_reach(goal, &next));
        memory().insert((goal, *world), found);
        found
    }
}

impl Model for Lockstep {
    type State = World;
    type Action = Action;

    fn init_states(&self) -> Vec<World> {
        vec![World::default()]
    }

    fn actions(&self, world: &World, actions: &mut Vec<Action>) {
        actions.extend(world.dependable());
        for action in world.undependable(&self.rules) {
            if !actions.contains(&action) {
                actions.push(action);
            }
        }
    }

    fn next_state(&self, world: &World, action: Action) -> Option<World> {
        world.after(action, &self.rules)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![
            Property::always(NO_FORK, |_, World { proxies: [a, b], .. }| {
                a.contents().into_iter().zip(b.contents()).all(|(a, b)| a.zip(b).is_none_or(|(a, b)| a == b))
            }),
            Property::always(SPENT_ONCE, |_, World { proxies: [a, b], .. }| {
                !(b.has(Content::Transfer) && (a.revoked || a.has(Content::Refund)))
            }),
            Property::always(CAN_AGREE, |model: &Self, world| model.can_reach(Goal::Agreed, world)),
            Property::always(CAN_SETTLE, |model: &Self, world| model.can_reach(Goal::Settled, world)),
            Property::sometimes("a skip reaches B while the batch reaches A", |_, World { proxies: [a, b], .. }| {
                a.recorded[0].is_some_and(|x| x.round == 0) && b.number() == 0 && b.rounds[0] == RoundState::Skipped
            }),
            Property::sometimes("one batch lands under two rounds", |_, World { proxies: [a, b], .. }| {
                a.recorded[0].zip(b.recorded[0]).is_some_and(|(a, b)| a.round != b.round)
            }),
            Property::sometimes("a round is reopened", |_, world: &World| {
                world.proxies[B].rounds[0] == RoundState::Reopened
            }),
            Property::sometimes("a revoked invocation is consumed", |_, world: &World| {
                world.proxies[A].has(Content::Revoked)
            }),
            Property::sometimes("a payout becomes a claim", |_, world: &World| world.proxies[B].deferred),
        ]
    }
}
