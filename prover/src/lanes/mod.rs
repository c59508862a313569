//! Field arithmetic on eight elements at once.
//!
//! All that a [`Job`] calls is `#[inline(always)]` and holds no closure over a vector. Otherwise it would be compiled
//! without the vector instructions, and each of them would become a call.

mod butterflies;
mod chords;
mod limbs;
#[cfg(test)]
mod portable;

pub use butterflies::{Blocks, Butterflies};
pub use chords::Chords;

#[cfg(target_arch = "x86_64")]
use crate::raw::avx512;

pub const LANES: usize = 8;

/// What does a prover's arithmetic. Every engine gives the same proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// blst, one element at a time.
    Scalar,
    /// AVX-512 IFMA, eight at a time. Without those instructions it is the same as `Scalar`.
    Vector,
    /// The vector code on plain integers, so that any processor can test it.
    #[cfg(test)]
    Portable,
}

impl Engine {
    /// Those that tests compare.
    #[cfg(test)]
    pub(crate) const ALL: [Self; 3] = [Self::Scalar, Self::Vector, Self::Portable];

    /// The fastest that this processor has, unless `LOCKSTEP_NO_VECTORS` is set.
    pub fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        if avx512::is_available() && std::env::var_os("LOCKSTEP_NO_VECTORS").is_none() {
            return Self::Vector;
        }
        Self::Scalar
    }

    /// Does a job in lanes. If this engine has none it returns false, and the work is still to be done.
    #[cfg_attr(not(any(target_arch = "x86_64", test)), allow(unused_variables))]
    pub(crate) fn run(self, job: impl Job) -> bool {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Vector => avx512::run(job),
            #[cfg(test)]
            Self::Portable => portable::run(job),
            _ => false,
        }
    }
}

/// Work that can be done with any kind of vector.
pub trait Job {
    fn run<V: Vector>(self);
}

/// Eight words, on which all arithmetic wraps.
pub trait Vector: Copy {
    fn splat(value: u64) -> Self;
    /// Up to eight words, and then zeros.
    fn load(words: &[u64]) -> Self;
    /// Writes as many words as there is room for.
    fn store(self, words: &mut [u64]);
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn shl(self, bits: usize) -> Self;
    fn shr(self, bits: usize) -> Self;
    fn shr_signed(self, bits: usize) -> Self;
    /// Adds the low 52 bits of the product of the low 52 bits of `a` and `b`.
    fn add_low(self, a: Self, b: Self) -> Self;
    /// Adds the rest of that product.
    fn add_high(self, a: Self, b: Self) -> Self;
    /// `yes` in the lanes whose top bit is set, and `no` in the others.
    fn if_negative(self, yes: Self, no: Self) -> Self;
    /// The words at these places, counting on from this vector into the other.
    fn pick(self, other: Self, places: [u64; LANES]) -> Self;
}
