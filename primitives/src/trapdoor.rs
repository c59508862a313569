//! Keys whose secrets are small known numbers, and which therefore prove anything. They let tests and
//! benchmarks of pallets run the real verifier. No runtime that holds funds is built with this module.

use crate::{
    Word,
    groth16::{PROOF_BYTES, Proof, pad},
    keys::{KeySet, Sizes},
};
use alloc::vec::Vec;
use bls12_381::{G1Affine, G2Affine, G2Projective, Scalar};

/// The points of the public inputs are multiples of the generator, from this one up. `α`, `β` and `γ` are 1.
const FIRST_INPUT: u64 = 3;
/// Each circuit has a `δ` of its own, and its constant's point makes the two add up to this. So one proof serves all.
const OFFSET: u64 = 3;

fn g1(scalar: Scalar) -> Vec<u8> {
    pad(&G1Affine::from(G1Affine::generator() * scalar).to_uncompressed())
}

fn g2(multiple: u64) -> Vec<u8> {
    let point: G2Projective = (0..multiple).map(|_| G2Projective::generator()).sum();
    pad(&G2Affine::from(point).to_uncompressed())
}

/// A key set of these sizes. Panics if they are not valid.
pub fn keys(sizes: &Sizes) -> KeySet {
    let inputs: Vec<_> = (0..6).map(|i| g1(Scalar::from(FIRST_INPUT + i))).collect();
    let circuits = sizes.circuits().zip(OFFSET + 1..).flat_map(|(circuit, delta)| {
        [g2(delta), g1(Scalar::from(OFFSET) - Scalar::from(delta)), inputs[..circuit.inputs()].concat()]
    });
    let points: Vec<_> = [g1(Scalar::one()), g2(1), g2(1)].into_iter().chain(circuits).collect();
    KeySet::new(sizes, &points.concat()).expect("the sizes are valid")
}

/// A proof for these public inputs.
pub fn prove(inputs: &[Word]) -> Proof {
    let terms = inputs.iter().zip(FIRST_INPUT..).map(|(input, point)| input.0 * Scalar::from(point));
    // A·B = α·β + inputs·γ + C·δ, with B = C = 1.
    let a = Scalar::from(1 + OFFSET) + terms.sum::<Scalar>();
    let mut proof = [0; PROOF_BYTES];
    proof.copy_from_slice(&[g1(a), g2(1), g1(Scalar::one())].concat());
    Proof(proof)
}
