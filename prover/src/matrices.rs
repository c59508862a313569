//! A circuit's constraints, recorded once so that no proof has to build them again.

use crate::{Error, Parameters};
use bellman::{Circuit, ConstraintSystem, Index, LinearCombination, SynthesisError, Variable};
use ff::Field;
use lockstep_circuits::Fr;
use lockstep_primitives::word::Hash;
use rayon::prelude::*;
use sha3::{Digest, Keccak256};
use std::collections::HashMap;

/// Marks a witness's number until the count of inputs, which come first, is known.
const WITNESS: u32 = 1 << 31;
/// How many of the latest combinations a new one is compared with. An S-box uses its input three times in a row.
/// It is part of [`Matrices::shape`], which transcripts name.
const RECENT: usize = 4;

/// A variable times a coefficient, both by number.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub variable: u32,
    pub coefficient: u32,
}

/// The matrices A, B and C. Variables are numbered as bellman does: 1, the public inputs, then the witness.
pub struct Matrices {
    pub(crate) inputs: usize,
    pub(crate) variables: usize,
    /// The distinct coefficients. The first is 1.
    pub(crate) coefficients: Vec<Fr>,
    /// For each constraint, the numbers of its three linear combinations.
    pub(crate) rows: Vec<[u32; 3]>,
    /// Where each combination starts in `terms`, and where the last one ends.
    bounds: Vec<usize>,
    terms: Vec<Term>,
}

impl Matrices {
    /// Records a circuit. Its witness does not matter.
    pub fn new(circuit: impl Circuit<Fr>) -> Result<Self, Error> {
        let (coefficients, bounds) = (vec![Fr::ONE], vec![0]);
        let matrices = Self { inputs: 1, variables: 1, coefficients, rows: Vec::new(), bounds, terms: Vec::new() };
        let mut recorder = Recorder { matrices, numbers: HashMap::new(), recent: Vec::new() };
        circuit.synthesize(&mut recorder)?;
        // As in bellman, `input · 0 = 0` binds a proof to each input, even one that the circuit never uses.
        for input in 0..recorder.matrices.inputs {
            recorder.enforce(|| "", |lc| lc + Variable::new_unchecked(Index::Input(input)), |lc| lc, |lc| lc);
        }
        let mut matrices = recorder.matrices;
        for term in matrices.terms.iter_mut().filter(|term| term.variable >= WITNESS) {
            term.variable = term.variable - WITNESS + matrices.inputs as u32;
        }
        matrices.terms.shrink_to_fit();
        Ok(matrices)
    }

    /// How many constraints there are, with the one that Groth16 adds for each input and for 1.
    pub fn constraints(&self) -> usize {
        self.rows.len()
    }

    /// The number of constraints, rounded up to a power of two.
    pub fn domain_size(&self) -> usize {
        self.rows.len().next_power_of_two()
    }

    /// A hash of the constraints. If it changes, the circuit needs new keys.
    pub fn shape(&self) -> Hash {
        let mut hash = Keccak256::new();
        for count in [self.inputs, self.variables, self.coefficients.len(), self.rows.len(), self.combinations()] {
            hash.update((count as u64).to_le_bytes());
        }
        self.coefficients.iter().for_each(|coefficient| hash.update(coefficient.to_bytes_le()));
        self.rows.iter().flatten().for_each(|number| hash.update(number.to_le_bytes()));
        self.bounds.iter().for_each(|&bound| hash.update((bound as u64).to_le_bytes()));
        for term in &self.terms {
            hash.update((u64::from(term.variable) << 32 | u64::from(term.coefficient)).to_le_bytes());
        }
        hash.finalize().into()
    }

