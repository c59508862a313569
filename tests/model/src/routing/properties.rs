//! What must hold in every reachable state, and the cases that the search must come across.

use super::{Action, Batches, C, CHAINS, Rules, World};
use crate::A;
use stateright::{Model, Property};

/// R6: if the aggregator is lost now, the chains' records are enough.
pub const CAN_FINISH: &str = "a batch that one chain has settled can be brought to every chain that it touches";
/// R11: a chain's numbers have gaps only where a batch leaves it alone.
pub const NONE_SKIPPED: &str = "no chain skips a batch of its own";
/// R13: if any chain dies now, the others settle all their batches, and the window moves past every batch.
pub const OTHERS_GO_ON: &str = "a dead chain does not stop the others";

/// Routing under some rules.
pub struct Routing(pub Rules);

impl Routing {
    fn can_finish(&self, world: &World) -> bool {
        let mut settled = world.proxies.iter().flat_map(|proxy| proxy.settled.iter());
        let end = world.without_aggregator(&self.0);
        settled
            .all(|x| (0..CHAINS).all(|chain| end[chain].settled.contains(x) == world.aggregator.own(chain).contains(x)))
    }

    fn none_skipped(&self, World { aggregator, proxies }: &World) -> bool {
        let due = |chain, last| aggregator.own(chain).iter().filter(move |&number| number <= last);
        proxies.iter().enumerate().all(|(chain, proxy)| proxy.settled.iter().eq(due(chain, proxy.number())))
    }

    fn others_go_on(&self, world: &World) -> bool {
        (0..CHAINS).all(|dead| {
            let World { aggregator, proxies } = world.without_chain(dead, &self.0);
            aggregator.delivered() == aggregator.sealed
                && (0..CHAINS).all(|chain| chain == dead || proxies[chain].settled == aggregator.own(chain))
        })
    }
}

impl Model for Routing {
    type State = World;
    type Action = Action;

    fn init_states(&self) -> Vec<World> {
        vec![World::default()]
    }

    fn actions(&self, _: &World, actions: &mut Vec<Action>) {
        actions.extend(Action::all());
    }

    fn next_state(&self, world: &World, action: Action) -> Option<World> {
        world.after(action, &self.0)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![
            Property::always(CAN_FINISH, Self::can_finish),
            Property::always(NONE_SKIPPED, Self::none_skipped),
            Property::always(OTHERS_GO_ON, Self::others_go_on),
            Property::sometimes("a chain settles across a gap, and records nothing", |_, world: &World| {
                world.proxies[A].settled.iter().eq([1, 3]) && world.proxies[A].recorded == Batches::default()
            }),
            Property::sometimes("a chain needs a batch that it shares no chain with", |_, world: &World| {
                let aggregator = &world.aggregator;
                let apart = (0..CHAINS).all(|chain| aggregator.leg(1, chain).and(aggregator.leg(3, chain)).is_none());
                apart && aggregator.leg(3, C).is_some_and(|leg| leg.needs.iter().eq([1, 2]))
            }),
            Property::sometimes("every batch is delivered, and none is settled", |_, world: &World| {
                world.aggregator.delivered() == 3 && world.proxies.iter().all(|proxy| proxy.number() == 0)
            }),
        ]
    }
}
