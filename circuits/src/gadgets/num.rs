//! Linear combinations that carry their value.

use crate::{Fr, fr};
use bellman::{Index, LinearCombination, Variable};
use ff::Field;
use lockstep_primitives::Word;
use std::ops::{Add, Mul, Sub};

/// A linear combination of variables, and its value under the witness. Sums and multiples cost no constraint.
#[derive(Clone, Default)]
pub struct Num {
    pub(super) constant: Fr,
    pub(super) terms: Vec<(Variable, Fr)>,
    pub(super) value: Fr,
}

/// The variable that is always 1.
pub(super) fn one() -> Variable {
    Variable::new_unchecked(Index::Input(0))
}

impl Num {
    /// A number that is fixed in the circuit.
    pub fn constant(value: impl Into<Word>) -> Self {
        Self::fixed(fr(value.into()))
    }

    /// The constant 0.
    pub fn zero() -> Self {
        Self::default()
    }

    pub(super) fn fixed(value: Fr) -> Self {
        Self { constant: value, terms: Vec::new(), value }
    }

    pub(super) fn variable(variable: Variable, value: Fr) -> Self {
        Self { constant: Fr::ZERO, terms: vec![(variable, Fr::ONE)], value }
    }

    /// The value under the witness.
    pub fn value(&self) -> Fr {
        self.value
    }

    /// `1 - self`: the negation of a flag.
    pub fn not(&self) -> Self {
        Self::fixed(Fr::ONE) - self
    }

    /// `self · 2^bits`.
    pub fn shl(&self, bits: usize) -> Self {
        self * Fr::from(2).pow_vartime([bits as u64])
    }

    /// The number whose bits, lowest first, are these.
    pub fn pack(bits: &[Self]) -> Self {
        let weights = std::iter::successors(Some(Fr::ONE), |weight| Some(weight.double()));
        bits.iter().zip(weights).fold(Self::zero(), |sum, (bit, weight)| sum.add_scaled(bit, weight))
    }

    /// The sum of some numbers.
    pub fn sum<'a>(nums: impl IntoIterator<Item = &'a Self>) -> Self {
        nums.into_iter().fold(Self::zero(), Add::add)
    }

    pub(super) fn as_constant(&self) -> Option<Fr> {
        self.terms.is_empty().then_some(self.constant)
    }

    pub(super) fn append_to(&self, lc: LinearCombination<Fr>) -> LinearCombination<Fr> {
        let constant = (!self.constant.is_zero_vartime()).then_some((one(), self.constant));
        self.terms.iter().copied().chain(constant).fold(lc, |lc, (variable, factor)| lc + (factor, variable))
    }

    fn add_scaled(mut self, other: &Self, scale: Fr) -> Self {
        self.constant += other.constant * scale;
        self.value += other.value * scale;
        self.terms.extend(other.terms.iter().map(|&(variable, factor)| (variable, factor * scale)));
        self
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $sign:expr) => {
        impl<Other: std::borrow::Borrow<Num>> $trait<Other> for Num {
            type Output = Num;

            fn $method(self, other: Other) -> Num {
                self.add_scaled(other.borrow(), $sign)
            }
        }

        impl<Other: std::borrow::Borrow<Num>> $trait<Other> for &Num {
            type Output = Num;

            fn $method(self, other: Other) -> Num {
                self.clone().$method(other)
            }
        }
    };
}

operator!(Add, add, Fr::ONE);
operator!(Sub, sub, -Fr::ONE);

impl Mul<Fr> for &Num {
    type Output = Num;

    fn mul(self, scale: Fr) -> Num {
        if scale.is_zero_vartime() { Num::zero() } else { Num::zero().add_scaled(self, scale) }
    }
}
