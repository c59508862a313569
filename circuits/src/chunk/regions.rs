//! The regions that a chunk uses. Each is opened once, so a step's path ends at its region's root.

use super::{RegionWitness, data::Data, subtrees::Subtrees};
use crate::gadgets::{Builder, Num, System, leaf::Index, merkle::Opening};
use lockstep_primitives::{
    Word,
    leaf::INDEX_BITS,
    tree::{Path, REGION_LEVELS},
};

/// Bits of a leaf's position in its region.
const INNER_BITS: usize = 2 * REGION_LEVELS;
/// Bits of a region's number. One more marks a place that holds no region.
const NUMBER_BITS: usize = INDEX_BITS - INNER_BITS;

struct Region {
    bits: Vec<Num>,
    number: Num,
    old: Num,
    current: Num,
    /// How many updates it has had. A sum of flags cannot wrap.
    updates: Num,
}

pub struct Regions {
    subtrees: Subtrees,
    open: Vec<Region>,
}

impl Regions {
    /// The old roots are taken on trust here, and proved by [`Self::finish`].
    pub fn new(b: &mut Builder<impl System>, subtrees: Subtrees, witnesses: &[RegionWitness]) -> Self {
        let mut open: Vec<Region> = Vec::new();
        for (place, witness) in (0..).zip(witnesses) {
            let number = witness.number.map_or((1 << NUMBER_BITS) + place, u128::from);
            let (bits, old) = (b.bits("number", number, NUMBER_BITS + 1), b.witness("root", witness.root));
            let number = Num::pack(&bits);
            // Ensures that no region is open twice. Steps could otherwise use its two copies out of order.
            if let Some(last) = open.last() {
                b.require_range("the regions are in order", &(&number - &last.number - Num::constant(1)), bits.len());
            }
            open.push(Region { bits, number, current: old.clone(), old, updates: Num::zero() });
        }
        Self { subtrees, open }
    }

    /// If `active`, requires the hash `old` at `index` and replaces it with `new`.
    pub fn update(
        &mut self,
        b: &mut Builder<impl System>,
        active: &Num,
        index: &Index,
        path: &Path,
        hashes: [&Num; 2],
    ) {
        let (position, number) = index.bits.split_at(INNER_BITS);
        let (number, opening) = (Num::pack(number), Opening::new(b, hashes[0], position, path));
        let (root, mut chosen) = (opening.replace(b, hashes[1]), Num::zero());
        for region in &mut self.open {
            // This needs no check to be a flag. Numbers differ, so at most one is not 0, and they add up to `active`.
            let is_named = region.number.value() == number.value();
            let flag = b.witness("chosen", if is_named { crate::word(active.value()) } else { Word::ZERO });
            b.zero_if("the region is the leaf's", &flag, &(&region.number - &number));
            b.zero_if("the leaf is in the tree", &flag, &(opening.root() - &region.current));
            region.current = b.select(&flag, &root, &region.current);
            (region.updates, chosen) = (&region.updates + &flag, chosen + flag);
        }
        b.require_equal("the leaf's region is open", &chosen, active);
    }

    /// Puts each region back in its subtree, publishes the marks, and returns the new root.
    pub fn finish(mut self, b: &mut Builder<impl System>, witnesses: &[RegionWitness], data: &mut Data) -> Num {
        for (region, witness) in self.open.iter().zip(witnesses) {
            let (number, vacant) = (&region.bits[..NUMBER_BITS], &region.bits[NUMBER_BITS]);
            // Ensures that the marks follow from the steps. A vacant place is never chosen: no leaf has its number.
            let unused = b.is_zero(&region.updates);
            b.require_equal("a region is opened only for a step", &unused, vacant);
            self.subtrees.update(b, &vacant.not(), number, &witness.path, [&region.old, &region.current]);
        }
        self.subtrees.finish(b, data)
    }
}
