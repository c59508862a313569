//! What a key set's `δ`s must be.

use bls12_381::{G2Affine, Scalar};
use lockstep_primitives::{
    Word,
    groth16::{Claim, G2_BYTES, pad, verify},
    keys::{Circuit, KeySet, KeySetError, Sizes},
    trapdoor,
};

fn sizes() -> Sizes {
    Sizes { levels: 1, slots: vec![2, 8] }
}

/// Checks the trapdoor keys with one circuit's `δ` replaced by a multiple of `γ`.
fn check_with(circuit: Circuit, multiple: Scalar) -> Result<(), KeySetError> {
    let mut keys = trapdoor::keys(&sizes());
    let (delta, _) = keys.section(circuit).unwrap();
    let start = keys.0.windows(G2_BYTES).position(|point| point == delta).unwrap();
    let point = G2Affine::from(G2Affine::generator() * multiple);
    keys.0[start..][..G2_BYTES].copy_from_slice(&pad(&point.to_uncompressed()));
    KeySet::check(&keys)
}

#[test]
fn a_delta_may_not_be_gamma_or_another_circuits_up_to_sign() {
    // The trapdoor's deltas are 4, 5, and so on.
    for (circuit, own) in sizes().circuits().zip(4..) {
        for multiple in 1..10 {
            let taken = multiple == 1 || ((4..9).contains(&multiple) && multiple != own);
            for signed in [Scalar::from(multiple), -Scalar::from(multiple)] {
                assert_eq!(check_with(circuit, signed).err(), taken.then_some(KeySetError::Delta), "{multiple}");
            }
        }
    }
}

#[test]
fn the_trapdoor_proves_under_every_circuit() {
    for circuit in sizes().circuits() {
        let inputs = &vec![Word::from(7); circuit.inputs()];
        assert!(verify(&trapdoor::keys(&sizes()), &[Claim { circuit, inputs, proof: &trapdoor::prove(inputs) }]));
    }
}
