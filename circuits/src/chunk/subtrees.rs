//! The top of the tree, which a chunk opens once: the root of each chain's subtree (R11).

use super::data::Data;
use crate::gadgets::{
    Builder, Num, System,
    merkle::{self, Opening},
};
use lockstep_primitives::{Word, leaf::CHAINS, tree::Branch};

pub struct Subtrees {
    old: [Num; CHAINS],
    current: [Num; CHAINS],
    /// How many updates each has had. A sum of flags cannot wrap.
    updates: [Num; CHAINS],
}

impl Subtrees {
    /// Ensures that these are the subtrees of the old root, and so fixes them as firmly as that is fixed.
    pub fn new(b: &mut Builder<impl System>, old_root: &Num, roots: &[Word; CHAINS]) -> Self {
        let old = roots.map(|root| b.witness("subtree", root));
        let top = merkle::root(b, &old);
        b.require_equal("the subtrees are the old root's", &top, old_root);
        Self { current: old.clone(), old, updates: Default::default() }
    }

    /// If `active`, requires the root `old` of the region whose number has these bits, and replaces it with `new`.
    pub fn update(
        &mut self,
        b: &mut Builder<impl System>,
        active: &Num,
        number: &[Num],
        path: &[Branch],
        hashes: [&Num; 2],
    ) {
        let (position, chain) = number.split_at(2 * path.len());
        b.zero_if("a vacant place names no chain", &active.not(), &Num::pack(chain));
        let opening = Opening::new(b, hashes[0], position, path);
        let root = opening.replace(b, hashes[1]);
        // Each bit of the chain splits every flag in two, so just one is left set, or none if the place is vacant.
        let chosen = chain.iter().fold(vec![active.clone()], |flags, bit| {
            let high: Vec<_> = flags.iter().map(|flag| b.mul(flag, bit)).collect();
            flags.iter().zip(&high).map(|(flag, high)| flag - high).chain(high.clone()).collect()
        });
        for ((current, updates), chosen) in self.current.iter_mut().zip(&mut self.updates).zip(&chosen) {
            b.zero_if("the region is in its subtree", chosen, &(opening.root() - &*current));
            *current = b.select(chosen, &root, current);
            *updates = &*updates + chosen;
        }
    }

    /// Publishes a mark for each subtree that was opened, and returns the new root. A read counts: otherwise liars
    /// could void a forced exit against a subtree of their own invention, and its proxy would never know.
    pub fn finish(&self, b: &mut Builder<impl System>, data: &mut Data) -> Num {
        for (chain, ((old, new), updates)) in (0..).zip(self.old.iter().zip(&self.current).zip(&self.updates)) {
            let opened = b.is_zero(updates).not();
            data.push_mark(b, &opened, chain, [old, new]);
        }
        merkle::root(b, &self.current)
    }
}
