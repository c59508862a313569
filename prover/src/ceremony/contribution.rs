//! One participant's record: for each circuit, the new `δ` and a proof that they know the factor that led to it.
//!
//! The proof is that of Bowe, Gabizon and Miers: the secret times a point of G2 that is hashed from everything before
//! it. So it cannot be replayed, reordered or put under another name, and nobody can cancel an earlier secret.

use super::{CeremonyError, checks::same_ratio};
use blstrs::{G1Affine, G2Affine, G2Projective};
use codec::{Decode, Encode};
use ff::Field;
use group::CurveAffine;
use lockstep_circuits::Fr;
use lockstep_primitives::word::{Hash, keccak};
use rand::{TryRng, rngs::SysRng};
use sha3::{Digest, Keccak512};
use zeroize::Zeroizing;

/// The longest name, in bytes.
pub const MAX_NAME_BYTES: usize = 64;

const CHALLENGE_TAG: &[u8] = b"LOCKSTEP-CEREMONY-V1-with-BLS12381G2_XMD:SHA-256_SSWU_RO_";

#[derive(Clone, Encode, Decode)]
pub struct Contribution {
    pub name: String,
    pub steps: Vec<Step>,
}

/// Compressed points. They are decoded as they are verified, so that a bad one has a name to it.
#[derive(Clone, Encode, Decode)]
pub struct Step {
    /// `δ` after it.
    pub delta: [u8; 48],
    /// The secret times the generator.
    pub public: [u8; 48],
    /// The secret times the challenge.
    pub proof: [u8; 96],
}

/// A factor other than 0 and 1, from the operating system's randomness and the participant's own.
pub fn draw_secret(entropy: &[u8]) -> Result<Zeroizing<Fr>, CeremonyError> {
    let mut bytes = Zeroizing::new([0; 64]);
    SysRng.try_fill_bytes(&mut *bytes).map_err(|_| CeremonyError::Randomness)?;
    Keccak512::new().chain_update(bytes.as_slice()).chain_update(entropy).finalize_into(bytes.as_mut_slice().into());
    let secret = Zeroizing::new(Fr::from_be_bytes_mod_order(&*bytes));
    if [Fr::ZERO, Fr::ONE].contains(&secret) { Err(CeremonyError::Randomness) } else { Ok(secret) }
}

/// Names are shown in terminals, so they hold nothing that could pass for something else there.
pub fn is_valid_name(name: &str) -> bool {
    name.len() <= MAX_NAME_BYTES && !name.trim().is_empty() && name.bytes().all(|byte| (b' '..=b'~').contains(&byte))
}

impl Contribution {
    /// The record of multiplying each `δ` by its secret, after the transcript whose hash is `previous`.
    pub fn new(previous: &Hash, name: &str, deltas: &[G1Affine], secrets: &[Zeroizing<Fr>]) -> Self {
        let step = |(index, (delta, secret)): (usize, (&G1Affine, &Zeroizing<Fr>))| {
            let [delta, public] = [*delta, G1Affine::generator()].map(|point| (point * **secret).to_compressed());
            let proof = challenge(previous, name, index, &delta, &public) * **secret;
            Step { delta, public, proof: proof.to_compressed() }
        };
        Self { name: name.into(), steps: deltas.iter().zip(secrets).enumerate().map(step).collect() }
    }

    /// Each `δ` after this contribution, if it validly follows `previous` and these.
    pub fn verify(&self, previous: &Hash, deltas: &[G1Affine]) -> Option<Vec<G1Affine>> {
        (is_valid_name(&self.name) && self.steps.len() == deltas.len()).then_some(())?;
        let verify = |(index, (step, before)): (usize, (&Step, &G1Affine))| {
            let after = G1Affine::from_compressed(&step.delta).into_option()?;
            let public = G1Affine::from_compressed(&step.public).into_option()?;
            let proof = G2Affine::from_compressed(&step.proof).into_option()?;
            let ratio = (challenge(previous, &self.name, index, &step.delta, &step.public), proof);
            let valid = ![G1Affine::identity(), G1Affine::generator()].contains(&public)
                && same_ratio((G1Affine::generator(), public), ratio)
                && same_ratio((*before, after), ratio);
            valid.then_some(after)
        };
        self.steps.iter().zip(deltas).enumerate().map(verify).collect()
    }

    /// The transcript's hash once this is added.
    pub fn chain(&self, previous: &Hash) -> Hash {
        keccak(&[previous, &self.encode()])
    }
}

fn challenge(previous: &Hash, name: &str, index: usize, delta: &[u8; 48], public: &[u8; 48]) -> G2Projective {
    G2Projective::hash_to_curve(&(previous, name, index as u32, delta, public).encode(), CHALLENGE_TAG, &[])
}
