//! Our generator and prover against those of the `groth16` crate.

use crate::{exit, ticket};
use blstrs::{Bls12, G1Projective, G2Projective};
use ff::Field;
use group::Group;
use lockstep_circuits::{Fr, Instance, fr};
use lockstep_prover::{Blinding, Engine, Error, Matrices, Parameters, Prover, ToxicWaste, generate};
use rand::{SeedableRng, rngs::ChaCha8Rng};

fn waste() -> ToxicWaste {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let [tau, alpha, beta, delta] = [(); 4].map(|()| Fr::random(&mut rng));
    ToxicWaste { tau, alpha, beta, delta }
}

fn key(instance: &Instance) -> Parameters {
    generate(&Matrices::new(instance).unwrap(), &waste()).unwrap()
}

#[test]
fn for_equal_toxic_waste_the_key_is_the_stock_key_byte_for_byte() {
    let (ToxicWaste { tau, alpha, beta, delta }, instance) = (waste(), ticket());
    let (g1, g2) = (G1Projective::generator(), G2Projective::generator());
    let stock = groth16::generate_parameters::<Bls12, _>(&instance, g1, g2, alpha, beta, Fr::ONE, delta, tau).unwrap();
    let [ours, stock] = [key(&instance), stock].map(|key| {
        let mut bytes = Vec::new();
        key.write(&mut bytes).map(|()| bytes).unwrap()
    });
    assert!(ours == stock);
}

#[test]
fn for_equal_randomness_the_proof_is_the_stock_proof_and_the_stock_verifier_accepts_it() {
    for (instance, blinding) in [(ticket(), Blinding::random()), (exit(0), Blinding::NONE)] {
        let key = key(&instance);
        let prover = Prover::new(Matrices::new(&instance).unwrap(), key.clone()).unwrap();
        let proof = prover.prove(&instance, blinding).unwrap();
        assert_eq!(proof, prover.with_engine(Engine::Scalar).prove(&instance, blinding).unwrap());
        assert_eq!(proof, groth16::create_proof(&instance, &key, blinding.r, blinding.s).unwrap());
        let inputs: Vec<_> = instance.inputs().into_iter().map(fr).collect();
        groth16::verify_proof(&groth16::prepare_verifying_key(&key.vk), &proof, &inputs).unwrap();
    }
}

#[test]
fn the_key_of_another_circuit_is_refused() {
    assert!(matches!(Prover::new(Matrices::new(&exit(0)).unwrap(), key(&ticket())), Err(Error::KeyShape)));
}

#[test]
fn degenerate_toxic_waste_is_refused() {
    let matrices = Matrices::new(&ticket()).unwrap();
    assert!(generate(&matrices, &ToxicWaste { delta: Fr::ZERO, ..waste() }).is_err());
    assert!(generate(&matrices, &ToxicWaste { tau: -Fr::ONE, ..waste() }).is_err());
}
