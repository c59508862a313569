//! The Grain LFSR from which the Poseidon paper (appendix F) derives an instance's constants.

use crate::field::{MODULUS, Scalar};
use primitive_types::U256;
use std::collections::VecDeque;

const FIELD_BITS: usize = 255;

pub struct Grain(VecDeque<bool>);

impl Grain {
    pub fn new(width: usize, full_rounds: usize, partial_rounds: usize) -> Self {
        // (value, bits): a prime field, the x^alpha S-box, the instance's sizes, and padding.
        let seed =
            [(1, 2), (0, 4), (FIELD_BITS, 12), (width, 12), (full_rounds, 10), (partial_rounds, 10), (usize::MAX, 30)];
        let bits = seed.into_iter().flat_map(|(value, bits)| (0..bits).rev().map(move |i| value >> i & 1 == 1));
        let mut grain = Self(bits.collect());
        for _ in 0..160 {
            grain.shift();
        }
        grain
    }

    /// A round constant: integers that are not below the modulus are thrown away.
    pub fn sampled(&mut self) -> Scalar {
        Scalar(std::iter::repeat_with(|| self.integer()).find(|&integer| integer < MODULUS).unwrap())
    }

    /// A point of the Cauchy matrix: integers are reduced instead.
    pub fn reduced(&mut self) -> Scalar {
        Scalar(self.integer() % MODULUS)
    }

    fn integer(&mut self) -> U256 {
        (0..FIELD_BITS).fold(U256::zero(), |high, _| high << 1 | U256::from(u8::from(self.bit())))
    }

    fn bit(&mut self) -> bool {
        loop {
            let (keep, bit) = (self.shift(), self.shift());
            if keep {
                return bit;
            }
        }
    }

    fn shift(&mut self) -> bool {
        let bit = [62, 51, 38, 23, 13, 0].into_iter().fold(false, |sum, tap| sum ^ self.0[tap]);
        self.0.pop_front();
        self.0.push_back(bit);
        bit
    }
}
