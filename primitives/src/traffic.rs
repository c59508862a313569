//! Which batches go to which chain and what that costs (R10, R11), as the runtime API shows it.

use crate::{
    api::AccountBytes,
    batch::BatchNumber,
    fees::{Rate, Sharing, Tariff},
    leaf::{Address, Chain},
    manifest::Manifest,
    view, wire,
};
use alloc::vec::Vec;

/// The most deliveries in one report.
pub const MAX_DELIVERIES: u32 = 16;

wire! {
    /// Who brought a batch to a chain, as a voter saw it in a final block.
    #[derive(Copy)]
    pub struct Delivery {
        /// The batch.
        pub number: BatchNumber,
        /// The account on the aggregator that the transaction names, or else its sender; zero if that is unknown.
        pub courier: Address,
    }
}

view! {
    /// How one chain stands.
    pub struct ChainTraffic {
        /// Its index.
        pub chain: Chain,
        /// The last sealed batch that it settles.
        pub last: BatchNumber,
        /// What a quorum sees there.
        pub tariff: Tariff,
        /// What governance says of it.
        pub rate: Rate,
        /// The least fee that its next batch will certify, in its coin.
        pub least_fee: u128,
        /// How much of its subsidy is left.
        pub subsidy_left: u128,
        /// What is set aside for whoever brings it each batch, oldest first.
        pub dues: Vec<(BatchNumber, u128)>,
        /// For each seated voter: the tariff and the deliveries that it last reported.
        pub voters: Vec<(AccountBytes, Option<Tariff>, Vec<Delivery>)>,
    }

    /// The routes and the books.
    #[derive(Default)]
    pub struct Traffic {
        /// Every batch up to this one is in the final record of some chain.
        pub delivered: BatchNumber,
        /// The manifests of the batches that the aggregator still holds. A batch of format 1 has none.
        pub manifests: Vec<(BatchNumber, Manifest)>,
        /// The native chains.
        pub chains: Vec<ChainTraffic>,
        /// How the fixed cost of a batch is shared.
        pub sharing: Sharing,
        /// The income that is neither paid out nor set aside.
        pub reserve: u128,
        /// The most batches that may be sealed from the first that is on no proxy yet.
        pub window: u32,
        /// How many batches the producer could seal now, one after another, if all but the first are full.
        pub seals: u32,
    }
}

impl Traffic {
    /// How a chain stands, if it has joined.
    pub fn chain(&self, chain: Chain) -> Option<&ChainTraffic> {
        self.chains.iter().find(|view| view.chain == chain)
    }

    /// A batch's manifest, while the aggregator holds it.
    pub fn manifest(&self, number: BatchNumber) -> Option<&Manifest> {
        self.manifests.iter().find(|(other, _)| *other == number).map(|(_, manifest)| manifest)
    }
}
