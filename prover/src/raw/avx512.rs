//! Lanes on AVX-512 IFMA.

use crate::lanes::{Job, LANES, Vector};
use std::arch::x86_64::*;

/// It is private, and only [`run`] names it. So none of its methods runs on a processor that lacks the instructions.
#[derive(Clone, Copy)]
struct Register(__m512i);

pub fn is_available() -> bool {
    is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512ifma")
}

/// Does the job if this processor can, and tells whether it did.
pub fn run(job: impl Job) -> bool {
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn enabled(job: impl Job) {
        job.run::<Register>();
    }
    let available = is_available();
    if available {
        // SAFETY: the processor has both features.
        unsafe { enabled(job) }
    }
    available
}

/// Methods that touch no memory.
macro_rules! pure {
    ($(fn $name:ident($($argument:tt)*) = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name($($argument)*) -> Self {
            // SAFETY: see `Register`.
            Self(unsafe { $body })
        }
    )*};
}

/// A mask of as many lanes as a slice has words, or of all.
#[inline(always)]
fn first(length: usize) -> __mmask8 {
    ((1u16 << length.min(LANES)) - 1) as u8
}

impl Vector for Register {
    pure! {
        fn splat(value: u64) = _mm512_set1_epi64(value as i64);
        fn add(self, other: Self) = _mm512_add_epi64(self.0, other.0);
        fn sub(self, other: Self) = _mm512_sub_epi64(self.0, other.0);
        fn and(self, other: Self) = _mm512_and_si512(self.0, other.0);
        fn or(self, other: Self) = _mm512_or_si512(self.0, other.0);
        fn shl(self, bits: usize) = _mm512_sllv_epi64(self.0, _mm512_set1_epi64(bits as i64));
        fn shr(self, bits: usize) = _mm512_srlv_epi64(self.0, _mm512_set1_epi64(bits as i64));
        fn shr_signed(self, bits: usize) = _mm512_srav_epi64(self.0, _mm512_set1_epi64(bits as i64));
        fn add_low(self, a: Self, b: Self) = _mm512_madd52lo_epu64(self.0, a.0, b.0);
        fn add_high(self, a: Self, b: Self) = _mm512_madd52hi_epu64(self.0, a.0, b.0);
        fn if_negative(self, yes: Self, no: Self) =
            _mm512_mask_blend_epi64(_mm512_cmplt_epi64_mask(self.0, _mm512_setzero_si512()), no.0, yes.0);
        fn pick(self, other: Self, places: [u64; LANES]) =
            _mm512_permutex2var_epi64(self.0, std::mem::transmute::<[u64; LANES], __m512i>(places), other.0);
    }

    #[inline(always)]
    fn load(words: &[u64]) -> Self {
        // SAFETY: see `Register`. The mask keeps it from reading past the slice.
        Self(unsafe { _mm512_maskz_loadu_epi64(first(words.len()), words.as_ptr().cast()) })
    }

    #[inline(always)]
    fn store(self, words: &mut [u64]) {
        // SAFETY: see `Register`. The mask keeps it from writing past the slice.
        unsafe { _mm512_mask_storeu_epi64(words.as_mut_ptr().cast(), first(words.len()), self.0) }
    }
}
