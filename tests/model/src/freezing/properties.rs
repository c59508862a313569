//! What must hold in every reachable state, and the cases that the search must come across.

use super::{Action, BATCHES, Bundle, Rules, World};
use stateright::{Model, Property};

/// Safety (R12): Bob is never paid for an invocation that Alice has back.
pub const PAID_OR_REFUNDED: &str = "no bundle is paid on one chain and refunded on another";
/// A batch that is held when A freezes stops B too, until the council acts. No one can bring that about with an
/// invocation that the aggregator meets only once A is overdue.
pub const B_GOES_ON: &str = "what is admitted while A is overdue never stops B";

/// Freezing under some rules.
pub struct Freezing(pub Rules);

impl Freezing {
    /// The batch that no batch can follow any more, on any chain.
    fn stuck_at(&self, World { aggregator, a, .. }: &World) -> Option<Bundle> {
        (a.frozen && aggregator.holds(&self.0)).then(|| aggregator.batches[aggregator.signed])?
    }
}

impl Model for Freezing {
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
            Property::always(PAID_OR_REFUNDED, |_, world: &World| world.paid().all(|index| !world.a.refunded[index])),
            Property::always(B_GOES_ON, |model: &Self, world| {
                !matches!(model.stuck_at(world), Some(Bundle::Transfer { overdue: true, .. }))
            }),
            Property::sometimes("a batch is held for good", |model: &Self, world| model.stuck_at(world).is_some()),
            Property::sometimes("a notice lapses, and the next entry brings another", |_, world: &World| {
                world.a.lapsed && world.a.notice.is_some()
            }),
            Property::sometimes("a refund ends a notice, and the next invocation is paid", |_, world: &World| {
                world.a.lapsed && world.a.refunded[0] && world.paid().eq([1])
            }),
            Property::sometimes("a frozen A refunds Alice, and B takes every batch", |_, world: &World| {
                world.a.frozen && world.a.number == 0 && world.a.refunded == [true; 2] && world.b == BATCHES
            }),
        ]
    }
}
