//! Time and memory by size. Each size is proved in a fresh process, from keys on disk, as the service would.

use crate::{
    Result,
    measure::{peak_mib, timed},
    workload,
};
use codec::{Decode, Encode};
use lockstep_circuits::Instance;
use lockstep_primitives::{
    job::{Task, Witness},
    keys::{Circuit, Sizes},
    voters,
};
use lockstep_prover::{Keys, Matrices};
use serde_json::{Value, json};
use std::{
    fs,
    path::Path,
    process::{Command, Stdio},
};

/// The argument that makes this program prove one task.
pub const CHILD: &str = "prove-task";

pub fn chunks(slots: &[u16]) -> Result<Value> {
    let (dir, sizes, mut rows) = (tempfile::tempdir()?, Sizes { levels: 1, slots: slots.into() }, Vec::new());
    for (circuit, &slots) in (0..).zip(slots) {
        let witness = Witness::Chunk { circuit, chunk: workload::transfers(slots.into())? };
        let mut row = measure(dir.path(), &sizes, Circuit::Chunk(circuit), witness)?;
        row["slots"] = slots.into();
        rows.push(row);
    }
    let fills_2_20 =
        |row: &&Value| row["constraints"].as_u64().is_some_and(|count| count.next_power_of_two() == 1 << 20);
    Ok(json!({ "prove_peak_mib_at_2_20": rows.iter().rfind(fills_2_20).map(|row| &row["peak_mib"]), "chunks": rows }))
}

pub fn certificates() -> Result<Value> {
    let (dir, mut rows) = (tempfile::tempdir()?, Vec::new());
    for levels in 2..=voters::MAX_LEVELS {
        let (sizes, witness) = (Sizes { levels, slots: vec![8] }, Witness::Certificate(workload::signatures(levels)));
        let mut row = measure(dir.path(), &sizes, Circuit::Certificate, witness)?;
        row["seats"] = voters::seats(levels).into();
        rows.push(row);
    }
    Ok(json!({ "certificates": rows }))
}

fn measure(dir: &Path, sizes: &Sizes, circuit: Circuit, witness: Witness) -> Result<Value> {
    let key_id = Keys::new(dir).devnet(sizes, &|line| eprintln!("{line}"))?.id();
    let constraints = Matrices::new(&Instance::blank(circuit, sizes).ok_or("no such circuit")?)?.constraints();
    eprintln!("proving: {circuit:?}, {constraints} constraints");
    let mut row = in_child(dir, &Task { key_id, witness })?;
    row["constraints"] = constraints.into();
    Ok(row)
}

fn in_child(dir: &Path, task: &Task) -> Result<Value> {
    let path = dir.join("task");
    fs::write(&path, task.encode())?;
    let output =
        Command::new(std::env::current_exe()?).arg(CHILD).args([dir, &path]).stderr(Stdio::inherit()).output()?;
    if !output.status.success() {
        return Err(format!("the proving process ended with {}", output.status).into());
    }
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// Proves a task twice: the first time also loads the key and records the circuit.
pub fn child(dir: &str, task: &str) -> Result<Value> {
    let (keys, task) = (Keys::new(dir), Task::decode(&mut &fs::read(task)?[..])?);
    let prove = || -> Result<Value> {
        let (proved, time) = timed(|| keys.run(&task));
        Ok(proved.map(|_| time.json())?)
    };
    let (first, later) = (prove()?, prove()?);
    Ok(json!({ "first_proof": first, "proof": later, "peak_mib": peak_mib() }))
}
