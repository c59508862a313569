//! Stands in for the circuits that a ceremony left out, as a key set must have them all.

use blstrs::{Bls12, G1Projective, G2Affine, G2Projective};
use codec::Encode;
use groth16::VerifyingKey;
use lockstep_primitives::keys::Circuit;

const TAG: &[u8] = b"LOCKSTEP-PLACEHOLDER-KEY-V1";

fn delta() -> G2Affine {
    G2Projective::hash_to_curve(&[], TAG, &[]).into()
}

/// A key beside `real` whose own points are hashed to the curve. Nobody knows their logarithms, so nothing can be
/// proved under it, true or false.
pub fn verifying_key(circuit: Circuit, real: &VerifyingKey<Bls12>) -> VerifyingKey<Bls12> {
    let point = |index: usize| G1Projective::hash_to_curve(&(circuit, index as u32).encode(), TAG, &[]).into();
    VerifyingKey { delta_g2: delta(), ic: (0..=circuit.inputs()).map(point).collect(), ..real.clone() }
}
