//! Keys whose secrets are small known numbers, and which therefore prove anything. They let tests and
//! benchmarks of pallets run the real verifier. No runtime that holds funds is built with this module.

use crate::{
    Word,
    groth16::{PROOF_BYTES, Proof, pad},
    keys::{KeySet, Sizes},
};
use alloc::vec::Vec;
use bls12_381::{G1Affine, G2Affine, Scalar};

/// Every input point is a multiple of the generator, from this one up. All other secrets are 1.
const FIRST_INPUT: u64 = 2;

fn g1(scalar: Scalar) -> Vec<u8> {
    pad(&G1Affine::from(G1Affine::generator() * scalar).to_uncompressed())
}

fn g2() -> Vec<u8> {
    pad(&G2Affine::generator().to_uncompressed())
}

/// A key set of these sizes. Panics if they are not valid.
pub fn keys(sizes: &Sizes) -> KeySet {
    let inputs: Vec<_> = (0..7).map(|i| g1(Scalar::from(FIRST_INPUT + i))).collect();
    let circuits = sizes.circuits().flat_map(|circuit| [g2(), inputs[..=circuit.inputs()].concat()]);
    let points: Vec<_> = [g1(Scalar::one()), g2(), g2()].into_iter().chain(circuits).collect();
    KeySet::new(sizes, &points.concat()).expect("the sizes are valid")
}

/// A proof for these public inputs.
pub fn prove(inputs: &[Word]) -> Proof {
    let terms = inputs.iter().zip(FIRST_INPUT + 1..).map(|(input, point)| input.0 * Scalar::from(point));
    // A·B = α·β + inputs·γ + C·δ, with B = C = 1.
    let a = Scalar::from(2 + FIRST_INPUT) + terms.sum::<Scalar>();
    let mut proof = [0; PROOF_BYTES];
    proof.copy_from_slice(&[g1(a), g2(), g1(Scalar::one())].concat());
    Proof(proof)
}
