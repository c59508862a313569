//! Slow, plain arithmetic in the scalar field. The curve crate would do, but as a build dependency it changes
//! the features of crates under the SDK's macros, and so how the whole SDK is compiled.

use primitive_types::{U256, U512};
use std::ops::{Add, Mul, Sub};

pub const MODULUS: U256 = U256([0xffffffff00000001, 0x53bda402fffe5bfe, 0x3339d80809a1d805, 0x73eda753299d7d48]);

#[derive(Clone, Copy, Default)]
pub struct Scalar(pub U256);

impl Scalar {
    pub fn invert(self) -> Self {
        let exponent = MODULUS - 2;
        (0..255).rev().fold(Self(U256::one()), |x, bit| if exponent.bit(bit) { x * x * self } else { x * x })
    }

    pub fn sum(terms: impl Iterator<Item = Self>) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}

impl Add for Scalar {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self((self.0 + other.0) % MODULUS)
    }
}

impl Sub for Scalar {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self((self.0 + MODULUS - other.0) % MODULUS)
    }
}

impl Mul for Scalar {
    type Output = Self;

    #[allow(clippy::suspicious_arithmetic_impl)] // The remainder is the reduction.
    fn mul(self, other: Self) -> Self {
        Self((self.0.full_mul(other.0) % U512::from(MODULUS)).try_into().unwrap())
    }
}
