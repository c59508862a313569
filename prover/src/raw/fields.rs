//! The coordinate fields and a scalar's words, which `blstrs` keeps private.

use blst::{blst_fp, blst_fp2, blst_fr};
use lockstep_circuits::Fr;

/// A scalar's value times 2^256, reduced.
#[inline(always)]
pub fn words(scalar: &Fr) -> &[u64; 4] {
    // SAFETY: a scalar is a transparent wrapper of this type.
    unsafe { &(*std::ptr::from_ref(scalar).cast::<blst_fr>()).l }
}

/// The same. The caller keeps them reduced.
#[inline(always)]
pub fn words_mut(scalar: &mut Fr) -> &mut [u64; 4] {
    // SAFETY: as in `words`, and any words are a valid value of that type.
    unsafe { &mut (*std::ptr::from_mut(scalar).cast::<blst_fr>()).l }
}

/// A coordinate of a point. Results are written in place, as a copy of a fresh result would stall the processor.
/// The default is zero, and every value is fully reduced, so equal elements have equal limbs.
pub trait Coordinate: Copy + Default + Send + Sync {
    /// How many parts it has.
    const DEGREE: usize = size_of::<Self>() / size_of::<blst_fp>();

    /// Its parts in the base field.
    fn parts(&self) -> &[blst_fp];
    /// The same. The caller keeps them reduced.
    fn parts_mut(&mut self) -> &mut [blst_fp];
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

    /// A small integer.
    fn small(value: u64) -> Self {
        let mut element = Self::default();
        // SAFETY: blst reads six words, and writes one element.
        unsafe { blst::blst_fp_from_uint64(&mut element.parts_mut()[0], [value, 0, 0, 0, 0, 0].as_ptr()) };
        element
    }

    /// Equality, mostly without the call to `memcmp` that `==` makes.
    #[inline(always)]
    fn equals(&self, other: &Self) -> bool {
        // Two elements nearly always differ in their first word.
        self.parts()[0].l[0] == other.parts()[0].l[0] && self.parts() == other.parts()
    }
}

macro_rules! coordinate {
    ($field:ty, $this:ident => ($parts:expr, $parts_mut:expr), $mul:ident, $sqr:ident, $add:ident, $sub:ident, $cneg:ident, $inverse:ident) => {
        impl Coordinate for $field {
            #[inline(always)]
            fn parts(&$this) -> &[blst_fp] {
                $parts
            }

            #[inline(always)]
            fn parts_mut(&mut $this) -> &mut [blst_fp] {
                $parts_mut
            }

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
        }
    };
}

coordinate!(
    blst_fp,
    self => (std::slice::from_ref(self), std::slice::from_mut(self)),
    blst_fp_mul,
    blst_fp_sqr,
    blst_fp_add,
    blst_fp_sub,
    blst_fp_cneg,
    blst_fp_inverse
);
coordinate!(
    blst_fp2,
    self => (&self.fp, &mut self.fp),
    blst_fp2_mul,
    blst_fp2_sqr,
    blst_fp2_add,
    blst_fp2_sub,
    blst_fp2_cneg,
    blst_fp2_inverse
);
