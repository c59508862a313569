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
use lockstep_prover::{Keys, Matrices, devnet_sizes};
use serde_json::{Value, json};
use std::{
    fs,
    path::Path,
    process::{Command, Stdio},
};

/// The argument that makes this program prove one task.
pub const CHILD: &str = "prove-task";

pub fn measure(slots: &[u16]) -> Result<Value> {
    let dir = tempfile::tempdir()?;
    let keys = Keys::new(dir.path());
    let row = |sizes: &Sizes, circuit, witness| -> Result<Value> {
        let key_id = keys.devnet(sizes, &|line| eprintln!("{line}"))?.id();
        let constraints = Matrices::new(&Instance::blank(circuit, sizes).ok_or("no such circuit")?)?.constraints();
        eprintln!("proving: {circuit:?}, {constraints} constraints");
        let mut row = in_child(dir.path(), &Task { key_id, witness })?;
        row["constraints"] = constraints.into();
        Ok(row)
    };

    let (sizes, mut chunks, mut certificates) = (Sizes { levels: 2, slots: slots.into() }, Vec::new(), Vec::new());
    for (circuit, &slots) in (0..).zip(slots) {
        let witness = Witness::Chunk { circuit, chunk: workload::transfers(slots.into())? };
        let mut row = row(&sizes, Circuit::Chunk(circuit), witness)?;
        row["slots"] = slots.into();
        chunks.push(row);
    }
    for sizes in [sizes, Sizes { levels: 3, ..devnet_sizes() }] {
        let mut row = row(&sizes, Circuit::Certificate, Witness::Certificate(workload::signatures(sizes.levels)))?;
        row["seats"] = voters::seats(sizes.levels).into();
        certificates.push(row);
    }
    let fills_2_20 =
        |row: &&Value| row["constraints"].as_u64().is_some_and(|count| count.next_power_of_two() == 1 << 20);
    Ok(json!({
        "prove_peak_mib_at_2_20": chunks.iter().rfind(fills_2_20).map(|row| &row["peak_mib"]),
        "scaling": { "chunks": chunks, "certificates": certificates },
    }))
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
