//! `ark-groth16` on a bellman circuit, term for term, by its fastest path.

use crate::Result;
use ark_bls12_381::{Bls12_381, Fr as ArkFr};
use ark_ff::{AdditiveGroup, Field, PrimeField};
use ark_groth16::{Groth16, Proof, ProvingKey};
use ark_relations::gr1cs;
use ark_std::rand::{SeedableRng, rngs::StdRng};
use bellman::{Circuit, ConstraintSystem, Index, LinearCombination, SynthesisError, Variable};
use lockstep_circuits::{Fr, Instance};

/// Whether arkworks was built with its assembly.
pub const ASSEMBLY: bool = cfg!(all(target_arch = "x86_64", target_feature = "bmi2", target_feature = "adx"));

/// A key, with the matrices and the witness ready, so that a proof's time includes no synthesis.
pub struct Prover {
    key: ProvingKey<Bls12_381>,
    system: System,
}

impl Prover {
    pub fn new(instance: &Instance) -> Result<Self> {
        let mut system = System { inputs: 1, values: vec![ArkFr::ONE], matrices: Default::default() };
        instance.synthesize(&mut system)?;
        let mut rng = StdRng::seed_from_u64(1);
        Ok(Self { key: Groth16::<Bls12_381>::generate_random_parameters_with_reduction(&system, &mut rng)?, system })
    }

    /// Without blinding, which lets it skip B in G1 as ours does.
    pub fn prove(&self) -> Result<Proof<Bls12_381>> {
        let (System { inputs, values, matrices }, zero) = (&self.system, ArkFr::ZERO);
        let prove = Groth16::<Bls12_381>::create_proof_with_reduction_and_matrices;
        Ok(prove(&self.key, zero, zero, matrices, *inputs, matrices[0].len(), values)?)
    }

    pub fn accepts(&self, proof: &Proof<Bls12_381>) -> Result<bool> {
        let key = ark_groth16::prepare_verifying_key(&self.key.vk);
        Ok(Groth16::<Bls12_381>::verify_proof(&key, proof, &self.system.values[1..self.system.inputs])?)
    }
}

struct System {
    inputs: usize,
    /// 1, the public inputs, and the witness.
    values: Vec<ArkFr>,
    matrices: [gr1cs::Matrix<ArkFr>; 3],
}

fn convert(element: Fr) -> ArkFr {
    ArkFr::from_le_bytes_mod_order(&element.to_bytes_le())
}

impl ConstraintSystem<Fr> for System {
    type Root = Self;

    fn alloc<F, A, AR>(&mut self, _: A, value: F) -> std::result::Result<Variable, SynthesisError>
    where
        F: FnOnce() -> std::result::Result<Fr, SynthesisError>,
    {
        self.values.push(convert(value()?));
        Ok(Variable::new_unchecked(Index::Aux(self.values.len() - 1)))
    }

    fn alloc_input<F, A, AR>(&mut self, _: A, value: F) -> std::result::Result<Variable, SynthesisError>
    where
        F: FnOnce() -> std::result::Result<Fr, SynthesisError>,
    {
        assert_eq!(self.inputs, self.values.len(), "inputs come first, so a variable's number is its position");
        self.values.push(convert(value()?));
        self.inputs += 1;
        Ok(Variable::new_unchecked(Index::Input(self.inputs - 1)))
    }

    fn enforce<A, AR, LA, LB, LC>(&mut self, _: A, a: LA, b: LB, c: LC)
    where
        LA: FnOnce(LinearCombination<Fr>) -> LinearCombination<Fr>,
        LB: FnOnce(LinearCombination<Fr>) -> LinearCombination<Fr>,
        LC: FnOnce(LinearCombination<Fr>) -> LinearCombination<Fr>,
    {
        let term = |&(variable, factor): &(Variable, Fr)| {
            let (Index::Input(position) | Index::Aux(position)) = variable.get_unchecked();
            (convert(factor), position)
        };
        let zero = LinearCombination::zero;
        for (matrix, side) in self.matrices.iter_mut().zip([a(zero()), b(zero()), c(zero())]) {
            matrix.push(side.as_ref().iter().map(term).collect());
        }
    }

    fn push_namespace<NR, N>(&mut self, _: N) {}

    fn pop_namespace(&mut self) {}

    fn get_root(&mut self) -> &mut Self {
        self
    }
}

impl gr1cs::ConstraintSynthesizer<ArkFr> for &System {
    fn generate_constraints(self, cs: gr1cs::ConstraintSystemRef<ArkFr>) -> gr1cs::Result<()> {
        let mut variables = vec![gr1cs::Variable::One];
        for (position, &value) in self.values.iter().enumerate().skip(1) {
            let value = || Ok(value);
            variables.push(if position < self.inputs {
                cs.new_input_variable(value)
            } else {
                cs.new_witness_variable(value)
            }?);
        }
        for row in 0..self.matrices[0].len() {
            let side = |side: usize| {
                let terms = self.matrices[side][row].iter().map(|&(factor, position)| (factor, variables[position]));
                gr1cs::LinearCombination(terms.collect())
            };
            cs.enforce_r1cs_constraint(|| side(0), || side(1), || side(2))?;
        }
        Ok(())
    }
}
