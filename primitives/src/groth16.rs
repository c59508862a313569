//! The Groth16 verifier that runtimes use. Points are in the encoding of EIP-2537, as on EVM chains.

use crate::{
    Word,
    keys::{Circuit, KeySet},
    wire,
    word::keccak,
};
use alloc::{collections::BTreeMap, vec::Vec};
use bls12_381::{G1Affine, G1Projective, G2Affine, G2Prepared, Gt, Scalar, multi_miller_loop};
use codec::Encode;

/// Bytes in an encoded G1 point.
pub const G1_BYTES: usize = 128;
/// Bytes in an encoded G2 point.
pub const G2_BYTES: usize = 256;
/// Bytes in an encoded proof.
pub const PROOF_BYTES: usize = 2 * G1_BYTES + G2_BYTES;

const FP_BYTES: usize = 48;
const PADDING: usize = 16;

wire! {
    /// `A ‖ B ‖ C`, as given. Verification checks the points.
    pub struct Proof(pub [u8; PROOF_BYTES]);
}

/// A proof, and what it claims.
pub struct Claim<'a> {
    /// The circuit.
    pub circuit: Circuit,
    /// The public inputs.
    pub inputs: &'a [Word],
    /// The proof.
    pub proof: &'a Proof,
}

/// What a pallet checks proofs with.
pub trait Verifier {
    /// Whether every claim holds under these keys.
    fn verify(keys: &KeySet, claims: &[Claim]) -> bool;
}

/// The verifier of this module.
pub struct Groth16;

impl Verifier for Groth16 {
    fn verify(keys: &KeySet, claims: &[Claim]) -> bool {
        verify(keys, claims)
    }
}

/// Whether every claim holds. They are folded into one pairing product, with coefficients that are drawn
/// from a hash of all of them.
pub fn verify(keys: &KeySet, claims: &[Claim]) -> bool {
    !claims.is_empty() && fold(keys, claims).is_some_and(|product| product == Gt::identity())
}

fn fold(keys: &KeySet, claims: &[Claim]) -> Option<Gt> {
    let transcript: Vec<_> = claims.iter().map(|claim| (claim.circuit, claim.inputs, claim.proof)).collect();
    let seed = keccak(&[&keys.id(), &transcript.encode()]);

    let mut pairs = Vec::new();
    let mut sums: BTreeMap<Circuit, (G1Projective, Vec<Scalar>)> = BTreeMap::new();
    for (index, claim) in claims.iter().enumerate() {
        let drawn = Word::digest(&[&seed, &(index as u64).to_be_bytes()]).bits(0, 128);
        let coefficient = if index == 0 { Scalar::one() } else { Word::from(drawn | 1 << 127).0 };
        let (a, rest) = claim.proof.0.split_at(G1_BYTES);
        let (b, c) = rest.split_at(G2_BYTES);
        pairs.push((-combine(&[(read_g1(a)?, coefficient)]), read_g2(b)?));

        (claim.inputs.len() == claim.circuit.inputs()).then_some(())?;
        let (c_sum, scalars) = sums.entry(claim.circuit).or_default();
        *c_sum += combine(&[(read_g1(c)?, coefficient)]);
        scalars.resize(claim.inputs.len() + 1, Scalar::zero());
        scalars[0] += coefficient;
        scalars[1..].iter_mut().zip(claim.inputs).for_each(|(sum, input)| *sum += coefficient * input.0);
    }

    let (mut total, mut inputs) = (Scalar::zero(), Vec::new());
    for (circuit, (c_sum, scalars)) in sums {
        let (delta, points) = keys.circuit(circuit)?;
        total += scalars[0];
        inputs.extend(points.into_iter().zip(scalars));
        pairs.push((c_sum, delta));
    }
    let (alpha, beta, gamma) = keys.shared()?;
    pairs.extend([(combine(&[(alpha, total)]), beta), (combine(&inputs), gamma)]);

    let prepared: Vec<_> = pairs.into_iter().map(|(a, b)| (G1Affine::from(a), G2Prepared::from(b))).collect();
    Some(multi_miller_loop(&prepared.iter().map(|(a, b)| (a, b)).collect::<Vec<_>>()).final_exponentiation())
}

/// A sum of multiples that shares its doublings. Its time depends on the scalars, which are public.
fn combine(terms: &[(G1Affine, Scalar)]) -> G1Projective {
    let terms: Vec<_> = terms.iter().map(|(point, scalar)| (point, scalar.to_bytes())).collect();
    let with_bit = |bit: usize| terms.iter().filter(move |(_, scalar)| scalar[bit / 8] >> (bit % 8) & 1 == 1);
    let bits = (0..255).rev().skip_while(|&bit| with_bit(bit).next().is_none());
    bits.fold(G1Projective::identity(), |sum, bit| with_bit(bit).fold(sum.double(), |sum, (point, _)| sum + *point))
}

/// A G1 point in the subgroup, other than the identity.
pub(crate) fn read_g1(bytes: &[u8]) -> Option<G1Affine> {
    G1Affine::from_uncompressed(&unpad(bytes)?).into_option()
}

/// A G2 point in the subgroup, other than the identity.
pub(crate) fn read_g2(bytes: &[u8]) -> Option<G2Affine> {
    G2Affine::from_uncompressed(&unpad(bytes)?).into_option()
}

/// Where the `index`th coordinate of EIP-2537 sits in Zcash's uncompressed form, which puts `c1` before `c0`.
fn zcash_offset(index: usize, length: usize) -> usize {
    FP_BYTES * if length == 4 * FP_BYTES { index ^ 1 } else { index }
}

/// From EIP-2537 to Zcash's uncompressed form. Refusing that form's flag bits also refuses the identity.
pub(crate) fn unpad<const N: usize>(bytes: &[u8]) -> Option<[u8; N]> {
    (bytes.len() * FP_BYTES == N * (PADDING + FP_BYTES)).then_some(())?;
    let mut point = [0; N];
    for (index, coordinate) in bytes.chunks(PADDING + FP_BYTES).enumerate() {
        let (padding, value) = coordinate.split_at(PADDING);
        (padding == [0; PADDING] && value[0] >> 5 == 0).then_some(())?;
        point[zcash_offset(index, N)..][..FP_BYTES].copy_from_slice(value);
    }
    Some(point)
}

/// From Zcash's uncompressed form of a G1 or G2 point to EIP-2537.
pub fn pad(point: &[u8]) -> Vec<u8> {
    let coordinate = |index| [&[0; PADDING], &point[zcash_offset(index, point.len())..][..FP_BYTES]].concat();
    (0..point.len() / FP_BYTES).flat_map(coordinate).collect()
}
