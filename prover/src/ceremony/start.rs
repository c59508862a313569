//! Derives a circuit's first key, whose `δ` is 1, from the powers of tau.

use super::powers::Powers;
use crate::{
    Matrices, Parameters,
    curve::{Point, msm},
    domain::Domain,
};
use blstrs::{G1Affine, G2Affine};
use ff::Field;
use groth16::VerifyingKey;
use group::{Curve, CurveAffine};
use lockstep_circuits::Fr;
use rayon::prelude::*;
use std::sync::Arc;

/// From this many terms on, a multi-scalar multiplication beats separate ones.
const LONG_COLUMN: usize = 24;

pub fn first_key(matrices: &Matrices, powers: &Powers) -> Parameters {
    let (size, domain) = (matrices.domain_size(), Domain::new(matrices.domain_size()));
    let [plain, alpha, beta] =
        [&powers.tau_g1, &powers.alpha_tau_g1, &powers.beta_tau_g1].map(|points| lagrange(&domain, points));
    let parts = (columns(matrices, 0, &beta), columns(matrices, 1, &alpha), columns(matrices, 2, &plain));
    let mut ic: Vec<_> = parts.into_par_iter().map(|(a, b, c)| (a.to_curve() + b + c).to_affine()).collect();
    let l = ic.split_off(matrices.inputs);
    let h = (0..size - 1).into_par_iter().map(|i| (powers.tau_g1[size + i].to_curve() - powers.tau_g1[i]).to_affine());
    Parameters {
        vk: VerifyingKey {
            alpha_g1: powers.alpha_tau_g1[0],
            beta_g1: powers.beta_tau_g1[0],
            beta_g2: powers.beta_g2,
            gamma_g2: G2Affine::generator(),
            delta_g1: G1Affine::generator(),
            delta_g2: G2Affine::generator(),
            ic,
        },
        h: Arc::new(h.collect()),
        l: Arc::new(l),
        a: without_zeros(columns(matrices, 0, &plain)),
        b_g1: without_zeros(columns(matrices, 1, &plain)),
        b_g2: without_zeros(columns(matrices, 1, &lagrange(&domain, &powers.tau_g2))),
    }
}

/// From the powers of `τ` to the Lagrange polynomials at `τ`. The transform's matrix is symmetric, so it does both.
fn lagrange<P: Point>(domain: &Domain, powers: &[P]) -> Vec<P::Curve> {
    let scale = domain.size_inverse();
    let mut points = domain.arrange(|index| powers[index] * scale);
    domain.interpolate(&mut points);
    points
}

/// For each variable, its column of one matrix, weighted by a point for each row.
fn columns<G: Curve<Affine: Point, Scalar = Fr>>(matrices: &Matrices, side: usize, rows: &[G]) -> Vec<G::Affine> {
    // Rows that share a combination share its multiplications.
    let mut weights = vec![G::identity(); matrices.combinations()];
    matrices.rows.iter().zip(rows).for_each(|(row, point)| weights[row[side] as usize] += point);
    let weights: Vec<_> = weights.par_iter().map(G::to_affine).collect();

    let mut columns = vec![Vec::new(); matrices.variables];
    for (number, weight) in weights.iter().enumerate().filter(|(_, weight)| !weight.is_zero()) {
        for term in matrices.combination(number) {
            columns[term.variable as usize].push((weight, &matrices.coefficients[term.coefficient as usize]));
        }
    }
    columns.into_par_iter().map(|terms| sum(terms).to_affine()).collect()
}

fn sum<P: Point>(terms: Vec<(&P, &Fr)>) -> P::Curve {
    if terms.len() >= LONG_COLUMN {
        return msm(crate::Engine::best(), terms.into_par_iter());
    }
    let product = |(&point, &factor): (&P, &Fr)| match factor {
        _ if factor == Fr::ONE => point.to_curve(),
        _ if factor == -Fr::ONE => -point.to_curve(),
        _ => point * factor,
    };
    terms.into_iter().map(product).sum()
}

fn without_zeros<P: Point>(mut points: Vec<P>) -> Arc<Vec<P>> {
    points.retain(|point| !point.is_zero());
    Arc::new(points)
}
