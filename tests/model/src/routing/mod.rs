//! A model of three chains that each settle only the batches that touch them (R6, R11, R13).
//!
//! Each batch touches any of the chains, and gets its manifest from the real [`Trails`]. Anyone may bring any batch to
//! any chain at any time, and voters' reports may lag for any time. In every state, the properties ask what could
//! still be done if the aggregator were lost there, or if a chain died.
//!
//! The quorum is honest, and each chain is its final state. No batch has a mark, as when it only pays out or refunds,
//! so only the link keeps a chain's batches in order. Rounds, handovers and joining are left out.
//!
//! [`Trails`]: lockstep_primitives::trails::Trails

mod aggregator;
mod properties;
mod proxy;
mod world;

pub use aggregator::Aggregator;
pub use properties::{CAN_FINISH, NONE_SKIPPED, OTHERS_GO_ON, Routing};
pub use proxy::Proxy;
pub use world::{Action, World};

use crate::Chain;

/// A batch's number, counted from 1.
pub type Number = u8;

/// The third chain.
pub const C: Chain = 2;
/// How many chains there are.
pub const CHAINS: usize = 3;
/// How many batches are sealed: enough for a batch to need one that needs another.
pub const BATCHES: Number = 3;

/// Which rules are in force.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// A proxy settles a batch only once it has the one that its leg links to.
    pub link: bool,
    /// And only once it has recorded those that its leg needs.
    pub needs: bool,
    /// A proxy records only a batch whose proofs and data it has verified.
    pub verify: bool,
    /// A report of a recorded batch counts only if that is the oldest at risk.
    pub oldest: bool,
    /// Relayers record a stranded batch on another chain.
    pub stranded: bool,
    /// The aggregator keeps a batch that its own chains have, while another chain has yet to record it.
    pub keep_needed: bool,
}

impl Rules {
    /// The protocol as it is built.
    pub const ALL: Self =
        Self { link: true, needs: true, verify: true, oldest: true, stranded: true, keep_needed: true };
}

/// A set of batches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Batches(u8);

impl Batches {
    /// Whether a batch is among them.
    pub fn contains(self, number: Number) -> bool {
        self.0 >> number & 1 == 1
    }

    /// Their numbers, rising.
    pub fn iter(self) -> impl Iterator<Item = Number> {
        (1..=BATCHES).filter(move |&number| self.contains(number))
    }

    fn insert(&mut self, number: Number) {
        self.0 |= 1 << number;
    }
}

impl FromIterator<Number> for Batches {
    fn from_iter<I: IntoIterator<Item = Number>>(numbers: I) -> Self {
        Self(numbers.into_iter().fold(0, |all, number| all | 1 << number))
    }
}

/// What a batch asks of a chain that it touches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Leg {
    /// The chain's last batch before it, or 0.
    pub link: Number,
    /// The batches that the chain must record first.
    pub needs: Batches,
}
