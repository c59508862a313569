//! The crate's only unsafe code: blst's fields, and the processor's vector instructions.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
pub mod avx512;
mod fields;

pub use fields::{Coordinate, words, words_mut};

/// Starts to bring a value into the cache, and does not wait for it.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..size_of::<T>()).step_by(64).chain([size_of::<T>() - 1]) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: every such processor has the instruction, and it cannot fault.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(value).cast::<i8>().wrapping_add(offset)) }
    }
    let _ = value;
}
