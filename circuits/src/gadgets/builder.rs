//! Allocation and the basic constraints, over any bellman constraint system.

use super::{Num, num::one};
use crate::{Fr, fr};
use bellman::{ConstraintSystem, LinearCombination, SynthesisError, Variable};
use ff::Field;
use lockstep_primitives::Word;

/// A constraint system over the circuits' field.
pub trait System: ConstraintSystem<Fr> {}

impl<CS: ConstraintSystem<Fr>> System for CS {}

/// Writes constraints. Every witness value is always at hand, so a gadget cannot fail; an error from the
/// constraint system itself is kept for the end.
///
/// A *flag* is a [`Num`] that other constraints already hold to 0 or 1.
pub struct Builder<'a, CS> {
    cs: &'a mut CS,
    result: Result<(), SynthesisError>,
}

impl<'a, CS: System> Builder<'a, CS> {
    /// Runs `build` over a constraint system.
    pub fn run(cs: &'a mut CS, build: impl FnOnce(&mut Self)) -> Result<(), SynthesisError> {
        let mut builder = Self { cs, result: Ok(()) };
        build(&mut builder);
        builder.result
    }

    /// Prefixes the names of the constraints that `build` writes.
    pub fn scope<T>(&mut self, name: &'static str, build: impl FnOnce(&mut Self) -> T) -> T {
        self.cs.get_root().push_namespace(|| name);
        let built = build(self);
        self.cs.get_root().pop_namespace();
        built
    }

    /// A public input.
    pub fn input(&mut self, name: &'static str, value: Word) -> Num {
        let value = fr(value);
        let variable = self.cs.alloc_input(|| name, || Ok(value));
        Num::variable(self.keep(variable), value)
    }

    /// A witness that is not yet constrained.
    pub fn witness(&mut self, name: &'static str, value: Word) -> Num {
        self.alloc(name, fr(value))
    }

    /// A witness that is 0 or 1.
    pub fn flag(&mut self, name: &'static str, value: bool) -> Num {
        let flag = self.alloc(name, if value { Fr::ONE } else { Fr::ZERO });
        self.require_flag(name, &flag);
        flag
    }

    /// Holds a number to 0 or 1.
    pub fn require_flag(&mut self, name: &'static str, num: &Num) {
        self.enforce(name, num, &num.not(), &Num::zero());
    }

    /// Requires `a = b`.
    pub fn require_equal(&mut self, name: &'static str, a: &Num, b: &Num) {
        self.enforce(name, a, &Num::fixed(Fr::ONE), b);
    }

    /// Requires `num = 0` wherever `condition` is not 0.
    pub fn zero_if(&mut self, name: &'static str, condition: &Num, num: &Num) {
        self.enforce(name, num, condition, &Num::zero());
    }

    /// `a · b`. It is free when either is a constant.
    pub fn mul(&mut self, a: &Num, b: &Num) -> Num {
        if let Some(scale) = a.as_constant() {
            return b * scale;
        }
        if let Some(scale) = b.as_constant() {
            return a * scale;
        }
        let product = self.alloc("product", a.value * b.value);
        self.enforce("product", a, b, &product);
        product
    }

    /// `a · b - c`, as one variable, so that a long chain of these stays short.
    pub(super) fn mul_sub(&mut self, a: &Num, b: &Num, c: &Num) -> Num {
        let result = self.alloc("product", a.value * b.value - c.value);
        self.enforce("product", a, b, &(&result + c));
        result
    }

    /// `a / b`, for a `b` that cannot be 0.
    pub fn div(&mut self, a: &Num, b: &Num) -> Num {
        let quotient = self.alloc("quotient", a.value * b.value.invert().unwrap_or(Fr::ZERO));
        self.enforce("quotient", &quotient, b, a);
        quotient
    }

    /// `if flag { yes } else { no }`.
    pub fn select(&mut self, flag: &Num, yes: &Num, no: &Num) -> Num {
        let difference = yes - no;
        if let Some(difference) = difference.as_constant() {
            return flag * difference + no;
        }
        // A fresh variable keeps linear combinations short when a value is carried from slot to slot.
        let chosen = self.alloc("choice", no.value + flag.value * difference.value);
        self.enforce("choice", &difference, flag, &(&chosen - no));
        chosen
    }

    /// The flag for `num = 0`.
    pub fn is_zero(&mut self, num: &Num) -> Num {
        let inverse = self.alloc("inverse", num.value.invert().unwrap_or(Fr::ZERO));
        let zero = self.alloc("is zero", Fr::ONE - num.value * inverse.value);
        self.enforce("zero or invertible", &inverse, num, &zero.not());
        self.zero_if("zero when flagged", &zero, num);
        self.zero_if("zero has one inverse", &zero, &inverse);
        zero
    }

    /// Requires `a · b = c`.
    pub fn enforce(&mut self, name: &'static str, a: &Num, b: &Num, c: &Num) {
        self.enforce_with(name, |lc| a.append_to(lc), |lc| b.append_to(lc), |lc| c.append_to(lc));
    }

    /// Like [`Self::enforce`], for long combinations that a witness-only pass should not have to build.
    pub(super) fn enforce_with(
        &mut self,
        name: &'static str,
        a: impl FnOnce(LinearCombination<Fr>) -> LinearCombination<Fr>,
        b: impl FnOnce(LinearCombination<Fr>) -> LinearCombination<Fr>,
        c: impl FnOnce(LinearCombination<Fr>) -> LinearCombination<Fr>,
    ) {
        self.cs.enforce(|| name, a, b, c);
    }

    pub(super) fn alloc(&mut self, name: &'static str, value: Fr) -> Num {
        Num::variable(self.variable(name, value), value)
    }

    pub(super) fn variable(&mut self, name: &'static str, value: Fr) -> Variable {
        let variable = self.cs.alloc(|| name, || Ok(value));
        self.keep(variable)
    }

    fn keep(&mut self, variable: Result<Variable, SynthesisError>) -> Variable {
        variable.unwrap_or_else(|error| {
            self.result = Err(error);
            one()
        })
    }
}
