//! From bellman's proofs and verifying keys to the forms that chains take.

use crate::Error;
use blstrs::Bls12;
use groth16::VerifyingKey;
use group::UncompressedEncoding;
use lockstep_primitives::{
    groth16::{Proof, pad},
    keys::{Circuit, KeySet, KeySetError, Sizes},
};

fn point(point: &impl UncompressedEncoding) -> Vec<u8> {
    pad(point.to_uncompressed().as_ref())
}

/// A proof in the encoding of EIP-2537.
pub fn encode_proof(proof: &groth16::Proof<Bls12>) -> Proof {
    let bytes = [point(&proof.a), point(&proof.b), point(&proof.c)].concat();
    Proof(bytes.try_into().expect("a proof is two points of G1 and one of G2"))
}

fn shared_section(key: &VerifyingKey<Bls12>) -> Vec<u8> {
    [point(&key.alpha_g1), point(&key.beta_g2), point(&key.gamma_g2)].concat()
}

fn own_section(key: &VerifyingKey<Bls12>) -> Vec<u8> {
    point(&key.delta_g2).into_iter().chain(key.ic.iter().flat_map(point)).collect()
}

/// Joins verifying keys that share their first phase, in the order of [`Sizes::circuits`].
pub(crate) fn key_set(sizes: &Sizes, keys: &[VerifyingKey<Bls12>]) -> Result<KeySet, Error> {
    let mut points = shared_section(keys.first().ok_or(KeySetError::Length)?);
    points.extend(keys.iter().flat_map(own_section));
    Ok(KeySet::new(sizes, &points)?)
}

/// Whether this is the key that the set has for the circuit.
pub(crate) fn is_in(set: &KeySet, circuit: Circuit, key: &VerifyingKey<Bls12>) -> bool {
    set.shared_section() == Some(&shared_section(key))
        && set.section(circuit).is_some_and(|(delta, inputs)| [delta, inputs].concat() == own_section(key))
}
