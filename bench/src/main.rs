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
  setup [SLOTS]       key generation beside groth16 (default: 12 slots)
  prove [SLOTS RUNS]  proving beside groth16 and ark-groth16 (default: 12 slots, 3 runs)
  chunks [SLOTS...]   time and memory by chunk size (default: 2 5 12 25 52 120)
  certificates        time and memory with 16 and 64 seats";

/// The most slots that fit 2¹⁸ constraints.
const PEER_SLOTS: usize = 12;
const PEER_RUNS: usize = 3;
/// The most slots that fit each of 2¹⁶ to 2²⁰ constraints, and ten times a devnet's largest chunk.
const SCALING_SLOTS: [u16; 6] = [2, 5, 12, 25, 52, 120];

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
        [] => vec![
            workload::constraints()?,
            peers::setup(PEER_SLOTS)?,
            peers::prove(PEER_SLOTS, PEER_RUNS)?,
            scaling::chunks(&SCALING_SLOTS)?,
            scaling::certificates()?,
        ],
        ["constraints"] => vec![workload::constraints()?],
        ["setup"] => vec![peers::setup(PEER_SLOTS)?],
        ["setup", slots] => vec![peers::setup(slots.parse()?)?],
        ["prove"] => vec![peers::prove(PEER_SLOTS, PEER_RUNS)?],
        ["prove", slots, runs] => vec![peers::prove(slots.parse()?, runs.parse()?)?],
        ["chunks"] => vec![scaling::chunks(&SCALING_SLOTS)?],
        ["chunks", slots @ ..] => {
            vec![scaling::chunks(&slots.iter().map(|slots| Ok(slots.parse()?)).collect::<Result<Vec<_>>>()?)?]
        }
        ["certificates"] => vec![scaling::certificates()?],
        [scaling::CHILD, dir, task] => return scaling::child(dir, task),
        _ => return Err(USAGE.into()),
    };
    let fields = parts.into_iter().chain([json!({ "machine": measure::machine() })]);
    Ok(fields.filter_map(|part| part.as_object().cloned()).flatten().collect::<Map<_, _>>().into())
}
