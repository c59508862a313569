//! Simulates a network under the `live` preset, and prints one JSON object. Progress goes to standard error.
//!
//! The runtime is the real one, with its weights, fees, limits and the size of each block's proof. Sixteen voters take
//! their decisions from the relayer's code. Time, the native chains and the provers are simulated, and nobody fails.
//!
//! Usage: `live [RUN [MINUTES]]`, to make one run, or a shorter one.

mod aggregator;
mod chains;
mod users;
mod voters;

use aggregator::{Aggregator, BLOCK_SECONDS};
use chains::Chains;
use lockstep_primitives::{
    bundle::MAX_SUBMITTED,
    trails::{LEAST_WINDOW, MAX_AT_RISK},
};
use serde_json::{Map, Value, json};
use std::collections::VecDeque;
use users::Users;
use voters::Voters;

/// The aggregator's finality, in blocks.
const FINALITY: usize = (30 / BLOCK_SECONDS) as usize;

/// What users keep asking for. They always ask for more than the network takes.
#[derive(Clone, Copy)]
enum Demand {
    /// Signed transfers, so many in a transaction.
    Inside(u32),
    /// Transfers from chain A to chain B, and perhaps one from chain C in so many minutes.
    Across { stranger: Option<u64> },
}

/// Each run's key, demand, window, and the minutes that pass before the hour that counts.
const RUNS: [(&str, Demand, u32, u64); 5] = [
    ("live_transfers_per_second", Demand::Inside(MAX_SUBMITTED), MAX_AT_RISK, 20),
    ("live_lone_transfers_per_second", Demand::Inside(1), MAX_AT_RISK, 20),
    ("live_cross_chain_per_second", Demand::Across { stranger: None }, MAX_AT_RISK, 40),
    ("live_cross_chain_per_second_with_a_third_chain", Demand::Across { stranger: Some(10) }, MAX_AT_RISK, 40),
    ("live_cross_chain_per_second_in_a_window_of_8", Demand::Across { stranger: None }, LEAST_WINDOW, 40),
];

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let wanted = |key: &str| arguments.first().is_none_or(|only| only == key);
    let minutes = arguments.get(1).map_or(60, |minutes| minutes.parse().expect("MINUTES is a number"));
    let (mut report, mut details) = (Map::new(), Map::new());
    if wanted("by_weights") {
        for (key, each) in
            [("transfers_per_second_by_weights", MAX_SUBMITTED), ("lone_transfers_per_second_by_weights", 1)]
        {
            report.insert(key.into(), rounded(by_weights(each)).into());
        }
    }
    for (key, demand, window, warm_up) in RUNS.into_iter().filter(|(key, ..)| wanted(key)) {
        let (rate, detail) = simulate(demand, window, warm_up, minutes);
        report.insert(key.into(), rounded(rate).into());
        details.insert(key.into(), detail);
    }
    report.insert("live_simulation".into(), details.into());
    println!("{:#}", Value::from(report));
}

fn rounded(number: f64) -> f64 {
    (number * 100.0).round() / 100.0
}

/// The transfers a second that fit a block which holds nothing else.
fn by_weights(each: u32) -> f64 {
    let (mut aggregator, mut users) = (Aggregator::new(&Voters::new(), MAX_AT_RISK), Users::new());
    aggregator.block(|_| users.open_leaves());
    aggregator.block(|block| {
        // Shorter lists fill what a whole one would not fit.
        (0..=each.ilog2()).for_each(|halvings| users.transfer(block, each >> halvings));
    });
    f64::from(aggregator.read(Users::transfers)) / BLOCK_SECONDS as f64
}

/// The transfers a second that become final on the chain where they end.
fn simulate(demand: Demand, window: u32, warm_up: u64, minutes: u64) -> (f64, Value) {
    let (mut voters, mut users, mut chains) = (Voters::new(), Users::new(), Chains::new());
    let (mut aggregator, mut views) = (Aggregator::new(&voters, window), VecDeque::new());
    aggregator.block(|_| users.open_leaves());
    let (mut before, mut in_flight) = (0, 0);
    let settled = |chains: &Chains| chains.final_transfers(matches!(demand, Demand::Across { .. }).into());
    for now in (1..=(warm_up + minutes) * 60 / BLOCK_SECONDS).map(|block| block * BLOCK_SECONDS) {
        aggregator.block(|block| {
            if views.len() > FINALITY
                && let Some((view, nonces)) = views.pop_front()
            {
                if let Demand::Across { stranger } = demand {
                    users.invoke(&mut chains, &view, stranger.is_some_and(|every| now % (60 * every) == 0));
                }
                chains.advance(now, &view);
                voters.decide(&view, nonces, &chains);
            }
            voters.fill(block);
            if let Demand::Inside(each) = demand {
                users.transfer(block, each);
            }
        });
        let (view, nonces) = aggregator.read(|| voters.view());
        let flying = view.overview.sealed - view.traffic.as_ref().map_or(0, |traffic| traffic.delivered);
        in_flight = in_flight.max(flying);
        if now % 300 == 0 {
            eprintln!(
                "minute {}: {} batches, {flying} in flight, {} transfers final",
                now / 60,
                view.overview.sealed,
                settled(&chains)
            );
        }
        if now == warm_up * 60 {
            (before, aggregator.usage) = (settled(&chains), Default::default());
        }
        views.push_back((view, nonces));
    }
    let (transfers, usage) = (settled(&chains) - before, &aggregator.usage);
    let detail = json!({
        "minutes": minutes,
        "transfers": transfers,
        "most_batches_in_flight": in_flight,
        "batches_recorded": chains.recorded(),
        "mean_share_of_block_time": rounded(usage.time / usage.blocks),
        "mean_share_of_block_proof": rounded(usage.proof / usage.blocks),
        "failed_calls": usage.failed,
    });
    (transfers as f64 / (minutes * 60) as f64, detail)
}
