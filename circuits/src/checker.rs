//! Constraint systems that make no proof: one that explains a witness, and one that keeps nothing.

use crate::{Fr, Instance, gadgets::Builder};
use bellman::{Circuit, ConstraintSystem, Index, LinearCombination, SynthesisError, Variable};
use ff::Field;
use lockstep_primitives::word::{Hash, keccak};

/// Records a circuit with its witness, and names the constraints that the witness breaks.
pub struct Checker {
    scope: Vec<String>,
    inputs: Vec<Fr>,
    witnesses: Vec<(String, Fr)>,
    constraints: Vec<(String, [LinearCombination<Fr>; 3])>,
}

impl Checker {
    /// Records a circuit.
    pub fn new(instance: &Instance) -> Self {
        Self::record(|checker| instance.synthesize(checker))
    }

    /// Records whatever `build` writes.
    pub fn gadget(build: impl FnOnce(&mut Builder<Self>)) -> Self {
        Self::record(|checker| Builder::run(checker, build))
    }

    fn record(synthesize: impl FnOnce(&mut Self) -> Result<(), SynthesisError>) -> Self {
        let mut checker =
            Self { scope: Vec::new(), inputs: vec![Fr::ONE], witnesses: Vec::new(), constraints: Vec::new() };
        synthesize(&mut checker).expect("every value is at hand, and recording cannot fail");
        checker
    }

    /// How many constraints there are.
    pub fn constraints(&self) -> usize {
        self.constraints.len()
    }

    /// The name of the first constraint that does not hold.
    pub fn broken(&self) -> Option<String> {
        self.constraints.iter().find(|(_, sides)| !self.holds(sides)).map(|(name, _)| name.clone())
    }

    /// A hash of the constraints, whatever the witness. If it changes, the circuit needs new keys.
    pub fn shape(&self) -> Hash {
        self.constraints.iter().flat_map(|(_, sides)| sides).fold([0; 32], |hash, side| {
            let terms = side.as_ref().iter().flat_map(|(variable, factor)| {
                let index = match variable.get_unchecked() {
                    Index::Input(index) => 2 * index as u64,
                    Index::Aux(index) => 2 * index as u64 + 1,
                };
                index.to_be_bytes().into_iter().chain(factor.to_bytes_be())
            });
            keccak(&[&hash, &terms.collect::<Vec<_>>()])
        })
    }

    /// Adds 1 to the first witness of this name.
    pub fn with_witness_changed(mut self, name: &str) -> Self {
        self.witnesses.iter_mut().filter(|(other, _)| other == name).take(1).for_each(|(_, value)| *value += Fr::ONE);
        self
    }

    /// Holds these constraints against the witnesses of a circuit that has as many.
    pub fn with_witnesses_of(self, other: Self) -> Self {
        Self { witnesses: other.witnesses, ..self }
    }

    /// Changes each witness in turn, and names those for which every constraint still holds.
    pub fn unconstrained(mut self) -> Vec<String> {
        let mut uses = vec![Vec::new(); self.witnesses.len()];
        for (number, (_, sides)) in self.constraints.iter().enumerate() {
            for (variable, _) in sides.iter().flat_map(AsRef::as_ref) {
                if let Index::Aux(index) = variable.get_unchecked() {
                    uses[index].push(number);
                }
            }
        }
        let mut free = Vec::new();
        for (index, uses) in uses.iter().enumerate() {
            // Flipping keeps a bit a bit, so its own 0-or-1 constraint cannot be what catches it. It leaves a half as it is.
            let honest = self.witnesses[index].1;
            self.witnesses[index].1 = if honest.double() == Fr::ONE { Fr::ONE } else { Fr::ONE - honest };
            if uses.iter().all(|&number| self.holds(&self.constraints[number].1)) {
                free.push(self.witnesses[index].0.clone());
            }
            self.witnesses[index].1 = honest;
        }
        free
    }

    fn holds(&self, sides: &[LinearCombination<Fr>; 3]) -> bool {
        let term = |(variable, factor): &(Variable, Fr)| match variable.get_unchecked() {
            Index::Input(index) => self.inputs[index] * factor,
            Index::Aux(index) => self.witnesses[index].1 * factor,
        };
        let [a, b, c] = sides.each_ref().map(|side| side.as_ref().iter().map(term).sum::<Fr>());
        a * b == c
    }

    fn path(&self, name: impl Into<String>) -> String {
        self.scope.iter().map(|scope| format!("{scope}/")).chain([name.into()]).collect()
    }
}

impl ConstraintSystem<Fr> for Checker {
    type Root = Self;

    fn alloc<F, A, AR>(&mut self, name: A, value: F) -> Result<Variable, SynthesisError>
    where
        F: FnOnce() -> Result<Fr, SynthesisError>,
        A: FnOnce() -> AR,
        AR: Into<String>,
    {
        self.witnesses.push((self.path(name()), value()?));
        Ok(Variable::new_unchecked(Index::Aux(self.witnesses.len() - 1)))
    }

    fn alloc_input<F, A, AR>(&mut self, _: A, value: F) -> Result<Variable, SynthesisError>
    where
        F: FnOnce() -> Result<Fr, SynthesisError>,
    {
        self.inputs.push(value()?);
        Ok(Variable::new_unchecked(Index::Input(self.inputs.len() - 1)))
    }

    fn enforce<A, AR, LA, LB, LC>(&mut self, name: A, a: LA, b: LB, c: LC)
    where
        A: FnOnce() -> AR,
        AR: Into<String>,
        LA: FnOnce(LinearCombination<Fr>) -> LinearCombination<Fr>,
        LB: FnOnce(LinearCombination<Fr>) -> LinearCombination<Fr>,
        LC: FnOnce(LinearCombination<Fr>) -> LinearCombination<Fr>,
    {
        let zero = LinearCombination::zero;
        self.constraints.push((self.path(name()), [a(zero()), b(zero()), c(zero())]));
    }

    fn push_namespace<NR: Into<String>, N: FnOnce() -> NR>(&mut self, name: N) {
        self.scope.push(name().into());
    }

    fn pop_namespace(&mut self) {
        self.scope.pop();
    }

    fn get_root(&mut self) -> &mut Self {
        self
    }
}

/// How many constraints a circuit has. Unlike a [`Checker`], this takes no memory.
pub fn count(instance: &Instance) -> usize {
    let mut discard = Discard::default();
    instance.synthesize(&mut discard).expect("a system that discards everything cannot fail");
    discard.constraints
}

/// Keeps nothing but a count, for a pass that only wants the values that gadgets compute.
#[derive(Default)]
pub(crate) struct Discard {
    constraints: usize,
}

impl ConstraintSystem<Fr> for Discard {
    type Root = Self;

    fn alloc<F, A, AR>(&mut self, _: A, _: F) -> Result<Variable, SynthesisError> {
        Ok(Variable::new_unchecked(Index::Aux(0)))
    }

    fn alloc_input<F, A, AR>(&mut self, _: A, _: F) -> Result<Variable, SynthesisError> {
        Ok(Self::one())
    }

    fn enforce<A, AR, LA, LB, LC>(&mut self, _: A, _: LA, _: LB, _: LC) {
        self.constraints += 1;
    }

    fn push_namespace<NR, N>(&mut self, _: N) {}

    fn pop_namespace(&mut self) {}

    fn get_root(&mut self) -> &mut Self {
        self
    }
}
