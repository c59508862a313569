//! A model of the round and proxy rules, for the `stateright` checker.
//!
//! There are two chains, two rounds and two batches. One batch consumes Alice's invocation on A, which pays Bob on B. The other
//! holds a signed bundle. The first producer may lie, or stop for good at any point.
//!
//! A quorum acts as one step, a proof is sound, and each chain is its final state. Changes of seats or keys, and
//! the bounds on the aggregator's lists, are left out. Freezing needs a clock, and has its own model: [`freezing`].
//! So have batches that leave some chains out, under an honest quorum ([`routing`]) and a lying one ([`lying`]).
//! [`traffic`] is no model, but a simulation of what routing costs.

mod aggregator;
pub mod freezing;
pub mod lying;
mod properties;
mod proxy;
pub mod routing;
pub mod traffic;
mod world;

pub use aggregator::Aggregator;
pub use properties::{CAN_AGREE, CAN_SETTLE, Lockstep, NO_FORK, SPENT_ONCE};
pub use proxy::{Proxy, RoundState};
pub use world::{Action, World};

/// A native chain's index.
pub type Chain = usize;
/// A round, counted from 0.
pub type Round = u8;

/// The chain that Alice invokes on.
pub const A: Chain = 0;
/// The chain that Bob is paid on.
pub const B: Chain = 1;
/// How many batches settle all the work.
pub const BATCHES: usize = 2;
/// How many rounds there are.
pub const ROUNDS: usize = 2;
/// The round whose producer is honest and on time.
const LAST_ROUND: Round = ROUNDS as Round - 1;

/// Which rules are in force.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// R1: a certificate covers the batch's content.
    pub certificates_bind: bool,
    /// R2: an invocation is admitted only once it is locked.
    pub lock_before_use: bool,
    /// R3: a refused payout becomes a claim.
    pub payouts_defer: bool,
    /// Voters reopen a skipped round whose batch reached a proxy.
    pub revoke_skip: bool,
}

impl Rules {
    /// The protocol as it is built.
    pub const ALL: Self =
        Self { certificates_bind: true, lock_before_use: true, payouts_defer: true, revoke_skip: true };
}

/// What a batch does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Content {
    /// Applies the invocation, and so pays Bob.
    Transfer,
    /// Refunds the invocation.
    Refund,
    /// Consumes the invocation as revoked.
    Revoked,
    /// Applies a bundle that needs no invocation.
    Signed,
}

/// A certified batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Batch {
    /// How many batches come before it.
    pub index: usize,
    /// The content of the batch before, which stands for the old root.
    pub parent: Option<Content>,
    /// What it does.
    pub content: Content,
    /// The round in its header.
    pub round: Round,
}
