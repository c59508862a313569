//! Our generator and prover beside their peers, on one full chunk, with the same threads.

use crate::{
    Result, ark,
    measure::{Time, median, rounded, timed},
    workload,
};
use blstrs::{Bls12, G1Projective, G2Projective};
use ff::Field;
use group::Group;
use lockstep_circuits::{Fr, Instance, chunk::Chunk, fr};
use lockstep_prover::{Blinding, Engine, Matrices, Prover, ToxicWaste, generate};
use serde_json::{Value, json};

fn chunk(slots: usize) -> Result<Instance> {
    Ok(Instance::Chunk(Chunk::new(&workload::transfers(slots)?, slots)?.0))
}

fn waste() -> ToxicWaste {
    let [tau, alpha, beta, delta] = [3, 5, 7, 11].map(|n| Fr::from(n).pow_vartime([1_000]));
    ToxicWaste { tau, alpha, beta, delta }
}

/// Both times include recording the circuit.
pub fn setup(slots: usize) -> Result<Value> {
    let (instance, ToxicWaste { tau, alpha, beta, delta }) = (chunk(slots)?, waste());
    let (g1, g2) = (G1Projective::generator(), G2Projective::generator());
    eprintln!("timing key generation");
    let (key, ours) = timed(|| generate(&Matrices::new(&instance)?, &waste()));
    let (stock_key, stock) =
        timed(|| groth16::generate_parameters::<Bls12, _>(&instance, g1, g2, alpha, beta, Fr::ONE, delta, tau));
    require(key? == stock_key?, "our key is not the stock key")?;
    Ok(json!({
        "setup_speedup_vs_bellman": rounded(stock.wall / ours.wall),
        "setup": { "slots": slots, "lockstep": ours.json(), "bellman": stock.json() },
    }))
}

/// Every prover has its key in memory, and none blinds. Only ark-groth16 is spared computing the witness.
pub fn prove(slots: usize, runs: usize) -> Result<Value> {
    eprintln!("making keys");
    let instance = chunk(slots)?;
    let matrices = Matrices::new(&instance)?;
    let (key, constraints) = (generate(&matrices, &waste())?, matrices.constraints());
    let (prover, ark) = (Prover::new(matrices, key.clone())?, ark::Prover::new(&instance)?);
    let scalar = Prover::new(Matrices::new(&instance)?, key.clone())?.with_engine(Engine::Scalar);
    let inputs: Vec<_> = instance.inputs().into_iter().map(fr).collect();
    let mut times: [Vec<Time>; 4] = Default::default();
    // The provers take turns, so that a change in the machine's load falls on all of them.
    for run in 1..=runs.max(1) {
        eprintln!("proving: run {run}");
        let (ours, our_time) = timed(|| prover.prove(&instance, Blinding::NONE));
        let (plain, scalar_time) = timed(|| scalar.prove(&instance, Blinding::NONE));
        let (stock, stock_time) = timed(|| groth16::create_proof(&instance, &key, Fr::ZERO, Fr::ZERO));
        let (arks, ark_time) = timed(|| ark.prove());
        let ours = ours?;
        groth16::verify_proof(&groth16::prepare_verifying_key(&key.vk), &ours, &inputs)?;
        require(ours == stock? && ours == plain?, "our proofs are not the stock proof")?;
        require(ark.accepts(&arks?)?, "ark-groth16 refuses its own proof")?;
        times.iter_mut().zip([our_time, scalar_time, stock_time, ark_time]).for_each(|(times, time)| times.push(time));
    }

    let [ours, scalar, stock, ark] = times.map(median);
    Ok(json!({
        "prove_speedup_vs_ark": rounded(ark.wall / ours.wall),
        "prove_speedup_vs_ark_scalar": rounded(ark.wall / scalar.wall),
        "prove_speedup_vs_bellman": rounded(stock.wall / ours.wall),
        "prove": {
            "slots": slots,
            "constraints": constraints,
            "ark_assembly": ark::ASSEMBLY,
            "vectors": Engine::best() == Engine::Vector,
            "lockstep": ours.json(),
            "lockstep_scalar": scalar.json(),
            "bellman": stock.json(),
            "ark": ark.json(),
        },
    }))
}

fn require(condition: bool, otherwise: &str) -> Result<()> {
    if condition { Ok(()) } else { Err(otherwise.into()) }
}
