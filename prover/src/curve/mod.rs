//! Arithmetic on many points at once. Its time and its memory accesses depend on the scalars, as in bellman.

mod affine;
mod buckets;
mod digits;
mod fixed_base;
mod msm;

#[cfg(test)]
pub use affine::Adder;
pub use affine::{Addition, divide_rises_by_runs};
pub use buckets::sum_by_bucket;
pub use fixed_base::FixedBase;
pub use msm::msm;

use crate::raw::Coordinate;
use blstrs::{G1Affine, G2Affine};
use group::{CurveAffine, UncompressedEncoding};
use lockstep_circuits::Fr;

/// An affine point of G1 or G2. The identity has both coordinates zero.
pub trait Point: CurveAffine<Scalar = Fr> + UncompressedEncoding {
    /// The field of its coordinates.
    type Base: Coordinate;

    /// `(x, y)`.
    fn xy(&self) -> (&Self::Base, &Self::Base);
    /// `(x, y)`. The caller keeps the point on the curve.
    fn xy_mut(&mut self) -> (&mut Self::Base, &mut Self::Base);

    /// Like `is_identity`, but inlined and not in constant time. Neither curve has a point with `y = 0`.
    #[inline(always)]
    fn is_zero(&self) -> bool {
        self.xy().1.equals(&Default::default())
    }
}

macro_rules! point {
    ($point:ty, $base:ty) => {
        impl Point for $point {
            type Base = $base;

            #[inline(always)]
            fn xy(&self) -> (&$base, &$base) {
                let raw = self.as_ref();
                (&raw.x, &raw.y)
            }

            #[inline(always)]
            fn xy_mut(&mut self) -> (&mut $base, &mut $base) {
                let raw = self.as_mut();
                (&mut raw.x, &mut raw.y)
            }
        }
    };
}

point!(G1Affine, blst::blst_fp);
point!(G2Affine, blst::blst_fp2);
