//! The runtimes' verifier and key set checks, against real proofs and keys.

use crate::{KEYS, SET, exit, ticket};
use blstrs::{G1Affine, G1Projective, G2Affine};
use group::Group;
use lockstep_primitives::{
    Word,
    groth16::{Claim, G1_BYTES, G2_BYTES, PROOF_BYTES, Proof, pad, verify},
    keys::{Circuit, KeySet, KeySetError},
};
use std::{ops::Range, sync::LazyLock};

const A: Range<usize> = 0..G1_BYTES;
const B: Range<usize> = G1_BYTES..G1_BYTES + G2_BYTES;
const C: Range<usize> = G1_BYTES + G2_BYTES..PROOF_BYTES;

type Proven = (Circuit, Vec<Word>, Proof);

static HONEST: LazyLock<[Proven; 3]> = LazyLock::new(|| {
    [(Circuit::Exit, exit(0)), (Circuit::Ticket, ticket()), (Circuit::Exit, exit(1 << 20))]
        .map(|(circuit, instance)| (circuit, instance.inputs(), KEYS.prove(&SET.id(), circuit, &instance).unwrap()))
});

fn accepts(proven: &[Proven]) -> bool {
    let claims: Vec<_> =
        proven.iter().map(|(circuit, inputs, proof)| Claim { circuit: *circuit, inputs, proof }).collect();
    verify(&SET, &claims)
}

/// Asserts that a claim, once changed, is refused both alone and among honest ones.
#[track_caller]
fn assert_refused(index: usize, change: impl FnOnce(&mut Proven)) {
    let mut claims = HONEST.clone();
    change(&mut claims[index]);
    assert!(!accepts(&claims[index..=index]) && !accepts(&claims));
}

/// Points of the curves that are outside the subgroups.
fn outsiders() -> (G1Affine, G2Affine) {
    fn compressed<const N: usize>(x: u8) -> [u8; N] {
        std::array::from_fn(|i| [0x80, x, 0][i.min(2)])
    }
    let g1 = (1..).find_map(|x| G1Affine::from_compressed_unchecked(&compressed(x)).into_option()).unwrap();
    let g2 = (1..).find_map(|x| G2Affine::from_compressed_unchecked(&compressed(x)).into_option()).unwrap();
    assert!(!bool::from(g1.is_torsion_free() | g2.is_torsion_free()));
    (g1, g2)
}

fn shift(proof: &mut Proof, at: Range<usize>, by: G1Projective) {
    let bytes = &mut proof.0[at];
    let point = G1Affine::from_uncompressed(&[&bytes[16..64], &bytes[80..]].concat().try_into().unwrap()).unwrap();
    bytes.copy_from_slice(&pad(&(point + by).to_uncompressed()));
}

#[test]
fn single_and_folded_claims_are_accepted_and_none_is_not() {
    assert!(HONEST.chunks(1).all(accepts) && accepts(&*HONEST));
    assert!(!accepts(&[]));
}

#[test]
fn a_proof_with_any_point_changed_is_refused() {
    for index in 0..3 {
        for part in [A, B, C] {
            assert_refused(index, |(.., proof)| {
                proof.0[part.clone()].copy_from_slice(&HONEST[(index + 1) % 3].2.0[part])
            });
        }
    }
}

#[test]
fn each_public_input_is_bound_even_if_no_constraint_uses_it() {
    for index in 0..2 {
        for input in 0..HONEST[index].1.len() {
            assert_refused(index, |(_, inputs, _)| inputs[input].0 += Word::from(1).0);
        }
    }
}

#[test]
fn a_claim_with_the_wrong_circuit_or_count_of_inputs_is_refused() {
    assert_refused(0, |(_, inputs, _)| inputs.push(Word::ZERO));
    assert_refused(0, |(_, inputs, _)| _ = inputs.pop());
    assert_refused(1, |claim| *claim = (Circuit::Exit, HONEST[0].1.clone(), claim.2.clone()));
    assert_refused(1, |claim| *claim = (Circuit::Chunk(7), vec![Word::ZERO; 3], claim.2.clone()));
}

#[test]
fn errors_that_would_cancel_in_a_plain_sum_are_refused() {
    let mut claims = HONEST.clone();
    shift(&mut claims[0].2, C, G1Projective::generator());
    shift(&mut claims[2].2, C, -G1Projective::generator());
    assert!(!accepts(&claims));
}

#[test]
fn a_point_off_the_subgroup_is_refused_even_if_the_pairing_cannot_tell() {
    let (outsider, twisted) = outsiders();
    let torsion = times_order(outsider);
    assert!(!bool::from(torsion.is_identity()));
    assert_refused(0, |(.., proof)| shift(proof, A, torsion));
    assert_refused(0, |(.., proof)| shift(proof, C, torsion));
    assert_refused(0, |(.., proof)| proof.0[B].copy_from_slice(&pad(&twisted.to_uncompressed())));
}

/// Leaves only the part of a point that is outside the subgroup, which a pairing ignores.
fn times_order(point: G1Affine) -> G1Projective {
    let bits = blstrs::Scalar::char().into_iter().rev().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));
    bits.fold(G1Projective::identity(), |sum, bit| if bit == 1 { sum.double() + point } else { sum.double() })
}

#[test]
fn a_point_at_infinity_or_in_a_loose_encoding_is_refused() {
    for part in [A, B, C] {
        assert_refused(1, |(.., proof)| proof.0[part.clone()].fill(0));
        assert_refused(1, |(.., proof)| proof.0[part.start] = 1);
        assert_refused(1, |(.., proof)| {
            // Zcash's flag for the identity.
            proof.0[part.clone()].fill(0);
            proof.0[part.start + if part == B { 80 } else { 16 }] = 0x40;
        });
    }
}

#[test]
fn a_malformed_key_set_says_what_is_wrong() {
    let check = |change: &dyn Fn(&mut Vec<u8>)| {
        let mut bytes = SET.0.to_vec();
        change(&mut bytes);
        KeySet::from_bytes(bytes).err()
    };
    assert_eq!(check(&|_| ()), None);
    assert_eq!(check(&|bytes| bytes[0] = 2), Some(KeySetError::Version));
    assert_eq!(check(&|bytes| bytes.clear()), Some(KeySetError::Version));
    assert_eq!(check(&|bytes| bytes[1] = 4), Some(KeySetError::Sizes));
    assert_eq!(check(&|bytes| bytes[2] = 0), Some(KeySetError::Sizes));
    assert_eq!(check(&|bytes| bytes.swap(4, 6)), Some(KeySetError::Sizes));
    assert_eq!(check(&|bytes| bytes.push(0)), Some(KeySetError::Length));
    assert_eq!(check(&|bytes| bytes.truncate(40)), Some(KeySetError::Length));
    assert_eq!(check(&|bytes| bytes[31] = 1), Some(KeySetError::Length));

    // α, β, γ, the first δ, and the last input point.
    let (g1, g2) = (pad(&outsiders().0.to_uncompressed()), pad(&outsiders().1.to_uncompressed()));
    for (start, outsider) in [(32, &g1), (160, &g2), (416, &g2), (672, &g2), (SET.0.len() - G1_BYTES, &g1)] {
        let range = start..start + outsider.len();
        assert_eq!(check(&|bytes| bytes[range.clone()].copy_from_slice(outsider)), Some(KeySetError::Point));
        assert_eq!(check(&|bytes| bytes[range.clone()].fill(0)), Some(KeySetError::Point));
        assert_eq!(check(&|bytes| bytes[range.end - 1] ^= 1), Some(KeySetError::Point));
    }
}
