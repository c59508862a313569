//! The coordinate fields, which `blstrs` keeps private. This is the crate's only unsafe code.

#![allow(unsafe_code)]

use blst::{blst_fp, blst_fp2};

/// A coordinate of a point. Results are written in place, as a copy of a fresh result would stall the processor.
/// The default is zero, and every value is fully reduced, so `==` is equality in the field.
pub trait Coordinate: Copy + Default + Eq + Send + Sync {
    /// `self = a · b`.
    fn set_product(&mut self, a: &Self, b: &Self);
    /// `self = a²`.
    fn set_square(&mut self, a: &Self);
    /// `self = a - b`.
    fn set_difference(&mut self, a: &Self, b: &Self);
    /// `self = self · other`.
    fn multiply(&mut self, other: &Self);
    /// `self = self - other`.
    fn subtract(&mut self, other: &Self);
    /// `self = -self` if `flag` is set.
    fn negate_if(&mut self, flag: bool);
    /// `1 / self`, or zero for zero.
    fn inverse(&self) -> Self;
    /// Whether it is zero.
    fn is_zero(&self) -> bool;
}

macro_rules! coordinate {
    ($field:ty, $is_zero:expr, $mul:ident, $sqr:ident, $sub:ident, $cneg:ident, $inverse:ident) => {
        impl Coordinate for $field {
            #[inline(always)]
            fn set_product(&mut self, a: &Self, b: &Self) {
                // SAFETY: blst touches one element behind each pointer, and each comes from a reference to one.
                unsafe { blst::$mul(self, a, b) }
            }

            #[inline(always)]
            fn set_square(&mut self, a: &Self) {
                // SAFETY: as in `set_product`.
                unsafe { blst::$sqr(self, a) }
            }

            #[inline(always)]
            fn set_difference(&mut self, a: &Self, b: &Self) {
                // SAFETY: as in `set_product`.
                unsafe { blst::$sub(self, a, b) }
            }

            #[inline(always)]
            fn multiply(&mut self, other: &Self) {
                let this = &raw mut *self;
                // SAFETY: as in `set_product`, and blst allows a result to overwrite an operand.
                unsafe { blst::$mul(this, this, other) }
            }

            #[inline(always)]
            fn subtract(&mut self, other: &Self) {
                let this = &raw mut *self;
                // SAFETY: as in `multiply`.
                unsafe { blst::$sub(this, this, other) }
            }

            #[inline(always)]
            fn negate_if(&mut self, flag: bool) {
                let this = &raw mut *self;
                // SAFETY: as in `multiply`.
                unsafe { blst::$cneg(this, this, flag) }
            }

            fn inverse(&self) -> Self {
                let mut inverse = Self::default();
                // SAFETY: as in `set_product`.
                unsafe { blst::$inverse(&mut inverse, self) };
                inverse
            }

            #[inline(always)]
            fn is_zero(&self) -> bool {
                $is_zero(self)
            }
        }
    };
}

coordinate!(blst_fp, fp_is_zero, blst_fp_mul, blst_fp_sqr, blst_fp_sub, blst_fp_cneg, blst_fp_inverse);
coordinate!(blst_fp2, fp2_is_zero, blst_fp2_mul, blst_fp2_sqr, blst_fp2_sub, blst_fp2_cneg, blst_fp2_inverse);

#[inline(always)]
fn fp_is_zero(element: &blst_fp) -> bool {
    element.l.iter().all(|&limb| limb == 0)
}

#[inline(always)]
fn fp2_is_zero(element: &blst_fp2) -> bool {
    element.fp.iter().all(fp_is_zero)
}
