//! Runs a circuit for its values alone. No linear combination is built, since `enforce` never asks for one.

use bellman::{Circuit, ConstraintSystem, Index, SynthesisError, Variable};
use ff::Field;
use lockstep_circuits::Fr;

/// The value of each variable.
pub struct Assignment {
    /// 1, and then the public inputs.
    pub inputs: Vec<Fr>,
    /// The rest.
    pub witness: Vec<Fr>,
}

impl Assignment {
    pub fn new(circuit: impl Circuit<Fr>) -> Result<Self, SynthesisError> {
        let mut assignment = Self { inputs: vec![Fr::ONE], witness: Vec::new() };
        circuit.synthesize(&mut assignment).map(|()| assignment)
    }
}

impl ConstraintSystem<Fr> for Assignment {
    type Root = Self;

    fn alloc<F, A, AR>(&mut self, _: A, value: F) -> Result<Variable, SynthesisError>
    where
        F: FnOnce() -> Result<Fr, SynthesisError>,
    {
        self.witness.push(value()?);
        Ok(Variable::new_unchecked(Index::Aux(self.witness.len() - 1)))
    }

    fn alloc_input<F, A, AR>(&mut self, _: A, value: F) -> Result<Variable, SynthesisError>
    where
        F: FnOnce() -> Result<Fr, SynthesisError>,
    {
        self.inputs.push(value()?);
        Ok(Variable::new_unchecked(Index::Input(self.inputs.len() - 1)))
    }

    fn enforce<A, AR, LA, LB, LC>(&mut self, _: A, _: LA, _: LB, _: LC) {}

    fn push_namespace<NR, N>(&mut self, _: N) {}

    fn pop_namespace(&mut self) {}

    fn get_root(&mut self) -> &mut Self {
        self
    }
}
