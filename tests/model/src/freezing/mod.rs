//! A model of freezing (R12), with a clock.
//!
//! Alice invokes twice on A, and each invocation pays Bob on B. A third bundle stays on B. Each bundle has a batch of
//! its own. Anyone, the voters included, may pause for any time, so A can become overdue at every stage of a batch.
//!
//! The quorum is honest, acts as one step, and signs batches in order. A batch is *signed* once a certificate could be
//! made for it. Rounds are left out: [`Rules::reach`] stands for proving, for any revoke-skip, and for delivery.

mod aggregator;
mod properties;
mod proxy;
mod world;

pub use aggregator::{Aggregator, Bundle};
pub use properties::{B_GOES_ON, Freezing, PAID_OR_REFUNDED};
pub use proxy::Proxy;
pub use world::{Action, World};

/// A length of time. Everything within one tick can happen in any order.
pub type Ticks = u8;

/// How long a lock waits until it is overdue. Only its order among the periods matters, so it is short.
pub const FREEZE_DELAY: Ticks = 3;
/// How long a notice runs.
pub const NOTICE: Ticks = 2;
/// How many times Alice invokes.
pub const INVOCATIONS: usize = 2;
/// How many batches settle all the work.
pub const BATCHES: usize = INVOCATIONS + 1;

/// Which rules are in force.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// The proxy freezes only after a notice.
    pub notice: bool,
    /// Voters know that the proxy gives no notice, and count the last part of its freeze delay as one.
    pub version_1: bool,
    /// The aggregator refunds the invocations of a chain that is under notice.
    pub refund: bool,
    /// Late in a notice, the aggregator holds an unsigned batch that spans both chains.
    pub hold: bool,
    /// The council may retire A, which releases a held batch.
    pub retire: bool,
    /// The assumption: a signed batch reaches A within this time.
    pub reach: Ticks,
}

impl Rules {
    /// The protocol as it is built, while the council keeps out.
    pub const ALL: Self =
        Self { notice: true, version_1: false, refund: true, hold: true, retire: false, reach: NOTICE / 2 };
}
