//! Polynomials over the roots of unity that number a circuit's constraints.
//!
//! A transform reduces a polynomial down a tree of moduli. Node `k` is `x^m - w[k]²`, and its children, `2k` and
//! `2k + 1`, are `x^(m/2) ∓ w[k]`. From node 0, which is `x^n - 1`, that evaluates on the domain; from node 1, which
//! is `x^n + 1`, on a coset. So one table serves both, and no pass shifts or reorders anything: coefficients are in
//! their natural order, and evaluations stay in bit-reversed order.

use crate::{
    Engine,
    lanes::{Blocks, Butterflies},
};
use ff::{BatchInvert, Field, PrimeField};
use lockstep_circuits::Fr;
use rayon::prelude::*;
use std::ops::{AddAssign, MulAssign, SubAssign};

const DOMAIN: usize = 0;
const COSET: usize = 1;
/// Slices up to this long are not worth sharing among threads.
const SERIAL: usize = 1 << 10;

/// What a transform works on: scalars, or points.
pub trait Element:
    Copy + Send + Sync + for<'a> AddAssign<&'a Self> + for<'a> SubAssign<&'a Self> + for<'a> MulAssign<&'a Fr>
{
}

impl<T> Element for T where
    T: Copy + Send + Sync + for<'a> AddAssign<&'a T> + for<'a> SubAssign<&'a T> + for<'a> MulAssign<&'a Fr>
{
}

/// The `n`th roots of unity, in bellman's order, and the twiddles for them.
pub struct Domain {
    bits: u32,
    twiddles: Vec<Fr>,
    inverse_twiddles: Vec<Fr>,
}

/// `first, first · ratio, first · ratio², …`.
pub fn powers(first: Fr, ratio: Fr) -> impl Iterator<Item = Fr> {
    std::iter::successors(Some(first), move |power| Some(power * ratio))
}

/// Each Lagrange polynomial of the domain of this size, at a point outside it.
pub fn lagrange_at(size: usize, point: Fr) -> Vec<Fr> {
    // Lᵢ(x) = (xⁿ - 1) / n · ωⁱ / (x - ωⁱ).
    let root = root_of_unity(Fr::ROOT_OF_UNITY, size.ilog2());
    let mut values: Vec<_> = powers(Fr::ONE, root).take(size).map(|power| point - power).collect();
    values.iter_mut().batch_invert();
    let scale = (point.pow_vartime([size as u64]) - Fr::ONE) * Fr::TWO_INV.pow_vartime([size.ilog2().into()]);
    values.iter_mut().zip(powers(scale, root)).for_each(|(value, factor)| *value *= factor);
    values
}

/// The power of `primitive`, a root of the field's full two-adic order, whose order is `2^bits`.
fn root_of_unity(primitive: Fr, bits: u32) -> Fr {
    (bits..Fr::S).fold(primitive, |root, _| root.square())
}

impl Domain {
    /// The domain of `size` points, which is a power of two below 2³².
    pub fn new(size: usize) -> Self {
        let bits = size.ilog2();
        let table = |primitive| {
            let mut table = Vec::with_capacity(size);
            table.push(Fr::ONE);
            for level in 0..bits {
                let (known, root) = (table.len(), root_of_unity(primitive, level + 2));
                table.extend_from_within(..);
                table[known..].iter_mut().for_each(|twiddle| *twiddle *= root);
            }
            table
        };
        Self { bits, twiddles: table(Fr::ROOT_OF_UNITY), inverse_twiddles: table(Fr::ROOT_OF_UNITY_INV) }
    }

    /// How many points it has.
    pub fn size(&self) -> usize {
        1 << self.bits
    }

    /// `1 / size`.
    pub fn size_inverse(&self) -> Fr {
        Fr::TWO_INV.pow_vartime([self.bits.into()])
    }

    /// Lists `value(i)`, the value at `ωⁱ`, in the order that transforms take evaluations in.
    pub fn arrange<T: Send>(&self, value: impl Fn(usize) -> T + Sync) -> Vec<T> {
        let reversed = |index: usize| index.reverse_bits().unbounded_shr(usize::BITS - self.bits);
        (0..self.size()).into_par_iter().map(|index| value(reversed(index))).collect()
    }

    /// From arranged evaluations to `size` times the coefficients.
    pub fn interpolate<T: Element>(&self, values: &mut [T]) {
        ascend(values, DOMAIN, &|blocks| self.inverse_level(blocks));
    }

    /// The coefficients of `(a · b - c) / (xⁿ - 1)`, from arranged evaluations for which it has no remainder.
    pub fn quotient(&self, engine: Engine, [mut a, mut b, mut c]: [Vec<Fr>; 3]) -> Vec<Fr> {
        let forward = |blocks: Blocks<Fr>| {
            if !engine.run(Butterflies::<true> { blocks, twiddles: &self.twiddles }) {
                self.forward_level(blocks);
            }
        };
        let inverse = |blocks: Blocks<Fr>| {
            if !engine.run(Butterflies::<false> { blocks, twiddles: &self.inverse_twiddles }) {
                self.inverse_level(blocks);
            }
        };
        // Modulo xⁿ + 1 the divisor is -2, and `c` is itself: it never needs to visit the coset.
        for side in [&mut a, &mut b] {
            ascend(side, DOMAIN, &inverse);
            descend(side, COSET, &forward);
        }
        a.par_iter_mut().zip(b).for_each(|(a, b)| *a *= b);
        ascend(&mut a, COSET, &inverse);
        ascend(&mut c, DOMAIN, &inverse);
        // Each inverse transform has left a factor of n.
        let (c_scale, a_scale) = (self.size_inverse() * Fr::TWO_INV, self.size_inverse().cube() * Fr::TWO_INV);
        c.par_iter_mut().zip(a).for_each(|(c, a)| *c = *c * c_scale - a * a_scale);
        c.pop();
        c
    }

