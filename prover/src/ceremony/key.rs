//! Changes a key's `δ`, and checks a key against the powers of tau.

use super::{
    checks::{all_valid, random_weights, same_ratio, weighted},
    powers::Powers,
};
use crate::{Matrices, Parameters, domain::Domain};
use blstrs::{G1Affine, G2Affine};
use ff::Field;
use group::CurveAffine;
use lockstep_circuits::Fr;
use rayon::prelude::*;
use std::sync::Arc;
use zeroize::Zeroizing;

/// Multiplies `δ` by a secret, which is not zero. These multiplications are blst's, and take constant time.
pub fn rescale(key: &mut Parameters, secret: &Fr) {
    let inverse = Zeroizing::new(secret.invert().expect("a secret is never zero"));
    key.vk.delta_g1 *= secret;
    key.vk.delta_g2 *= secret;
    for points in [&mut key.h, &mut key.l] {
        Arc::make_mut(points).par_iter_mut().for_each(|point| *point *= &*inverse);
    }
}

/// Whether this is the one key that the circuit, the powers and `δ` determine.
///
/// It takes a random combination of the variables through the matrices as scalars, so it is far quicker than
/// deriving the key again, and does not rely on the code that derived it.
pub fn is_valid(key: &Parameters, matrices: &Matrices, powers: &Powers, delta: &G1Affine) -> bool {
    let (g1, g2, vk) = (G1Affine::generator(), G2Affine::generator(), &key.vk);
    let (in_a, in_b) = (matrices.used(0), matrices.used(1));
    let well_formed = matrices.fits(key, &in_a, &in_b)
        && [&vk.ic, &*key.h, &*key.l, &*key.a, &*key.b_g1].iter().all(|points| all_valid(points))
        && all_valid(&key.b_g2)
        && (vk.alpha_g1, vk.beta_g1, vk.beta_g2) == (powers.alpha_tau_g1[0], powers.beta_tau_g1[0], powers.beta_g2)
        && (vk.gamma_g2, vk.delta_g1) == (g2, *delta)
        && same_ratio((g1, *delta), (g2, vk.delta_g2));
    if !well_formed {
        return false;
    }

    let (domain, weights) = (Domain::new(matrices.domain_size()), random_weights(matrices.variables));
    let (values, scale) = (matrices.evaluate(&weights), domain.size_inverse());
    let [a, b, c] = [0, 1, 2].map(|side| {
        let mut polynomial = domain.arrange(|row| matrices.side(&values, row, side) * scale);
        domain.interpolate(&mut polynomial);
        polynomial
    });
    let [a_weights, b_weights] = [in_a, in_b].map(|used| used.iter().map(|&i| weights[i]).collect::<Vec<_>>());
    let Powers { tau_g1, tau_g2, alpha_tau_g1, beta_tau_g1, .. } = powers;
    let l_times_delta =
        weighted(beta_tau_g1, &a) + weighted(alpha_tau_g1, &b) + weighted(tau_g1, &c) - weighted(&vk.ic, &weights);
    let h_weights = random_weights(key.h.len());
    let h_times_delta = weighted(&tau_g1[domain.size()..], &h_weights) - weighted(tau_g1, &h_weights);

    weighted(&key.a, &a_weights) == weighted(tau_g1, &a)
        && weighted(&key.b_g1, &b_weights) == weighted(tau_g1, &b)
        && weighted(&key.b_g2, &b_weights) == weighted(tau_g2, &b)
        && same_ratio((weighted(&key.l, &weights[matrices.inputs..]), l_times_delta), (g2, vk.delta_g2))
        && same_ratio((weighted(&key.h, &h_weights), h_times_delta), (g2, vk.delta_g2))
}
