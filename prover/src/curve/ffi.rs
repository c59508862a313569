//! The coordinate fields, which `blstrs` keeps private. This is the crate's only unsafe code.

#![allow(unsafe_code)]

use blst::{blst_fp, blst_fp2};

/// A coordinate of a point. Results are written in place, as a copy of a fresh result would stall the processor.
/// The default is zero, and every value is fully reduced, so equal elements have equal limbs.
pub trait Coordinate: Copy + Default + Send + Sync {
    /// `self = a²`.
    fn set_square(&mut self, a: &Self);
    /// `self = a + b`.
    fn set_sum(&mut self, a: &Self, b: &Self);
    /// `self = a - b`.
    fn set_difference(&mut self, a: &Self, b: &Self);
    /// `self = self · other`.
    fn multiply(&mut self, other: &Self);
    /// `self = self - other`.
    fn subtract(&mut self, other: &Self);
    /// `self = other - self`.
    fn subtract_from(&mut self, other: &Self);
    /// `self = -self` if `flag` is set.
    fn negate_if(&mut self, flag: bool);
    /// `1 / self`, or zero for zero.
    fn inverse(&self) -> Self;
    /// Reads from both ends, which brings it into the cache.
    fn touch(&self) -> u64;
    /// Equality, without the call to `memcmp` that `==` makes.
    fn equals(&self, other: &Self) -> bool;
}

macro_rules! coordinate {
    ($field:ty, $parts:expr, $mul:ident, $sqr:ident, $add:ident, $sub:ident, $cneg:ident, $inverse:ident) => {
        impl Coordinate for $field {
            #[inline(always)]
            fn set_square(&mut self, a: &Self) {
                // SAFETY: blst touches one element behind each pointer, and each comes from a reference to one.
                unsafe { blst::$sqr(self, a) }
            }

            #[inline(always)]
            fn set_sum(&mut self, a: &Self, b: &Self) {
                // SAFETY: as in `set_square`.
                unsafe { blst::$add(self, a, b) }
            }

            #[inline(always)]
            fn set_difference(&mut self, a: &Self, b: &Self) {
                // SAFETY: as in `set_square`.
                unsafe { blst::$sub(self, a, b) }
            }

            #[inline(always)]
            fn multiply(&mut self, other: &Self) {
                let this = &raw mut *self;
                // SAFETY: as in `set_square`, and blst allows a result to overwrite an operand.
                unsafe { blst::$mul(this, this, other) }
            }

            #[inline(always)]
            fn subtract(&mut self, other: &Self) {
                let this = &raw mut *self;
                // SAFETY: as in `multiply`.
                unsafe { blst::$sub(this, this, other) }
            }

            #[inline(always)]
            fn subtract_from(&mut self, other: &Self) {
                let this = &raw mut *self;
                // SAFETY: as in `multiply`.
                unsafe { blst::$sub(this, other, this) }
            }

            #[inline(always)]
            fn negate_if(&mut self, flag: bool) {
                let this = &raw mut *self;
                // SAFETY: as in `multiply`.
                unsafe { blst::$cneg(this, this, flag) }
            }

            fn inverse(&self) -> Self {
                let mut inverse = Self::default();
                // SAFETY: as in `set_square`.
                unsafe { blst::$inverse(&mut inverse, self) };
                inverse
            }

            #[inline(always)]
            fn touch(&self) -> u64 {
                $parts(self).iter().fold(0, |bits, part| bits ^ part.l[0] ^ part.l[5])
            }

            #[inline(always)]
            fn equals(&self, other: &Self) -> bool {
                let pairs = $parts(self).iter().zip($parts(other)).flat_map(|(a, b)| a.l.iter().zip(&b.l));
                pairs.fold(0, |bits, (a, b)| bits | (a ^ b)) == 0
            }
        }
    };
}

coordinate!(
    blst_fp,
    std::slice::from_ref,
    blst_fp_mul,
    blst_fp_sqr,
    blst_fp_add,
    blst_fp_sub,
    blst_fp_cneg,
    blst_fp_inverse
);
coordinate!(blst_fp2, parts, blst_fp2_mul, blst_fp2_sqr, blst_fp2_add, blst_fp2_sub, blst_fp2_cneg, blst_fp2_inverse);

#[inline(always)]
fn parts(element: &blst_fp2) -> &[blst_fp] {
    &element.fp
}
