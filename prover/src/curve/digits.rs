//! Splits a scalar into two halves by the curve's endomorphism, and a half into signed digits.

use super::{Coordinate, Point};
use ff::PrimeField;
use group::Curve;
use lockstep_circuits::Fr;

/// The magnitude of BLS12-381's parameter. The scalar field's order is `z⁴ - z² + 1`.
const Z: u128 = 0xd201_0000_0001_0000;
const Z_SQUARED: u128 = Z * Z;

/// Multiplies a point of the subgroup by `z²`, at the cost of one field multiplication: `(x, y) ↦ (βx, -y)`.
pub struct Endomorphism<P: Point> {
    beta: P::Base,
}

impl<P: Point> Endomorphism<P> {
    pub fn new() -> Self {
        let mut beta = P::generator().xy().0.inverse();
        beta.multiply((P::generator() * Fr::from_u128(Z_SQUARED)).to_affine().xy().0);
        Self { beta }
    }

    pub fn apply(&self, mut point: P) -> P {
        let (x, y) = point.xy_mut();
        x.multiply(&self.beta);
        y.negate_if(true);
        point
    }
}

/// `[low, high]` with `scalar = low + high · z²`. A small scalar, of either sign, is its own `low`.
pub fn split(scalar: &Fr) -> [i128; 2] {
    let bytes = scalar.to_bytes_le();
    let mut limbs: [u64; 4] = std::array::from_fn(|i| u64::from_le_bytes(bytes.as_chunks().0[i]));
    let mut divide_by_z = || {
        limbs.iter_mut().rev().fold(0, |remainder, limb| {
            let dividend = remainder << 64 | u128::from(*limb);
            *limb = (dividend / Z) as u64;
            dividend - u128::from(*limb) * Z
        })
    };
    let mut low = divide_by_z() + divide_by_z() * Z;
    let mut high = u128::from(limbs[1]) << 64 | u128::from(limbs[0]);
    // Both are below z², which is below 2¹²⁸. Centre them on zero, in two's complement.
    if low > Z_SQUARED / 2 {
        (low, high) = (low.wrapping_sub(Z_SQUARED), high + 1);
    }
    if high > Z_SQUARED / 2 {
        (low, high) = (low.wrapping_sub(1), high.wrapping_sub(Z_SQUARED - 1));
    }
    [low as i128, high as i128]
}

/// How many digits of this width a half has.
pub fn windows(width: u32) -> u32 {
    i128::BITS.div_ceil(width)
}

/// A digit in Booth's recoding, which needs no carry from the others. Its magnitude is at most `2^(width - 1)`.
#[inline(always)]
pub fn digit(half: i128, width: u32, window: u32) -> i32 {
    let with_lower_bit = if window == 0 { half << 1 } else { half >> (width * window - 1) } as i32;
    let spare = i32::BITS - width - 1;
    ((with_lower_bit << spare >> spare) + 1) >> 1
}

#[cfg(test)]
mod tests {
    use super::*;
    use ff::Field;

    fn signed(number: i128) -> Fr {
        let magnitude = Fr::from_u128(number.unsigned_abs());
        if number < 0 { -magnitude } else { magnitude }
    }

    #[test]
    fn digits_of_every_width_add_up_to_the_scalar_at_every_boundary() {
        let edges = [0, 1, Z, Z_SQUARED / 2 - 1, Z_SQUARED / 2, Z_SQUARED / 2 + 1, Z_SQUARED - 2, Z_SQUARED - 1];
        let (edges, shift) = (edges.map(Fr::from_u128), Fr::from_u128(Z_SQUARED));
        for scalar in edges.iter().flat_map(|low| edges.map(|high| low + high * shift)) {
            for width in 1..=20 {
                let [low, high] = split(&scalar).map(|half| {
                    let digits = (0..windows(width)).rev().map(|window| digit(half, width, window));
                    digits
                        .inspect(|digit| assert!(digit.abs() <= 1 << (width - 1)))
                        .fold(Fr::ZERO, |sum, digit| sum * Fr::from(1 << width) + signed(digit.into()))
                });
                assert_eq!(low + high * shift, scalar);
            }
        }
    }

    #[test]
    fn small_scalars_stay_small() {
        assert_eq!([Fr::ZERO, Fr::ONE, -Fr::ONE].map(|scalar| split(&scalar)), [[0, 0], [1, 0], [-1, 0]]);
    }
}
