//! One level of a transform.

use super::{
    Job, LANES, Vector,
    limbs::{Limbs, R},
};
use crate::raw::{words, words_mut};
use lockstep_circuits::Fr;
use std::array::from_fn;

/// A scalar is its value times 2^256, and a product in lanes is divided by 2^260. So one factor makes up the rest.
const TWIDDLE_SHIFT: usize = 4;

/// The nodes of one level: the two halves of each, and its number.
pub type Blocks<'a, 'b, T> = &'a mut dyn Iterator<Item = (&'b mut [T], &'b mut [T], usize)>;

pub struct Butterflies<'a, 'b, const FORWARD: bool> {
    pub blocks: Blocks<'a, 'b, Fr>,
    /// By node.
    pub twiddles: &'a [Fr],
}

impl<const FORWARD: bool> Job for Butterflies<'_, '_, FORWARD> {
    #[inline(always)]
    fn run<V: Vector>(self) {
        // Near the leaves a node is shorter than a vector, so each lane has its own twiddle.
        let mut group = Vec::with_capacity(LANES);
        for (low, high, node) in self.blocks {
            for (low, high) in low.iter_mut().zip(high) {
                group.push((low, high, &self.twiddles[node]));
                if group.len() == LANES {
                    cross::<V, FORWARD>(&mut group);
                    group.clear();
                }
            }
        }
        if !group.is_empty() {
            cross::<V, FORWARD>(&mut group);
        }
    }
}

/// Up to eight butterflies. Spare lanes repeat the last.
#[inline(always)]
fn cross<V: Vector, const FORWARD: bool>(group: &mut [(&mut Fr, &mut Fr, &Fr)]) {
    let at = |lane: usize| &group[lane.min(group.len() - 1)];
    let low = Limbs::<V, 5>::gather(from_fn(|lane| words(at(lane).0)));
    let high = Limbs::gather(from_fn(|lane| words(at(lane).1)));
    let twiddle = Limbs::gather(from_fn(|lane| words(at(lane).2))).shl(TWIDDLE_SHIFT);
    // The modulus r is below 2^255. So a factor below 2r, times a twiddle below 16r, gives less than 2r.
    let high = if FORWARD { Limbs::dot([(&high, &twiddle)], &R).reduce(1, &R) } else { high };
    let (sum, difference) = (low.add(high).normal(), low.sub(high).add(Limbs::multiple(1, &R)).normal());
    let difference = if FORWARD { difference } else { Limbs::dot([(&difference, &twiddle)], &R) };
    let (sums, differences) = (sum.reduce(1, &R).scatter::<4>(), difference.reduce(1, &R).scatter::<4>());
    for (lane, (low, high, _)) in group.iter_mut().enumerate().take(LANES) {
        sums[lane].store(words_mut(low));
        differences[lane].store(words_mut(high));
    }
}