    pub(crate) fn combinations(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(crate) fn combination(&self, number: usize) -> &[Term] {
        &self.terms[self.bounds[number]..self.bounds[number + 1]]
    }

    fn scaled(&self, term: &Term, mut value: Fr) -> Fr {
        if term.coefficient != 0 {
            value *= &self.coefficients[term.coefficient as usize];
        }
        value
    }

    /// The value of each combination, given that of each variable.
    pub(crate) fn evaluate(&self, assignment: &[Fr]) -> Vec<Fr> {
        let value = |number| {
            let mut sum = Fr::ZERO;
            for term in self.combination(number) {
                sum += &self.scaled(term, assignment[term.variable as usize]);
            }
            sum
        };
        (0..self.combinations()).into_par_iter().map(value).collect()
    }

    /// One side of a constraint, given the value of each combination. Rows that pad the domain are zero.
    pub(crate) fn side(&self, values: &[Fr], row: usize, side: usize) -> Fr {
        self.rows.get(row).map_or(Fr::ZERO, |row| values[row[side] as usize])
    }

    /// For each variable, the sum of its column of one matrix, with a weight for each row.
    pub(crate) fn weigh_columns(&self, side: usize, weights: &[Fr]) -> Vec<Fr> {
        let mut sums = vec![Fr::ZERO; self.variables];
        for (row, &weight) in self.rows.iter().zip(weights) {
            for term in self.combination(row[side] as usize) {
                sums[term.variable as usize] += &self.scaled(term, weight);
            }
        }
        sums
    }

    /// The variables that appear in one matrix. A proving key has points for these alone.
    pub(crate) fn used(&self, side: usize) -> Vec<usize> {
        let mut used = vec![false; self.variables];
        let terms = self.rows.iter().flat_map(|row| self.combination(row[side] as usize));
        terms.for_each(|term| used[term.variable as usize] = true);
        (0..self.variables).filter(|&variable| used[variable]).collect()
    }

    /// Whether a key has as many points of each kind as this circuit needs, given the variables used in A and B.
    pub(crate) fn fits(&self, key: &Parameters, in_a: &[usize], in_b: &[usize]) -> bool {
        [key.vk.ic.len(), key.l.len(), key.h.len(), key.a.len(), key.b_g1.len(), key.b_g2.len()]
            == [self.inputs, self.variables - self.inputs, self.domain_size() - 1, in_a.len(), in_b.len(), in_b.len()]
    }
}

struct Recorder {
    matrices: Matrices,
    /// Each coefficient's number, by its limbs.
    numbers: HashMap<[u64; 4], u32>,
    recent: Vec<(u32, LinearCombination<Fr>)>,
}

impl Recorder {
    fn record(&mut self, combination: LinearCombination<Fr>) -> u32 {
        let key = |&(variable, factor): &(Variable, Fr)| match variable.get_unchecked() {
            Index::Input(index) => (index as u32, factor),
            Index::Aux(index) => (index as u32 | WITNESS, factor),
        };
        let terms = combination.as_ref();
        let same = |other: &[_]| other.len() == terms.len() && other.iter().map(key).eq(terms.iter().map(key));
        if let Some(&(number, _)) = self.recent.iter().find(|(_, other)| same(other.as_ref())) {
            return number;
        }
        let Matrices { coefficients, bounds, terms: recorded, .. } = &mut self.matrices;
        for (variable, factor) in terms.iter().map(key).filter(|&(_, factor)| factor != Fr::ZERO) {
            let add = || {
                coefficients.push(factor);
                coefficients.len() as u32 - 1
            };
            let limbs = blst::blst_fr::from(factor).l;
            let coefficient = if factor == Fr::ONE { 0 } else { *self.numbers.entry(limbs).or_insert_with(add) };
            recorded.push(Term { variable, coefficient });
        }
        let number = bounds.len() as u32 - 1;
        bounds.push(recorded.len());
        self.recent.truncate(RECENT - 1);
        self.recent.insert(0, (number, combination));
        number
    }
}

impl ConstraintSystem<Fr> for Recorder {
    type Root = Self;

    fn alloc<F, A, AR>(&mut self, _: A, _: F) -> Result<Variable, SynthesisError> {
        self.matrices.variables += 1;
        Ok(Variable::new_unchecked(Index::Aux(self.matrices.variables - self.matrices.inputs - 1)))
    }

    fn alloc_input<F, A, AR>(&mut self, _: A, _: F) -> Result<Variable, SynthesisError> {
        self.matrices.variables += 1;
        self.matrices.inputs += 1;
        Ok(Variable::new_unchecked(Index::Input(self.matrices.inputs - 1)))
    }

    fn enforce<A, AR, LA, LB, LC>(&mut self, _: A, a: LA, b: LB, c: LC)
    where
        LA: FnOnce(LinearCombination<Fr>) -> LinearCombination<Fr>,
        LB: FnOnce(LinearCombination<Fr>) -> LinearCombination<Fr>,
        LC: FnOnce(LinearCombination<Fr>) -> LinearCombination<Fr>,
    {
        let zero = LinearCombination::zero;
        let row = [a(zero()), b(zero()), c(zero())].map(|side| self.record(side));
        self.matrices.rows.push(row);
    }

    fn push_namespace<NR, N>(&mut self, _: N) {}

    fn pop_namespace(&mut self) {}

    fn get_root(&mut self) -> &mut Self {
        self
    }
}
