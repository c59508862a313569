//! The outcome of the first phase.

use super::{
    CeremonyError,
    checks::{all_valid, random_weights, same_ratio, weighted},
};
use blstrs::{G1Affine, G2Affine};
use group::CurveAffine;
use lockstep_primitives::word::{Hash, keccak};

/// What domains of up to `n` points need, for an `n` of at least 2.
#[derive(Clone)]
pub struct Powers {
    /// `τⁱ`, for `i < 2n - 1`.
    pub tau_g1: Vec<G1Affine>,
    /// `τⁱ`, `α·τⁱ` and `β·τⁱ`, for `i < n`.
    pub tau_g2: Vec<G2Affine>,
    pub alpha_tau_g1: Vec<G1Affine>,
    pub beta_tau_g1: Vec<G1Affine>,
    pub beta_g2: G2Affine,
}

impl Powers {
    /// Checks every point, and that all are what their names say for one `τ`, `α` and `β`.
    pub fn check(&self) -> Result<(), CeremonyError> {
        let Self { tau_g1, tau_g2, alpha_tau_g1, beta_tau_g1, beta_g2 } = self;
        let in_g1 = [tau_g1, alpha_tau_g1, beta_tau_g1].iter().all(|points| all_valid(points));
        if !(in_g1 && all_valid(tau_g2) && all_valid(&[*beta_g2])) {
            return Err(CeremonyError::PtauPoint);
        }

        let (g1, g2) = (G1Affine::generator(), G2Affine::generator());
        let weights = random_weights(tau_g1.len() - 1);
        let (shorter, in_g2) = (&weights[..tau_g2.len()], weighted(tau_g2, &weights));
        let consistent = (tau_g1[0], tau_g2[0]) == (g1, g2)
            && same_ratio((weighted(tau_g1, &weights), weighted(&tau_g1[1..], &weights)), (g2, tau_g2[1]))
            && [tau_g1, alpha_tau_g1, beta_tau_g1]
                .iter()
                .all(|points| same_ratio((points[0], weighted(points, shorter)), (g2, in_g2)))
            && same_ratio((g1, beta_tau_g1[0]), (g2, *beta_g2));
        if !consistent {
            return Err(CeremonyError::PtauPowers);
        }
        // A fresh file has τ = α = β = 1. A τ in the domain, as 1 is, would also make every point of H the identity.
        let trivial = [tau_g1[tau_g2.len()], alpha_tau_g1[0], beta_tau_g1[0]].contains(&g1);
        if trivial { Err(CeremonyError::PtauTrivial) } else { Ok(()) }
    }

    /// Names the secrets, and so every power. It is the same for a file that snarkjs has truncated or prepared.
    pub fn id(&self) -> Hash {
        let points = [self.tau_g1[1], self.alpha_tau_g1[0], self.beta_tau_g1[0]].map(|point| point.to_compressed());
        keccak(&[points.as_flattened()])
    }
}
