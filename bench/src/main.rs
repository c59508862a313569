//! Measures the circuits and the prover, and prints one JSON object. Progress goes to standard error.

mod ark;
mod measure;
mod peers;
mod scaling;
mod workload;

use serde_json::{Map, Value, json};
use std::process::ExitCode;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const USAGE: &str = "usage: run.sh [PART]

  (none)              every part
  constraints         constraints per transfer
  peers [SLOTS RUNS]  setup and proving beside groth16 and ark-groth16 (default: 9 slots, 3 runs)
  scaling [SLOTS...]  time and memory by chunk size and by seats (default: 2 4 9 18 37 90)";

/// The most slots that fit 2¹⁸ constraints.
const PEER_SLOTS: usize = 9;
const PEER_RUNS: usize = 3;
/// The most slots that fit each of 2¹⁶ to 2²⁰ constraints, and ten times a devnet's largest chunk.
const SCALING_SLOTS: [u16; 6] = [2, 4, 9, 18, 37, 90];

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match run(&arguments.iter().map(String::as_str).collect::<Vec<_>>()) {
        Ok(report) => {
            println!("{report:#}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: &[&str]) -> Result<Value> {
    let parts = match arguments {
        [] => vec![workload::constraints()?, peers::compare(PEER_SLOTS, PEER_RUNS)?, scaling::measure(&SCALING_SLOTS)?],
        ["constraints"] => vec![workload::constraints()?],
        ["peers"] => vec![peers::compare(PEER_SLOTS, PEER_RUNS)?],
        ["peers", slots, runs] => vec![peers::compare(slots.parse()?, runs.parse()?)?],
        ["scaling"] => vec![scaling::measure(&SCALING_SLOTS)?],
        ["scaling", slots @ ..] => {
            vec![scaling::measure(&slots.iter().map(|slots| Ok(slots.parse()?)).collect::<Result<Vec<_>>>()?)?]
        }
        [scaling::CHILD, dir, task] => return scaling::child(dir, task),
        _ => return Err(USAGE.into()),
    };
    let fields = parts.into_iter().chain([json!({ "machine": measure::machine() })]);
    Ok(fields.filter_map(|part| part.as_object().cloned()).flatten().collect::<Map<_, _>>().into())
}
