//! A seeded simulation of what R6 adds under slow finality: how many batches each chain has to record.
//!
//! Transfers arrive at random, and the real [`Trails`] gives each batch its manifest. All that wait go into the next
//! batch, which is sealed as soon as the window has room. Every chain is alive, and takes the same time to finalize.

use lockstep_primitives::{
    batch::BatchNumber,
    leaf::{Chain, ChainSet},
    trails::Trails,
};
use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};
use std::collections::VecDeque;

/// How many chains there are. No pattern touches the last.
pub const CHAINS: usize = 4;
/// The fewest seconds between two seals.
pub const SEAL_EVERY: u32 = 12;
/// The seconds from a seal until the batch is on its chains.
pub const DELIVERY: u32 = 60;
/// The seconds from there until it is acknowledged.
pub const FINALITY: u32 = 15 * 60;
/// The seconds that are simulated.
pub const DURATION: u32 = 30 * 24 * 3600;
/// The seed of the arrivals.
pub const SEED: u64 = 1;

/// Transfers between two chains, and the mean seconds between them.
pub type Flow = ([Chain; 2], u32);

/// The patterns of traffic that are reported, by name.
pub const PATTERNS: [(&str, &[Flow]); 4] = [
    ("a lone transfer: A-B every hour", &[([0, 1], 3_600)]),
    ("A is rarely touched: A-B every hour, B-C every 30 s", &[([0, 1], 3_600), ([1, 2], 30)]),
    ("all pairs are quiet: each every 10 minutes", &[([0, 1], 600), ([1, 2], 600), ([0, 2], 600)]),
    ("all pairs are busy: each every 30 s", &[([0, 1], 30), ([1, 2], 30), ([0, 2], 30)]),
];

/// What a run comes to.
#[derive(Debug, Default)]
pub struct Run {
    /// How many batches were sealed.
    pub batches: BatchNumber,
    /// How many transfers arrived.
    pub transfers: u64,
    /// The seconds that they waited for a seal, together.
    pub waited: u64,
    /// For each chain and each batch that it settled, how many it had to record first.
    pub recorded: [Vec<u32>; CHAINS],
}

/// Runs some flows, with at most `window` batches sealed from the oldest at risk on.
pub fn simulate(flows: &[Flow], window: BatchNumber) -> Run {
    let (mut random, mut trails, mut run) = (ChaCha8Rng::seed_from_u64(SEED), Trails::new(0, 0), Run::default());
    let (mut touched, mut waiting, mut next_seal) = (ChainSet::default(), 0, 0);
    let mut on_their_way = VecDeque::<(u32, BatchNumber, ChainSet)>::new();
    for now in 0..DURATION {
        if let Some(&(_, number, chains)) = on_their_way.front().filter(|&&(due, ..)| due == now) {
            chains.iter().for_each(|chain| trails.acknowledge(chain, number));
            on_their_way.pop_front();
        }
        for (chains, _) in flows.iter().filter(|&&(_, gap)| random.random_ratio(1, gap)) {
            touched = touched | chains.iter().copied().collect();
            (waiting, run.transfers) = (waiting + 1, run.transfers + 1);
        }
        if waiting > 0 && now >= next_seal && run.batches - trails.delivered() < window {
            let (number, manifest) = trails.seal([touched, touched, ChainSet::ALL], |_| 0);
            manifest.0.iter().for_each(|leg| run.recorded[usize::from(leg.chain)].push(leg.needs.count_ones()));
            on_their_way.push_back((now + DELIVERY + FINALITY, number, touched));
            (run.batches, touched, waiting, next_seal) = (number, ChainSet::default(), 0, now + SEAL_EVERY);
        }
        run.waited += waiting;
    }
    run
}
