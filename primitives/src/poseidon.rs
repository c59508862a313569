//! Poseidon over BLS12-381's scalar field: x^5, width 5, 8 full and 60 partial rounds.

use crate::Word;
#[cfg(target_arch = "wasm32")]
pub use crate::narrow::permute;
use bls12_381::Scalar;
use core::array::from_fn;

/// Elements in the state: one of capacity, then the rate.
pub const WIDTH: usize = 5;
/// Words absorbed by one permutation.
pub const RATE: usize = 4;
/// The rounds, out of 68, whose S-box covers only element 0.
pub const PARTIAL_ROUNDS: core::ops::Range<usize> = 4..64;

/// Tables that `build/main.rs` derives. `ROUND_CONSTANTS` and `MDS` are the authors'; the rest restate them.
#[allow(missing_docs)]
pub mod constants {
    use bls12_381::Scalar;
    include!(concat!(env!("OUT_DIR"), "/poseidon.rs"));
}

/// What a hash is for. It fills the capacity element, so no hash can stand in for one of another kind.
#[derive(Clone, Copy, Debug)]
pub enum Domain {
    /// A node of the state tree or the voter tree.
    Node = 1,
    /// A public key.
    Owner = 2,
    /// An account.
    Account = 3,
    /// A leaf of the state tree.
    Leaf = 4,
    /// A bundle's terms.
    Bundle = 5,
    /// A signature's challenge.
    Challenge = 6,
    /// A chunk's public data.
    Commitment = 7,
    /// A ticket's nullifier.
    Nullifier = 8,
}

/// Hashes four words.
pub fn hash(domain: Domain, words: [Word; RATE]) -> Word {
    let mut sponge = Sponge::new(domain);
    sponge.absorb(words);
    sponge.squeeze()
}

/// Hashes whole blocks of four words. There is no padding: each use fixes its length or marks its blocks.
pub struct Sponge([Scalar; WIDTH]);

impl Sponge {
    /// An empty sponge.
    pub fn new(domain: Domain) -> Self {
        Self(from_fn(|i| if i == 0 { Scalar::from(domain as u64) } else { Scalar::zero() }))
    }

    /// Adds a block and permutes.
    pub fn absorb(&mut self, words: [Word; RATE]) {
        for (element, word) in self.0[1..].iter_mut().zip(words) {
            *element += word.0;
        }
        self.0 = permute(self.0);
    }

    /// The hash of the blocks so far.
    pub fn squeeze(&self) -> Word {
        Word(self.0[1])
    }
}

/// The permutation, computed with sparse partial rounds.
#[cfg(not(target_arch = "wasm32"))]
pub fn permute(mut state: [Scalar; WIDTH]) -> [Scalar; WIDTH] {
    use constants::*;
    for (round, constants) in FOLDED_CONSTANTS.iter().enumerate() {
        if PARTIAL_ROUNDS.contains(&round) {
            let partial = round - PARTIAL_ROUNDS.start;
            let boxed = sbox(state[0] + constants[0]);
            state[0] = boxed;
            state[0] = dot(&SPARSE_ROWS[partial], &state);
            for (element, factor) in state.iter_mut().zip(&SPARSE_COLUMNS[partial]).skip(1) {
                *element += boxed * factor;
            }
        } else {
            let boxed = from_fn(|i| sbox(state[i] + constants[i]));
            let matrix = if round + 1 == PARTIAL_ROUNDS.start { &ENTRY_MATRIX } else { &MDS };
            state = from_fn(|i| dot(&matrix[i], &boxed));
        }
    }
    state
}

#[cfg(not(target_arch = "wasm32"))]
fn sbox(x: Scalar) -> Scalar {
    x.square().square() * x
}

#[cfg(not(target_arch = "wasm32"))]
fn dot(a: &[Scalar; WIDTH], b: &[Scalar; WIDTH]) -> Scalar {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_permutation_matches_the_authors_vector() {
        let expected = [
            "0x2a918b9c9f9bd7bb509331c81e297b5707f6fc7393dcee1b13901a0b22202e18",
            "0x65ebf8671739eeb11fb217f2d5c5bf4a0c3f210e3f3cd3b08b5db75675d797f7",
            "0x2cc176fc26bc70737a696a9dfd1b636ce360ee76926d182390cdb7459cf585ce",
            "0x4dc4e29d283afd2a491fe6aef122b9a968e74eff05341f3cc23fda1781dcb566",
            "0x03ff622da276830b9451b88b85e6184fd6ae15c8ab3ee25a5667be8592cce3b1",
        ];
        assert_eq!(permute(from_fn(|i| Scalar::from(i as u64))).map(|x| Word(x).to_string()), expected);
    }

    #[test]
    fn domains_give_different_hashes() {
        assert_ne!(hash(Domain::Node, [Word::ZERO; 4]), hash(Domain::Leaf, [Word::ZERO; 4]));
    }
}
