//! Makes a proving key from known toxic waste, as `groth16::generate_parameters` does. Whoever knows the waste can
//! forge proofs, so this is for devnets and benchmarks; real keys come from a ceremony.

use crate::{
    Error, Matrices, Parameters,
    curve::FixedBase,
    domain::{lagrange_at, powers},
};
use bellman::SynthesisError;
use blstrs::{G1Affine, G2Affine};
use ff::Field;
use groth16::VerifyingKey;
use group::CurveAffine;
use lockstep_circuits::Fr;
use rayon::prelude::*;
use std::sync::Arc;

/// The secrets of a setup. `γ` is 1, as it is after a powers-of-tau ceremony.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct ToxicWaste {
    pub tau: Fr,
    pub alpha: Fr,
    pub beta: Fr,
    pub delta: Fr,
}

/// The proving key of a circuit, over the standard generators.
pub fn generate(matrices: &Matrices, waste: &ToxicWaste) -> Result<Parameters, Error> {
    let (&ToxicWaste { tau, alpha, beta, delta }, size) = (waste, matrices.domain_size());
    let vanishing = tau.pow_vartime([size as u64]) - Fr::ONE;
    let delta_inverse = delta.invert().into_option().filter(|_| vanishing != Fr::ZERO);
    let delta_inverse = delta_inverse.ok_or(SynthesisError::UnexpectedIdentity)?;

    let lagrange = lagrange_at(size, tau);
    let column = |side| matrices.weigh_columns(side, &lagrange);
    let (mut a, (mut b, c)) = rayon::join(|| column(0), || rayon::join(|| column(1), || column(2)));
    let mut ic: Vec<_> = (&a, &b, c).into_par_iter().map(|(a, b, c)| a * beta + b * alpha + c).collect();
    let l: Vec<_> = ic.par_drain(matrices.inputs..).map(|sum| sum * delta_inverse).collect();
    if l.contains(&Fr::ZERO) {
        return Err(SynthesisError::UnconstrainedVariable.into());
    }
    let h: Vec<_> = powers(vanishing * delta_inverse, tau).take(size - 1).collect();
    a.retain(|value| *value != Fr::ZERO);
    b.retain(|value| *value != Fr::ZERO);

    let g1 = FixedBase::new(h.len() + l.len() + a.len() + b.len());
    let (in_g1, in_g2) = (|x: Fr| (G1Affine::generator() * x).into(), |x: Fr| (G2Affine::generator() * x).into());
    Ok(Parameters {
        vk: VerifyingKey {
            alpha_g1: in_g1(alpha),
            beta_g1: in_g1(beta),
            beta_g2: in_g2(beta),
            gamma_g2: G2Affine::generator(),
            delta_g1: in_g1(delta),
            delta_g2: in_g2(delta),
            ic: g1.multiples(&ic),
        },
        h: Arc::new(g1.multiples(&h)),
        l: Arc::new(g1.multiples(&l)),
        a: Arc::new(g1.multiples(&a)),
        b_g1: Arc::new(g1.multiples(&b)),
        b_g2: Arc::new(FixedBase::new(b.len()).multiples(&b)),
    })
}
