//! The Grain LFSR from which the Poseidon paper (appendix F) derives an instance's constants.

use bls12_381::Scalar;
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
        loop {
            if let Some(scalar) = Scalar::from_bytes(&self.integer()).into_option() {
                return scalar;
            }
        }
    }

    /// A point of the Cauchy matrix: integers are reduced instead.
    pub fn reduced(&mut self) -> Scalar {
        let mut wide = [0; 64];
        wide[..32].copy_from_slice(&self.integer());
        Scalar::from_bytes_wide(&wide)
    }

    fn integer(&mut self) -> [u8; 32] {
        let mut little_endian = [0; 32];
        for i in (0..FIELD_BITS).rev() {
            little_endian[i / 8] |= u8::from(self.bit()) << (i % 8);
        }
        little_endian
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