    fn forward_level(&self, blocks: Blocks<Fr>) {
        for (low, high, node) in blocks {
            for (low, high) in low.iter_mut().zip(high) {
                let mut product = *high;
                product *= &self.twiddles[node];
                *high = *low;
                *high -= &product;
                *low += &product;
            }
        }
    }

    fn inverse_level<T: Element>(&self, blocks: Blocks<T>) {
        for (low, high, node) in blocks {
            for (low, high) in low.iter_mut().zip(high) {
                let old = *high;
                *high = *low;
                *high -= &old;
                *low += &old;
                if node != 0 {
                    *high *= &self.inverse_twiddles[node];
                }
            }
        }
    }
}

/// Visits a node and then all below it.
fn descend<T: Send>(values: &mut [T], node: usize, visit: &(impl Fn(Blocks<T>) + Sync)) {
    if values.len() <= SERIAL {
        return (0..values.len().ilog2()).for_each(|level| serial_level(values, node, level, visit));
    }
    let (low, high) = values.split_at_mut(values.len() / 2);
    parallel_level(low, high, node, visit);
    rayon::join(|| descend(low, 2 * node, visit), || descend(high, 2 * node + 1, visit));
}

/// Visits all that is below a node, and then the node.
fn ascend<T: Send>(values: &mut [T], node: usize, visit: &(impl Fn(Blocks<T>) + Sync)) {
    if values.len() <= SERIAL {
        return (0..values.len().ilog2()).rev().for_each(|level| serial_level(values, node, level, visit));
    }
    let (low, high) = values.split_at_mut(values.len() / 2);
    rayon::join(|| ascend(low, 2 * node, visit), || ascend(high, 2 * node + 1, visit));
    parallel_level(low, high, node, visit);
}

/// Visits every node that is `level` below `node`.
fn serial_level<T>(values: &mut [T], node: usize, level: u32, visit: impl Fn(Blocks<T>)) {
    let length = values.len() >> level;
    visit(&mut values.chunks_exact_mut(length).zip(node << level..).map(|(block, node)| {
        let (low, high) = block.split_at_mut(length / 2);
        (low, high, node)
    }));
}

fn parallel_level<T: Send>(low: &mut [T], high: &mut [T], node: usize, visit: impl Fn(Blocks<T>) + Sync) {
    let pairs = low.par_chunks_mut(SERIAL).zip(high.par_chunks_mut(SERIAL));
    pairs.for_each(|(low, high)| visit(&mut std::iter::once((low, high, node))));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quotient_times_the_divisor_is_the_dividend() {
        for (size, engine) in [1, 2, 8, 4 * SERIAL].into_iter().flat_map(|size| Engine::ALL.map(|x| (size, x))) {
            let [a, b] = [3, 5].map(|ratio| powers(Fr::from(7), Fr::from(ratio)).take(size).collect::<Vec<_>>());
            let c: Vec<_> = a.iter().zip(&b).map(|(a, b)| a * b).collect();
            let (domain, point) = (Domain::new(size), Fr::from(11));
            let quotient = domain.quotient(engine, [&a, &b, &c].map(|side| domain.arrange(|row| side[row])));
            let quotient: Fr = quotient.iter().zip(powers(Fr::ONE, point)).map(|(a, b)| a * b).sum();
            let [a, b, c] =
                [a, b, c].map(|side| side.iter().zip(lagrange_at(size, point)).map(|(a, b)| a * b).sum::<Fr>());
            assert_eq!(quotient * (point.pow_vartime([size as u64]) - Fr::ONE), a * b - c);
        }
    }

    #[test]
    fn every_engine_gives_the_same_words_for_scalars_at_the_edges() {
        let raw = |words| Fr::from(blst::blst_fr { l: words });
        let full = |count: usize| raw(std::array::from_fn(|i| if i < count { u64::MAX } else { 0 }));
        let edges = [full(0), full(1), full(3), raw([1, 0, 0, 0]), raw([1 << 52, 0, 0, 0]), Fr::ONE];
        let edges: Vec<_> = edges.into_iter().flat_map(|edge| [edge, -edge]).collect();
        // Neighbours meet in the first level, so every pair of edges does.
        let pairs: Vec<_> = edges.iter().flat_map(|&a| edges.iter().flat_map(move |&b| [a, b])).collect();
        for values in edges.iter().map(|&edge| vec![edge]).chain([pairs]) {
            let side = |start| values.iter().copied().cycle().skip(start).take(512).collect();
            let [scalar, vector, portable] = Engine::ALL.map(|x| Domain::new(512).quotient(x, [0, 1, 2].map(side)));
            assert!(vector == scalar && portable == scalar);
        }
    }
}
