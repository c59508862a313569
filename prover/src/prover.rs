//! The Groth16 prover. For equal blinding it gives the proof that `groth16::create_proof` gives.

use crate::{
    Engine, Error, Matrices, Parameters, assignment::Assignment, curve::msm, distinct::Distinct, domain::Domain,
};
use bellman::Circuit;
use blstrs::Bls12;
use ff::Field;
use lockstep_circuits::Fr;
use rayon::prelude::*;

/// The randomness that makes a proof zero-knowledge. It must be fresh and secret.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Blinding {
    pub r: Fr,
    pub s: Fr,
}

impl Blinding {
    /// For a witness that is public anyway. The proof is as sound, and needs one large sum less.
    pub const NONE: Self = Self { r: Fr::ZERO, s: Fr::ZERO };

    /// Draws it from the thread's generator, which the operating system seeds.
    pub fn random() -> Self {
        let mut rng = rand::rng();
        Self { r: Fr::random(&mut rng), s: Fr::random(&mut rng) }
    }
}

/// One circuit's proving key, and all else that its proofs share.
pub struct Prover {
    engine: Engine,
    key: Parameters,
    matrices: Matrices,
    domain: Domain,
    /// The variables that the key's A points and B points stand for.
    in_a: Vec<usize>,
    in_b: Vec<usize>,
}

impl Prover {
    /// Refuses a key whose lengths are not those of the circuit.
    pub fn new(matrices: Matrices, key: Parameters) -> Result<Self, Error> {
        let (in_a, in_b, size) = (matrices.used(0), matrices.used(1), matrices.domain_size());
        if !matrices.fits(&key, &in_a, &in_b) {
            return Err(Error::KeyShape);
        }
        Ok(Self { engine: Engine::best(), key, matrices, domain: Domain::new(size), in_a, in_b })
    }

    /// The same prover, on another engine than the best.
    pub fn with_engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Proves the circuit that the matrices were recorded from, with this witness.
    pub fn prove(&self, circuit: impl Circuit<Fr>, blinding: Blinding) -> Result<groth16::Proof<Bls12>, Error> {
        let &Self { engine, ref key, ref matrices, .. } = self;
        let Assignment { inputs, witness } = Assignment::new(circuit)?;
        if (inputs.len(), witness.len()) != (matrices.inputs, key.l.len()) {
            return Err(Error::WitnessShape);
        }
        let assignment = [inputs, witness].concat();
        let (quotient, distinct) = rayon::join(|| self.quotient(&assignment), || Distinct::new(&assignment));
        let (quotient, values) = (quotient?, &distinct.values);
        let (in_a, in_b) = (|| self.in_a.iter().copied(), || self.in_b.iter().copied());
        let (b, (a, l)) = rayon::join(
            || distinct.merge(engine, &key.b_g2, in_b()),
            || {
                rayon::join(
                    || distinct.merge(engine, &key.a, in_a()),
                    || distinct.merge(engine, &key.l, matrices.inputs..),
                )
            },
        );

        let (Blinding { r, s }, vk) = (blinding, &key.vk);
        let a = msm(engine, a.par_iter().zip(values)) + vk.alpha_g1 + vk.delta_g1 * r;
        let b = msm(engine, b.par_iter().zip(values)) + vk.beta_g2 + vk.delta_g2 * s;
        let mut c = msm(engine, key.h.par_iter().zip(&quotient).chain(l.par_iter().zip(values))) + a * s;
        if r != Fr::ZERO {
            c += (msm(engine, distinct.merge(engine, &key.b_g1, in_b()).par_iter().zip(values)) + vk.beta_g1) * r;
        }
        Ok(groth16::Proof { a: a.into(), b: b.into(), c: c.into() })
    }

    fn quotient(&self, assignment: &[Fr]) -> Result<Vec<Fr>, Error> {
        let values = self.matrices.evaluate(assignment);
        let side = |row, side| self.matrices.side(&values, row, side);
        let broken = |&row: &usize| side(row, 0) * side(row, 1) != side(row, 2);
        if let Some(row) = (0..self.matrices.constraints()).into_par_iter().find_first(broken) {
            return Err(Error::Unsatisfied(row));
        }
        Ok(self.domain.quotient(self.engine, [0, 1, 2].map(|which| self.domain.arrange(|row| side(row, which)))))
    }
}
