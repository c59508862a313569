//! The scalar field on nine limbs of 29 bits, for Wasm, which has no wide multiplication.
//!
//! Products of limbs add up in 64 bits without carries, so a row of a matrix takes one Montgomery reduction.
//! Elements are not kept below the modulus `p`, only below the radix `R = 2^261`, which is above `70p`. A reduction of
//! `t` gives less than `t/R + p`. So a product stays below `R` while both factors are below `69p`.

mod curve;
mod poseidon;

#[cfg(target_arch = "wasm32")]
pub use {curve::commitment, poseidon::permute};

use crate::poseidon::WIDTH;
use bls12_381::Scalar;
use core::array::from_fn;

const LIMBS: usize = 9;
const BITS: usize = 29;
const MASK: u64 = (1 << BITS) - 1;
const MODULUS: Element =
    Element::split([0xffffffff00000001, 0x53bda402fffe5bfe, 0x3339d80809a1d805, 0x73eda753299d7d48]);
/// `R² mod p`.
const RADIX_SQUARED: Element =
    Element::split([0x67a6440fca71b3c0, 0xc44e2d5e49d98f66, 0x7ddc57c6e8703b58, 0x27fd91b3009cf20a]);

/// Repeats a statement for each limb. Unrolled, the columns stay in registers.
macro_rules! each_limb {
    ($index:ident => $body:expr) => {
        each_limb!($index => $body; 0 1 2 3 4 5 6 7 8)
    };
    ($index:ident => $body:expr; $($limb:literal)*) => {{
        $({ let $index: usize = $limb; $body; })*
    }};
}

/// A field element times `R`, lowest limb first.
#[derive(Clone, Copy)]
pub struct Element([u32; LIMBS]);

/// A sum of at most five products. With its reduction, a column takes 54 terms below 2^58, which fit.
struct Columns([u64; 2 * LIMBS]);

impl Columns {
    const ZERO: Self = Self([0; 2 * LIMBS]);

    #[inline(always)]
    const fn add_product(mut self, a: &Element, b: &Element) -> Self {
        each_limb!(i => each_limb!(j => self.0[i + j] += a.0[i] as u64 * b.0[j] as u64));
        self
    }

    /// Divides by `R`. The modulus is 1 in its lowest limb, so a column is cleared by its own negation.
    #[inline(always)]
    const fn reduce(self) -> Element {
        let mut columns = self.0;
        each_limb!(i => {
            let multiple = columns[i].wrapping_neg() & MASK;
            each_limb!(j => columns[i + j] += multiple * MODULUS.0[j] as u64);
            columns[i + 1] += columns[i] >> BITS;
        });
        let (mut limbs, mut sum) = ([0; LIMBS], 0);
        each_limb!(i => {
            sum = (sum >> BITS) + columns[LIMBS + i];
            limbs[i] = (sum & MASK) as u32;
        });
        Element(limbs)
    }
}

impl Element {
    const fn split(words: [u64; 4]) -> Self {
        let mut limbs = [0; LIMBS];
        each_limb!(i => {
            let (word, shift) = (BITS * i / 64, BITS * i % 64);
            let next = if word < 3 { words[word + 1] } else { 0 };
            limbs[i] = ((((next as u128) << 64 | words[word] as u128) >> shift) as u64 & MASK) as u32;
        });
        Self(limbs)
    }

    const fn from_raw(words: [u64; 4]) -> Self {
        Self::split(words).times(&RADIX_SQUARED)
    }

    fn from_scalar(scalar: Scalar) -> Self {
        let bytes = scalar.to_bytes();
        Self::from_raw(from_fn(|word| u64::from_le_bytes(bytes.as_chunks().0[word])))
    }

    fn to_scalar(self) -> Scalar {
        // This is at most `p`, so it fits four words, and `from_raw` reduces it.
        let (Self(limbs), mut words) = (self.times(&Self::split([1, 0, 0, 0])), [0; 5]);
        each_limb!(i => {
            let (word, shifted) = (BITS * i / 64, u128::from(limbs[i]) << (BITS * i % 64));
            words[word] |= shifted as u64;
            words[word + 1] |= (shifted >> 64) as u64;
        });
        Scalar::from_raw(from_fn(|word| words[word]))
    }

    fn plus(&self, other: &Self) -> Self {
        let (mut limbs, mut sum) = ([0; LIMBS], 0);
        each_limb!(i => {
            sum = (sum >> BITS) + self.0[i] + other.0[i];
            limbs[i] = sum & MASK as u32;
        });
        Self(limbs)
    }

    /// `other` must be below `4p`, and the result is that much above the difference.
    fn minus(&self, other: &Self) -> Self {
        let (mut limbs, mut sum) = ([0; LIMBS], 0);
        each_limb!(i => {
            sum = (sum >> BITS) + i64::from(self.0[i]) + 4 * i64::from(MODULUS.0[i]) - i64::from(other.0[i]);
            limbs[i] = (sum as u64 & MASK) as u32;
        });
        Self(limbs)
    }

    #[inline(never)]
    const fn times(&self, other: &Self) -> Self {
        Columns::ZERO.add_product(self, other).reduce()
    }

    /// Half the products of [`Self::times`] are the same when both sides are, and the compiler shares them.
    #[inline(never)]
    fn square(&self) -> Self {
        Columns::ZERO.add_product(self, self).reduce()
    }

    fn sbox(&self) -> Self {
        self.square().square().times(self)
    }
}

#[inline(never)]
fn dot(a: &[Element; WIDTH], b: &[Element; WIDTH]) -> Element {
    let mut columns = Columns::ZERO;
    for (a, b) in a.iter().zip(b) {
        columns = columns.add_product(a, b);
    }
    columns.reduce()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_elements_neither_overflow_nor_lose_a_carry() {
        // Just under 69p, with every lower limb full.
        let mut large = Element([MASK as u32; LIMBS]);
        large.0[LIMBS - 1] = 69 * MODULUS.0[LIMBS - 1] - 1;
        let mut constant = large;
        constant.0[LIMBS - 1] = MODULUS.0[LIMBS - 1] - 1;
        let (x, c) = (large.to_scalar(), constant.to_scalar());
        assert_eq!(large.sbox().to_scalar(), x.square().square() * x);
        assert_eq!(dot(&[constant; WIDTH], &[large; WIDTH]).to_scalar(), Scalar::from(5) * c * x);
        assert_eq!(large.plus(&constant).to_scalar(), x + c);
        assert_eq!(Element([0; LIMBS]).minus(&constant).to_scalar(), -c);
    }
}
