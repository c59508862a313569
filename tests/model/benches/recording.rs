//! Prices the simulation in [`lockstep_model::traffic`] at the gas that the contracts' tests measure, and prints one
//! JSON object. Every batch counts as one chunk, and its payouts are left out.

use lockstep_model::traffic::*;
use serde_json::{Value, json};
use std::error::Error;

const SNAPSHOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../contracts/snapshots/GasTest.json");
/// The aggregator's window, and the widest that a manifest allows.
const WINDOWS: [u64; 2] = [8, 128];
/// The most batches in one call of `finalizeMany`.
const PER_CALL: u32 = 16;

/// The gas of a call with one batch, and of each further batch in it that is only recorded.
#[derive(Clone, Copy)]
struct Gas {
    lone: u32,
    further: u32,
}

impl Gas {
    /// What it adds to a batch that so many must be recorded first.
    fn added(self, recorded: u32) -> u32 {
        let further_calls = recorded / PER_CALL;
        further_calls * self.lone + (recorded - further_calls) * self.further
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let snapshot: Value = serde_json::from_slice(&std::fs::read(SNAPSHOT)?)?;
    let entry = |name: &str| -> Result<u32, Box<dyn Error>> {
        Ok(snapshot[name].as_str().ok_or_else(|| format!("the gas snapshot has no {name:?}"))?.parse()?)
    };
    let gas = Gas { lone: entry("fixed cost, a batch of one chunk")?, further: entry("further recorded batch")? };
    let runs: Vec<_> = PATTERNS.iter().flat_map(|pattern| WINDOWS.map(|window| report(pattern, window, gas))).collect();
    let simulation = json!({
        "seed": SEED,
        "seconds": { "simulated": DURATION, "between_seals": SEAL_EVERY, "delivery": DELIVERY, "finality": FINALITY },
        "gas": { "lone_batch": gas.lone, "further_recorded_batch": gas.further },
        "runs": runs,
    });
    println!("{:#}", json!({ "r6_simulation": simulation }));
    Ok(())
}

fn report(&(pattern, flows): &(&str, &[Flow]), window: u64, gas: Gas) -> Value {
    let run = simulate(flows, window);
    let chain = |(name, recorded): (char, &Vec<u32>)| {
        let (settled, lone) = (recorded.len() as u64, u64::from(gas.lone));
        let added: u64 = recorded.iter().map(|&count| u64::from(gas.added(count))).sum();
        json!({
            "chain": name,
            "settled": settled,
            "recorded_per_settled": ratio(recorded.iter().copied().map(u64::from).sum(), settled),
            "most_recorded": recorded.iter().max().unwrap_or(&0),
            "gas_added_per_settled": added / settled.max(1),
            "share_of_taking_every_batch": ratio(settled * lone + added, run.batches * lone),
        })
    };
    json!({
        "pattern": pattern,
        "window": window,
        "batches": run.batches,
        "mean_seconds_until_sealed": run.waited / run.transfers.max(1),
        "chains": ('A'..).zip(&run.recorded).map(chain).collect::<Vec<_>>(),
    })
}

fn ratio(part: u64, whole: u64) -> f64 {
    (100.0 * part as f64 / whole.max(1) as f64).round() / 100.0
}
