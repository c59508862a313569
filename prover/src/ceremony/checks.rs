//! The tests on points that every check of a ceremony is built from.

use crate::curve::{Point, msm};
use blstrs::{G1Affine, G2Affine, pairing};
use ff::Field;
use lockstep_circuits::Fr;
use rayon::prelude::*;

/// Whether each point is in its subgroup and is not the identity. [`weighted`] is only right for such points.
pub fn all_valid<P: Point>(points: &[P]) -> bool {
    points.par_iter().all(|point| !point.is_zero() && P::from_uncompressed(&point.to_uncompressed()).is_some().into())
}

/// Weights that whoever made the points could not foresee. Equal sums under them mean equal lists.
pub fn random_weights(count: usize) -> Vec<Fr> {
    let mut rng = rand::rng();
    (0..count).map(|_| Fr::random(&mut rng)).collect()
}

/// `Σ point · weight`, over the shorter of the lists.
pub fn weighted<P: Point>(points: &[P], weights: &[Fr]) -> P::Curve {
    msm(crate::Engine::best(), points.par_iter().zip(weights))
}

/// Whether one scalar leads from the first point to the second in both pairs.
pub fn same_ratio(
    g1: (impl Into<G1Affine>, impl Into<G1Affine>),
    g2: (impl Into<G2Affine>, impl Into<G2Affine>),
) -> bool {
    pairing(&g1.0.into(), &g2.1.into()) == pairing(&g1.1.into(), &g2.0.into())
}
