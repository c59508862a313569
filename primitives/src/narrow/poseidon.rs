//! Poseidon's permutation on narrow limbs. Every element stays below `69p`:
//!
//! - A full round leaves every element below `6p`, and a partial round does so for element 0.
//! - The others grow by less than `1.02p` in each of the 60 partial rounds, constant included.

use super::{Element, dot};
use crate::poseidon::{PARTIAL_ROUNDS, WIDTH};
use bls12_381::Scalar;
use core::array::from_fn;

/// The same tables, in this form.
#[allow(dead_code)]
mod constants {
    use super::Element as Scalar;
    include!(concat!(env!("OUT_DIR"), "/poseidon.rs"));
}

/// The same permutation as [`crate::poseidon::permute`].
pub fn permute(state: [Scalar; WIDTH]) -> [Scalar; WIDTH] {
    use constants::*;
    let mut state = state.map(Element::from_scalar);
    for (round, constants) in FOLDED_CONSTANTS.iter().enumerate() {
        if PARTIAL_ROUNDS.contains(&round) {
            let partial = round - PARTIAL_ROUNDS.start;
            let boxed = state[0].plus(&constants[0]).sbox();
            state[0] = boxed;
            state[0] = dot(&SPARSE_ROWS[partial], &state);
            for (element, factor) in state.iter_mut().zip(&SPARSE_COLUMNS[partial]).skip(1) {
                *element = element.plus(&boxed.times(factor));
            }
        } else {
            let boxed = from_fn(|i| state[i].plus(&constants[i]).sbox());
            let matrix = if round + 1 == PARTIAL_ROUNDS.start { &ENTRY_MATRIX } else { &MDS };
            state = from_fn(|i| dot(&matrix[i], &boxed));
        }
    }
    state.map(Element::to_scalar)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::poseidon;

    #[test]
    fn it_agrees_with_the_wide_form_along_chains_from_edge_values() {
        let edges =
            [Scalar::zero(), Scalar::one(), -Scalar::one(), Scalar::from_raw([u64::MAX, u64::MAX, u64::MAX, 0])];
        for mut state in edges.map(|edge| [edge; WIDTH]) {
            for _ in 0..500 {
                let next = poseidon::permute(state);
                assert_eq!(permute(state), next);
                state = next;
            }
        }
    }
}
